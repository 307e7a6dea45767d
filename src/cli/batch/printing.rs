//! Printing a command's table, or writing it where `-o` says.

use super::{Answer, Batch, said_of};
use crate::base::{Error, ErrorKind, Result};
use crate::bundled;
use crate::cli::{Exit, progress};
use crate::format::{Document, ReadOptions, output};
use crate::report::{Arrangement, Form, Stretches, Table, Texts};
use std::io::{BufWriter, IsTerminal, Write};
use std::path::Path;

/// Up to this many rows, the table of an archive's entry is copied out, so that its machine need
/// not stay in memory. A longer table is about as large as the machine.
const COPIED_ROWS: usize = 64;

/// The bytes gathered before each write to standard output: what a pipe holds.
const PIPE_BYTES: usize = 1 << 16;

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

    /// The form of a table that is written where `-o` says.
    pub fn form(&self) -> Result<Form> {
        self.form_in(self.file())
    }

    fn form_in(&self, file: Option<&Path>) -> Result<Form> {
        if let Some(form) = self.output.form.or(file.and_then(Form::of_path)) {
            return Ok(form);
        }
        match file.and_then(|file| Some((file, output::extension_foreign_to_tables(file)?))) {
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
