//! Tables that explain a language model: scores, continuations, faults, paths and differences.

mod adapt;
mod check;
mod diff;
mod paths;
mod score;
pub(crate) mod word_lists;

pub use adapt::pruning_curve;
pub use check::check;
pub use diff::{diff, kl, kl_gradient};
pub use paths::{best, sample};
pub use score::{lines, next, text_gradient, tokens, total};

pub(crate) use adapt::{Effect, mixture_gap, pruning_columns, pruning_row, shares};
pub(crate) use check::Review;
pub(crate) use score::{BY_DISAGREEMENT, Tally, line_rows, next_rows, token_rows};
