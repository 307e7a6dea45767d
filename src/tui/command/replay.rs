//! Making a list of changes to a machine, one after another.

use crate::algorithm::Change;
use crate::base::{Control, Error, ErrorKind, Result};
use crate::machine::Machine;
use crate::tui::history::History;

/// The edits that a question quotes before it says "…".
const QUOTED_EDITS: usize = 4;

/// A change, and the machine after it.
pub(super) struct Step {
    pub change: Change,
    pub machine: Machine,
}

/// An edit that could not be made.
pub(super) struct Skipped {
    pub edit: String,
    pub why: Error,
}

#[derive(Default)]
pub(super) struct Replay {
    pub steps: Vec<Step>,
    pub skipped: Vec<Skipped>,
}

impl Replay {
    /// Makes all the changes, or fails.
    pub fn all(changes: Vec<Change>, machine: &Machine, control: &Control) -> Result<Self> {
        let mut replay = Self::default();
        for change in changes {
            replay.make(change, machine, control)?;
        }
        Ok(replay)
    }

    /// Makes the changes that still apply, and lists the others.
    pub fn what_applies(
        changes: Vec<Change>,
        machine: &Machine,
        control: &Control,
    ) -> Result<Self> {
        let mut replay = Self::default();
        for change in changes {
            replay.attempt(change.to_string(), Ok(change), machine, control)?;
        }
        Ok(replay)
    }

    /// The same for the lines of a journal, any of which may not even be an edit.
    pub fn of_journal(edits: Vec<String>, machine: &Machine, control: &Control) -> Result<Self> {
        let mut replay = Self::default();
        for edit in edits {
            let change = edit.parse();
            replay.attempt(edit, change, machine, control)?;
        }
        Ok(replay)
    }

    fn make(&mut self, change: Change, start: &Machine, control: &Control) -> Result<()> {
        control.check()?;
        let before = self.steps.last().map_or(start, |step| &step.machine);
        let machine = change.apply(before.clone(), control)?;
        self.steps.push(Step { change, machine });
        Ok(())
    }

    fn attempt(
        &mut self,
        edit: String,
        change: Result<Change>,
        start: &Machine,
        control: &Control,
    ) -> Result<()> {
        match change.and_then(|change| self.make(change, start, control)) {
            Err(why) if why.kind() == ErrorKind::Cancelled => return Err(why),
            Err(why) => self.skipped.push(Skipped { edit, why }),
            Ok(()) => {}
        }
        Ok(())
    }

    /// The edits that were skipped and why the first was, for a message.
    pub fn skips(&self) -> String {
        let Some(first) = self.skipped.first() else { return String::new() };
        let edits: Vec<String> = self.skipped.iter().map(|skipped| skipped.edit.clone()).collect();
        format!("{} ({})", first_few(&edits), first.why.cause())
    }

    /// Makes each step a revision.
    pub fn push_onto(self, history: &mut History) {
        for step in self.steps {
            history.push(step.change, step.machine);
        }
    }
}

/// The first of a list of edits, for a message.
pub(super) fn first_few(edits: &[String]) -> String {
    let shown = edits[..edits.len().min(QUOTED_EDITS)].join("; ");
    if edits.len() > QUOTED_EDITS { shown + "; …" } else { shown }
}
