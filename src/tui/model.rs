//! One open machine: its history, its latest solution, the selection, and what each pane remembers about it.

use super::action::Action;
use super::history::History;
use super::jobs::Jobs;
use super::journal::Journal;
use super::pane::Memory;
use crate::algorithm::{Solution, Total, failure};
use crate::base::{Control, Error, Result, Wide};
use crate::format::{Origin, ReadOptions};
use crate::machine::{Machine, ParamId, StateId};
use crate::report::Anchor;
use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

/// What all panes have selected. Both are absent only in a machine that has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Selection {
    pub state: Option<StateId>,
    pub param: Option<ParamId>,
}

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
    /// The solve of this machine: the one at hand if it is fresh, else a new one.
    pub fn solve(&self, control: &Control) -> Result<Arc<Solved>> {
        if let Some(solved) = self.solved.clone().filter(|solved| solved.revision == self.revision)
        {
            return Ok(solved);
        }
        let (started, previous) =
            (Instant::now(), self.solved.as_ref().and_then(|solved| solved.restart.clone()));
        let (total, solution) = Solution::analyse(&self.machine, previous.as_ref(), control)?;
        solution.iter().for_each(|solution| _ = solution.gradient());
        let restart = solution.clone().or(previous);
        Ok(Arc::new(Solved {
            revision: self.revision,
            total,
            solution,
            restart,
            took: started.elapsed(),
        }))
    }

    /// The solution, or why there is none.
    pub fn solution(&self, control: &Control) -> Result<Solution> {
        let solved = self.solve(control)?;
        solved.total.require_convergence(&self.machine)?;
        solved.solution.clone().ok_or_else(|| Error::undefined("Z diverges"))
    }
}

/// Where a model was read from.
#[derive(Clone)]
pub(super) struct Source {
    /// As the user gave it: a file, `-` or `example:NAME`.
    pub path: PathBuf,
    pub options: ReadOptions,
    pub origin: Origin,
}

impl Source {
    pub fn reads_epsilon_as_failure(&self) -> bool {
        matches!(self.options.phi.as_deref(), Some("0" | "<eps>"))
    }
}

/// A file's size and time, by which a change on disk is seen.
pub(super) type Stamp = Option<(u64, SystemTime)>;

pub(super) struct Model {
    pub id: u64,
    pub name: String,
    /// None for the result of an operation.
    pub source: Option<Source>,
    pub history: History,
    /// For a model with no file of its own, a revision that needs no saving: it was copied, or can be made again.
    pub kept: Option<u64>,
    pub journal: Option<Journal>,
    /// Actions held back while `changing`, which is while a task works on the current revision.
    pub queue: VecDeque<(Action, String)>,
    pub changing: bool,
    pub keep_normalized: bool,
    /// The file's stamp at the last look, and at the last attempt to reload it.
    pub stamps: [Stamp; 2],
    /// The model that reads the same arcs the other way, ε for φ, and this one's revision when that was made.
    pub twin: Option<(u64, u64)>,
    pub jobs: Jobs,
    /// Z of the machine as it was opened, once known.
    pub first_z: Option<Wide>,
    pub solve_error: Option<Error>,
    pub algorithm: failure::Options,
    pub selection: Selection,
    jumps: [Vec<Selection>; 2],
    pub memory: Memory,
    /// Grows when the shape changes, and with it the meaning of ids.
    pub shape: u64,
}

const SOLVE: &str = "solve";

impl Model {
    pub fn new(id: u64, name: String, machine: Machine, jobs: Jobs) -> Self {
        let mut model = Self {
            id,
            name,
            source: None,
            history: History::new(machine),
            kept: None,
            journal: None,
            queue: VecDeque::new(),
            changing: false,
            keep_normalized: false,
            stamps: [None; 2],
            twin: None,
            jobs,
            first_z: None,
            solve_error: None,
            algorithm: failure::Options::default(),
            selection: Selection::default(),
            jumps: Default::default(),
            memory: Memory::default(),
            shape: 0,
        };
        model.select_start();
        model
    }

    pub fn machine(&self) -> &Machine {
        &self.history.current().machine
    }

    pub fn revision(&self) -> u64 {
        self.history.current().id
    }

    /// Whether closing it would lose something.
    pub fn is_unsaved(&self) -> bool {
        self.kept != Some(self.revision())
            && (self.source.is_none() || !self.history.pending().is_empty())
    }

    /// Whether its results come so quickly that a frame may wait for them.
    pub fn is_small(&self) -> bool {
        self.machine().weight_count() < 5000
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
        self.solve_error = latest.error;
        if let Some(solved) = self.solved().filter(|solved| solved.revision == 0) {
            self.first_z = Some(solved.total.z);
        }
        // An edit may come before the first solve ends.
        if self.first_z.is_none() && latest.fresh {
            let first = self.history.saved.clone();
            let z = self
                .jobs
                .get("first Z", (), move |control| Ok(crate::algorithm::total(&first, control)?.z));
            self.first_z = z.value.map(|z| *z);
        }
    }

    /// The latest solve, which may be of an older revision.
    pub fn solved(&self) -> Option<Arc<Solved>> {
        self.jobs.last::<Arc<Solved>>(SOLVE).map(|solved| (*solved).clone())
    }

    pub fn is_solved(&self) -> bool {
        self.solved().is_some_and(|solved| solved.revision == self.revision())
    }

    /// The latest solution, which may be stale.
    pub fn solution(&self) -> Option<Solution> {
        self.solved()?.solution.clone()
    }

    pub fn solve_progress(&self) -> Option<crate::Progress> {
        self.jobs.progress(SOLVE)
    }

    /// Moves through history by `step`. If the shape changes, ids are found again by their names.
    pub fn revise<T>(&mut self, step: impl FnOnce(&mut History) -> T) -> T {
        let old = self.machine().clone();
        let outcome = step(&mut self.history);
        let new = self.machine().clone();
        if !new.same_shape(&old) {
            let Selection { state, param } = self.selection;
            let same_param = |param| new.find_param(&old.param_name(param)).ok();
            self.shape += 1;
            self.jobs.clear();
            self.jumps = Default::default();
            self.memory.reshape(same_param);
            self.select_start();
            let state = state
                .and_then(|state| new.find_state(&old.state_name(state)).ok())
                .map(Anchor::State);
            state
                .into_iter()
                .chain(param.and_then(same_param).map(Anchor::Param))
                .for_each(|anchor| self.select(anchor));
        }
        outcome
    }

    fn select_start(&mut self) {
        let machine = self.machine().clone();
        self.selection = Selection { state: None, param: machine.params().next() };
        let start = machine.starts().map(|start| start.0).chain(machine.states()).next();
        start.into_iter().for_each(|state| self.select(Anchor::State(state)));
    }

    /// Selects a weight and its state, or a state and its heaviest weight.
    pub fn select(&mut self, anchor: Anchor) {
        let (machine, old) = (self.machine(), self.selection);
        self.selection = match anchor {
            Anchor::Param(param) => {
                Selection { state: machine.owner(param).or(old.state), param: Some(param) }
            }
            Anchor::State(state) if old.state == Some(state) => old,
            Anchor::State(state) => {
                let heaviest = machine
                    .arcs(state)
                    .reduce(|best, arc| if arc.weight > best.weight { arc } else { best });
                let other = || {
                    machine.final_param(state).or(machine.failure(state).map(|failure| failure.1))
                };
                let param =
                    heaviest.map(|arc| arc.param).or_else(other).or(machine.start_param(state));
                Selection {
                    state: Some(state),
                    param: if machine.tying().is_some() { old.param } else { param.or(old.param) },
                }
            }
        };
    }

    /// Selects, remembering where the selection was.
    pub fn jump(&mut self, anchor: Anchor) {
        let before = self.selection;
        self.select(anchor);
        if self.selection != before {
            self.jumps[0].push(before);
            self.jumps[1].clear();
        }
    }

    /// Goes back through the jumps, or forward again. False if there is none.
    pub fn retrace(&mut self, forward: bool) -> bool {
        let Some(selection) = self.jumps[usize::from(forward)].pop() else { return false };
        self.jumps[usize::from(!forward)].push(std::mem::replace(&mut self.selection, selection));
        true
    }

    /// The selected weight, where it is one that can be edited and differentiated.
    pub fn subject(&self) -> Result<ParamId> {
        match self.selection.param {
            Some(param) if self.machine().param_range().contains(&param.index()) => Ok(param),
            Some(_) => Err(Error::input(
                "this weight follows from the expression: select one of its numbers under Gradient",
            )),
            None => Err(Error::input("this machine has no weights")),
        }
    }
}
