//! Which edge each edge shadows. It depends on the shape alone, so it is found once.
//!
//! Mostly a state's fallback lists every symbol that the state does, and what is hidden is the
//! contribution of that edge. In a pruned model the fallback may only inherit the symbol. What is
//! hidden is then a *relay*: the fallback's failure weight times what its own fallback gives.

use super::BATCH;
use crate::machine::{Label, Machine, NONE, ParamId, StateId};
use rayon::prelude::*;

/// The matrix multiplies out each chain of relays, so they must be short.
const LONGEST_RELAY: usize = 32;

/// What a state gives to a symbol that it does not list.
#[derive(Clone, Copy)]
pub(super) struct Relay {
    /// The state's failure weight.
    pub failure: ParamId,
    /// The earlier partial sum that its fallback gives to the symbol.
    pub from: u32,
}

pub(super) struct Shadows {
    /// By edge: the partial sum that it hides at its state's fallback, or [`NONE`]. The first
    /// `inner_edges` partial sums are the contributions of those edges, and the rest are relays.
    pub hidden: Vec<u32>,
    /// The edges up to the last state that another fails to. No later edge is ever shadowed.
    pub inner_edges: usize,
    pub relays: Vec<Relay>,
    /// The states with each fallback before those that fail to it; empty if their numbers are so.
    order: Vec<StateId>,
}

impl Shadows {
    /// None if the relays would be too long, or outnumber the edges by far.
    pub fn find(machine: &Machine) -> Option<Self> {
        let mut hidden = vec![NONE; machine.edge_count()];
        let batches = hidden.par_chunks_mut(BATCH).enumerate().map(|(batch, hidden)| {
            let mut only_inherited = Vec::new();
            for ((edge, state), hidden) in machine.sources_from(batch * BATCH).zip(hidden) {
                machine.prefetch_fallback_edges(state);
                let Some(fallback) = machine.fallback(state) else { continue };
                match machine.edge_on(fallback, machine.inputs()[edge]) {
                    Some(found) => *hidden = found as u32,
                    None => only_inherited.push((edge, fallback)),
                }
            }
            only_inherited
        });
        let only_inherited: Vec<(usize, StateId)> = batches.flatten_iter().collect();
        let mut shadows = Self::new(machine, hidden, Vec::new())?;
        let mut known = hashbrown::HashMap::new();
        for (edge, fallback) in only_inherited {
            let label = machine.inputs()[edge];
            shadows.hidden[edge] = shadows.relay_for(machine, fallback, label, &mut known)?;
            if known.len() > 2 * machine.edge_count() {
                return None;
            }
        }
        Some(shadows)
    }

    /// None for a machine without failure arcs.
    pub fn new(machine: &Machine, hidden: Vec<u32>, relays: Vec<Relay>) -> Option<Self> {
        let last_inner = machine.states().filter_map(|state| machine.fallback(state)).max()?;
        let is_in_order = machine.states().all(|state| machine.fallback(state) < Some(state));
        let order = if is_in_order { Vec::new() } else { machine.fallbacks_first() };
        Some(Self { hidden, inner_edges: machine.edges(last_inner).end, relays, order })
    }

    /// The partial sum that `state` gives to `label`, or [`NONE`]. It adds a relay for each state
    /// on the way to the one that lists the label. None if that is too far.
    fn relay_for(
        &mut self,
        machine: &Machine,
        mut state: StateId,
        label: Label,
        known: &mut hashbrown::HashMap<(StateId, Label), u32>,
    ) -> Option<u32> {
        let mut passed = Vec::new();
        let mut sum = loop {
            let listed = machine.edge_on(state, label).map(|edge| edge as u32);
            if let Some(sum) = listed.or_else(|| known.get(&(state, label)).copied()) {
                break sum;
            }
            let Some((fallback, failure)) = machine.failure(state) else { break NONE };
            passed.push((state, failure));
            state = fallback;
            if passed.len() > LONGEST_RELAY {
                return None;
            }
        };
        for (state, failure) in passed.into_iter().rev() {
            if sum != NONE {
                self.relays.push(Relay { failure, from: sum });
                sum = self.len() as u32 - 1;
            }
            known.insert((state, label), sum);
        }
        Some(sum)
    }

    /// The number of contributions and relays.
    #[inline]
    pub fn len(&self) -> usize {
        self.inner_edges + self.relays.len()
    }

    /// The partial sums that these edges hide.
    #[inline]
    pub fn hidden_by(&self, edges: std::ops::Range<usize>) -> impl Iterator<Item = usize> + '_ {
        self.hidden[edges].iter().filter(|&&sum| sum != NONE).map(|&sum| sum as usize)
    }

    /// The relay that a partial sum is, if it is one.
    #[inline]
    pub fn relay(&self, sum: usize) -> Option<Relay> {
        sum.checked_sub(self.inner_edges).map(|number| self.relays[number])
    }

    /// Each relay with its number as a partial sum.
    pub fn numbered_relays(&self) -> impl DoubleEndedIterator<Item = (usize, Relay)> + '_ {
        self.relays.iter().enumerate().map(|(k, &relay)| (self.inner_edges + k, relay))
    }

    /// The states, each fallback before the states that fail to it.
    pub fn fallbacks_first<'a>(
        &'a self,
        machine: &Machine,
    ) -> impl DoubleEndedIterator<Item = StateId> + use<'a> {
        machine.states().map(|state| self.order.get(state.index()).copied().unwrap_or(state))
    }
}
