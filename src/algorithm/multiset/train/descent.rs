//! Limited-memory BFGS, on a function that is not defined everywhere.

use crate::base::Result;
use nalgebra::DVector;
use std::collections::VecDeque;

/// The steps whose curvature is remembered.
const MEMORY: usize = 20;

/// A function's value and gradient at `x`, and whatever else was found there.
pub(super) struct Point<T> {
    pub x: DVector<f64>,
    pub value: f64,
    pub gradient: DVector<f64>,
    pub found: T,
}

pub(super) struct Descent<T> {
    pub at: Point<T>,
    /// Recent changes in x and in the gradient.
    history: VecDeque<[DVector<f64>; 2]>,
    /// The most that one step may move any coordinate.
    radius: f64,
    /// The largest entry of a gradient that counts as zero.
    flat: f64,
}

impl<T> Descent<T> {
    pub fn new(at: Point<T>, flat: f64) -> Self {
        Self { at, history: VecDeque::new(), radius: 1.0, flat }
    }

    /// Moves to a lower point; false if there is none. `evaluate` gives none outside the function's domain.
    pub fn step(
        &mut self,
        evaluate: impl Fn(DVector<f64>) -> Result<Option<Point<T>>>,
    ) -> Result<bool> {
        if self.at.gradient.iter().all(|slope| slope.abs() <= self.flat) {
            return Ok(false);
        }
        let mut next = self.search(&evaluate)?;
        if next.is_none() && !self.history.is_empty() {
            self.history.clear();
            next = self.search(&evaluate)?;
        }
        let Some(next) = next else { return Ok(false) };
        let (s, y) = (&next.x - &self.at.x, &next.gradient - &self.at.gradient);
        self.radius = (2.0 * s.amax()).max(1.0);
        if s.dot(&y) > 1e-12 * s.norm() * y.norm() {
            self.history.truncate(MEMORY - 1);
            self.history.push_front([s, y]);
        } else {
            // The function bends down here, so the remembered curvature would only keep the steps short.
            self.history.clear();
        }
        self.at = next;
        Ok(true)
    }

    fn direction(&self) -> DVector<f64> {
        let mut q = -&self.at.gradient;
        let Some([s, y]) = self.history.front() else { return &q * (self.radius / q.amax()) };
        let mut shares = Vec::with_capacity(self.history.len());
        for [s, y] in &self.history {
            let share = s.dot(&q) / s.dot(y);
            q.axpy(-share, y, 1.0);
            shares.push(share);
        }
        q *= s.dot(y) / y.dot(y);
        for ([s, y], share) in self.history.iter().zip(shares).rev() {
            q.axpy(share - y.dot(&q) / s.dot(y), s, 1.0);
        }
        &q * (self.radius / q.amax()).min(1.0)
    }

    /// Shortens the step until it stays in the domain and gains a share of what the slope promises.
    fn search(
        &self,
        evaluate: &impl Fn(DVector<f64>) -> Result<Option<Point<T>>>,
    ) -> Result<Option<Point<T>>> {
        let direction = self.direction();
        let (slope, noise) =
            (direction.dot(&self.at.gradient), 4.0 * f64::EPSILON * self.at.value.abs().max(1.0));
        let mut length = 1.0;
        while -slope * length > noise {
            let Some(next) = evaluate(&self.at.x + &direction * length)? else {
                length *= 0.5;
                continue;
            };
            let change = next.value - self.at.value;
            if change <= 1e-4 * slope * length {
                return Ok(Some(next));
            }
            // The least point of the parabola through what is known.
            length *= (0.5 * slope * length / (slope * length - change)).clamp(0.1, 0.5);
        }
        Ok(None)
    }
}
