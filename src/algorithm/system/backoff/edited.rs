//! The subtracting system of an edited machine, made from the one before; and a saved one.

use super::Backoff;
use super::matrix::Basis;
use super::remainders::Remainders;
use super::shadows::{Relay, Shadows};
use crate::algorithm::linear::{Order, Sides};
use crate::base::snapshot::{Sections, Sink};
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Difference, Label, Machine, ParamId, StateId};
use std::sync::{Arc, OnceLock};

/// Past this many changed edges, an estimate of Z would take as long as a few sweeps.
const MOST_ESTIMATED: usize = 200_000;
/// Under a greater failure weight, cancellation could spoil the iteration itself. Such a state is
/// looked at before solving, and any other only after.
const LARGE_FAILURE_WEIGHT: f64 = 100.0;

/// Where the iteration starts, by state, sink and source.
pub(in crate::algorithm::system) struct Guesses {
    pub backward: Vec<f64>,
    pub forward: Option<Vec<f64>>,
    /// The estimate of Z that has been told, if one has.
    pub z: Option<f64>,
    /// Whether an edit may have made a state cancel so badly as to spoil the iteration itself.
    pub may_cancel: bool,
}

impl Guesses {
    pub fn new(backward: Vec<f64>, forward: Option<Vec<f64>>) -> Self {
        Self { backward, forward, z: None, may_cancel: false }
    }
}

/// The state that stands in for `state` of the later machine: its former self, or that of the
/// nearest state on its failure chain that has one. The sink stands for itself.
fn stand_in(machine: &Machine, difference: &Difference, state: StateId) -> Option<usize> {
    if state == machine.sink() {
        return Some(difference.former_state_count());
    }
    let former = machine.failure_chain(state).find_map(|(state, _)| difference.former(state));
    former.map(StateId::index)
}

impl Backoff {
    /// The system of a machine of the same shape.
    pub fn reweighted(&self, machine: &Machine) -> Self {
        Self {
            machine: machine.clone(),
            shadows: self.shadows.clone(),
            remainders: self.remainders.clone(),
            matrix: OnceLock::new(),
            basis: self.as_basis().into(),
            certificate: self.certificate.clone(),
        }
    }

    /// The system of a machine with this `difference` from this one's, if subtraction suits it too.
    pub(in crate::algorithm::system) fn edited(
        &self,
        machine: &Machine,
        difference: &Difference,
        control: &Control,
    ) -> Result<Option<Self>> {
        if machine.same_shape(&self.machine) {
            return Ok(Some(self.reweighted(machine)));
        }
        let Some(mut system) = Self::new(machine, control)? else { return Ok(None) };
        let careful = self.remainders.states().filter_map(|state| difference.later(state));
        system.remainders = Arc::new(Remainders::new(&system, careful).unwrap_or_default());
        system.basis = self.as_basis().into();
        if !self.certificate.is_empty() {
            let steps = |node: usize| self.certificate[node];
            system.certificate = Arc::new(self.carried(steps, true, machine, difference));
        }
        Ok(Some(system))
    }

    /// A vector on this system's core, as one on the later machine's. A new state takes the value
    /// of its stand-in if it `inherits`, and else zero.
    fn carried(
        &self,
        value: impl Fn(usize) -> f64,
        inherits: bool,
        machine: &Machine,
        difference: &Difference,
    ) -> Vec<f64> {
        let carry = |state| match difference.former(state) {
            Some(former) => value(former.index()),
            None if inherits => stand_in(machine, difference, state).map_or(1.0, &value),
            None => 0.0,
        };
        machine.states().map(carry).chain([self.sink(), self.source()].map(&value)).collect()
    }

    /// This system's solutions for Z, as guesses for the later machine's.
    pub(in crate::algorithm::system) fn guesses(
        &self,
        solutions: Sides<&WideVec>,
        machine: &Machine,
        difference: &Difference,
    ) -> Guesses {
        let carry = |x: &WideVec, inherits| {
            self.carried(|node| x.get(node).to_f64(), inherits, machine, difference)
        };
        let (backward, forward) =
            rayon::join(|| carry(solutions.backward, true), || carry(solutions.forward, false));
        let is_large =
            |&state: &StateId| machine.failure_weight(state) > LARGE_FAILURE_WEIGHT.into();
        Guesses {
            may_cancel: difference.states.iter().any(is_large),
            ..Guesses::new(backward, Some(forward))
        }
    }

    /// Z of the later machine, from this system's solutions alone. It is right to first order in
    /// the difference. The rest is a guess that suits a language model, which soon forgets its
    /// past: a path that has met the difference is taken to meet it again as often as a new path
    /// does.
    pub fn z_after(
        &self,
        solutions: Sides<&WideVec>,
        machine: &Machine,
        difference: &Difference,
    ) -> Option<Wide> {
        if difference.edges.len() + difference.states.len() > MOST_ESTIMATED {
            return None;
        }
        let Sides { backward, forward } = solutions;
        let earlier = &self.machine;
        let sum_at = |state| {
            stand_in(machine, difference, state).map_or(Wide::ZERO, |node| backward.get(node))
        };
        let edge_change = |state: StateId, label: Label| {
            let former = difference.former(state)?;
            let before = earlier.inherited_edge(former, label).map(|(edge, paid)| {
                paid * earlier.weights().get(edge) * backward.get(earlier.targets()[edge].index())
            });
            let after = machine.inherited_edge(state, label).map(|(edge, paid)| {
                paid * machine.weights().get(edge) * sum_at(machine.targets()[edge])
            });
            let listed = earlier.edge_on(former, label);
            let flow =
                forward.get(listed.map_or(former.index(), |at| self.row_of_edge(former, at)));
            Some(flow * (after.unwrap_or_default() - before.unwrap_or_default()))
        };
        let failure_change = |&state: &StateId| {
            let former = difference.former(state)?;
            let mut remainder = Wide::ZERO;
            self.failure_terms(former, |term| remainder += term.between(forward, backward));
            Some(remainder * (machine.failure_weight(state) - earlier.failure_weight(former)))
        };
        let edges = difference.edges.iter().filter_map(|&(state, label)| edge_change(state, label));
        let change: Wide = edges.chain(difference.states.iter().filter_map(failure_change)).sum();
        let started: Wide = machine.starts().map(|(at, p)| machine.weight(p) * sum_at(at)).sum();
        let met_again = (change / started).min(0.5.into());
        Some(started + change / (Wide::ONE - met_again))
    }
}

/// The sections of a saved system.
const HIDDEN: &str = "hidden";
const RELAYS: &str = "relays";
const CAREFUL: &str = "careful";
const PLACES: &str = "places";
const CERTIFICATE: &str = "certificate";

impl Backoff {
    /// Adds all but the matrix, which is as quickly made again from its order as read.
    pub fn save(&self, sink: &mut dyn Sink) {
        let relays = self.shadows.relays.iter().map(|relay| [relay.failure.0, relay.from]);
        sink.add(HIDDEN, &self.shadows.hidden);
        sink.add_each(RELAYS, relays);
        sink.add_each(CAREFUL, self.remainders.states().map(|state| state.0));
        sink.add(PLACES, self.matrix.get().map_or(&[][..], |matrix| matrix.order().places()));
        sink.add(CERTIFICATE, &self.certificate);
    }

    pub fn is_in(saved: &dyn Sections) -> bool {
        saved.len(HIDDEN).is_some()
    }

    pub fn restore(machine: &Machine, saved: &dyn Sections) -> Option<Self> {
        let shadows = || {
            let relay = |&[failure, from]: &[u32; 2]| Relay { failure: ParamId(failure), from };
            let relays = saved.get(RELAYS)?.iter().map(relay).collect();
            let hidden = saved.get(HIDDEN).filter(|hidden| hidden.len() == machine.edge_count())?;
            Shadows::new(machine, hidden, relays)
        };
        let (shadows, order) = rayon::join(shadows, || Order::from_places(saved.get(PLACES)?));
        let mut system = Self::with_shadows(machine, Arc::new(shadows?));
        let careful = saved.get::<u32>(CAREFUL)?.into_iter().map(StateId);
        system.remainders = Arc::new(Remainders::new(&system, careful)?);
        system.certificate = Arc::new(saved.get(CERTIFICATE)?);
        let order = order.filter(|order| order.places().len() == system.core_len()).map(Arc::new);
        let basis = order.map(|order| Basis { machine: machine.clone(), order, matrix: None });
        system.basis = basis.into();
        Some(system)
    }
}
