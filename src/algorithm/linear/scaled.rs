//! A matrix of any range, solved in doubles.
//!
//! Where the solution spans more than a double can, each node is first divided by an estimate of
//! its own value. That is a similarity transform, so it changes no sum over a cycle.

use super::frontal::Frontal;
use super::iterate::{Certificate, Goal, Problem};
use super::lu::Lu;
use super::sparse::Sparse;
use super::strategy::{MOST_DENSE, Method};
use super::{Matrix, Side, Verdict};
use crate::base::{Control, Result, Wide};
use nalgebra::DMatrix;

/// Rescalings tried before giving up. Each goes on from the estimate of the one before.
const RESCALINGS: usize = 2;
/// The sweeps in wide numbers that may go to estimating the scales, and to looking for growth, are
/// these fractions of those allowed in doubles.
const SWEEPS_PER_ESTIMATE: usize = 20;
const SWEEPS_PER_GROWTH_TEST: usize = 10;
/// A scaled solution beyond this, or below its inverse, may have left the range of a double.
const LARGEST_VALUE: f64 = 1e200;
/// An entry of a factor that underflowed would have added less than this share of the largest
/// value.
const UNDERFLOW: f64 = 1e-280;
/// Expectations on these blocks subtract large terms, so iteration goes this much past the
/// tolerance.
const SPARE_DIGITS: f64 = 100.0;

/// A strongly connected matrix M ≥ 0 whose sums are known to converge.
pub(super) struct Scaled {
    matrix: Matrix,
    method: Method,
    sweeps: usize,
    /// The solver of the matrix as it is, where doubles hold it.
    unscaled: Option<Solver>,
}

enum Solver {
    DenseLu(Lu),
    SparseLu(Frontal),
    Iteration(Sparse),
}

impl Scaled {
    /// Prepares the matrix and proves that its sums converge. Iteration takes at most `sweeps`
    /// passes.
    pub fn new(
        matrix: Matrix,
        method: Method,
        sweeps: usize,
        control: &Control,
    ) -> Result<Verdict<Self>> {
        let this = Self { matrix, method, sweeps, unscaled: None };
        if this.matrix.fits_doubles() {
            match this.proved_solver(None, control)? {
                Verdict::Unknown => {}
                verdict => return Ok(verdict.map(|solver| Self { unscaled: Some(solver), ..this })),
            }
        }
        // Iteration cannot solve a system far past divergence, and so cannot show that it is.
        let len = this.matrix.len();
        if len > MOST_DENSE && this.matrix.grows(sweeps / SWEEPS_PER_GROWTH_TEST, control)? {
            return Ok(Verdict::Diverges);
        }
        let ones = vec![Wide::ONE; len];
        let mut scales = vec![Wide::ZERO; len];
        for _ in 0..RESCALINGS {
            this.rescale(Side::Backward, &ones, &mut scales, control)?;
            match this.proved_solver(Some(&scales), control)? {
                Verdict::Unknown => {}
                verdict => return Ok(verdict.map(|_| this)),
            }
        }
        Ok(Verdict::Unknown)
    }

    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The solution, or none if no attempt gave one that can be trusted.
    pub fn solve(&self, side: Side, b: &[Wide], control: &Control) -> Result<Option<Vec<Wide>>> {
        let largest = b.iter().fold(Wide::ZERO, |most, b| most.max(b.abs()));
        if largest.is_zero() {
            return Ok(Some(b.to_vec()));
        }
        let attempt = |solver: &Solver, scale: &dyn Fn(usize) -> Wide| -> Result<_> {
            let b = b.iter().enumerate().map(|(i, &b)| (b / scale(i)).to_f64()).collect();
            let unscale = |(i, x): (usize, f64)| Wide::from(x) * scale(i);
            let x = solver.solve(side, b, self.sweeps, control)?;
            Ok(x.map(|x| x.into_iter().enumerate().map(unscale).collect()))
        };
        if let Some(solver) = &self.unscaled
            && let Some(x) = attempt(solver, &|_| largest)?
        {
            return Ok(Some(x));
        }
        let mut scales = vec![Wide::ZERO; b.len()];
        for _ in 0..RESCALINGS {
            self.rescale(side, b, &mut scales, control)?;
            if let Verdict::Ready(solver) = self.solver(side, Some(&scales), control)?
                && let Some(x) = attempt(&solver, &|i| scales[i])?
            {
                return Ok(Some(x));
            }
        }
        Ok(None)
    }

    fn rescale(&self, side: Side, b: &[Wide], x: &mut [Wide], control: &Control) -> Result<()> {
        self.matrix.estimate(side, b, x, self.sweeps / SWEEPS_PER_ESTIMATE, control)
    }

    /// [`Scaled::solver`] with a proof of convergence, which the pivots of an LU already are.
    fn proved_solver(&self, scales: Option<&[Wide]>, control: &Control) -> Result<Verdict<Solver>> {
        Ok(match self.solver(Side::Backward, scales, control)? {
            Verdict::Ready(Solver::Iteration(matrix)) => {
                let verdict = Certificate::find(&matrix, None, self.sweeps, control)?;
                verdict.map(|_| Solver::Iteration(matrix))
            }
            verdict => verdict,
        })
    }

    /// The solver for x divided by `scales`, or for x itself.
    fn solver(
        &self,
        side: Side,
        scales: Option<&[Wide]>,
        control: &Control,
    ) -> Result<Verdict<Solver>> {
        if scales.is_some_and(|scales| scales.iter().any(|scale| scale.is_zero())) {
            return Ok(Verdict::Unknown);
        }
        let row = |row: usize| {
            self.matrix.row(row).map(move |(column, value)| {
                let (to, from) = side.orient(row, column);
                let scaled = scales.map_or(value, |scales| value * scales[from] / scales[to]);
                (column, scaled.to_f64())
            })
        };
        let len = self.matrix.len();
        Ok(match &self.method {
            Method::SparseLu(dissection) => {
                Frontal::new(dissection.clone(), row, control)?.map(Solver::SparseLu)
            }
            Method::Iteration => {
                Verdict::Ready(Solver::Iteration(Sparse::build(len, |i, rows| rows.extend(row(i)))))
            }
            Method::DenseLu => {
                let mut dense = DMatrix::identity(len, len);
                for i in 0..len {
                    for (j, value) in row(i) {
                        dense[(i, j)] -= value;
                    }
                }
                Lu::new(dense, control)?.map(Solver::DenseLu)
            }
        })
    }
}

impl Solver {
    /// None if the solution did not converge or left the range of a double.
    fn solve(
        &self,
        side: Side,
        mut x: Vec<f64>,
        sweeps: usize,
        control: &Control,
    ) -> Result<Option<Vec<f64>>> {
        let has_signs = x.iter().any(|&b| b < 0.0);
        match self {
            Self::DenseLu(lu) => lu.solve(side, &mut x),
            Self::SparseLu(lu) => lu.solve(side, &mut x),
            Self::Iteration(matrix) => {
                let goal = Goal::new(control.tolerance() / SPARE_DIGITS, sweeps);
                let found = Problem::new(side, &|| x.clone(), goal).solve(matrix, control)?;
                let Some(found) = found else { return Ok(None) };
                x = found.x;
            }
        }
        // In a strongly connected block every entry is reached, so a vanishing one has underflowed,
        // unless terms of both signs happen to cancel.
        let least = x.iter().fold(1.0 / LARGEST_VALUE, |least, x| least.max(x.abs() * UNDERFLOW));
        let is_in_range =
            |x: &f64| (least..LARGEST_VALUE).contains(&x.abs()) || (has_signs && *x == 0.0);
        Ok(x.iter().all(is_in_range).then_some(x))
    }
}
