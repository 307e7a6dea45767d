//! The few states whose remainder is added up, because subtracting would cancel.
//!
//! If the fallback of q gives `a` all but 1e-20 of its weight and q lists `a`, then x\[fallback\] −
//! c(fallback, a) is nothing but rounding. Such a *careful* state sums the fallback's other
//! contributions instead, and adds what the fallback itself inherits. That costs a term for each
//! edge of the fallback, which is why it is not done everywhere.

use super::Backoff;
use crate::machine::{Machine, ParamId, StateId};

/// The edges of one state on a failure chain that no state before it shadows.
pub(super) struct Level {
    pub state: StateId,
    pub edges: Vec<u32>,
}

/// The remainder of `state` as levels down its failure chain. It ends with the first state that
/// lists every symbol shadowed so far, all of whose inheritance then belongs to the remainder too.
/// The edges looked at are taken from `budget`; none if that runs out.
pub(super) fn levels(machine: &Machine, state: StateId, budget: &mut usize) -> Option<Vec<Level>> {
    let mut shadowed = machine.inputs()[machine.edges(state)].to_vec();
    let mut levels = Vec::new();
    for (state, _) in machine.failure_chain(state).skip(1) {
        let own = machine.edges(state);
        *budget = budget.checked_sub(own.len() + shadowed.len())?;
        let is_open = |&edge: &usize| shadowed.binary_search(&machine.inputs()[edge]).is_err();
        let edges: Vec<u32> = own.clone().filter(is_open).map(|edge| edge as u32).collect();
        let lists_all = own.len() - edges.len() == shadowed.len();
        shadowed.extend(edges.iter().map(|&edge| machine.inputs()[edge as usize]));
        levels.push(Level { state, edges });
        if lists_all {
            break;
        }
        shadowed.sort();
    }
    Some(levels)
}

/// What a remainder holds beyond the edges of one state.
#[derive(Clone, Copy)]
pub(super) enum Tail {
    /// Nothing: the state is a root.
    Root,
    /// This failure weight times an earlier remainder.
    Explicit(ParamId, usize),
    /// All that this state inherits, which it finds by subtraction.
    InheritanceOf(StateId),
}

/// A sum of contributions and a tail.
pub(super) struct Remainder {
    pub edges: Vec<u32>,
    pub tail: Tail,
}

#[derive(Default)]
pub(super) struct Remainders {
    /// Each after the one that its tail names.
    pub sums: Vec<Remainder>,
    /// The careful states, ascending, each with the number of its remainder.
    numbers: Vec<(StateId, usize)>,
    /// By state; empty if none is careful.
    is_careful: Vec<bool>,
}

impl Remainders {
    /// None if these states would take more terms than the rest of the system.
    pub fn new(system: &Backoff, careful: impl IntoIterator<Item = StateId>) -> Option<Self> {
        let machine = &system.machine;
        let mut this = Self::default();
        for state in careful.into_iter().filter(|&state| machine.fallback(state).is_some()) {
            this.is_careful.resize(machine.state_count(), false);
            this.is_careful[state.index()] = true;
        }
        if this.is_careful.is_empty() {
            return Some(this);
        }
        let mut numbers = hashbrown::HashMap::<StateId, usize>::new();
        // By remainder, its entries in the matrix, where tails are multiplied out.
        let mut sizes: Vec<usize> = Vec::new();
        let mut entries_left = machine.edge_count() + 1_000_000;
        let mut budget = system.mending_budget();
        let in_order = system.shadows.fallbacks_first(machine);
        for state in in_order.filter(|state| this.is_careful[state.index()]) {
            let mut deeper = None;
            for Level { state, edges } in levels(machine, state, &mut budget)?.into_iter().rev() {
                let explicit = deeper.or_else(|| numbers.get(&state).copied());
                let (tail, tail_size) = match (machine.failure(state), explicit) {
                    (None, _) => (Tail::Root, 0),
                    (Some((_, failure)), Some(sum)) => (Tail::Explicit(failure, sum), sizes[sum]),
                    (Some(_), None) => (Tail::InheritanceOf(state), machine.edges(state).len()),
                };
                deeper = Some(this.sums.len());
                sizes.push(edges.len() + tail_size);
                this.sums.push(Remainder { edges, tail });
            }
            entries_left = entries_left.checked_sub(sizes[deeper?])?;
            numbers.insert(state, deeper?);
        }
        this.numbers = numbers.into_iter().collect();
        this.numbers.sort_unstable();
        Some(this)
    }

    /// The number of a state's remainder, if it is careful.
    #[inline]
    pub fn of(&self, state: StateId) -> Option<usize> {
        if self.is_careful.get(state.index()) != Some(&true) {
            return None;
        }
        let found = self.numbers.binary_search_by_key(&state, |&(careful, _)| careful).ok()?;
        Some(self.numbers[found].1)
    }

    /// The careful states, ascending.
    pub fn states(&self) -> impl Iterator<Item = StateId> + '_ {
        self.numbers.iter().map(|&(state, _)| state)
    }
}
