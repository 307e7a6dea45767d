//! What is drawn: some states and arcs of a machine, as a graph to lay out.

use super::detail::{Detail, Outline};
use super::layout::{Edge, Graph, Heights};
use crate::machine::{Machine, ParamId, Place, StateId};
use std::collections::HashMap;

/// An arc or a failure arc.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Hop {
    pub param: ParamId,
    pub from: StateId,
    pub to: StateId,
    pub is_failure: bool,
}

impl Hop {
    /// None for a weight of any other kind.
    pub fn of(machine: &Machine, param: ParamId) -> Option<Self> {
        match machine.place(param) {
            Place::Arc(from, arc) => Some(Self { param, from, to: arc.target, is_failure: false }),
            Place::Failure(from) => {
                Some(Self { param, from, to: machine.fallback(from)?, is_failure: true })
            }
            _ => None,
        }
    }
}

/// The weights of a state's arcs and of its failure arc.
pub(super) fn leaving(machine: &Machine, state: StateId) -> impl Iterator<Item = ParamId> + use<> {
    let failure = machine.failure(state).map(|(_, param)| param);
    machine.arc_range(state).map(ParamId::new).chain(failure)
}

#[derive(Clone, Debug)]
pub(super) enum Node {
    State(StateId),
    /// Words in the place of states that are left out.
    Note(String),
}

/// The drawn arcs from one node to one other. A failure arc is a bundle by itself.
#[derive(Clone, Debug)]
pub(super) struct Bundle {
    pub edge: Edge,
    /// Empty on the line to or from a note.
    pub params: Vec<ParamId>,
    pub is_failure: bool,
}

/// Which arcs may be drawn upright, between two states of one rank. That saves width.
#[derive(Clone, Copy, Debug)]
pub(super) enum Standing {
    None,
    Failures,
    Any,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Scene {
    pub nodes: Vec<Node>,
    pub bundles: Vec<Bundle>,
    node_of: HashMap<StateId, usize>,
}

impl Scene {
    /// The node of a state, which is added if it is new.
    pub fn add_state(&mut self, state: StateId) -> usize {
        *self.node_of.entry(state).or_insert_with(|| {
            self.nodes.push(Node::State(state));
            self.nodes.len() - 1
        })
    }

    /// Adds an arc that is not drawn yet. One on the spine heads its bundle, since that row is
    /// straight.
    pub fn add_hop(&mut self, hop: Hop, on_spine: bool) {
        let from = self.add_state(hop.from);
        let to = self.add_state(hop.to);
        let known = self.bundles.iter().position(|Bundle { edge, is_failure, .. }| {
            edge.from == from && edge.to == to && *is_failure == hop.is_failure
        });
        let index = known.unwrap_or_else(|| {
            let edge = Edge { from, to, on_spine: false, may_stand: false };
            self.bundles.push(Bundle { edge, params: Vec::new(), is_failure: hop.is_failure });
            self.bundles.len() - 1
        });
        let Bundle { edge, params, .. } = &mut self.bundles[index];
        edge.on_spine |= on_spine;
        params.insert(if on_spine { 0 } else { params.len() }, hop.param);
    }

    /// Adds a note for arcs that leave `state`, or else that enter it.
    pub fn add_note(&mut self, state: StateId, text: String, leaves: bool) {
        let node = self.add_state(state);
        let note = self.nodes.len();
        self.nodes.push(Node::Note(text));
        let (from, to) = if leaves { (node, note) } else { (note, node) };
        let edge = Edge { from, to, on_spine: false, may_stand: false };
        self.bundles.push(Bundle { edge, params: Vec::new(), is_failure: false });
    }

    pub fn node(&self, state: StateId) -> Option<usize> {
        self.node_of.get(&state).copied()
    }

    pub fn state(&self, node: usize) -> Option<StateId> {
        match self.nodes[node] {
            Node::State(state) => Some(state),
            Node::Note(_) => None,
        }
    }

    pub fn states(&self) -> impl Iterator<Item = StateId> {
        (0..self.nodes.len()).filter_map(|node| self.state(node))
    }

    /// The weights of the drawn arcs and failure arcs.
    pub fn params(&self) -> impl Iterator<Item = ParamId> {
        self.bundles.iter().flat_map(|bundle| &bundle.params).copied()
    }

    /// Those of them that lie on the spine.
    pub fn spine(&self) -> impl Iterator<Item = ParamId> {
        self.bundles.iter().filter(|bundle| bundle.edge.on_spine).map(|bundle| bundle.params[0])
    }

    pub fn graph(&self, machine: &Machine, standing: Standing, both_sides: bool) -> Graph {
        let edge = |bundle: &Bundle| {
            let may_stand = match standing {
                Standing::None => false,
                Standing::Failures => bundle.is_failure,
                Standing::Any => bundle.params.len() == 1,
            };
            Edge { may_stand, ..bundle.edge }
        };
        let starts = self.states().filter(|&state| machine.start_param(state).is_some());
        Graph {
            nodes: self.nodes.len(),
            edges: self.bundles.iter().map(edge).collect(),
            starts: starts.filter_map(|state| self.node(state)).collect(),
            both_sides,
        }
    }

    pub fn heights(&self, detail: Detail, air: usize) -> Heights {
        let rows = |bundle: &Bundle| bundle.params.len().clamp(1, detail.parallel);
        Heights {
            node_border: usize::from(detail.outline == Outline::Box),
            labels: self.bundles.iter().map(rows).collect(),
            upright: if detail.outline == Outline::Tight && air == 0 { 1 } else { 2 },
            air,
        }
    }
}
