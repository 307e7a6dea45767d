//! The numbers of an ARPA file: logarithms to base 10, with -99 for zero.

use crate::base::{Error, Result, Wide};
use crate::format::fields::{self, quoted};
use crate::machine::Scale;

/// A logarithm at or below this stands for zero.
pub(super) const LOG_ZERO: f64 = -99.0;

/// A logarithm from here up is beyond a double.
pub(super) const LOG_TOO_LARGE: f64 = 308.0;

/// The plain weight that a field stands for.
#[inline]
pub(super) fn weight(field: &str) -> Result<f64> {
    match fields::number(field)? {
        log if log <= LOG_ZERO => Ok(0.0),
        0.0 => Ok(1.0),
        log if log < LOG_TOO_LARGE => Ok(Wide::from_log10(log).to_f64()),
        _ => {
            Err(Error::input(format!("{} is not the logarithm of a finite weight", quoted(field))))
        }
    }
}

/// The field that stands for a weight.
pub(super) fn field(weight: f64) -> String {
    if weight == 0.0 {
        LOG_ZERO.to_string()
    } else {
        Scale::Log10.number(weight.into()).to_string()
    }
}
