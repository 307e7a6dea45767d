//! Tables that explain a language model: scores, continuations, faults, paths and differences.

mod check;
mod diff;
mod paths;
mod score;

pub use check::check;
pub use diff::{diff, kl};
pub use paths::{best, sample};
pub use score::{lines, next, tokens, total};

pub(crate) use score::{Tally, line_rows, token_rows};
