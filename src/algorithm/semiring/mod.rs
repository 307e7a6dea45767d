//! Semirings: what it means to add the weights of two paths, and to multiply those along one.
//!
//! ```
//! use pathsum::Wide;
//! use pathsum::algorithm::semiring::{Numeric, Semiring, Tropical};
//! let [a, b] = [0.25, 0.5].map(|weight| Tropical::from_weight(Wide::from(weight)));
//! assert_eq!(a.plus(&b).times(&b).to_weight().to_f64(), 0.25);
//! ```

mod kind;
mod language;
mod numeric;
#[cfg(test)]
mod tests;

pub use kind::Kind;
pub use language::Language;
pub use numeric::{Boolean, Log, Real, Tropical};

pub(crate) use kind::{Named, choice, in_semiring};

use crate::base::Wide;

/// Values with a commutative sum and a product that distributes over it. The product need not
/// commute.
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

/// A semiring in which a sum can be taken out of each of its terms, as determinization needs.
pub trait WeaklyDivisible: Semiring {
    /// The x for which `sum` ⊗ x is `self`, where `self` is a term of `sum` and is not zero.
    fn share_of(&self, sum: &Self) -> Self;
}

impl<S: Divisible> WeaklyDivisible for S {
    #[inline]
    fn share_of(&self, sum: &Self) -> Self {
        self.divided_by(sum)
    }
}

/// A semiring whose values stand for the weights of a machine.
pub trait Numeric: Semiring {
    /// The value that stands for a weight.
    fn from_weight(weight: Wide) -> Self;
    /// The weight that this value stands for.
    fn to_weight(&self) -> Wide;
}

/// A semiring in which the paths round a cycle have a sum. The operations that add weights, such
/// as [`rmepsilon_in`](super::ops::rmepsilon_in), take any of these.
///
/// A machine multiplies its own weights, so the product must agree with theirs:
/// `from_weight(a * b)` is `from_weight(a).times(&from_weight(b))`. The sum is free.
pub trait Closed: Numeric {
    /// What the sum does to weights. The default is right for any semiring.
    const SUM: Sum = Sum::Other;

    /// 1 ⊕ x ⊕ x² ⊕ …, or none where that diverges.
    fn star(&self) -> Option<Self>;
}

/// What a semiring's sum does to the weights that its values stand for. It picks the method for
/// the cycles of a strongly connected component.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sum {
    /// It adds them, so cycles are a linear system.
    Arithmetic,
    /// It keeps the largest, so cycles are a search for best paths.
    Maximum,
    /// Anything else. Cycles are eliminated with [`Closed::star`], in cubic time.
    Other,
}

/// The sum in `S` of two of a machine's weights.
#[inline]
pub(crate) fn plus<S: Numeric>(a: Wide, b: Wide) -> Wide {
    S::from_weight(a).plus(&S::from_weight(b)).to_weight()
}

/// The sum in `S` of any number of them.
#[inline]
pub(crate) fn sum<S: Numeric>(terms: impl IntoIterator<Item = Wide>) -> Wide {
    terms.into_iter().fold(S::zero(), |sum, term| sum.plus(&S::from_weight(term))).to_weight()
}

/// A machine's weight with only what `S` keeps of it: under [`Boolean`], 0 or 1.
#[inline]
pub(crate) fn lift<S: Numeric>(weight: Wide) -> Wide {
    S::from_weight(weight).to_weight()
}
