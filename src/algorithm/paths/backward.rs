//! Each node's sum over its paths to the sink, in any closed semiring and without expansion.
//!
//! Real sums have a solver of their own, which also bounds its error: see `system`.

use super::bellman_ford::{GainingCycle, beats};
use super::cycles::Cycles;
use crate::algorithm::graph::components::Components;
use crate::algorithm::graph::network::Network;
use crate::algorithm::linear::Matrix;
use crate::algorithm::semiring::{Closed, Sum, lift, sum};
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Machine, NONE};

/// The best paths of a language model are a few words long, and a sweep extends them by one or
/// more. What this many do not settle is left to the search by component.
const SWEEPS: usize = 32;
/// A report takes a lock, so one is made for this many nodes.
const NODES_PER_REPORT: u32 = 1 << 16;

/// The nodes whose weights are wanted.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Nodes {
    All,
    /// Those that the source reaches. A cycle elsewhere is then not to blame for anything.
    Reached,
}

pub(crate) struct Backward {
    /// By node of the network. Infinite before a cycle that diverges.
    pub weights: WideVec,
    /// Where sums take the best path, the first cycle found to gain weight, in the order of its
    /// links.
    pub gaining: Option<GainingCycle>,
}

pub(crate) fn backward<S: Closed>(
    machine: &Machine,
    network: &Network,
    nodes: Nodes,
    control: &Control,
) -> Result<Backward> {
    let graph = Graph { machine, network, control };
    if S::SUM == Sum::Maximum
        && machine.failure_count() > 0
        && let Some(weights) = graph.sweep::<S>()?
    {
        return Ok(Backward { weights, gaining: None });
    }
    graph.by_component::<S>(nodes)
}

struct Graph<'a> {
    machine: &'a Machine,
    network: &'a Network,
    control: &'a Control,
}

impl Graph<'_> {
    /// The target and weight of each link from `node` that is not zero.
    #[inline]
    fn links(&self, node: u32) -> impl Iterator<Item = (u32, Wide)> + '_ {
        let links = self.network.links(node).iter();
        let weighted = links.map(|link| (link.target, self.machine.factor(link.param)));
        weighted.filter(|(_, weight)| !weight.is_zero())
    }

    /// The sum over the links of `node`, given the weights of their targets.
    #[inline]
    fn pull<S: Closed>(&self, node: u32, weights: &WideVec) -> Wide {
        sum::<S>(self.links(node).map(|(target, weight)| weight * weights.get(target as usize)))
    }

    /// The weights of the best paths, if a few passes over the whole network settle them.
    fn sweep<S: Closed>(&self) -> Result<Option<WideVec>> {
        let joints = self.network.joints();
        let mut best = WideVec::unit(self.network.len(), self.network.sink() as usize);
        for sweep in 0..SWEEPS {
            let mut changed = false;
            for node in joints.clone().chain((0..joints.start).rev()) {
                if node % NODES_PER_REPORT == 0 {
                    self.control.report("finding best paths", sweep as f64 / SWEEPS as f64)?;
                }
                let new = self.pull::<S>(node, &best);
                if joints.contains(&node) {
                    best.set(node as usize, new);
                } else if beats(new, best.get(node as usize)) {
                    best.set(node as usize, new);
                    changed = true;
                }
            }
            if !changed {
                return Ok(Some(best));
            }
        }
        Ok(None)
    }

    fn by_component<S: Closed>(&self, nodes: Nodes) -> Result<Backward> {
        let len = self.network.len();
        let sink = self.network.sink();
        let others = if nodes == Nodes::All { 0..len as u32 } else { 0..0 };
        let roots = std::iter::once(self.network.source()).chain(others);
        let successors = |node| self.links(node).map(|(target, _)| target);
        let components = Components::find(len, roots, successors, self.control)?;
        let mut found = Backward { weights: WideVec::unit(len, sink as usize), gaining: None };
        let mut places = if components.cycles.is_empty() { Vec::new() } else { vec![NONE; len] };
        for span in components.spans() {
            self.control.check()?;
            match &components.nodes[span.positions] {
                members if span.cycle.is_some() => {
                    self.settle::<S>(members, &mut places, &mut found)?;
                }
                &[node] if node != sink => {
                    found.weights.set(node as usize, self.pull::<S>(node, &found.weights));
                }
                _ => {}
            }
        }
        Ok(found)
    }

    /// Finds the weights in a cyclic component, given those of all that it leads to.
    fn settle<S: Closed>(
        &self,
        members: &[u32],
        places: &mut [u32],
        found: &mut Backward,
    ) -> Result<()> {
        // The members still weigh zero, so these are the sums over the links that leave.
        let mut values: Vec<Wide> =
            members.iter().map(|&node| self.pull::<S>(node, &found.weights)).collect();
        if values.iter().all(|value| value.is_zero()) {
            return Ok(());
        }
        let cycles =
            Cycles::<S>::new(self.matrix::<S>(members, places).transposed(), self.control)?;
        if let Some(cycle) = cycles.go_round(&mut values, self.control)? {
            let nodes = cycle.nodes.iter().map(|&place| members[place as usize]).collect();
            found.gaining.get_or_insert(GainingCycle { nodes, ..cycle });
        }
        for (&node, value) in members.iter().zip(values) {
            found.weights.set(node as usize, value);
        }
        Ok(())
    }

    /// The links among `members`, by their places there. `places` is all [`NONE`] between calls.
    fn matrix<S: Closed>(&self, members: &[u32], places: &mut [u32]) -> Matrix {
        for (&node, place) in members.iter().zip(0..) {
            places[node as usize] = place;
        }
        let mut matrix = Matrix::default();
        for &node in members {
            let inside = self.links(node).filter(|&(target, _)| places[target as usize] != NONE);
            matrix.push_row(
                inside
                    .map(|(target, weight)| (places[target as usize] as usize, lift::<S>(weight))),
            );
        }
        for &node in members {
            places[node as usize] = NONE;
        }
        matrix
    }
}
