//! The algorithms of Svete et al., *Algorithms for Acyclic Weighted Finite-State Automata with Failure Arcs*.
//!
//! [`total`] gives Z in one of the built-in semirings, for any machine. [`pathsum`] gives it in a semiring
//! of your own, for an acyclic one. [`expand`] removes the failure arcs.

mod aggregator;
mod backward;
mod cancellation;
mod comparison;
mod condensation;
mod expansion;
mod forest;
mod general;
mod options;
mod order;
mod ring;
mod schedule;
mod split;
mod statistics;
#[cfg(test)]
mod tests;
mod total;
mod trace;

pub use expansion::expand;
pub use options::{Algorithm, Options, Order, Split};
pub use total::{pathsum, total};

pub(crate) use comparison::compare;
pub(crate) use condensation::Condensation;
pub(crate) use forest::Forest;
pub(crate) use schedule::Action;
pub(crate) use statistics::Statistics;
pub(crate) use trace::{Calls, contents, trace};
