//! Backoff language models, and other machines read as models of strings.
//!
//! - [`Scorer`] reads text, [`check`] finds faults, and [`renormalize`] mends them.
//! - [`kl`] and [`kl_gradient`] compare two models.
//! - [`mix`], [`prune`], [`restrict`], [`boost`] and [`add_word`] adapt a backoff model. Each takes
//!   an n-gram model or a backoff automaton, and gives a model in which every history sums to one.
//!   Where an n-gram's suffix is not listed, they list it at its backed-off probability.

mod adapt;
mod check;
mod descent;
mod diff;
mod findings;
mod kl;
mod labels;
mod mass;
mod product;
mod reach;
mod renormalize;
mod score;
mod shape;
mod sum_tree;

#[cfg(test)]
mod tests;

pub use adapt::*;
pub use check::check;
pub use findings::{Finding, FindingKind, Findings};
pub use kl::{kl, kl_gradient};
pub use renormalize::renormalize;
pub use score::{Next, Observed, Score, ScoreOptions, Scorer, Step, Token};

pub(crate) use check::{Sums, check_with};
pub(crate) use diff::{Difference, differences};
pub(crate) use renormalize::edit_normalized;
pub(crate) use score::{blank_lines, note_blank_lines};
