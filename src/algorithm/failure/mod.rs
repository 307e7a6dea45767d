//! The algorithms of Svete et al. for machines with failure arcs, in any semiring.

mod best;
mod expansion;
mod forest;
mod statistics;

pub use expansion::expand;

pub(crate) use best::best_backward;
pub(crate) use forest::Forest;
pub(crate) use statistics::Statistics;
