//! From a file to its documents.

use super::encoding::Encoding;
use super::fst::{Archive, Entry};
use super::input::{Input, Text, name_of};
use super::origin::{FileInfo, Layout};
use super::{Document, Format, Origin, ReadOptions, arpa, detect, fields, fst, native};
use crate::base::{Control, Error, Result, lock};
use crate::machine::Machine;
use std::path::Path;
use std::sync::{Arc, Mutex};

/// Reads the machine in a file; `-` is standard input.
///
/// An archive of several machines needs [`ReadOptions::entry`]. Warnings are left in `control`.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions, control: &Control) -> Result<Document> {
    open(path.as_ref(), options, control)?.only()
}

/// Reads the machine in `bytes`, as [`read`] would from a file called `name`.
pub fn read_bytes(
    name: &str,
    bytes: &[u8],
    options: &ReadOptions,
    control: &Control,
) -> Result<Document> {
    let documents =
        Input::from_bytes(name, bytes, control).and_then(|input| Documents::new(input, options));
    documents.map_err(|error| error.in_file(name))?.only()
}

/// Reads the machines of an archive one at a time, or only [`ReadOptions::entry`] where that is set.
/// Any other file gives one item.
pub fn read_all<P: AsRef<Path>>(
    path: P,
    options: &ReadOptions,
    control: &Control,
) -> Result<impl Iterator<Item = Result<Document>> + Send + use<P>> {
    open(path.as_ref(), options, control)
}

fn open(path: &Path, options: &ReadOptions, control: &Control) -> Result<Documents> {
    let documents = Input::open(path, control).and_then(|input| Documents::new(input, options));
    documents.map_err(|error| error.in_file(name_of(path)))
}

/// What every reader is given.
pub(super) struct Reading {
    pub file: Arc<FileInfo>,
    pub options: ReadOptions,
    pub control: Control,
    /// The notes made so far, which the entries of an archive would repeat.
    noted: Mutex<foldhash::HashSet<String>>,
}

impl Reading {
    /// Leaves a note about this file.
    pub fn note(&self, note: impl std::fmt::Display) {
        let note = format!("{}: {note}", self.file.name);
        if lock(&self.noted).insert(note.clone()) {
            self.control.note(note);
        }
    }

    fn document(
        &self,
        format: Format,
        encoding: Encoding,
        (mut machine, layout): (Machine, Layout),
    ) -> Document {
        if let Some(phi_final) = self.options.phi_final {
            machine.set_phi_final(phi_final);
        }
        let origin = Origin { file: self.file.clone(), format, encoding, position: None, layout };
        Document { machine, entry: None, origin }
    }

    /// Refuses a choice of entry in a file of one machine, and remarks on options that do nothing.
    fn check_options(&self, format: Format) -> Result<()> {
        let ReadOptions {
            entry, phi, weights, isymbols, osymbols, lm_scale, acoustic_scale, ..
        } = &self.options;
        let labelled = !matches!(format, Format::Arpa | Format::Toml);
        let idle = [
            ("--phi", phi.is_some() && !labelled),
            ("--isymbols", isymbols.is_some() && !labelled),
            ("--osymbols", osymbols.is_some() && !labelled),
            ("--weights", weights.is_some() && matches!(format, Format::Arpa | Format::Kaldi)),
            ("--lm-scale", lm_scale.is_some() && format != Format::Kaldi),
            ("--acoustic-scale", acoustic_scale.is_some() && format != Format::Kaldi),
        ];
        for (flag, _) in idle.into_iter().filter(|(_, idle)| *idle) {
            self.note(format!("{flag} has no effect on the {format} format"));
        }
        match entry {
            Some(entry) if entry != "1" && (!labelled || format == Format::Fst) => {
                Err(Error::input(format!(
                    "there is no entry {}: the file holds one machine",
                    fields::quoted(entry)
                )))
            }
            _ => Ok(()),
        }
    }
}

struct Documents {
    reading: Reading,
    ready: Option<Document>,
    archive: Option<Archive>,
    /// The symbol tables that all entries share.
    tables: fst::Tables,
}

impl Documents {
    fn new(input: Input, options: &ReadOptions) -> Result<Self> {
        let input = input.reporting()?;
        let reading = Reading {
            file: input.file.clone(),
            options: options.clone(),
            control: input.control.clone(),
            noted: Mutex::default(),
        };
        let mut this = Self { reading, ready: None, archive: None, tables: fst::Tables::default() };
        let reading = &this.reading;
        let is_binary = input.buffer.starts_with(&fst::MAGIC);
        if !is_binary {
            detect::refuse_foreign(&input.buffer)?;
        }
        if options.format.map_or(is_binary, |format| format == Format::Fst) {
            reading.check_options(Format::Fst)?;
            this.ready = Some(reading.document(
                Format::Fst,
                Encoding::Utf8,
                fst::read_binary(input, reading)?,
            ));
            return Ok(this);
        } else if is_binary {
            return Err(Error::input("this is an OpenFst binary: leave out --format"));
        }
        let mut text = Text::new(input, options.encoding.as_deref())?;
        let format = match text.peek()? {
            head if head.len() < 1 << 16 && fields::is_blank(head) => {
                return Err(Error::input("the file is empty"));
            }
            head if head.bytes().take(1024).any(|byte| byte == 0) => {
                return Err(Error::input(detect::UNKNOWN_BINARY));
            }
            head => options.format.map_or_else(|| detect::of_text(head, &reading.file.name), Ok)?,
        };
        reading.check_options(format)?;
        let parsed = match format {
            Format::Arpa => arpa::read(&mut text, reading)?,
            Format::Toml => native::read(text.rest()?, reading)?,
            Format::Dot => {
                return Err(Error::input(
                    "Graphviz files are written, not read: open the machine's own file",
                ));
            }
            _ => {
                let tables = fst::Tables::find(reading)?;
                return Ok(Self {
                    archive: Some(Archive::new(text, format, options.format.is_some())?),
                    tables,
                    ..this
                });
            }
        };
        this.ready = Some(reading.document(format, text.encoding(), parsed));
        Ok(this)
    }

    fn parse(&self, entry: Entry) -> Result<Document> {
        let (key, position) = (entry.key.clone(), entry.position);
        let (format, encoding, is_alone) = (entry.format, entry.encoding, entry.is_alone);
        let mut document = self.reading.document(
            format,
            encoding,
            fst::read_entry(entry, &self.tables, &self.reading)?,
        );
        if !is_alone {
            (document.entry, document.origin.position) = (Some(key), Some(position));
        }
        Ok(document)
    }

    fn next_entry(&mut self) -> Result<Option<Entry>> {
        let Some(mut archive) = self.archive.take() else { return Ok(None) };
        match &self.reading.options.entry {
            Some(wanted) => archive.find(wanted).map(Some),
            None => archive.next_entry().inspect(|_| self.archive = Some(archive)),
        }
    }

    fn only(mut self) -> Result<Document> {
        let only = self.next_entry().and_then(|entry| match (entry, &mut self.archive) {
            (Some(first), Some(archive)) if !first.is_alone => Err(archive.ask_for_choice(first)?),
            (Some(entry), _) => self.parse(entry),
            (None, _) => self.ready.take().ok_or_else(|| Error::input("the file is empty")),
        });
        only.map_err(|error| error.in_file(&self.reading.file.name))
    }
}

impl Iterator for Documents {
    type Item = Result<Document>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.ready.take().map(Ok).or_else(|| {
            let entry = self.next_entry().transpose()?;
            Some(entry.and_then(|entry| self.parse(entry)))
        });
        Some(next?.map_err(|error| error.in_file(&self.reading.file.name)))
    }
}
