//! Which states paths can enter, with shadowed arcs and weights of zero left out.

use crate::algorithm::graph::network::Network;
use crate::base::{Control, Result};
use crate::machine::{Machine, StateId};

/// The longest failure chain that [`Search`] takes on. Its cost grows with the square of that
/// length. The [`Network`]'s does not, but on a large n-gram model it takes gigabytes.
const SHALLOW: usize = 16;

/// How far paths from the start come to a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reach {
    Never,
    /// Only failure arcs lead to it.
    AsFallback,
    Entered,
}

/// How far paths come to each state.
pub(super) fn reach(machine: &Machine, control: &Control) -> Result<Vec<Reach>> {
    let is_deep = match machine.histories() {
        Some(histories) => histories.order > SHALLOW,
        None => machine.states().any(|state| machine.failure_chain(state).nth(SHALLOW).is_some()),
    };
    let is_entered = match is_deep {
        true => entered_in_network(machine, control)?,
        false => Search::new(machine).run(control)?,
    };
    let mut reach: Vec<Reach> = is_entered
        .iter()
        .map(|&is_entered| if is_entered { Reach::Entered } else { Reach::Never })
        .collect();
    for state in machine.states().filter(|state| is_entered[state.index()]) {
        for fallback in open_fallbacks(machine, state) {
            if reach[fallback.index()] != Reach::Never {
                break;
            }
            reach[fallback.index()] = Reach::AsFallback;
        }
    }
    Ok(reach)
}

/// The states that `state` fails to, as far as the first failure weight of zero.
fn open_fallbacks(machine: &Machine, state: StateId) -> impl Iterator<Item = StateId> + '_ {
    let chain = machine.failure_chain(state).skip(1);
    chain.take_while(|(_, paid)| !paid.is_zero()).map(|(fallback, _)| fallback)
}

/// By state, whether a path enters it.
pub(super) fn entered_in_network(machine: &Machine, control: &Control) -> Result<Vec<bool>> {
    let network = Network::new(machine, control)?;
    let mut is_seen = vec![false; network.len()];
    let mut pending = vec![network.source()];
    while let Some(node) = pending.pop() {
        control.check()?;
        for link in network.links(node) {
            if !is_seen[link.target as usize] && !machine.factor(link.param).is_zero() {
                is_seen[link.target as usize] = true;
                pending.push(link.target);
            }
        }
    }
    is_seen.truncate(machine.state_count());
    Ok(is_seen)
}

/// A search that takes each edge once, though many states inherit it.
struct Search<'a> {
    machine: &'a Machine,
    is_entered: Vec<bool>,
    pending: Vec<StateId>,
    /// Each state's stretch of this begins with its heritable edges that no path has taken yet.
    edges: Vec<u32>,
    /// By state, how many those are.
    untaken: Vec<u32>,
}

impl<'a> Search<'a> {
    fn new(machine: &'a Machine) -> Self {
        Self {
            machine,
            is_entered: vec![false; machine.state_count()],
            pending: Vec::new(),
            edges: (0..machine.edge_count() as u32).collect(),
            untaken: machine.states().map(|state| machine.heritable(state).len() as u32).collect(),
        }
    }

    /// By state, whether a path enters it.
    fn run(mut self, control: &Control) -> Result<Vec<bool>> {
        let machine = self.machine;
        for (state, param) in machine.starts() {
            if !machine.weight(param).is_zero() {
                self.enter(state);
            }
        }
        let mut passed = Vec::new();
        while let Some(state) = self.pending.pop() {
            control.check()?;
            for edge in machine.edges(state) {
                self.take(edge);
            }
            passed.clear();
            passed.push(state);
            for fallback in open_fallbacks(machine, state) {
                // A state that is entered takes all that it could pass on.
                if self.is_entered[fallback.index()] {
                    break;
                }
                self.inherit(fallback, &passed);
                passed.push(fallback);
            }
        }
        Ok(self.is_entered)
    }

    fn enter(&mut self, state: StateId) {
        if state != self.machine.sink() && !self.is_entered[state.index()] {
            self.is_entered[state.index()] = true;
            self.pending.push(state);
        }
    }

    fn take(&mut self, edge: usize) {
        if !self.machine.weights().get(edge).is_zero() {
            self.enter(self.machine.targets()[edge]);
        }
    }

    /// Takes the edges of `fallback` that no state in `passed` shadows.
    fn inherit(&mut self, fallback: StateId, passed: &[StateId]) {
        let machine = self.machine;
        let count = self.untaken[fallback.index()] as usize;
        if count == 0 {
            return;
        }
        let first = machine.heritable(fallback).start;
        let mut kept = 0;
        for at in first..first + count {
            let edge = self.edges[at] as usize;
            let label = machine.inputs()[edge];
            if passed.iter().any(|&state| machine.edge_on(state, label).is_some()) {
                self.edges[first + kept] = edge as u32;
                kept += 1;
            } else {
                self.take(edge);
            }
        }
        self.untaken[fallback.index()] = kept as u32;
    }
}
