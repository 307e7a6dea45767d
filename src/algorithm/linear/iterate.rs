//! BiCGSTAB behind Gauss-Seidel, restarted until every equation holds on its own scale.
//!
//! A small residual norm says nothing about an entry that is 1e-15 of the largest, and the expected
//! count of a rare n-gram is such an entry. So each equation is weighed by the size of its own terms.

use super::{Side, Sparse};
use crate::control::Control;
use crate::error::Result;

/// When to stop.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// The residual allowed in each equation, relative to the size of its terms.
    pub tolerance: f64,
    /// The most passes over the matrix.
    pub sweeps: usize,
}

/// A solution whose residual was computed afresh and found small.
pub(crate) struct Converged {
    pub x: Vec<f64>,
    /// The largest residual in any equation.
    pub residual: f64,
}

/// Rounding in a row of a million terms can hold the residual this far above zero.
const ROUNDING: f64 = 1e-11;

/// Solves x = b + M·x, from `guess` if there is one. None if it does not converge.
pub(crate) fn iterate(
    matrix: &Sparse,
    side: Side,
    b: &[f64],
    guess: Option<Vec<f64>>,
    goal: Goal,
    control: &Control,
) -> Result<Option<Converged>> {
    let mut run = Run { matrix, side, goal, control, sweeps: 0 };
    let mut x = match guess {
        Some(guess) => guess,
        None => run.warm_up(b)?,
    };
    let (mut best, mut stalls) = (f64::INFINITY, 0);
    for round in 0.. {
        let (residual, mut size) = matrix.residual(side, b, &x);
        // An entry that depends only on sums that cancelled is rounding itself, and never settles on its
        // own scale. Once progress stalls, it is judged on the scale of those sums' terms.
        for _ in 1..stalls.min(5) {
            size = matrix.residual(side, b, &size).1.into_iter().zip(size).map(|(new, old)| new.max(old)).collect();
        }
        let worst = largest(residual.iter().zip(&size).map(|(r, size)| if *r == 0.0 { 0.0 } else { r.abs() / size }));
        stalls += usize::from(worst >= 0.5 * best);
        if worst <= goal.tolerance || (stalls > 0 && worst <= ROUNDING) {
            return Ok(Some(Converged { residual: largest(residual.iter().map(|r| r.abs())), x }));
        }
        if stalls > 8 || run.sweeps >= goal.sweeps || !x.iter().all(|x| x.is_finite()) {
            break;
        }
        best = best.min(worst);
        let weights: Vec<Weight> = size.iter().zip(&x).map(|(size, x)| Weight::of(size.max(x.abs()))).collect();
        drop(size);
        run.correct(&mut x, residual, &weights, round)?;
    }
    Ok(None)
}

/// The maximum, which is NaN if any value is.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, value| if value > most || value.is_nan() { value } else { most })
}

/// One over an equation's size, kept to four bits: a quarter of the memory, and all that a scale needs.
#[derive(Clone, Copy)]
struct Weight(u16);

impl Weight {
    fn of(size: f64) -> Self {
        Self(if size > 1e-300 { ((1.0 / size).to_bits() >> 48) as u16 } else { 0 })
    }

    #[inline]
    fn get(self) -> f64 {
        f64::from_bits(u64::from(self.0) << 48)
    }
}

/// Entry `i` of the shadow vector. It must be dense: with the start vector in its place the forward
/// system breaks down at the first step.
#[inline]
fn shadow(i: usize, round: u32) -> f64 {
    f64::from(((i as u32).wrapping_add(round).wrapping_mul(0x9e37_79b1) >> 24) as i32 - 96)
}

struct Run<'a> {
    matrix: &'a Sparse,
    side: Side,
    goal: Goal,
    control: &'a Control,
    sweeps: usize,
}

impl Run<'_> {
    /// Plain sweeps until the solution has spread to every entry it will reach soon, which gives
    /// each equation a scale.
    fn warm_up(&mut self, b: &[f64]) -> Result<Vec<f64>> {
        let mut term = b.to_vec();
        if self.side == Side::Backward {
            self.matrix.substitute(self.side, &mut term);
        }
        let (mut sum, mut reached) = (term.clone(), 0);
        while self.sweeps < self.goal.sweeps / 4 {
            self.sweep(&mut term)?;
            sum.iter_mut().zip(&term).for_each(|(sum, term)| *sum += term);
            let before = std::mem::replace(&mut reached, sum.iter().filter(|&&sum| sum != 0.0).count());
            if reached <= before || reached == sum.len() {
                break;
            }
        }
        if self.side == Side::Forward {
            self.matrix.substitute(self.side, &mut sum);
        }
        Ok(sum)
    }

    fn sweep(&mut self, x: &mut [f64]) -> Result<()> {
        self.sweeps += 1;
        self.matrix.sweep(self.side, x);
        self.control.check()
    }

    /// Adds to `x` the solution for the right-hand side `residual`. The backward system is
    /// preconditioned on the left and the forward one on the right, as [`Sparse::sweep`] requires.
    fn correct(&mut self, x: &mut [f64], mut residual: Vec<f64>, weights: &[Weight], round: u32) -> Result<()> {
        if self.side == Side::Backward {
            self.matrix.substitute(self.side, &mut residual);
            return self.bicgstab(x, residual, weights, round);
        }
        let mut step = vec![0.0; x.len()];
        self.bicgstab(&mut step, residual, weights, round)?;
        self.matrix.substitute(self.side, &mut step);
        x.iter_mut().zip(step).for_each(|(x, step)| *x += step);
        Ok(())
    }

    /// Adds to `x` the solution u of (I − G)·u = `r`.
    fn bicgstab(&mut self, x: &mut [f64], mut r: Vec<f64>, weights: &[Weight], round: u32) -> Result<()> {
        let len = x.len();
        let (r, w) = (&mut r[..len], &weights[..len]);
        let (p, v, t) = (&mut r.to_vec()[..len], &mut r.to_vec()[..len], &mut vec![0.0; len][..len]);
        let first = largest(r.iter().zip(w).map(|(r, w)| (r * w.get()).abs()));
        // The recurrence drifts from the true residual by rounding in its largest values.
        let target = (0.5 * self.goal.tolerance).max(first * 1e-15);
        let mut rho: f64 = (0..len).map(|i| shadow(i, round) * w[i].get() * r[i]).sum();
        while self.sweeps < self.goal.sweeps {
            self.sweep(v)?;
            let mut sigma = 0.0;
            for i in 0..len {
                v[i] = p[i] - v[i];
                sigma += shadow(i, round) * w[i].get() * v[i];
            }
            let alpha = Some(rho / sigma).filter(|alpha| alpha.is_finite()).unwrap_or(1.0);
            for i in 0..len {
                r[i] -= alpha * v[i];
                t[i] = r[i];
            }
            self.sweep(t)?;
            let (mut tr, mut tt) = (0.0, 0.0);
            for i in 0..len {
                t[i] = r[i] - t[i];
                tr += (t[i] * w[i].get()) * (r[i] * w[i].get());
                tt += (t[i] * w[i].get()).powi(2);
            }
            let omega = Some(tr / tt).filter(|omega| omega.is_normal()).unwrap_or(1.0);
            let (mut next_rho, mut worst) = (0.0, 0.0);
            for i in 0..len {
                x[i] += alpha * p[i] + omega * r[i];
                r[i] -= omega * t[i];
                let weighed = r[i] * w[i].get();
                next_rho += shadow(i, round) * weighed;
                worst = if weighed.abs() > worst { weighed.abs() } else { worst };
            }
            let beta = (next_rho / rho) * (alpha / omega);
            if worst <= target || !beta.is_normal() {
                break;
            }
            self.control.report("solving", (first / worst).ln() / (first / target).ln())?;
            rho = next_rho;
            for i in 0..len {
                p[i] = r[i] + beta * (p[i] - omega * v[i]);
                v[i] = p[i];
            }
        }
        Ok(())
    }
}
