//! A sparse matrix of doubles, and the passes over it that iteration is made of.
//!
//! With M = L + U split at the diagonal, a Gauss-Seidel sweep is G = (I − L)⁻¹U. One pass applies G,
//! and one pass in reverse applies Gᵀ, so no transposed copy is kept.

use super::Side;
use super::iterate::Splitting;
use rayon::prelude::*;
use std::ops::Range;

/// Consecutive rows of a [`Sparse`].
#[derive(Debug, Default)]
pub(crate) struct Rows {
    first: usize,
    offsets: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Rows {
    pub(super) fn starting_at(first: usize) -> Self {
        Self { first, offsets: vec![0], ..Self::default() }
    }

    #[inline]
    pub(super) fn end_row(&mut self) {
        self.offsets.push(self.columns.len() as u32);
    }

    pub(super) fn entry_count(&self) -> usize {
        self.columns.len()
    }

    /// The row at this position among these.
    #[inline]
    pub(super) fn row(&self, i: usize) -> Row<'_> {
        let range = self.offsets[i] as usize..self.offsets[i + 1] as usize;
        Row { columns: &self.columns[range.clone()], values: &self.values[range] }
    }

    #[inline]
    pub fn push(&mut self, column: usize, value: f64) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    #[inline]
    fn iter(&self) -> impl DoubleEndedIterator<Item = (usize, Row<'_>)> {
        self.offsets.windows(2).enumerate().map(|(i, bounds)| {
            let range = bounds[0] as usize..bounds[1] as usize;
            (
                self.first + i,
                Row { columns: &self.columns[range.clone()], values: &self.values[range] },
            )
        })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub columns: &'a [u32],
    pub values: &'a [f64],
}

impl Row<'_> {
    #[inline]
    fn entries(self) -> impl Iterator<Item = (usize, f64)> {
        self.columns.iter().zip(self.values).map(|(&column, &value)| (column as usize, value))
    }

    /// Adds `flow` times the entries left of column `i` to `x`.
    #[inline]
    fn spread_below(self, i: usize, flow: f64, x: &mut [f64]) {
        self.entries().filter(|&(j, _)| j < i).for_each(|(j, value)| x[j] += value * flow);
    }

    #[inline]
    fn times(self, x: &[f64]) -> f64 {
        self.entries().fold(0.0, |sum, (column, value)| sum + value * x[column])
    }
}

/// A square matrix whose entries may have either sign.
#[derive(Debug)]
pub(crate) struct Sparse {
    len: usize,
    parts: Vec<Rows>,
}

const PART: usize = 1 << 14;

impl Sparse {
    /// Builds the rows side by side; `fill` pushes the entries of one.
    pub fn build(len: usize, fill: impl Fn(usize, &mut Rows) + Sync) -> Self {
        let part = |rows: Range<usize>| {
            let mut part = Rows::starting_at(rows.start);
            for row in rows {
                fill(row, &mut part);
                part.end_row();
            }
            part.offsets.shrink_to_fit();
            part.columns.shrink_to_fit();
            part.values.shrink_to_fit();
            part
        };
        let starts = (0..len).into_par_iter().step_by(PART);
        Self { len, parts: starts.map(|first| part(first..len.min(first + PART))).collect() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn rows(&self) -> impl DoubleEndedIterator<Item = (usize, Row<'_>)> {
        self.parts.iter().flat_map(Rows::iter)
    }
}

impl Splitting for Sparse {
    fn sweep(&self, side: Side, from: &[f64], x: &mut [f64], _: &mut Vec<f64>) {
        x.copy_from_slice(from);
        match side {
            Side::Backward => self.rows().for_each(|(i, row)| x[i] = row.times(x)),
            Side::Forward => self.rows().rev().for_each(|(i, row)| {
                let flow = std::mem::take(&mut x[i]);
                row.entries().for_each(|(j, value)| x[j] += value * flow);
            }),
        }
    }

    fn substitute(&self, side: Side, x: &mut [f64]) {
        match side {
            Side::Backward => self.rows().for_each(|(i, row)| {
                x[i] += row
                    .entries()
                    .filter(|&(j, _)| j < i)
                    .map(|(j, value)| value * x[j])
                    .sum::<f64>();
            }),
            Side::Forward => self.rows().rev().for_each(|(i, row)| row.spread_below(i, x[i], x)),
        }
    }

    fn unsubstitute(&self, x: &mut [f64]) {
        self.rows().for_each(|(i, row)| row.spread_below(i, -x[i], x));
    }

    fn add_terms(&self, side: Side, x: &[f64], sums: &mut [f64], sizes: &mut [f64]) {
        match side {
            Side::Backward => {
                let outputs = sums.par_chunks_mut(PART).zip(sizes.par_chunks_mut(PART));
                self.parts.par_iter().zip(outputs).for_each(|(part, (sums, sizes))| {
                    for ((_, row), (sum, size)) in part.iter().zip(sums.iter_mut().zip(sizes)) {
                        let terms = row.entries().map(|(j, value)| value * x[j]);
                        (*sum, *size) = terms.fold((*sum, *size), |(sum, size), term| {
                            (sum + term, size + term.abs())
                        });
                    }
                });
            }
            Side::Forward => self.rows().for_each(|(i, row)| {
                for (j, value) in row.entries() {
                    sums[j] += value * x[i];
                    sizes[j] += (value * x[i]).abs();
                }
            }),
        }
    }
}
