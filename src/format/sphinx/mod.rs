//! CMU Sphinx's files: binary language models, new and old, and finite-state grammars.

mod dump;
pub(super) mod grammar;
mod trie;

use super::cursor::Cursor;
use super::input::Input;
use super::reading::{Contents, Reading};
use crate::base::Result;

/// Whether this is a binary language model.
pub(super) fn recognises(head: &[u8]) -> bool {
    head.starts_with(trie::TITLE) || dump::recognises(head)
}

pub(super) fn read(input: Input, reading: &Reading) -> Result<Contents> {
    let read = if dump::recognises(&input.buffer) { dump::read } else { trie::read };
    read(&mut Cursor::new(input), reading).map(Contents::One)
}
