//! Z, its derivatives and the expectations over paths (Zmigrod et al., 2021).
//!
//! With e and s the backward and forward solutions of a machine's
//! [`System`](super::system::System), ∂Z/∂θ_p = sᵀM_p·e. All else differentiates that again.

mod covariance;
mod dense;
mod derivative;
mod entropy;
mod feature;
mod headroom;
mod hessian;
mod limits;
mod per_param;
mod rank_one;
mod revision;
mod shelved;
mod solution;
mod subsets;
mod target;
mod total;

#[cfg(test)]
mod tests;

pub use covariance::SecondOrder;
pub use dense::Dense;
pub use derivative::Tensor;
pub use feature::Feature;
pub use hessian::Hessian;
pub use per_param::PerParam;
pub use solution::{Solution, total};
pub(crate) use target::Target;
pub(crate) use total::why_zero;
pub use total::{Divergence, Status, Total};
