//! Solvers for x = b + M·x and its transpose, on one strongly connected block. They know no automata.

mod block;
mod dissection;
mod elimination;
mod frontal;
mod full;
mod iterate;
mod lu;
mod matrix;
mod radius;
mod remainder;
mod sparse;
mod tiered;

pub(crate) use block::Block;
pub(crate) use full::Full;
pub(crate) use iterate::{Converged, Goal};
use lu::Lu;
pub(crate) use matrix::Matrix;
pub(crate) use radius::{Radius, radius};
pub(crate) use sparse::{Rows, Sparse};
pub(crate) use tiered::Tiered;

/// Which of the two systems to solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    /// x = b + M·x: weight flows from the ends of paths towards their starts.
    Backward,
    /// x = b + Mᵀ·x.
    Forward,
}

impl Side {
    /// An entry's row and column as this side sees them.
    #[inline]
    pub fn orient<T>(self, row: T, column: T) -> (T, T) {
        if self == Self::Backward { (row, column) } else { (column, row) }
    }
}

/// What an attempt to factor a block showed. `Ready` is a proof that its sums converge.
pub(crate) enum Verdict<T> {
    Ready(T),
    Diverges,
    Unknown,
}

impl<T> Verdict<T> {
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Verdict<U> {
        match self {
            Self::Ready(ready) => Verdict::Ready(change(ready)),
            Self::Diverges => Verdict::Diverges,
            Self::Unknown => Verdict::Unknown,
        }
    }
}

/// The smallest pivot that rounding cannot have made out of zero, in a block of `len` nodes.
pub(crate) fn least_pivot(len: usize) -> f64 {
    4.0 * f64::EPSILON * (len as f64).sqrt()
}
