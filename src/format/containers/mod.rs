//! OpenFst's binary files: each way of storing a machine, and FAR archives of them.

mod arrays;
mod edges;
pub(super) mod far;
mod ngram;
mod stored;

pub(super) use stored::read_machine;

use super::cursor::Cursor;
use super::fst::{self, MAGIC};
use super::input::Input;
use super::kind::Format;
use super::reading::{Contents, Reading};
use super::writing::{Writing, Written};
use crate::base::{Error, Result, Setting};
use std::io::Write;
use stored::ReadOnlyType;

/// Whether this is a file of one machine.
pub(super) fn recognises(head: &[u8]) -> bool {
    head.starts_with(&MAGIC)
}

pub(super) fn read(input: Input, reading: &Reading) -> Result<Contents> {
    let mut cursor = Cursor::new(input);
    let stored = read_machine(&mut cursor, reading)?;
    if cursor.has(1)? {
        reading.note("ignored the bytes after the end of the machine");
    }
    stored.finish(reading).map(Contents::One)
}

/// Writes a vector or const machine. A decoder that needs another type would fail on it, so it
/// replaces such a file only where the caller has named the format.
pub(super) fn write(writing: &Writing, out: &mut dyn Write) -> Result<Written> {
    if let Some(ReadOnlyType(name)) = writing.layout() {
        if writing.in_place && writing.options.format.is_none() {
            let cause = format!("the type {name} is read, not written: save under another name");
            let advice = Setting::To.set_to(Format::Fst, "replaces it by the type vector");
            return Err(Error::input(cause).advise(advice));
        }
        writing.note(format!(
            "written as the type vector; `fstconvert --fst_type={name}` makes the old type of it"
        ));
    }
    fst::write(writing, out)
}
