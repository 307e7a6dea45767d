//! Reverse topological orders of the arcs and failure arcs together.

use super::forest::Forest;
use crate::algorithm::graph::components::Components;
use crate::base::{Control, Error, Result, group_items};
use crate::machine::{Machine, NONE, StateId};

#[inline]
fn successors(machine: &Machine, state: StateId) -> impl Iterator<Item = StateId> + '_ {
    machine.targets()[machine.arc_range(state)].iter().copied().chain(machine.fallback(state))
}

/// The components of the arcs and failure arcs, whatever their weights.
pub(super) fn components(machine: &Machine, control: &Control) -> Result<Components> {
    let count = machine.state_count();
    let next = |node| successors(machine, StateId(node)).map(|state| state.0);
    Components::find(count, 0..count as u32, next, control)
}

/// The states in the order of `components`. Fails, naming a state, if there is a cycle.
pub(super) fn acyclic(machine: &Machine, components: Components) -> Result<Vec<StateId>> {
    if components.cycles.is_empty() {
        return Ok(components.nodes.into_iter().map(StateId).collect());
    }
    let state = machine.state_name(StateId(components.members(0)[0]));
    Err(Error::input(format!(
        "this algorithm needs an acyclic machine, and state {state} lies on a cycle; \
         the algorithm `auto` takes any machine"
    )))
}

/// The order of a depth-first search.
pub(super) fn plain(machine: &Machine, control: &Control) -> Result<Vec<StateId>> {
    acyclic(machine, components(machine, control)?)
}

/// Kahn's algorithm, taking first a state that its tree's aggregator reaches with one Visit (§6.2).
pub(super) fn greedy(
    machine: &Machine,
    forest: &Forest,
    control: &Control,
) -> Result<Vec<StateId>> {
    let count = machine.state_count();
    let reversed_arcs = || {
        let arcs_of = |state| successors(machine, state).map(move |to| (to.index(), state.0));
        machine.states().rev().flat_map(arcs_of)
    };
    let (bounds, predecessors) = group_items(count, reversed_arcs);
    control.check()?;
    // By state, how many of its successors have not been taken.
    let mut waiting: Vec<u32> =
        machine.states().map(|state| successors(machine, state).count() as u32).collect();
    let mut agenda = Agenda::new(machine, forest);
    for state in machine.states().rev().filter(|state| waiting[state.index()] == 0) {
        agenda.add(state);
    }
    let mut order = Vec::with_capacity(count);
    while let Some(state) = agenda.take() {
        control.check()?;
        order.push(state);
        let arcs_in = bounds[state.index()] as usize..bounds[state.index() + 1] as usize;
        for &source in &predecessors[arcs_in] {
            waiting[source as usize] -= 1;
            if waiting[source as usize] == 0 {
                agenda.add(StateId(source));
            }
        }
    }
    // What is left over lies on a cycle or leads to one, which the search will name.
    if order.len() < count { plain(machine, control) } else { Ok(order) }
}

/// The *ready* states: those whose successors have all been taken.
///
/// A ready state with a failure arc is listed twice, in `ready` and among its fallback's ready
/// children. Taking it from one list leaves it in the other, where it is skipped later.
struct Agenda<'a> {
    machine: &'a Machine,
    forest: &'a Forest,
    taken: Vec<bool>,
    ready: Vec<StateId>,
    ready_roots: Vec<StateId>,
    /// By root, the state from which that tree's aggregator will next Visit. It has left the states
    /// that have no child to be taken, since it will not come back to them.
    current: Vec<StateId>,
    /// The roots of trees whose current state may have a ready child.
    promising: Vec<StateId>,
    /// Each state's ready children, as a linked list that ends in [`NONE`].
    first_ready: Vec<u32>,
    next_ready: Vec<u32>,
    /// By state, how many of its children have not been taken.
    children_left: Vec<u32>,
    /// By state, one nearer the root such that no state between the two has children left.
    shortcuts: Vec<StateId>,
}

impl<'a> Agenda<'a> {
    fn new(machine: &'a Machine, forest: &'a Forest) -> Self {
        let count = machine.state_count();
        let fallback_or_itself = |state| machine.fallback(state).unwrap_or(state);
        Self {
            machine,
            forest,
            taken: vec![false; count],
            ready: Vec::new(),
            ready_roots: Vec::new(),
            current: machine.states().collect(),
            promising: Vec::new(),
            first_ready: vec![NONE; count],
            next_ready: vec![NONE; count],
            children_left: forest.child_counts(),
            shortcuts: machine.states().map(fallback_or_itself).collect(),
        }
    }

    fn add(&mut self, state: StateId) {
        let Some(fallback) = self.machine.fallback(state) else {
            self.ready_roots.push(state);
            return;
        };
        self.ready.push(state);
        self.next_ready[state.index()] = self.first_ready[fallback.index()];
        self.first_ready[fallback.index()] = state.0;
        let root = self.forest.root(state);
        if self.current[root.index()] == fallback {
            self.look_again_at(root);
        }
    }

    fn look_again_at(&mut self, root: StateId) {
        if self.promising.last() != Some(&root) {
            self.promising.push(root);
        }
    }

    /// The next state: one that a single Visit reaches if there is any, and a root is such a state.
    fn take(&mut self) -> Option<StateId> {
        let state = self
            .pop_child_of_current()
            .or_else(|| self.ready_roots.pop())
            .or_else(|| self.pop_any())?;
        self.taken[state.index()] = true;
        if let Some(fallback) = self.machine.fallback(state) {
            self.children_left[fallback.index()] -= 1;
        }
        let root = self.forest.root(state);
        self.current[root.index()] = self.nearest_with_children_left(state);
        self.look_again_at(root);
        Some(state)
    }

    /// A ready child of some tree's current state.
    fn pop_child_of_current(&mut self) -> Option<StateId> {
        while let Some(root) = self.promising.last() {
            let first = &mut self.first_ready[self.current[root.index()].index()];
            while *first != NONE {
                let child = StateId(*first);
                *first = self.next_ready[child.index()];
                if !self.taken[child.index()] {
                    return Some(child);
                }
            }
            self.promising.pop();
        }
        None
    }

    fn pop_any(&mut self) -> Option<StateId> {
        while let Some(state) = self.ready.pop() {
            if !self.taken[state.index()] {
                return Some(state);
            }
        }
        None
    }

    /// The first state on the chain of `state` that has a child left, or else the root. It halves
    /// the path as it goes, as union-find does, so that a deep chain is not walked again and again.
    fn nearest_with_children_left(&mut self, mut state: StateId) -> StateId {
        while self.children_left[state.index()] == 0 && self.shortcuts[state.index()] != state {
            let next = self.shortcuts[state.index()];
            if self.children_left[next.index()] == 0 {
                self.shortcuts[state.index()] = self.shortcuts[next.index()];
            }
            state = self.shortcuts[state.index()];
        }
        state
    }
}
