//! Adding or removing one n-gram by copying the arrays around it, at the speed of memory.
//!
//! The result is what [`build`](super::build) would make of the changed lists. Below the top order
//! an n-gram is a state too, so later states are renumbered. A new state also becomes the longest
//! suffix of the longer n-grams that end in it, and a removed one hands them to its fallback.

use super::{Histories, History, ROOT};
use crate::base::{Weights, Wide};
use crate::machine::{Machine, NONE, Shape, StateId, StateNames, Symbols};
use rayon::prelude::*;
use std::sync::Arc;

/// The items in one piece of parallel work.
const BATCH: usize = 1 << 16;

/// What happens at one position of an array.
#[derive(Clone, Copy)]
enum Splice {
    Keep,
    Insert(usize),
    Remove(usize),
}

impl Splice {
    fn len_after(self, len: usize) -> usize {
        match self {
            Self::Keep => len,
            Self::Insert(_) => len + 1,
            Self::Remove(_) => len - 1,
        }
    }

    /// The position that an item had before; none for the inserted one.
    #[inline]
    fn former(self, position: usize) -> Option<usize> {
        match self {
            Self::Insert(at) if position == at => None,
            Self::Insert(at) => Some(position - usize::from(position > at)),
            Self::Remove(at) => Some(position + usize::from(position >= at)),
            Self::Keep => Some(position),
        }
    }

    /// The position that an item has after, unless it is the removed one.
    #[inline]
    fn later(self, position: usize) -> usize {
        match self {
            Self::Insert(at) => position + usize::from(position >= at),
            Self::Remove(at) => position - usize::from(position > at),
            Self::Keep => position,
        }
    }

    /// `items` with the splice made and each changed by `map`. `new` is inserted as it is.
    fn apply<T: Copy + Send + Sync>(
        self,
        items: &[T],
        new: T,
        map: impl Fn(T) -> T + Sync,
    ) -> Vec<T> {
        let positions = (0..self.len_after(items.len())).into_par_iter().with_min_len(BATCH);
        positions.map(|at| self.former(at).map_or(new, |former| map(items[former]))).collect()
    }
}

impl Machine {
    /// The state that reading `ngram` leads to if it is not itself a state: its longest proper
    /// suffix.
    fn longest_suffix(&self, ngram: History) -> StateId {
        let fallback = self.fallback(ngram.prefix);
        let edge = fallback.and_then(|fallback| self.inherited_edge(fallback, ngram.word));
        edge.map_or(ROOT, |(edge, _)| self.targets()[edge])
    }

    /// The model with one more n-gram, whose backoff weight is 1. `symbols` has its word.
    pub(super) fn with_edge(&self, ngram: History, weight: Wide, symbols: Symbols) -> Option<Self> {
        let histories = self.histories()?;
        let siblings = self.edges(ngram.prefix);
        let before = self.inputs()[siblings.clone()].partition_point(|&word| word < ngram.word);
        let edges = Splice::Insert(siblings.start + before);
        if ngram.word == crate::Label::END {
            return self.spliced(ngram, edges, Splice::Keep, self.sink(), weight, symbols);
        }
        let suffix = self.longest_suffix(ngram);
        if histories.depth(ngram.prefix) + 1 == histories.order {
            return self.spliced(ngram, edges, Splice::Keep, suffix, weight, symbols);
        }
        let state = histories.by_state.partition_point(|&history| history < ngram);
        self.spliced(ngram, edges, Splice::Insert(state), suffix, weight, symbols)
    }

    /// The model without an n-gram that no longer one begins with.
    pub(super) fn without_edge(&self, source: StateId, edge: usize) -> Option<Self> {
        let ngram = History { prefix: source, word: self.inputs()[edge] };
        let opened = self.opened_by(source, edge);
        let states = opened.map_or(Splice::Keep, |state| Splice::Remove(state.index()));
        let suffix = opened.and_then(|state| self.fallback(state)).unwrap_or(ROOT);
        self.spliced(
            ngram,
            Splice::Remove(edge),
            states,
            suffix,
            Wide::ZERO,
            self.symbols().clone(),
        )
    }

    /// `suffix` is where the n-gram leads or backs off to, and `weight` its probability if it is
    /// new.
    fn spliced(
        &self,
        ngram: History,
        edges: Splice,
        states: Splice,
        suffix: StateId,
        weight: Wide,
        symbols: Symbols,
    ) -> Option<Self> {
        let old = &*self.shape;
        let histories = self.histories()?;
        let renumber = |state: StateId| match states {
            Splice::Remove(removed) if state.index() == removed => suffix,
            _ => StateId::new(states.later(state.index())),
        };
        let target = match states {
            Splice::Insert(state) => StateId::new(state),
            _ => suffix,
        };
        let edge_count = edges.len_after(self.edge_count());
        // A new state has no edges, so it begins where the state after it does.
        let offset = |state: usize| {
            let former = states.former(state).unwrap_or(state);
            let offset = old.offsets[former] as usize;
            (if former > ngram.prefix.index() { edges.len_after(offset) } else { offset }) as u32
        };
        let offsets = (0..states.len_after(old.offsets.len())).into_par_iter().with_min_len(BATCH);
        let fallback = |to: u32| if to == NONE { NONE } else { renumber(StateId(to)).0 };
        let by_state = states.apply(&histories.by_state, ngram, |history| History {
            prefix: renumber(history.prefix),
            ..history
        });
        let is_final = ngram.word == crate::Label::END;
        let mut shape = Shape {
            offsets: offsets.map(offset).collect(),
            inputs: edges.apply(&old.inputs, ngram.word, |word| word),
            targets: edges.apply(&old.targets, target, renumber),
            fallbacks: states.apply(&old.fallbacks, suffix.0, fallback),
            finals: if is_final { edges.len_after(old.finals) } else { old.finals },
            starts: vec![renumber(histories.begin)],
            symbols,
            ..Shape::default()
        };
        if let Splice::Insert(_) = states {
            adopt_longer_ngrams(&mut shape, &by_state, ngram, suffix, target);
        }
        shape.names = StateNames::Histories(Histories {
            by_state,
            order: histories.order,
            begin: renumber(histories.begin),
            inert: histories.inert.clone(),
            ..Histories::default()
        });

        // After the edges' weights comes a failure weight for each state but the root, then the
        // start's.
        let weight_at = |at: usize| match at.checked_sub(edge_count) {
            None => edges.former(at).map_or(weight, |edge| self.weights.get(edge)),
            Some(rank) => match states.former(rank + 1) {
                Some(state) => self.weights.get(self.edge_count() + state - 1),
                None => Wide::ONE,
            },
        };
        let weights =
            Weights::from_fn(edge_count + states.len_after(self.state_count()), weight_at);
        Some(Self { shape: Arc::new(shape), weights, ..*self })
    }
}

/// Points at the new `state` of `ngram` whatever ends in it, and so led or backed off to `suffix`.
fn adopt_longer_ngrams(
    shape: &mut Shape,
    by_state: &[History],
    ngram: History,
    suffix: StateId,
    state: StateId,
) {
    let later_edges = shape.offsets[ngram.prefix.index() + 1] as usize..shape.inputs.len();
    for edge in later_edges {
        if shape.inputs[edge] != ngram.word {
            continue;
        }
        let source = shape.source(edge);
        let mut chain = std::iter::successors(Some(source), |&state| shape.fallback(state));
        if !chain.any(|on_chain| on_chain == ngram.prefix) {
            continue;
        }
        let target = shape.targets[edge];
        let opens = by_state[target.index()] == History { prefix: source, word: ngram.word };
        if opens && shape.fallbacks[target.index()] == suffix.0 {
            shape.fallbacks[target.index()] = state.0;
        } else if target == suffix {
            shape.targets[edge] = state;
        }
    }
}
