//! The native format, in TOML.

mod read;
mod slices;
mod write;

pub(super) use read::read;
pub(super) use write::write;

use crate::machine::Machine;
use std::ops::Range;

/// The version of the format that is read and written.
const VERSION: u64 = 1;

/// The state added to a machine whose states carry the labels.
const START: &str = "<start>";

/// What saving needs to know of a TOML file.
#[derive(Default)]
pub(super) struct Source {
    /// Each state's label, in a file with a `labels` table.
    labels: Option<Vec<(String, String)>>,
    text: Option<Written>,
}

/// The text of a file and the machine that it gave.
struct Written {
    text: String,
    machine: Machine,
    /// By parameter, where its number is written; an empty range for a weight that is not.
    spans: Vec<Range<usize>>,
    /// Where the value of `regex` is written.
    expression: Option<Range<usize>>,
}
