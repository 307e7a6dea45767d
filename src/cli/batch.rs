//! What every batch command does around its own work: open and edit, then print or save.

use super::args::Output;
use super::{Exit, progress};
use crate::algorithm::Change;
use crate::base::{Control, Error, ErrorKind, Result, Setting, lock};
use crate::bundled;
use crate::config::Config;
use crate::format::fingerprint::Fingerprint;
use crate::format::output::{self, Guard};
use crate::format::{self, Document, Family, Format, Origin, ReadOptions, WriteOptions, inputs};
use crate::machine::Machine;
use crate::report::{Arrangement, Form, Stretches, Table, Texts};
use std::io::{BufWriter, IsTerminal, Write};
use std::path::Path;
use std::sync::Mutex;

/// Up to this many rows, the table of an archive's entry is copied out, so that its machine need
/// not stay in memory. A longer table is about as large as the machine.
const COPIED_ROWS: usize = 64;

/// The bytes gathered before each write to standard output: what a pipe holds.
const PIPE_BYTES: usize = 1 << 16;

/// The shared flags of one run, and the settings.
pub(super) struct Batch {
    pub control: Control,
    pub config: Config,
    pub options: ReadOptions,
    pub edits: Vec<Change>,
    pub output: Output,
    /// Set once the file that `-o` names is opened as a machine, which a machine may then replace.
    in_place: Mutex<Option<Guard>>,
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

/// Opening.
impl Batch {
    pub fn new(options: ReadOptions, edits: Vec<Change>, output: Output, config: Config) -> Self {
        let control = config.control();
        Self { control, config, options, edits, output, in_place: Mutex::default() }
    }

    /// One machine with the edits made, ready to be saved.
    pub fn open(&self, path: &Path) -> Result<Document> {
        self.edited(self.open_other(path)?)
    }

    /// One machine, without the edits: the second and later files of a command.
    pub fn open_other(&self, path: &Path) -> Result<Document> {
        self.guard_if_in_place(path);
        bundled::open(path, &self.options, &self.control)
    }

    /// [`Self::open`] for a machine that will be written anew, so that its text need not be kept.
    pub fn open_to_rebuild(&self, path: &Path) -> Result<Document> {
        self.edited(self.open_other_to_read(path)?)
    }

    /// The same without the edits.
    pub fn open_other_to_read(&self, path: &Path) -> Result<Document> {
        self.guard_if_in_place(path);
        let options = ReadOptions { discard_source: true, ..self.options.clone() };
        bundled::open(path, &options, &self.control)
    }

    /// A model that is used with an archive of lattices, without the edits and without the flags
    /// that only such an archive has a use for.
    pub fn open_alone(&self, path: &Path) -> Result<Document> {
        self.guard_if_in_place(path);
        let options = ReadOptions { discard_source: true, ..self.options_of_one_machine() };
        bundled::open(path, &options, &self.control)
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

    /// Each machine in a file with the edits made, ready to be saved.
    pub fn open_all(&self, path: &Path) -> Result<impl Iterator<Item = Result<Document>>> {
        self.guard_if_in_place(path);
        let documents = bundled::open_all(path, &self.options, &self.control)?;
        Ok(documents.map(|document| self.edited(document?)))
    }

    /// If `-o` names this model too, notes what it holds: saving must not undo another's write.
    fn guard_if_in_place(&self, model: &Path) {
        if let Some(destination) = self.file().filter(|path| inputs::is_same_file(model, path)) {
            lock(&self.in_place)
                .get_or_insert_with(|| Guard::expecting(Fingerprint::of(destination)));
        }
    }

    fn edited(&self, mut document: Document) -> Result<Document> {
        for edit in &self.edits {
            document.machine = edit
                .apply(document.machine, &self.control)
                .map_err(|error| said_of(&document.origin, document.entry.as_deref(), error))?;
        }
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

/// Printing tables.
impl Batch {
    /// Prints the table that `report` makes of each machine in the file. In an archive, an entry
    /// that cannot be read or has no such table is reported and passed over.
    pub fn tabulate<A: Into<Answer>>(
        &self,
        path: &Path,
        report: impl Fn(&Document) -> Result<A>,
    ) -> Result<Exit> {
        // A table that cannot be written is refused before the work, not after it.
        output::refuse_input(self.file().unwrap_or(Path::new("-")))?;
        self.form()?;

        let options = ReadOptions { discard_source: true, ..self.options.clone() };
        let mut parts = Vec::new();
        let mut worst = Exit::Done;
        for document in bundled::open_all(path, &options, &self.control)? {
            let document = match document {
                Ok(document) => self.edited(document)?,
                Err(error) => {
                    worst = worst.max(self.pass_over(error)?);
                    continue;
                }
            };
            let answer = report(&document).map(Into::into);
            let Some(key) = document.entry.clone().filter(|_| options.entry.is_none()) else {
                return self.print(answer.map_err(|error| error.in_file(document.origin.name()))?);
            };
            match answer.map_err(|error| said_of(&document.origin, Some(&key), error)) {
                Ok(Answer::Printed) => {}
                Ok(Answer::Table(table, exit)) => {
                    worst = worst.max(exit);
                    let is_short = table.len() <= COPIED_ROWS;
                    parts.push((key, if is_short { table.stored() } else { table }));
                }
                Err(error) => worst = worst.max(self.pass_over(error)?),
            }
        }
        // An empty table must not replace an earlier one.
        if parts.is_empty() && worst != Exit::Done {
            return Ok(worst);
        }
        self.print(Answer::Table(Table::stacked("entry", parts), worst))
    }

    pub fn arrangement(&self) -> Arrangement {
        self.output.arrangement()
    }

    /// The file that `-o` names, unless that is standard output.
    fn file(&self) -> Option<&Path> {
        self.output.output.as_deref().filter(|path| *path != "-")
    }

    /// The form of a table that is written where `-o` says.
    pub fn form(&self) -> Result<Form> {
        self.form_in(self.file())
    }

    fn form_in(&self, file: Option<&Path>) -> Result<Form> {
        if let Some(form) = self.output.form.or(file.and_then(Form::of_path)) {
            return Ok(form);
        }
        match file.and_then(|file| Some((file, output::foreign_extension(file)?))) {
            None => Ok(Form::default()),
            Some((file, extension)) => {
                let known = Form::extensions();
                let cause = format!("a table cannot be written as .{extension}: use {known}");
                Err(Error::input(cause).in_file(file.display()))
            }
        }
    }

    fn texts_in(&self, file: Option<&Path>) -> Texts {
        match self.output.exact_text {
            false => Texts::Disarmed,
            true if file.is_none() && std::io::stdout().is_terminal() => Texts::Printable,
            true => Texts::Exact,
        }
    }

    /// A writer, inside [`Self::write_to`], for a table whose rows come a stretch at a time.
    pub fn stretches<'a>(&self, out: &'a mut dyn Write) -> Result<Stretches<'a>> {
        Ok(Stretches::new(self.form()?, self.texts_in(self.file()), out))
    }

    /// Filters, sorts and cuts a table, and writes it where `-o` says.
    pub fn print(&self, answer: impl Into<Answer>) -> Result<Exit> {
        self.print_to(self.file(), answer)
    }

    /// The same to a file of the caller's choice, or to standard output.
    pub fn print_to(&self, file: Option<&Path>, answer: impl Into<Answer>) -> Result<Exit> {
        let Answer::Table(table, exit) = answer.into() else { return Ok(Exit::Done) };
        let table = self.arrangement().apply(&table, &self.control)?;
        let form = self.form_in(file)?;
        if form == Form::Npy && file.is_none() && std::io::stdout().is_terminal() {
            return Err(Error::input("an .npy array is binary: name a file with -o"));
        }
        let texts = self.texts_in(file);
        match self.write_to(file, |out| table.write_with(form, texts, out, &self.control)) {
            Err(error) if error.kind() != ErrorKind::ClosedPipe => Err(error),
            _ => Ok(exit),
        }
    }

    /// Writes anything but a machine to a file, whole or not at all, or to standard output.
    pub fn write_to(
        &self,
        file: Option<&Path>,
        fill: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        progress::flush_notes(&self.control);
        if let Some(file) = file.filter(|file| *file != "-") {
            return output::write_report(file, fill);
        }
        output::refuse_input(Path::new("-"))?;
        let _quiet = progress::hold_while(std::io::stdout().is_terminal());
        let mut out = BufWriter::with_capacity(PIPE_BYTES, std::io::stdout().lock());
        let written = fill(&mut out).and_then(|()| Ok(out.flush()?));
        written.map_err(|error| error.in_file("standard output"))
    }
}

/// Saving machines.
impl Batch {
    /// The path that `-o` gives, for a command that writes a machine. Ask before doing the work.
    pub fn destination(&self) -> Result<&Path> {
        let unnamed = || Error::input("name the file to write with -o (`-` for standard output)");
        let path = self.output.output.as_deref().ok_or_else(unnamed)?;
        match output::foreign_extension(path) {
            Some(extension) if self.output.saving.to.is_none() => {
                let error = Error::input(format!("a machine cannot be written as .{extension}"));
                let advice = Setting::To.which("names a format to write under any name");
                Err(error.advise(advice).in_file(path.display()))
            }
            _ => Ok(path),
        }
    }

    /// How to write a machine where `-o` says, once the inputs have been read. A machine may
    /// replace a machine that it was made from, but no text, data or symbol table.
    pub fn write_options(&self) -> Result<WriteOptions> {
        let guard = lock(&self.in_place).clone();
        // A drawing cannot be read back, so it may replace no more than a table may.
        if guard.is_none() || self.output.saving.to == Some(Format::Dot) {
            output::refuse_input(self.destination()?)?;
        }
        Ok(WriteOptions { guard, ..self.output.saving.options() })
    }

    /// Fails where such a machine cannot be written where `-o` says. Ask before long work.
    pub fn check_savable(&self, machine: &Machine, origin: Option<&Origin>) -> Result<()> {
        let options = self.write_options()?;
        format::choose(machine, origin, self.destination()?, options.format).map(drop)
    }

    /// Writes a machine where `-o` says.
    pub fn save(&self, machine: &Machine, origin: Option<&Origin>) -> Result<Exit> {
        let options = self.write_options()?;
        format::write(machine, origin, self.destination()?, &options, &self.control)?;
        Ok(Exit::Done)
    }
}
