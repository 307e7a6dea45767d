//! What every reader is given, and what it hands back.

use super::encoding::Encoding;
use super::file::FileInfo;
use super::input::Input;
use super::kind::Format;
use super::options::ReadOptions;
use super::origin::{Interpretation, Layout};
use crate::base::{Control, Note, Result, lock};
use crate::machine::Machine;
use std::sync::{Arc, Mutex};

/// The file being read, and the caller's choices.
pub(super) struct Reading {
    pub file: Arc<FileInfo>,
    pub options: ReadOptions,
    pub control: Control,
    /// The notes made so far, which the entries of an archive would repeat.
    noted: Mutex<foldhash::HashSet<String>>,
}

impl Reading {
    pub fn new(input: &Input, options: &ReadOptions) -> Self {
        Self {
            file: input.file.clone(),
            options: options.clone(),
            control: input.control.clone(),
            noted: Mutex::default(),
        }
    }

    /// Leaves a note about this file, once.
    pub fn note(&self, note: impl Into<Note>) {
        let mut note = note.into();
        note.text = format!("{}: {}", self.file.name, note.text);
        if lock(&self.noted).insert(note.to_string()) {
            self.control.note(note);
        }
    }
}

/// What a reader finds in a file.
pub(super) enum Contents {
    One(Parsed),
    Archive(Box<dyn Archive>),
}

/// A machine, and what its reader learned of the file.
pub(super) struct Parsed {
    pub machine: Machine,
    pub layout: Layout,
    pub interpretation: Interpretation,
    pub encoding: Encoding,
    /// The format, where the whole file told more than its first lines.
    pub format: Option<Format>,
}

impl Parsed {
    /// A machine of whose file nothing need be remembered.
    pub fn new(machine: Machine) -> Self {
        Self {
            machine,
            layout: Layout::default(),
            interpretation: Interpretation::default(),
            encoding: Encoding::default(),
            format: None,
        }
    }
}

/// A file that may hold several machines, read one at a time.
pub(super) trait Archive: Send {
    /// The next entry; none at the end of the file. It is not called again after an error.
    fn next_entry(&mut self, reading: &Reading) -> Result<Option<Entry>>;
}

/// One machine of an [`Archive`], which is parsed only if it is wanted.
pub(super) struct Entry {
    /// Without a key, an entry goes by its position from 1.
    pub key: Option<String>,
    pub parse: Parse,
}

pub(super) type Parse = Box<dyn FnOnce(&Reading) -> Result<Parsed> + Send>;
