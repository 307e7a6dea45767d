//! A dense matrix M ≥ 0, solved by iteration where a few passes do and by LU where they do not.

use super::bicgstab::{Splitting, Terms};
use super::iterate::{Certificate, Goal, Problem};
use super::lu::{Lu, dot};
use super::strategy::passes_before_lu;
use super::{Side, Sides};
use crate::base::{Control, Result};
use nalgebra::DMatrix;
use std::sync::OnceLock;

/// Iteration goes this much past the tolerance, to be as accurate as the LU that it stands in for.
const SPARE_DIGITS: f64 = 100.0;
/// A final weight above this share of its state's backward weight is clear of rounding.
const CLEAR_SHARE: f64 = 1e-6;

/// A square matrix whose sums are known to converge.
#[derive(Clone, Debug)]
pub(crate) struct Full {
    /// M, unless the factors were made at once.
    matrix: Option<DMatrix<f64>>,
    factors: OnceLock<Option<Lu>>,
}

impl Full {
    /// The matrix, with the solutions for these right-hand sides; none if the sums diverge.
    pub fn new(
        matrix: DMatrix<f64>,
        b: Sides<&[f64]>,
        control: &Control,
    ) -> Result<Option<(Self, Sides<Vec<f64>>)>> {
        if let Some(solutions) = iterated(&matrix, b, control)? {
            return Ok(Some((Self { matrix: Some(matrix), factors: OnceLock::new() }, solutions)));
        }
        let Some(lu) = factor(matrix, control)? else { return Ok(None) };
        let solutions = Sides::in_parallel(|side| {
            let mut x = b[side].to_vec();
            lu.solve(side, &mut x);
            Ok(x)
        })?;
        Ok(Some((Self { matrix: None, factors: Some(lu).into() }, solutions)))
    }

    /// Makes the factors if iteration has served so far. Call it before solving side by side, so
    /// that they are made once and on all threads.
    pub fn prepare(&self) {
        if let (None, Some(matrix)) = (self.factors.get(), &self.matrix) {
            let made = factor(matrix.clone(), &Control::default()).ok().flatten();
            self.factors.get_or_init(|| made);
        }
    }

    /// Replaces the right-hand side `x` with the solution.
    pub fn solve(&self, side: Side, x: &mut [f64]) {
        self.prepare();
        match self.factors.get() {
            Some(Some(lu)) => lu.solve(side, x),
            _ => x.fill(f64::NAN),
        }
    }
}

fn factor(mut matrix: DMatrix<f64>, control: &Control) -> Result<Option<Lu>> {
    matrix.neg_mut();
    for i in 0..matrix.nrows() {
        matrix[(i, i)] += 1.0;
    }
    Ok(Lu::new(matrix, control)?.ready())
}

fn iterated(
    matrix: &DMatrix<f64>,
    b: Sides<&[f64]>,
    control: &Control,
) -> Result<Option<Sides<Vec<f64>>>> {
    let Some(sweeps) = passes_before_lu(matrix.nrows()) else { return Ok(None) };
    let goal = Goal::new(control.tolerance() / SPARE_DIGITS, sweeps);
    let solve = |side| Problem::new(side, &|| b[side].to_vec(), goal).solve(matrix, control);
    let Sides { backward: Some(backward), forward: Some(forward) } = Sides::in_parallel(solve)?
    else {
        return Ok(None);
    };
    // x − M·x is b, so where both are well above zero the solution is its own certificate.
    let is_clear = |(&x, &b): (&f64, &f64)| x > 0.0 && b > CLEAR_SHARE * x + backward.residual;
    let converges = backward.x.iter().zip(b.backward).all(is_clear)
        || Certificate::find(matrix, None, sweeps, control)?.ready().is_some();
    Ok(converges.then_some(Sides { backward: backward.x, forward: forward.x }))
}

/// M·x, or Mᵀ·x.
fn multiply(matrix: &DMatrix<f64>, side: Side, x: &[f64], out: &mut [f64]) {
    let len = x.len();
    let columns = matrix.as_slice().chunks_exact(len);
    if side == Side::Forward {
        for (column, out) in columns.zip(out) {
            *out = dot(column, x);
        }
        return;
    }
    out.fill(0.0);
    // Four columns at a time, so that `out` is read and written a quarter as often.
    let (fours, rest) = x.as_chunks::<4>();
    for (x, four) in fours.iter().zip(matrix.as_slice().chunks_exact(4 * len)) {
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| &four[k * len..][..len]);
        for (i, out) in out[..len].iter_mut().enumerate() {
            *out += (a[i] * x[0] + b[i] * x[1]) + (c[i] * x[2] + d[i] * x[3]);
        }
    }
    for (column, x) in columns.skip(4 * fours.len()).zip(rest) {
        for (out, entry) in out.iter_mut().zip(column) {
            *out += entry * x;
        }
    }
}

/// Nothing is substituted: a sweep is M itself.
impl Splitting for DMatrix<f64> {
    fn len(&self) -> usize {
        self.nrows()
    }

    fn sweep(&self, side: Side, x: &[f64], out: &mut [f64]) {
        multiply(self, side, x, out);
    }

    fn substitute(&self, _: Side, _: &mut [f64]) {}

    fn unsubstitute(&self, _: &mut [f64]) {}

    fn add_terms(&self, side: Side, x: &[f64], terms: &mut [Terms]) {
        let mut product = vec![0.0; x.len()];
        multiply(self, side, x, &mut product);
        for (terms, product) in terms.iter_mut().zip(&product) {
            terms.sum += product;
        }
        if x.iter().any(|&x| x < 0.0) {
            let magnitudes: Vec<f64> = x.iter().map(|x| x.abs()).collect();
            multiply(self, side, &magnitudes, &mut product);
        }
        for (terms, product) in terms.iter_mut().zip(&product) {
            terms.size += product;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LEN: usize = super::super::strategy::LEAST_DENSE_ITERATION + 3;

    #[test]
    fn iteration_agrees_with_a_known_solution_and_declines_what_it_cannot_prove() {
        // M = c·1·uᵀ + I/4 with Σu = 1 has radius c + 1/4, and every row sums to that.
        let share = |j: usize| (2 * j + 1) as f64 / (LEN * LEN) as f64;
        let matrix =
            |c: f64| DMatrix::from_fn(LEN, LEN, |i, j| c * share(j) + f64::from(i == j) / 4.0);
        let ones = vec![1.0; LEN];
        let shares: Vec<f64> = (0..LEN).map(share).collect();
        let b = Sides { backward: &ones[..], forward: &shares[..] };
        let Sides { backward, forward } =
            iterated(&matrix(0.65), b, &Control::default()).unwrap().unwrap();
        assert!(backward.iter().all(|x| (x - 10.0).abs() < 1e-11));
        assert!(forward.iter().zip(&shares).all(|(x, share)| (x / share - 10.0).abs() < 1e-11));
        assert!(iterated(&matrix(0.8), b, &Control::default()).unwrap().is_none());
    }
}
