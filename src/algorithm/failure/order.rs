//! Reverse topological orders of the arcs and failure arcs together.

use super::Forest;
use crate::algorithm::graph::components::Components;
use crate::base::{Control, Error, Result};
use crate::machine::{Machine, NONE, StateId};

#[inline]
fn successors(machine: &Machine, state: StateId) -> impl Iterator<Item = StateId> + '_ {
    machine.targets()[machine.arc_range(state)].iter().copied().chain(machine.fallback(state))
}

/// The components of the arcs and failure arcs, whatever their weights.
pub(super) fn components(machine: &Machine, control: &Control) -> Result<Components> {
    let states = machine.state_count();
    Components::find(
        states,
        0..states as u32,
        |node| successors(machine, StateId(node)).map(|to| to.0),
        control,
    )
}

/// The states in the order of `components`. Fails, naming a state, if there is a cycle.
pub(super) fn acyclic(machine: &Machine, components: Components) -> Result<Vec<StateId>> {
    if components.cycles.is_empty() {
        return Ok(components.nodes.into_iter().map(StateId).collect());
    }
    let state = machine.state_name(StateId(components.members(0)[0]));
    Err(Error::input(format!(
        "this algorithm needs an acyclic machine, and state {state} lies on a cycle; the algorithm `auto` takes any machine"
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
    let (bounds, sources) = predecessors(machine, control)?;
    let mut waiting: Vec<u32> =
        machine.states().map(|state| successors(machine, state).count() as u32).collect();
    let (mut agenda, mut order) = (Agenda::new(machine, forest), Vec::with_capacity(waiting.len()));
    machine
        .states()
        .rev()
        .filter(|state| waiting[state.index()] == 0)
        .for_each(|state| agenda.add(state));
    while let Some(state) = agenda.take() {
        control.check()?;
        order.push(state);
        for &source in &sources[bounds[state.index()] as usize..bounds[state.index() + 1] as usize]
        {
            waiting[source.index()] -= 1;
            if waiting[source.index()] == 0 {
                agenda.add(source);
            }
        }
    }
    // What is left over lies on a cycle or leads to one, which the search will name.
    if order.len() < waiting.len() { plain(machine, control) } else { Ok(order) }
}

/// Where each state's predecessors begin, and the predecessors.
fn predecessors(machine: &Machine, control: &Control) -> Result<(Vec<u32>, Vec<StateId>)> {
    let mut bounds = vec![0u32; machine.state_count() + 1];
    machine
        .states()
        .for_each(|state| successors(machine, state).for_each(|to| bounds[to.index()] += 1));
    (1..bounds.len()).for_each(|i| bounds[i] += bounds[i - 1]);
    let mut sources = vec![StateId(0); bounds[machine.state_count()] as usize];
    for state in machine.states() {
        control.check()?;
        successors(machine, state).for_each(|to| {
            bounds[to.index()] -= 1;
            sources[bounds[to.index()] as usize] = state;
        });
    }
    Ok((bounds, sources))
}

/// The states whose successors have all been taken. Its stacks may hold stale entries, which are skipped.
struct Agenda<'a> {
    machine: &'a Machine,
    forest: &'a Forest,
    taken: Vec<bool>,
    ready: Vec<StateId>,
    ready_roots: Vec<StateId>,
    /// The roots of trees whose current state may have a ready child.
    promising: Vec<StateId>,
    /// By root, the state that the tree's aggregator represents.
    current: Vec<StateId>,
    /// Each state's ready children, as a linked list.
    first_ready: Vec<u32>,
    next_ready: Vec<u32>,
    children_left: Vec<u32>,
    /// For a state with no children left, a later state on its chain with none that has any in between.
    shortcut: Vec<StateId>,
}

impl<'a> Agenda<'a> {
    fn new(machine: &'a Machine, forest: &'a Forest) -> Self {
        let states = machine.state_count();
        Self {
            machine,
            forest,
            taken: vec![false; states],
            ready: Vec::new(),
            ready_roots: Vec::new(),
            promising: Vec::new(),
            current: machine.states().collect(),
            first_ready: vec![NONE; states],
            next_ready: vec![NONE; states],
            children_left: machine
                .states()
                .map(|state| forest.children(state).len() as u32)
                .collect(),
            shortcut: machine
                .states()
                .map(|state| machine.fallback(state).unwrap_or(state))
                .collect(),
        }
    }

    fn add(&mut self, state: StateId) {
        let Some(fallback) = self.machine.fallback(state) else {
            return self.ready_roots.push(state);
        };
        self.next_ready[state.index()] =
            std::mem::replace(&mut self.first_ready[fallback.index()], state.0);
        self.ready.push(state);
        let root = self.forest.root(state);
        if self.current[root.index()] == fallback && self.promising.last() != Some(&root) {
            self.promising.push(root);
        }
    }

    fn take(&mut self) -> Option<StateId> {
        let cheap = self.cheap().or_else(|| self.ready_roots.pop());
        let state = cheap.or_else(|| {
            std::iter::from_fn(|| self.ready.pop()).find(|state| !self.taken[state.index()])
        })?;
        self.taken[state.index()] = true;
        if let Some(fallback) = self.machine.fallback(state) {
            self.children_left[fallback.index()] -= 1;
        }
        let root = self.forest.root(state);
        self.current[root.index()] = self.descend(state);
        if self.promising.last() != Some(&root) {
            self.promising.push(root);
        }
        Some(state)
    }

    /// A ready child of some tree's current state.
    fn cheap(&mut self) -> Option<StateId> {
        while let Some(root) = self.promising.last() {
            let first = &mut self.first_ready[self.current[root.index()].index()];
            while *first != NONE {
                let child = std::mem::replace(first, self.next_ready[*first as usize]);
                if !self.taken[child as usize] {
                    return Some(StateId(child));
                }
            }
            self.promising.pop();
        }
        None
    }

    /// The first state on the chain of `state` that has a child left, or else the root.
    fn descend(&mut self, mut state: StateId) -> StateId {
        while self.children_left[state.index()] == 0 && self.shortcut[state.index()] != state {
            let next = self.shortcut[state.index()];
            if self.children_left[next.index()] == 0 {
                self.shortcut[state.index()] = self.shortcut[next.index()];
            }
            state = self.shortcut[state.index()];
        }
        state
    }
}
