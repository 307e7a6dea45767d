//! The machine that changes are measured against: the one before the last edit, or the saved one.
//!
//! Both were once the current revision, so their solves are usually kept from then. One that is
//! missing, because the edit came before the solve ended, is made once the current solve is done.

use super::jobs::{discard, key_of};
use super::memory::Remembered;
use super::model::Model;
use super::solving::{Context, Solved};
use crate::algorithm::{Solution, Total};
use crate::machine::{Machine, ParamId, StateId};
use std::sync::Arc;

/// Which machine is the baseline.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Against {
    #[default]
    LastEdit,
    Saved,
}

impl Remembered for Against {}

impl Against {
    /// Words to follow "what moved".
    pub fn since(self) -> &'static str {
        match self {
            Self::LastEdit => "in the last edit",
            Self::Saved => "since the file was saved",
        }
    }
}

#[derive(Clone)]
pub(super) struct Baseline {
    pub against: Against,
    pub machine: Machine,
    /// Absent until it is known.
    pub total: Option<Total>,
    /// Absent until it is known, and where Z diverged.
    pub solution: Option<Solution>,
    solved: Option<Arc<Solved>>,
    /// Changes whenever any of the above does, for the key of a job.
    pub key: u64,
}

impl Baseline {
    /// For running a view's request on it.
    pub fn context(&self) -> Context {
        Context::of_earlier(self.machine.clone(), self.solved.clone())
    }

    /// The baseline's id for a weight of `current`; none if the weight is new.
    pub fn param(&self, current: &Machine, param: ParamId) -> Option<ParamId> {
        match self.machine.same_shape(current) {
            true => Some(param),
            false => self.machine.find_param(&current.param_name(param)).ok(),
        }
    }

    /// The baseline's id for a state of `current`; none if the state is new.
    pub fn state(&self, current: &Machine, state: StateId) -> Option<StateId> {
        match self.machine.same_shape(current) {
            true => Some(state),
            false => self.machine.find_state(&current.state_name(state)).ok(),
        }
    }
}

/// The solves of the saved, the previous and the current machine, as far as they are known.
#[derive(Default)]
struct Kept {
    solves: Vec<(Machine, Arc<Solved>)>,
}

impl Remembered for Kept {}

impl Kept {
    fn find(&self, wanted: &Machine) -> Option<&Arc<Solved>> {
        self.solves.iter().find(|(machine, _)| is_same(machine, wanted)).map(|(_, solved)| solved)
    }
}

/// Quick, because revisions share the pages of weights that an edit left alone.
fn is_same(first: &Machine, second: &Machine) -> bool {
    first.same_shape(second) && first.changed_params(second).next().is_none()
}

impl Model {
    /// None while the current machine is no different from it.
    pub fn baseline(&self) -> Option<Baseline> {
        let against = self.memory.get::<Against>();
        let machine = match against {
            Against::LastEdit => self.previous.as_ref()?,
            Against::Saved => &self.history.saved,
        };
        if is_same(machine, self.machine()) {
            return None;
        }
        let solved = self.memory.peek::<Kept>().and_then(|kept| kept.find(machine));
        Some(Baseline {
            against,
            machine: machine.clone(),
            total: solved.map(|solved| solved.total.clone()),
            solution: solved.and_then(|solved| solved.solution.clone()),
            solved: solved.cloned(),
            key: key_of((against, self.revision(), self.history.pending().len(), solved.is_some())),
        })
    }

    /// The solve that was kept of the current machine, as there is after an undo.
    pub fn kept_solve(&self) -> Option<Arc<Solved>> {
        self.memory.peek::<Kept>()?.find(self.machine()).cloned()
    }

    /// Keeps the current solve for when it is the baseline's. Call it once a frame.
    pub fn keep_baseline(&mut self) {
        let Some(solved) = self.solved().filter(|_| self.is_solved()) else { return };
        self.keep(self.machine().clone(), solved);
        let unsolved = self.baseline().filter(|baseline| baseline.total.is_none());
        let Some(Baseline { machine, key, .. }) = unsolved.filter(|_| !self.is_large()) else {
            return;
        };
        let context = self.context();
        let subject = machine.clone();
        let solve = move |control: &_| context.solve_other(&subject, control);
        if let Some(solved) = self.jobs.get("baseline", key, solve).if_fresh() {
            self.keep(machine, (*solved).clone());
        }
    }

    /// Adds a solve to those kept, and lets go of any that can no longer be the baseline's.
    fn keep(&mut self, machine: Machine, solved: Arc<Solved>) {
        let current = self.machine().clone();
        let kept = self.memory.of::<Kept>();
        if kept.find(&machine).is_some() {
            return;
        }
        kept.solves.push((machine, solved));
        let useful = [Some(&current), Some(&self.history.saved), self.previous.as_ref()];
        let is_useful = |machine: &Machine| useful.iter().flatten().any(|m| is_same(m, machine));
        let spent: Vec<_> =
            kept.solves.extract_if(.., |(machine, _)| !is_useful(machine)).collect();
        discard(spent);
    }
}
