//! The one place that picks a semiring by name.

use crate::base::{Error, Result};
use std::fmt;
use std::str::FromStr;

/// Declares a choice among names: an enum that parses and displays as them.
macro_rules! choice {
    (
        $(#[$doc:meta])* $name:ident, $what:literal:
        $($(#[$about:meta])* $variant:ident = $text:literal,)+
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$about])* $variant,)+
        }

        impl $name {
            /// Every choice, the default first.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The name that it parses from and displays as.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $name {
            type Err = crate::Error;

            fn from_str(text: &str) -> crate::Result<Self> {
                let is_named = |choice: &Self| choice.name().eq_ignore_ascii_case(text);
                Self::ALL.iter().copied().find(is_named).ok_or_else(|| {
                    let names = [$($text),+].join(", ");
                    let cause = format!("there is no {} `{text}`: choose one of {names}", $what);
                    crate::Error::input(cause)
                })
            }
        }
    };
}
pub(crate) use choice;

choice! {
    /// The semirings that a machine's own weights can be read in.
    Kind, "semiring":
    /// Z is the sum over all paths.
    #[default]
    Real = "real",
    /// The same sum, taken over logarithms.
    Log = "log",
    /// Z is the weight of the best path.
    Tropical = "tropical",
    /// Z is 1 where some path has weight, and otherwise 0.
    Boolean = "boolean",
}

/// Evaluates `$body` with `$S` as the semiring that a [`Kind`] names.
///
/// With `Log as Real` the log semiring is computed in real numbers. The sums are the same, and a
/// [`Wide`](crate::Wide) has the range of a logarithm with more digits.
macro_rules! in_semiring {
    ($kind:expr, $S:ident => $body:expr) => {
        $crate::algorithm::semiring::in_semiring!(
            @arms $kind, $S => $body, Real = Real, Log = Log, Tropical = Tropical, Boolean = Boolean
        )
    };
    ($kind:expr, Log as Real, $S:ident => $body:expr) => {
        $crate::algorithm::semiring::in_semiring!(
            @arms $kind, $S => $body, Real | Log = Real, Tropical = Tropical, Boolean = Boolean
        )
    };
    (@arms $kind:expr, $S:ident => $body:expr, $($($name:ident)|+ = $type:ident),+) => {
        match $kind {
            $($($crate::algorithm::semiring::Kind::$name)|+ => {
                type $S = $crate::algorithm::semiring::$type;
                $body
            })+
        }
    };
}
pub(crate) use in_semiring;

/// Any semiring that a user can name: one of numbers, or union and concatenation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Named {
    Numeric(Kind),
    Language,
}

impl Named {
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        Kind::ALL.iter().copied().map(Self::Numeric).chain([Self::Language])
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Numeric(kind) => kind.name(),
            Self::Language => "language",
        }
    }

    /// How it reads a machine's weights. A language asks only whether a weight is zero.
    pub fn kind(self) -> Kind {
        match self {
            Self::Numeric(kind) => kind,
            Self::Language => Kind::Boolean,
        }
    }
}

impl Default for Named {
    fn default() -> Self {
        Self::Numeric(Kind::default())
    }
}

impl fmt::Display for Named {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Named {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::all().find(|named| named.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            let names = Self::all().map(Self::name).collect::<Vec<_>>().join(", ");
            Error::input(format!("there is no semiring `{text}`: choose one of {names}"))
        })
    }
}
