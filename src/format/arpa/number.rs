//! The numbers of an ARPA file: logarithms to base 10, with -99 for zero.

use crate::base::{Error, Result, Wide};
use crate::format::fields::{self, quoted};
use crate::machine::Scale;
use std::fmt::Write;

/// A logarithm at or below this stands for zero.
pub(in crate::format) const LOG_ZERO: f64 = -99.0;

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

/// Toolkits print logarithms to at most seven places, so most weights are such a number exactly.
const USUAL_PRECISION: f64 = 1e7;

/// Adds to `out` the field that stands for a weight, with no more digits than it needs.
pub(super) fn push_field(weight: f64, out: &mut String) {
    let short = (weight.log10() * USUAL_PRECISION).round() / USUAL_PRECISION;
    // Writing to a string cannot fail.
    _ = match weight {
        0.0 => write!(out, "{LOG_ZERO}"),
        _ if Wide::from_log10(short).to_f64() == weight => write!(out, "{}", short + 0.0),
        _ => write!(out, "{}", Scale::Log10.number(weight.into())),
    };
}
