//! The arrays of a machine that an edit of weights leaves alone.

use super::backoff::Backoff;
use super::saved::Shelved;
use super::{Label, NONE, StateId, StateNames, Symbols, Tying};
use prefetch_index::prefetch_index;
use std::ops::Range;
use std::sync::OnceLock;

/// How many states ahead a pass asks for the edges of a fallback.
const LOOK_AHEAD: usize = 8;

/// An *edge* is an arc or a final weight, the latter on [`Label::END`] and into the sink, a state
/// one past the last. A state's edges are sorted by input, output and target, so ε comes first and
/// the final weight last. An edge's position is its [`ParamId`](super::ParamId).
#[derive(Debug, Default)]
pub(super) struct Shape {
    /// By state, where its edges begin; and last, where they all end.
    pub offsets: Vec<u32>,
    pub inputs: Vec<Label>,
    /// Empty in an acceptor.
    pub outputs: Vec<Label>,
    pub targets: Vec<StateId>,
    /// The number of final weights.
    pub finals: usize,
    /// By state, [`NONE`] for the root of a failure tree; empty without failure arcs.
    pub fallbacks: Vec<u32>,
    /// The states with a failure arc, ascending. Empty in an n-gram model, where all but the root
    /// have one.
    pub failing: Vec<StateId>,
    /// By state, its position in `failing`.
    pub failing_rank: Vec<u32>,
    pub starts: Vec<StateId>,
    pub symbols: Symbols,
    pub names: StateNames,
    pub multiset: bool,
    pub tying: Option<Tying>,
    /// The histories of a backoff automaton, once they have been asked for.
    pub backoff: OnceLock<Option<Backoff>>,
    /// Where results are kept between runs for the weights that the machine was opened with.
    pub shelved: OnceLock<Shelved>,
}

impl Shape {
    #[inline]
    pub fn edges(&self, state: StateId) -> Range<usize> {
        self.offsets[state.index()] as usize..self.offsets[state.index() + 1] as usize
    }

    /// None for any number that is not a state's, too.
    #[inline]
    pub fn fallback(&self, state: StateId) -> Option<StateId> {
        self.fallbacks.get(state.index()).filter(|&&to| to != NONE).map(|&to| StateId(to))
    }

    #[inline]
    pub fn edge_on(&self, state: StateId, label: Label) -> Option<usize> {
        let edges = self.edges(state);
        let inputs = &self.inputs[edges.clone()];
        // A state that lists every symbol, as the root of a language model does, needs no search.
        let direct = Some(label.index().wrapping_sub(1)).filter(|&i| inputs.get(i) == Some(&label));
        direct.or_else(|| inputs.binary_search(&label).ok()).map(|i| edges.start + i)
    }

    pub fn source(&self, edge: usize) -> StateId {
        StateId::new(self.offsets.partition_point(|&offset| offset as usize <= edge) - 1)
    }

    /// In a pass over the states that has got to `state`, asks the processor for the edges of the
    /// fallbacks of the next few. They lie anywhere, and waiting for each would take most of the
    /// time.
    #[inline]
    pub fn prefetch_fallback_edges(&self, state: StateId) {
        let fallback_of = |ahead| self.fallback(StateId::new(state.index() + ahead));
        if let Some(later) = fallback_of(2 * LOOK_AHEAD) {
            prefetch_index(&self.offsets, later.index());
        }
        if let Some(&first) = fallback_of(LOOK_AHEAD).and_then(|at| self.offsets.get(at.index())) {
            prefetch_index(&self.inputs, first as usize);
        }
    }

    /// Gives the final weights their target, and counts them.
    pub fn lead_finals_to_sink(&mut self) {
        let sink = StateId::new(self.offsets.len() - 1);
        for (target, &input) in self.targets.iter_mut().zip(&self.inputs) {
            if input == Label::END {
                *target = sink;
                self.finals += 1;
            }
        }
    }
}
