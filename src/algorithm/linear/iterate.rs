//! BiCGSTAB behind a [`Splitting`], restarted until every equation holds on its own scale.
//!
//! A small residual norm says nothing about an entry that is 1e-15 of the largest, and the expected
//! count of a rare n-gram is such an entry. So each equation is weighed by the size of its own terms.

use super::Side;
use crate::base::{Control, Result};
use rayon::prelude::*;
use std::array::from_fn;

/// A square matrix M = L + U whose part L is solved by substitution, which leaves G = (I − L)⁻¹U to iterate.
pub(crate) trait Splitting: Sync {
    /// out ← G·x, or Gᵀ·x on the forward side. `scratch` is kept from one call to the next.
    fn sweep(&self, side: Side, x: &[f64], out: &mut [f64], scratch: &mut Vec<f64>);

    /// x ← (I − L)⁻¹·x, or (I − Lᵀ)⁻¹·x on the forward side.
    fn substitute(&self, side: Side, x: &mut [f64]);

    /// x ← (I − Lᵀ)·x, which undoes the forward substitution.
    fn unsubstitute(&self, x: &mut [f64]);

    /// Adds M·x to `sums` and |M|·|x| to `sizes`, or the same with Mᵀ.
    fn add_terms(&self, side: Side, x: &[f64], sums: &mut [f64], sizes: &mut [f64]);
}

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

/// Makes a right-hand side. It is wanted only between rounds, and need not take up memory during them.
pub(crate) type RightSide<'a> = &'a (dyn Fn() -> Vec<f64> + Sync);

/// Solves x = b + M·x, from `guess` if there is one. None if it does not converge.
pub(crate) fn iterate(
    matrix: &dyn Splitting,
    side: Side,
    b: RightSide,
    guess: Option<Vec<f64>>,
    goal: Goal,
    control: &Control,
) -> Result<Option<Converged>> {
    let mut run = Run { matrix, side, goal, control, sweeps: 0, scratch: Vec::new() };
    let mut x = match guess {
        Some(guess) => guess,
        None => run.warm_up(b())?,
    };
    let (mut best, mut stalls) = (f64::INFINITY, 0);
    for round in 0.. {
        let (mut residual, mut size) = run.residual(b(), &x);
        run.allow_for_noise(&x, &mut size, stalls)?;
        let worst = largest(
            residual
                .iter()
                .zip(&size)
                .map(|(r, size)| if *r == 0.0 { 0.0 } else { r.abs() / size }),
        );
        stalls += usize::from(worst >= 0.5 * best);
        if worst <= goal.tolerance || (stalls > 0 && worst <= ROUNDING) {
            return Ok(Some(Converged { residual: largest(residual.iter().map(|r| r.abs())), x }));
        }
        if stalls > 8 || run.sweeps >= goal.sweeps || !x.iter().all(|x| x.is_finite()) {
            break;
        }
        best = best.min(worst);
        // This near the goal, one plain step either gets there or shows that rounding is all that is left.
        if worst <= ROUNDING {
            matrix.substitute(side, &mut residual);
            x.iter_mut().zip(residual).for_each(|(x, step)| *x += step);
            continue;
        }
        let weights: Vec<Weight> =
            size.iter().zip(&x).map(|(size, x)| Weight::of(size.max(x.abs()))).collect();
        drop(size);
        run.correct(&mut x, residual, &weights, round)?;
    }
    Ok(None)
}

/// Whether the sums over a matrix M ≥ 0 of `len` rows converge, where that can be shown. If they do,
/// x = 1 + M·x is positive; and any positive x with M·x < x shows that they do.
pub(crate) fn converges(
    matrix: &dyn Splitting,
    len: usize,
    sweeps: usize,
    control: &Control,
) -> Result<Option<bool>> {
    let mut guess = None;
    for tolerance in [1e-4, 1e-8, 1e-14] {
        let goal = Goal { tolerance, sweeps };
        let Some(found) =
            iterate(matrix, Side::Backward, &|| vec![1.0; len], guess, goal, control)?
        else {
            break;
        };
        let noise = found.x.iter().fold(0.0, |most, x| x.abs().max(most)) * 4.0 * f64::EPSILON;
        if found.residual + noise < 0.5 {
            return Ok(Some(found.x.iter().all(|&x| x > 0.0)));
        }
        guess = Some(found.x);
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
    matrix: &'a dyn Splitting,
    side: Side,
    goal: Goal,
    control: &'a Control,
    sweeps: usize,
    scratch: Vec<f64>,
}

impl Run<'_> {
    /// The residual b + M·x − x, and the size |b| + |M|·|x| of the terms in each equation.
    fn residual(&self, b: Vec<f64>, x: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut size, mut residual) = (b.iter().map(|b| b.abs()).collect::<Vec<_>>(), b);
        self.matrix.add_terms(self.side, x, &mut residual, &mut size);
        residual.iter_mut().zip(x).for_each(|(residual, x)| *residual -= x);
        (residual, size)
    }

    /// An entry that depends only on sums that cancelled is rounding itself, and never settles on its own
    /// scale. This raises its `size` towards that of those sums' terms, and further with each stall.
    fn allow_for_noise(&self, x: &[f64], size: &mut [f64], stalls: usize) -> Result<()> {
        let noise = |(x, &size): (&f64, &f64)| match stalls {
            2.. => size,
            _ if x.abs() < 1e-8 * size => 1e-3 * size,
            _ => 0.0,
        };
        if x.iter().zip(&*size).all(|entry| noise(entry) == 0.0) {
            return Ok(());
        }
        let mut noise: Vec<f64> = x.iter().zip(&*size).map(noise).collect();
        for _ in 0..8 {
            let (mut spread, mut matters) = (vec![0.0; x.len()], false);
            self.matrix.add_terms(self.side, &noise, &mut vec![0.0; x.len()], &mut spread);
            for ((noise, size), spread) in noise.iter_mut().zip(&mut *size).zip(spread) {
                // Only what outweighs an equation's own terms need go further.
                *noise = if spread > 2.0 * *size { spread } else { 0.0 };
                (*size, matters) = (size.max(spread), matters || *noise > 0.0);
            }
            if !matters {
                break;
            }
        }
        self.control.check()
    }

    /// Plain sweeps until the solution has spread to every entry it will reach soon, which gives
    /// each equation a scale.
    fn warm_up(&mut self, mut term: Vec<f64>) -> Result<Vec<f64>> {
        if self.side == Side::Backward {
            self.matrix.substitute(self.side, &mut term);
        }
        let (mut sum, mut next) = (term.clone(), vec![0.0; term.len()]);
        while self.sweeps < self.goal.sweeps / 4 {
            self.sweep(&term, &mut next)?;
            std::mem::swap(&mut term, &mut next);
            let mut is_spreading = false;
            for (sum, term) in sum.iter_mut().zip(&term) {
                is_spreading |= term.abs() > 1e4 * sum.abs();
                *sum += term;
            }
            if !is_spreading {
                break;
            }
        }
        if self.side == Side::Forward {
            self.matrix.substitute(self.side, &mut sum);
        }
        Ok(sum)
    }

    fn sweep(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.sweeps += 1;
        self.matrix.sweep(self.side, x, out, &mut self.scratch);
        self.control.check()
    }

    /// Adds to `x` the solution for the right-hand side `residual`. The backward system is
    /// preconditioned on the left and the forward one on the right, as [`Splitting::sweep`] requires.
    fn correct(
        &mut self,
        x: &mut [f64],
        mut residual: Vec<f64>,
        weights: &[Weight],
        round: u32,
    ) -> Result<()> {
        if self.side == Side::Backward {
            self.matrix.substitute(self.side, &mut residual);
            return self.bicgstab(x, residual, weights, round);
        }
        self.matrix.unsubstitute(x);
        self.bicgstab(x, residual, weights, round)?;
        self.matrix.substitute(self.side, x);
        Ok(())
    }

    /// Adds to `x` the solution u of (I − G)·u = `r`. Memory bounds the speed, so (I − G)·p and (I − G)·r
    /// are never stored, and each step makes as few passes as it can.
    fn bicgstab(
        &mut self,
        x: &mut [f64],
        mut r: Vec<f64>,
        weights: &[Weight],
        round: u32,
    ) -> Result<()> {
        let (mut p, mut gp, mut gr) = (r.clone(), vec![0.0; x.len()], vec![0.0; x.len()]);
        let first = largest(r.iter().zip(weights).map(|(r, w)| (r * w.get()).abs()));
        // The recurrence drifts from the true residual by rounding in its largest values.
        let target = (0.5 * self.goal.tolerance).max(first * 1e-15);
        let mut least = first;
        let [mut rho] = sums([&r], weights, round, |[r], shadow| [shadow * r]);
        while self.sweeps < self.goal.sweeps {
            self.sweep(&p, &mut gp)?;
            let [sigma] = sums([&p, &gp], weights, round, |[p, gp], shadow| [shadow * (p - gp)]);
            let alpha = Some(rho / sigma).filter(|alpha| alpha.is_finite()).unwrap_or(1.0);
            (r.par_chunks_mut(CHUNK), p.par_chunks(CHUNK), gp.par_chunks(CHUNK))
                .into_par_iter()
                .for_each(|(r, p, gp)| {
                    r.iter_mut()
                        .zip(p.iter().zip(gp))
                        .for_each(|(r, (p, gp))| *r -= alpha * (p - gp));
                });
            self.sweep(&r, &mut gr)?;
            let [tr, tt, shadow_r, shadow_t] =
                sums([&r, &gr], weights, round, |[r, gr], shadow| {
                    let t = r - gr;
                    [t * r, t * t, shadow * r, shadow * t]
                });
            let omega = Some(tr / tt).filter(|omega| omega.is_normal()).unwrap_or(1.0);
            let next_rho = shadow_r - omega * shadow_t;
            let beta = (next_rho / rho) * (alpha / omega);
            let [xs, rs, ps] = [&mut *x, &mut r, &mut p].map(|vector| vector.par_chunks_mut(CHUNK));
            let chunks =
                (xs, rs, ps, gp.par_chunks(CHUNK), gr.par_chunks(CHUNK), weights.par_chunks(CHUNK));
            let worst = chunks.into_par_iter().map(|(x, r, p, gp, gr, weights)| {
                let (len, mut worst) = (x.len(), 0.0);
                let (r, p, gp, gr, weights) =
                    (&mut r[..len], &mut p[..len], &gp[..len], &gr[..len], &weights[..len]);
                for i in 0..len {
                    x[i] += alpha * p[i] + omega * r[i];
                    r[i] -= omega * (r[i] - gr[i]);
                    p[i] = r[i] + beta * (p[i] - omega * (p[i] - gp[i]));
                    // An entry that has outgrown its first scale is judged on its new one.
                    let weighed =
                        r[i].abs() * weights[i].get() / (x[i].abs() * weights[i].get()).max(1.0);
                    worst = if weighed > worst { weighed } else { worst };
                }
                worst
            });
            let worst = worst.reduce(|| 0.0, f64::max);
            least = least.min(worst);
            // Past a breakdown the recurrence is only noise, and a restart is the cure.
            let broke_down =
                !beta.is_normal() || next_rho.abs() < 1e-13 * shadow_r.abs() || worst > 1e8 * least;
            if worst <= target || broke_down {
                break;
            }
            self.control.report("solving", (first / worst).ln() / (first / target).ln())?;
            rho = next_rho;
        }
        Ok(())
    }
}

/// Entries in one piece of work. It is fixed, so results do not depend on the number of threads.
const CHUNK: usize = 1 << 15;

/// The sums over all entries of `terms`, which is given the vectors' weighed entries and the shadow's.
#[inline]
fn sums<const N: usize, const K: usize>(
    vectors: [&[f64]; N],
    weights: &[Weight],
    round: u32,
    terms: impl Fn([f64; N], f64) -> [f64; K] + Sync,
) -> [f64; K] {
    let add = |a: [f64; K], b: [f64; K]| from_fn(|k| a[k] + b[k]);
    let chunk = |(number, weights): (usize, &[Weight])| {
        let (first, len) = (number * CHUNK, weights.len());
        let vectors: [&[f64]; N] = from_fn(|n| &vectors[n][first..][..len]);
        let entry = |i: usize| {
            terms(from_fn(|n| vectors[n][i] * weights[i].get()), shadow(first + i, round))
        };
        (0..len).map(entry).fold([0.0; K], add)
    };
    weights
        .par_chunks(CHUNK)
        .enumerate()
        .map(chunk)
        .collect::<Vec<_>>()
        .into_iter()
        .fold([0.0; K], add)
}
