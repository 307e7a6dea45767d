//! The entries of the subtracting system, and the sums over them that derivatives are made of.

use super::remainders::Tail;
use super::{BATCH, Backoff};
use crate::algorithm::system::{Response, Term};
use crate::base::{Wide, WideVec};
use crate::machine::{NONE, StateId};
use rayon::prelude::*;

/// What rounding may leave of a difference, as a share of its terms.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

impl Backoff {
    #[inline]
    pub fn for_each_term(&self, mut visit: impl FnMut(Term)) {
        for state in self.machine.states() {
            for edge in self.machine.edges(state) {
                let row = self.row_of_edge(state, edge);
                if row != state.index() {
                    visit(Term::new(NONE, state.index(), row));
                }
                visit(Term::new(edge as u32, row, self.machine.targets()[edge].index()));
            }
            self.failure_terms(state, &mut visit);
        }
        self.relay_and_remainder_terms(&mut visit);
        for (state, param) in self.machine.starts() {
            visit(Term::new(param.0, self.source(), state.index()));
        }
    }

    /// The node that an edge's weight leads out of: its contribution if it has one, else its state.
    #[inline]
    pub(super) fn row_of_edge(&self, state: StateId, edge: usize) -> usize {
        if edge < self.shadows.inner_edges { self.partial_sum(edge) } else { state.index() }
    }

    /// The terms of what `state` inherits.
    #[inline]
    pub(super) fn failure_terms(&self, state: StateId, mut visit: impl FnMut(Term)) {
        match (self.remainders.of(state), self.machine.failure(state)) {
            (Some(sum), Some((_, failure))) => {
                visit(Term::new(failure.0, state.index(), self.remainder_node(sum)));
            }
            _ => self.subtracting_terms(state, state.index(), visit),
        }
    }

    /// What `state` inherits, by subtraction, as terms of `row`.
    #[inline]
    fn subtracting_terms(&self, state: StateId, row: usize, mut visit: impl FnMut(Term)) {
        let Some((fallback, failure)) = self.machine.failure(state) else { return };
        visit(Term::new(failure.0, row, fallback.index()));
        for hidden in self.shadows.hidden_by(self.machine.edges(state)) {
            visit(Term::new(failure.0, row, self.partial_sum(hidden)).negated());
        }
    }

    pub(super) fn remainder_terms(&self, number: usize, mut visit: impl FnMut(Term)) {
        let row = self.remainder_node(number);
        let remainder = &self.remainders.sums[number];
        for &edge in &remainder.edges {
            visit(Term::new(NONE, row, self.partial_sum(edge as usize)));
        }
        match remainder.tail {
            Tail::Root => {}
            Tail::Explicit(failure, sum) => {
                visit(Term::new(failure.0, row, self.remainder_node(sum)));
            }
            Tail::InheritanceOf(state) => self.subtracting_terms(state, row, visit),
        }
    }

    /// The terms of every relay and remainder, each row after those that it depends on.
    pub(super) fn relay_and_remainder_terms(&self, mut visit: impl FnMut(Term)) {
        for (sum, relay) in self.shadows.numbered_relays() {
            let from = self.partial_sum(relay.from as usize);
            visit(Term::new(relay.failure.0, self.partial_sum(sum), from));
        }
        for number in 0..self.remainders.sums.len() {
            self.remainder_terms(number, &mut visit);
        }
    }

    /// Adds factor·leftᵀ·M_p·right to `out[p]` for every weight p, in doubles and side by side.
    pub fn contract(&self, factor: f64, left: &[f64], right: &[f64], out: &mut [f64]) {
        let machine = &self.machine;
        let signed =
            |term: Term| if term.negative { -right[term.column] } else { right[term.column] };
        let (edges, others) = out.split_at_mut(machine.edge_count());
        edges.par_chunks_mut(BATCH).enumerate().for_each(|(batch, out)| {
            for ((edge, state), out) in machine.sources_from(batch * BATCH).zip(out) {
                let flow = left[self.row_of_edge(state, edge)];
                *out += factor * flow * right[machine.targets()[edge].index()];
            }
        });
        let failures = others[..machine.failure_count()].par_iter_mut().enumerate();
        failures.with_min_len(BATCH).for_each(|(rank, out)| {
            let state = machine.failing(rank);
            let mut remainder = 0.0;
            self.failure_terms(state, |term| remainder += signed(term));
            *out += factor * left[state.index()] * remainder;
        });
        self.relay_and_remainder_terms(|term| {
            if term.param != NONE {
                out[term.param as usize] += factor * left[term.row] * signed(term);
            }
        });
        for (state, param) in machine.starts() {
            out[param.index()] += factor * left[self.source()] * right[state.index()];
        }
    }

    /// See [`System::contract_error`](crate::algorithm::system::System::contract_error). The flow
    /// into an edge is the flow through its state less what is shadowed on the way, so it is as
    /// uncertain as the whole. A remainder is as uncertain as its fallback's sum is rounded.
    pub fn contract_error(
        &self,
        factor: Wide,
        left: &Response,
        left_error: f64,
        right: &Response,
        out: &mut WideVec,
    ) {
        let machine = &self.machine;
        let left_errors = left.all_errors(self.core_len());
        let right_errors = right.all_errors(self.core_len());
        for state in machine.states() {
            let through = left.get(state.index()).abs();
            let through_error = left_errors.get(state.index());
            for edge in machine.edges(state) {
                let row = self.row_of_edge(state, edge);
                let target = machine.targets()[edge].index();
                let mut flow_error = through_error;
                if row != state.index() {
                    flow_error += through * left_error.into();
                }
                let error = flow_error * right.get(target).abs()
                    + left.get(row).abs() * right_errors.get(target);
                out.add(edge, factor * error);
            }
            if let Some((fallback, failure)) = machine.failure(state) {
                let whole = right.get(fallback.index()).abs();
                let mut remainder_error = right_errors.get(fallback.index());
                if self.remainders.of(state).is_none() {
                    remainder_error += whole * ROUNDING.into();
                }
                let error = through_error * whole + through * remainder_error;
                out.add(failure.index(), factor * error);
            }
        }
        // What a relay takes back may have come from a careful state, and not through its own.
        for (sum, relay) in self.shadows.numbered_relays() {
            let flow_error = factor * left.get(self.partial_sum(sum)).abs() * left_error.into();
            let from = relay.from as usize;
            out.add(relay.failure.index(), flow_error * right.get(self.partial_sum(from)).abs());
            if from < self.shadows.inner_edges {
                let onward = right.get(machine.targets()[from].index()).abs();
                out.add(from, flow_error * machine.weight(relay.failure) * onward);
            }
        }
        for (state, param) in machine.starts() {
            let error = left.get(self.source()).abs() * right_errors.get(state.index());
            out.add(param.index(), factor * error);
        }
    }

    /// By state, the flow that arrives on arcs and start weights.
    pub fn arrivals(&self, forward: &WideVec) -> WideVec {
        let machine = &self.machine;
        let mut arrivals = WideVec::zeros(machine.state_count());
        for state in machine.states() {
            for arc in machine.arcs(state) {
                let flow = forward.get(self.row_of_edge(state, arc.param.index()));
                arrivals.add(arc.target.index(), flow * arc.weight);
            }
        }
        for (state, param) in machine.starts() {
            arrivals.add(state.index(), machine.weight(param));
        }
        arrivals
    }
}
