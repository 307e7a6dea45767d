//! The table of dialects: what each toolkit means by the labels of a file.

use super::kind::{Format, by_name};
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
    /// As HFST, but a space is itself, and there are no weights.
    Foma,
    /// `ε` and `@0@` are ε.
    Lttoolbox,
}

/// One row of the table.
pub(super) struct Rules {
    pub name: &'static str,
    /// The format of a file whose name does not tell.
    pub format: Format,
    /// Whether labels that are all numbers are ids, of which 0 is ε.
    pub has_ids: bool,
    /// The spellings of ε. The first is the one written.
    pub epsilons: &'static [&'static str],
    pub backoff: Backoff,
    /// Whether a space is spelled `@_SPACE_@`, and a tab `@_TAB_@`.
    pub escapes_spaces: bool,
    /// Whether its tools take only standard arcs, sorted by input.
    pub wants_standard_arcs: bool,
    /// Whether its tools read weights.
    pub is_weighted: bool,
}

/// How a dialect marks failure arcs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Backoff {
    /// It has none.
    Absent,
    /// By this label on both sides.
    Label(&'static str),
    /// By this input label, with ε for output.
    Silent(&'static str),
    /// By ε on both sides. Any other pair of labels is then one symbol.
    Epsilon,
}

pub(super) const PHI: &str = "<phi>";
pub(super) const DISAMBIGUATOR: &str = "#0";

/// What OpenGrm calls id 0, unlike the other toolkits.
pub(super) const OPENGRM_EPSILON: &str = "<epsilon>";

/// What is taken for ε until some evidence narrows it.
pub(super) const ANY_EPSILON: &[&str] =
    &["<eps>", OPENGRM_EPSILON, "@0@", "@_EPSILON_SYMBOL_@", "ε"];

/// What may mark failure arcs until some evidence narrows it, the first taking precedence.
pub(super) const ANY_FAILURE: &[&str] = &[PHI, "φ", DISAMBIGUATOR];

const OPENFST: Rules = Rules {
    name: "openfst",
    format: Format::Fst,
    has_ids: true,
    epsilons: &["<eps>", OPENGRM_EPSILON],
    backoff: Backoff::Label(PHI),
    escapes_spaces: true,
    wants_standard_arcs: false,
    is_weighted: true,
};

const KALDI: Rules = Rules {
    name: "kaldi",
    backoff: Backoff::Silent(DISAMBIGUATOR),
    wants_standard_arcs: true,
    ..OPENFST
};

const OPENGRM: Rules = Rules {
    name: "opengrm",
    epsilons: &[OPENGRM_EPSILON, "<eps>"],
    backoff: Backoff::Epsilon,
    wants_standard_arcs: true,
    ..OPENFST
};

const K2: Rules = Rules { name: "k2", format: Format::K2, ..KALDI };

const HFST: Rules = Rules {
    name: "hfst",
    format: Format::Att,
    has_ids: false,
    epsilons: &["@0@", "@_EPSILON_SYMBOL_@"],
    backoff: Backoff::Absent,
    escapes_spaces: true,
    wants_standard_arcs: false,
    is_weighted: true,
};

const FOMA: Rules = Rules { name: "foma", escapes_spaces: false, is_weighted: false, ..HFST };

const LTTOOLBOX: Rules =
    Rules { name: "lttoolbox", epsilons: &["@0@", "@_EPSILON_SYMBOL_@", "ε"], ..HFST };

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

    pub(super) fn rules(self) -> &'static Rules {
        match self {
            Self::OpenFst => &OPENFST,
            Self::Kaldi => &KALDI,
            Self::OpenGrm => &OPENGRM,
            Self::K2 => &K2,
            Self::Hfst => &HFST,
            Self::Foma => &FOMA,
            Self::Lttoolbox => &LTTOOLBOX,
        }
    }

    /// The dialect's name in options.
    pub fn name(self) -> &'static str {
        self.rules().name
    }

    /// Whether it is one of the toolkits of morphology, whose text is AT&T's.
    pub(super) fn is_att(self) -> bool {
        self.rules().format == Format::Att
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

/// Whether an alphabet spells Greek, so that `ε` and `φ` are letters in it. Textbooks use α to δ
/// as symbols beside ε, so those prove nothing.
pub(super) fn spells_greek<'a>(mut names: impl Iterator<Item = &'a str>) -> bool {
    let is_telling = |letter: char| matches!(letter, 'ά'..='ΰ' | 'ζ'..='υ' | 'χ'..='ώ');
    names.any(|name| name.parse().is_ok_and(is_telling))
}
