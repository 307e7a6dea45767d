//! Z, its derivatives and the expectations over paths (Zmigrod et al., 2021).

mod dense;
mod derivative;
mod expectation;
mod headroom;
mod hessian;
mod rank_one;
mod solution;
mod total;

#[cfg(test)]
mod tests;

pub use dense::Dense;
pub use derivative::Tensor;
pub use expectation::{Feature, SecondOrder};
pub use hessian::{Hessian, PerParam};
pub use solution::Solution;
pub(crate) use total::why_zero;
pub use total::{Divergence, Status, Total, total};
