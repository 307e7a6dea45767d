//! Bytes to machines and back.
//!
//! [`read`] recognises the format, compression and encoding of a file from its content. [`write()`]
//! saves a machine, and keeps what it can of the file that the machine came from.
//!
//! ```
//! use pathsum::Control;
//! use pathsum::format::{self, Format, ReadOptions};
//! # fn main() -> pathsum::Result<()> {
//! let text = b"0 1 a a 0.5\n1\n";
//! let document = format::read_bytes("small.txt", text, &ReadOptions::default(), &Control::default())?;
//! assert_eq!(document.origin.format(), Format::Text);
//! assert_eq!(document.machine.arc_count(), 1);
//! # Ok(()) }
//! ```

mod arpa;
mod compression;
mod detect;
mod dot;
mod draft;
mod encoding;
mod features;
mod fields;
pub(crate) mod fingerprint;
mod fst;
mod input;
pub(crate) mod inputs;
mod native;
mod origin;
pub(crate) mod output;
mod reading;
mod writing;

pub use origin::Origin;
pub use reading::{read, read_all, read_bytes};
pub(crate) use writing::choose;
pub use writing::write;

pub(crate) use dot::write_dot;
pub(crate) use draft::remove_drafts;
pub(crate) use features::read_features;
pub(crate) use input::{for_each_line, name_of, read_text};
pub(crate) use output::write_atomically;

use crate::base::{Error, Result};
use crate::machine::{Machine, PhiFinal, Scale};
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

/// A file format for machines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// A backoff language model.
    Arpa,
    /// The native format.
    Toml,
    /// OpenFst text.
    Text,
    /// OpenFst binary.
    Fst,
    /// AT&T text as HFST, foma and lttoolbox write it.
    Att,
    /// Kaldi text lattices.
    Kaldi,
    /// k2 text.
    K2,
    /// Graphviz, for writing only.
    Dot,
}

impl Format {
    pub(crate) const ALL: [Self; 8] = [
        Self::Arpa,
        Self::Toml,
        Self::Text,
        Self::Fst,
        Self::Att,
        Self::Kaldi,
        Self::K2,
        Self::Dot,
    ];

    /// The format's name in flags.
    pub fn name(self) -> &'static str {
        match self {
            Self::Arpa => "arpa",
            Self::Toml => "toml",
            Self::Text => "text",
            Self::Fst => "fst",
            Self::Att => "att",
            Self::Kaldi => "kaldi",
            Self::K2 => "k2",
            Self::Dot => "dot",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|format| format.name().eq_ignore_ascii_case(name)).ok_or_else(
            || {
                Error::input(format!(
                    "`{name}` is not a format: use one of {}",
                    Self::ALL.map(Self::name).join(", ")
                ))
            },
        )
    }
}

/// What a file does not say about itself. The default reads most files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format, in place of the one recognised.
    pub format: Option<Format>,
    /// The scale of the numbers, in place of the format's own.
    pub weights: Option<Scale>,
    /// The label of failure arcs, or `none`. Without it `<phi>`, `#0` and `φ` are tried.
    pub phi: Option<String>,
    /// Whether final weights pass through failure arcs.
    pub phi_final: Option<PhiFinal>,
    /// Whether lines of four columns are weighted acceptor arcs, where no other line settles it.
    pub acceptor: Option<bool>,
    /// The symbol table of input labels.
    pub isymbols: Option<PathBuf>,
    /// The symbol table of output labels.
    pub osymbols: Option<PathBuf>,
    /// The factor on a Kaldi lattice's graph costs; 1 by default.
    pub lm_scale: Option<f64>,
    /// The factor on a Kaldi lattice's acoustic costs; 1 by default.
    pub acoustic_scale: Option<f64>,
    /// One machine of an archive: its key, or its position from 1.
    pub entry: Option<String>,
    /// The encoding of a text without a byte-order mark, such as `latin1` or `shift_jis`.
    pub encoding: Option<String>,
    /// Keeps no copy of the text. That saves memory, and [`write()`] then lays the file out anew.
    pub discard_source: bool,
}

/// How to write a machine.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// The format. Without it the extension decides, then the origin.
    pub format: Option<Format>,
    /// The scale of the numbers, in the formats that have a choice.
    pub weights: Option<Scale>,
    /// What the file must still hold at the moment when it is replaced.
    pub(crate) guard: Option<output::Guard>,
}

/// A machine and where it came from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Document {
    /// The machine.
    pub machine: Machine,
    /// Its key in an archive; none in a file of one machine.
    pub entry: Option<String>,
    /// What [`write()`] needs to save it as it was found.
    pub origin: Origin,
}
