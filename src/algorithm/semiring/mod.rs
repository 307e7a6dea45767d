//! Semirings: what it means to add the weights of two paths, and to multiply those along one.
//!
//! ```
//! use pathsum::Wide;
//! use pathsum::algorithm::semiring::{Numeric, Semiring, Tropical};
//! let [a, b] = [0.25, 0.5].map(|weight| Tropical::from_weight(Wide::from(weight)));
//! assert_eq!(a.plus(&b).times(&b).to_weight().to_f64(), 0.25);
//! ```

mod language;
mod numeric;
#[cfg(test)]
mod tests;

pub use language::Language;
pub use numeric::{Boolean, Log, Real, Tropical};

use crate::base::Wide;

/// Values with a commutative sum and a product that distributes over it. The product need not commute.
pub trait Semiring: Clone {
    /// The sum of no paths. Any product with it is zero.
    fn zero() -> Self;
    /// The weight of the empty path.
    fn one() -> Self;
    /// `self` ⊕ `other`.
    fn plus(&self, other: &Self) -> Self;
    /// `self` ⊗ `other`, where `self` comes first on the path.
    fn times(&self, other: &Self) -> Self;
    /// Whether this is [`Semiring::zero`].
    fn is_zero(&self) -> bool;
}

/// A semiring in which a term can be taken back out of a sum.
pub trait Ring: Semiring {
    /// `self` ⊖ `other`.
    fn minus(&self, other: &Self) -> Self;
}

/// A semiring in which a factor other than zero can be taken back out of a product.
pub trait Divisible: Semiring {
    /// The x for which `divisor` ⊗ x is `self`. It means nothing where `divisor` is zero.
    fn divided_by(&self, divisor: &Self) -> Self;
}

/// A semiring whose values stand for the plain weights of a machine.
pub trait Numeric: Semiring {
    /// The value that stands for a weight.
    fn from_weight(weight: Wide) -> Self;
    /// The weight that this value stands for.
    fn to_weight(&self) -> Wide;
}

/// Declares a choice among names: an enum that parses and displays as them.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident, $what:literal: $($(#[$about:meta])* $variant:ident = $text:literal,)+) => {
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
                Self::ALL.iter().copied().find(|choice| choice.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
                    let names = [$($text),+].join(", ");
                    crate::Error::input(format!("there is no {} `{text}`: choose one of {names}", $what))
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
