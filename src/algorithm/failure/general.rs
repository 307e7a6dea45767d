//! Algorithm 6: the arithmetic that follows a [`Schedule`].

use super::aggregator::{Aggregator, Change};
use super::backward::Backward;
use super::schedule::{Action, Follower, Schedule, Step};
use crate::algorithm::semiring::Semiring;
use crate::base::Result;
use crate::machine::{ParamId, StateId};
use std::ops::{ControlFlow, Range};

/// A run of Algorithm 6 with aggregators of type `A`.
pub(super) struct General<'r, 'a, S, W, A> {
    pub backward: &'r mut Backward<'a, S, W>,
    schedule: &'r Schedule<'a>,
    /// By base.
    aggregators: Vec<Option<Box<A>>>,
    /// β(q, a) for the symbols that states list, kept for the states that may be visited again.
    changes: Vec<Change<S>>,
    /// By state, its part of `changes` once it has been visited.
    kept: Vec<Option<Range<u32>>>,
}

impl<'r, 'a, S: Semiring, W: Fn(ParamId) -> S, A: Aggregator<S>> General<'r, 'a, S, W, A> {
    pub fn new(backward: &'r mut Backward<'a, S, W>, schedule: &'r Schedule<'a>) -> Self {
        let aggregators = schedule.order.iter().map(|_| None).collect();
        let kept = vec![None; schedule.order.len()];
        Self { backward, schedule, aggregators, changes: Vec::new(), kept }
    }

    pub fn run(mut self) -> Result<()> {
        self.schedule.follow(&mut self)
    }

    pub fn aggregator(&self, base: StateId) -> Option<&A> {
        self.aggregators[base.index()].as_deref()
    }

    pub fn take(&mut self, step: Step) -> Result<()> {
        match step.action {
            Action::Visit | Action::Split => self.visit(step),
            Action::Leave => {
                if let Some(aggregator) = &mut self.aggregators[step.base.index()] {
                    aggregator.leave();
                }
            }
            Action::Finish => {
                let offered = self.aggregator(step.base).map_or_else(S::zero, A::sum);
                self.backward.finish(step.state, offered)?;
            }
        }
        Ok(())
    }

    /// Where in `changes` those of a Visit to `state` are. Its first Visit computes them.
    fn changes_of(&mut self, state: StateId) -> Range<usize> {
        let kept = self.kept[state.index()].get_or_insert_with(|| {
            let first = self.changes.len();
            for (edges, value) in self.backward.listed(state) {
                self.changes.push(Change { slot: self.schedule.slots.of(edges.start), value });
            }
            self.changes[first..].sort_unstable_by_key(|change| change.slot);
            first as u32..self.changes.len() as u32
        });
        kept.start as usize..kept.end as usize
    }

    /// A Visit or a split.
    fn visit(&mut self, Step { state, base, from, .. }: Step) {
        let kept_before = self.changes.len();
        let changes = self.changes_of(state);
        let changes = &self.changes[changes];
        let is_leaf = self.schedule.forest.subtree(state) == 1;
        let failure = self.backward.machine.failure(state);
        let paid = failure.map(|(_, param)| (self.backward.weight)(param));
        match self.aggregators[from.index()].as_deref_mut().zip(paid) {
            Some((aggregator, paid)) if state != base && is_leaf => {
                aggregator.visit_leaf(&paid, changes);
            }
            Some((aggregator, paid)) if state != base => aggregator.visit(&paid, changes),
            // A new aggregator: a copy at a split, and an empty one at a root.
            original => {
                let width = self.schedule.slots.width(state);
                let mut values = match original {
                    Some((original, paid)) => {
                        original.values(width).iter().map(|value| paid.times(value)).collect()
                    }
                    None => vec![S::zero(); width],
                };
                for change in changes {
                    values[change.slot as usize] = change.value.clone();
                }
                self.aggregators[base.index()] = Some(Box::new(A::new(values)));
            }
        }
        // A base is never left, and nothing lies beyond a leaf, so neither is visited again.
        if state == base || is_leaf {
            self.changes.truncate(kept_before);
        }
    }
}

impl<S: Semiring, W: Fn(ParamId) -> S, A: Aggregator<S>> Follower for General<'_, '_, S, W, A> {
    fn step(&mut self, step: Step) -> Result<ControlFlow<()>> {
        self.take(step).map(ControlFlow::Continue)
    }

    fn release(&mut self, base: StateId) {
        self.aggregators[base.index()] = None;
    }
}
