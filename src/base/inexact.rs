//! A number that a subtraction may have left with few digits.

use super::Wide;
use std::ops::{Add, Mul, Sub};

/// The digits that a table prints. A number with that many good ones is left alone.
const PRINTED_DIGITS: i32 = 10;

/// A value, and an estimate from above of its absolute error.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Inexact {
    pub value: Wide,
    pub error: Wide,
}

impl Inexact {
    /// A value that is off by at most this share of itself.
    #[inline]
    pub fn within(value: Wide, relative_error: f64) -> Self {
        Self { value, error: value.abs() * relative_error.into() }
    }

    /// Whether some of the digits that a table would print are only error.
    #[inline]
    pub fn has_lost_digits(self) -> bool {
        let lost = self.error > self.value.abs() * 10_f64.powi(-PRINTED_DIGITS).into();
        lost && self.value.is_finite() && self.error.is_finite() && !self.value.is_zero()
    }

    /// The value without the digits below its error; zero if it is all error.
    #[inline]
    pub fn justified(self) -> Wide {
        if !self.has_lost_digits() {
            return self.value;
        }
        if self.value.abs() <= self.error {
            return Wide::ZERO;
        }
        let digits = self.value.abs().log10().floor() - self.error.log10().floor();
        super::text::rounded(self.value, digits.max(1.0) as usize).parse().unwrap_or(self.value)
    }
}

impl From<Wide> for Inexact {
    fn from(value: Wide) -> Self {
        Self { value, error: Wide::ZERO }
    }
}

impl Add for Inexact {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, error: self.error + other.error }
    }
}

impl Sub for Inexact {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + Self { value: -other.value, ..other }
    }
}

impl Mul<Wide> for Inexact {
    type Output = Self;

    #[inline]
    fn mul(self, factor: Wide) -> Self {
        Self { value: self.value * factor, error: self.error * factor.abs() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_digits_above_the_error_are_kept() {
        let justified = |value: f64, error: f64| {
            Inexact { value: value.into(), error: error.into() }.justified().to_f64()
        };
        assert_eq!(justified(1.234_567_891_234e-9, 3e-13), 1.235e-9);
        assert_eq!(justified(-4.6e-14, 1e-13), 0.0);
        assert_eq!(justified(1.234_567_891_234, 1e-12), 1.234_567_891_234);
    }
}
