//! Backoff language models, and other machines read as models of strings.

mod mass;
mod renormalize;

pub use renormalize::renormalize;

pub(crate) use renormalize::renormalize_after;
