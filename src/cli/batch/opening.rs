//! Opening a command's machines, and making the edits to them.

use super::{Batch, InPlace, said_of};
use crate::algorithm::Change;
use crate::base::{Result, lock};
use crate::bundled;
use crate::cli::progress;
use crate::format::fingerprint::Fingerprint;
use crate::format::output::Guard;
use crate::format::{Document, Family, ReadOptions, inputs};
use std::path::Path;

impl Batch {
    /// One machine with the edits made, ready to be saved.
    pub fn open(&self, path: &Path) -> Result<Document> {
        self.edited(self.open_other(path)?)
    }

    /// One machine, without the edits: the second and later files of a command.
    pub fn open_other(&self, path: &Path) -> Result<Document> {
        self.read(path, &self.options)
    }

    /// [`Self::open`] for a machine that will be written anew, so that its text need not be kept.
    pub fn open_to_rebuild(&self, path: &Path) -> Result<Document> {
        self.edited(self.open_other_to_read(path)?)
    }

    /// The same without the edits.
    pub fn open_other_to_read(&self, path: &Path) -> Result<Document> {
        self.read(path, &ReadOptions { discard_source: true, ..self.options.clone() })
    }

    /// A model that is used with an archive of lattices, without the edits and without the flags
    /// that only such an archive has a use for.
    pub fn open_alone(&self, path: &Path) -> Result<Document> {
        self.read(path, &ReadOptions { discard_source: true, ..self.options_of_one_machine() })
    }

    /// The machines that an operation combines, the first with the edits made. `--entry` and the
    /// scales apply to the files that have entries or scales.
    pub fn open_operands(&self, paths: &[&Path]) -> Result<Vec<Document>> {
        let ReadOptions { entry, lm_scale, acoustic_scale, .. } = &self.options;
        let has_flags = entry.is_some() || lm_scale.is_some() || acoustic_scale.is_some();
        let mut documents = Vec::new();
        let mut are_used = false;
        for (position, path) in paths.iter().enumerate() {
            // If no other file took them, the last is left to say that they do not apply.
            let is_last_chance = !are_used && position + 1 == paths.len();
            let alone = match has_flags && !is_last_chance {
                true => self.open_if_alone(path, position > 0)?,
                false => None,
            };
            are_used |= alone.is_none();
            let document = alone.map_or_else(|| self.open_other(path), Ok)?;
            documents.push(if position == 0 { self.edited(document)? } else { document });
        }
        Ok(documents)
    }

    /// The machine in a file, unless that is a lattice or one of several. A pipe can be read only
    /// once, so the caller must say what it `is_taken_as_alone`.
    fn open_if_alone(&self, path: &Path, is_taken_as_alone: bool) -> Result<Option<Document>> {
        if !path.is_file() && !bundled::is_example(path) {
            return is_taken_as_alone.then(|| self.open_alone(path)).transpose();
        }
        self.guard_if_in_place(path);
        let first = bundled::open_all(path, &self.options_of_one_machine(), &self.control)?.next();
        Ok(first.and_then(Result::ok).filter(|document| {
            document.entry.is_none() && document.origin.format().family() != Family::Lattice
        }))
    }

    fn options_of_one_machine(&self) -> ReadOptions {
        ReadOptions { entry: None, lm_scale: None, acoustic_scale: None, ..self.options.clone() }
    }

    /// Each machine in a file with the edits made, ready to be saved.
    pub fn open_all(&self, path: &Path) -> Result<impl Iterator<Item = Result<Document>>> {
        self.guard_if_in_place(path);
        let documents = bundled::open_all(path, &self.options, &self.control)?;
        Ok(documents.map(move |document| {
            let document = document?;
            self.note_if_partly_read(path, &document, &self.options);
            self.edited(document)
        }))
    }

    fn read(&self, path: &Path, options: &ReadOptions) -> Result<Document> {
        self.guard_if_in_place(path);
        let document = bundled::open(path, options, &self.control)?;
        self.note_if_partly_read(path, &document, options);
        Ok(document)
    }

    /// The file that `-o` names, if that is this model under some name.
    fn destination_at(&self, model: &Path) -> Option<&Path> {
        self.file().filter(|destination| inputs::is_same_file(model, destination))
    }

    fn guard_if_in_place(&self, model: &Path) {
        if let Some(destination) = self.destination_at(model) {
            lock(&self.in_place).get_or_insert_with(|| InPlace {
                guard: Guard::expecting(Fingerprint::of(destination)),
                partly_read: None,
            });
        }
    }

    fn note_if_partly_read(&self, model: &Path, document: &Document, options: &ReadOptions) {
        if options.entry.is_some()
            && document.entry.is_some()
            && self.destination_at(model).is_some()
            && let Some(in_place) = lock(&self.in_place).as_mut()
        {
            in_place.partly_read = Some(model.to_owned());
        }
    }

    pub(super) fn edited(&self, mut document: Document) -> Result<Document> {
        document.machine = Change::apply_all(&self.edits, document.machine, &self.control)
            .map_err(|error| said_of(&document.origin, document.entry.as_deref(), error))?;
        let machine = &document.machine;
        if !self.edits.is_empty()
            && machine.is_multiset()
            && machine.tying().is_none()
            && let Err(clash) = machine.check_commuting()
        {
            let note = format!("after the edits, results depend on the order of symbols: {clash}");
            self.control.note(note);
        }
        progress::flush_notes(&self.control);
        Ok(document)
    }
}
