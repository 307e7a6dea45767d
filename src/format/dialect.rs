//! The table of dialects: what each toolkit means by the labels of a file.

use super::kind::by_name;
use crate::base::{Error, Result};
use std::fmt;
use std::str::FromStr;

/// A toolkit's conventions: which labels are ε, how backoff is marked, and what its tools expect.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Id 0 and `<eps>` are ε, and `<phi>` marks failure arcs.
    #[default]
    OpenFst,
    /// A grammar backs off on `#0:<eps>`. Arcs are standard arcs, sorted by input.
    Kaldi,
    /// A model backs off on ε:ε, and a pair of labels is one symbol.
    OpenGrm,
    /// As Kaldi, with -1 into the one final state, and tokens numbered by `tokens.txt`.
    K2,
    /// `@0@` is ε, while `0`, `ε` and `φ` are letters. A space is `@_SPACE_@`.
    Hfst,
    /// As HFST, but a space is itself.
    Foma,
    /// `ε` and `@0@` are ε.
    Lttoolbox,
}

impl Dialect {
    pub(crate) const ALL: &[Self] = &[
        Self::OpenFst,
        Self::Kaldi,
        Self::OpenGrm,
        Self::K2,
        Self::Hfst,
        Self::Foma,
        Self::Lttoolbox,
    ];

    /// The dialect's name in options.
    pub fn name(self) -> &'static str {
        match self {
            Self::OpenFst => "openfst",
            Self::Kaldi => "kaldi",
            Self::OpenGrm => "opengrm",
            Self::K2 => "k2",
            Self::Hfst => "hfst",
            Self::Foma => "foma",
            Self::Lttoolbox => "lttoolbox",
        }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Dialect {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        by_name(name, "a dialect", Self::ALL, Self::name)
    }
}
