//! What one stage of training minimises: the loss and a penalty, as a function of x, the logarithms
//! of the weights.

use super::commutators::Commutators;
use super::descent::Point;
use super::likelihood::{Fit, Likelihood};
use crate::base::{Control, Result, Wide};
use crate::machine::{Machine, ParamId, Place};
use nalgebra::DVector;

/// The strength of [`Objective::keep_alive`] where α is 1, in nats a line.
const PRIOR: f64 = 0.1;
/// How far a logarithm is raised to see whether Z then diverges. It is far more than a blocked
/// descent is from the edge, so even a weight with a small part in the cycles crosses it.
const PROBE: f64 = 1e-2;

/// A price on matrices that do not commute, with its factor α.
#[derive(Clone, Copy, Debug)]
pub(super) enum Penalty {
    None,
    /// The squared Frobenius norms of the commutators (§4.2).
    Norms(f64),
    /// The squared logarithms of the ratios μ(a)μ(b) : μ(b)μ(a), where those are near 1 already.
    Ratios(f64),
}

impl Penalty {
    pub fn alpha(self) -> Option<f64> {
        match self {
            Self::None => None,
            Self::Norms(alpha) | Self::Ratios(alpha) => Some(alpha),
        }
    }

    /// The slope at which a stage ends. One whose result is only a start for the next ends sooner.
    pub fn flat(self) -> f64 {
        match self {
            Self::None => 1e-10,
            Self::Ratios(_) => 1e-7,
            Self::Norms(_) => 1e-5,
        }
    }
}

pub(super) struct Objective<'a> {
    likelihood: &'a Likelihood,
    /// Its weights of zero stay zero.
    start: Machine,
    pub commutators: Commutators,
    /// See [`mirror`].
    mirror: Option<Vec<usize>>,
    control: &'a Control,
}

/// The logarithm of each parameter; 0 for one that is zero, which is never read.
pub(super) fn logarithms(machine: &Machine) -> DVector<f64> {
    let weights = machine.params().map(|param| machine.weight(param));
    DVector::from_iterator(
        weights.len(),
        weights.map(|weight| if weight.is_zero() { 0.0 } else { weight.ln() }),
    )
}

pub(super) fn is_loop(place: Place) -> bool {
    matches!(place, Place::Arc(source, arc) if arc.target == source)
}

impl<'a> Objective<'a> {
    pub fn new(likelihood: &'a Likelihood, start: Machine, control: &'a Control) -> Result<Self> {
        Ok(Self {
            likelihood,
            commutators: Commutators::new(&start, control)?,
            mirror: mirror(&start),
            start,
            control,
        })
    }

    fn fit(&self, x: &DVector<f64>) -> Result<Option<Fit>> {
        if !x.iter().all(|ln| ln.is_finite()) {
            return Ok(None);
        }
        let first = self.start.param_range().start;
        let machine = self.start.map_weights(|param, old| {
            if old.is_zero() { old } else { Wide::from_ln(x[param.index() - first]) }
        })?;
        self.likelihood.fit(machine, self.control)
    }

    /// √Σ ‖μ(a)μ(b) − μ(b)μ(a)‖² over pairs of symbols.
    pub fn commutator_norm(&self, fit: &Fit) -> f64 {
        let (squared, _) = self.commutators.squared_norms(&logarithms(&fit.machine));
        squared.sqrt()
    }

    /// The coordinates that the gradient would raise but that are at the edge of divergence.
    /// Raising weights never makes Z finite again, so whole groups are cleared with one trial.
    pub fn blocked(&self, point: &Point<Fit>) -> Result<Vec<usize>> {
        let rising: Vec<usize> = (0..point.x.len()).filter(|&i| point.gradient[i] < 0.0).collect();
        let mut blocked = Vec::new();
        let mut groups = vec![&rising[..]];
        while let Some(group) = groups.pop() {
            let mut trial = point.x.clone();
            for &index in group {
                trial[index] += PROBE;
            }
            if self.fit(&trial)?.is_some() {
                continue;
            }
            if group.len() > 1 {
                groups.extend(group.chunks(group.len().div_ceil(2)));
            } else {
                blocked.extend(group);
            }
        }
        Ok(blocked)
    }

    /// [`Objective::evaluate`] with no slope in the coordinates `held`, so that they stay put.
    pub fn evaluate_holding(
        &self,
        x: DVector<f64>,
        penalty: Penalty,
        held: &[usize],
    ) -> Result<Option<Point<Fit>>> {
        let Some(mut point) = self.evaluate(x, penalty)? else { return Ok(None) };
        for &index in held {
            point.gradient[index] = 0.0;
        }
        Ok(Some(point))
    }

    /// The value and gradient at `x`; none where Z diverges.
    pub fn evaluate(&self, x: DVector<f64>, penalty: Penalty) -> Result<Option<Point<Fit>>> {
        let Some(fit) = self.fit(&x)? else { return Ok(None) };
        let mut point = Point { value: fit.nll, gradient: fit.gradient(), x, found: fit };
        match penalty {
            Penalty::None => {}
            Penalty::Norms(alpha) => {
                if !self.read_both_ways(&mut point)? {
                    return Ok(None);
                }
                self.keep_alive(&mut point, PRIOR / alpha.sqrt());
                let (value, gradient) = self.commutators.squared_norms(&point.x);
                point.value += alpha * value;
                point.gradient.axpy(alpha, &gradient, 1.0);
                self.pin_scale(&mut point);
            }
            Penalty::Ratios(alpha) => {
                let ratios = self.commutators.ratios(&point.x);
                point.value += alpha * ratios.values.norm_squared();
                point.gradient.axpy(2.0 * alpha, &ratios.transposed_times(&ratios.values), 1.0);
            }
        }
        Ok(Some(point).filter(|point| point.value.is_finite()))
    }

    /// Averages the loss with that of reading each line backwards; false if that has none. Read in
    /// one order only, the data would draw the weights to a machine that relies on that order.
    fn read_both_ways(&self, point: &mut Point<Fit>) -> Result<bool> {
        let Some(mirror) = &self.mirror else { return Ok(true) };
        let Some(fit) = self.fit(&point.x.select_rows(mirror))? else { return Ok(false) };
        point.value = 0.5 * (point.value + fit.nll);
        point.gradient.axpy(0.5, &fit.gradient().select_rows(mirror), 0.5);
        Ok(true)
    }

    /// A weak pull of every weight towards 1. A weight that sinks far has no gradient left in its
    /// logarithm, and a later stage may need it back.
    fn keep_alive(&self, point: &mut Point<Fit>, strength: f64) {
        let each = strength / point.x.len() as f64;
        let alive = self.start.params().filter(|&param| !self.start.weight(param).is_zero());
        for i in alive.map(ParamId::index) {
            point.value += each * (point.x[i].exp() - point.x[i]);
            point.gradient[i] += each * (point.x[i].exp() - 1.0);
        }
    }

    /// Rescaling states shrinks a commutator without changing any probability, which would dodge
    /// the penalty. So Z is drawn to 1, and weights other than loops to 1 or less: a scale that
    /// every multiset automaton with a finite Z can be given.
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

    /// A machine near `fit` whose matrices commute, without the arcs that a line uses less than
    /// `rare` times.
    pub fn settled(&self, fit: &Fit, rare: f64) -> Result<Option<Fit>> {
        let uses = self.likelihood.uses_in_any_order(&fit.machine, self.control)?;
        let is_rare_arc = |param: ParamId| {
            uses[param.index()] < rare && matches!(fit.machine.place(param), Place::Arc(..))
        };
        let mut dropped: Vec<bool> = fit.machine.params().map(is_rare_arc).collect();
        self.commutators.balance(&mut dropped, &uses);
        let pruned = fit
            .machine
            .map_weights(|param, old| if dropped[param.index()] { Wide::ZERO } else { old })?;
        let pruned = Self::new(self.likelihood, pruned, self.control)?;
        let x = logarithms(&pruned.start);
        if pruned.fit(&x)?.is_none() {
            return Ok(None);
        }
        match pruned.commutators.project(x, &uses, self.control)? {
            Some(commuting) => pruned.fit(&commuting),
            None => Ok(None),
        }
    }
}

/// For each weight, the one that takes its place when every arc is turned round; none unless all
/// have one.
fn mirror(machine: &Machine) -> Option<Vec<usize>> {
    let opposite = |param| match machine.place(param) {
        Place::Arc(source, arc) => machine
            .edges_on(arc.target, arc.input)
            .find(|&edge| machine.targets()[edge] == source)
            .map(ParamId::new),
        Place::Start(state) => machine.final_param(state),
        Place::Final(state) => machine.start_param(state),
        _ => None,
    };
    let paired = |param| {
        opposite(param)
            .filter(|&other| opposite(other) == Some(param) && !machine.weight(other).is_zero())
    };
    machine.params().map(|param| paired(param).map(ParamId::index)).collect()
}
