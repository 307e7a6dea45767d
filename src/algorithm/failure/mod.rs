//! Sums over acyclic machines that leave their failure arcs unexpanded.
//!
//! [`total`] gives Z in one of the built-in semirings, for any machine. [`pathsum`] gives it in a
//! semiring of your own, for an acyclic one. [`expand`] removes the failure arcs.
//!
//! The algorithms, their numbers and the sections cited are those of Svete, Dayan, Vieira,
//! Cotterell and Eisner, *Algorithms for Acyclic Weighted Finite-State Automata with Failure Arcs*
//! (2022). Each takes the states in reverse topological order and finds the backward value β(q),
//! the weight of all ways from q to the end. That is a sum over symbols of β(q, a), the ways that
//! begin with a. The algorithms differ in how they get the terms for the symbols that q inherits:
//!
//! | algorithm | inherited terms |
//! |---|---|
//! | 2, then 1 | come from copies of the fallback's arcs |
//! | 3 | are copied from the fallback's table of β(q, a) |
//! | 4 | are the fallback's whole sum, less the terms that q shadows |
//! | 6 | stay in one running sum for each failure tree, which moves from state to state |

mod aggregator;
mod backward;
mod cancellation;
mod comparison;
mod condensation;
mod expansion;
mod forest;
mod general;
mod memo;
mod options;
mod order;
mod ring;
mod schedule;
mod slots;
mod split;
mod statistics;
#[cfg(test)]
mod tests;
mod total;
mod trace;

pub use expansion::expand;
pub use options::{Algorithm, Options, Order, Split};
pub use total::{pathsum, total};

pub(crate) use comparison::{Attempt, compare};
pub(crate) use condensation::Condensation;
pub(crate) use forest::Forest;
pub(crate) use schedule::{Action, Step};
pub(crate) use statistics::Statistics;
pub(crate) use trace::{Calls, contents, trace};
