//! The mathematics. Nothing here knows a file or a terminal.
//!
//! [`total`] gives Z. A [`Solution`] gives its derivatives and the expectations over paths.

mod change;
pub(crate) mod components;
mod dense;
mod derivative;
mod expectation;
mod headroom;
mod hessian;
pub(crate) mod linear;
pub(crate) mod network;
mod rank_one;
mod solution;
pub(crate) mod system;
mod total;

pub mod failure;
pub mod lm;
pub mod multiset;
pub mod ops;
pub mod semiring;

#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

pub(crate) use change::Change;
pub use dense::Dense;
pub use derivative::Tensor;
pub use expectation::{Feature, SecondOrder};
pub use hessian::{Hessian, PerParam};
pub use solution::Solution;
pub(crate) use total::why_zero;
pub use total::{Divergence, Status, Total, total};
