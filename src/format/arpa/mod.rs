//! ARPA backoff language models.

mod patch;
mod read;
mod write;

pub(super) use read::read;
pub(super) use write::write;

use super::fields;
use crate::base::{Error, Result, Wide};
use crate::machine::Machine;
use std::ops::Range;

/// A logarithm at or below this stands for zero.
const LOG_ZERO: f64 = -99.0;

/// The text of a model, cut into parts, and the machine that it gave.
pub(super) struct Source {
    blocks: Vec<String>,
    parts: Vec<Part>,
    machine: Machine,
}

/// A run of whole lines in one block.
struct Part {
    block: usize,
    range: Range<usize>,
    role: Role,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// Text that holds no n-gram and no count.
    Other,
    /// The line that declares how many n-grams this order has.
    Count(usize),
    /// The line that opens the section of this order.
    Heading(usize),
    /// N-grams of this order.
    Ngrams(usize),
}

/// The plain weight that a field stands for.
#[inline]
fn weight(field: &str) -> Result<f64> {
    match fields::number(field)? {
        log if log <= LOG_ZERO => Ok(0.0),
        0.0 => Ok(1.0),
        log if log < 308.0 => Ok(Wide::from_log10(log).to_f64()),
        _ => Err(Error::input(format!(
            "{} is not the logarithm of a finite weight",
            fields::quoted(field)
        ))),
    }
}
