//! The one rule of what a state inherits through its failure arcs.
//!
//! A state reads a symbol on its own arcs if it lists the symbol, even at weight 0. Otherwise it
//! pays its failure weight and asks its fallback, and so on to the root of its failure tree. ε arcs
//! are never inherited, and the final weight only under [`PhiFinal::Inherit`].
//!
//! ```text
//! p: a/0.2          ╌╌0.5╌▶  q: a/0.1  b/0.4          ╌╌0.25╌▶  r: b/0.3  c/0.6
//! ```
//!
//! Here p *offers* its own a, q's b after paying 0.5, and r's c after paying 0.125. The other two
//! arcs are *shadowed*.

use super::{Label, Machine, PhiFinal, StateId, Transition};
use crate::base::Wide;
use std::ops::Range;

/// What reading one symbol in one state comes to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Inherited {
    /// The nearest state on the failure chain that lists the symbol; perhaps the state itself.
    pub owner: StateId,
    /// That state's edges on the symbol. There is at least one.
    pub edges: Range<usize>,
    /// The product of the failure weights on the way to `owner`.
    pub paid: Wide,
}

impl Machine {
    /// The edges on `label` that `state` lists or inherits. [`Label::END`] asks for its final
    /// weight.
    #[inline]
    pub(crate) fn inherited(&self, state: StateId, label: Label) -> Option<Inherited> {
        let listed = |at| {
            let edges = self.edges_on(at, label);
            (!edges.is_empty()).then_some((at, edges))
        };
        let ((owner, edges), paid) = self.back_off(state, label, listed)?;
        Some(Inherited { owner, edges, paid })
    }

    /// The same in a deterministic machine, and quicker: the one edge, and the failure weights
    /// paid.
    #[inline]
    pub(crate) fn inherited_edge(&self, state: StateId, label: Label) -> Option<(usize, Wide)> {
        self.back_off(state, label, |at| self.edge_on(at, label))
    }

    /// The first thing that `find` gives along the failure arcs that `label` may take from `state`.
    /// Unlike [`Machine::failure_chain`] it never looks a state ahead, which would miss the cache.
    #[inline]
    fn back_off<T>(
        &self,
        mut state: StateId,
        label: Label,
        find: impl Fn(StateId) -> Option<T>,
    ) -> Option<(T, Wide)> {
        let mut paid = Wide::ONE;
        loop {
            if let Some(found) = find(state) {
                return Some((found, paid));
            }
            if !self.is_heritable(label) {
                return None;
            }
            let (fallback, param) = self.failure(state)?;
            paid *= self.weight(param);
            state = fallback;
        }
    }

    /// Whether failure arcs pass this label on.
    #[inline]
    fn is_heritable(&self, label: Label) -> bool {
        match label {
            Label::EPSILON => false,
            Label::END => self.phi_final == PhiFinal::Inherit,
            _ => true,
        }
    }

    /// The edges of `state` that failure arcs pass on, and that shadow those of its fallback.
    #[inline]
    pub(crate) fn heritable(&self, state: StateId) -> Range<usize> {
        let edges = match self.is_heritable(Label::END) {
            true => self.edges(state),
            false => self.arc_range(state),
        };
        let labels = &self.inputs()[edges.clone()];
        let epsilons = labels.iter().take_while(|&&label| label == Label::EPSILON).count();
        edges.start + epsilons..edges.end
    }

    /// The weight of a state's failure arc; zero if it has none.
    #[inline]
    pub(crate) fn failure_weight(&self, state: StateId) -> Wide {
        self.failure(state).map_or(Wide::ZERO, |(_, param)| self.weight(param))
    }

    /// `state` and the states that it fails to, each with the failure weights paid to reach it.
    pub(crate) fn failure_chain(
        &self,
        state: StateId,
    ) -> impl Iterator<Item = (StateId, Wide)> + Clone + '_ {
        std::iter::successors(Some((state, Wide::ONE)), |&(state, paid)| {
            let (fallback, param) = self.failure(state)?;
            Some((fallback, paid * self.weight(param)))
        })
    }

    /// The [heritable](Machine::heritable) edges that can be taken from `state`, its own first,
    /// each with the failure weights paid to reach it. The cost is that of all edges on its chain.
    pub(crate) fn offered(&self, state: StateId) -> impl Iterator<Item = (usize, Wide)> + '_ {
        let mut nearest_owner = hashbrown::HashMap::new();
        let on_chain = self
            .failure_chain(state)
            .flat_map(|(owner, paid)| self.heritable(owner).map(move |edge| (owner, edge, paid)));
        on_chain.filter_map(move |(owner, edge, paid)| {
            let nearest = *nearest_owner.entry(self.inputs()[edge]).or_insert(owner);
            (nearest == owner).then_some((edge, paid))
        })
    }

    /// Calls `visit` on every arc and final weight that `state` would list after failure expansion,
    /// its ε arcs included, with the failure weights multiplied in.
    pub(crate) fn for_each_move(&self, state: StateId, mut visit: impl FnMut(Transition)) {
        let own = self.edges(state);
        for edge in own.clone() {
            visit(self.edge(edge));
        }
        if self.fallback(state).is_none() {
            return;
        }
        for (edge, paid) in self.offered(state).filter(|(edge, _)| !own.contains(edge)) {
            let inherited = self.edge(edge);
            visit(Transition { weight: paid * inherited.weight, ..inherited });
        }
    }

    /// Each state's final weight, its own or inherited, in one pass however deep the chains are.
    pub(crate) fn inherited_finals(&self) -> Vec<Option<Wide>> {
        let mut finals: Vec<Option<Wide>> = vec![None; self.state_count()];
        for state in self.fallbacks_first() {
            finals[state.index()] = match (self.final_param(state), self.failure(state)) {
                (Some(own), _) => Some(self.weight(own)),
                (None, Some((fallback, param))) if self.is_heritable(Label::END) => {
                    finals[fallback.index()].map(|weight| self.weight(param) * weight)
                }
                (None, _) => None,
            };
        }
        finals
    }

    /// The states in an order that puts each fallback before the states that fail to it.
    pub(crate) fn fallbacks_first(&self) -> Vec<StateId> {
        let mut order = Vec::with_capacity(self.state_count());
        let mut is_placed = vec![false; self.state_count()];
        for state in self.states() {
            let chain_start = order.len();
            let mut next = Some(state);
            while let Some(state) = next.filter(|state| !is_placed[state.index()]) {
                is_placed[state.index()] = true;
                order.push(state);
                next = self.fallback(state);
            }
            order[chain_start..].reverse();
        }
        order
    }
}
