//! From the iteration's backward solution to one whose every entry has its own digits.
//!
//! Iteration works in doubles and stops following an entry that falls to nothing, as the sum of a
//! dead end does. Those few states are summed again here in wide numbers, upwards from zero.

use super::step::Care;
use super::{Backoff, LEAST_DOUBLE};
use crate::algorithm::linear::Doubt;
use crate::algorithm::system::Term;
use crate::base::{Wide, WideVec};
use crate::machine::StateId;

/// The most passes over the doubtful states. Only a cycle among them takes more than a few.
const MOST_PASSES: usize = 1000;

pub(super) enum Sums {
    /// By node.
    Sound(WideVec),
    /// These states cancel and are not careful. The system must be solved again with them so.
    NeedCare(Vec<StateId>),
    /// More than a few states need care, or the doubtful ones did not settle.
    Hopeless,
}

impl Backoff {
    /// The backward solution for Z on all nodes, from `core` on the states.
    pub(super) fn sums(&self, core: &[f64], doubts: &[Doubt], care: Care) -> Sums {
        let mut is_doubtful: Vec<bool> = core.iter().map(|&sum| sum < LEAST_DOUBLE).collect();
        for doubt in doubts {
            is_doubtful[doubt.node] = true;
        }
        let mut core: Vec<f64> = core.iter().map(|sum| sum.max(0.0)).collect();
        core[self.sink()] = 1.0;
        let Some(mut step) = self.step_backward(&core, care) else { return Sums::Hopeless };
        let needs_care =
            |&state: &StateId| !is_doubtful[state.index()] && self.remainders.of(state).is_none();
        step.cancelled.retain(needs_care);
        if !step.cancelled.is_empty() {
            return Sums::NeedCare(step.cancelled);
        }
        step.nodes[self.sink()] = 1.0;
        let contributions = &step.nodes[self.core_len()..][..self.shadows.inner_edges];
        let has_doubts = is_doubtful.contains(&true);
        let is_unsure = |&edge: &usize| {
            contributions[edge] < LEAST_DOUBLE
                || (has_doubts && is_doubtful[self.machine.targets()[edge].index()])
        };
        let edges: Vec<usize> = (0..self.shadows.inner_edges).filter(is_unsure).collect();
        // A remainder must subtract like from like, so a sum is renewed with its contributions.
        let mut is_renewed = is_doubtful.clone();
        for &edge in edges.iter().filter(|&&edge| is_doubtful[self.machine.targets()[edge].index()])
        {
            is_renewed[self.machine.source(edge).index()] = true;
        }
        let is_renewed = self.with_their_chains(&is_renewed);
        let in_order = self.shadows.fallbacks_first(&self.machine);
        let states: Vec<StateId> = in_order.filter(|state| is_renewed[state.index()]).collect();
        let mut x = WideVec::from_doubles(step.nodes);
        for state in states.iter().filter(|state| is_doubtful[state.index()]) {
            x.set(state.index(), Wide::ZERO);
        }
        self.sum_again(x, &states, &edges, care)
    }

    /// Sums the `states`, the contributions of the `edges` and all other partial sums until they
    /// no longer change.
    fn sum_again(&self, mut x: WideVec, states: &[StateId], edges: &[usize], care: Care) -> Sums {
        let machine = &self.machine;
        let contribution = |edge: usize, x: &WideVec| {
            machine.weights().get(edge) * x.get(machine.targets()[edge].index())
        };
        let value = |term: Term, x: &WideVec| term.signed(x.get(term.column));
        let cost = edges.len()
            + self.shadows.relays.len()
            + states.iter().map(|&state| machine.edges(state).len() + 1).sum::<usize>();
        for _ in 0..MOST_PASSES.min(self.mending_budget() / cost.max(1)) {
            for &edge in edges {
                x.set(self.partial_sum(edge), contribution(edge, &x));
            }
            for node in self.partial_sum(self.shadows.inner_edges)..self.len() {
                x.set(node, Wide::ZERO);
            }
            self.relay_and_remainder_terms(|term| {
                x.add(term.row, machine.factor(term.param) * value(term, &x));
            });
            let mut has_changed = false;
            let mut cancelled = Vec::new();
            for &state in states {
                let own = machine.edges(state).map(|edge| match edge < self.shadows.inner_edges {
                    true => x.get(self.partial_sum(edge)),
                    false => contribution(edge, &x),
                });
                let mut remainder = Wide::ZERO;
                self.failure_terms(state, |term| remainder += value(term, &x));
                let paid = machine.failure_weight(state);
                let sum = own.sum::<Wide>() + paid * remainder.max(Wide::ZERO);
                if let Some(fallback) = machine.fallback(state)
                    && self.remainders.of(state).is_none()
                {
                    let whole = x.get(fallback.index());
                    if paid * whole > sum * care.sums.into()
                        || whole / care.remainders.into() > remainder
                    {
                        cancelled.push(state);
                    }
                }
                // Rounding in a difference may never settle to the last bit.
                let settled = sum * Wide::from(16.0 * f64::EPSILON);
                has_changed |= (sum - x.get(state.index())).abs() > settled;
                x.set(state.index(), sum);
            }
            match (has_changed, cancelled.is_empty()) {
                (_, false) => return Sums::NeedCare(cancelled),
                (false, true) => return Sums::Sound(x),
                (true, true) => {}
            }
        }
        Sums::Hopeless
    }
}
