//! What every other module stands on: wide numbers, vectors, text, errors and the control of long
//! work. Nothing here knows a machine.

mod advice;
mod control;
mod error;
mod grouping;
mod inexact;
pub(crate) mod snapshot;
pub(crate) mod text;
mod vector;
mod wide;

pub use control::{Control, Limits, Progress};
pub use error::{Error, ErrorKind, Result};
pub use wide::Wide;

pub(crate) use advice::{Advice, Note, Setting};
pub(crate) use control::lock;
pub(crate) use grouping::{group_by_key, group_items};
pub(crate) use inexact::Inexact;
pub(crate) use vector::{Weights, WideVec, accumulators};
