//! The states of a determinized machine: sets of old states with residual weights, equal up to
//! rounding.
//!
//! Residuals are compared by their *ratio*, to a tolerance just above what rounding does to them.
//! One that drifts, or that shrinks towards zero, is then never taken for an earlier one.
//! Non-negative matrices do not widen ratios, so each match costs a string's weight at most that
//! tolerance.
//!
//! Nearly equal numbers have no hash in common. So the residuals of a subset are boiled down to one
//! number, the line of those numbers is cut into *cells*, and a match is sought in two cells.

use crate::algorithm::semiring::{Numeric, WeaklyDivisible, sum};
use crate::base::{Wide, WideVec};
use crate::machine::{Machine, StateId};
use foldhash::fast::FixedState;
use hashbrown::{HashMap, HashTable};
use std::hash::BuildHasher;

/// The width of a cell, in tolerances. A match lies within one, so never beyond the next cell.
const CELL: f64 = 8.0;
/// Logarithms are taken modulo this, to keep the numbers of cells in range. The price is a rare
/// match missed at the seam.
const PERIOD: f64 = 1024.0;
/// The roundings of the largest cost that a residual may have gathered.
const ROUNDINGS: f64 = 8.0;
/// The tolerance covers a few thousand roundings of ordinary weights, and never hides a difference
/// in the ten digits that tables show.
const LEAST_TOLERANCE: f64 = 1e-12;
const MOST_TOLERANCE: f64 = 1e-10;
/// A set of states met with more different residuals than this is taken to drift without end.
const DRIFTING: usize = 16;

pub(crate) struct Subsets {
    /// Where each subset begins in `states` and `residuals`, and where the last ends.
    offsets: Vec<usize>,
    states: Vec<StateId>,
    residuals: WideVec,
    table: HashTable<Slot>,
    tolerance: f64,
    /// How many members were compared in vain.
    pub compared: u64,
}

struct Slot {
    /// The hash of the subset's states and of the cell that its residuals fall in.
    key: u64,
    subset: StateId,
}

fn hash(value: impl std::hash::Hash) -> u64 {
    FixedState::default().hash_one(value)
}

fn hash_states(members: impl Iterator<Item = (StateId, Wide)>) -> u64 {
    members.fold(0, |so_far, (state, _)| hash((so_far, state)))
}

impl Subsets {
    pub fn new(machine: &Machine) -> Self {
        // A weight that was read as a cost has the cost's absolute error as its relative one.
        let costs = machine.params().map(|param| machine.weight(param).ln().abs());
        let largest = costs.filter(|cost| cost.is_finite()).fold(0.0, f64::max);
        Self {
            offsets: vec![0],
            states: Vec::new(),
            residuals: WideVec::default(),
            table: HashTable::new(),
            tolerance: (ROUNDINGS * f64::EPSILON * largest).clamp(LEAST_TOLERANCE, MOST_TOLERANCE),
            compared: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The members of all subsets together.
    pub fn member_count(&self) -> usize {
        self.states.len()
    }

    pub fn members(&self, subset: StateId) -> impl ExactSizeIterator<Item = (StateId, Wide)> + '_ {
        let range = self.offsets[subset.index()]..self.offsets[subset.index() + 1];
        range.map(|i| (self.states[i], self.residuals.get(i)))
    }

    /// The member of a subset that has only one.
    pub fn only(&self, subset: StateId) -> Option<StateId> {
        let mut members = self.members(subset);
        let (state, _) = members.next()?;
        (members.len() == 0).then_some(state)
    }

    /// The subset for these weighted states, ascending, and the weight that they have in common.
    /// None if they all weigh zero.
    pub fn factor<S: Numeric + WeaklyDivisible>(
        &mut self,
        states: impl Iterator<Item = (StateId, Wide)> + Clone,
    ) -> Option<(StateId, Wide)> {
        let states = states.filter(|(_, weight)| !weight.is_zero());
        let total = sum::<S>(states.clone().map(|(_, weight)| weight));
        if total.is_zero() {
            return None;
        }
        let residual = |weight| S::from_weight(weight).share_of(&S::from_weight(total)).to_weight();
        Some((self.intern(states.map(|(state, weight)| (state, residual(weight)))), total))
    }

    /// The id of the subset with these members, ascending; it is added if it is new.
    pub fn intern(&mut self, members: impl Iterator<Item = (StateId, Wide)> + Clone) -> StateId {
        let states = hash_states(members.clone());
        let place = self.place(members.clone());
        let cell = place.floor();
        let neighbour = if place - cell < 0.5 { cell - 1.0 } else { cell + 1.0 };
        let keys = [cell, neighbour].map(|cell| hash((states, cell as i64)));
        let count = members.clone().count();
        let mut found = None;
        let mut compared = 0;
        'cells: for key in keys {
            for slot in self.table.iter_hash(key).filter(|slot| slot.key == key) {
                let mut pairs = self.members(slot.subset).zip(members.clone());
                if self.members(slot.subset).len() == count && pairs.all(|(a, b)| self.agree(a, b))
                {
                    found = Some(slot.subset);
                    break 'cells;
                }
                compared += count as u64;
            }
        }
        self.compared += compared;
        if let Some(subset) = found {
            return subset;
        }
        let subset = StateId::new(self.len());
        for (state, residual) in members {
            self.states.push(state);
            self.residuals.push(residual);
        }
        self.offsets.push(self.states.len());
        self.table.insert_unique(keys[0], Slot { key: keys[0], subset }, |slot| slot.key);
        subset
    }

    fn agree(&self, (p, a): (StateId, Wide), (q, b): (StateId, Wide)) -> bool {
        p == q && ((a / b).to_f64() - 1.0).abs() <= self.tolerance
    }

    /// A mean of the residuals' logarithms, in cells. Its shares are uneven, so that opposite
    /// changes do not cancel.
    fn place(&self, members: impl Iterator<Item = (StateId, Wide)>) -> f64 {
        let mut sum = 0.0;
        let mut shares = 0.0;
        for (state, residual) in members {
            let share = 1.0 + f64::from(hash(state) as u8);
            sum += share * residual.ln();
            shares += share;
        }
        (sum / shares) % PERIOD / (CELL * self.tolerance)
    }

    /// One of the subsets whose states occur with the most different residuals, if those are many.
    pub fn most_repeated(&self) -> Option<StateId> {
        let mut by_states: HashMap<u64, Vec<StateId>> = HashMap::new();
        for subset in (0..self.len()).map(StateId::new) {
            by_states.entry(hash_states(self.members(subset))).or_default().push(subset);
        }
        let most = by_states.into_values().max_by_key(|subsets| (subsets.len(), subsets[0]))?;
        (most.len() > DRIFTING).then_some(most[0])
    }
}
