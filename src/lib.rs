//! Exact sums, derivatives and expectations on weighted automata with cycles and failure arcs.

pub mod algorithm;
mod bundled;
mod cli;
mod config;
mod control;
mod error;
pub mod format;
mod machine;
pub mod report;
mod text;
mod tui;

#[doc(hidden)]
pub use cli::run;
pub use control::{Control, Limits, Progress};
pub use error::{Error, ErrorKind, Result};
pub use machine::{Builder, Edit, Label, Machine, ParamId, PhiFinal, Place, Scale, StateId, Symbols, Transition, Wide};

/// The version of nalgebra whose matrices this crate takes and returns.
pub use nalgebra;
