//! Solvers for x = b + M·x and its transpose. They know no automata.
//!
//! | matrix | type |
//! |---|---|
//! | one strongly connected block, M ≥ 0, numbers of any range | [`Block`] |
//! | dense, M ≥ 0, doubles | [`Full`] |
//! | sparse, entries of either sign, doubles | [`Reordered`] |
//!
//! [`strategy`] alone decides which method is tried on which matrix, and for how long.

mod bicgstab;
mod block;
mod dissection;
mod elimination;
mod frontal;
mod full;
mod iterate;
mod lu;
mod matrix;
mod radius;
mod relax;
mod reordered;
mod scaled;
mod separator;
mod sparse;
mod strategy;

pub(crate) use block::Block;
pub(crate) use full::Full;
pub(crate) use iterate::{Certificate, Converged, Doubt, Goal, Problem};
pub(crate) use matrix::Matrix;
pub(crate) use radius::{PowerIteration, Radius, radius};
pub(crate) use relax::Watch;
pub(crate) use reordered::{Order, Reordered, UnitProblem};
pub(crate) use sparse::Rows;
pub(crate) use strategy::SHORT_ITERATION;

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
        match self {
            Self::Backward => (row, column),
            Self::Forward => (column, row),
        }
    }

    pub fn opposite(self) -> Self {
        match self {
            Self::Backward => Self::Forward,
            Self::Forward => Self::Backward,
        }
    }
}

/// One value for each [`Side`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sides<T> {
    pub backward: T,
    pub forward: T,
}

impl<T> Sides<T> {
    pub fn from_fn(mut make: impl FnMut(Side) -> T) -> Self {
        Self { backward: make(Side::Backward), forward: make(Side::Forward) }
    }

    /// Works on the two sides at once.
    pub fn in_parallel(work: impl Fn(Side) -> crate::Result<T> + Sync) -> crate::Result<Self>
    where
        T: Send,
    {
        let (backward, forward) = rayon::join(|| work(Side::Backward), || work(Side::Forward));
        Ok(Self { backward: backward?, forward: forward? })
    }

    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> Sides<U> {
        Sides { backward: change(self.backward), forward: change(self.forward) }
    }
}

impl<T> std::ops::Index<Side> for Sides<T> {
    type Output = T;

    #[inline]
    fn index(&self, side: Side) -> &T {
        match side {
            Side::Backward => &self.backward,
            Side::Forward => &self.forward,
        }
    }
}

/// What an attempt on a matrix showed.
pub(crate) enum Verdict<T> {
    /// Its sums converge, and this is the proof.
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

    pub fn ready(self) -> Option<T> {
        match self {
            Self::Ready(ready) => Some(ready),
            Self::Diverges | Self::Unknown => None,
        }
    }
}

/// The smallest pivot that rounding cannot have made out of zero, in a block of `len` nodes.
pub(crate) fn least_pivot(len: usize) -> f64 {
    4.0 * f64::EPSILON * (len as f64).sqrt()
}
