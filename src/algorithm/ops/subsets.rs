//! The states of a determinized machine: sets of old states with residual weights, equal up to rounding.
//!
//! Residuals are compared by their *ratio*, to a tolerance just above what rounding does to them. One that
//! drifts, or that shrinks towards zero, is then never taken for an earlier one. Non-negative matrices do not
//! widen ratios, so each match costs a string's weight at most that tolerance.

use crate::base::{Wide, WideVec};
use crate::machine::{Machine, StateId};
use foldhash::fast::FixedState;
use hashbrown::{HashMap, HashTable};
use std::hash::BuildHasher;

pub(super) struct Subsets {
    /// Where each subset begins in `states` and `residuals`, and where the last ends.
    offsets: Vec<usize>,
    states: Vec<StateId>,
    residuals: WideVec,
    /// Each subset under the hash of its states and of the cell that its residuals fall in.
    table: HashTable<(u64, StateId)>,
    tolerance: f64,
    /// How many members were compared in vain.
    pub compared: u64,
}

/// The width of a cell, in tolerances.
const CELL: f64 = 8.0;

fn hash(value: impl std::hash::Hash) -> u64 {
    FixedState::default().hash_one(value)
}

fn hash_states(states: impl Iterator<Item = StateId>) -> u64 {
    states.fold(0, |so_far, state| hash((so_far, state)))
}

impl Subsets {
    pub fn new(machine: &Machine) -> Self {
        // A weight that was read as a cost has the cost's absolute error as its relative one.
        let costs = machine
            .params()
            .map(|param| machine.weight(param).ln().abs())
            .filter(|cost| cost.is_finite());
        let tolerance = (8.0 * f64::EPSILON * costs.fold(0.0, f64::max)).clamp(1e-12, 1e-10);
        let (states, residuals, table) = Default::default();
        Self { offsets: vec![0], states, residuals, table, tolerance, compared: 0 }
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn members(&self, subset: StateId) -> impl ExactSizeIterator<Item = (StateId, Wide)> + '_ {
        let range = self.offsets[subset.index()]..self.offsets[subset.index() + 1];
        range.map(|i| (self.states[i], self.residuals.get(i)))
    }

    /// The member of a subset that has only one.
    pub fn only(&self, subset: StateId) -> Option<StateId> {
        let mut members = self.members(subset);
        members.next().filter(|_| members.len() == 0).map(|member| member.0)
    }

    /// The id of the subset with these members, ascending; it is added if it is new.
    pub fn intern(&mut self, members: impl Iterator<Item = (StateId, Wide)> + Clone) -> StateId {
        let (states, place) =
            (hash_states(members.clone().map(|member| member.0)), self.place(members.clone()));
        // A match lies in the same cell or in the nearer of its neighbours.
        let cell = place.floor();
        let keys = [cell, cell + if place - cell < 0.5 { -1.0 } else { 1.0 }]
            .map(|cell| hash((states, cell as i64)));
        let (count, mut compared) = (members.clone().count(), 0);
        let mut matches = |subset| {
            let close = |((p, a), (q, b)): ((StateId, Wide), (StateId, Wide))| {
                p == q && ((a / b).to_f64() - 1.0).abs() <= self.tolerance
            };
            let same = self.members(subset).len() == count
                && self.members(subset).zip(members.clone()).all(close);
            compared += if same { 0 } else { count as u64 };
            same
        };
        let found = keys
            .iter()
            .find_map(|&key| self.table.find(key, |entry| entry.0 == key && matches(entry.1)));
        let found = found.map(|entry| entry.1);
        self.compared += compared;
        found.unwrap_or_else(|| {
            let id = StateId::new(self.len());
            for (state, residual) in members {
                self.states.push(state);
                self.residuals.push(residual);
            }
            self.offsets.push(self.states.len());
            self.table.insert_unique(keys[0], (keys[0], id), |entry| entry.0);
            id
        })
    }

    /// A mean of the residuals' logarithms, in cells. Its weights are uneven, so that opposite changes do not cancel.
    fn place(&self, members: impl Iterator<Item = (StateId, Wide)>) -> f64 {
        let (mut sum, mut shares) = (0.0, 0.0);
        for (state, residual) in members {
            let share = 1.0 + (hash(state) % 1024) as f64;
            (sum, shares) = (sum + share * residual.ln(), shares + share);
        }
        // Kept within the range of a cell's number, at the price of a rare match missed at the seam.
        (sum / shares) % 1024.0 / (CELL * self.tolerance)
    }

    /// One of the subsets whose states occur with the most different residuals, if those are many.
    pub fn most_repeated(&self) -> Option<StateId> {
        let mut counts = HashMap::new();
        for subset in (0..self.len()).map(StateId::new) {
            counts
                .entry(hash_states(self.members(subset).map(|member| member.0)))
                .or_insert((0, subset))
                .0 += 1;
        }
        counts.into_values().max().filter(|&(count, _)| count > 16).map(|(_, subset)| subset)
    }
}
