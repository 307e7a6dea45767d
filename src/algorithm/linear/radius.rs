//! The spectral radius of a strongly connected matrix W ≥ 0.

use super::strategy::MOST_DENSE;
use super::{Block, Matrix};
use crate::base::{Control, ErrorKind, Result, Wide};
use rayon::prelude::*;

/// How closely the bounds are brought together, and for a block that is costly to solve.
const TOLERANCE: f64 = 1e-11;
const LARGE_TOLERANCE: f64 = 1e-7;
/// Bounds that agree this closely are reported as the radius.
const AGREEMENT: f64 = 1e-6;
/// The entries that power iteration, and then bisection, may visit before settling for less.
const BUDGET: usize = 400_000_000;
/// The fewest and the most steps of power iteration, whatever the budget allows.
const LEAST_STEPS: usize = 30;
const MOST_STEPS: usize = 200;
/// The passes over the matrix that one step of bisection is reckoned to take, and the most steps.
const PASSES_PER_BISECTION: usize = 40;
const MOST_BISECTIONS: usize = 100;
/// The share of x that a step keeps, which stops a periodic matrix from going round for ever.
const DAMPING: f64 = 0.15;
/// The nodes in one piece of parallel work.
const BATCH: usize = 1 << 14;

/// Bounds between which the radius is certain to lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Radius {
    pub low: Wide,
    pub high: Wide,
}

impl Radius {
    pub fn is_within(self, tolerance: f64) -> bool {
        self.high <= self.low * Wide::from(1.0 + tolerance)
    }

    fn middle(self) -> Wide {
        Wide::from_ln(0.5 * (self.low.ln() + self.high.ln()))
    }

    /// The radius, where the bounds agree to six digits.
    pub fn value(self) -> Option<Wide> {
        self.is_within(AGREEMENT).then(|| self.middle())
    }
}

/// For any x > 0 the radius lies between the least and the greatest (W·x)/x (Collatz and Wielandt).
/// Replacing x by W·x narrows those bounds. The caller makes the products, in whatever way it can.
pub(crate) struct PowerIteration {
    pub x: Vec<Wide>,
    /// The best bounds so far.
    pub bounds: Radius,
}

impl PowerIteration {
    pub fn new(len: usize) -> Self {
        Self { x: vec![Wide::ONE; len], bounds: Radius { low: Wide::ZERO, high: Wide::INFINITY } }
    }

    /// Takes one step, given each entry of W·x.
    pub fn advance(&mut self, product: impl Fn(usize) -> Wide + Sync) {
        let ratios =
            self.x.par_iter().enumerate().with_min_len(BATCH).map(|(i, &x)| product(i) / x);
        let spread = ratios.map(|ratio| Radius { low: ratio, high: ratio }).reduce(
            || Radius { low: Wide::INFINITY, high: Wide::ZERO },
            |a, b| Radius { low: a.low.min(b.low), high: a.high.max(b.high) },
        );
        self.bounds.low = self.bounds.low.max(spread.low);
        self.bounds.high = self.bounds.high.min(spread.high);
        let gain = Wide::from(1.0 - DAMPING) / self.bounds.middle();
        self.x.par_iter_mut().enumerate().with_min_len(BATCH).for_each(|(i, x)| {
            *x = Wide::from(DAMPING) * *x + gain * product(i);
        });
    }
}

/// The radius of the matrix on the nodes from `partial_sums` on. The nodes before those are sums of
/// earlier ones and of the others, and a step through them does not count.
pub(crate) fn radius(matrix: &Matrix, partial_sums: usize, control: &Control) -> Result<Radius> {
    let passes = BUDGET / matrix.entry_count().max(1);
    let steps = passes.clamp(LEAST_STEPS, MOST_STEPS);
    let mut power = PowerIteration::new(matrix.len() - partial_sums);
    let mut x = vec![Wide::ZERO; matrix.len()];
    for step in 0..steps {
        control.report("finding the radius", step as f64 / steps as f64)?;
        x[partial_sums..].copy_from_slice(&power.x);
        for row in 0..partial_sums {
            x[row] = matrix.row_times(row, &x);
        }
        let rows = partial_sums..matrix.len();
        let product: Vec<Wide> = rows.map(|row| matrix.row_times(row, &x)).collect();
        power.advance(|i| product[i]);
        if power.bounds.is_within(TOLERANCE) {
            return Ok(power.bounds);
        }
    }
    let mut bounds = power.bounds;
    let tolerance = if matrix.len() > MOST_DENSE { LARGE_TOLERANCE } else { TOLERANCE };
    for _ in 0..MOST_BISECTIONS.min(passes / PASSES_PER_BISECTION) {
        // W/λ converges exactly when λ is above the radius.
        let middle = bounds.middle();
        let mut divided = Matrix::default();
        for row in 0..matrix.len() {
            let divisor = if row < partial_sums { Wide::ONE } else { middle };
            divided.push_row(matrix.row(row).map(|(column, value)| (column, value / divisor)));
        }
        match Block::new(divided).converges(control) {
            Ok(true) => bounds.high = middle,
            Ok(false) => bounds.low = middle,
            Err(error) if error.kind() == ErrorKind::NotConverged => break,
            Err(error) => return Err(error),
        }
        if bounds.is_within(tolerance) {
            break;
        }
    }
    Ok(bounds)
}
