//! The trees that failure arcs form.

use crate::base::{Control, Result, group_by_key};
use crate::machine::{Machine, StateId};
use std::cmp::Reverse;

/// Every failure tree of a machine. A state's children are the states that fail to it.
#[derive(Debug)]
pub(crate) struct Forest {
    /// Where each state's children begin in `children`. The roots are the children of one more state.
    bounds: Vec<u32>,
    children: Vec<StateId>,
    depths: Vec<u32>,
    subtrees: Vec<u32>,
    roots: Vec<StateId>,
    walk: Vec<StateId>,
}

impl Forest {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let (states, order) = (machine.state_count(), machine.fallbacks_first());
        let parent = |state| machine.fallback(state).unwrap_or(machine.sink()).index();
        let mut subtrees = vec![1u32; states + 1];
        order.iter().rev().for_each(|&state| subtrees[parent(state)] += subtrees[state.index()]);
        control.check()?;
        let (bounds, children) = group_by_key(states + 1, machine.states().map(parent));
        let mut children: Vec<StateId> = children.into_iter().map(StateId).collect();
        let (mut depths, mut entered) = (vec![0; states], vec![0; states + 1]);
        let mut roots: Vec<StateId> = machine.states().collect();
        control.check()?;
        for above in std::iter::once(machine.sink()).chain(order).map(StateId::index) {
            let siblings = &mut children[bounds[above] as usize..bounds[above + 1] as usize];
            siblings.sort_by_key(|child| Reverse(subtrees[child.index()]));
            let mut next = entered[above] + u32::from(above < states);
            for child in siblings.iter().map(|child| child.index()) {
                entered[child] = next;
                next += subtrees[child];
                if above < states {
                    (depths[child], roots[child]) = (depths[above] + 1, roots[above]);
                }
            }
        }
        control.check()?;
        let mut walk = vec![StateId(0); states];
        machine.states().for_each(|state| walk[entered[state.index()] as usize] = state);
        Ok(Self { bounds, children, depths, subtrees, roots, walk })
    }

    /// The states without a failure arc, the largest trees first.
    pub fn roots(&self) -> &[StateId] {
        self.children(StateId::new(self.depths.len()))
    }

    /// The states that fail to `state`, the largest subtrees first.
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

    /// The states, tree by tree and depth first.
    pub(super) fn depth_first(&self) -> &[StateId] {
        &self.walk
    }
}
