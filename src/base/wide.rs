//! Doubles that neither overflow nor underflow.

use crate::base::Error;
use std::cmp::Ordering;
use std::f64::consts::{LN_2, LOG10_2};
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};
use std::str::FromStr;

/// A real number with the precision of an `f64` and an unbounded exponent.
///
/// A lattice arc of cost 8,000 weighs e^-8000, and a long chain has 2^1000000 paths; both are
/// ordinary values here. Sums and products round exactly as `f64` does. Zero times anything,
/// infinity included, is zero: a path of weight zero adds nothing wherever it leads.
///
/// ```
/// use pathsum::Wide;
/// let tiny = Wide::from_ln(-8000.0);
/// assert_eq!(tiny.to_f64(), 0.0);
/// assert!(((tiny * tiny).ln() + 16000.0).abs() < 1e-9);
/// ```
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Wide {
    /// Zero, not finite, or of a magnitude in `LOW..HIGH`.
    pub(crate) mantissa: f64,
    /// The whole number k in mantissa · 2^(512 k); 0 where the mantissa is zero or not finite.
    pub(super) block: f64,
}

const fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

const LOW: f64 = power_of_two(-256);
const HIGH: f64 = power_of_two(256);
const UP: f64 = power_of_two(512);
const DOWN: f64 = power_of_two(-512);
/// The logarithms of one block, each as a double and the remainder that the double misses.
const LN_BLOCK: (f64, f64) = (512.0 * LN_2, 512.0 * 2.319_046_813_846_299_6e-17);
const LOG10_BLOCK: (f64, f64) = (512.0 * LOG10_2, 512.0 * -2.803_728_127_785_170_4e-18);

impl Wide {
    /// 0.
    pub const ZERO: Self = Self { mantissa: 0.0, block: 0.0 };
    /// 1.
    pub const ONE: Self = Self { mantissa: 1.0, block: 0.0 };
    /// The value of a sum that diverges.
    pub const INFINITY: Self = Self { mantissa: f64::INFINITY, block: 0.0 };

    #[inline]
    fn new(mantissa: f64, block: f64) -> Self {
        if (LOW..HIGH).contains(&mantissa.abs()) {
            Self { mantissa, block }
        } else if mantissa == 0.0 {
            Self::ZERO
        } else {
            Self::renormalized(mantissa, block)
        }
    }

    #[cold]
    fn renormalized(mut mantissa: f64, mut block: f64) -> Self {
        if !mantissa.is_finite() {
            return Self { mantissa, block: 0.0 };
        }
        while mantissa.abs() >= HIGH {
            (mantissa, block) = (mantissa * DOWN, block + 1.0);
        }
        while mantissa.abs() < LOW {
            (mantissa, block) = (mantissa * UP, block - 1.0);
        }
        Self { mantissa, block }
    }

    #[inline]
    fn from_log(log: f64, (high, low): (f64, f64), power: impl Fn(f64) -> f64) -> Self {
        if log.abs() < 0.5 * high || !log.is_finite() {
            return Self::from(power(log));
        }
        let block = (log / high).round();
        // Past 2^53 blocks the logarithm has no fractional part left to keep.
        let rest = (block.mul_add(-high, log) - block * low).clamp(-high, high);
        Self::new(power(rest), block)
    }

    /// e to the power `ln`.
    #[inline]
    pub fn from_ln(ln: f64) -> Self {
        Self::from_log(ln, LN_BLOCK, f64::exp)
    }

    /// 10 to the power `log10`.
    #[inline]
    pub fn from_log10(log10: f64) -> Self {
        Self::from_log(log10, LOG10_BLOCK, |x| 10f64.powf(x))
    }

    /// The natural logarithm: `-inf` for zero, `nan` for a negative number.
    #[inline]
    pub fn ln(self) -> f64 {
        self.mantissa.ln() + self.block * LN_BLOCK.1 + self.block * LN_BLOCK.0
    }

    /// The logarithm to base 10.
    #[inline]
    pub fn log10(self) -> f64 {
        self.mantissa.log10() + self.block * LOG10_BLOCK.1 + self.block * LOG10_BLOCK.0
    }

    /// The nearest `f64`, which is 0 or infinite for a value outside its range.
    #[inline]
    pub fn to_f64(self) -> f64 {
        if self.block == 0.0 {
            return self.mantissa;
        }
        let step = if self.block > 0.0 { UP } else { DOWN };
        (0..self.block.abs().min(3.0) as u8).fold(self.mantissa, |value, _| value * step)
    }

    /// The value as an `f64`, where that loses nothing.
    #[inline]
    pub(crate) fn to_normal(self) -> Option<f64> {
        let double = self.to_f64();
        (self.block == 0.0 || double.is_normal()).then_some(double)
    }

    /// The value as an `f64`, where it is zero or within about 1e±77.
    #[inline]
    pub(crate) fn as_double(self) -> Option<f64> {
        (self.block == 0.0).then_some(self.mantissa)
    }

    /// Whether a double is its own mantissa. It has no branch, so a loop over it is vectorised.
    #[inline]
    pub(super) fn fits_one_block(value: f64) -> bool {
        (value.abs() < HIGH) & ((value.abs() >= LOW) | (value == 0.0))
    }

    /// Whether this is exactly zero.
    #[inline]
    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    /// Whether this is neither infinite nor NaN.
    #[inline]
    pub fn is_finite(self) -> bool {
        self.mantissa.is_finite()
    }

    /// Whether this is NaN.
    #[inline]
    pub fn is_nan(self) -> bool {
        self.mantissa.is_nan()
    }

    /// The magnitude.
    #[inline]
    pub fn abs(self) -> Self {
        Self { mantissa: self.mantissa.abs(), ..self }
    }

    /// The larger of the two.
    #[inline]
    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    /// The smaller of the two.
    #[inline]
    pub fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    /// A key that sorts weights, which are never negative, as integers.
    pub(crate) fn order_key(self) -> (i64, u64) {
        (if self.is_zero() { i64::MIN } else { self.block as i64 }, self.mantissa.to_bits())
    }

    /// A mantissa near 1..10 and its power of ten, for a finite value other than zero.
    pub(crate) fn decimal(self) -> (f64, f64) {
        let power = self.abs().log10().floor();
        ((self / Self::from_log10(power)).to_f64(), power)
    }

    #[cold]
    fn add_across_blocks(self, other: Self) -> Self {
        if !self.is_finite() || !other.is_finite() {
            return Self::from(self.mantissa + other.mantissa);
        }
        let (high, low) = if self.block > other.block { (self, other) } else { (other, self) };
        if high.block - low.block > 1.0 {
            high
        } else {
            Self::new(high.mantissa + low.mantissa * DOWN, high.block)
        }
    }
}

impl From<f64> for Wide {
    #[inline]
    fn from(value: f64) -> Self {
        Self::new(value, 0.0)
    }
}

impl Add for Wide {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        if self.block == other.block {
            Self::new(self.mantissa + other.mantissa, self.block)
        } else if self.is_zero() {
            other
        } else if other.is_zero() {
            self
        } else {
            self.add_across_blocks(other)
        }
    }
}

impl Mul for Wide {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let mantissa = self.mantissa * other.mantissa;
        if (LOW..HIGH).contains(&mantissa.abs()) {
            Self { mantissa, block: self.block + other.block }
        } else if self.is_zero() || other.is_zero() {
            Self::ZERO
        } else {
            Self::renormalized(mantissa, self.block + other.block)
        }
    }
}

impl Div for Wide {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.block - other.block)
    }
}

impl Neg for Wide {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { mantissa: 0.0 - self.mantissa, ..self }
    }
}

impl Sub for Wide {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl AddAssign for Wide {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Wide {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl MulAssign for Wide {
    #[inline]
    fn mul_assign(&mut self, other: Self) {
        *self = *self * other;
    }
}

impl Sum for Wide {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

impl Product for Wide {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::ONE, Mul::mul)
    }
}

impl PartialOrd for Wide {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if self.block == other.block {
            self.mantissa.partial_cmp(&other.mantissa)
        } else {
            (*self - *other).mantissa.partial_cmp(&0.0)
        }
    }
}

/// Every digit that matters, as `0.25`, `1e-7`, `2.5e-7205`, `inf`, `-inf` or `nan`.
impl fmt::Display for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_normal() {
            Some(double) if double.is_nan() => f.write_str("nan"),
            Some(double) if double == 0.0 || (1e-5..1e16).contains(&double.abs()) => {
                write!(f, "{double}")
            }
            Some(double) => write!(f, "{double:e}"),
            None => f.write_str(&crate::base::text::rounded(*self, 15)),
        }
    }
}

impl fmt::Debug for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Reads what `f64` reads, and exponents beyond its range.
impl FromStr for Wide {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let number = |part: &str| {
            part.parse::<f64>().map_err(|_| Error::input(format!("`{text}` is not a number")))
        };
        let double = number(text)?;
        match text.split_once(['e', 'E']) {
            Some((mantissa, power)) if !double.is_normal() => {
                Ok(Self::from(number(mantissa)?) * Self::from_log10(number(power)?))
            }
            _ => Ok(Self::from(double)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_rounds_as_f64_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let mut draw = || (random.f64() - 0.5) * 10f64.powi(random.i32(-140..140));
            let a = draw();
            let b = draw();
            let x = Wide::from(a);
            let y = Wide::from(b);
            assert_eq!(
                [x + y, x - y, x * y, x / y].map(Wide::to_f64),
                [a + b, a - b, a * b, a / b]
            );
            assert_eq!(x.partial_cmp(&y), a.partial_cmp(&b));
        }
    }

    #[test]
    fn large_logarithms_cancel_to_the_last_digits() {
        let one = Wide::from_ln(-8292.0) * Wide::from_ln(-8292.0) * Wide::from_ln(16584.0);
        assert!((one.to_f64() - 1.0).abs() < 1e-13);
        let ten = Wide::from_log10(5001.0) / Wide::from_log10(5000.0);
        assert!((ten.to_f64() - 10.0).abs() < 1e-12);
        assert!((Wide::from_ln(-3.4e38).ln() / -3.4e38 - 1.0).abs() < 1e-12);
    }

    #[test]
    fn zero_absorbs_infinity() {
        assert_eq!(Wide::ZERO * Wide::INFINITY, Wide::ZERO);
        assert_eq!(Wide::from_ln(9000.0) + Wide::INFINITY, Wide::INFINITY);
        assert!(Wide::from_ln(-9000.0) > Wide::ZERO);
    }

    #[test]
    fn text_round_trips_outside_the_range_of_f64() {
        for text in ["0.133", "1e100", "-2.5e-7205", "0", "inf"] {
            let value = text.parse::<Wide>().unwrap();
            assert_eq!(crate::base::text::rounded(value, 12), text);
        }
    }
}
