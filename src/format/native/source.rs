//! What the reader and the writer of the native format share.

use crate::machine::Machine;
use std::ops::Range;

/// The version of the format that is read and written.
pub(super) const VERSION: u64 = 1;

/// By the name of a state, that of its label.
pub(super) type LabelTable = foldhash::HashMap<String, String>;

/// What saving needs to know of a TOML file.
#[derive(Default)]
pub(super) struct Source {
    /// Each state's label, in a file with a `labels` table.
    pub labels: Option<LabelTable>,
    pub text: Option<Original>,
}

/// The text of a file and the machine that it gave.
pub(super) struct Original {
    pub text: String,
    pub machine: Machine,
    /// By parameter, where its number is written; an empty range for a weight that is not.
    pub spans: Vec<Range<usize>>,
    /// Where the value of `regex` is written.
    pub expression: Option<Range<usize>>,
}
