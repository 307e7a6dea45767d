//! Solving a model's current revision off the drawing thread. Every number that depends on the
//! solution is taken from here.
//!
//! A large model's answer sharpens in stages, each starting from the one before:
//!
//! | stage | there after | shown as |
//! |---|---|---|
//! | Z to first order in the edit | the next frame | `≈` |
//! | Z as the iteration passes it | each of its steps | `≈` |
//! | every number, to the digits on the screen, and Z proved finite | some 20 sweeps | final |
//! | every number to the solver's tolerance | an export asks, or the cache can keep it | |

use super::jobs::discard;
use super::memory::Remembered;
use super::model::Model;
use crate::algorithm::{Solution, Total};
use crate::base::{Control, Error, Progress, Result, Wide, lock};
use crate::machine::Machine;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// The name of the job.
const SOLVE: &str = "solve";
/// Below this many weights, results come so quickly that a frame may wait for them.
const SMALL: usize = 5000;
/// From this many weights a solve goes by stages, and work that is not the point of a key waits
/// for the cursor to rest.
const MEDIUM: usize = 100_000;
/// From this many weights a solve takes seconds, so no view starts one of its own unasked.
const LARGE: usize = 1_500_000;
/// A solution's error is about a hundred residuals, and must be below half the last digit shown.
const RESIDUALS_PER_LAST_DIGIT: f64 = 250.0;
/// How much lower the tolerance of a second try is.
const SHARPENING: f64 = 20.0;

/// The outcome of solving one revision.
pub(super) struct Solved {
    pub revision: u64,
    pub total: Total,
    /// Absent where Z diverges.
    pub solution: Option<Solution>,
    /// Whether the solution has the solver's full accuracy, and not only that of the screen.
    is_exportable: bool,
    pub took: Duration,
}

/// How accurate a solve is to be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Accuracy {
    /// Enough for this many significant digits.
    Digits(usize),
    Full,
}

/// What work off the drawing thread gets to know.
#[derive(Clone)]
pub(super) struct Context {
    pub machine: Machine,
    revision: u64,
    /// The latest solve, which may be of an older revision.
    pub solved: Option<Arc<Solved>>,
    /// The last solution that there was, perhaps of another shape or before a divergent edit.
    restart: Option<Solution>,
}

impl Context {
    /// For work on a machine that was current earlier, with the solve that was kept of it.
    pub fn of_earlier(machine: Machine, solved: Option<Arc<Solved>>) -> Self {
        let revision = solved.as_ref().map_or(0, |solved| solved.revision);
        let restart = solved.as_ref().and_then(|solved| solved.solution.clone());
        Self { machine, revision, solved, restart }
    }

    fn fresh(&self) -> Option<&Arc<Solved>> {
        self.solved.as_ref().filter(|solved| solved.revision == self.revision)
    }

    /// The solve of this machine: the one at hand if it is fresh, else a new one.
    pub fn solve(&self, control: &Control) -> Result<Arc<Solved>> {
        self.fresh().cloned().map_or_else(|| self.solve_other(&self.machine, control), Ok)
    }

    /// The same with the solver's full accuracy, for numbers that leave the screen.
    pub fn solve_fully(&self, control: &Control) -> Result<Arc<Solved>> {
        let exportable = self.fresh().filter(|solved| solved.is_exportable).cloned();
        exportable.map_or_else(|| self.solve_other(&self.machine, control), Ok)
    }

    /// Solves a machine that resembles this one, starting from the solution at hand.
    pub fn solve_other(&self, machine: &Machine, control: &Control) -> Result<Arc<Solved>> {
        self.run(machine, Accuracy::Full, &|_| {}, control)
    }

    fn run(
        &self,
        machine: &Machine,
        accuracy: Accuracy,
        on_estimate: &(dyn Fn(Wide) + Sync),
        control: &Control,
    ) -> Result<Arc<Solved>> {
        let started = Instant::now();
        let last_digit = match accuracy {
            Accuracy::Digits(digits) => 10_f64.powi(-(digits as i32)),
            Accuracy::Full => 0.0,
        };
        let tolerance = last_digit / RESIDUALS_PER_LAST_DIGIT;
        let restart = self.restart.as_ref();
        let (mut total, mut solution) = Solution::analyse_watching(
            machine,
            restart,
            on_estimate,
            &control.loosened(tolerance),
        )?;
        // Long paths add up more residuals, and take a second try or the full tolerance.
        for sharper in [control.loosened(tolerance / SHARPENING), control.clone()] {
            if let Some(rough) = &solution
                && rough.accuracy().max(total.error) > last_digit / 2.0
                && !rough.is_final(control)
            {
                (total, solution) = Solution::analyse(machine, Some(rough), &sharper)?;
            }
        }
        if let Some(solution) = &solution {
            on_estimate(total.z);
            // It is kept once made, and so the drawing thread never has to make it.
            solution.gradient();
        }
        let is_exportable = solution.as_ref().is_none_or(|solution| solution.is_final(control));
        // The time that the user waited is that of the first stage.
        let took = self.fresh().map_or(started.elapsed(), |earlier| earlier.took);
        Ok(Arc::new(Solved { revision: self.revision, total, solution, is_exportable, took }))
    }

    /// The solution, or why there is none.
    pub fn solution(&self, control: &Control) -> Result<Solution> {
        let solved = self.solve(control)?;
        solved.total.require_convergence(&self.machine)?;
        solved.solution.clone().ok_or_else(|| Error::undefined("Z diverges"))
    }
}

/// What is known of the solve beyond its job.
#[derive(Default)]
struct Solving {
    /// Why the current revision has no solve.
    failure: Option<Error>,
    /// See [`Context::restart`].
    restart: Option<Solution>,
    /// The revision that `estimate` is for.
    estimated: Option<u64>,
    /// The best guess at Z so far, which the job renews.
    estimate: Arc<Mutex<Option<Wide>>>,
}

impl Remembered for Solving {}

impl Model {
    pub fn is_small(&self) -> bool {
        self.machine().weight_count() < SMALL
    }

    pub fn is_large(&self) -> bool {
        self.machine().weight_count() >= LARGE
    }

    /// Whether what is on the screen may be less accurate than an export must be.
    pub fn is_solved_in_stages(&self) -> bool {
        self.machine().weight_count() >= MEDIUM
    }

    pub fn context(&self) -> Context {
        let last = || self.memory.peek::<Solving>()?.restart.clone();
        Context {
            machine: self.machine().clone(),
            revision: self.revision(),
            solved: self.solved(),
            restart: self.solution().or_else(last),
        }
    }

    /// Asks for the solve of the current revision. Call it once a frame.
    pub fn solve(&mut self) {
        if !self.is_solved()
            && let Some(kept) = self.kept_solve().filter(|kept| kept.revision == self.revision())
        {
            // After an undo there is nothing to compute.
            self.jobs.put(SOLVE, kept);
        }
        let context = self.context();
        let kept = &mut self.memory.of::<Solving>().restart;
        if let Some(latest) = &context.restart
            && !kept.as_ref().is_some_and(|kept| kept.is_same(latest))
        {
            discard(kept.replace(latest.clone()));
        }
        let failure = self.next_stage().and_then(|accuracy| self.ask_for(accuracy, context));
        self.memory.of::<Solving>().failure = failure.filter(|_| !self.is_solved());
    }

    /// The solve that should be running, if any.
    fn next_stage(&self) -> Option<Accuracy> {
        let Some(solved) = self.solved().filter(|_| self.is_solved()) else {
            let digits = self.jobs.config().numbers.digits;
            return Some(if self.is_solved_in_stages() {
                Accuracy::Digits(digits)
            } else {
                Accuracy::Full
            });
        };
        // The cache keeps only a full solution, which may wait until the views have their numbers.
        let is_for_cache = !solved.is_exportable && self.machine().is_as_shelved();
        let has_turn = self.jobs.is_running(SOLVE) || !self.jobs.is_busy();
        (is_for_cache && has_turn).then_some(Accuracy::Full)
    }

    /// Keeps the job going, and returns why it failed if it has.
    fn ask_for(&mut self, accuracy: Accuracy, context: Context) -> Option<Error> {
        let revision = self.revision();
        let solving = self.memory.of::<Solving>();
        if solving.estimated != Some(revision) {
            let first_order =
                context.restart.as_ref().and_then(|last| last.z_after(&context.machine));
            solving.estimate = Arc::new(Mutex::new(first_order));
            solving.estimated = Some(revision);
        }
        let estimate = solving.estimate.clone();
        let wake = self.jobs.waker();
        let on_estimate = move |z: Wide| {
            if z.is_finite() && z > Wide::ZERO {
                *lock(&estimate) = Some(z);
                wake();
            }
        };
        let work =
            move |control: &_| context.run(&context.machine, accuracy, &on_estimate, control);
        self.jobs.get(SOLVE, (revision, accuracy), work).error
    }

    /// The latest solve, which may be of an older revision.
    pub fn solved(&self) -> Option<Arc<Solved>> {
        self.jobs.last::<Arc<Solved>>(SOLVE).map(|solved| (*solved).clone())
    }

    /// Whether the latest solve is of the current revision. Its digits on the screen are then
    /// final.
    pub fn is_solved(&self) -> bool {
        self.solved().is_some_and(|solved| solved.revision == self.revision())
    }

    /// The best guess at Z while the current revision is being solved. Z may yet prove infinite.
    pub fn estimate(&self) -> Option<Wide> {
        let solving = self.memory.peek::<Solving>()?;
        let is_current = solving.estimated == Some(self.revision()) && !self.is_solved();
        lock(&solving.estimate).filter(|_| is_current && !self.is_small())
    }

    /// The latest solution, which may be stale.
    pub fn solution(&self) -> Option<Solution> {
        self.solved()?.solution.clone()
    }

    pub fn solve_error(&self) -> Option<Error> {
        self.memory.peek::<Solving>()?.failure.clone()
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
