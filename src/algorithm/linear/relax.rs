//! Gauss-Seidel in place, for x = b + M·x where b is 1 at one node, the *inlet*.
//!
//! Plain sweeps are slow only in settling the overall size of x: if a sentence ends with
//! probability 0.05 at each word, an error in that size shrinks by 5% a step. But the system is
//! linear, so any multiple of the solution is as good as the solution. After each sweep the inlet's
//! *supply* is therefore set to whatever balances the x at hand, and x is divided by it at the end.
//! What is left shrinks as fast as the machine forgets its past, by about half in each sweep.
//!
//! ```text
//! x = supply + 0.95·x     supply 1, x = 10:   10.5, 10.98, 11.43, …       towards 20
//!                         x = 10 balances a supply of 0.5, so the answer is 10 / 0.5
//! ```
//!
//! The forward side keeps each node's residual, and passes over the nodes where that is negligible.
//! So the sweeps after an edit cost only as far as the edit has spread.
//!
//! Invariant: this only makes a guess. [`Problem`](super::Problem) checks it, and goes on with
//! BiCGSTAB where the sweeps were too slow, as they are on a machine that mixes slowly.

use super::Side;
use super::bicgstab::Weight;
use super::iterate::Certificate;
use super::sparse::Sparse;
use crate::base::{Control, Result, accumulators};

/// The sweeps stop once none changes an entry by more than this share of the tolerance.
const SETTLED: f64 = 0.6;
/// A residual below this share of the tolerance is left where it is.
const NEGLIGIBLE: f64 = 0.3;
/// The sweeps give up unless their changes shrink by `LEAST_GAIN` in each `WINDOW` of them. At any
/// lower rate BiCGSTAB is quicker, though its steps cost half as much again.
const WINDOW: usize = 5;
const LEAST_GAIN: f64 = 5.0;
/// This near the tolerance they go on at any rate, since BiCGSTAB takes a dozen passes to start.
const NEARLY_THERE: f64 = 30.0;
/// At the least gain, this many give some seventeen digits.
const MOST_SWEEPS: usize = 120;

/// A request to hear how the solution at one node comes along.
#[derive(Clone, Copy)]
pub(crate) struct Watch<'a> {
    pub node: usize,
    pub tell: &'a (dyn Fn(f64) + Sync),
}

pub(super) struct Relaxation<'a> {
    pub matrix: &'a Sparse,
    pub side: Side,
    pub inlet: usize,
    pub tolerance: f64,
    /// By node, one over the size below which an entry is not followed. It may be empty.
    pub floors: &'a [Weight],
    pub watch: Option<Watch<'a>>,
    pub control: &'a Control,
}

/// What one sweep did to x.
#[derive(Default)]
struct Change {
    /// The sum of the changes, and that of their magnitudes.
    net: f64,
    gross: f64,
    /// The largest beside its own entry.
    worst: f64,
}

impl Relaxation<'_> {
    /// A better guess than `guess`. None if the sweeps made it worse.
    pub fn run(&self, guess: Option<Vec<f64>>) -> Result<Option<Vec<f64>>> {
        let x = guess.unwrap_or_else(|| vec![0.0; self.matrix.len]);
        match self.side {
            Side::Backward => self.backward(x),
            Side::Forward => self.forward(x),
        }
    }

    fn backward(&self, x: Vec<f64>) -> Result<Option<Vec<f64>>> {
        // What a unit of supply adds to the sum of x in one sweep.
        let gain = self.gather(1.0, &mut accumulators(x.len())).net;
        self.repeat(x, |supply, x| {
            let change = self.gather(supply, x);
            let surplus = change.net / gain;
            (change, surplus)
        })
    }

    fn forward(&self, x: Vec<f64>) -> Result<Option<Vec<f64>>> {
        let mut residuals: Vec<f64> = x.iter().map(|x| -x).collect();
        for (first, part) in self.matrix.parts().rev() {
            for local in (0..part.len()).rev().filter(|local| x[first + local] != 0.0) {
                let flow = x[first + local];
                part.spread(local, &mut residuals, |entry, value| *entry += value * flow);
            }
        }
        let mut supplied = 0.0;
        self.repeat(x, |supply, x| {
            residuals[self.inlet] += supply - std::mem::replace(&mut supplied, supply);
            let change = self.push(&mut residuals, x);
            (change, residuals.iter().sum())
        })
    }

    /// Repeats `sweep`, which is given the supply and says by how much that is too great for x.
    fn repeat(
        &self,
        mut x: Vec<f64>,
        mut sweep: impl FnMut(f64, &mut [f64]) -> (Change, f64),
    ) -> Result<Option<Vec<f64>>> {
        let settled = SETTLED * self.tolerance;
        let mut supply = 1.0;
        let mut gross_changes = Vec::new();
        loop {
            let (change, surplus) = sweep(supply, &mut x);
            gross_changes.push(change.gross);
            if change.worst <= settled {
                break;
            }
            // The first window is not judged, since an edit's changes grow while they spread.
            let is_slow = gross_changes.len() > 2 * WINDOW
                && change.worst > NEARLY_THERE * self.tolerance
                && change.gross * LEAST_GAIN > gross_changes[gross_changes.len() - 1 - WINDOW];
            if is_slow || !surplus.is_finite() || gross_changes.len() == MOST_SWEEPS {
                if change.gross < gross_changes[0] {
                    break;
                }
                return Ok(None);
            }
            supply -= surplus;
            if let Some(Watch { node, tell }) = self.watch {
                tell(x[node] / supply);
            }
            self.control.report("solving", change.worst.min(1.0).ln() / settled.ln())?;
        }
        x.iter_mut().for_each(|x| *x /= supply);
        Ok(x.iter().all(|x| x.is_finite()).then_some(x))
    }

    /// A backward sweep: each node in turn takes the sum of its row.
    fn gather(&self, supply: f64, x: &mut [f64]) -> Change {
        let mut change = Change::default();
        for (first, part) in self.matrix.parts() {
            for local in 0..part.len() {
                let node = first + local;
                let mut terms = part.row_terms(local, x);
                if node == self.inlet {
                    terms.add(supply);
                }
                let step = terms.sum - std::mem::replace(&mut x[node], terms.sum);
                self.record(&mut change, node, step, terms.size);
            }
        }
        change
    }

    /// A forward sweep: each node in turn takes up its residual, and passes it on along its row.
    fn push(&self, residuals: &mut [f64], x: &mut [f64]) -> Change {
        let negligible = NEGLIGIBLE * self.tolerance;
        let mut change = Change::default();
        for (first, part) in self.matrix.parts().rev() {
            for local in (0..part.len()).rev() {
                let node = first + local;
                if residuals[node].abs() > negligible * x[node].abs() {
                    let step = std::mem::take(&mut residuals[node]);
                    x[node] += step;
                    part.spread(local, residuals, |entry, value| *entry += value * step);
                    self.record(&mut change, node, step, x[node].abs());
                }
            }
        }
        change
    }

    /// Counts a `step` of an entry whose terms have this `size`.
    #[inline(always)]
    fn record(&self, change: &mut Change, node: usize, step: f64, size: f64) {
        change.net += step;
        change.gross += step.abs();
        if step.abs() > change.worst * size {
            let inverse_floor = self.floors.get(node).map(|floor| floor.get());
            let floor = inverse_floor.filter(|&inverse| inverse > 0.0).map_or(0.0, f64::recip);
            change.worst = change.worst.max(step.abs() / size.max(floor).max(step.abs()));
        }
    }
}

/// Sweeps x = 1 + M·x until `x` is a [`Certificate`], and returns its slack. None if that takes
/// more than the few sweeps that mend a certificate after an edit.
pub(super) fn recertify(matrix: &Sparse, x: &mut [f64], control: &Control) -> Result<Option<f64>> {
    const FEW_SWEEPS: usize = 6;
    /// While a sweep raises some entry by more than this, the slack is not worth computing.
    const SMALL_RISE: f64 = 0.8;
    for _ in 0..FEW_SWEEPS {
        let mut has_risen = false;
        for (first, part) in matrix.parts() {
            for local in 0..part.len() {
                let steps = 1.0 + part.row_terms(local, x).sum;
                has_risen |= steps - std::mem::replace(&mut x[first + local], steps) > SMALL_RISE;
            }
        }
        control.check()?;
        if !has_risen && let Some(slack) = Certificate::slack_of(matrix, x) {
            return Ok(Some(slack));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{DMatrix, DVector};

    const LEN: usize = 60;

    /// The sweeps' guess at one side's solution, and the solution by LU.
    fn relaxed(dense: &DMatrix<f64>, side: Side, inlet: usize) -> (Option<Vec<f64>>, DVector<f64>) {
        let matrix = Sparse::build(LEN, |row, rows| {
            rows.extend((0..LEN).map(|column| (column, dense[(row, column)])));
        });
        let relaxation = Relaxation {
            matrix: &matrix,
            side,
            inlet,
            tolerance: 1e-12,
            floors: &[],
            watch: None,
            control: &Control::default(),
        };
        let system = DMatrix::identity(LEN, LEN) - dense;
        let system = if side == Side::Forward { system.transpose() } else { system };
        let b = DVector::from_fn(LEN, |node, _| f64::from(node == inlet));
        (relaxation.run(None).unwrap(), system.lu().solve(&b).unwrap())
    }

    #[test]
    fn long_paths_that_forget_their_past_need_few_sweeps() {
        // Each row sums to 0.999, so plain sweeps would need thousands where these may take 120.
        let mut random = fastrand::Rng::with_seed(1);
        let mut dense = DMatrix::from_fn(LEN, LEN, |_, _| random.f64());
        for mut row in dense.row_iter_mut() {
            row *= 0.999 / row.sum();
        }
        for side in [Side::Backward, Side::Forward] {
            let (guess, solution) = relaxed(&dense, side, 7);
            let error = (DVector::from_vec(guess.unwrap()) - &solution).amax();
            assert!(error < 1e-8 * solution.amax(), "off by {error}");
        }
    }
}
