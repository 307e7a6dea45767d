//! A sparse matrix of doubles, and the passes over it that iteration is made of.
//!
//! With M = L + U split at the diagonal, a Gauss-Seidel sweep is G = (I − L)⁻¹U. One pass applies
//! G, and one pass in reverse applies Gᵀ, so no transposed copy is kept.

use super::Side;
use super::bicgstab::{Splitting, Terms};
use prefetch_index::prefetch_index;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// The rows in one part: the unit of parallel work, and what a changed copy must make anew.
const PART: usize = 1 << 14;
/// How many entries ahead a pass asks for its column. It is mostly a cache miss, and waiting for
/// each in turn would double the time of a sweep.
const LOOK_AHEAD: usize = 96;
/// The terms of a row that are summed one after another.
const BLOCK: usize = 256;

/// Consecutive rows, under construction or as a part of a [`Sparse`].
#[derive(Debug)]
pub(crate) struct Rows {
    pub(super) offsets: Vec<u32>,
    pub(super) columns: Vec<u32>,
    pub(super) values: Vec<f64>,
}

impl Rows {
    /// The rows of `range`, each with the entries that `fill` pushes.
    pub(super) fn new(range: Range<usize>, mut fill: impl FnMut(usize, &mut Self)) -> Self {
        let offsets = Vec::with_capacity(range.len() + 1);
        let mut rows = Self { offsets, columns: Vec::new(), values: Vec::new() };
        rows.offsets.push(0);
        for row in range {
            fill(row, &mut rows);
            rows.offsets.push(rows.columns.len() as u32);
        }
        rows.columns.shrink_to_fit();
        rows.values.shrink_to_fit();
        rows
    }

    /// Adds an entry to the row under construction.
    #[inline]
    pub fn push(&mut self, column: usize, value: f64) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    #[inline]
    pub(super) fn extend(&mut self, entries: impl Iterator<Item = (usize, f64)>) {
        for (column, value) in entries {
            self.push(column, value);
        }
    }

    pub(super) fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    fn span(&self, row: usize) -> Range<usize> {
        self.offsets[row] as usize..self.offsets[row + 1] as usize
    }

    /// The column and value of each entry in the row at this position among these.
    #[inline]
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let span = self.span(row);
        let columns = self.columns[span.clone()].iter().map(|&column| column as usize);
        columns.zip(self.values[span].iter().copied())
    }

    /// The terms of a row times `x`. A long row is summed by blocks, which loses fewer digits.
    #[inline(always)]
    pub(super) fn row_terms(&self, row: usize, x: &[f64]) -> Terms {
        let sum = |span: Range<usize>| {
            let mut terms = Terms::default();
            let entries = self.columns[span.clone()].iter().zip(&self.values[span.clone()]);
            for (at, (&column, value)) in span.zip(entries) {
                self.look_ahead(Side::Backward, at, x);
                terms.add(value * x[column as usize]);
            }
            terms
        };
        let span = self.span(row);
        if span.len() <= BLOCK {
            return sum(span);
        }
        let blocks =
            span.clone().step_by(BLOCK).map(|start| sum(start..span.end.min(start + BLOCK)));
        blocks.fold(Terms::default(), |a, b| Terms { sum: a.sum + b.sum, size: a.size + b.size })
    }

    /// Calls `add` with the entry of `out` and the value for each column of a row, the last first.
    #[inline(always)]
    pub(super) fn spread<T>(&self, row: usize, out: &mut [T], add: impl Fn(&mut T, f64)) {
        let span = self.span(row);
        let entries = self.columns[span.clone()].iter().zip(&self.values[span.clone()]);
        for (at, (&column, &value)) in span.zip(entries).rev() {
            self.look_ahead(Side::Forward, at, out);
            add(&mut out[column as usize], value);
        }
    }

    /// Asks for the entry of `x` that a pass on `side` will soon need, having got to entry `at`.
    #[inline(always)]
    fn look_ahead<T>(&self, side: Side, at: usize, x: &[T]) {
        let soon = match side {
            Side::Backward => at + LOOK_AHEAD,
            Side::Forward => at.wrapping_sub(LOOK_AHEAD),
        };
        if let Some(&column) = self.columns.get(soon) {
            prefetch_index(x, column as usize);
        }
    }
}

/// A square matrix whose entries may have either sign. Copies share their unchanged parts.
#[derive(Clone, Debug)]
pub(super) struct Sparse {
    pub len: usize,
    parts: Vec<Arc<Rows>>,
}

impl Sparse {
    /// Builds the rows side by side; `fill` pushes the entries of one.
    pub fn build(len: usize, fill: impl Fn(usize, &mut Rows) + Sync) -> Self {
        Self::from_parts(len, |range| Arc::new(Rows::new(range, &fill)))
    }

    /// Builds the parts side by side, each from the range of its rows.
    pub fn from_parts(len: usize, part: impl Fn(Range<usize>) -> Arc<Rows> + Sync) -> Self {
        let firsts = (0..len).into_par_iter().step_by(PART);
        Self { len, parts: firsts.map(|first| part(first..len.min(first + PART))).collect() }
    }

    /// A copy of `len` rows in which `fill` gives those in `changed`, which is ascending and
    /// includes every row that is new.
    pub fn with_rows(
        &self,
        len: usize,
        changed: &[u32],
        fill: impl Fn(usize, &mut Rows) + Sync,
    ) -> Self {
        Self::from_parts(len, |range| {
            let first = range.start;
            let mut changed = &changed[changed.partition_point(|&row| (row as usize) < first)..];
            if changed.first().is_none_or(|&row| row as usize >= range.end) {
                return self.parts[first / PART].clone();
            }
            Arc::new(Rows::new(range, |row, rows| match changed.split_first() {
                Some((&next, rest)) if next as usize == row => {
                    changed = rest;
                    fill(row, rows);
                }
                _ => rows.extend(self.parts[first / PART].row(row - first)),
            }))
        })
    }

    /// Each part with the number of its first row.
    pub fn parts(&self) -> impl DoubleEndedIterator<Item = (usize, &Rows)> {
        self.parts.iter().enumerate().map(|(number, part)| (number * PART, &**part))
    }

    /// Adds `sign`·x\[row\] times the row's entries left of the diagonal to `x`.
    #[inline]
    fn spread_left(part: &Rows, first: usize, local: usize, sign: f64, x: &mut [f64]) {
        let row = first + local;
        let flow = sign * x[row];
        for (column, value) in part.row(local).filter(|&(column, _)| column < row) {
            x[column] += value * flow;
        }
    }
}

impl Splitting for Sparse {
    fn len(&self) -> usize {
        self.len
    }

    fn sweep(&self, side: Side, from: &[f64], x: &mut [f64]) {
        x.copy_from_slice(from);
        if side == Side::Backward {
            for (first, part) in self.parts() {
                for local in 0..part.len() {
                    x[first + local] = part.row_terms(local, x).sum;
                }
            }
            return;
        }
        for (first, part) in self.parts().rev() {
            for local in (0..part.len()).rev() {
                let flow = std::mem::take(&mut x[first + local]);
                part.spread(local, x, |entry, value| *entry += value * flow);
            }
        }
    }

    fn substitute(&self, side: Side, x: &mut [f64]) {
        if side == Side::Backward {
            for (first, part) in self.parts() {
                for local in 0..part.len() {
                    let row = first + local;
                    let left = part.row(local).filter(|&(column, _)| column < row);
                    x[row] += left.map(|(column, value)| value * x[column]).sum::<f64>();
                }
            }
            return;
        }
        for (first, part) in self.parts().rev() {
            for local in (0..part.len()).rev() {
                Self::spread_left(part, first, local, 1.0, x);
            }
        }
    }

    fn unsubstitute(&self, x: &mut [f64]) {
        for (first, part) in self.parts() {
            for local in 0..part.len() {
                Self::spread_left(part, first, local, -1.0, x);
            }
        }
    }

    fn add_terms(&self, side: Side, x: &[f64], terms: &mut [Terms]) {
        if side == Side::Backward {
            self.parts.par_iter().zip(terms.par_chunks_mut(PART)).for_each(|(part, terms)| {
                for (local, terms) in terms.iter_mut().enumerate() {
                    let row = part.row_terms(local, x);
                    terms.sum += row.sum;
                    terms.size += row.size;
                }
            });
            return;
        }
        for (first, part) in self.parts().rev() {
            for local in (0..part.len()).rev() {
                let flow = x[first + local];
                part.spread(local, terms, |terms, value| terms.add(value * flow));
            }
        }
    }
}
