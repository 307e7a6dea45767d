//! The native format, in TOML.

mod document;
mod read;
mod slices;
mod source;
mod write;

pub(super) use read::{read, recognises};
pub(super) use write::write;
