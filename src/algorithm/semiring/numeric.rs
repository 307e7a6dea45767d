//! The four semirings of numbers.

use super::{Closed, Divisible, Numeric, Ring, Semiring, Sum, WeaklyDivisible};
use crate::base::Wide;
use std::convert::identity;
use std::ops::{Add, BitAnd, BitOr, Mul};

/// The reals under + and ×.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Real(pub Wide);

/// Natural logarithms of weights, under log-sum-exp and +.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Log(pub f64);

/// Weights under max and ×, which is max and + on their logarithms, or min and + on costs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tropical(pub Wide);

/// Truth under or and and.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Boolean(pub bool);

/// Implements [`Semiring`] and [`Numeric`] for a wrapper, from functions of what it wraps.
macro_rules! numeric {
    ($name:ident {
        zero: $zero:expr,
        one: $one:expr,
        plus: $plus:expr,
        times: $times:expr,
        from: $from:expr,
        to: $to:expr $(,)?
    }) => {
        impl Semiring for $name {
            #[inline]
            fn zero() -> Self {
                Self($zero)
            }
            #[inline]
            fn one() -> Self {
                Self($one)
            }
            #[inline]
            fn plus(&self, other: &Self) -> Self {
                Self($plus(self.0, other.0))
            }
            #[inline]
            fn times(&self, other: &Self) -> Self {
                Self($times(self.0, other.0))
            }
            #[inline]
            fn is_zero(&self) -> bool {
                *self == Self::zero()
            }
        }

        impl Numeric for $name {
            #[inline]
            fn from_weight(weight: Wide) -> Self {
                Self($from(weight))
            }
            #[inline]
            fn to_weight(&self) -> Wide {
                $to(self.0)
            }
        }
    };
}

numeric!(Real {
    zero: Wide::ZERO,
    one: Wide::ONE,
    plus: Add::add,
    times: Mul::mul,
    from: identity,
    to: identity
});
numeric!(Tropical {
    zero: Wide::ZERO,
    one: Wide::ONE,
    plus: Wide::max,
    times: Mul::mul,
    from: identity,
    to: identity
});
numeric!(Log {
    zero: f64::NEG_INFINITY,
    one: 0.0,
    plus: log_sum,
    times: Add::add,
    from: Wide::ln,
    to: Wide::from_ln
});
numeric!(Boolean {
    zero: false,
    one: true,
    plus: BitOr::bitor,
    times: BitAnd::bitand,
    from: |weight: Wide| !weight.is_zero(),
    to: |truth| Wide::from(f64::from(truth)),
});

#[inline]
fn log_sum(a: f64, b: f64) -> f64 {
    // Taking out the larger keeps the exponential within range.
    let (high, low) = if a > b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY || high == f64::INFINITY {
        high
    } else {
        high + (low - high).exp().ln_1p()
    }
}

impl Ring for Real {
    #[inline]
    fn minus(&self, other: &Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Divisible for Real {
    #[inline]
    fn divided_by(&self, divisor: &Self) -> Self {
        Self(self.0 / divisor.0)
    }
}

impl Divisible for Tropical {
    #[inline]
    fn divided_by(&self, divisor: &Self) -> Self {
        Self(self.0 / divisor.0)
    }
}

impl Divisible for Log {
    #[inline]
    fn divided_by(&self, divisor: &Self) -> Self {
        Self(self.0 - divisor.0)
    }
}

impl WeaklyDivisible for Boolean {
    #[inline]
    fn share_of(&self, _sum: &Self) -> Self {
        *self
    }
}

impl Closed for Real {
    const SUM: Sum = Sum::Arithmetic;

    fn star(&self) -> Option<Self> {
        (self.0 < Wide::ONE).then(|| Self(Wide::ONE / (Wide::ONE - self.0)))
    }
}

impl Closed for Log {
    const SUM: Sum = Sum::Arithmetic;

    fn star(&self) -> Option<Self> {
        (self.0 < 0.0).then(|| Self(-(-self.0.exp_m1()).ln()))
    }
}

impl Closed for Tropical {
    const SUM: Sum = Sum::Maximum;

    fn star(&self) -> Option<Self> {
        (self.0 <= Wide::ONE).then(Self::one)
    }
}

impl Closed for Boolean {
    const SUM: Sum = Sum::Maximum;

    fn star(&self) -> Option<Self> {
        Some(Self::one())
    }
}
