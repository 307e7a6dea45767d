//! What every batch command does around its own work: open and edit, then print or save.

mod opening;
mod printing;
mod saving;

use super::args::Output;
use super::{Exit, progress};
use crate::algorithm::Change;
use crate::base::{Control, Error, ErrorKind, Result};
use crate::config::Config;
use crate::format::output::Guard;
use crate::format::{Origin, ReadOptions};
use crate::report::Table;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// The shared flags of one run, and the settings.
pub(super) struct Batch {
    pub control: Control,
    pub config: Config,
    pub options: ReadOptions,
    pub edits: Vec<Change>,
    pub output: Output,
    /// Set once the file that `-o` names is opened as a machine, which a machine may then replace.
    in_place: Mutex<Option<InPlace>>,
}

/// A model that is both read and written.
#[derive(Clone)]
struct InPlace {
    /// What it held when it was opened, since saving must not undo another program's write.
    guard: Guard,
    /// If it is an archive and only one entry was read, the path that it was read by.
    partly_read: Option<PathBuf>,
}

/// What a command made of one machine.
pub(super) enum Answer {
    /// A table to print, and the exit status that goes with it.
    Table(Table, Exit),
    /// The rows were written as they came.
    Printed,
}

impl From<Table> for Answer {
    fn from(table: Table) -> Self {
        Self::Table(table, Exit::Done)
    }
}

/// The error, said of a machine's file and of its entry in an archive.
fn said_of(origin: &Origin, entry: Option<&str>, error: Error) -> Error {
    let error = match entry {
        Some(key) => error.about(format_args!("entry {key}")),
        None => error,
    };
    error.in_file(origin.name())
}

impl Batch {
    pub fn new(options: ReadOptions, edits: Vec<Change>, output: Output, config: Config) -> Self {
        let control = config.control();
        Self { control, config, options, edits, output, in_place: Mutex::default() }
    }

    /// The file that `-o` names, unless that is standard output.
    fn file(&self) -> Option<&Path> {
        self.output.output.as_deref().filter(|path| *path != "-")
    }

    /// Reports the fault of one entry of an archive and returns its exit status, so that the others
    /// can go on. An error that is not the entry's own is returned.
    pub fn pass_over(&self, error: Error) -> Result<Exit> {
        if matches!(error.kind(), ErrorKind::Io | ErrorKind::ClosedPipe | ErrorKind::Cancelled) {
            return Err(error);
        }
        progress::flush_notes(&self.control);
        progress::say(&super::wording::error(&error));
        Ok(Exit::from(&error))
    }
}
