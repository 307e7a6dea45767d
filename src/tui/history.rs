//! The changes made to one model, for undo, for the journal and for reloading.

use crate::algorithm::Change;
use crate::machine::{Edit, Machine};

/// The machine at one point of its history. Machines share their unchanged pages, so this is small.
#[derive(Clone)]
pub(super) struct Revision {
    pub machine: Machine,
    /// What leads to it from the saved machine; none if that is not yet worked out.
    changes: Option<Vec<Change>>,
    /// The change that made it.
    pub label: String,
    /// Tells it from every other revision of the model.
    pub id: u64,
}

pub(super) struct History {
    /// The machine as its file has it.
    pub saved: Machine,
    revisions: Vec<Revision>,
    at: usize,
    next_id: u64,
}

impl History {
    pub fn new(machine: Machine) -> Self {
        let first = Revision {
            machine: machine.clone(),
            changes: Some(Vec::new()),
            label: String::new(),
            id: 0,
        };
        Self { saved: machine, revisions: vec![first], at: 0, next_id: 1 }
    }

    /// Starts again from another copy of the file. Ids are not reused.
    pub fn restart(&mut self, machine: Machine) {
        let id = self.next_id;
        super::jobs::discard(std::mem::replace(self, Self::new(machine)));
        (self.revisions[0].id, self.next_id) = (id, id + 1);
    }

    pub fn current(&self) -> &Revision {
        &self.revisions[self.at]
    }

    /// The changes that the file does not have.
    pub fn pending(&self) -> &[Change] {
        self.current().changes.as_deref().unwrap_or_default()
    }

    pub fn push(&mut self, change: Change, machine: Machine) {
        let mut changes = self.pending().to_vec();
        if let (Some(Change::Edit(Edit::Set(last, _))), Change::Edit(Edit::Set(name, _))) =
            (changes.last(), &change)
            && last == name
        {
            changes.pop();
        }
        let label = change.to_string();
        changes.push(change);
        if machine.same_shape(&self.saved) && machine.changed_params(&self.saved).next().is_none() {
            changes.clear();
        }
        self.at += 1;
        self.revisions.truncate(self.at);
        self.revisions.push(Revision { machine, changes: Some(changes), label, id: self.next_id });
        self.next_id += 1;
    }

    /// Undoes one change, or redoes one, and returns its label.
    pub fn step(&mut self, forward: bool) -> Option<String> {
        let to = if forward { self.at + 1 } else { self.at.checked_sub(1)? };
        let Revision { machine, changes, .. } = self.revisions.get_mut(to)?;
        if changes.is_none() {
            // Across a save, only a change of weights can be told as changes to the new file.
            let same = machine.same_shape(&self.saved).then_some(&self.saved)?;
            let set =
                |param| Change::Edit(Edit::Set(machine.param_name(param), machine.weight(param)));
            *changes = Some(machine.changed_params(same).map(set).collect());
        }
        Some(self.revisions[std::mem::replace(&mut self.at, to).max(to)].label.clone())
    }

    /// Records that the current revision is now the file's.
    pub fn mark_saved(&mut self) {
        self.saved = self.current().machine.clone();
        self.revisions.iter_mut().for_each(|revision| revision.changes = None);
        self.revisions[self.at].changes = Some(Vec::new());
    }
}
