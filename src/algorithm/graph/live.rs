//! The parts of a machine that lie on complete paths of some weight.

use super::components::Components;
use super::network::{Link, Network};
use crate::base::{Control, Result};
use crate::machine::{Machine, StateId};

/// A machine's [`Network`], with what each node has to do with the source and the sink.
pub(crate) struct Live<'a> {
    machine: &'a Machine,
    pub network: Network,
    /// By node: whether a path of some weight leads from it to the sink.
    ends: Vec<bool>,
    /// By node: whether it lies on such a path from the source.
    useful: Vec<bool>,
    /// Whether some useful node lies on a cycle.
    pub is_cyclic: bool,
}

impl<'a> Live<'a> {
    pub fn new(machine: &'a Machine, control: &Control) -> Result<Self> {
        let network = Network::new(machine, control)?;
        let successors = |node| {
            network
                .links(node)
                .iter()
                .filter(|link| !machine.factor(link.param).is_zero())
                .map(|link| link.target)
        };
        let roots = std::iter::once(network.source()).chain(0..network.len() as u32);
        let Components { nodes, cycles, reached } =
            Components::find(network.len(), roots, successors, control)?;
        let (mut ends, mut useful) = (vec![false; network.len()], vec![false; network.len()]);
        let (mut cycles, mut from, mut is_cyclic) = (cycles.into_iter().peekable(), 0, false);
        while from < nodes.len() {
            let cycle = cycles.next_if(|cycle| cycle.start as usize == from);
            let members = &nodes[from..cycle.as_ref().map_or(from + 1, |cycle| cycle.end as usize)];
            if members.iter().any(|&node| {
                node == network.sink() || successors(node).any(|next| ends[next as usize])
            }) {
                members.iter().for_each(|&node| {
                    (ends[node as usize], useful[node as usize]) = (true, from < reached)
                });
                is_cyclic |= cycle.is_some() && from < reached;
            }
            from += members.len();
            control.check()?;
        }
        Ok(Self { machine, network, ends, useful, is_cyclic })
    }

    /// Whether some string can be finished from `state`.
    pub fn can_end(&self, state: StateId) -> bool {
        self.ends[state.index()]
    }

    pub fn is_useful(&self, node: u32) -> bool {
        self.useful[node as usize]
    }

    /// The links of `node` that lie on complete paths of some weight.
    pub fn links(&self, node: u32) -> impl Iterator<Item = Link> + Clone + '_ {
        let links = if self.is_useful(node) { self.network.links(node) } else { &[] };
        links.iter().copied().filter(|link| {
            self.is_useful(link.target) && !self.machine.factor(link.param).is_zero()
        })
    }
}
