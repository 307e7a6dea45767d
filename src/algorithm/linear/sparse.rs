//! A sparse matrix of doubles, and the passes over it that iteration is made of.
//!
//! With M = L + U split at the diagonal, a Gauss-Seidel sweep is G = (I − L)⁻¹U. One pass applies G,
//! and one pass in reverse applies Gᵀ, so no transposed copy is kept.

use super::Side;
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
    #[inline]
    pub fn push(&mut self, column: usize, value: f64) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    #[inline]
    fn iter(&self) -> impl DoubleEndedIterator<Item = (usize, Row<'_>)> {
        self.offsets.windows(2).enumerate().map(|(i, bounds)| {
            let range = bounds[0] as usize..bounds[1] as usize;
            (self.first + i, Row { columns: &self.columns[range.clone()], values: &self.values[range] })
        })
    }
}

#[derive(Clone, Copy)]
struct Row<'a> {
    columns: &'a [u32],
    values: &'a [f64],
}

impl Row<'_> {
    #[inline]
    fn entries(self) -> impl Iterator<Item = (usize, f64)> {
        self.columns.iter().zip(self.values).map(|(&column, &value)| (column as usize, value))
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
            let mut part = Rows { first: rows.start, offsets: vec![0], ..Rows::default() };
            for row in rows {
                fill(row, &mut part);
                part.offsets.push(part.columns.len() as u32);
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

    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        self.rows().for_each(|(i, row)| row.entries().for_each(|(j, value)| visit(i, j, value)));
    }

    /// x ← G·x, or Gᵀ·x on the forward side.
    pub fn sweep(&self, side: Side, x: &mut [f64]) {
        match side {
            Side::Backward => self.rows().for_each(|(i, row)| x[i] = row.times(x)),
            Side::Forward => self.rows().rev().for_each(|(i, row)| {
                let flow = std::mem::take(&mut x[i]);
                row.entries().for_each(|(j, value)| x[j] += value * flow);
            }),
        }
    }

    /// x ← (I − L)⁻¹·x, or (I − Lᵀ)⁻¹·x on the forward side.
    pub fn substitute(&self, side: Side, x: &mut [f64]) {
        match side {
            Side::Backward => self.rows().for_each(|(i, row)| {
                x[i] += row.entries().filter(|&(j, _)| j < i).map(|(j, value)| value * x[j]).sum::<f64>();
            }),
            Side::Forward => self.rows().rev().for_each(|(i, row)| {
                let flow = x[i];
                row.entries().filter(|&(j, _)| j < i).for_each(|(j, value)| x[j] += value * flow);
            }),
        }
    }

    /// The residual b + M·x − x, and the size |b| + |M|·|x| of the terms in each equation.
    pub fn residual(&self, side: Side, b: &[f64], x: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut residual, mut size): (Vec<f64>, Vec<f64>) = b.iter().map(|&b| (b, b.abs())).unzip();
        match side {
            Side::Backward => {
                let outputs = residual.par_chunks_mut(PART).zip(size.par_chunks_mut(PART));
                self.parts.par_iter().zip(outputs).for_each(|(part, (residual, size))| {
                    for ((_, row), (residual, size)) in part.iter().zip(residual.iter_mut().zip(size)) {
                        let terms = row.entries().map(|(j, value)| value * x[j]);
                        (*residual, *size) = terms.fold((*residual, *size), |(r, s), term| (r + term, s + term.abs()));
                    }
                });
            }
            Side::Forward => self.for_each_entry(|i, j, value| {
                residual[j] += value * x[i];
                size[j] += (value * x[i]).abs();
            }),
        }
        residual.iter_mut().zip(x).for_each(|(residual, x)| *residual -= x);
        (residual, size)
    }
}
