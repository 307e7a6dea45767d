//! BiCGSTAB (van der Vorst, 1992) on a [`Splitting`], with each equation weighed on its own scale.

use super::Side;
use crate::base::{Control, Result};
use rayon::prelude::*;
use std::array::from_fn;

/// Entries in one piece of work. It is fixed, so results do not depend on the number of threads.
pub(super) const CHUNK: usize = 1 << 15;
/// The recurrence drifts from the true residual by rounding, at about this share of its first
/// value.
const DRIFT: f64 = 1e-15;
/// An inner product that cancels to this share of its terms is noise: the method has broken down.
const BREAKDOWN: f64 = 1e-13;
/// A residual that has grown this much from its least has lost the digits that were gained.
const BLOW_UP: f64 = 1e8;

/// The sum of some terms of one equation, and of their magnitudes.
#[derive(Clone, Copy, Default)]
pub(super) struct Terms {
    pub sum: f64,
    pub size: f64,
}

impl Terms {
    #[inline(always)]
    pub fn add(&mut self, term: f64) {
        self.sum += term;
        self.size += term.abs();
    }
}

/// A square matrix M = L + U whose part L is solved by substitution, which leaves G = (I − L)⁻¹U
/// to iterate.
pub(super) trait Splitting: Sync {
    /// The number of rows.
    fn len(&self) -> usize;

    /// out ← G·x, or Gᵀ·x on the forward side.
    fn sweep(&self, side: Side, x: &[f64], out: &mut [f64]);

    /// x ← (I − L)⁻¹·x, or (I − Lᵀ)⁻¹·x on the forward side.
    fn substitute(&self, side: Side, x: &mut [f64]);

    /// x ← (I − Lᵀ)·x, which undoes the forward substitution.
    fn unsubstitute(&self, x: &mut [f64]);

    /// Adds the terms of M·x, or of Mᵀ·x, to each equation's.
    fn add_terms(&self, side: Side, x: &[f64], terms: &mut [Terms]);
}

/// One over an equation's size, kept to the exponent and four more bits. That is a quarter of the
/// memory, and all that a scale needs.
#[derive(Clone, Copy)]
pub(super) struct Weight(u16);

impl Weight {
    /// Sizes below this have no inverse in a double, and get the weight 0.
    const LEAST_SIZE: f64 = 1e-300;

    pub fn of(size: f64) -> Self {
        Self(if size > Self::LEAST_SIZE { ((1.0 / size).to_bits() >> 48) as u16 } else { 0 })
    }

    #[inline]
    pub fn get(self) -> f64 {
        f64::from_bits(u64::from(self.0) << 48)
    }
}

/// The sweeps of one side of a matrix, counted against a budget.
pub(super) struct Sweeper<'a> {
    pub matrix: &'a dyn Splitting,
    pub side: Side,
    pub sweeps_left: usize,
    pub control: &'a Control,
}

impl Sweeper<'_> {
    pub fn sweep(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.sweeps_left = self.sweeps_left.saturating_sub(1);
        self.matrix.sweep(self.side, x, out);
        self.control.check()
    }

    /// Adds to `x` the solution u of (I − G)·u = `r`, until the weighed residual is below `target`,
    /// the budget is spent or the method breaks down. Each `round` has another shadow vector.
    ///
    /// The names are the textbook's. Memory bounds the speed, so its v = p − G·p and t = r − G·r
    /// are never stored, and each step makes as few passes as it can.
    pub fn bicgstab(
        &mut self,
        x: &mut [f64],
        mut r: Vec<f64>,
        weights: &[Weight],
        target: f64,
        round: u32,
    ) -> Result<()> {
        let mut p = r.clone();
        let mut gp = vec![0.0; x.len()];
        let mut gr = vec![0.0; x.len()];
        let first = largest(r.iter().zip(weights).map(|(r, weight)| (r * weight.get()).abs()));
        let target = target.max(first * DRIFT);
        let mut least = first;
        let [mut rho] = sums([&r], weights, round, |[r], shadow| [shadow * r]);
        while self.sweeps_left > 0 {
            self.sweep(&p, &mut gp)?;
            let [sigma] = sums([&p, &gp], weights, round, |[p, gp], shadow| [shadow * (p - gp)]);
            let alpha = if (rho / sigma).is_finite() { rho / sigma } else { 1.0 };
            (&mut r, &p, &gp).into_par_iter().with_min_len(CHUNK).for_each(|(r, p, gp)| {
                *r -= alpha * (p - gp);
            });

            self.sweep(&r, &mut gr)?;
            let [t_r, t_t, shadow_r, shadow_t] = sums([&r, &gr], weights, round, |[r, gr], s| {
                let t = r - gr;
                [t * r, t * t, s * r, s * t]
            });
            let omega = if (t_r / t_t).is_normal() { t_r / t_t } else { 1.0 };
            let next_rho = shadow_r - omega * shadow_t;
            let beta = (next_rho / rho) * (alpha / omega);
            let step = Step { alpha, beta, omega };
            let worst = step.take([x, &mut r, &mut p], &gp, &gr, weights);

            least = least.min(worst);
            // Past a breakdown the recurrence is only noise, and a restart is the cure.
            let has_broken_down = !beta.is_normal()
                || next_rho.abs() < BREAKDOWN * shadow_r.abs()
                || worst > BLOW_UP * least;
            if worst <= target || has_broken_down {
                break;
            }
            self.control.report("solving", (first / worst).ln() / (first / target).ln())?;
            rho = next_rho;
        }
        Ok(())
    }
}

/// The coefficients of one step.
#[derive(Clone, Copy)]
struct Step {
    alpha: f64,
    beta: f64,
    omega: f64,
}

impl Step {
    /// Updates x, r and p in one pass, and returns the largest weighed residual.
    fn take(self, moving: [&mut [f64]; 3], gp: &[f64], gr: &[f64], weights: &[Weight]) -> f64 {
        let Self { alpha, beta, omega } = self;
        let [x, r, p] = moving.map(|vector| vector.par_chunks_mut(CHUNK));
        let [gp, gr] = [gp, gr].map(|vector| vector.par_chunks(CHUNK));
        let chunks = (x, r, p, gp, gr, weights.par_chunks(CHUNK)).into_par_iter();
        let worst = chunks.map(|(x, r, p, gp, gr, weights)| {
            // Slices of one known length let the compiler drop the bounds checks.
            let len = x.len();
            let r = &mut r[..len];
            let p = &mut p[..len];
            let gp = &gp[..len];
            let gr = &gr[..len];
            let weights = &weights[..len];
            let mut worst = 0.0;
            for i in 0..len {
                x[i] += alpha * p[i] + omega * r[i];
                r[i] -= omega * (r[i] - gr[i]);
                p[i] = r[i] + beta * (p[i] - omega * (p[i] - gp[i]));
                // An entry that has outgrown its first scale is judged on its new one.
                let weight = weights[i].get();
                let weighed = r[i].abs() * weight / (x[i].abs() * weight).max(1.0);
                worst = if weighed > worst { weighed } else { worst };
            }
            worst
        });
        worst.reduce(|| 0.0, f64::max)
    }
}

/// The maximum, which is NaN if any value is.
pub(super) fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, value| if value > most || value.is_nan() { value } else { most })
}

/// Entry `i` of the shadow vector: a hash, mostly positive. It must be dense, for with the start
/// vector in its place the forward system breaks down at the first step.
#[inline]
fn shadow(i: usize, round: u32) -> f64 {
    let byte = (i as u32).wrapping_add(round).wrapping_mul(0x9e37_79b1) >> 24;
    f64::from(byte as i32 - 96)
}

/// The sums over all entries of `terms`, which is given the vectors' weighed entries and the
/// shadow's.
#[inline]
fn sums<const N: usize, const K: usize>(
    vectors: [&[f64]; N],
    weights: &[Weight],
    round: u32,
    terms: impl Fn([f64; N], f64) -> [f64; K] + Sync,
) -> [f64; K] {
    let add = |a: [f64; K], b: [f64; K]| from_fn(|k| a[k] + b[k]);
    let chunk_sums = |(number, weights): (usize, &[Weight])| {
        let first = number * CHUNK;
        let vectors: [&[f64]; N] = from_fn(|n| &vectors[n][first..][..weights.len()]);
        let weighed = |i: usize| from_fn(|n| vectors[n][i] * weights[i].get());
        (0..weights.len()).map(|i| terms(weighed(i), shadow(first + i, round))).fold([0.0; K], add)
    };
    let by_chunk: Vec<[f64; K]> = weights.par_chunks(CHUNK).enumerate().map(chunk_sums).collect();
    by_chunk.into_iter().fold([0.0; K], add)
}
