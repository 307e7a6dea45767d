//! What the two ways of summing by length have in common.

use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};

/// The relative error of one pass: a few products and the sums that they enter.
pub(crate) const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// How far to go.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Until {
    /// To the last length.
    End,
    /// Or only until longer strings can add nothing to the sum that a double would hold.
    Settled,
}

pub(crate) struct ByLength {
    /// Entry n is the weight of the strings of n symbols. It ends early where the rest are zero.
    pub weights: Vec<Wide>,
    /// An estimate from above of the relative error of their sum.
    pub error: f64,
}

/// Fails once this many arcs, visited up to `length`, pass the limit.
pub(super) fn check_work(work: u64, length: usize, control: &Control) -> Result<()> {
    if work > control.limits().work {
        return Err(Error::limit(format!(
            "summing by length passes limits.work ({} arcs) at length {}: ask for less, or raise \
             the limit",
            grouped(control.limits().work),
            grouped(length),
        )));
    }
    Ok(())
}
