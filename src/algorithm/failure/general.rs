//! Algorithm 6: the arithmetic that follows a [`Schedule`].

use super::aggregator::Aggregator;
use super::backward::Backward;
use super::schedule::{Action, Follower, Schedule, Step};
use crate::algorithm::semiring::Semiring;
use crate::base::Result;
use crate::machine::{ParamId, StateId};
use std::ops::Range;

/// A run of Algorithm 6 with aggregators of type `A`.
pub(super) struct General<'r, 'a, S, W, A> {
    pub backward: &'r mut Backward<'a, S, W>,
    schedule: &'r Schedule<'a>,
    /// By base.
    aggregators: Vec<Option<Box<A>>>,
    /// The slot and β(q, a) of the symbols that states list, kept for those that may be visited again.
    changes: Vec<(u32, S)>,
    kept: Vec<Option<Range<u32>>>,
}

impl<'r, 'a, S: Semiring, W: Fn(ParamId) -> S, A: Aggregator<S>> General<'r, 'a, S, W, A> {
    pub fn new(backward: &'r mut Backward<'a, S, W>, schedule: &'r Schedule<'a>) -> Self {
        let (aggregators, kept) =
            (schedule.order.iter().map(|_| None).collect(), vec![None; schedule.order.len()]);
        Self { backward, schedule, aggregators, changes: Vec::new(), kept }
    }

    pub fn run(mut self) -> Result<()> {
        self.schedule.follow(&mut self)
    }

    pub fn aggregator(&self, base: StateId) -> Option<&A> {
        self.aggregators[base.index()].as_deref()
    }

    /// Moves the aggregator of `from` to `state`, or makes a new one there if `state` is its own `base`.
    fn visit(&mut self, state: StateId, base: StateId, from: StateId) {
        let (mark, slots) = (self.changes.len(), &self.schedule.slots);
        let kept = self.kept[state.index()].get_or_insert_with(|| {
            self.changes
                .extend(self.backward.listed(state).map(|(edges, sum)| (slots[edges.start], sum)));
            self.changes[mark..].sort_unstable_by_key(|change| change.0);
            mark as u32..self.changes.len() as u32
        });
        let changes = &self.changes[kept.start as usize..kept.end as usize];
        let paid =
            self.backward.machine.failure(state).map(|(_, param)| (self.backward.weight)(param));
        let is_leaf = self.schedule.forest.subtree(state) == 1;
        let width = self.schedule.widths[state.index()] as usize;
        match self.aggregators[from.index()].as_deref_mut().zip(paid) {
            Some((aggregator, paid)) if state != base && is_leaf => {
                aggregator.visit_last(&paid, changes)
            }
            Some((aggregator, paid)) if state != base => aggregator.visit(&paid, changes),
            source => {
                let copy = |(aggregator, paid): (&mut A, S)| {
                    aggregator.values(width).iter().map(|v| paid.times(v)).collect()
                };
                let mut values: Vec<S> = source.map_or_else(|| vec![S::zero(); width], copy);
                changes.iter().for_each(|(slot, value)| values[*slot as usize] = value.clone());
                self.aggregators[base.index()] = Some(Box::new(A::new(values)));
            }
        }
        if state == base || is_leaf {
            self.changes.truncate(mark);
        }
    }
}

impl<S: Semiring, W: Fn(ParamId) -> S, A: Aggregator<S>> Follower for General<'_, '_, S, W, A> {
    fn step(&mut self, Step { action, state, base, from }: Step) -> Result<bool> {
        match action {
            Action::Visit | Action::Split => self.visit(state, base, from),
            Action::Leave => {
                self.aggregators[base.index()].iter_mut().for_each(|aggregator| aggregator.leave())
            }
            Action::Finish => {
                self.backward.finish(state, self.aggregator(base).map_or_else(S::zero, A::sum))?
            }
        }
        Ok(true)
    }

    fn release(&mut self, base: StateId) {
        self.aggregators[base.index()] = None;
    }
}
