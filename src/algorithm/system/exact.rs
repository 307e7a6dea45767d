//! The system of a machine's [`Network`]: substitution through its components, in order.
//!
//! All entries are positive, so a value is zero exactly when no path gives it weight. That trims the
//! machine for free: a component that nothing flows into is never solved, and may diverge unharmed.

use super::Term;
use crate::algorithm::graph::components::Components;
use crate::algorithm::graph::network::Network;
use crate::algorithm::linear::{Block, Matrix, Radius, Side, least_pivot, radius};
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Machine, ParamId, StateId};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub(crate) struct Exact {
    pub machine: Machine,
    pub network: Arc<Network>,
    plan: OnceLock<Plan>,
}

/// The components of the links whose weight is not zero.
struct Plan {
    components: Components,
    /// Each node's place in `components.nodes`; empty without cycles.
    positions: Vec<u32>,
    blocks: Vec<OnceLock<Box<Block>>>,
}

/// A stretch of nodes: some on no cycle, then the cyclic component of this number, if any.
type Stretch = (Range<usize>, Option<usize>);

impl Exact {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let network = Arc::new(Network::new(machine, control)?);
        Ok(Self { machine: machine.clone(), network, plan: OnceLock::new() })
    }

    pub fn reweighted(&self, machine: &Machine) -> Self {
        Self { machine: machine.clone(), network: self.network.clone(), plan: OnceLock::new() }
    }

    #[inline]
    pub fn for_each_term(&self, mut visit: impl FnMut(Term)) {
        for node in 0..self.network.len() {
            self.network
                .links(node as u32)
                .iter()
                .for_each(|l| visit(Term::new(l.param, node, l.target as usize)));
        }
    }

    /// The target and weight of each link from `node` that is not zero.
    #[inline]
    fn links(&self, node: u32) -> impl Iterator<Item = (usize, Wide)> + '_ {
        let links = self
            .network
            .links(node)
            .iter()
            .map(|link| (link.target as usize, self.machine.factor(link.param)));
        links.filter(|(_, weight)| !weight.is_zero())
    }

    fn plan(&self, control: &Control) -> Result<&Plan> {
        if let Some(plan) = self.plan.get() {
            return Ok(plan);
        }
        let (network, len) = (&*self.network, self.network.len());
        let roots = std::iter::once(network.source()).chain(0..len as u32);
        let mut components = Components::find(
            len,
            roots,
            |node| self.links(node).map(|link| link.0 as u32),
            control,
        )?;
        // Joints go first, each after those it leads to, so that one sweep is one step of the machine.
        for cycle in &components.cycles {
            let members = &mut components.nodes[cycle.start as usize..cycle.end as usize];
            members.sort_by_key(|&node| if network.is_joint(node) { node } else { u32::MAX });
        }
        let positions =
            if components.cycles.is_empty() { Vec::new() } else { components.positions() };
        let blocks = components.cycles.iter().map(|_| OnceLock::new()).collect();
        Ok(self.plan.get_or_init(|| Plan { components, positions, blocks }))
    }

    fn block<'a>(&self, plan: &'a Plan, cycle: usize) -> &'a Block {
        plan.blocks[cycle].get_or_init(|| {
            let (range, mut matrix) = (&plan.components.cycles[cycle], Matrix::default());
            for &node in plan.components.members(cycle) {
                let inside =
                    self.links(node).filter(|link| range.contains(&plan.positions[link.0]));
                matrix.push_row(
                    inside
                        .map(|(to, weight)| ((plan.positions[to] - range.start) as usize, weight)),
                );
            }
            Box::new(Block::new(matrix))
        })
    }

    pub fn solve(&self, side: Side, b: WideVec, control: &Control) -> Result<WideVec> {
        let plan = self.plan(control)?;
        self.solve_first(plan, plan.components.nodes.len(), side, b, control)
    }

    /// The backward solution on the nodes that the source reaches, which is all that Z needs.
    pub fn solve_reached(&self, b: WideVec, control: &Control) -> Result<WideVec> {
        let plan = self.plan(control)?;
        self.solve_first(plan, plan.components.reached, Side::Backward, b, control)
    }

    fn solve_first(
        &self,
        plan: &Plan,
        count: usize,
        side: Side,
        mut x: WideVec,
        control: &Control,
    ) -> Result<WideVec> {
        let Components { nodes, cycles, .. } = &plan.components;
        let last = cycles.partition_point(|cycle| cycle.end as usize <= count);
        let stretch = |k: usize| -> Stretch {
            let from = k.checked_sub(1).map_or(0, |before| cycles[before].end as usize);
            if k < last { (from..cycles[k].start as usize, Some(k)) } else { (from..count, None) }
        };
        for k in 0..=last {
            let (plain, cycle) = stretch(if side == Side::Backward { k } else { last - k });
            if let (Side::Forward, Some(cycle)) = (side, cycle) {
                self.solve_cycle(plan, cycle, side, &mut x, control)?;
            }
            let batches = nodes[plain].chunks(1 << 16);
            match side {
                Side::Backward => { batches }.try_for_each(|batch| {
                    batch.iter().for_each(|&node| self.pull(node, |_| true, &mut x));
                    control.check()
                })?,
                Side::Forward => batches.rev().try_for_each(|batch| {
                    batch.iter().rev().for_each(|&node| self.push(node, |_| true, &mut x));
                    control.check()
                })?,
            }
            if let (Side::Backward, Some(cycle)) = (side, cycle) {
                self.solve_cycle(plan, cycle, side, &mut x, control)?;
            }
        }
        Ok(x)
    }

    #[inline]
    fn pull(&self, node: u32, follow: impl Fn(usize) -> bool, x: &mut WideVec) {
        let sum = self
            .links(node)
            .filter(|link| follow(link.0))
            .map(|(to, weight)| weight * x.get(to))
            .sum();
        x.add(node as usize, sum);
    }

    #[inline]
    fn push(&self, node: u32, follow: impl Fn(usize) -> bool, x: &mut WideVec) {
        let flow = x.get(node as usize);
        if !flow.is_zero() {
            self.links(node)
                .filter(|link| follow(link.0))
                .for_each(|(to, weight)| x.add(to, weight * flow));
        }
    }

    fn solve_cycle(
        &self,
        plan: &Plan,
        cycle: usize,
        side: Side,
        x: &mut WideVec,
        control: &Control,
    ) -> Result<()> {
        control.check()?;
        let members = plan.components.members(cycle);
        let outside = |node: usize| !plan.components.cycles[cycle].contains(&plan.positions[node]);
        if side == Side::Backward {
            members.iter().for_each(|&node| self.pull(node, outside, x));
        }
        if members.iter().all(|&node| x.get(node as usize).is_zero()) {
            return Ok(());
        }
        if let [node] = *members {
            let pivot = Wide::ONE
                - self.links(node).filter(|link| !outside(link.0)).map(|link| link.1).sum();
            let converges = pivot > Wide::from(least_pivot(1));
            x.set(
                node as usize,
                if converges { x.get(node as usize) / pivot } else { Wide::INFINITY },
            );
        } else {
            let b: Vec<Wide> = members.iter().map(|&node| x.get(node as usize)).collect();
            let solved = self.block(plan, cycle).solve(side, &b, control)?;
            members.iter().zip(solved).for_each(|(&node, value)| x.set(node as usize, value));
        }
        if side == Side::Forward {
            members.iter().for_each(|&node| self.push(node, outside, x));
        }
        Ok(())
    }

    /// A first-order bound on the error of the backward solution `x` at the source: each equation's
    /// residual and rounding, carried there by one more solve.
    pub fn error(&self, x: &WideVec, control: &Control) -> Result<Wide> {
        let (plan, mut slack) = (self.plan(control)?, WideVec::zeros(x.len()));
        (0..x.len()).for_each(|node| slack.set(node, x.get(node) * Wide::from(f64::EPSILON)));
        for cycle in 0..plan
            .components
            .cycles
            .partition_point(|cycle| cycle.end as usize <= plan.components.reached)
        {
            for &node in plan.components.members(cycle) {
                let sum: Wide = self.links(node).map(|(to, weight)| weight * x.get(to)).sum();
                slack.add(node as usize, (sum - x.get(node as usize)).abs());
            }
        }
        Ok(self.solve_reached(slack, control)?.get(self.network.source() as usize))
    }

    /// How the largest block so far was solved.
    pub fn method(&self) -> &'static str {
        let Some(plan) = self.plan.get().filter(|plan| !plan.blocks.is_empty()) else {
            return "substitution";
        };
        let largest =
            plan.blocks.iter().filter_map(OnceLock::get).max_by_key(|block| block.matrix().len());
        largest.and_then(|block| block.method()).unwrap_or("elimination")
    }

    /// The components that have a cycle, of the links whose weight is not zero.
    pub fn components(&self, control: &Control) -> Result<&Components> {
        Ok(&self.plan(control)?.components)
    }

    /// The states of a cyclic component, ascending.
    pub fn states_of(&self, cycle: usize, control: &Control) -> Result<Vec<StateId>> {
        let members = self.components(control)?.members(cycle);
        let mut states: Vec<StateId> =
            members.iter().filter_map(|&node| self.network.state(node)).collect();
        states.sort_unstable();
        Ok(states)
    }

    /// The spectral radius of a cyclic component, as it would be after failure expansion.
    pub fn radius(&self, cycle: usize, control: &Control) -> Result<Radius> {
        let plan = self.plan(control)?;
        let joints =
            plan.components.members(cycle).partition_point(|&node| self.network.is_joint(node));
        radius(self.block(plan, cycle).matrix(), joints, control)
    }

    /// The cyclic component to blame for an infinite backward solution `x`: the one nearest the sink.
    pub fn culprit(&self, x: &WideVec, control: &Control) -> Result<Option<usize>> {
        let components = self.components(control)?;
        Ok((0..components.cycles.len())
            .find(|&cycle| !x.get(components.members(cycle)[0] as usize).is_finite()))
    }

    /// Whether `param` is on a cycle that lies on a complete path, given the backward solution `x`.
    pub fn is_on_useful_cycle(
        &self,
        param: ParamId,
        x: &WideVec,
        control: &Control,
    ) -> Result<bool> {
        let plan = self.plan(control)?;
        let reached =
            |(_, range): &(usize, &Range<u32>)| range.end as usize <= plan.components.reached;
        Ok(plan.components.cycles.iter().enumerate().take_while(reached).any(|(cycle, range)| {
            let members = plan.components.members(cycle);
            let mut links = members.iter().flat_map(|&node| self.network.links(node));
            !x.get(members[0] as usize).is_zero()
                && links.any(|link| {
                    link.param == param.0 && range.contains(&plan.positions[link.target as usize])
                })
        }))
    }
}
