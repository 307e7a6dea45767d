//! The system of a machine's [`Network`]: substitution through its components, in order.
//!
//! All entries are positive, so a value is zero exactly when no path gives it weight. That trims
//! the machine for free: a component that nothing flows into is never solved, and may diverge
//! unharmed.

use super::term::Term;
use crate::algorithm::graph::components::Components;
use crate::algorithm::graph::network::Network;
use crate::algorithm::linear::{Block, Matrix, Radius, Side, least_pivot, radius};
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Machine, ParamId, StateId};
use std::sync::{Arc, OnceLock};

/// The nodes substituted between two looks at the cancel flag.
const BATCH: usize = 1 << 16;

pub(crate) struct Exact {
    pub machine: Machine,
    pub network: Arc<Network>,
    condensation: OnceLock<Condensation>,
}

/// The components of the links whose weight is not zero.
struct Condensation {
    components: Components,
    /// Each node's place in `components.nodes`; empty without cycles.
    positions: Vec<u32>,
    /// By cyclic component, each made when first needed.
    blocks: Vec<OnceLock<Box<Block>>>,
}

impl Condensation {
    fn is_in(&self, cycle: usize, node: usize) -> bool {
        self.components.cycles[cycle].contains(&self.positions[node])
    }

    /// How many cyclic components lie among the first `count` nodes.
    fn cycles_within(&self, count: usize) -> usize {
        self.components.cycles.partition_point(|cycle| cycle.end as usize <= count)
    }
}

impl Exact {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let network = Arc::new(Network::new(machine, control)?);
        Ok(Self { machine: machine.clone(), network, condensation: OnceLock::new() })
    }

    pub fn reweighted(&self, machine: &Machine) -> Self {
        let network = self.network.clone();
        Self { machine: machine.clone(), network, condensation: OnceLock::new() }
    }

    #[inline]
    pub fn for_each_term(&self, mut visit: impl FnMut(Term)) {
        for node in 0..self.network.len() {
            for link in self.network.links(node as u32) {
                visit(Term::new(link.param, node, link.target as usize));
            }
        }
    }

    /// The target and weight of each link from `node` that is not zero.
    #[inline]
    fn links(&self, node: u32) -> impl Iterator<Item = (usize, Wide)> + '_ {
        let links = self.network.links(node).iter();
        let weighted = links.map(|link| (link.target as usize, self.machine.factor(link.param)));
        weighted.filter(|(_, weight)| !weight.is_zero())
    }

    fn condensation(&self, control: &Control) -> Result<&Condensation> {
        if let Some(condensation) = self.condensation.get() {
            return Ok(condensation);
        }
        let network = &*self.network;
        let roots = std::iter::once(network.source()).chain(0..network.len() as u32);
        let successors = |node| self.links(node).map(|(target, _)| target as u32);
        let mut components = Components::find(network.len(), roots, successors, control)?;
        // Partial sums go first, each after those it leads to, so that one sweep is one step of
        // the machine.
        for cycle in &components.cycles {
            let members = &mut components.nodes[cycle.start as usize..cycle.end as usize];
            members.sort_by_key(|&node| if network.is_joint(node) { node } else { u32::MAX });
        }
        let positions = match components.cycles.is_empty() {
            true => Vec::new(),
            false => components.positions(),
        };
        let blocks = components.cycles.iter().map(|_| OnceLock::new()).collect();
        Ok(self.condensation.get_or_init(|| Condensation { components, positions, blocks }))
    }

    fn block<'a>(&self, condensation: &'a Condensation, cycle: usize) -> &'a Block {
        condensation.blocks[cycle].get_or_init(|| {
            let first = condensation.components.cycles[cycle].start;
            let column = |node: usize| (condensation.positions[node] - first) as usize;
            let mut matrix = Matrix::default();
            for &node in condensation.components.members(cycle) {
                let inside = self.links(node).filter(|&(to, _)| condensation.is_in(cycle, to));
                matrix.push_row(inside.map(|(to, weight)| (column(to), weight)));
            }
            Box::new(Block::new(matrix))
        })
    }

    pub fn solve(&self, side: Side, b: WideVec, control: &Control) -> Result<WideVec> {
        let condensation = self.condensation(control)?;
        self.solve_first(condensation, condensation.components.nodes.len(), side, b, control)
    }

    /// The backward solution on the nodes that the source reaches, which is all that Z needs.
    pub fn solve_reached(&self, b: WideVec, control: &Control) -> Result<WideVec> {
        let condensation = self.condensation(control)?;
        self.solve_first(condensation, condensation.components.reached, Side::Backward, b, control)
    }

    /// Solves the first `count` nodes of the condensation, in its order or, forward, against it.
    fn solve_first(
        &self,
        condensation: &Condensation,
        count: usize,
        side: Side,
        mut x: WideVec,
        control: &Control,
    ) -> Result<WideVec> {
        let Components { nodes, cycles, .. } = &condensation.components;
        let cycles = &cycles[..condensation.cycles_within(count)];
        // The nodes on no cycle that come before cyclic component k, or after the last.
        let acyclic_before = |k: usize| {
            let start = k.checked_sub(1).map_or(0, |earlier| cycles[earlier].end as usize);
            &nodes[start..cycles.get(k).map_or(count, |cycle| cycle.start as usize)]
        };
        if side == Side::Backward {
            for k in 0..=cycles.len() {
                for batch in acyclic_before(k).chunks(BATCH) {
                    batch.iter().for_each(|&node| self.pull(node, |_| true, &mut x));
                    control.check()?;
                }
                if k < cycles.len() {
                    self.solve_cycle(condensation, k, side, &mut x, control)?;
                }
            }
            return Ok(x);
        }
        for k in (0..=cycles.len()).rev() {
            if k < cycles.len() {
                self.solve_cycle(condensation, k, side, &mut x, control)?;
            }
            for batch in acyclic_before(k).chunks(BATCH).rev() {
                batch.iter().rev().for_each(|&node| self.push(node, |_| true, &mut x));
                control.check()?;
            }
        }
        Ok(x)
    }

    /// Adds to a node the weighted values of the targets that `follows` passes.
    #[inline]
    fn pull(&self, node: u32, follows: impl Fn(usize) -> bool, x: &mut WideVec) {
        let links = self.links(node).filter(|&(to, _)| follows(to));
        let sum = links.map(|(to, weight)| weight * x.get(to)).sum();
        x.add(node as usize, sum);
    }

    /// Adds a node's weighted value to the targets that `follows` passes.
    #[inline]
    fn push(&self, node: u32, follows: impl Fn(usize) -> bool, x: &mut WideVec) {
        let flow = x.get(node as usize);
        if flow.is_zero() {
            return;
        }
        for (to, weight) in self.links(node).filter(|&(to, _)| follows(to)) {
            x.add(to, weight * flow);
        }
    }

    fn solve_cycle(
        &self,
        condensation: &Condensation,
        cycle: usize,
        side: Side,
        x: &mut WideVec,
        control: &Control,
    ) -> Result<()> {
        control.check()?;
        let members = condensation.components.members(cycle);
        let is_outside = |node: usize| !condensation.is_in(cycle, node);
        if side == Side::Backward {
            members.iter().for_each(|&node| self.pull(node, is_outside, x));
        }
        if members.iter().all(|&node| x.get(node as usize).is_zero()) {
            return Ok(());
        }
        if let [node] = *members {
            let loops = self.links(node).filter(|&(to, _)| !is_outside(to));
            let pivot = Wide::ONE - loops.map(|(_, weight)| weight).sum();
            let converges = pivot > Wide::from(least_pivot(1));
            let value = if converges { x.get(node as usize) / pivot } else { Wide::INFINITY };
            x.set(node as usize, value);
        } else {
            let b: Vec<Wide> = members.iter().map(|&node| x.get(node as usize)).collect();
            let solved = self.block(condensation, cycle).solve(side, &b, control)?;
            for (&node, value) in members.iter().zip(solved) {
                x.set(node as usize, value);
            }
        }
        if side == Side::Forward {
            members.iter().for_each(|&node| self.push(node, is_outside, x));
        }
        Ok(())
    }

    pub(super) fn arrivals(&self, forward: &WideVec) -> WideVec {
        let arrival = |state| forward.get(self.network.last_copy(state) as usize);
        self.machine.states().map(arrival).collect()
    }

    /// A first-order bound on the error of the backward solution `x` at the source: each equation's
    /// residual and rounding, carried there by one more solve.
    pub fn error(&self, x: &WideVec, control: &Control) -> Result<Wide> {
        let condensation = self.condensation(control)?;
        let components = &condensation.components;
        let mut slack: WideVec = x.iter().map(|x| x * Wide::from(f64::EPSILON)).collect();
        for cycle in 0..condensation.cycles_within(components.reached) {
            for &node in components.members(cycle) {
                let sum: Wide = self.links(node).map(|(to, weight)| weight * x.get(to)).sum();
                slack.add(node as usize, (sum - x.get(node as usize)).abs());
            }
        }
        Ok(self.solve_reached(slack, control)?.get(self.network.source() as usize))
    }

    /// How the largest block so far was solved.
    pub fn method(&self) -> &'static str {
        let blocks = self.condensation.get().map_or(&[][..], |condensation| &condensation.blocks);
        if blocks.is_empty() {
            return "substitution";
        }
        let made = blocks.iter().filter_map(OnceLock::get);
        let largest = made.max_by_key(|block| block.matrix().len());
        largest.and_then(|block| block.method()).unwrap_or("elimination")
    }

    /// The components of the links whose weight is not zero.
    pub fn components(&self, control: &Control) -> Result<&Components> {
        Ok(&self.condensation(control)?.components)
    }

    /// The spectral radius of a cyclic component, as it would be after failure expansion.
    pub fn radius(&self, cycle: usize, control: &Control) -> Result<Radius> {
        let condensation = self.condensation(control)?;
        let members = condensation.components.members(cycle);
        let partial_sums = members.partition_point(|&node| self.network.is_joint(node));
        radius(self.block(condensation, cycle).matrix(), partial_sums, control)
    }

    /// The states, ascending, and the radius of the component to blame for an infinite backward
    /// solution `x`: the one nearest the sink.
    pub(super) fn divergence(
        &self,
        x: &WideVec,
        control: &Control,
    ) -> Result<Option<(Vec<StateId>, Radius)>> {
        let components = self.components(control)?;
        let is_infinite =
            |&cycle: &usize| !x.get(components.members(cycle)[0] as usize).is_finite();
        let Some(cycle) = (0..components.cycles.len()).find(is_infinite) else { return Ok(None) };
        let members = components.members(cycle).iter();
        let mut states: Vec<StateId> = members.filter_map(|&n| self.network.state(n)).collect();
        states.sort_unstable();
        Ok(Some((states, self.radius(cycle, control)?)))
    }

    /// Whether `param` is on a cycle that lies on a complete path, given the backward solution `x`.
    pub fn is_on_useful_cycle(
        &self,
        param: ParamId,
        x: &WideVec,
        control: &Control,
    ) -> Result<bool> {
        let condensation = self.condensation(control)?;
        let components = &condensation.components;
        Ok((0..condensation.cycles_within(components.reached)).any(|cycle| {
            let members = components.members(cycle);
            let links = members.iter().flat_map(|&node| self.network.links(node));
            let mut carrying = links.filter(|link| link.param == param.0);
            !x.get(members[0] as usize).is_zero()
                && carrying.any(|link| condensation.is_in(cycle, link.target as usize))
        }))
    }
}
