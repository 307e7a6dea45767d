//! Failure trees as rows, each state under the one that it fails to.
//!
//! The rows are never listed. Each is found from its neighbour, so a frame costs the rows in view.

use crate::algorithm::failure::Forest;
use crate::machine::{Machine, StateId};
use std::collections::HashMap;

/// A forest whose siblings know their places.
pub(in super::super) struct Trees {
    pub machine: Machine,
    pub forest: Forest,
    /// By state, its index among its siblings.
    ranks: Vec<u32>,
}

impl Trees {
    pub fn new(machine: Machine, forest: Forest) -> Self {
        let mut ranks = vec![0; machine.state_count()];
        let families = machine.states().map(|state| forest.children(state));
        for siblings in families.chain([forest.roots()]) {
            for (state, rank) in siblings.iter().zip(0..) {
                ranks[state.index()] = rank;
            }
        }
        Self { machine, forest, ranks }
    }
}

/// One chain whose states stand before their siblings: by fallback, or none for the root.
#[derive(Clone, Default)]
pub(in super::super) struct Promoted(HashMap<Option<StateId>, StateId>);

impl Promoted {
    pub fn chain_of(machine: &Machine, state: StateId) -> Self {
        let chain = machine.failure_chain(state);
        Self(chain.map(|(state, _)| (machine.fallback(state), state)).collect())
    }

    pub fn holds(&self, machine: &Machine, state: StateId) -> bool {
        self.0.get(&machine.fallback(state)) == Some(&state)
    }
}

#[derive(Clone, Copy)]
pub(in super::super) struct Outline<'a> {
    pub trees: &'a Trees,
    pub promoted: &'a Promoted,
    /// Whether a state's children have rows.
    pub is_open: &'a dyn Fn(StateId) -> bool,
}

impl<'a> Outline<'a> {
    /// The children of a state, or the roots.
    fn family(self, parent: Option<StateId>) -> &'a [StateId] {
        let forest = &self.trees.forest;
        parent.map_or(forest.roots(), |parent| forest.children(parent))
    }

    /// The rank of the member of a family that is shown first.
    fn first_rank(self, parent: Option<StateId>) -> usize {
        self.promoted.0.get(&parent).map_or(0, |state| self.trees.ranks[state.index()] as usize)
    }

    /// The member of a family that is shown at `place`.
    fn member(self, parent: Option<StateId>, place: usize) -> Option<StateId> {
        let first = self.first_rank(parent);
        let rank = match place {
            0 => first,
            _ if place <= first => place - 1,
            _ => place,
        };
        self.family(parent).get(rank).copied()
    }

    fn sibling(self, state: StateId, step: isize) -> Option<StateId> {
        let parent = self.trees.machine.fallback(state);
        let rank = self.trees.ranks[state.index()] as usize;
        let first = self.first_rank(parent);
        let place = if rank == first { 0 } else { rank + usize::from(rank < first) };
        self.member(parent, place.checked_add_signed(step)?)
    }

    fn last_member(self, parent: Option<StateId>) -> Option<StateId> {
        self.member(parent, self.family(parent).len().checked_sub(1)?)
    }

    /// The last row of the subtree of `state`.
    fn end_of(self, mut state: StateId) -> StateId {
        while let Some(child) = self.last_member(Some(state)).filter(|_| (self.is_open)(state)) {
            state = child;
        }
        state
    }

    pub fn first(self) -> Option<StateId> {
        self.member(None, 0)
    }

    pub fn last(self) -> Option<StateId> {
        self.last_member(None).map(|root| self.end_of(root))
    }

    pub fn below(self, state: StateId) -> Option<StateId> {
        let child = self.member(Some(state), 0).filter(|_| (self.is_open)(state));
        child.or_else(|| {
            let mut chain = self.trees.machine.failure_chain(state);
            chain.find_map(|(ancestor, _)| self.sibling(ancestor, 1))
        })
    }

    pub fn above(self, state: StateId) -> Option<StateId> {
        let before = self.sibling(state, -1).map(|sibling| self.end_of(sibling));
        before.or(self.trees.machine.fallback(state))
    }

    /// Up to `count` rows among which `state` is number `row` from 0. It is lower or higher only
    /// where the rows that pass `keep` run out, so that the page is full.
    pub fn page(
        self,
        state: StateId,
        row: usize,
        count: usize,
        keep: impl Fn(&StateId) -> bool,
    ) -> Vec<StateId> {
        let upwards = std::iter::successors(self.above(state), |&state| self.above(state));
        let downwards = std::iter::successors(Some(state), |&state| self.below(state));
        let mut below: Vec<StateId> = downwards.take_while(&keep).take(count).collect();
        let wanted_above = row.max(count - below.len()).min(count.saturating_sub(1));
        let mut rows: Vec<StateId> = upwards.take_while(&keep).take(wanted_above).collect();
        rows.reverse();
        below.truncate(count - rows.len());
        rows.append(&mut below);
        rows
    }

    /// For each of `rows`, the lines that tie it to its fallback, `most_levels` deep at most. In a
    /// deeper tree the levels near the root are left out.
    pub fn guides(self, rows: &[StateId], most_levels: usize) -> Vec<String> {
        let depth = |state| self.trees.forest.depth(state);
        let deepest = rows.iter().map(|&state| depth(state)).max().unwrap_or(0);
        let left_out = deepest.saturating_sub(most_levels);
        let guide = |&state: &StateId| {
            let chain = self.trees.machine.failure_chain(state).map(|(link, _)| link);
            let line = |link| match (link == state, self.sibling(link, 1).is_some()) {
                (true, true) => "├╌",
                (true, false) => "╰╌",
                (false, true) => "│ ",
                (false, false) => "  ",
            };
            let lines: Vec<&str> =
                chain.take(depth(state).saturating_sub(left_out)).map(line).collect();
            lines.into_iter().rev().collect()
        };
        rows.iter().map(guide).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algorithm::testing::Recipe;
    use crate::base::Control;

    #[test]
    fn the_rows_are_every_state_once_and_begin_with_the_promoted_chain() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let recipe = Recipe { states: 12, failures: true, ..Recipe::any(&mut random) };
            let machine = recipe.draw(&mut random);
            let state = StateId::new(random.usize(..12));
            let trees =
                Trees::new(machine.clone(), Forest::new(&machine, &Control::default()).unwrap());
            let promoted = Promoted::chain_of(&machine, state);
            let outline = Outline { trees: &trees, promoted: &promoted, is_open: &|_| true };

            let mut rows = outline.page(outline.first().unwrap(), 0, 20, |_| true);
            assert_eq!(rows, outline.page(outline.last().unwrap(), 0, 20, |_| true));
            let chain = machine.failure_chain(state).map(|(link, _)| link);
            assert!(rows[..=trees.forest.depth(state)].iter().rev().copied().eq(chain));
            rows.sort();
            assert!(rows.into_iter().eq(machine.states()));
        }
    }
}
