//! Backoff language models, and other machines read as models of strings.

mod check;
mod diff;
mod forward;
mod kl;
mod mass;
mod next;
mod reach;
mod renormalize;
mod score;
mod shape;

#[cfg(test)]
mod tests;

pub use kl::kl;
pub use renormalize::renormalize;
pub use score::{Score, Scorer};

pub(crate) use check::{Finding, Findings, Kind, check};
pub(crate) use diff::differences;
pub(crate) use renormalize::renormalize_after;
pub(crate) use score::{Step, Token};
