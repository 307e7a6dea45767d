//! Compact inside weights: the matrix μ(w) as a short vector of coefficients (§5).
//!
//! `unary` and `cycles` serve one symbol (§5.1), `basis` and `echelon` any commuting matrices
//! (§5.2), and `plan` and `generators` expressions (§5.3). `compact` chooses among them, and `runs`
//! works out a sum of products that a user has written.

mod basis;
mod compact;
mod cycles;
mod echelon;
mod generators;
mod matrix;
mod monomial;
mod plan;
mod runs;
mod unary;

pub use compact::{Inside, InsideForm, InsideWeight};
pub use matrix::InsideEntry;

pub(super) use monomial::Monomial;
pub(crate) use runs::PartialRuns;
