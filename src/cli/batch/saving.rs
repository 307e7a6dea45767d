//! Writing a command's machine where `-o` says.

use super::{Batch, InPlace};
use crate::base::{Error, Result, Setting, lock};
use crate::cli::Exit;
use crate::format::{self, Format, Origin, WriteOptions, output};
use crate::machine::Machine;
use crate::report::Form;
use std::path::Path;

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

    /// How to write the whole of the file that `-o` names, once the inputs have been read.
    pub fn write_options(&self) -> Result<WriteOptions> {
        self.options_to_save(None)
    }

    /// A machine may replace a machine that it was made from, but no text, data or symbol table.
    /// An entry of an archive may replace only itself, which its `origin` knows how to do.
    fn options_to_save(&self, origin: Option<&Origin>) -> Result<WriteOptions> {
        let destination = self.destination()?;
        let options = self.output.saving.options();
        // A drawing cannot be read back, so it may replace no more than a table may.
        let in_place = lock(&self.in_place).clone().filter(|_| options.format != Some(Format::Dot));
        let Some(InPlace { guard, partly_read }) = in_place else {
            output::refuse_input(destination)?;
            return Ok(options);
        };
        if partly_read.is_some() && partly_read.as_deref() != origin.and_then(Origin::path) {
            let cause = "the other entries of this archive would be lost: choose another name";
            return Err(Error::input(cause).in_file(destination.display()));
        }
        Ok(WriteOptions { guard: Some(guard), ..options })
    }

    /// Fails where such a machine cannot be written where `-o` says. Ask before long work.
    pub fn check_savable(&self, machine: &Machine, origin: Option<&Origin>) -> Result<()> {
        let options = self.options_to_save(origin)?;
        format::choose(machine, origin, self.destination()?, options.format).map(drop)
    }

    /// Writes a machine where `-o` says.
    pub fn save(&self, machine: &Machine, origin: Option<&Origin>) -> Result<Exit> {
        let options = self.options_to_save(origin)?;
        let path = self.destination()?;
        let written = format::write(machine, origin, path, &options, &self.control)?;
        if options.format.is_none() && Form::is_promised_by(path) {
            let format = written.format();
            let note =
                format!("{} holds a machine in the {format} format, not a table", path.display());
            self.control.note(note);
        }
        Ok(Exit::Done)
    }
}
