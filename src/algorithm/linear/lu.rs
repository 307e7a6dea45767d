//! Dense LU of I − M, for M ≥ 0.
//!
//! It does not pivot. The sum over paths converges exactly when every pivot is then positive, and
//! only the diagonal ever subtracts, so the factors are accurate entry by entry.

use super::{Side, Verdict, least_pivot};
use crate::control::Control;
use crate::error::Result;
use nalgebra::{DMatrix, DMatrixViewMut};
use rayon::prelude::*;

/// L below the diagonal (its own diagonal is 1) and U on and above it.
#[derive(Clone, Debug)]
pub(crate) struct Lu(DMatrix<f64>);

/// The width of the panels that are eliminated by matrix products.
const PANEL: usize = 96;

impl Lu {
    /// Factors `a` = I − M.
    pub fn new(mut a: DMatrix<f64>, control: &Control) -> Result<Verdict<Self>> {
        let len = a.nrows();
        for from in (0..len).step_by(PANEL) {
            control.report("factoring", 1.0 - (1.0 - from as f64 / len as f64).powi(3))?;
            let width = PANEL.min(len - from);
            let mut corner = Self(a.view((from, from), (width, width)).into_owned());
            if let Some(pivot) = corner.factor_small(least_pivot(len)) {
                return Ok(if pivot.is_finite() { Verdict::Diverges } else { Verdict::Unknown });
            }
            a.view_mut((from, from), (width, width)).copy_from(&corner.0);
            if from + width < len {
                corner.eliminate(&mut a, from);
            }
        }
        Ok(Verdict::Ready(Self(a)))
    }

    /// Factors in place; returns the first pivot that is not above `least`.
    fn factor_small(&mut self, least: f64) -> Option<f64> {
        let len = self.0.nrows();
        for k in 0..len {
            let (column, rest) = self.0.as_mut_slice()[k * len..].split_at_mut(len);
            let pivot = column[k];
            if pivot <= least || pivot.is_nan() {
                return Some(pivot);
            }
            column[k + 1..].iter_mut().for_each(|entry| *entry /= pivot);
            for other in rest.chunks_exact_mut(len) {
                let factor = other[k];
                subtract(&mut other[k + 1..], factor, &column[k + 1..]);
            }
        }
        None
    }

    /// Eliminates the panel of `a` at `from`, whose corner `self` is the factors of.
    fn eliminate(&self, a: &mut DMatrix<f64>, from: usize) {
        let (len, width) = (a.nrows(), self.0.nrows());
        let (next, rest) = (from + width, len - from - width);
        let inverse = |solve: fn(&Self, &mut [f64])| {
            let mut inverse = DMatrix::identity(width, width);
            inverse.as_mut_slice().chunks_exact_mut(width).for_each(|column| solve(self, column));
            inverse
        };
        let (lower, upper) = rayon::join(|| inverse(Self::solve_lower), || inverse(Self::solve_upper));
        let (mut below, half) = (DMatrix::zeros(rest, width), width / 2);
        let (mut left, mut right) = below.columns_range_pair_mut(..half, half..);
        // The inverse is triangular, so its left half needs only the left half of the panel.
        rayon::join(
            || left.gemm(1.0, &a.view((next, from), (rest, half)), &upper.view((0, 0), (half, half)), 0.0),
            || right.gemm(1.0, &a.view((next, from), (rest, width)), &upper.columns_range(half..), 0.0),
        );
        a.view_mut((next, from), (rest, width)).copy_from(&below);
        let share = rest.div_ceil(rayon::current_num_threads());
        a.as_mut_slice()[next * len..].par_chunks_mut(share * len).for_each(|columns| {
            let count = columns.len() / len;
            let mut columns = DMatrixViewMut::from_slice(columns, len, count);
            let right = &lower * columns.rows(from, width);
            columns.rows_mut(from, width).copy_from(&right);
            columns.rows_mut(next, rest).gemm(-1.0, &below, &right, 1.0);
        });
    }

    fn columns(&self) -> impl DoubleEndedIterator<Item = (usize, &[f64])> {
        self.0.as_slice().chunks_exact(self.0.nrows().max(1)).enumerate()
    }

    fn solve_lower(&self, x: &mut [f64]) {
        for (k, column) in self.columns() {
            let factor = x[k];
            subtract(&mut x[k + 1..], factor, &column[k + 1..]);
        }
    }

    fn solve_upper(&self, x: &mut [f64]) {
        for (k, column) in self.columns().rev() {
            x[k] /= column[k];
            let factor = x[k];
            subtract(&mut x[..k], factor, &column[..k]);
        }
    }

    /// Replaces the right-hand side `x` with the solution.
    pub fn solve(&self, side: Side, x: &mut [f64]) {
        if side == Side::Backward {
            self.solve_lower(x);
            return self.solve_upper(x);
        }
        let dot = |a: &[f64], b: &[f64]| {
            nalgebra::DVectorView::from_slice(a, a.len()).dot(&nalgebra::DVectorView::from_slice(b, b.len()))
        };
        self.columns().for_each(|(k, column)| x[k] = (x[k] - dot(&column[..k], &x[..k])) / column[k]);
        self.columns().rev().for_each(|(k, column)| x[k] -= dot(&column[k + 1..], &x[k + 1..]));
    }
}

#[inline]
fn subtract(x: &mut [f64], factor: f64, column: &[f64]) {
    if factor != 0.0 {
        x.iter_mut().zip(column).for_each(|(x, entry)| *x -= factor * entry);
    }
}
