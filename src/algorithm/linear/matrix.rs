//! A non-negative sparse matrix of any range.

use super::Side;
use crate::base::{Control, Result, Wide, WideVec};

/// Growth by less than this factor could be rounding.
const CLEAR_GROWTH: f64 = 1.0 + 1e-9;

/// Rows of (column, value). A column may occur twice in a row.
#[derive(Clone, Debug, Default)]
pub(crate) struct Matrix {
    ends: Vec<u32>,
    columns: Vec<u32>,
    values: WideVec,
}

impl Matrix {
    pub fn push_row(&mut self, entries: impl Iterator<Item = (usize, Wide)>) {
        for (column, value) in entries {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.ends.push(self.columns.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn entry_count(&self) -> usize {
        self.columns.len()
    }

    /// Whether every entry is well within the range of a double.
    pub fn fits_doubles(&self) -> bool {
        self.values.as_doubles().is_some()
    }

    #[inline]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, Wide)> + Clone + '_ {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        let entries = start as usize..self.ends[row] as usize;
        entries.map(|k| (self.columns[k] as usize, self.values.get(k)))
    }

    #[inline]
    pub fn row_times(&self, row: usize, x: &[Wide]) -> Wide {
        self.row(row).map(|(column, value)| value * x[column]).sum()
    }

    pub fn transposed(&self) -> Self {
        let mut columns = vec![Vec::new(); self.len()];
        for row in 0..self.len() {
            for (column, value) in self.row(row) {
                columns[column].push((row, value));
            }
        }
        let mut transposed = Self::default();
        for column in columns {
            transposed.push_row(column.into_iter());
        }
        transposed
    }

    /// Whether at most `sweeps` Gauss-Seidel sweeps show that the sums diverge. They do if some
    /// power of a sweep makes every entry of a positive vector larger. This needs no solve, so no
    /// range of weights defeats it.
    pub(super) fn grows(&self, sweeps: usize, control: &Control) -> Result<bool> {
        let mut x = vec![Wide::ONE; self.len()];
        let mut earlier = x.clone();
        for sweep in 1..=sweeps {
            control.check()?;
            for row in 0..self.len() {
                x[row] = self.row_times(row, &x);
            }
            let pairs = || x.iter().zip(&earlier);
            if pairs().all(|(&now, &was)| now.is_finite() && now > was * CLEAR_GROWTH.into()) {
                return Ok(true);
            }
            if pairs().all(|(now, was)| now <= was) {
                break;
            }
            // Ever longer spans are compared, so that a periodic matrix is caught too.
            if sweep.is_power_of_two() {
                earlier.copy_from_slice(&x);
            }
        }
        Ok(false)
    }

    /// Raises `x` towards the solution of x = `b` + M·x by at most `sweeps` sweeps in each
    /// direction, until none doubles an entry. That gives the solution's orders of magnitude.
    pub(super) fn estimate(
        &self,
        side: Side,
        b: &[Wide],
        x: &mut [Wide],
        sweeps: usize,
        control: &Control,
    ) -> Result<()> {
        let transposed = (side == Side::Forward).then(|| self.transposed());
        let matrix = transposed.as_ref().unwrap_or(self);
        for _ in 0..sweeps {
            control.check()?;
            let mut has_doubled = false;
            for row in (0..self.len()).chain((0..self.len()).rev()) {
                let value = b[row].abs() + matrix.row_times(row, x);
                has_doubled |= value > x[row] + x[row];
                x[row] = x[row].max(value);
            }
            if !has_doubled {
                break;
            }
        }
        Ok(())
    }
}
