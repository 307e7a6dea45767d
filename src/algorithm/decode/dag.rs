//! An acyclic machine as the alignment of words sees it: one start, one end, no failure arcs, and
//! probabilities in place of weights.

use crate::algorithm::graph::components::Components;
use crate::algorithm::graph::live::Live;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, ParamId, Transition};
use std::ops::Range;

pub(super) struct Dag {
    /// The nodes are numbered in topological order, from the start to the end.
    pub nodes: usize,
    /// By ascending source.
    pub links: Vec<Link>,
}

pub(super) struct Link {
    pub source: usize,
    pub target: usize,
    /// What it writes, or ε.
    pub word: Label,
    /// The arc that it is, if it is one.
    pub param: Option<ParamId>,
    /// Of all the weight that reaches its target, the share that comes this way.
    pub share: f64,
    pub time: Option<Range<f64>>,
}

impl Dag {
    pub fn new(machine: &Machine, times: Option<&[f64]>, control: &Control) -> Result<Self> {
        if machine.is_multiset() {
            return Err(Error::input("a multiset automaton has no order of words to align"));
        }
        let live = Live::new(machine, control)?;
        let network = &live.network;
        if !live.is_useful(network.source()) {
            return Err(Error::undefined("Z = 0: no complete path has any weight"));
        }
        let successors = |node| live.links(node).map(|link| link.target);
        let source = std::iter::once(network.source());
        let components = Components::find(network.len(), source, successors, control)?;
        if !components.cycles.is_empty() {
            let state = components.members(0).iter().find_map(|&node| network.state(node));
            return Err(Error::input(format!(
                "a confusion network needs an acyclic lattice, and state {} lies on a cycle",
                state.map(|state| machine.state_name(state)).unwrap_or_default()
            )));
        }
        let mut numbers = vec![0; network.len()];
        for (number, &node) in components.nodes.iter().rev().enumerate() {
            numbers[node as usize] = number;
        }
        let nodes = components.nodes.len();
        let mut forward = vec![Wide::ZERO; nodes];
        forward[0] = Wide::ONE;
        let mut links = Vec::new();
        let mut arriving = Vec::new();
        for (source, &node) in components.nodes.iter().rev().enumerate() {
            for link in live.links(node) {
                let target = numbers[link.target as usize];
                let weight = forward[source] * machine.factor(link.param);
                forward[target] += weight;
                arriving.push(weight);
                let edge = link.param as usize;
                let arc = (edge < machine.edge_count()).then(|| machine.edge(edge));
                let arc = arc.filter(|arc| arc.input != Label::END);
                let time = arc.zip(times).map(|(arc, times)| time_of(machine, &arc, times));
                let word = arc.map_or(Label::EPSILON, |arc| arc.output);
                let param = arc.map(|arc| arc.param);
                links.push(Link { source, target, word, param, share: 0.0, time });
            }
        }
        for (link, weight) in links.iter_mut().zip(arriving) {
            link.share = (weight / forward[link.target]).to_f64();
        }
        Ok(Self { nodes, links })
    }
}

/// When an arc starts and ends, given the time of each state.
pub(super) fn time_of(machine: &Machine, arc: &Transition, times: &[f64]) -> Range<f64> {
    times[machine.source(arc.param.index()).index()]..times[arc.target.index()]
}
