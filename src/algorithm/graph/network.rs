//! A machine as a plain graph with exactly the paths of its failure expansion, and no subtraction.
//!
//! The arcs that a state passes on hang in a balanced tree. What a state inherits is its fallback's
//! tree with the shadowed arcs cut out; cutting copies only the path to each cut, so the rest is
//! shared. Every link carries one weight of the machine or none, which makes the linear system of
//! the graph linear in each weight.

use crate::base::text::grouped;
use crate::base::{Control, Error, Result, group_by_key};
use crate::machine::{Label, MAX_IDS, Machine, NONE, ParamId, StateId};
use std::ops::Range;

/// An edge of a [`Network`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Link {
    /// The index of its weight, or [`NONE`] for a constant 1: see [`Machine::factor`].
    pub param: u32,
    pub target: u32,
}

const ABSENT: Link = Link { param: NONE, target: NONE };

impl Link {
    fn new(param: u32, target: u32) -> Self {
        if target == NONE { ABSENT } else { Self { param, target } }
    }

    fn of_edge(machine: &Machine, edge: usize) -> Self {
        Self { param: edge as u32, target: machine.targets()[edge].0 }
    }
}

/// Nodes 0..n are the machine's states, n is the sink and n + 1 the source; each path from source to
/// sink is one path of the machine. It depends on the machine's shape alone, not on its weights.
///
/// A state of a multiset automaton has a copy for each symbol on its arcs, in or out. Each copy reads its
/// own symbol or moves on to the next, so that only sorted strings are read. The state itself is the first.
/// After those *rows* come the *joints*, which have two links at most and lead only to rows and to
/// earlier joints.
#[derive(Debug, Default)]
pub(crate) struct Network {
    states: usize,
    offsets: Vec<u32>,
    links: Vec<Link>,
    joints: Vec<[Link; 2]>,
    rows: usize,
    /// The state of each row after the source, ascending.
    copies: Vec<StateId>,
}

impl Network {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let states = machine.state_count();
        let mut network = Self { states, offsets: vec![0], rows: states + 2, ..Self::default() };
        if machine.is_multiset() {
            network.lay_out_multiset(machine, control)?;
        } else {
            let inherited = network.inheritance(machine, control)?;
            network.links.reserve(machine.weight_count());
            for state in machine.states() {
                network.links.extend(machine.edges(state).map(|edge| Link::of_edge(machine, edge)));
                network.links.extend(inherited.get(state.index()).filter(|&&link| link != ABSENT));
                network.end_row();
            }
            network.add_sink_and_source(machine);
        }
        network
            .joints
            .iter_mut()
            .filter(|joint| joint[0] == ABSENT)
            .for_each(|joint| joint.swap(0, 1));
        Ok(network)
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.rows + self.joints.len()
    }

    pub fn link_count(&self) -> usize {
        self.links.len() + 2 * self.joints.len()
    }

    pub fn sink(&self) -> u32 {
        self.states as u32
    }

    pub fn source(&self) -> u32 {
        self.states as u32 + 1
    }

    #[inline]
    pub fn links(&self, node: u32) -> &[Link] {
        match (node as usize).checked_sub(self.rows) {
            None => {
                &self.links
                    [self.offsets[node as usize] as usize..self.offsets[node as usize + 1] as usize]
            }
            Some(joint) => &self.joints[joint][..2 - usize::from(self.joints[joint][1] == ABSENT)],
        }
    }

    #[inline]
    pub fn is_joint(&self, node: u32) -> bool {
        node as usize >= self.rows
    }

    /// The state that a node is, or is a copy of.
    pub fn state(&self, node: u32) -> Option<StateId> {
        match node as usize {
            node if node < self.states => Some(StateId::new(node)),
            node if (self.states + 2..self.rows).contains(&node) => {
                Some(self.copies[node - self.states - 2])
            }
            _ => None,
        }
    }

    fn end_row(&mut self) {
        self.offsets.push(self.links.len() as u32);
    }

    fn add_sink_and_source(&mut self, machine: &Machine) {
        self.end_row();
        for (state, param) in machine.starts() {
            self.add_link(machine, param, state.0);
        }
        self.end_row();
    }

    /// Adds a link for `param`, followed by one for each of its factors if it is derived.
    fn add_link(&mut self, machine: &Machine, param: ParamId, mut target: u32) {
        for factor in machine.tying().into_iter().flat_map(|tying| tying.factors_of(param)) {
            target = self.joint(Link::new(factor.0, target), ABSENT);
        }
        self.links.push(Link::new(param.0, target));
    }

    /// A node with these links, or [`NONE`] if both are absent.
    fn joint(&mut self, left: Link, right: Link) -> u32 {
        if left == ABSENT && right == ABSENT {
            return NONE;
        }
        self.joints.push([left, right]);
        (self.len() - 1) as u32
    }

    fn lay_out_multiset(&mut self, machine: &Machine, control: &Control) -> Result<()> {
        let ends = |state| {
            machine.arcs(state).flat_map(move |arc| [(state, arc.input), (arc.target, arc.input)])
        };
        let mut copies: Vec<(StateId, Label)> = machine.states().flat_map(ends).collect();
        copies.sort_unstable();
        copies.dedup();
        let mut first_labels = vec![Label::EPSILON; self.states];
        copies.iter().rev().for_each(|&(state, label)| first_labels[state.index()] = label);
        copies.retain(|&(state, label)| label != first_labels[state.index()]);
        let base = self.states + 2;
        self.rows = base + copies.len();
        self.check_size(control)?;
        let node = |state: StateId, label| {
            copies.binary_search(&(state, label)).map_or(state.0, |i| (base + i) as u32)
        };
        let add_row = |network: &mut Self, (state, label): (StateId, Label)| {
            for edge in machine.edges_on(state, label) {
                network.add_link(machine, ParamId::new(edge), node(machine.targets()[edge], label));
            }
            let next = copies.partition_point(|&copy| copy <= (state, label));
            if copies.get(next).is_some_and(|copy| copy.0 == state) {
                network.links.push(Link::new(NONE, (base + next) as u32));
            } else if let Some(param) = machine.final_param(state) {
                network.add_link(machine, param, network.sink());
            }
            network.end_row();
            network.check_size(control).and_then(|()| control.check())
        };
        machine.states().zip(first_labels).try_for_each(|first| add_row(self, first))?;
        self.add_sink_and_source(machine);
        copies.iter().try_for_each(|&copy| add_row(self, copy))?;
        self.copies = copies.into_iter().map(|(state, _)| state).collect();
        Ok(())
    }

    /// The last copy of a state, which every way into the state reaches.
    pub fn last_copy(&self, state: StateId) -> u32 {
        let last = self.copies.partition_point(|&other| other <= state).checked_sub(1);
        last.filter(|&last| self.copies[last] == state)
            .map_or(state.0, |last| (self.states + 2 + last) as u32)
    }

    fn check_size(&self, control: &Control) -> Result<()> {
        let most = control.limits().arcs.saturating_mul(2).min(MAX_IDS as u64 / 2);
        if self.len() as u64 > most {
            let most = grouped(most);
            return Err(Error::limit(format!(
                "this machine needs over {most} partial sums (twice limits.arcs)"
            )));
        }
        Ok(())
    }

    /// Each state's link to what it inherits. Walks each failure tree depth first, keeping for every
    /// label the nearest state that lists it.
    fn inheritance(&mut self, machine: &Machine, control: &Control) -> Result<Vec<Link>> {
        if machine.failure_count() == 0 {
            return Ok(Vec::new());
        }
        let parents =
            machine.states().map(|state| machine.fallback(state).unwrap_or(machine.sink()).index());
        let (bounds, members) = group_by_key(self.states + 1, parents);
        let children =
            |state: usize| members[bounds[state] as usize..bounds[state + 1] as usize].iter();
        let slot = |label: Label| if label == Label::END { 0 } else { label.index() };
        let (mut inherited, mut nearest) =
            (vec![ABSENT; self.states], vec![None; machine.symbols().len() + 1]);
        let (mut path, mut undo, mut cuts) =
            (Vec::<Level>::new(), Vec::<(usize, Option<Cut>)>::new(), Vec::new());
        let (mut pending, mut seen) = (vec![children(self.states)], 0);
        while let Some(siblings) = pending.last_mut() {
            let Some(&state) = siblings.next() else {
                pending.pop();
                let mark = path.pop().map_or(0, |level| level.undo_mark);
                undo.drain(mark..).for_each(|(slot, before)| nearest[slot] = before);
                continue;
            };
            let (state, edges) = (StateId(state), machine.heritable(StateId(state)));
            let (labels, is_leaf) =
                (&machine.inputs()[edges.clone()], children(state.index()).len() == 0);
            if let Some((_, failure)) = machine.failure(state) {
                cuts.clear();
                cuts.extend(
                    labels
                        .chunk_by(|a, b| a == b)
                        .filter_map(|same| nearest[slot(same[0])].clone()),
                );
                inherited[state.index()] =
                    Link::new(failure.0, self.without(&path, &mut cuts, is_leaf));
                self.check_size(control)?;
            }
            if !is_leaf {
                let (tree, undo_mark, mut from) =
                    (self.tree(machine, edges.clone()), undo.len(), edges.start);
                for same in labels.chunk_by(|a, b| a == b) {
                    let cut = Cut { depth: path.len(), edges: from..from + same.len() };
                    undo.push((slot(same[0]), nearest[slot(same[0])].replace(cut)));
                    from += same.len();
                }
                path.push(Level {
                    edges,
                    view: self.joint(tree, inherited[state.index()]),
                    undo_mark,
                });
                pending.push(children(state.index()));
            }
            seen += 1;
            if seen % 1024 == 0 {
                control.report("preparing", f64::from(seen) / self.states as f64)?;
            }
        }
        Ok(inherited)
    }

    fn tree(&mut self, machine: &Machine, edges: Range<usize>) -> Link {
        match edges.len() {
            0 => ABSENT,
            1 => Link::of_edge(machine, edges.start),
            _ => {
                let [left, right] = halves(&edges).map(|half| self.tree(machine, half));
                Link::new(NONE, self.joint(left, right))
            }
        }
    }

    /// The view from the last state of `path`, less the edges in `cuts`.
    fn without(&mut self, path: &[Level], cuts: &mut [Cut], is_leaf: bool) -> u32 {
        cuts.sort_by_key(|cut| cut.depth);
        let (mut view, mut opened, mut cuts) = (path[path.len() - 1].view, Vec::new(), &*cuts);
        for (depth, level) in path.iter().enumerate().rev() {
            if cuts.is_empty() {
                break;
            }
            let here;
            (cuts, here) = cuts.split_at(cuts.partition_point(|cut| cut.depth < depth));
            let [tree, deeper] = self.joints[view as usize - self.rows];
            opened.push((self.cut(tree, level.edges.clone(), here, is_leaf), deeper.param));
            view = deeper.target;
        }
        opened
            .into_iter()
            .rev()
            .fold(view, |deeper, (tree, failure)| self.joint(tree, Link::new(failure, deeper)))
    }

    /// The tree over `edges` less those in `cuts`. Nothing is cut from a leaf state's trees again, so
    /// they need not keep their shape.
    fn cut(&mut self, tree: Link, edges: Range<usize>, cuts: &[Cut], is_leaf: bool) -> Link {
        let Some(first) = cuts.first() else { return tree };
        if first.edges.start <= edges.start && edges.end <= first.edges.end {
            return ABSENT;
        }
        let ([left, right], [low, high]) =
            (self.joints[tree.target as usize - self.rows], halves(&edges));
        let middle = low.end;
        let left = self.cut(
            left,
            low,
            &cuts[..cuts.partition_point(|cut| cut.edges.start < middle)],
            is_leaf,
        );
        let right = self.cut(
            right,
            high,
            &cuts[cuts.partition_point(|cut| cut.edges.end <= middle)..],
            is_leaf,
        );
        match (left, right) {
            (ABSENT, only) | (only, ABSENT) if is_leaf => only,
            _ => Link::new(NONE, self.joint(left, right)),
        }
    }
}

fn halves(edges: &Range<usize>) -> [Range<usize>; 2] {
    let middle = edges.start + edges.len() / 2;
    [edges.start..middle, middle..edges.end]
}

/// A state on the way from the root of a failure tree.
struct Level {
    /// The edges that it passes on.
    edges: Range<usize>,
    /// The joint of all that it passes on: the tree of its own edges, and its link to what it inherits.
    view: u32,
    undo_mark: usize,
}

/// The edges on one label at the state `depth` steps from the root.
#[derive(Clone)]
struct Cut {
    depth: usize,
    edges: Range<usize>,
}
