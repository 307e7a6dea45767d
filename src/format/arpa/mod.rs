//! ARPA backoff language models.

mod insert;
mod model;
mod number;
mod outline;
mod patch;
mod read;
mod source;
mod write;

pub(super) use number::LOG_ZERO;
pub(super) use outline::recognises;
pub(super) use read::read;
pub(super) use source::layout;
pub(super) use write::write;
