//! The mathematics. Nothing here knows a file or a terminal.
//!
//! [`total`] gives Z. A [`Solution`] gives its derivatives and the expectations over paths.

pub(crate) mod calculus;
mod change;
pub(crate) mod graph;
pub(crate) mod linear;
pub(crate) mod paths;
pub(crate) mod system;

pub mod decode;
pub mod failure;
pub mod lm;
pub mod multiset;
pub mod ops;
pub mod semiring;

#[cfg(test)]
pub(crate) mod testing;

pub use calculus::{
    Dense, Divergence, Feature, Hessian, PerParam, SecondOrder, Solution, Status, Tensor, Total,
    total,
};
pub(crate) use calculus::{Target, why_zero};
pub(crate) use change::Change;
