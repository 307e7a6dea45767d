//! The subtracting system on the states alone, with every partial sum multiplied out.

use super::remainders::Remainders;
use super::{BATCH, Backoff};
use crate::algorithm::linear::{Order, Reordered, Rows};
use crate::algorithm::system::Term;
use crate::base::{Control, Result, Wide, lock};
use crate::machine::{Difference, Label, Machine, NONE, StateId};
use rayon::prelude::*;
use std::sync::Arc;

/// Making a row in its place costs about this many times what it does among all the others.
const PATCH_COST: usize = 8;

/// The matrix of an earlier machine, or only its order.
#[derive(Clone)]
pub(super) struct Basis {
    pub machine: Machine,
    pub order: Arc<Order>,
    pub matrix: Option<(Arc<Reordered>, Arc<Remainders>)>,
}

impl Backoff {
    /// Visits the entries in the row of a state, the sink or the source. A column may recur.
    #[inline]
    pub(super) fn for_each_entry(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        let machine = &self.machine;
        if row == self.source() {
            for (state, param) in machine.starts() {
                visit(state.index(), self.weight(param.index()));
            }
        }
        if row >= self.sink() {
            return;
        }
        let state = StateId::new(row);
        let subtracting = machine.failure(state).filter(|_| self.remainders.of(state).is_none());
        let paid = subtracting.map(|(_, failure)| machine.weight(failure));
        for edge in machine.edges(state) {
            let target = machine.targets()[edge].index();
            let mut value = self.weight(edge);
            machine.prefetch_edge(self.shadows.hidden.get(edge + 16).copied().unwrap_or(NONE));
            if let Some(paid) = paid.filter(|_| self.shadows.hidden[edge] != NONE) {
                let (column, hidden) =
                    self.multiplied_out(self.shadows.hidden[edge] as usize, paid);
                // At the top order an n-gram leads where the one that it shadows does.
                if column == target {
                    value -= hidden;
                } else {
                    visit(column, -hidden);
                }
            }
            visit(target, value);
        }
        match subtracting {
            Some((fallback, failure)) => visit(fallback.index(), self.weight(failure.index())),
            None => self.careful_entries(state, &mut visit),
        }
    }

    /// The column and value of `factor` times a contribution or a relay.
    #[inline]
    fn multiplied_out(&self, mut sum: usize, mut factor: Wide) -> (usize, f64) {
        while let Some(relay) = self.shadows.relay(sum) {
            factor *= self.machine.weight(relay.failure);
            sum = relay.from as usize;
        }
        (self.machine.targets()[sum].index(), (factor * self.machine.weights().get(sum)).to_f64())
    }

    /// The entries of what a careful state inherits.
    fn careful_entries(&self, state: StateId, visit: &mut dyn FnMut(usize, f64)) {
        let mut next =
            self.remainders.of(state).map(|sum| (sum, self.machine.failure_weight(state)));
        while let Some((sum, paid)) = next.take() {
            self.remainder_terms(sum, |term: Term| {
                let factor = term.signed(paid * self.machine.factor(term.param));
                if term.column < self.core_len() {
                    visit(term.column, factor.to_f64());
                } else if let Some(deeper) = term.column.checked_sub(self.remainder_node(0)) {
                    next = Some((deeper, factor));
                } else {
                    let (column, value) =
                        self.multiplied_out(term.column - self.core_len(), factor);
                    visit(column, value);
                }
            });
        }
    }

    /// The matrix, made from the basis where there is one.
    pub fn matrix(&self, control: &Control) -> Result<&Reordered> {
        if let Some(matrix) = self.matrix.get() {
            return Ok(matrix);
        }
        control.report("preparing", 0.5)?;
        let fill =
            |row, rows: &mut Rows| self.for_each_entry(row, |at, value| rows.push(at, value));
        let basis = lock(&self.basis).clone();
        let related = basis.and_then(|basis| {
            let difference = Difference::between(&basis.machine, &self.machine)?;
            let order = match difference.is_renumbered() {
                true => Arc::new(basis.order.renumbered(&self.former_nodes(&difference))),
                false => basis.order,
            };
            let patch = basis.matrix.map(|(matrix, remainders)| {
                let careful = remainders.states().filter_map(|state| difference.later(state));
                (matrix, self.changed_rows(&difference, careful))
            });
            Some((order, patch.filter(|(_, rows)| rows.len() <= self.core_len() / PATCH_COST + 64)))
        });
        let matrix = match related {
            Some((order, Some((earlier, rows)))) => earlier.with_rows(order, &rows, fill),
            related => {
                Reordered::new(self.core_len(), related.map(|(order, _)| order), fill, control)?
            }
        };
        let matrix = self.matrix.get_or_init(|| Arc::new(matrix));
        *lock(&self.basis) = None;
        Ok(matrix)
    }

    /// What a later system's matrix can be made from.
    pub(super) fn as_basis(&self) -> Option<Basis> {
        let pending = lock(&self.basis).clone();
        let Some(matrix) = self.matrix.get() else { return pending };
        Some(Basis {
            machine: self.machine.clone(),
            order: matrix.order().clone(),
            matrix: Some((matrix.clone(), self.remainders.clone())),
        })
    }

    /// For each state, the sink and the source: its number before the difference, or [`NONE`].
    fn former_nodes(&self, difference: &Difference) -> Vec<u32> {
        let former = |state| difference.former(state).map_or(NONE, |former| former.0);
        let sink = difference.former_state_count() as u32;
        self.machine.states().map(former).chain([sink, sink + 1]).collect()
    }

    /// The rows that may differ from those before the difference, when these states were careful.
    fn changed_rows(
        &self,
        difference: &Difference,
        formerly_careful: impl Iterator<Item = StateId>,
    ) -> Vec<u32> {
        let machine = &self.machine;
        let slot = |label: Label| if label == Label::END { 0 } else { label.index() };
        let mut is_changed_label = vec![false; machine.symbols().len() + 1];
        for &(_, label) in &difference.edges {
            // The earlier machine may have had more symbols.
            if let Some(is_changed) = is_changed_label.get_mut(slot(label)) {
                *is_changed = true;
            }
        }
        // A row also holds the edges that it shadows, and the failure weights of any relay to them.
        let may_hide_change = |edge: usize| {
            is_changed_label[slot(machine.inputs()[edge])]
                || self.shadows.hidden[edge] as usize >= self.shadows.inner_edges
        };
        let is_changed = |state: StateId| difference.states.binary_search(&state).is_ok();
        let hides_change = |&state: &StateId| {
            machine.edges(state).any(may_hide_change)
                && machine.failure_chain(state).any(|(on_chain, _)| is_changed(on_chain))
        };
        let states = (0..machine.state_count()).into_par_iter().with_min_len(BATCH);
        let mut rows: Vec<StateId> = states.map(StateId::new).filter(hides_change).collect();
        rows.extend(&difference.states);
        rows.extend(formerly_careful.chain(self.remainders.states()));
        rows.iter().map(|state| state.0).chain([self.source() as u32]).collect()
    }
}
