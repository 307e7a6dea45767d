//! The changes made to one model, for undo, for the journal and for reloading.
//!
//! Revisions form a line, and one of them is current. Beside it stands one list of *pending*
//! changes, which lead from the saved machine to the current one. Each revision holds what that
//! list would be on the other side of the step that made it, as the part that differs. So an edit,
//! an undo or a redo swaps one tail of the list for another, and costs nothing in the number of
//! edits before it.

use crate::algorithm::Change;
use crate::machine::{Edit, Machine};

/// The machine at one point of its history. Machines share their unchanged pages, so this is small.
pub(super) struct Revision {
    pub machine: Machine,
    /// Tells it from every other revision of the model.
    pub id: u64,
    /// The change that made it.
    label: String,
    /// What crossing between it and the revision before does to the pending changes. None after a
    /// save, until that step is next taken.
    crossing: Option<Crossing>,
}

/// The pending changes on the far side of a step: the first `shared` of those here, then `tail`.
struct Crossing {
    shared: usize,
    tail: Vec<Change>,
}

/// Why a step through history cannot be taken.
#[derive(Debug, PartialEq)]
pub(super) enum Stuck {
    /// There is no revision that way.
    AtEnd,
    /// It adds or removes something, and the file has been saved since: no list of changes to the
    /// new file gives that machine back.
    AtSave,
}

pub(super) struct History {
    /// The machine as its file has it.
    pub saved: Machine,
    revisions: Vec<Revision>,
    at: usize,
    next_id: u64,
    pending: Vec<Change>,
    /// How many pending changes, from the first, have stood since [`Self::take_settled`].
    settled: usize,
}

impl History {
    pub fn new(machine: Machine) -> Self {
        Self::starting_at(machine, 0)
    }

    fn starting_at(machine: Machine, id: u64) -> Self {
        let first = Revision { machine: machine.clone(), id, label: String::new(), crossing: None };
        Self {
            saved: machine,
            revisions: vec![first],
            at: 0,
            next_id: id + 1,
            pending: Vec::new(),
            settled: 0,
        }
    }

    /// Starts again from another copy of the file. Ids are not reused.
    pub fn restart(&mut self, machine: Machine) {
        let fresh = Self::starting_at(machine, self.next_id);
        super::jobs::discard(std::mem::replace(self, fresh));
    }

    pub fn current(&self) -> &Revision {
        &self.revisions[self.at]
    }

    /// The changes that the file does not have.
    pub fn pending(&self) -> &[Change] {
        &self.pending
    }

    /// How many pending changes, from the first, are as they were when this was last asked.
    pub fn take_settled(&mut self) -> usize {
        std::mem::replace(&mut self.settled, self.pending.len())
    }

    /// Makes `machine`, the result of `change`, the current revision.
    pub fn push(&mut self, change: Change, machine: Machine) {
        let label = change.to_string();
        // Of several values given in a row to one weight, only the last counts.
        let replaces_last = matches!(
            (self.pending.last(), &change),
            (Some(Change::Edit(Edit::Set(last, _))), Change::Edit(Edit::Set(name, _)))
                if last == name
        );
        let shared = self.pending.len() - usize::from(replaces_last);
        let crossing = self.crossing_to(&machine, shared, vec![change]);
        let crossing = Some(self.cross(crossing));
        self.at += 1;
        if self.at < self.revisions.len() {
            super::jobs::discard(self.revisions.split_off(self.at));
        }
        self.revisions.push(Revision { machine, id: self.next_id, label, crossing });
        self.next_id += 1;
    }

    /// Undoes one change, or redoes one, and returns its label.
    pub fn step(&mut self, forward: bool) -> Result<String, Stuck> {
        let to = if forward { Some(self.at + 1) } else { self.at.checked_sub(1) };
        let to = to.filter(|&to| to < self.revisions.len()).ok_or(Stuck::AtEnd)?;
        let later = to.max(self.at);
        let crossing = match self.revisions[later].crossing.take() {
            Some(crossing) => crossing,
            None => self.crossing_by_weights(&self.revisions[to].machine)?,
        };
        self.revisions[later].crossing = Some(self.cross(crossing));
        self.at = to;
        Ok(self.revisions[later].label.clone())
    }

    /// Records that the current revision is now the file's.
    pub fn mark_saved(&mut self) {
        self.saved = self.current().machine.clone();
        self.pending.clear();
        self.settled = 0;
        for revision in &mut self.revisions {
            revision.crossing = None;
        }
    }

    /// The crossing to `machine`, which has nothing pending if it is the saved machine again.
    fn crossing_to(&self, machine: &Machine, shared: usize, tail: Vec<Change>) -> Crossing {
        let is_saved =
            machine.same_shape(&self.saved) && machine.changed_params(&self.saved).next().is_none();
        if is_saved { Crossing { shared: 0, tail: Vec::new() } } else { Crossing { shared, tail } }
    }

    /// The crossing that sets each weight in which `target` differs from the current machine.
    fn crossing_by_weights(&self, target: &Machine) -> Result<Crossing, Stuck> {
        let current = &self.current().machine;
        if !target.same_shape(current) {
            return Err(Stuck::AtSave);
        }
        let set = |param| Change::Edit(Edit::Set(target.param_name(param), target.weight(param)));
        let sets = target.changed_params(current).map(set).collect();
        Ok(self.crossing_to(target, self.pending.len(), sets))
    }

    /// Gives the pending changes their other tail, and returns the way back.
    fn cross(&mut self, Crossing { shared, tail }: Crossing) -> Crossing {
        let back = Crossing { shared, tail: self.pending.split_off(shared) };
        self.pending.extend(tail);
        self.settled = self.settled.min(shared);
        back
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Control;
    use crate::format::{self, ReadOptions};
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    #[derive(Clone, Debug)]
    enum Move {
        Change(String),
        Step(bool),
        Save,
    }

    fn moves() -> impl Strategy<Value = Vec<Move>> {
        let set = |(label, weight)| Move::Change(format!("set arc 0 {label} 1={weight}"));
        let one = prop_oneof![
            4 => (prop::sample::select(&["a", "b"][..]), 1..4).prop_map(set),
            1 => Just(Move::Change("add arc 0 c 1=2".to_owned())),
            5 => any::<bool>().prop_map(Move::Step),
            1 => Just(Move::Save),
        ];
        prop::collection::vec(one, 0..40)
    }

    fn weights(machine: &Machine) -> Vec<(String, f64)> {
        machine.params().map(|p| (machine.param_name(p), machine.weight(p).to_f64())).collect()
    }

    proptest! {
        #![proptest_config(Config {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        })]

        #[test]
        fn the_pending_changes_always_lead_from_the_file_to_the_screen(moves in moves()) {
            let control = Control::default();
            let text = b"0 1 a a\n0 1 b b\n1\n";
            let read = format::read_bytes("two.txt", text, &ReadOptions::default(), &control);
            let mut history = History::new(read.unwrap().machine);
            let mut journal: Vec<Change> = Vec::new();
            for next in moves {
                match next {
                    Move::Change(text) => {
                        let change: Change = text.parse().unwrap();
                        let machine = history.current().machine.clone();
                        let machine = change.apply(machine, &control).unwrap();
                        history.push(change, machine);
                    }
                    Move::Step(forward) => _ = history.step(forward),
                    Move::Save => history.mark_saved(),
                }
                let settled = history.take_settled();
                journal.truncate(settled);
                journal.extend_from_slice(&history.pending()[settled..]);
                let mut replayed = history.saved.clone();
                for change in &journal {
                    replayed = change.apply(replayed, &control).unwrap();
                }
                prop_assert_eq!(weights(&replayed), weights(&history.current().machine));
            }
        }
    }
}
