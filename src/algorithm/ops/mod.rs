//! Operations on machines.
//!
//! Each returns a new machine and leaves its operands alone. Symbols are matched by name. Failure arcs and
//! state names are kept wherever the operation allows. Only those that add weights take a semiring: the
//! results of the others are right in all four.

mod alphabet;
mod chain;
mod determinize;
mod draft;
mod epsilon;
mod intersect;
mod language;
mod operation;
mod phi;
mod rational;
mod reweight;
mod subsets;
mod substitute;
mod trim;

#[cfg(test)]
mod tests;

pub use super::paths::partial::partial_total;
pub use determinize::determinize;
pub use epsilon::rmepsilon;
pub use intersect::intersect;
pub use phi::{epsilon_as_failure, failure_as_epsilon, rmphi};
pub use rational::{concat, reverse, union};
pub use reweight::{push, renormalize};
pub use substitute::substitute;
pub use trim::trim;

pub(crate) use language::Language;
pub(crate) use operation::Operation;
