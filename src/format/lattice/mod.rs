//! Recognisers' lattices: Kaldi's archives, text and binary, and HTK's Standard Lattice Format.
//!
//! A reader gives a machine and, beside it, a [`Lattice`](crate::Lattice) with all that the machine
//! has no place for. A writer starts from that lattice where there is one, so that acoustic costs,
//! alignments and ids survive an edit.

mod archive;
pub(super) mod binary;
mod draft;
mod numbering;
mod print;
pub(super) mod slf;
mod source;
pub(super) mod text;
mod write;

pub use archive::write_lattices;
pub(super) use write::write;
