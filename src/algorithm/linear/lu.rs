//! Dense LU of I − M, for M ≥ 0.
//!
//! It does not pivot. The sum over paths converges exactly when every pivot is then positive, and
//! only the diagonal ever subtracts, so the factors are accurate entry by entry.

use super::{Side, Verdict, least_pivot};
use crate::base::{Control, Result};
use nalgebra::{DMatrix, DMatrixViewMut, DVectorView};
use rayon::prelude::*;

/// L below the diagonal (its own diagonal is 1) and U on and above it.
#[derive(Clone, Debug)]
pub(crate) struct Lu(DMatrix<f64>);

/// The width of the panels that are eliminated by matrix products.
const PANEL: usize = 96;

/// Eliminates the first `count` nodes of `a` = I − M in place, which leaves the system of the others in the
/// last rows and columns. `report` is told the share that is done.
pub(super) fn factor_leading(
    a: &mut DMatrix<f64>,
    count: usize,
    least: f64,
    report: impl Fn(f64) -> Result<()>,
) -> Result<Verdict<()>> {
    let len = a.nrows();
    if count < 8 || len <= 40 {
        return Ok(factor_small(a, count, least));
    }
    // Inverting a corner is slow work, so a small matrix takes narrow panels.
    let panel = (len / 8).clamp(16, PANEL);
    for from in (0..count).step_by(panel) {
        report(1.0 - (1.0 - from as f64 / len as f64).powi(3))?;
        let width = panel.min(count - from);
        let mut corner = Lu(a.view((from, from), (width, width)).into_owned());
        match factor_small(&mut corner.0, width, least) {
            Verdict::Ready(()) => a.view_mut((from, from), (width, width)).copy_from(&corner.0),
            failed => return Ok(failed),
        }
        if from + width < len {
            corner.eliminate(a, from);
        }
    }
    Ok(Verdict::Ready(()))
}

/// The same, one node at a time.
fn factor_small(a: &mut DMatrix<f64>, count: usize, least: f64) -> Verdict<()> {
    let len = a.nrows();
    for k in 0..count {
        let (column, rest) = a.as_mut_slice()[k * len..].split_at_mut(len);
        let pivot = column[k];
        if pivot <= least || pivot.is_nan() {
            return if pivot.is_finite() { Verdict::Diverges } else { Verdict::Unknown };
        }
        column[k + 1..].iter_mut().for_each(|entry| *entry /= pivot);
        for other in rest.chunks_exact_mut(len) {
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
        let verdict = factor_leading(&mut a, len, least_pivot(len), |done| {
            control.report("factoring", done)
        })?;
        Ok(verdict.map(|()| Self(a)))
    }

    /// Eliminates the panel of `a` at `from`, whose corner `self` is the factors of.
    fn eliminate(&self, a: &mut DMatrix<f64>, from: usize) {
        let (len, width) = (a.nrows(), self.0.nrows());
        let (next, rest) = (from + width, len - from - width);
        let inverse = |lower: bool| {
            let mut inverse = DMatrix::identity(width, width);
            inverse.as_mut_slice().chunks_exact_mut(width).for_each(|column| {
                substitute(self.0.as_slice(), width, Side::Backward, lower, column)
            });
            inverse
        };
        let (lower, upper) = rayon::join(|| inverse(true), || inverse(false));
        let (mut below, half) = (DMatrix::zeros(rest, width), width / 2);
        let (mut left, mut right) = below.columns_range_pair_mut(..half, half..);
        // The inverse is triangular, so its left half needs only the left half of the panel.
        rayon::join(
            || {
                left.gemm(
                    1.0,
                    &a.view((next, from), (rest, half)),
                    &upper.view((0, 0), (half, half)),
                    0.0,
                )
            },
            || {
                right.gemm(
                    1.0,
                    &a.view((next, from), (rest, width)),
                    &upper.columns_range(half..),
                    0.0,
                )
            },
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

    /// Replaces the right-hand side `x` with the solution.
    pub fn solve(&self, side: Side, x: &mut [f64]) {
        for outward in [true, false] {
            substitute(self.0.as_slice(), self.0.nrows(), side, outward, x);
        }
    }
}

/// Half of a solve with what [`factor_leading`] made of `own` nodes: first `outward` from them, then back.
/// `front` has their whole columns, then their rows in the other columns.
pub(super) fn substitute(front: &[f64], own: usize, side: Side, outward: bool, x: &mut [f64]) {
    let (columns, rest) = front.split_at(own * x.len());
    let (columns, rest) = (
        columns.chunks_exact(x.len().max(1)).enumerate(),
        rest.chunks_exact(own.max(1)).zip(own..),
    );
    match (side, outward) {
        (Side::Backward, true) => columns.for_each(|(k, column)| {
            let factor = x[k];
            subtract(&mut x[k + 1..], factor, &column[k + 1..]);
        }),
        (Side::Backward, false) => {
            for (column, k) in rest {
                let factor = x[k];
                subtract(&mut x[..own], factor, column);
            }
            for (k, column) in columns.rev() {
                x[k] /= column[k];
                let factor = x[k];
                subtract(&mut x[..k], factor, &column[..k]);
            }
        }
        (Side::Forward, true) => {
            columns.for_each(|(k, column)| x[k] = (x[k] - dot(&column[..k], &x[..k])) / column[k]);
            rest.for_each(|(column, k)| x[k] -= dot(column, &x[..own]));
        }
        (Side::Forward, false) => {
            columns.rev().for_each(|(k, column)| x[k] -= dot(&column[k + 1..], &x[k + 1..]))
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
        x.iter_mut().zip(column).for_each(|(x, entry)| *x -= factor * entry);
    }
}
