//! What each state inherits, summed in one walk down the failure trees, however deep they are.
//!
//! The walk is depth first, and keeps a stack with an *entry* for each symbol that a state on the
//! path from the root lists. The topmost entry for a symbol is the one that the next state would
//! inherit. An entry is stored divided by the failure weights between its state and the root, so
//! that going down a failure arc changes one factor and no entry:
//!
//! ```text
//! state   failure   scale   lists        entries
//! r       none      1       a/.5  b/.5   a .5 (shadowed)   b .5
//! q → r   .4        .4      a/.8         a 2
//! p → q                     a/.9
//! ```
//!
//! q offers .4·(2 + .5) = 1. Its *rest* for p, the part that p does not list, is 1 − .4·2 = .2.
//! Where that subtraction would lose its digits, the entries that are left are added up instead,
//! in a tree of partial sums that is filled only when it is needed.

use super::sum_tree::SumTree;
use crate::base::{Wide, group_by_key};
use crate::machine::{Label, Machine, NONE, StateId};

/// A difference is trusted while it is at least this share of the terms that it came from, which
/// leaves it twelve digits.
const LEAST_SHARE: f64 = 1e-4;

/// Every state, each failure tree depth first: the order that a [`Descent`] needs.
pub(super) fn whole_forest(machine: &Machine) -> Vec<StateId> {
    let above_roots = machine.sink();
    let parents = machine.states().map(|state| machine.fallback(state).unwrap_or(above_roots));
    let (bounds, members) = group_by_key(above_roots.index() + 1, parents.map(StateId::index));
    depth_first(above_roots, |state| {
        &members[bounds[state.index()] as usize..bounds[state.index() + 1] as usize]
    })
}

/// The states whose failure chains lead to `top`, depth first, without `top`.
pub(super) fn below(machine: &Machine, top: StateId) -> Vec<StateId> {
    let mut is_below = vec![false; machine.state_count()];
    is_below[top.index()] = true;
    let mut members = Vec::new();
    let mut consider = |state: StateId| {
        let fails_there = machine.fallback(state).is_some_and(|to| is_below[to.index()]);
        if fails_there && !is_below[state.index()] {
            is_below[state.index()] = true;
            members.push(state.0);
        }
    };
    match machine.histories() {
        // Only longer histories fail to this one. A scan of the fallbacks for each greater length
        // is quicker than ordering millions of states, and the longest histories need none.
        Some(histories) => {
            for _ in histories.depth(top) + 1..histories.order {
                machine.states().for_each(&mut consider);
            }
        }
        None => machine.fallbacks_first().into_iter().for_each(consider),
    }
    let parent = |&member: &u32| machine.fallback(StateId(member));
    members.sort_by_key(parent);
    depth_first(top, |state| {
        let first = members.partition_point(|member| parent(member) < Some(state));
        let end = members.partition_point(|member| parent(member) <= Some(state));
        &members[first..end]
    })
}

fn depth_first<'a>(top: StateId, children: impl Fn(StateId) -> &'a [u32]) -> Vec<StateId> {
    let mut order = Vec::new();
    let mut pending: Vec<u32> = children(top).iter().rev().copied().collect();
    while let Some(state) = pending.pop() {
        order.push(StateId(state));
        pending.extend(children(StateId(state)).iter().rev());
    }
    order
}

/// The sum of these edges' weights.
pub(super) fn sum(machine: &Machine, edges: impl Iterator<Item = usize>) -> Wide {
    edges.map(|edge| machine.weights().get(edge)).sum()
}

/// A sum that may have come from subtractions.
#[derive(Clone, Copy, Default)]
struct Inexact {
    value: Wide,
    /// The size of the terms behind it, to which its rounding error is proportional.
    terms: Wide,
}

/// A state on the path from the root.
struct Level {
    state: StateId,
    first_entry: usize,
    /// The entries before this one lie behind a failure weight of zero.
    first_open: usize,
    /// The product of the failure weights from here to the root, or to the nearest that is zero.
    scale: Wide,
    /// All that it passes on: its heritable edges and what it inherits.
    offered: Inexact,
}

/// One state's edges on one symbol.
struct Entry {
    label: Label,
    /// Their weight over their level's scale.
    scaled: Wide,
    /// The entry that this one shadows, or [`NONE`].
    shadowed: u32,
}

/// The walk. Give [`Descent::rest`] the states in depth-first order.
pub(super) struct Descent {
    path: Vec<Level>,
    entries: Vec<Entry>,
    /// By [`slot`]: the topmost entry, or [`NONE`].
    topmost: Vec<u32>,
    /// The state visited last, with its rest. It joins the path only if a child comes next.
    last: Option<(StateId, Inexact)>,
    /// The first `summed` entries, with zero for those that others among them shadow.
    sums: SumTree,
    summed: usize,
}

/// ε is never inherited, so the final weight takes its place.
fn slot(label: Label) -> usize {
    if label == Label::END { 0 } else { label.index() }
}

/// The symbols that `state` shadows, each once.
fn listed(machine: &Machine, state: StateId) -> impl Iterator<Item = Label> + '_ {
    machine.inputs()[machine.heritable(state)].chunk_by(|a, b| a == b).map(|same| same[0])
}

impl Descent {
    pub fn new(machine: &Machine) -> Self {
        Self {
            path: Vec::new(),
            entries: Vec::new(),
            topmost: vec![NONE; machine.symbols().len() + 1],
            last: None,
            sums: SumTree::default(),
            summed: 0,
        }
    }

    /// Moves to `state`, and gives what its fallback offers on the symbols that it does not list,
    /// before the failure weight. The state's own weights may still change until the next call.
    pub fn rest(&mut self, machine: &Machine, state: StateId) -> Wide {
        let fallback = machine.fallback(state);
        match self.last.take() {
            Some((last, rest)) if Some(last) == fallback => self.push(machine, last, rest),
            _ => self.pop_to(fallback),
        }
        let rest = self.unlisted(machine, state);
        self.last = Some((state, rest));
        rest.value
    }

    /// What the fallback of the current state offers on one symbol.
    pub fn fallback_weight(&self, label: Label) -> Wide {
        let Some(level) = self.path.last() else { return Wide::ZERO };
        match self.topmost[slot(label)] {
            NONE => Wide::ZERO,
            entry if (entry as usize) < level.first_open => Wide::ZERO,
            entry => self.entries[entry as usize].scaled * level.scale,
        }
    }

    fn unlisted(&mut self, machine: &Machine, state: StateId) -> Inexact {
        let Some(&Level { offered, first_open, scale, .. }) = self.path.last() else {
            return Inexact::default();
        };
        let shadowed: Wide = listed(machine, state).map(|label| self.fallback_weight(label)).sum();
        let value = offered.value - shadowed;
        let terms = offered.value + offered.terms;
        if value >= terms * Wide::from(LEAST_SHARE) {
            return Inexact { value, terms };
        }

        self.fill_sums();
        let cut: Vec<usize> = listed(machine, state)
            .map(|label| self.topmost[slot(label)])
            .filter(|&entry| entry != NONE)
            .map(|entry| entry as usize)
            .collect();
        for &entry in &cut {
            self.sums.set(entry, Wide::ZERO);
        }
        let value = self.sums.sum_from(first_open) * scale;
        for &entry in &cut {
            self.sums.set(entry, self.entries[entry].scaled);
        }
        Inexact { value, terms: value }
    }

    fn push(&mut self, machine: &Machine, state: StateId, rest: Inexact) {
        let paid = machine.failure_weight(state);
        let first_entry = self.entries.len();
        let (first_open, scale) = match self.path.last() {
            Some(fallback) if !paid.is_zero() => (fallback.first_open, fallback.scale * paid),
            _ => (first_entry, Wide::ONE),
        };
        let mut offered = Inexact { value: paid * rest.value, terms: paid * rest.terms };
        for label in listed(machine, state) {
            let topmost = &mut self.topmost[slot(label)];
            let shadowed = std::mem::replace(topmost, self.entries.len() as u32);
            self.entries.push(Entry { label, scaled: Wide::ZERO, shadowed });
        }
        for edge in machine.heritable(state) {
            let weight = machine.weights().get(edge);
            let entry = self.topmost[slot(machine.inputs()[edge])];
            self.entries[entry as usize].scaled += weight / scale;
            offered.value += weight;
        }
        self.path.push(Level { state, first_entry, first_open, scale, offered });
    }

    /// Leaves the levels below `state`; all of them for none.
    fn pop_to(&mut self, state: Option<StateId>) {
        while let Some(level) = self.path.pop_if(|level| Some(level.state) != state) {
            for index in (level.first_entry..self.entries.len()).rev() {
                let Entry { label, shadowed, .. } = self.entries[index];
                self.topmost[slot(label)] = shadowed;
                if index < self.summed {
                    self.summed = index;
                    self.sums.set(index, Wide::ZERO);
                    if shadowed != NONE {
                        self.sums.set(shadowed as usize, self.entries[shadowed as usize].scaled);
                    }
                }
            }
            self.entries.truncate(level.first_entry);
        }
    }

    /// Brings the partial sums up to date with the stack.
    fn fill_sums(&mut self) {
        if self.sums.len() < self.entries.len() {
            self.sums = SumTree::zeros(2 * self.entries.len());
            self.summed = 0;
        }
        for (index, entry) in self.entries.iter().enumerate().skip(self.summed) {
            self.sums.set(index, entry.scaled);
            if entry.shadowed != NONE {
                self.sums.set(entry.shadowed as usize, Wide::ZERO);
            }
        }
        self.summed = self.entries.len();
    }
}
