//! Limited-memory BFGS, on a function that is not defined everywhere.

use crate::base::Result;
use nalgebra::DVector;
use std::collections::VecDeque;

/// The steps whose curvature is remembered.
const MEMORY: usize = 20;
/// The share of the gain promised by the slope that a step must make (Armijo's condition).
const SUFFICIENT_GAIN: f64 = 1e-4;
/// The relative rounding error of the function's value. A smaller gain cannot be seen.
const NOISE: f64 = 4.0 * f64::EPSILON;
/// The least cosine between a step and its change in gradient at which the function bends up.
const LEAST_BEND: f64 = 1e-12;
/// Where the edge of the domain is nearer than this, the descent is blocked. A loop's best weight
/// lies so near to 1 only if lines take it a million times.
const AT_THE_EDGE: f64 = 1e-6;

/// A function's value and gradient at `x`, and whatever else was found there.
pub(super) struct Point<T> {
    pub x: DVector<f64>,
    pub value: f64,
    pub gradient: DVector<f64>,
    pub found: T,
}

/// What came of an attempt to step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Outcome {
    Moved,
    /// The gradient is flat, or no lower point can be told from this one.
    Ended,
    /// The way down leads out of the domain.
    Blocked,
}

/// One step, and the change in the gradient over it: s and y in the literature.
struct Secant {
    step: DVector<f64>,
    change: DVector<f64>,
}

impl Secant {
    fn bend(&self) -> f64 {
        self.step.dot(&self.change)
    }
}

pub(super) struct Descent<T> {
    pub at: Point<T>,
    /// The latest first.
    history: VecDeque<Secant>,
    /// The most that one step may move any coordinate.
    radius: f64,
    /// The largest entry of a gradient that counts as zero.
    flat: f64,
}

impl<T> Descent<T> {
    pub fn new(at: Point<T>, flat: f64) -> Self {
        Self { at, history: VecDeque::new(), radius: 1.0, flat }
    }

    /// Moves to a lower point if it can. `evaluate` gives none outside the function's domain.
    pub fn step(
        &mut self,
        evaluate: impl Fn(DVector<f64>) -> Result<Option<Point<T>>>,
    ) -> Result<Outcome> {
        if self.at.gradient.iter().all(|slope| slope.abs() <= self.flat) {
            return Ok(Outcome::Ended);
        }
        let outcome = self.search(&evaluate)?;
        if outcome == Outcome::Moved || self.history.is_empty() {
            return Ok(outcome);
        }
        // The remembered curvature may mislead, so try once more straight downhill.
        self.history.clear();
        self.search(&evaluate)
    }

    /// The two-loop recursion, cut to the radius.
    fn direction(&self) -> DVector<f64> {
        let mut direction = -&self.at.gradient;
        let Some(latest) = self.history.front() else {
            return &direction * (self.radius / direction.amax());
        };
        let mut shares = Vec::with_capacity(self.history.len());
        for secant in &self.history {
            let share = secant.step.dot(&direction) / secant.bend();
            direction.axpy(-share, &secant.change, 1.0);
            shares.push(share);
        }
        direction *= latest.bend() / latest.change.norm_squared();
        for (secant, share) in self.history.iter().zip(shares).rev() {
            let excess = secant.change.dot(&direction) / secant.bend();
            direction.axpy(share - excess, &secant.step, 1.0);
        }
        &direction * (self.radius / direction.amax()).min(1.0)
    }

    /// Shortens the step until it stays in the domain and gains enough, and takes it.
    fn search(
        &mut self,
        evaluate: &impl Fn(DVector<f64>) -> Result<Option<Point<T>>>,
    ) -> Result<Outcome> {
        let direction = self.direction();
        let slope = direction.dot(&self.at.gradient);
        let noise = NOISE * self.at.value.abs().max(1.0);
        let mut length = 1.0;
        while -slope * length > noise {
            let Some(next) = evaluate(&self.at.x + &direction * length)? else {
                if length * direction.amax() < AT_THE_EDGE {
                    return Ok(Outcome::Blocked);
                }
                length *= 0.5;
                continue;
            };
            let change = next.value - self.at.value;
            if change <= SUFFICIENT_GAIN * slope * length {
                self.move_to(next);
                return Ok(Outcome::Moved);
            }
            // The least point of the parabola through what is known.
            length *= (0.5 * slope * length / (slope * length - change)).clamp(0.1, 0.5);
        }
        Ok(Outcome::Ended)
    }

    fn move_to(&mut self, next: Point<T>) {
        let secant =
            Secant { step: &next.x - &self.at.x, change: &next.gradient - &self.at.gradient };
        self.radius = (2.0 * secant.step.amax()).max(1.0);
        if secant.bend() > LEAST_BEND * secant.step.norm() * secant.change.norm() {
            self.history.truncate(MEMORY - 1);
            self.history.push_front(secant);
        } else {
            // The function bends down here, so the old curvature would only keep the steps short.
            self.history.clear();
        }
        self.at = next;
    }
}
