//! The tables of readers and writers.
//!
//! A new format takes a row in [`kind`](super::kind), a module of its own, and a row here for each
//! way in which it is read or written.

use super::containers::{self, far};
use super::detect::Head;
use super::input::{Input, Text};
use super::kind::Format;
use super::lattice::{self, slf};
use super::origin::Origin;
use super::reading::{Contents, Reading};
use super::sphinx::{self, grammar};
use super::writing::{Fill, Writing, Written};
use super::{arpa, dot, fst, kenlm, native};
use crate::base::{Control, Result};
use std::io::Write;

pub(super) struct BinaryReader {
    pub format: Format,
    /// Whether a file that begins with these bytes is for this reader.
    pub recognises: fn(&[u8]) -> bool,
    pub read: fn(Input, &Reading) -> Result<Contents>,
}

/// The first that recognises a file reads it.
pub(super) const BINARY_READERS: &[BinaryReader] = &[
    BinaryReader { format: Format::Kenlm, recognises: kenlm::recognises, read: kenlm::read },
    BinaryReader { format: Format::Sphinx, recognises: sphinx::recognises, read: sphinx::read },
    BinaryReader { format: Format::Far, recognises: far::recognises, read: far::read },
    BinaryReader {
        format: Format::KaldiBinary,
        recognises: lattice::binary::recognises,
        read: lattice::binary::read,
    },
    BinaryReader {
        format: Format::Fst,
        recognises: containers::recognises,
        read: containers::read,
    },
];

pub(super) struct TextReader {
    pub format: Format,
    pub recognises: fn(&Head) -> bool,
    pub read: fn(Text, &Reading) -> Result<Contents>,
}

/// The first that recognises a text reads it. Only the whole of a text tells OpenFst's from AT&T
/// and k2, so the reader of the first takes all three unless the caller names one.
pub(super) const TEXT_READERS: &[TextReader] = &[
    TextReader { format: Format::Arpa, recognises: arpa::recognises, read: arpa::read },
    TextReader { format: Format::Fsg, recognises: grammar::recognises, read: grammar::read },
    TextReader { format: Format::Slf, recognises: slf::recognises, read: slf::read },
    TextReader {
        format: Format::Kaldi,
        recognises: lattice::text::recognises,
        read: lattice::text::read,
    },
    TextReader { format: Format::Text, recognises: fst::is_text, read: fst::read_text },
    TextReader { format: Format::Att, recognises: |_| false, read: fst::read_text },
    TextReader { format: Format::K2, recognises: |_| false, read: fst::read_text },
    TextReader { format: Format::Toml, recognises: native::recognises, read: native::read },
];

pub(super) struct Writer {
    pub format: Format,
    pub write: fn(&Writing, &mut dyn Write) -> Result<Written>,
    /// For a format whose files can hold several machines.
    pub splice: Option<Splice>,
}

/// Copies the archive of an origin to a stream, with a new machine at one position (from 0).
pub(super) type Splice = fn(&Origin, usize, &Control, &mut dyn Write, Fill) -> Result<()>;

pub(super) const WRITERS: &[Writer] = &[
    Writer { format: Format::Arpa, write: arpa::write, splice: None },
    Writer { format: Format::Toml, write: native::write, splice: None },
    Writer { format: Format::Text, write: fst::write, splice: None },
    Writer { format: Format::Fst, write: containers::write, splice: None },
    Writer { format: Format::Att, write: fst::write, splice: Some(fst::splice) },
    Writer { format: Format::Kaldi, write: lattice::write, splice: Some(lattice::text::splice) },
    Writer {
        format: Format::KaldiBinary,
        write: lattice::write,
        splice: Some(lattice::binary::splice),
    },
    Writer { format: Format::Slf, write: lattice::write, splice: None },
    Writer { format: Format::K2, write: fst::write, splice: Some(fst::splice) },
    Writer {
        format: Format::Dot,
        write: |writing, out| dot::write(writing, out).map(|()| Written::default()),
        splice: None,
    },
];

pub(super) fn binary_reader(format: Format) -> Option<&'static BinaryReader> {
    BINARY_READERS.iter().find(|reader| reader.format == format)
}

pub(super) fn text_reader(format: Format) -> Option<&'static TextReader> {
    TEXT_READERS.iter().find(|reader| reader.format == format)
}

pub(super) fn writer(format: Format) -> Option<&'static Writer> {
    WRITERS.iter().find(|writer| writer.format == format)
}

/// The formats that can be read.
pub(crate) fn readable() -> impl Iterator<Item = Format> {
    let is_read =
        |&format: &Format| binary_reader(format).is_some() || text_reader(format).is_some();
    Format::ALL.iter().copied().filter(is_read)
}

/// The formats that can be written.
pub(crate) fn writable() -> impl Iterator<Item = Format> {
    WRITERS.iter().map(|writer| writer.format)
}
