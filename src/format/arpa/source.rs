//! What is remembered of an ARPA file.

use crate::machine::Machine;

/// The text of a model and the machine that it gave, from which a save copies what did not change.
pub(super) struct Source {
    /// The text, in blocks of whole lines.
    pub blocks: Vec<String>,
    pub machine: Machine,
}
