//! Solving a model's current revision off the drawing thread. Every number that depends on the
//! solution is taken from here.

use super::memory::Remembered;
use super::model::Model;
use crate::algorithm::{Solution, Total};
use crate::base::{Control, Error, Progress, Result};
use crate::machine::Machine;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The name of the job.
const SOLVE: &str = "solve";
/// Below this many weights, results come so quickly that a frame may wait for them.
const SMALL: usize = 5000;
/// From this many weights, work that is not the point of a key waits for the cursor to rest.
const MEDIUM: usize = 100_000;
/// From this many weights a solve takes seconds, so no view starts one of its own unasked.
const LARGE: usize = 1_500_000;

/// The outcome of solving one revision.
pub(super) struct Solved {
    pub revision: u64,
    pub total: Total,
    /// Absent where Z diverges.
    pub solution: Option<Solution>,
    /// The last solution that there was, from which an undo of a divergent edit can start.
    restart: Option<Solution>,
    pub took: Duration,
}

/// What work off the drawing thread gets to know.
#[derive(Clone)]
pub(super) struct Context {
    pub machine: Machine,
    revision: u64,
    /// The latest solve, which may be of an older revision.
    pub solved: Option<Arc<Solved>>,
}

impl Context {
    /// For work on a machine that was current earlier, with the solve that was kept of it.
    pub fn of_earlier(machine: Machine, solved: Option<Arc<Solved>>) -> Self {
        let revision = solved.as_ref().map_or(0, |solved| solved.revision);
        Self { machine, revision, solved }
    }

    /// The solve of this machine: the one at hand if it is fresh, else a new one.
    pub fn solve(&self, control: &Control) -> Result<Arc<Solved>> {
        match &self.solved {
            Some(solved) if solved.revision == self.revision => Ok(solved.clone()),
            _ => self.solve_other(&self.machine, control),
        }
    }

    /// Solves a machine that resembles this one, starting from the solution at hand.
    pub fn solve_other(&self, machine: &Machine, control: &Control) -> Result<Arc<Solved>> {
        let started = Instant::now();
        let previous = self.solved.as_ref().and_then(|solved| solved.restart.clone());
        let (total, solution) = Solution::analyse(machine, previous.as_ref(), control)?;
        if let Some(solution) = &solution {
            // It is kept once made, and so the drawing thread never has to make it.
            solution.gradient();
        }
        let restart = solution.clone().or(previous);
        let took = started.elapsed();
        Ok(Arc::new(Solved { revision: self.revision, total, solution, restart, took }))
    }

    /// The solution, or why there is none.
    pub fn solution(&self, control: &Control) -> Result<Solution> {
        let solved = self.solve(control)?;
        solved.total.require_convergence(&self.machine)?;
        solved.solution.clone().ok_or_else(|| Error::undefined("Z diverges"))
    }
}

/// Why the current revision has no solve.
#[derive(Default)]
struct Failure(Option<Error>);

impl Remembered for Failure {}

impl Model {
    pub fn is_small(&self) -> bool {
        self.machine().weight_count() < SMALL
    }

    pub fn is_large(&self) -> bool {
        self.machine().weight_count() >= LARGE
    }

    pub fn context(&self) -> Context {
        Context {
            machine: self.machine().clone(),
            revision: self.revision(),
            solved: self.solved(),
        }
    }

    /// Asks for the solve of the current revision. Call it once a frame.
    pub fn solve(&mut self) {
        let context = self.context();
        let latest = self.jobs.get(SOLVE, self.revision(), move |control| context.solve(control));
        self.memory.of::<Failure>().0 = latest.error;
    }

    /// The latest solve, which may be of an older revision.
    pub fn solved(&self) -> Option<Arc<Solved>> {
        self.jobs.last::<Arc<Solved>>(SOLVE).map(|solved| (*solved).clone())
    }

    /// Whether the latest solve is final, and of the current revision.
    pub fn is_solved(&self) -> bool {
        self.solved().is_some_and(|solved| solved.revision == self.revision())
    }

    /// The latest solution, which may be stale.
    pub fn solution(&self) -> Option<Solution> {
        self.solved()?.solution.clone()
    }

    pub fn solve_error(&self) -> Option<Error> {
        self.memory.peek::<Failure>()?.0.clone()
    }

    pub fn solve_progress(&self) -> Option<Progress> {
        self.jobs.progress(SOLVE)
    }
}

/// Holds back work that is not the point of a key, unless the machine is small enough for it not to
/// matter: the cursor may move on, and the tables in view come first.
pub(super) fn pause(machine: &Machine, control: &Control) -> Result<()> {
    const REST: Duration = Duration::from_millis(150);
    const GLANCE: Duration = Duration::from_millis(10);
    let started = Instant::now();
    while machine.weight_count() >= MEDIUM && started.elapsed() < REST {
        std::thread::sleep(GLANCE);
        control.check()?;
    }
    Ok(())
}
