//! One entry of the matrix that a weight multiplies.

use crate::algorithm::linear::Side;
use crate::base::{Wide, WideVec};

/// An entry ±1 of some M_p, or of M₀ where `param` is [`NONE`](crate::machine::NONE).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub param: u32,
    pub row: usize,
    pub column: usize,
    pub negative: bool,
}

impl Term {
    #[inline]
    pub(super) fn new(param: u32, row: usize, column: usize) -> Self {
        Self { param, row, column, negative: false }
    }

    #[inline]
    pub(super) fn negated(self) -> Self {
        Self { negative: true, ..self }
    }

    #[inline]
    pub fn signed(self, value: Wide) -> Wide {
        if self.negative { -value } else { value }
    }

    /// This entry's part of leftᵀ·M_p·right.
    #[inline]
    pub fn between(self, left: &WideVec, right: &WideVec) -> Wide {
        self.signed(left.get(self.row) * right.get(self.column))
    }

    /// Adds this entry's part of factor·M_p·x to `out`, or of its transpose on the forward side.
    #[inline]
    pub fn apply(self, side: Side, factor: Wide, x: &WideVec, out: &mut WideVec) {
        let (to, from) = side.orient(self.row, self.column);
        out.add(to, self.signed(factor * x.get(from)));
    }
}
