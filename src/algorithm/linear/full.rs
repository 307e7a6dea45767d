//! A dense matrix M ≥ 0, solved by iteration where a few passes do and by LU where they do not.

use super::iterate::{Goal, Splitting, converges, iterate};
use super::lu::dot;
use super::{Lu, Side, Verdict};
use crate::base::{Control, Result};
use nalgebra::DMatrix;
use std::sync::OnceLock;

/// The fewest rows for which iteration is tried.
const LARGE: usize = 1500;
/// Rows per pass allowed. A failed attempt then adds about a third to the cost of LU.
const ROWS_PER_SWEEP: usize = 100;

/// A square matrix whose sums are known to converge.
#[derive(Clone, Debug)]
pub(crate) struct Full {
    /// M, unless the factors were made at once.
    matrix: Option<DMatrix<f64>>,
    factors: OnceLock<Option<Lu>>,
}

impl Full {
    /// The matrix, with the solutions for these right-hand sides by [`Side`]; none if the sums diverge.
    pub fn new(
        matrix: DMatrix<f64>,
        b: [&[f64]; 2],
        control: &Control,
    ) -> Result<Option<(Self, [Vec<f64>; 2])>> {
        if let Some(solutions) = iterated(&matrix, b, control)? {
            return Ok(Some((Self { matrix: Some(matrix), factors: OnceLock::new() }, solutions)));
        }
        let Some(lu) = factor(matrix, control)? else { return Ok(None) };
        let (this, mut solutions) =
            (Self { matrix: None, factors: Some(lu).into() }, b.map(<[f64]>::to_vec));
        let [backward, forward] = &mut solutions;
        rayon::join(|| this.solve(Side::Backward, backward), || this.solve(Side::Forward, forward));
        Ok(Some((this, solutions)))
    }

    /// The factors. Ask once before solving side by side, so that they are made on all threads.
    pub fn factors(&self) -> Option<&Lu> {
        if self.factors.get().is_none() {
            let made = self
                .matrix
                .clone()
                .and_then(|matrix| factor(matrix, &Control::default()).ok().flatten());
            self.factors.get_or_init(|| made);
        }
        self.factors.get()?.as_ref()
    }

    /// Replaces the right-hand side `x` with the solution.
    pub fn solve(&self, side: Side, x: &mut [f64]) {
        match self.factors() {
            Some(lu) => lu.solve(side, x),
            None => x.fill(f64::NAN),
        }
    }
}

fn factor(mut matrix: DMatrix<f64>, control: &Control) -> Result<Option<Lu>> {
    matrix.neg_mut();
    (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += 1.0);
    Ok(if let Verdict::Ready(lu) = Lu::new(matrix, control)? { Some(lu) } else { None })
}

fn iterated(
    matrix: &DMatrix<f64>,
    b: [&[f64]; 2],
    control: &Control,
) -> Result<Option<[Vec<f64>; 2]>> {
    let (len, sweeps) = (matrix.nrows(), matrix.nrows() / ROWS_PER_SWEEP);
    if len < LARGE {
        return Ok(None);
    }
    let goal = Goal { tolerance: control.tolerance() / 100.0, sweeps };
    let solve = |side| iterate(matrix, side, &|| b[side as usize].to_vec(), None, goal, control);
    let (backward, forward) = rayon::join(|| solve(Side::Backward), || solve(Side::Forward));
    let Some((backward, forward)) = backward?.zip(forward?) else { return Ok(None) };
    // x − M·x is b, so where both are well above zero the solution is its own proof.
    let is_proof =
        backward.x.iter().zip(b[0]).all(|(&x, &b)| x > 0.0 && b > 1e-6 * x + backward.residual);
    Ok((is_proof || converges(matrix, len, sweeps, control)? == Some(true))
        .then_some([backward.x, forward.x]))
}

/// Adds M·x to `out`, or Mᵀ·x.
fn add_product(matrix: &DMatrix<f64>, side: Side, x: &[f64], out: &mut [f64]) {
    let columns = matrix.as_slice().chunks_exact(x.len());
    match side {
        Side::Backward => {
            let (fours, rest) = x.as_chunks::<4>();
            for (x, columns) in fours.iter().zip(matrix.as_slice().chunks_exact(4 * out.len())) {
                let [a, b, c, d] = [0, 1, 2, 3].map(|k| &columns[k * out.len()..][..out.len()]);
                (0..out.len()).for_each(|i| {
                    out[i] += (a[i] * x[0] + b[i] * x[1]) + (c[i] * x[2] + d[i] * x[3])
                });
            }
            for (column, x) in columns.skip(4 * fours.len()).zip(rest) {
                out.iter_mut().zip(column).for_each(|(out, entry)| *out += entry * x);
            }
        }
        Side::Forward => columns.zip(out).for_each(|(column, out)| *out += dot(column, x)),
    }
}

/// Nothing is substituted: a sweep is M itself.
impl Splitting for DMatrix<f64> {
    fn sweep(&self, side: Side, x: &[f64], out: &mut [f64], _: &mut Vec<f64>) {
        out.fill(0.0);
        add_product(self, side, x, out);
    }

    fn substitute(&self, _: Side, _: &mut [f64]) {}

    fn unsubstitute(&self, _: &mut [f64]) {}

    fn add_terms(&self, side: Side, x: &[f64], sums: &mut [f64], sizes: &mut [f64]) {
        let mut product = vec![0.0; x.len()];
        add_product(self, side, x, &mut product);
        sums.iter_mut().zip(&product).for_each(|(sum, term)| *sum += term);
        match x.iter().all(|&x| x >= 0.0) {
            true => sizes.iter_mut().zip(product).for_each(|(size, term)| *size += term),
            false => add_product(self, side, &x.iter().map(|x| x.abs()).collect::<Vec<_>>(), sizes),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LEN: usize = LARGE + 3;

    #[test]
    fn iteration_agrees_with_a_known_solution_and_declines_what_it_cannot_prove() {
        // M = c·1·uᵀ + I/4 with Σu = 1 has radius c + 1/4, and every row sums to that.
        let share = |j: usize| (2 * j + 1) as f64 / (LEN * LEN) as f64;
        let matrix =
            |c: f64| DMatrix::from_fn(LEN, LEN, |i, j| c * share(j) + f64::from(i == j) / 4.0);
        let (ones, shares): (Vec<f64>, Vec<f64>) = (0..LEN).map(|j| (1.0, share(j))).unzip();
        let [backward, forward] =
            iterated(&matrix(0.65), [&ones, &shares], &Control::default()).unwrap().unwrap();
        assert!(backward.iter().all(|x| (x - 10.0).abs() < 1e-11));
        assert!(forward.iter().zip(&shares).all(|(x, share)| (x / share - 10.0).abs() < 1e-11));
        assert!(iterated(&matrix(0.8), [&ones, &shares], &Control::default()).unwrap().is_none());
    }
}
