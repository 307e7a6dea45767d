//! What is remembered of an ARPA file.

use crate::format::origin::Layout;
use crate::machine::Machine;
use std::sync::Arc;

/// The text of a model and the machine that it gave, from which a save copies what did not change.
pub(super) struct Source {
    /// The text, in blocks of whole lines.
    pub blocks: Vec<String>,
    pub machine: Machine,
}

/// What an origin keeps of the file with this text.
pub(in crate::format) fn layout(blocks: Vec<String>, machine: &Machine) -> Layout {
    Layout::new(Arc::new(Source { blocks, machine: machine.clone() }))
}
