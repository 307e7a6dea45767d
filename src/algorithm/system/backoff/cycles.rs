//! The components and spectral radius of a backoff model whose cycles all lie in one component, as
//! a language model's do. It takes a small part of the time and memory that the exact system would.
//!
//! With every weight made 0 or 1, a step counts the expanded arcs into or out of a set of states.
//! Counts are whole numbers, so the subtraction is exact.

use super::Backoff;
use super::step::Care;
use crate::algorithm::linear::{PowerIteration, Radius, Side};
use crate::base::{Control, Result, Wide};
use crate::machine::StateId;
use rayon::prelude::*;

/// The most steps for one search. A model whose paths are longer is left to the exact system.
const DEPTH: usize = 48;
/// The most steps of power iteration.
const STEPS: usize = 600;
/// How closely the bounds on the radius are brought together; and past `PATIENCE` edges visited.
const TOLERANCE: f64 = 1e-10;
const IMPATIENT_TOLERANCE: f64 = 5e-7;
const PATIENCE: usize = 200_000_000;
/// A lower bound on the radius that rounding cannot have lifted above 1.
const CLEARLY_ABOVE_ONE: f64 = 1.0 + 1e-9;
/// A lower bound that is worth reporting when the radius itself cannot be found.
const WELL_ABOVE_ONE: f64 = 1.1;
/// Greater weights could overflow a double within one step.
const LARGEST_WEIGHT: f64 = 1e60;
/// What weights too large to work with are lowered to, in turn.
const CAPS: [f64; 3] = [1e12, 1e6, 1e3];
/// An entry of the iterated vector below this share of the largest is about to underflow.
const LEAST_ENTRY: f64 = 1e-200;

/// Whether each state, the sink and the source is in a set.
type Set = Vec<bool>;

pub(crate) struct Cycles {
    /// The states on cycles, ascending.
    pub states: Vec<StateId>,
    /// The other states, each after all that it leads to: those that the cycles need, then the
    /// rest.
    pub before: Vec<StateId>,
    pub after: Vec<StateId>,
    /// Whether the cycles lie on a complete path.
    pub are_useful: bool,
}

/// Searches in a system whose weights are all 0 or 1.
struct Counter<'a> {
    system: Backoff,
    control: &'a Control,
}

impl Counter<'_> {
    /// For each state, its arcs into `set`, or on the forward side the arcs into it from `set`.
    fn count(&self, side: Side, set: &Set) -> Result<Vec<f64>> {
        self.control.check()?;
        let x: Vec<f64> = set.par_iter().map(|&is_in| f64::from(is_in)).collect();
        Ok(match side {
            Side::Backward => self.system.resummed(&x, vec![0.0; self.system.len()]),
            Side::Forward => self.system.step_forward(&x),
        })
    }

    /// The states that lead to `from`, or on the forward side that it leads to.
    fn reach(&self, side: Side, from: usize) -> Result<Option<Set>> {
        let mut set: Set = (0..self.system.core_len()).map(|node| node == from).collect();
        for _ in 0..DEPTH {
            let counts = self.count(side, &set)?;
            let next: Set =
                set.iter().zip(counts).map(|(&was, count)| was || count > 0.0).collect();
            if next == set {
                return Ok(Some(set));
            }
            set = next;
        }
        Ok(None)
    }

    /// Takes from `left`, layer by layer, the nodes with no arc into it.
    fn peel(&self, left: &mut Set) -> Result<Option<Vec<usize>>> {
        let mut taken = Vec::new();
        for _ in 0..DEPTH {
            let counts = self.count(Side::Backward, left)?;
            let is_free = |&node: &usize| left[node] && counts[node] == 0.0;
            let layer: Vec<usize> = (0..left.len()).filter(is_free).collect();
            if layer.is_empty() {
                return Ok(Some(taken));
            }
            for &node in &layer {
                left[node] = false;
            }
            taken.extend(layer);
        }
        Ok(None)
    }
}

impl Backoff {
    /// The system of the same shape with each weight changed, and no state careful.
    fn mapped(&self, change: impl Fn(Wide) -> Wide) -> Result<Self> {
        let machine = self.machine.map_weights(|_, weight| change(weight))?;
        Ok(Self::with_shadows(&machine, self.shadows.clone()))
    }

    /// None unless the arcs of positive weight have cycles, all in one component.
    pub fn cycles(&self, control: &Control) -> Result<Option<Cycles>> {
        const STAGE: &str = "finding components";
        control.report(STAGE, 0.0)?;
        let system = self.mapped(|weight| f64::from(!weight.is_zero()).into())?;
        let counter = Counter { system, control };
        let states = 0..self.machine.state_count();
        let mut left = vec![true; self.core_len()];
        let Some(before) = counter.peel(&mut left)? else { return Ok(None) };

        // If any state is in the one component, it is the one that most arcs enter.
        let entering = counter.count(Side::Forward, &left)?;
        let hub =
            states.clone().filter(|&node| left[node]).max_by_key(|&node| entering[node] as u64);
        let Some(hub) = hub else { return Ok(None) };
        control.report(STAGE, 0.3)?;
        let (to_hub, from_hub) = rayon::join(
            || counter.reach(Side::Backward, hub),
            || counter.reach(Side::Forward, hub),
        );
        let (Some(to_hub), Some(from_hub)) = (to_hub?, from_hub?) else { return Ok(None) };

        control.report(STAGE, 0.8)?;
        let members: Vec<usize> = states.clone().filter(|&at| to_hub[at] && from_hub[at]).collect();
        for &node in &members {
            left[node] = false;
        }
        let Some(after) = counter.peel(&mut left)? else { return Ok(None) };
        if members.len() < 2 || left.contains(&true) {
            return Ok(None);
        }
        let ids = |nodes: Vec<usize>| {
            nodes.into_iter().filter(|node| states.contains(node)).map(StateId::new).collect()
        };
        let are_useful = from_hub[self.sink()] && to_hub[self.source()];
        Ok(Some(Cycles {
            states: ids(members),
            before: ids(before),
            after: ids(after),
            are_useful,
        }))
    }

    /// The spectral radius of the expanded machine on a strongly connected component. None if
    /// doubles cannot hold the sums that bound it.
    pub fn radius(&self, component: &[StateId], control: &Control) -> Result<Option<Radius>> {
        self.bound_radius(component, |_| false, control)
    }

    /// The model's one cyclic component and bounds on its radius, if they prove that Z diverges.
    pub(in crate::algorithm::system) fn divergence(
        &self,
        control: &Control,
    ) -> Result<Option<(Vec<StateId>, Radius)>> {
        let cycles = self.cycles(control)?.filter(|cycles| cycles.are_useful);
        let Some(Cycles { states, .. }) = cycles else { return Ok(None) };
        let converges = |bounds: Radius| bounds.high < Wide::ONE;
        let mut radius = self.bound_radius(&states, converges, control)?;
        // Lowering the weights can only lower the radius.
        let weights = self.machine.params().map(|param| self.machine.weight(param));
        let heaviest = weights.fold(Wide::ZERO, Wide::max);
        for cap in CAPS.map(Wide::from).into_iter().filter(|&cap| cap < heaviest) {
            if radius.is_none() {
                let is_enough = |found| converges(found) || found.low > WELL_ABOVE_ONE.into();
                let lowered = self.mapped(|weight| weight.min(cap))?;
                let found = lowered.bound_radius(&states, is_enough, control)?;
                radius = found.map(|found| Radius { high: Wide::INFINITY, ..found });
            }
        }
        Ok(radius.filter(|radius| radius.low > CLEARLY_ABOVE_ONE.into()).map(|r| (states, r)))
    }

    /// Power iteration on a component, until the bounds agree or are enough.
    fn bound_radius(
        &self,
        component: &[StateId],
        is_enough: impl Fn(Radius) -> bool,
        control: &Control,
    ) -> Result<Option<Radius>> {
        let machine = &self.machine;
        if machine.params().any(|param| machine.weight(param) > LARGEST_WEIGHT.into()) {
            return Ok(None);
        }
        let mut power = PowerIteration::new(component.len());
        let mut x = vec![0.0; self.core_len()];
        for step in 1..=STEPS {
            let largest = power.x.iter().copied().fold(Wide::ZERO, Wide::max);
            for (state, &entry) in component.iter().zip(&power.x) {
                x[state.index()] = (entry / largest).to_f64();
            }
            if component.iter().any(|state| x[state.index()] < LEAST_ENTRY) {
                return Ok(None);
            }
            let Some(product) = self.step_backward(&x, Care::OF_SUMS) else { return Ok(None) };
            if component.iter().any(|state| product.nodes[state.index()] <= 0.0) {
                return Ok(None);
            }
            power.advance(|i| Wide::from(product.nodes[component[i].index()]) * largest);
            let is_patient = step * machine.edge_count() < PATIENCE;
            let tolerance = if is_patient { TOLERANCE } else { IMPATIENT_TOLERANCE };
            let gap = (power.bounds.high / power.bounds.low).to_f64() - 1.0;
            control.report("finding the radius", gap.ln() / tolerance.ln())?;
            if power.bounds.is_within(tolerance) || is_enough(power.bounds) {
                break;
            }
        }
        Ok(Some(power.bounds))
    }
}
