//! Reading text with a machine: the weights of lines and tokens, what can come next, and how often
//! a text uses each weight.

mod forward;
mod next;
mod observed;
mod scorer;
mod trellis;
mod words;

pub use next::Next;
pub use observed::Observed;
pub use scorer::{Score, Scorer, Token};
pub use trellis::Step;
pub use words::ScoreOptions;

pub(crate) use words::{blank_lines, note_blank_lines};
