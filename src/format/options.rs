//! The choices that a caller makes for reading and for writing.

use super::dialect::Dialect;
use super::kind::{Format, by_name};
use super::output::Guard;
use crate::base::{Error, Result};
use crate::machine::{PhiFinal, Scale};
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

/// What a file does not say about itself. The default reads most files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format, in place of the one recognised.
    pub format: Option<Format>,
    /// The dialect, in place of the one inferred.
    pub dialect: Option<Dialect>,
    /// The scale of the numbers, in place of the format's own.
    pub weights: Option<Scale>,
    /// The label of failure arcs, or `none`. Without it the dialect decides.
    pub phi: Option<String>,
    /// Whether final weights pass through failure arcs.
    pub phi_final: Option<PhiFinal>,
    /// What flag diacritics do. Without it they are symbols, and a note says so.
    pub flags: Option<Flags>,
    /// Whether lines of four columns are weighted acceptor arcs, where no other line settles it.
    pub acceptor: Option<bool>,
    /// The symbol table of input labels.
    pub isymbols: Option<PathBuf>,
    /// The symbol table of output labels.
    pub osymbols: Option<PathBuf>,
    /// The factor on a lattice's graph costs; 1 by default.
    pub lm_scale: Option<f64>,
    /// The factor on a lattice's acoustic costs; 1 by default.
    pub acoustic_scale: Option<f64>,
    /// One machine of an archive: its key, or its position from 1.
    pub entry: Option<String>,
    /// The encoding of a text without a byte-order mark, such as `latin1` or `shift_jis`.
    pub encoding: Option<String>,
    /// Keeps no copy of the text. That saves memory, and [`write()`](super::write()) then lays the
    /// file out anew.
    pub discard_source: bool,
}

/// How to write a machine.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// The format. Without it the extension decides, then the origin.
    pub format: Option<Format>,
    /// The toolkit that is to read the file. Without it the origin's is kept, where the format
    /// allows that.
    pub dialect: Option<Dialect>,
    /// The scale of the numbers, in the formats that have a choice.
    pub weights: Option<Scale>,
    /// A symbol table by which to number the labels. A label that it lacks is an error.
    pub symbols: Option<PathBuf>,
    /// What the file must still hold at the moment when it is replaced.
    pub(crate) guard: Option<Guard>,
}

/// What flag diacritics, such as `@P.CASE.GEN@`, do in a machine that is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flags {
    /// Nothing: they are ordinary symbols.
    #[default]
    Symbols,
    /// Only the paths whose flags agree are kept, and the flags are dropped from their strings.
    Obey,
}

impl Flags {
    pub(crate) const ALL: &[Self] = &[Self::Symbols, Self::Obey];

    /// The choice's name in options.
    pub fn name(self) -> &'static str {
        match self {
            Self::Symbols => "symbols",
            Self::Obey => "obey",
        }
    }
}

impl fmt::Display for Flags {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Flags {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        by_name(name, "a way to read flag diacritics", Self::ALL, Self::name)
    }
}
