//! The list of formats: their names, their extensions and what they hold.

use super::compression::Compression;
use crate::base::{Error, Result};
use std::fmt;
use std::path::Path;
use std::str::FromStr;

/// What the files of a format hold, which says what options apply to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    /// Lists of n-grams with their backoff weights.
    Ngrams,
    /// Any machine, with nothing left to convention.
    Native,
    /// Labelled arcs, which take a dialect and symbol tables to understand.
    Arcs,
    /// Labelled arcs with a language cost and an acoustic cost.
    Lattice,
    /// Arcs with words and probabilities, which need nothing more.
    Grammar,
    /// A picture.
    Drawing,
}

/// Declares [`Format`] from one list of variants, names, families and extensions.
macro_rules! formats {
    ($($(#[$doc:meta])* $variant:ident $name:literal $family:ident $extensions:expr,)*) => {
        /// A file format for machines.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Format {
            $($(#[$doc])* $variant,)*
        }

        impl Format {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The format's name in options.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub(crate) fn family(self) -> Family {
                match self {
                    $(Self::$variant => Family::$family,)*
                }
            }

            fn extensions(self) -> &'static [&'static str] {
                match self {
                    $(Self::$variant => &$extensions,)*
                }
            }
        }
    };
}

// A new format goes at the end: callers may rely on the discriminants.
formats! {
    /// A backoff language model.
    Arpa "arpa" Ngrams ["arpa", "lm", "arpabo"],
    /// The native format.
    Toml "toml" Native ["toml"],
    /// OpenFst text.
    Text "text" Arcs ["txt", "text"],
    /// OpenFst binary.
    Fst "fst" Arcs ["fst"],
    /// AT&T text as HFST, foma and lttoolbox write it.
    Att "att" Arcs ["att"],
    /// Kaldi lattices in text.
    Kaldi "kaldi" Lattice ["lat", "ark", "kaldi"],
    /// k2 text.
    K2 "k2" Arcs ["k2"],
    /// Graphviz, for writing only.
    Dot "dot" Drawing ["dot", "gv"],
    /// Kaldi lattices in binary.
    KaldiBinary "kaldi-binary" Lattice [],
    /// HTK's Standard Lattice Format.
    Slf "slf" Lattice ["slf", "htk"],
    /// A KenLM trie or a DeepSpeech scorer, for reading only.
    Kenlm "kenlm" Ngrams ["klm", "scorer"],
    /// A binary Sphinx language model, for reading only.
    Sphinx "sphinx" Ngrams ["dmp"],
    /// A Sphinx finite-state grammar, for reading only.
    Fsg "fsg" Grammar ["fsg"],
    /// An archive of OpenFst binaries, for reading only.
    Far "far" Arcs ["far"],
}

impl Format {
    /// The format that a file's name suggests.
    pub(super) fn of_path(path: &Path) -> Option<Self> {
        let extension = Compression::strip(path).extension()?.to_str()?.to_ascii_lowercase();
        Self::ALL.iter().copied().find(|format| format.extensions().contains(&extension.as_str()))
    }

    /// What an extension for this format means to a machine that came in `origin`. Kaldi names
    /// text and binary archives alike.
    pub(super) fn as_kept_by(self, origin: Option<Self>) -> Self {
        origin.filter(|&origin| self == Self::Kaldi && origin == Self::KaldiBinary).unwrap_or(self)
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
        by_name(name, "a format", Self::ALL, Self::name)
    }
}

/// The one of `choices` that is called `name`, or an error that lists them.
pub(super) fn by_name<T: Copy>(
    name: &str,
    what: &str,
    choices: &[T],
    name_of: fn(T) -> &'static str,
) -> Result<T> {
    let found = choices.iter().copied().find(|&choice| name_of(choice).eq_ignore_ascii_case(name));
    found.ok_or_else(|| {
        let names: Vec<&str> = choices.iter().copied().map(name_of).collect();
        Error::input(format!("`{name}` is not {what}: use one of {}", names.join(", ")))
    })
}
