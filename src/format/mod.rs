//! Bytes to machines and back.
//!
//! [`read()`] recognises the format, compression and encoding of a file from its content.
//! [`write()`] saves a machine, and keeps what it can of the file that the machine came from.
//! A [`Format`] says where the fields are, and a [`Dialect`] what a toolkit means by them.
//!
//! ```
//! use pathsum::Control;
//! use pathsum::format::{self, Dialect, Format, ReadOptions};
//! # fn main() -> pathsum::Result<()> {
//! let text = b"0 1 a a 0.5\n1\n";
//! let options = ReadOptions::default();
//! let document = format::read_bytes("small.txt", text, &options, &Control::default())?;
//! assert_eq!(document.origin.format(), Format::Text);
//! assert_eq!(document.origin.dialect(), Some(Dialect::OpenFst));
//! assert_eq!(document.machine.arc_count(), 1);
//! # Ok(()) }
//! ```

// Each group of modules imports only from the groups above it.

// Bytes and text.
mod compression;
mod cursor;
mod draft;
mod encoding;
mod fields;
mod file;
pub(crate) mod fingerprint;
mod input;
pub(crate) mod inputs;
pub(crate) mod output;

// Names and choices.
mod dialect;
mod kind;
mod options;

// What readers and writers are given, and what they hand back.
mod detect;
mod origin;
mod reading;
mod writing;

// The formats.
mod arpa;
mod containers;
pub(crate) mod dot;
mod features;
mod flags;
mod fst;
mod kenlm;
mod lattice;
mod native;
mod packed;
mod sphinx;

// The tables of readers and writers, and the functions that go by them.
pub(crate) mod cache;
mod codec;
mod load;
mod save;

pub use dialect::Dialect;
pub(crate) use kind::Family;
pub use kind::Format;
pub use lattice::write_lattices;
pub use load::{read, read_all, read_bytes};
pub use options::{Flags, ReadOptions, WriteOptions};
pub use origin::{Document, Origin};
pub use save::write;

pub(crate) use codec::{readable, writable};
pub(crate) use draft::remove_drafts;
pub(crate) use features::read_features;
pub(crate) use input::{for_each_line, name_of, read_text};
pub(crate) use save::choose;
