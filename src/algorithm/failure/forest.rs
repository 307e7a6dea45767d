//! The trees that failure arcs form.

use crate::base::{Control, Result, group_by_key};
use crate::machine::{Machine, StateId};
use std::cmp::Reverse;

/// Every failure tree of a machine. A state's children are the states that fail to it.
#[derive(Debug)]
pub(crate) struct Forest {
    /// Where each state's children begin in `children`. The roots are the children of the sink.
    bounds: Vec<u32>,
    children: Vec<StateId>,
    /// By state.
    depths: Vec<u32>,
    subtrees: Vec<u32>,
    roots: Vec<StateId>,
    depth_first: Vec<StateId>,
}

impl Forest {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let count = machine.state_count();
        let fallbacks_first = machine.fallbacks_first();
        let parent = |state| machine.fallback(state).unwrap_or(machine.sink()).index();

        let mut subtrees = vec![1u32; count + 1];
        for &state in fallbacks_first.iter().rev() {
            subtrees[parent(state)] += subtrees[state.index()];
        }
        control.check()?;

        let (bounds, children) = group_by_key(count + 1, machine.states().map(parent));
        let mut children: Vec<StateId> = children.into_iter().map(StateId).collect();
        sort_families(&bounds, &mut children, |child| Reverse(subtrees[child.index()]));
        control.check()?;

        let mut depths = vec![0; count];
        let mut roots: Vec<StateId> = machine.states().collect();
        for &state in &fallbacks_first {
            if let Some(fallback) = machine.fallback(state) {
                depths[state.index()] = depths[fallback.index()] + 1;
                roots[state.index()] = roots[fallback.index()];
            }
        }
        control.check()?;

        let depth_first = Vec::with_capacity(count);
        let mut forest = Self { bounds, children, depths, subtrees, roots, depth_first };
        let mut open: Vec<StateId> = forest.roots().iter().rev().copied().collect();
        while let Some(state) = open.pop() {
            forest.depth_first.push(state);
            open.extend(forest.children(state).iter().rev());
        }
        Ok(forest)
    }

    /// Puts the children of each state, and the roots, in another order.
    pub fn sort_children_by_key<K: Ord>(&mut self, key: impl Fn(StateId) -> K) {
        sort_families(&self.bounds, &mut self.children, key);
    }

    /// The states without a failure arc, at first with the largest trees first.
    pub fn roots(&self) -> &[StateId] {
        self.children(StateId::new(self.depths.len()))
    }

    /// The states that fail to `state`, at first with the largest subtrees first.
    #[inline]
    pub fn children(&self, state: StateId) -> &[StateId] {
        &self.children[self.bounds[state.index()] as usize..self.bounds[state.index() + 1] as usize]
    }

    /// The number of failure arcs from `state` to its root.
    #[inline]
    pub fn depth(&self, state: StateId) -> usize {
        self.depths[state.index()] as usize
    }

    /// The number of states whose chain passes through `state`, itself included.
    #[inline]
    pub fn subtree(&self, state: StateId) -> usize {
        self.subtrees[state.index()] as usize
    }

    /// The last state on the chain of `state`.
    #[inline]
    pub fn root(&self, state: StateId) -> StateId {
        self.roots[state.index()]
    }

    /// The states, tree by tree, each before its children.
    pub(super) fn depth_first(&self) -> &[StateId] {
        &self.depth_first
    }

    /// By state, the number of its children.
    pub(super) fn child_counts(&self) -> Vec<u32> {
        let states = (0..self.depths.len()).map(StateId::new);
        states.map(|state| self.children(state).len() as u32).collect()
    }
}

fn sort_families<K: Ord>(bounds: &[u32], children: &mut [StateId], key: impl Fn(StateId) -> K) {
    for family in bounds.windows(2) {
        children[family[0] as usize..family[1] as usize].sort_by_key(|&child| key(child));
    }
}
