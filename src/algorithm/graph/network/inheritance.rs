//! The joints through which states inherit. [The parent module](super) has a worked example.
//!
//! One depth-first walk over each failure tree builds them, from the root outwards. On reaching a
//! state, `chain` holds its fallbacks, and `nearest` says which of them lists each label. Those are
//! the edges that the state's own labels shadow; any farther ones were cut out already.

use super::{ABSENT, Link, Network};
use crate::base::{Control, Result, group_by_key};
use crate::machine::{Label, Machine, NONE, StateId};
use std::ops::Range;

/// A report takes a lock, so one is made for this many states.
const STATES_PER_REPORT: usize = 1024;

/// A state on the way from the root of a failure tree.
struct Level {
    /// The edges that it passes on.
    edges: Range<usize>,
    /// The joint over all that it passes on. Its left link is the tree of `edges`, and its right
    /// link is the state's failure arc into what it inherits itself.
    view: u32,
    /// The length of [`Walk::replaced`] before this state's labels were entered.
    replaced_from: usize,
}

/// The edges on one label of the state `depth` failure arcs from the root.
#[derive(Clone)]
struct Listing {
    depth: usize,
    edges: Range<usize>,
}

/// Whether a copy of a tree will be cut again.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// It will, so each arc must stay where [`halves`] looks for it.
    Kept,
    /// No state fails to its owner, so a joint that is left with one link can be dropped.
    Free,
}

struct Walk<'a> {
    network: &'a mut Network,
    machine: &'a Machine,
    /// The fallbacks of the state at hand, the root first.
    chain: Vec<Level>,
    /// By [`slot`], the last state of `chain` that lists the label.
    nearest: Vec<Option<Listing>>,
    /// The entries of `nearest` that the states of `chain` overwrote, to put back on leaving them.
    replaced: Vec<(usize, Option<Listing>)>,
    /// Room for the listings that one state shadows.
    cuts: Vec<Listing>,
}

/// Adds the joints, and returns by state its failure arc into what it inherits: [`ABSENT`] if that
/// is nothing. The list is empty for a machine without failure arcs.
pub(super) fn add_joints(
    network: &mut Network,
    machine: &Machine,
    control: &Control,
) -> Result<Vec<Link>> {
    if machine.failure_count() == 0 {
        return Ok(Vec::new());
    }
    let states = machine.state_count();
    // The roots are the children of one imagined state, which has the sink's number.
    let parents = machine.states().map(|state| machine.fallback(state).unwrap_or(machine.sink()));
    let (bounds, members) = group_by_key(states + 1, parents.map(StateId::index));
    let children = |state: StateId| {
        members[bounds[state.index()] as usize..bounds[state.index() + 1] as usize].iter()
    };
    let mut walk = Walk {
        network,
        machine,
        chain: Vec::new(),
        nearest: vec![None; machine.symbols().len() + 1],
        replaced: Vec::new(),
        cuts: Vec::new(),
    };
    let mut inherited = vec![ABSENT; states];
    // For the imagined state and each level of the chain, the children not yet visited.
    let mut unvisited = vec![children(machine.sink())];
    let mut visited = 0;
    while let Some(siblings) = unvisited.last_mut() {
        let Some(state) = siblings.next().copied().map(StateId) else {
            unvisited.pop();
            walk.leave();
            continue;
        };
        let shape = if children(state).len() == 0 { Shape::Free } else { Shape::Kept };
        if let Some((_, failure)) = machine.failure(state) {
            inherited[state.index()] = Link::new(failure.0, walk.unshadowed(state, shape));
            walk.network.check_size(control)?;
        }
        if shape == Shape::Kept {
            walk.enter(state, inherited[state.index()]);
            unvisited.push(children(state));
        }
        visited += 1;
        if visited % STATES_PER_REPORT == 0 {
            control.report("preparing", visited as f64 / states as f64)?;
        }
    }
    Ok(inherited)
}

/// A heritable label's place in a table. The final weight takes that of ε, which is not heritable.
fn slot(label: Label) -> usize {
    if label == Label::END { 0 } else { label.index() }
}

/// The edges under the left and the right link of the joint over `edges`.
fn halves(edges: &Range<usize>) -> [Range<usize>; 2] {
    let middle = edges.start + edges.len() / 2;
    [edges.start..middle, middle..edges.end]
}

impl Walk<'_> {
    /// Puts `state` at the end of the chain, for the states that fail to it.
    fn enter(&mut self, state: StateId, inherited: Link) {
        let edges = self.machine.heritable(state);
        let replaced_from = self.replaced.len();
        let mut from = edges.start;
        for same in self.machine.inputs()[edges.clone()].chunk_by(Label::eq) {
            let listing = Listing { depth: self.chain.len(), edges: from..from + same.len() };
            let before = self.nearest[slot(same[0])].replace(listing);
            self.replaced.push((slot(same[0]), before));
            from += same.len();
        }
        let own = self.tree(edges.clone());
        let view = self.network.add_joint(own, inherited);
        self.chain.push(Level { edges, view, replaced_from });
    }

    fn leave(&mut self) {
        let Some(level) = self.chain.pop() else { return };
        for (slot, before) in self.replaced.drain(level.replaced_from..) {
            self.nearest[slot] = before;
        }
    }

    /// A link to a balanced tree over these edges.
    fn tree(&mut self, edges: Range<usize>) -> Link {
        match edges.len() {
            0 => ABSENT,
            1 => Link::of_edge(self.machine, edges.start),
            _ => {
                let [left, right] = halves(&edges).map(|half| self.tree(half));
                Link::new(NONE, self.network.add_joint(left, right))
            }
        }
    }

    /// The view of the fallback of `state`, less the edges that `state` shadows; [`NONE`] if
    /// nothing is left.
    fn unshadowed(&mut self, state: StateId, shape: Shape) -> u32 {
        let labels = self.machine.inputs()[self.machine.heritable(state)].chunk_by(Label::eq);
        let mut all_cuts = std::mem::take(&mut self.cuts);
        all_cuts.clear();
        all_cuts.extend(labels.filter_map(|same| self.nearest[slot(same[0])].clone()));
        // The sort is stable, so the cuts of one level stay in the order of their edges.
        all_cuts.sort_by_key(|cut| cut.depth);

        // Open the views from the fallback's towards the root's, as far as there is a cut to make.
        // Each gives its tree after the cuts, and the failure weight that leads on.
        let mut cuts = &all_cuts[..];
        let mut depth = self.chain.len();
        let mut view = self.chain[depth - 1].view;
        let mut opened = Vec::new();
        while !cuts.is_empty() {
            depth -= 1;
            let (farther, here) = cuts.split_at(cuts.partition_point(|cut| cut.depth < depth));
            let [tree, failure] = self.network.sides(view);
            let tree = self.cut(tree, self.chain[depth].edges.clone(), here, shape);
            opened.push((tree, failure.param));
            view = failure.target;
            cuts = farther;
        }
        // What lies beyond the farthest cut is shared. Close the opened views over it again.
        for (tree, failure) in opened.into_iter().rev() {
            view = self.network.add_joint(tree, Link::new(failure, view));
        }
        self.cuts = all_cuts;
        view
    }

    /// A copy of `tree`, which hangs over `edges`, without the edges in `cuts`. Each of the cuts
    /// overlaps `edges`, and none was made in this tree before.
    fn cut(&mut self, tree: Link, edges: Range<usize>, cuts: &[Listing], shape: Shape) -> Link {
        let Some(first) = cuts.first() else { return tree };
        if first.edges.start <= edges.start && edges.end <= first.edges.end {
            return ABSENT;
        }
        let [left, right] = self.network.sides(tree.target);
        let [low, high] = halves(&edges);
        // A label with several edges can lie across the middle, and is then cut on both sides.
        let low_cuts = &cuts[..cuts.partition_point(|cut| cut.edges.start < low.end)];
        let high_cuts = &cuts[cuts.partition_point(|cut| cut.edges.end <= high.start)..];
        match [self.cut(left, low, low_cuts, shape), self.cut(right, high, high_cuts, shape)] {
            [ABSENT, only] | [only, ABSENT] if shape == Shape::Free => only,
            [left, right] => Link::new(NONE, self.network.add_joint(left, right)),
        }
    }
}
