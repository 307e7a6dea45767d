//! What every batch command does around its own work: open and edit, then print or save.

use super::args::{Input, Output};
use super::{Exit, progress};
use crate::algorithm::Change;
use crate::base::{Control, Error, ErrorKind, Result};
use crate::config::Config;
use crate::format::{self, Document, Origin, ReadOptions, WriteOptions};
use crate::machine::{Edit, Machine};
use crate::report::{Arrangement, Form, Table};
use std::io::{BufWriter, IsTerminal, Write};
use std::path::Path;

pub(super) struct Batch {
    pub control: Control,
    pub config: Config,
    pub options: ReadOptions,
    pub edits: Vec<Change>,
    pub output: Output,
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

/// The error, said of one machine of an archive.
fn in_entry(key: &str, error: &Error) -> Error {
    error.clone().about(format_args!("entry {key}"))
}

impl Batch {
    pub fn new(input: Input, output: Output, config: Config) -> Result<Self> {
        let edits = input
            .edit
            .iter()
            .map(|text| text.parse())
            .chain(input.set.iter().map(|text| Edit::parse_set(text).map(Change::Edit)));
        let edits = edits.collect::<Result<_>>()?;
        Ok(Self { control: config.control(), config, options: input.read_options(), edits, output })
    }

    /// One machine, without the edits: the second and later files of a command.
    pub fn open_other(&self, path: &Path) -> Result<Document> {
        let bundled = crate::bundled::read(path, &self.options, &self.control);
        bundled.unwrap_or_else(|| format::read(path, &self.options, &self.control))
    }

    /// One machine with the edits made, ready to be saved.
    pub fn open(&self, path: &Path) -> Result<Document> {
        self.edited(self.open_other(path)?)
    }

    fn edited(&self, mut document: Document) -> Result<Document> {
        for edit in &self.edits {
            let placed = |error: Error| match &document.entry {
                Some(key) => in_entry(key, &error),
                None => error,
            };
            document.machine = edit
                .apply(document.machine, &self.control)
                .map_err(|error| placed(error).in_file(document.origin.name()))?;
        }
        if !self.edits.is_empty()
            && document.machine.is_multiset()
            && document.machine.tying().is_none()
            && let Err(clash) = document.machine.check_commuting()
        {
            self.control
                .note(format!("after the edits, results depend on the order of symbols: {clash}"));
        }
        progress::flush_notes(&self.control);
        Ok(document)
    }

    /// Prints the table that `report` makes of each machine in the file. In an archive, an entry for which
    /// the quantity does not exist is reported and passed over.
    pub fn tabulate<A: Into<Answer>>(
        &self,
        path: &Path,
        report: impl Fn(&Document) -> Result<A>,
    ) -> Result<Exit> {
        let options = ReadOptions { discard_source: true, ..self.options.clone() };
        let documents: Box<dyn Iterator<Item = Result<Document>>> =
            match crate::bundled::read(path, &options, &self.control) {
                Some(example) => Box::new(std::iter::once(example)),
                None => Box::new(format::read_all(path, &options, &self.control)?),
            };
        let (mut parts, mut worst) = (Vec::new(), Exit::Done);
        for document in documents {
            let document = self.edited(document?)?;
            let answer = report(&document)
                .map(Into::into)
                .map_err(|error| error.in_file(document.origin.name()));
            match (answer, document.entry.filter(|_| options.entry.is_none())) {
                (answer, None) => return self.print(answer?),
                (Ok(Answer::Printed), _) => {}
                (Ok(Answer::Table(table, exit)), Some(key)) => {
                    worst = worst.max(exit);
                    // Small tables are copied out, so that an archive's machines need not all stay in memory.
                    parts.push((key, if table.len() <= 64 { table.stored() } else { table }));
                }
                (Err(error), Some(key)) if error.kind() == ErrorKind::Undefined => {
                    progress::say(&format!(
                        "{}: entry {key}: {}",
                        document.origin.name(),
                        error.cause()
                    ));
                    worst = worst.max(Exit::Undefined);
                }
                (Err(error), Some(key)) => {
                    return Err(in_entry(&key, &error).in_file(document.origin.name()));
                }
            }
        }
        self.print(Answer::Table(Table::stacked("entry", parts), worst))
    }

    pub fn arrangement(&self) -> Arrangement {
        let Output { filter, sort, ascending, top, .. } = &self.output;
        Arrangement { filter: filter.clone(), sort: sort.clone(), ascending: *ascending, top: *top }
    }

    /// Filters, sorts and cuts a table, and writes it where `-o` says.
    pub fn print(&self, answer: impl Into<Answer>) -> Result<Exit> {
        self.print_to(self.output.output.as_deref(), answer)
    }

    /// The same to a file of the caller's choice, or to standard output.
    pub fn print_to(&self, path: Option<&Path>, answer: impl Into<Answer>) -> Result<Exit> {
        let Answer::Table(table, exit) = answer.into() else { return Ok(Exit::Done) };
        let table = self.arrangement().apply(&table, &self.control)?;
        let form = self.output.form.or(path.and_then(Form::of_path)).unwrap_or_default();
        if form == Form::Npy && path.is_none() && std::io::stdout().is_terminal() {
            return Err(Error::input("an .npy array is binary: name a file with -o"));
        }
        match self.write_to(path, |out| table.write(form, out, &self.control)) {
            Err(error) if error.kind() != ErrorKind::ClosedPipe => Err(error),
            _ => Ok(exit),
        }
    }

    /// Writes to a file, whole or not at all, or to standard output.
    pub fn write_to(
        &self,
        path: Option<&Path>,
        fill: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        progress::flush_notes(&self.control);
        if let Some(path) = path.filter(|path| *path != Path::new("-")) {
            return format::write_atomically(path, fill);
        }
        let _quiet = progress::hold_while(std::io::stdout().is_terminal());
        let mut out = BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
        fill(&mut out)
            .and_then(|()| Ok(out.flush()?))
            .map_err(|error| error.in_file("standard output"))
    }

    /// The path that `-o` gives, for a command that writes a machine. Ask before doing the work.
    pub fn destination(&self) -> Result<&Path> {
        self.output
            .output
            .as_deref()
            .ok_or_else(|| Error::input("name the file to write with -o (`-` for standard output)"))
    }

    /// Fails where the format that `-o` asks for cannot hold such a machine. Ask before long work.
    pub fn check_savable(&self, machine: &Machine, origin: Option<&Origin>) -> Result<()> {
        format::choose(machine, origin, self.destination()?, self.output.to).map(drop)
    }

    /// Writes a machine where `-o` says.
    pub fn save(&self, machine: &Machine, origin: Option<&Origin>) -> Result<Exit> {
        let options = WriteOptions { format: self.output.to, weights: self.output.to_weights };
        format::write(machine, origin, self.destination()?, &options, &self.control)?;
        Ok(Exit::Done)
    }
}
