//! Changing a backoff model to suit a task: mixing, pruning, and adding or weighing words.

mod adaptation;
mod listing;
mod mix;
mod model;
mod prune;
mod words;

pub use mix::{Mixture, Perplexities, mix};
pub use prune::{PruneOptions, PruneTarget, Pruned, prune, prune_in_steps};
pub use words::{add_word, boost, restrict};

pub(crate) use adaptation::{Adaptation, NewWord};
pub(crate) use model::{ngram_count, with_file_precision};
