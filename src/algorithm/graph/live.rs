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
        let len = network.len();
        let successors = |node| {
            let links = network.links(node).iter();
            links.filter(|link| !machine.factor(link.param).is_zero()).map(|link| link.target)
        };
        let roots = std::iter::once(network.source()).chain(0..len as u32);
        let components = Components::find(len, roots, successors, control)?;
        let ends = components.leading_to(network.sink(), len, successors, control)?;
        let mut useful = vec![false; len];
        for &node in &components.nodes[..components.reached] {
            useful[node as usize] = ends[node as usize];
        }
        let is_useful = |cycle| useful[components.members(cycle)[0] as usize];
        let is_cyclic = (0..components.cycles.len()).any(is_useful);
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
