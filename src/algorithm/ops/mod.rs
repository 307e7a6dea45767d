//! Operations on machines.
//!
//! Each returns a new machine and leaves its operands alone. Symbols are matched by name. Failure
//! arcs and state names are kept wherever the operation allows.
//!
//! Only those that add weights take a semiring: the results of the others are right in any. Each of
//! those has two forms. [`push`] takes a [`Kind`](super::semiring::Kind), and [`push_in`] any type
//! with the [traits](super::semiring) that pushing needs.

mod alphabet;
pub(crate) mod arcs;
mod compose;
mod determinize;
mod draft;
mod epsilon;
mod intersect;
mod labelled;
mod language;
mod operation;
mod partial;
mod phi;
mod prefix_tree;
mod product;
mod rational;
mod reweight;
mod rounding;
mod subsets;
mod substitute;
mod trim;

#[cfg(test)]
pub(crate) mod tests;

pub use compose::compose;
pub use determinize::{determinize, determinize_in};
pub use epsilon::{rmepsilon, rmepsilon_in};
pub use intersect::intersect;
pub use language::language;
pub use partial::{partial_total, partial_total_in};
pub use phi::{epsilon_as_failure, failure_as_epsilon, rmphi};
pub use rational::{concat, reverse, union};
pub use reweight::{push, push_in, renormalize, renormalize_in};
pub use substitute::substitute;
pub use trim::trim;

pub(crate) use determinize::is_deterministic;
pub(crate) use draft::check_size;
pub(crate) use epsilon::trimmed_without_epsilon;
pub(crate) use language::Strings;
pub(crate) use operation::{Operation, RESCORE};
pub(crate) use partial::totals_by_length;
pub(crate) use subsets::Subsets;
