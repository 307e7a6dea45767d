//! The tables of failure trees, of the order of states, and of the algorithms that use them.

mod algorithms;
mod structure;
#[cfg(test)]
mod tests;

pub use algorithms::{aggregator, comparison, components, order, steps};
pub use structure::{chain, symbols, trees};

pub(crate) use structure::statistics;
