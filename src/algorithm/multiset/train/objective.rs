//! What one stage of training minimises: the likelihood and a penalty, over the logarithms of the weights.

use super::commutators::Commutators;
use super::descent::Point;
use super::likelihood::{Fit, Likelihood};
use crate::control::Control;
use crate::error::Result;
use crate::machine::{Machine, Place, Wide};
use nalgebra::DVector;

/// A price on matrices that do not commute, with its factor α.
#[derive(Clone, Copy, Debug)]
pub(super) enum Penalty {
    None,
    /// The squared Frobenius norms of the commutators (§4.2).
    Norms(f64),
    /// The squared logarithms of the ratios μ(a)μ(b) : μ(b)μ(a), for weights that nearly commute already.
    Ratios(f64),
}

pub(super) struct Objective<'a> {
    pub likelihood: &'a Likelihood,
    /// Its weights of zero stay zero.
    pub start: Machine,
    pub commutators: Commutators,
    pub control: &'a Control,
}

/// The logarithm of each parameter; 0 for one that is zero, which is never read.
pub(super) fn logarithms(machine: &Machine) -> DVector<f64> {
    let weights = machine.params().map(|param| machine.weight(param));
    DVector::from_iterator(weights.len(), weights.map(|weight| if weight.is_zero() { 0.0 } else { weight.ln() }))
}

pub(super) fn is_loop(place: Place) -> bool {
    matches!(place, Place::Arc(source, arc) if arc.target == source)
}

impl<'a> Objective<'a> {
    pub fn new(likelihood: &'a Likelihood, start: Machine, control: &'a Control) -> Result<Self> {
        Ok(Self { likelihood, commutators: Commutators::new(&start, control)?, start, control })
    }

    pub fn fit(&self, x: &DVector<f64>) -> Result<Option<Fit>> {
        if !x.iter().all(|ln| ln.is_finite()) {
            return Ok(None);
        }
        let first = self.start.param_range().start;
        let weight = |index: usize, old: Wide| if old.is_zero() { old } else { Wide::from_ln(x[index - first]) };
        self.likelihood.fit(self.start.map_weights(|param, old| weight(param.index(), old))?, self.control)
    }

    pub fn evaluate(&self, x: DVector<f64>, penalty: Penalty) -> Result<Option<Point<Fit>>> {
        let Some(fit) = self.fit(&x)? else { return Ok(None) };
        let mut point = Point { value: fit.nll, gradient: fit.gradient(), x, found: fit };
        match penalty {
            Penalty::None => {}
            Penalty::Norms(alpha) => {
                let (value, gradient) = self.commutators.squared_norms(&point.x);
                point.value += alpha * value;
                point.gradient.axpy(alpha, &gradient, 1.0);
                self.pin_scale(&mut point);
            }
            Penalty::Ratios(alpha) => {
                let ratios = self.commutators.ratios(&point.x);
                point.value += alpha * ratios.values.norm_squared();
                point.gradient.axpy(2.0 * alpha, &ratios.pull(&ratios.values), 1.0);
            }
        }
        Ok(Some(point).filter(|point| point.value.is_finite()))
    }

    /// Rescaling states shrinks a commutator without changing any probability, which would dodge the
    /// penalty. So Z is drawn to 1, and weights other than loops to 1 or less: a scale that every
    /// multiset automaton with a finite Z can be given.
    fn pin_scale(&self, point: &mut Point<Fit>) {
        point.value += point.found.ln_z.powi(2);
        point.gradient.axpy(2.0 * point.found.ln_z, &point.found.expected, 1.0);
        for (i, param) in self.start.params().enumerate() {
            if point.x[i] > 0.0 && !is_loop(self.start.place(param)) {
                point.value += point.x[i].powi(2);
                point.gradient[i] += 2.0 * point.x[i];
            }
        }
    }

    /// A machine near `fit` whose matrices commute, without the arcs that a line uses less than `rare` times.
    pub fn settled(&self, fit: &Fit, rare: f64) -> Result<Option<Fit>> {
        let mut dropped: Vec<bool> = (fit.machine.params().zip(&fit.observed))
            .map(|(param, &uses)| uses < rare && matches!(fit.machine.place(param), Place::Arc(..)))
            .collect();
        self.commutators.balance(&mut dropped, &fit.observed);
        let pruned = fit.machine.map_weights(|param, old| if dropped[param.index()] { Wide::ZERO } else { old })?;
        let pruned = Self::new(self.likelihood, pruned, self.control)?;
        let x = logarithms(&pruned.start);
        if pruned.fit(&x)?.is_none() {
            return Ok(None);
        }
        pruned.commutators.project(x, &fit.observed, self.control)?.map_or(Ok(None), |x| pruned.fit(&x))
    }
}
