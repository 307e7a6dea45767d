//! An index of what states inherit, for failure chains too long to walk at every lookup.
//!
//! A depth-first tour of the failure trees gives each state a time. For one label, the nearest
//! state that lists it changes only when the tour enters or leaves such a state. The index keeps
//! those changes by label, and a lookup is a binary search among them.

use crate::base::{Wide, group_by_key};
use crate::machine::{Inherited, Label, Machine, ParamId, StateId};
use hashbrown::HashMap;

/// Up to this depth, walking a chain is as quick as the index and needs no memory.
const SHALLOW: u32 = 32;

/// Answers [`Machine::inherited`] in logarithmic time.
pub(crate) struct Listers<'a> {
    machine: &'a Machine,
    /// By state, the failure arcs between it and its root.
    pub depths: Vec<u32>,
    tour: Option<Tour>,
}

struct Tour {
    /// By state, when the tour entered it.
    times: Vec<u32>,
    changes: HashMap<Label, Vec<Change>>,
    /// By state, the failure weights from it to its root.
    to_root: Vec<Product>,
}

/// From `time` on, `lister` is the nearest state that lists the label.
struct Change {
    time: u32,
    lister: Option<StateId>,
}

/// A product from which factors can be taken out again, zeros included.
#[derive(Clone, Copy)]
struct Product {
    nonzero: Wide,
    zeros: u32,
}

enum Event {
    Enter(StateId),
    Leave(StateId),
}

impl<'a> Listers<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        let mut depths = vec![0; machine.state_count()];
        let order = if machine.failure_count() > 0 { machine.fallbacks_first() } else { vec![] };
        for state in order {
            if let Some(fallback) = machine.fallback(state) {
                depths[state.index()] = depths[fallback.index()] + 1;
            }
        }
        let is_deep = depths.iter().any(|&depth| depth > SHALLOW);
        Self { machine, depths, tour: is_deep.then(|| Tour::new(machine)) }
    }

    /// The edges on `label` that `state` lists or inherits.
    #[inline]
    pub fn inherited(&self, state: StateId, label: Label) -> Option<Inherited> {
        let Some(tour) =
            self.tour.as_ref().filter(|_| self.machine.edge_on(state, label).is_none())
        else {
            return self.machine.inherited(state, label);
        };
        let changes = tour.changes.get(&label)?;
        let passed = changes.partition_point(|change| change.time <= tour.times[state.index()]);
        let owner = changes[..passed].last()?.lister?;
        let [whole, rest] = [state, owner].map(|state| tour.to_root[state.index()]);
        let paid = if whole.zeros > rest.zeros { Wide::ZERO } else { whole.nonzero / rest.nonzero };
        Some(Inherited { owner, edges: self.machine.edges_on(owner, label), paid })
    }
}

impl Tour {
    fn new(machine: &Machine) -> Self {
        let len = machine.state_count();
        let parent = |state| machine.fallback(state).map_or(len, StateId::index);
        let (bounds, members) = group_by_key(len + 1, machine.states().map(parent));
        let children = |parent: usize| {
            let children = &members[bounds[parent] as usize..bounds[parent + 1] as usize];
            children.iter().map(|&child| Event::Enter(StateId(child)))
        };
        let labels = |state| {
            machine.inputs()[machine.heritable(state)].chunk_by(Label::eq).map(|same| same[0])
        };
        let mut tour = Self {
            times: vec![0; len],
            changes: HashMap::new(),
            to_root: vec![Product { nonzero: Wide::ONE, zeros: 0 }; len],
        };
        // By label, the states on the way from the root that list it.
        let mut listers: HashMap<Label, Vec<StateId>> = HashMap::new();
        let mut pending: Vec<Event> = children(len).collect();
        let mut time = 0;
        while let Some(event) = pending.pop() {
            time += 1;
            let (Event::Enter(state) | Event::Leave(state)) = event;
            for label in labels(state) {
                let listers = listers.entry(label).or_default();
                match event {
                    Event::Enter(_) => listers.push(state),
                    Event::Leave(_) => listers.truncate(listers.len() - 1),
                }
                let change = Change { time, lister: listers.last().copied() };
                tour.changes.entry(label).or_default().push(change);
            }
            if let Event::Enter(_) = event {
                tour.times[state.index()] = time;
                if let Some((fallback, param)) = machine.failure(state) {
                    tour.to_root[state.index()] = tour.to_root[fallback.index()].by(machine, param);
                }
                pending.push(Event::Leave(state));
                pending.extend(children(state.index()));
            }
        }
        tour
    }
}

impl Product {
    fn by(self, machine: &Machine, param: ParamId) -> Self {
        match machine.weight(param) {
            weight if weight.is_zero() => Self { zeros: self.zeros + 1, ..self },
            weight => Self { nonzero: self.nonzero * weight, ..self },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algorithm::testing::{Recipe, assert_close};

    #[test]
    fn the_index_agrees_with_walking_the_chain() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..200 {
            let recipe = Recipe { states: 30, failures: true, ..Recipe::any(&mut random) };
            let machine = recipe.draw(&mut random);
            let index = Listers { tour: Some(Tour::new(&machine)), ..Listers::new(&machine) };
            for state in machine.states() {
                for label in machine.symbols().labels().chain([Label::EPSILON, Label::END]) {
                    let got = index.inherited(state, label);
                    let want = machine.inherited(state, label);
                    assert_eq!(got.is_some(), want.is_some());
                    if let Some((got, want)) = got.zip(want) {
                        assert_eq!((got.owner, got.edges), (want.owner, want.edges));
                        assert_close(got.paid, want.paid.to_f64(), 1e-13);
                    }
                }
            }
        }
    }
}
