//! Operations on machines.
//!
//! Each returns a new machine and leaves its operands alone. Symbols are matched by name. Failure arcs and
//! state names are kept wherever the operation allows. Only those that add weights take a semiring: the
//! results of the others are right in all four.

mod alphabet;
mod chain;
mod closure;
mod contracted;
mod determinize;
mod draft;
mod epsilon;
mod intersect;
mod language;
mod live;
mod operation;
mod partial;
mod phi;
mod rational;
mod reweight;
mod subsets;
mod substitute;
mod trim;
mod weights;

#[cfg(test)]
mod tests;

pub use determinize::determinize;
pub use epsilon::rmepsilon;
pub use intersect::intersect;
pub use partial::partial_total;
pub use phi::{epsilon_as_failure, failure_as_epsilon, rmphi};
pub use rational::{concat, reverse, union};
pub use reweight::{push, renormalize};
pub use substitute::substitute;
pub use trim::trim;

pub(crate) use language::Language;
pub(crate) use operation::Operation;
pub(crate) use partial::totals_by_length;
pub(crate) use weights::plus;
