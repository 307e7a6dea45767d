//! From a file to its documents: choosing the reader, and the entries of an archive.

use super::codec::{self, BINARY_READERS, TEXT_READERS, TextReader};
use super::detect::{self, Head};
use super::fields::{self, natural, quoted};
use super::flags;
use super::input::{Input, Text, name_of};
use super::kind::{Family, Format};
use super::options::ReadOptions;
use super::origin::{Document, Origin};
use super::reading::{Archive, Contents, Entry, Parse, Parsed, Reading};
use crate::base::text::{clip, grouped};
use crate::base::{Control, Error, Note, Result, Setting};
use std::path::Path;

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

/// Reads the machines of an archive one at a time, or only [`ReadOptions::entry`] where that is
/// set. Any other file gives one item.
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

/// Hands the file to the reader that the options name, or else to the one that recognises it.
fn dispatch(input: Input, reading: &Reading) -> Result<(Format, Contents)> {
    let asked = reading.options.format;
    if let Some(reader) = BINARY_READERS.iter().find(|reader| (reader.recognises)(&input.buffer)) {
        // Kaldi's own tools take text and binary under one name.
        let is_kaldi = asked == Some(Format::Kaldi) && reader.format == Format::KaldiBinary;
        if asked.is_some_and(|asked| asked != reader.format) && !is_kaldi {
            let cause = format!("this is a binary file in the {} format", reader.format);
            return Err(Error::input(cause).advise(Setting::Format.which("is not needed for it")));
        }
        note_idle_options(reader.format, reading);
        return Ok((reader.format, (reader.read)(input, reading)?));
    }
    detect::refuse_foreign(&input.buffer)?;
    let mut text = Text::new(input, reading.options.encoding.as_deref())?;
    let head = Head::new(text.peek()?, &reading.file.name)?;
    let reader = match asked {
        Some(format) => codec::text_reader(format).ok_or_else(|| not_text(format))?,
        None => recognise(&head)?,
    };
    note_idle_options(reader.format, reading);
    Ok((reader.format, (reader.read)(text, reading)?))
}

/// Why a text cannot be read in `format`.
fn not_text(format: Format) -> Error {
    if format == Format::Dot {
        return Error::input("Graphviz files are written, not read: open the machine's own file");
    }
    Error::input(format!("this is a text, and {format} is a binary format"))
        .advise(Setting::Format.set_to(Format::Text, "reads OpenFst text"))
}

/// The reader of a text, by its content and then by its extension.
fn recognise(head: &Head) -> Result<&'static TextReader> {
    if let Some(reader) = TEXT_READERS.iter().find(|reader| (reader.recognises)(head)) {
        return Ok(reader);
    }
    if head.first.starts_with("digraph") {
        return Err(not_text(Format::Dot));
    }
    // An extension such as `.txt` says too little, and arcs would have been recognised.
    let named = head.named.filter(|format| format.family() != Family::Arcs);
    named.and_then(codec::text_reader).ok_or_else(|| {
        Error::input(format!("{} begins no file of a known format", quoted(head.first)))
            .advise(Setting::Format.which("names the format"))
            .at_line(head.first_line())
    })
}

/// Remarks on the options that mean nothing to `format`.
fn note_idle_options(format: Format, reading: &Reading) {
    let options = &reading.options;
    let family = format.family();
    let has_labels = matches!(family, Family::Arcs | Family::Lattice) && format != Format::Slf;
    let has_scale = matches!(family, Family::Arcs | Family::Native);
    let idle = [
        (Setting::Dialect, options.dialect.is_some() && !has_labels),
        (Setting::Phi, options.phi.is_some() && !has_labels),
        (Setting::Isymbols, options.isymbols.is_some() && !has_labels && format != Format::Kenlm),
        (Setting::Osymbols, options.osymbols.is_some() && !has_labels),
        (Setting::Weights, options.weights.is_some() && !has_scale),
        (Setting::LmScale, options.lm_scale.is_some() && family != Family::Lattice),
        (Setting::AcousticScale, options.acoustic_scale.is_some() && family != Family::Lattice),
    ];
    for (setting, is_idle) in idle {
        if is_idle {
            let note = Note::from(format!("the format is {format}"));
            reading.note(note.advise(setting.which("has no effect on it")));
        }
    }
}

/// A file of one machine, as an archive of one entry.
struct Single(Option<Parsed>);

impl Archive for Single {
    fn next_entry(&mut self, _: &Reading) -> Result<Option<Entry>> {
        Ok(self.0.take().map(|parsed| Entry { key: None, parse: Box::new(|_| Ok(parsed)) }))
    }
}

/// An entry and its place in the file.
struct Placed {
    /// Its key, or else its position from 1.
    key: String,
    position: usize,
    /// Whether it is all that the file holds.
    is_alone: bool,
    parse: Parse,
}

/// The machines of a file, in order.
struct Documents {
    reading: Reading,
    format: Format,
    /// None once it has ended or failed.
    archive: Option<Box<dyn Archive>>,
    /// The second entry, which is fetched early to learn whether the first is alone.
    ahead: Option<Result<Entry>>,
    position: usize,
}

impl Documents {
    fn new(input: Input, options: &ReadOptions) -> Result<Self> {
        let input = input.reporting()?;
        let reading = Reading::new(&input, options);
        let (format, contents) = dispatch(input, &reading)?;
        let archive = match contents {
            Contents::One(parsed) => Box::new(Single(Some(parsed))),
            Contents::Archive(archive) => archive,
        };
        Ok(Self { reading, format, archive: Some(archive), ahead: None, position: 0 })
    }

    fn fetch(&mut self) -> Result<Option<Entry>> {
        if let Some(entry) = self.ahead.take() {
            return entry.map(Some);
        }
        let Some(mut archive) = self.archive.take() else { return Ok(None) };
        self.reading.control.check()?;
        let entry = archive.next_entry(&self.reading)?;
        if entry.is_some() {
            self.archive = Some(archive);
        }
        Ok(entry)
    }

    fn next_entry(&mut self) -> Result<Option<Placed>> {
        let Some(Entry { key, parse }) = self.fetch()? else { return Ok(None) };
        let position = self.position;
        self.position += 1;
        if position == 0 {
            self.ahead = self.fetch().transpose();
        }
        let key = key.unwrap_or_else(|| (position + 1).to_string());
        let is_alone = position == 0 && self.ahead.is_none();
        Ok(Some(Placed { key, position, is_alone, parse }))
    }

    /// The entry with this key, or else at this position from 1.
    fn find(&mut self, wanted: &str) -> Result<Placed> {
        let mut keys = Keys::default();
        let mut numbered = None;
        while let Some(entry) = self.next_entry()? {
            keys.add(&entry.key);
            if entry.key == wanted {
                return Ok(entry);
            } else if natural(wanted) == Some(entry.position as u64 + 1) {
                numbered = Some(entry);
            }
        }
        numbered.ok_or_else(|| {
            Error::input(format!("there is no entry {}; the file holds {keys}", quoted(wanted)))
        })
    }

    /// The next of the entries that the options ask for.
    fn next_wanted(&mut self) -> Result<Option<Placed>> {
        let Some(wanted) = self.reading.options.entry.clone() else { return self.next_entry() };
        if self.position > 0 {
            return Ok(None);
        }
        // An archive that failed at once has not moved on, and is not to be searched again.
        let found = self.find(&wanted);
        self.position = self.position.max(1);
        found.map(Some)
    }

    fn parse(&self, entry: Placed) -> Result<Document> {
        let parsed = (entry.parse)(&self.reading)?;
        let mut machine = parsed.machine;
        if let Some(phi_final) = self.reading.options.phi_final {
            machine.set_phi_final(phi_final);
        }
        let mut interpretation = parsed.interpretation;
        interpretation.flags = flags::settle(&mut machine, &self.reading)?;
        if !self.reading.options.discard_source {
            // Found here, a machine's histories do not hold up the screen that first shows one.
            machine.is_backoff_automaton();
        }
        let origin = Origin {
            file: self.reading.file.clone(),
            format: parsed.format.unwrap_or(self.format),
            encoding: parsed.encoding,
            position: (!entry.is_alone).then_some(entry.position),
            layout: parsed.layout,
            interpretation,
        };
        Ok(Document { machine, entry: (!entry.is_alone).then_some(entry.key), origin })
    }

    /// The one machine that is asked for, or that the file holds.
    fn only(mut self) -> Result<Document> {
        let only = self.only_entry().and_then(|entry| self.parse(entry));
        only.map_err(|error| error.in_file(&self.reading.file.name))
    }

    fn only_entry(&mut self) -> Result<Placed> {
        let first = self.next_wanted()?.ok_or_else(|| Error::input(fields::EMPTY))?;
        if first.is_alone || self.reading.options.entry.is_some() {
            return Ok(first);
        }
        let mut keys = Keys::default();
        keys.add(&first.key);
        while let Some(entry) = self.next_entry()? {
            keys.add(&entry.key);
        }
        Err(Error::input(format!("the file holds {keys}"))
            .advise(Setting::Entry.which("picks one, by its key or its number")))
    }
}

impl Iterator for Documents {
    type Item = Result<Document>;

    fn next(&mut self) -> Option<Self::Item> {
        let document = self.next_wanted().transpose()?.and_then(|entry| self.parse(entry));
        Some(document.map_err(|error| error.in_file(&self.reading.file.name)))
    }
}

/// The first few keys of an archive, for a message.
#[derive(Default)]
struct Keys {
    first: Vec<String>,
    count: usize,
}

impl Keys {
    /// As many keys, and as many cells of each, as fit in a few lines of a terminal.
    const SHOWN: usize = 10;
    const CELLS: usize = 40;

    fn add(&mut self, key: &str) {
        self.count += 1;
        if self.count <= Self::SHOWN {
            self.first.push(clip(key, Self::CELLS));
        }
    }
}

impl std::fmt::Display for Keys {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let noun = if self.count == 1 { "entry" } else { "entries" };
        let more = if self.count > Self::SHOWN { ", …" } else { "" };
        write!(f, "{} {noun}: {}{more}", grouped(self.count), self.first.join(", "))
    }
}
