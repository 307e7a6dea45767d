//! Iteration in rounds, until every equation holds on its own scale.
//!
//! A small residual norm says nothing about an entry that is 1e-15 of the largest, and the expected
//! count of a rare n-gram is such an entry. So each equation is weighed by the size of its own
//! terms. A round computes the true residual and, unless that is small enough, corrects the
//! solution by BiCGSTAB. Only a residual computed afresh is ever trusted.

use super::bicgstab::{CHUNK, Splitting, Sweeper, Terms, Weight, largest};
use super::{Side, Verdict};
use crate::base::{Control, Result};
use rayon::prelude::*;

/// Rounding in a row of a million terms can hold the residual this far above zero.
const ROUNDING: f64 = 1e-11;
/// The rounds that may fail to halve the residual.
const MOST_STALLS: usize = 8;
/// A round aims this far below the tolerance, since the true residual is not quite the
/// recurrence's.
const MARGIN: f64 = 0.3;
/// A residual this many times an entry's value shows that the entry has no scale yet.
const UNSCALED: f64 = 1e4;
/// An entry this small beside its terms is nothing but their rounding, at this share of their size.
const CANCELLED: f64 = 1e-8;
const NOISE: f64 = 1e-3;
/// How many steps noise is followed to the entries that depend on it.
const NOISE_STEPS: usize = 8;
/// An entry below this share of its floor, or of what doubtful ones give it, is doubtful too.
const FAR_BELOW: f64 = 1e-2;
/// Magnitudes grow a little at every step through terms of both signs. More than this is news.
const NOTABLE_GROWTH: f64 = 4.0;

/// When to stop.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// The residual allowed in each equation, relative to the size of its terms.
    pub tolerance: f64,
    /// The most passes over the matrix.
    pub sweeps: usize,
    /// A residual that is small enough in any equation, whatever its size.
    pub negligible: f64,
    /// No equation's size is taken to be below this share of its entry in the guess. Chasing an
    /// entry that has fallen to nothing would take a round for every twelve digits.
    pub floor: f64,
    /// An entry is reported as a [`Doubt`] if it is below this share of its equation's size.
    pub doubt_below: f64,
    /// Whether those that depend mostly on doubtful entries are reported too, at a few more passes.
    pub traces_doubts: bool,
}

impl Goal {
    pub fn new(tolerance: f64, sweeps: usize) -> Self {
        Self {
            tolerance,
            sweeps,
            negligible: 0.0,
            floor: 0.0,
            doubt_below: 0.0,
            traces_doubts: false,
        }
    }
}

/// An entry that is small beside the size of its equation, so that it has lost digits.
#[derive(Clone, Copy)]
pub(crate) struct Doubt {
    pub node: usize,
    pub size: f64,
}

/// A solution whose residual was computed afresh and found small.
pub(crate) struct Converged {
    pub x: Vec<f64>,
    /// The largest residual in any equation.
    pub residual: f64,
    /// The largest residual beside its own entry, the doubtful ones aside.
    pub relative_residual: f64,
    pub doubts: Vec<Doubt>,
}

/// x = b + M·x, or the same with Mᵀ.
pub(crate) struct Problem<'a> {
    pub side: Side,
    /// Makes b. It is wanted only between rounds, and need not take up memory during them.
    pub b: &'a (dyn Fn() -> Vec<f64> + Sync),
    pub guess: Option<Vec<f64>>,
    pub goal: Goal,
}

impl<'a> Problem<'a> {
    pub fn new(side: Side, b: &'a (dyn Fn() -> Vec<f64> + Sync), goal: Goal) -> Self {
        Self { side, b, guess: None, goal }
    }

    pub fn starting_from(self, guess: Option<Vec<f64>>) -> Self {
        Self { guess, ..self }
    }

    /// None if the iteration does not converge.
    pub(super) fn solve(
        self,
        matrix: &dyn Splitting,
        control: &Control,
    ) -> Result<Option<Converged>> {
        self.solve_after(|guess, _| Ok(guess), matrix, control)
    }

    /// The same once `improve` has had its turn at the guess. It is given the floors as well.
    pub(super) fn solve_after(
        self,
        improve: impl FnOnce(Option<Vec<f64>>, &[Weight]) -> Result<Option<Vec<f64>>>,
        matrix: &dyn Splitting,
        control: &Control,
    ) -> Result<Option<Converged>> {
        let Self { side, b, guess, goal } = self;
        let mut sweeper = Sweeper { matrix, side, sweeps_left: goal.sweeps, control };
        let floors: Vec<Weight> = match &guess {
            Some(guess) if goal.floor > 0.0 => {
                guess.iter().map(|x| Weight::of(goal.floor * x.abs())).collect()
            }
            _ => Vec::new(),
        };
        let mut x = match improve(guess, &floors)? {
            Some(guess) => guess,
            None => spread(&mut sweeper, b(), &[])?,
        };
        let mut best = f64::INFINITY;
        let mut stalls = 0;
        for round in 0.. {
            control.check()?;
            let mut equations = residuals(matrix, side, b(), &x);
            for (equation, floor) in equations.iter_mut().zip(&floors) {
                if floor.get() > 0.0 {
                    equation.size = equation.size.max(1.0 / floor.get());
                }
            }
            allow_for_noise(&sweeper, &x, &mut equations, stalls)?;
            let relative = |equation: &Terms| match equation.sum.abs() {
                residual if residual <= goal.negligible => 0.0,
                residual => residual / equation.size,
            };
            let worst = largest(equations.iter().map(relative));
            stalls += usize::from(worst >= 0.5 * best);
            if worst <= goal.tolerance || (stalls > 0 && worst <= ROUNDING) {
                let mut found = converged(x, &equations, &floors, goal);
                drop(equations);
                if goal.traces_doubts {
                    trace_doubts(matrix, side, &found.x, &mut found.doubts);
                }
                return Ok(Some(found));
            }
            if stalls > MOST_STALLS || sweeper.sweeps_left == 0 || !worst.is_finite() && round > 0 {
                break;
            }
            best = best.min(worst);
            correct(&mut sweeper, &mut x, equations, worst, goal.tolerance, round)?;
            if !x.iter().all(|x| x.is_finite()) {
                break;
            }
        }
        Ok(None)
    }
}

/// For each equation, the residual b + M·x − x and the size |b| + |M|·|x| of its terms.
fn residuals(matrix: &dyn Splitting, side: Side, b: Vec<f64>, x: &[f64]) -> Vec<Terms> {
    let start = |(b, x): (&f64, &f64)| Terms { sum: b - x, size: b.abs() };
    let mut equations: Vec<Terms> = b.par_iter().zip(x).with_min_len(CHUNK).map(start).collect();
    drop(b);
    matrix.add_terms(side, x, &mut equations);
    equations
}

fn converged(x: Vec<f64>, equations: &[Terms], floors: &[Weight], goal: Goal) -> Converged {
    let mut doubts = Vec::new();
    let mut residual: f64 = 0.0;
    let mut relative_residual: f64 = 0.0;
    for (node, (x, equation)) in x.iter().zip(equations).enumerate() {
        residual = residual.max(equation.sum.abs());
        let inverse_floor = floors.get(node).map_or(0.0, |floor| floor.get());
        let has_fallen = inverse_floor > 0.0 && x.abs() * inverse_floor < FAR_BELOW;
        if has_fallen || x.abs() < goal.doubt_below * equation.size {
            doubts.push(Doubt { node, size: equation.size });
        } else if equation.sum.abs() > relative_residual * x.abs() {
            relative_residual = (equation.sum / x).abs();
        }
    }
    Converged { x, residual, relative_residual, doubts }
}

/// Adds to `doubts` the entries of `x` that are far below what doubtful ones give them.
fn trace_doubts(matrix: &dyn Splitting, side: Side, x: &[f64], doubts: &mut Vec<Doubt>) {
    let mut sizes = vec![0.0; x.len()];
    for _ in 0..NOISE_STEPS {
        let has_grown = |doubt: &Doubt| doubt.size > NOTABLE_GROWTH * sizes[doubt.node];
        if !doubts.iter().any(has_grown) {
            break;
        }
        for doubt in &*doubts {
            sizes[doubt.node] = doubt.size;
        }
        let mut passed_on = vec![Terms::default(); x.len()];
        matrix.add_terms(side, &sizes, &mut passed_on);
        for doubt in &mut *doubts {
            doubt.size = doubt.size.max(passed_on[doubt.node].size);
        }
        for (node, Terms { size, .. }) in passed_on.into_iter().enumerate() {
            if sizes[node] == 0.0 && x[node].abs() < FAR_BELOW * size {
                doubts.push(Doubt { node, size });
            }
        }
    }
}

/// Adds to `x` the solution for its residuals, the worst of which is `worst` of its equation's
/// size.
fn correct(
    sweeper: &mut Sweeper,
    x: &mut [f64],
    equations: Vec<Terms>,
    worst: f64,
    tolerance: f64,
    round: u32,
) -> Result<()> {
    let Sweeper { matrix, side, .. } = *sweeper;
    let weight = |(equation, x): (&Terms, &f64)| Weight::of(equation.size.max(x.abs()));
    let weights: Vec<Weight> = equations.iter().zip(&*x).map(weight).collect();
    let mut residual: Vec<f64> = equations.iter().map(|equation| equation.sum).collect();
    drop(equations);
    let add = |x: &mut [f64], step: &[f64]| x.iter_mut().zip(step).for_each(|(x, step)| *x += step);
    if worst <= ROUNDING {
        // This near the goal, one substitution gets there or shows that only rounding is left.
        matrix.substitute(side, &mut residual);
        add(x, &residual);
        return Ok(());
    }
    if round == 0
        && residual.iter().zip(&*x).any(|(r, x)| *x != 0.0 && r.abs() > UNSCALED * x.abs())
    {
        // The guess is orders of magnitude too small somewhere, and so are the weights beyond
        // there.
        let step = spread(sweeper, residual, x)?;
        add(x, &step);
        return Ok(());
    }
    // The backward system is preconditioned on the left and the forward one on the right, as
    // `Splitting::sweep` requires.
    match side {
        Side::Backward => matrix.substitute(side, &mut residual),
        Side::Forward => matrix.unsubstitute(x),
    }
    sweeper.bicgstab(x, residual, &weights, MARGIN * tolerance, round)?;
    if side == Side::Forward {
        matrix.substitute(side, x);
    }
    Ok(())
}

/// Sums the series for the right-hand side `term` until it has reached every entry that it will
/// reach soon, which gives each equation a scale. `known` has the scales so far, if there are any.
fn spread(sweeper: &mut Sweeper, mut term: Vec<f64>, known: &[f64]) -> Result<Vec<f64>> {
    let Sweeper { matrix, side, .. } = *sweeper;
    if side == Side::Backward {
        matrix.substitute(side, &mut term);
    }
    let mut sum = term.clone();
    let mut next = vec![0.0; term.len()];
    // Three quarters of the budget are kept for the rounds.
    for _ in 0..sweeper.sweeps_left / 4 {
        sweeper.sweep(&term, &mut next)?;
        std::mem::swap(&mut term, &mut next);
        let mut is_spreading = false;
        for (node, (sum, term)) in sum.iter_mut().zip(&term).enumerate() {
            let scale = sum.abs() + known.get(node).map_or(0.0, |x| x.abs());
            is_spreading |= term.abs() > UNSCALED * scale;
            *sum += term;
        }
        if !is_spreading {
            break;
        }
    }
    if side == Side::Forward {
        matrix.substitute(side, &mut sum);
    }
    Ok(sum)
}

/// An entry that depends only on sums that cancelled is rounding itself, and never settles on its
/// own scale. This raises its size towards that of those sums' terms, and further once rounds
/// stall.
fn allow_for_noise(
    sweeper: &Sweeper,
    x: &[f64],
    equations: &mut [Terms],
    stalls: usize,
) -> Result<()> {
    let noise_of = |(x, equation): (&f64, &Terms)| match equation.size {
        size if stalls >= 2 => size,
        size if stalls == 1 && x.abs() < CANCELLED * size => NOISE * size,
        _ => 0.0,
    };
    if stalls == 0 {
        return Ok(());
    }
    let mut noise: Vec<f64> = x.iter().zip(&*equations).map(noise_of).collect();
    for _ in 0..NOISE_STEPS {
        if noise.iter().all(|&noise| noise == 0.0) {
            break;
        }
        let mut passed_on = vec![Terms::default(); x.len()];
        sweeper.matrix.add_terms(sweeper.side, &noise, &mut passed_on);
        for ((noise, equation), passed_on) in noise.iter_mut().zip(&mut *equations).zip(passed_on) {
            // Only what outweighs an equation's own terms need go further.
            *noise = if passed_on.size > 2.0 * equation.size { passed_on.size } else { 0.0 };
            equation.size = equation.size.max(passed_on.size);
        }
        sweeper.control.check()?;
    }
    Ok(())
}

/// A proof that the sums over a matrix converge: a vector x > 0 with x − M·x ≥ `slack` > 0.
///
/// It also bounds errors, since a residual of at most ρ in every equation moves the backward
/// solution by at most ρ·x / `slack`.
pub(crate) struct Certificate {
    pub x: Vec<f64>,
    pub slack: f64,
}

impl Certificate {
    /// The residual allowed in x = 1 + M·x. Anything below 1 leaves a proof.
    const RESIDUAL: f64 = 0.5;
    /// The larger x is, the more digits it takes to get there.
    const TOLERANCES: [f64; 4] = [3e-3, 1e-5, 1e-9, 1e-14];

    /// A guess is kept as it is if it leaves this much slack.
    const LEAST_SLACK: f64 = 0.2;

    fn rounding(x: &[f64]) -> f64 {
        4.0 * f64::EPSILON * largest(x.iter().map(|x| x.abs()))
    }

    /// The slack of `x`, if it is a proof already.
    pub(super) fn slack_of(matrix: &dyn Splitting, x: &[f64]) -> Option<f64> {
        let equations = residuals(matrix, Side::Backward, vec![1.0; x.len()], x);
        let shortfall = largest(equations.iter().map(|equation| equation.sum));
        let slack = 1.0 - shortfall - Self::rounding(x);
        (slack >= Self::LEAST_SLACK && x.iter().all(|&x| x > 0.0)).then_some(slack)
    }

    /// Solves x = 1 + M·x roughly. Where M ≥ 0, the sums converge exactly if that x is positive.
    pub(super) fn find(
        matrix: &dyn Splitting,
        mut guess: Option<Vec<f64>>,
        sweeps: usize,
        control: &Control,
    ) -> Result<Verdict<Self>> {
        let ones = || vec![1.0; matrix.len()];
        for tolerance in Self::TOLERANCES {
            let goal = Goal { negligible: 0.9 * Self::RESIDUAL, ..Goal::new(tolerance, sweeps) };
            let problem = Problem::new(Side::Backward, &ones, goal).starting_from(guess);
            let Some(Converged { x, residual, .. }) = problem.solve(matrix, control)? else {
                break;
            };
            let rounding = Self::rounding(&x);
            if residual + rounding < Self::RESIDUAL {
                return Ok(match x.iter().all(|&x| x > 0.0) {
                    true => Verdict::Ready(Self { x, slack: 1.0 - residual - rounding }),
                    false => Verdict::Diverges,
                });
            }
            guess = Some(x);
        }
        Ok(Verdict::Unknown)
    }
}
