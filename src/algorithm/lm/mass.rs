//! The mass of a state: the weight of all that can happen next in it, inherited arcs included.

use super::shape::back_off;
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Label, Machine, StateId};
use std::ops::Range;

/// A difference is trusted while it is at least this share of the terms that it came from.
const LEAST_SHARE: f64 = 1e-4;

/// The edges on `label` that `state` lists or inherits, and the failure weights paid to reach them.
pub(super) fn resolve(
    machine: &Machine,
    state: StateId,
    label: Label,
) -> Option<(Range<usize>, Wide)> {
    back_off(machine, state, label, |at| {
        Some(machine.edges_on(at, label)).filter(|edges| !edges.is_empty())
    })
}

pub(super) fn sum(machine: &Machine, edges: impl Iterator<Item = usize>) -> Wide {
    edges.map(|edge| machine.weights().get(edge)).sum()
}

/// What a state's fallback offers on the symbols that the state does not list, before the failure weight.
#[derive(Clone, Copy, Default)]
pub(super) struct Rest {
    pub weight: Wide,
    /// The size of the terms behind `weight`, to which its rounding error is proportional.
    terms: Wide,
}

/// The sums of the states recorded so far. A state must come after its fallback.
pub(super) struct Sums {
    /// The weight that a state passes on: its heritable edges and what it inherits.
    offered: WideVec,
    inherited: WideVec,
    /// The size of the terms behind `inherited`.
    terms: WideVec,
}

impl Sums {
    pub fn new(machine: &Machine) -> Self {
        let zeros = || WideVec::zeros(machine.state_count());
        Self { offered: zeros(), inherited: zeros(), terms: zeros() }
    }

    /// By subtraction where that keeps its digits, else by adding up what is left.
    pub fn rest(&self, machine: &Machine, state: StateId) -> Rest {
        let Some(fallback) = machine.fallback(state) else { return Rest::default() };
        let labels = || {
            machine.inputs()[machine.heritable(state)].chunk_by(|a, b| a == b).map(|same| same[0])
        };
        let found = labels().filter_map(|label| resolve(machine, fallback, label));
        let shadowed: Wide = found.map(|(edges, paid)| paid * sum(machine, edges)).sum();
        let (whole, deeper_terms) =
            (self.offered.get(fallback.index()), self.terms.get(fallback.index()));
        let keeps_digits = |rest: &Rest| rest.weight >= rest.terms * Wide::from(LEAST_SHARE);
        let difference = Rest { weight: whole - shadowed, terms: whole + deeper_terms };
        if keeps_digits(&difference) {
            return difference;
        }
        let unlisted = |edge: usize| machine.edge_on(state, machine.inputs()[edge]).is_none();
        if labels().all(|label| machine.edge_on(fallback, label).is_some()) {
            let near = sum(machine, machine.heritable(fallback).filter(|&edge| unlisted(edge)));
            return Rest {
                weight: near + self.inherited.get(fallback.index()),
                terms: near + deeper_terms,
            };
        }
        let left = machine.offered(fallback).filter(|&(edge, _)| unlisted(edge));
        let weight = left.map(|(edge, paid)| paid * machine.weights().get(edge)).sum();
        Rest { weight, terms: weight }
    }

    /// Records a state whose weights are settled, and returns its mass.
    pub fn record(&mut self, machine: &Machine, state: StateId, rest: Rest) -> Wide {
        let paid = failure_weight(machine, state);
        let inherited = paid * rest.weight;
        self.offered.set(state.index(), sum(machine, machine.heritable(state)) + inherited);
        self.inherited.set(state.index(), inherited);
        self.terms.set(state.index(), paid * rest.terms);
        sum(machine, machine.edges(state)) + inherited
    }
}

/// Zero for a state with no failure arc.
pub(super) fn failure_weight(machine: &Machine, state: StateId) -> Wide {
    machine.failure(state).map_or(Wide::ZERO, |(_, param)| machine.weight(param))
}

/// Each state's mass.
pub(super) fn masses(machine: &Machine, control: &Control) -> Result<WideVec> {
    let (mut sums, mut masses) = (Sums::new(machine), WideVec::zeros(machine.state_count()));
    for (done, state) in machine.fallbacks_first().into_iter().enumerate() {
        if done % 256 == 0 {
            control.report("summing", done as f64 / machine.state_count() as f64)?;
        }
        masses.set(state.index(), sums.record(machine, state, sums.rest(machine, state)));
    }
    Ok(masses)
}
