//! Dense LU of I − M, for M ≥ 0.
//!
//! It does not pivot. The sum over paths converges exactly when every pivot is then positive, and
//! only the diagonal ever subtracts, so the factors are accurate entry by entry.

use super::{Side, Verdict, least_pivot};
use crate::base::{Control, Result};
use nalgebra::{DMatrix, DMatrixViewMut, DVectorView};
use rayon::prelude::*;

/// The widest and the narrowest panel that is eliminated by matrix products. Inverting a panel's
/// corner is slow work, so a small matrix takes narrow ones: an eighth of its width.
const WIDEST_PANEL: usize = 96;
const NARROWEST_PANEL: usize = 16;
/// Matrix products do not pay for a matrix this small, or for this few nodes.
const SMALL_MATRIX: usize = 40;
const FEW_NODES: usize = 8;

/// L below the diagonal (its own diagonal is 1) and U on and above it.
#[derive(Clone, Debug)]
pub(super) struct Lu(DMatrix<f64>);

/// The two halves of a solve with triangular factors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Half {
    /// From the first node to the last: by L, or by Uᵀ on the forward side.
    Down,
    /// Back again: by U, or by Lᵀ.
    Up,
}

/// Eliminates the first `count` nodes of `a` = I − M in place, which leaves the system of the
/// others in the last rows and columns. A pivot must exceed `least`. `report` is told the share
/// done.
pub(super) fn factor_leading(
    a: &mut DMatrix<f64>,
    count: usize,
    least: f64,
    report: impl Fn(f64) -> Result<()>,
) -> Result<Verdict<()>> {
    let len = a.nrows();
    if count < FEW_NODES || len <= SMALL_MATRIX {
        return Ok(factor_one_by_one(a, count, least));
    }
    let panel = (len / 8).clamp(NARROWEST_PANEL, WIDEST_PANEL);
    for from in (0..count).step_by(panel) {
        report(1.0 - (1.0 - from as f64 / len as f64).powi(3))?;
        let width = panel.min(count - from);
        let mut corner = Lu(a.view((from, from), (width, width)).into_owned());
        match factor_one_by_one(&mut corner.0, width, least) {
            Verdict::Ready(()) => a.view_mut((from, from), (width, width)).copy_from(&corner.0),
            failed => return Ok(failed),
        }
        if from + width < len {
            corner.eliminate_panel(a, from);
        }
    }
    Ok(Verdict::Ready(()))
}

fn factor_one_by_one(a: &mut DMatrix<f64>, count: usize, least: f64) -> Verdict<()> {
    let len = a.nrows();
    for k in 0..count {
        let (column, later_columns) = a.as_mut_slice()[k * len..].split_at_mut(len);
        let pivot = column[k];
        if pivot <= least || pivot.is_nan() {
            // An overflow proves nothing, since rescaling may cure it.
            return if pivot.is_finite() { Verdict::Diverges } else { Verdict::Unknown };
        }
        for entry in &mut column[k + 1..] {
            *entry /= pivot;
        }
        for other in later_columns.chunks_exact_mut(len) {
            let factor = other[k];
            subtract(&mut other[k + 1..], factor, &column[k + 1..]);
        }
    }
    Verdict::Ready(())
}

impl Lu {
    /// Factors `a` = I − M.
    pub fn new(mut a: DMatrix<f64>, control: &Control) -> Result<Verdict<Self>> {
        let len = a.nrows();
        let report = |done| control.report("factoring", done);
        let verdict = factor_leading(&mut a, len, least_pivot(len), report)?;
        Ok(verdict.map(|()| Self(a)))
    }

    /// L⁻¹ or U⁻¹.
    fn inverse(&self, half: Half) -> DMatrix<f64> {
        let len = self.0.nrows();
        let mut inverse = DMatrix::identity(len, len);
        for column in inverse.as_mut_slice().chunks_exact_mut(len) {
            substitute(self.0.as_slice(), len, Side::Backward, half, column);
        }
        inverse
    }

    /// Eliminates the panel of `a` at `from`, whose corner `self` is the factors of.
    fn eliminate_panel(&self, a: &mut DMatrix<f64>, from: usize) {
        let len = a.nrows();
        let width = self.0.nrows();
        let next = from + width;
        let rest = len - next;
        let (lower, upper) = rayon::join(|| self.inverse(Half::Down), || self.inverse(Half::Up));

        // The panel of L below the corner is A·U⁻¹. That inverse is triangular, so its left half
        // needs only the left half of the panel.
        let half = width / 2;
        let mut below = DMatrix::zeros(rest, width);
        let (mut left, mut right) = below.columns_range_pair_mut(..half, half..);
        let panel = a.view((next, from), (rest, width));
        rayon::join(
            || left.gemm(1.0, &panel.columns(0, half), &upper.view((0, 0), (half, half)), 0.0),
            || right.gemm(1.0, &panel, &upper.columns_range(half..), 0.0),
        );
        a.view_mut((next, from), (rest, width)).copy_from(&below);

        // The panel of U beside the corner is L⁻¹·A, and the rest loses the product of the panels.
        let columns_each = rest.div_ceil(rayon::current_num_threads());
        a.as_mut_slice()[next * len..].par_chunks_mut(columns_each * len).for_each(|columns| {
            let count = columns.len() / len;
            let mut columns = DMatrixViewMut::from_slice(columns, len, count);
            let beside = &lower * columns.rows(from, width);
            columns.rows_mut(from, width).copy_from(&beside);
            columns.rows_mut(next, rest).gemm(-1.0, &below, &beside, 1.0);
        });
    }

    /// Replaces the right-hand side `x` with the solution.
    pub fn solve(&self, side: Side, x: &mut [f64]) {
        for half in [Half::Down, Half::Up] {
            substitute(self.0.as_slice(), self.0.nrows(), side, half, x);
        }
    }
}

/// Half of a solve with what [`factor_leading`] made of `own` nodes. `factors` has their whole
/// columns, then their rows in each of the other columns.
pub(super) fn substitute(factors: &[f64], own: usize, side: Side, half: Half, x: &mut [f64]) {
    let (own_columns, other_columns) = factors.split_at(own * x.len());
    let own_columns = own_columns.chunks_exact(x.len().max(1)).enumerate();
    let other_columns = (own..).zip(other_columns.chunks_exact(own.max(1)));
    match (side, half) {
        (Side::Backward, Half::Down) => {
            for (k, column) in own_columns {
                let factor = x[k];
                subtract(&mut x[k + 1..], factor, &column[k + 1..]);
            }
        }
        (Side::Backward, Half::Up) => {
            for (k, column) in other_columns {
                let factor = x[k];
                subtract(&mut x[..own], factor, column);
            }
            for (k, column) in own_columns.rev() {
                x[k] /= column[k];
                let factor = x[k];
                subtract(&mut x[..k], factor, &column[..k]);
            }
        }
        (Side::Forward, Half::Down) => {
            for (k, column) in own_columns {
                x[k] = (x[k] - dot(&column[..k], &x[..k])) / column[k];
            }
            for (k, column) in other_columns {
                x[k] -= dot(column, &x[..own]);
            }
        }
        (Side::Forward, Half::Up) => {
            for (k, column) in own_columns.rev() {
                x[k] -= dot(&column[k + 1..], &x[k + 1..]);
            }
        }
    }
}

#[inline]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    DVectorView::from_slice(a, a.len()).dot(&DVectorView::from_slice(b, b.len()))
}

#[inline]
fn subtract(x: &mut [f64], factor: f64, column: &[f64]) {
    if factor != 0.0 {
        for (x, entry) in x.iter_mut().zip(column) {
            *x -= factor * entry;
        }
    }
}
