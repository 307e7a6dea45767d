//! Weighted multiset automata (DeBenedetto and Chiang, 2018).
//!
//! [`Machine::from_expression`](crate::Machine::from_expression) builds one, and
//! [`Solution`](super::Solution) sums over its multisets. Here are the [`weight`] of one multiset,
//! compact [`Inside`] weights, and [`train`].

mod inside;
mod run;
mod scorer;
mod sizes;
#[cfg(test)]
mod tests;
mod train;

pub use inside::{Inside, InsideEntry, InsideForm, InsideWeight};
pub use run::weight;
pub use train::{Epoch, TrainOptions, Trained, random_start, train};

pub(crate) use inside::PartialRuns;
pub(crate) use scorer::Scorer;
pub(crate) use sizes::totals_by_size;
pub(crate) use train::check_trainable;
