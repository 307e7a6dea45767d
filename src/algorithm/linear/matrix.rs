//! A non-negative sparse matrix of any range.

use super::Side;
use crate::base::{Wide, WideVec};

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

    /// Whether every entry is of ordinary size.
    pub fn is_plain(&self) -> bool {
        self.values.as_plain().is_some()
    }

    #[inline]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, Wide)> + Clone + '_ {
        let from = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        (from as usize..self.ends[row] as usize)
            .map(|k| (self.columns[k] as usize, self.values.get(k)))
    }

    #[inline]
    pub fn row_times(&self, row: usize, x: &[Wide]) -> Wide {
        self.row(row).map(|(column, value)| value * x[column]).sum()
    }

    pub fn transposed(&self) -> Self {
        let mut rows = vec![Vec::new(); self.len()];
        for row in 0..self.len() {
            self.row(row).for_each(|(column, value)| rows[column].push((row, value)));
        }
        let mut transposed = Self::default();
        rows.into_iter().for_each(|row| transposed.push_row(row.into_iter()));
        transposed
    }

    /// Whether a few Gauss-Seidel sweeps show that the sums diverge. They do if some power of a sweep makes
    /// every entry of a positive vector larger. This needs no solve, so no range of weights defeats it.
    pub fn grows(&self, mut go_on: impl FnMut() -> bool) -> bool {
        let (mut x, margin) = (vec![Wide::ONE; self.len()], Wide::from(1.0 + 1e-9));
        let (mut earlier, mut sweeps) = (x.clone(), 0_usize);
        while go_on() {
            (0..self.len()).for_each(|row| x[row] = self.row_times(row, &x));
            if x.iter().zip(&earlier).all(|(&x, &earlier)| x.is_finite() && x > earlier * margin) {
                return true;
            } else if x.iter().zip(&earlier).all(|(x, earlier)| x <= earlier) {
                break;
            }
            sweeps += 1;
            if sweeps.is_power_of_two() {
                earlier.copy_from_slice(&x);
            }
        }
        false
    }

    /// Raises `x` towards the solution of x = `b` + M·x by sweeps in both directions, until none
    /// doubles an entry. The result gives the solution's orders of magnitude.
    pub fn estimate(
        &self,
        side: Side,
        b: &[Wide],
        x: &mut [Wide],
        mut go_on: impl FnMut() -> bool,
    ) {
        let transposed = (side == Side::Forward).then(|| self.transposed());
        let matrix = transposed.as_ref().unwrap_or(self);
        let mut moving = true;
        while std::mem::take(&mut moving) && go_on() {
            for row in (0..self.len()).chain((0..self.len()).rev()) {
                let value = b[row].abs() + matrix.row_times(row, x);
                moving |= value > x[row] + x[row];
                x[row] = x[row].max(value);
            }
        }
    }
}
