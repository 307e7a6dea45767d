//! What every writer is given, and what it hands back.

use super::kind::Format;
use super::options::WriteOptions;
use super::origin::{Interpretation, Layout, Origin};
use crate::base::{Control, Note, Result};
use crate::machine::{Machine, Scale};
use std::any::Any;
use std::io::Write;
use std::path::Path;

/// The states written between two reports of progress, so that reporting costs next to nothing.
const STATES_PER_REPORT: usize = 4096;

/// The machine being written, where to, and the caller's choices.
pub(super) struct Writing<'a> {
    pub machine: &'a Machine,
    pub origin: Option<&'a Origin>,
    /// Whether the origin's own file is being replaced, in its own format.
    pub in_place: bool,
    pub format: Format,
    pub scale: Option<Scale>,
    pub options: &'a WriteOptions,
    pub path: &'a Path,
    /// What messages call the file.
    pub name: &'a str,
    pub control: &'a Control,
}

impl<'a> Writing<'a> {
    /// Leaves a note about this file.
    pub fn note(&self, note: impl Into<Note>) {
        let mut note = note.into();
        note.text = format!("{}: {}", self.name, note.text);
        self.control.note(note);
    }

    /// The origin's layout, if it is of this type.
    pub fn layout<T: Any>(&self) -> Option<&'a T> {
        self.origin?.layout.get()
    }

    /// The result of a writer that copied the origin's text and changed only numbers in it.
    pub fn as_before(&self) -> Written {
        self.origin.map_or_else(Written::default, |origin| Written {
            layout: origin.layout.clone(),
            interpretation: origin.interpretation.clone(),
        })
    }

    /// Reports progress through the states.
    pub fn progress(&self, state: usize) -> Result<()> {
        if !state.is_multiple_of(STATES_PER_REPORT) {
            return Ok(());
        }
        self.control.report("writing", state as f64 / self.machine.state_count() as f64)
    }
}

/// What to remember of a file that was written.
#[derive(Default)]
pub(super) struct Written {
    pub layout: Layout,
    pub interpretation: Interpretation,
}

/// Writes one machine into a stream.
pub(super) type Fill<'a> = &'a mut dyn FnMut(&mut dyn Write) -> Result<()>;
