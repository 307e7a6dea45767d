//! The weight of all paths that read a prefix, one symbol at a time.

use super::mass::resolve;
use crate::algorithm::graph::components::Components;
use crate::algorithm::linear::{Block, Matrix, Side};
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine, StateId};
use std::collections::BTreeMap;
use std::sync::OnceLock;

/// The states that a prefix leads to, each with the weight of the paths there; none is zero.
pub(super) type Front = BTreeMap<StateId, Wide>;

/// Moves fronts through a machine. Sums over ε cycles are solved, not iterated.
pub(super) struct Forward {
    machine: Machine,
    /// Of the ε arcs; empty where there are none.
    components: Components,
    positions: Vec<u32>,
    blocks: Vec<OnceLock<Box<Block>>>,
}

fn epsilons(machine: &Machine, state: u32) -> impl Iterator<Item = (StateId, Wide)> + '_ {
    let arcs = machine.arcs(StateId(state)).take_while(|arc| arc.input == Label::EPSILON);
    arcs.filter(|arc| !arc.weight.is_zero()).map(|arc| (arc.target, arc.weight))
}

impl Forward {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let len =
            if machine.inputs().contains(&Label::EPSILON) { machine.state_count() } else { 0 };
        let successors = |state| epsilons(machine, state).map(|(target, _)| target.0);
        let components = Components::find(len, 0..len as u32, successors, control)?;
        let blocks = components.cycles.iter().map(|_| OnceLock::new()).collect();
        Ok(Self { machine: machine.clone(), positions: components.positions(), components, blocks })
    }

    pub fn start(&self) -> Front {
        let starts =
            self.machine.starts().map(|(state, param)| (state, self.machine.weight(param)));
        starts.filter(|(_, weight)| !weight.is_zero()).collect()
    }

    /// The front after any ε arcs and then `label`. After [`Label::END`] it holds the sink alone.
    pub fn step(&self, front: Front, label: Label, control: &Control) -> Result<Front> {
        let mut next = Front::new();
        for (state, weight) in self.closure(front, control)? {
            control.check()?;
            let Some((edges, paid)) = resolve(&self.machine, state, label) else { continue };
            for edge in edges.map(|edge| self.machine.edge(edge)) {
                *next.entry(edge.target).or_default() += weight * paid * edge.weight;
            }
        }
        next.retain(|_, weight| !weight.is_zero());
        Ok(next)
    }

    /// The front after any number of ε arcs. A weight is infinite behind an ε cycle that diverges.
    pub fn closure(&self, front: Front, control: &Control) -> Result<Front> {
        if self.positions.is_empty() {
            return Ok(front);
        }
        let Components { nodes, cycles, .. } = &self.components;
        let mut waiting: BTreeMap<u32, Wide> =
            front.iter().map(|(q, &w)| (self.positions[q.index()], w)).collect();
        let mut closed = Front::new();
        while let Some((&last, _)) = waiting.last_key_value() {
            control.check()?;
            let cycle = cycles.partition_point(|cycle| cycle.end <= last);
            let on_cycle = cycles.get(cycle).filter(|range| range.contains(&last));
            let range = on_cycle.cloned().unwrap_or(last..last + 1);
            let mut weights: Vec<Wide> =
                range.clone().map(|at| waiting.remove(&at).unwrap_or_default()).collect();
            if on_cycle.is_some() {
                weights = self.block(cycle).solve(Side::Forward, &weights, control)?;
            }
            for (state, weight) in range.clone().map(|at| nodes[at as usize]).zip(weights) {
                closed.insert(StateId(state), weight);
                for (target, factor) in epsilons(&self.machine, state) {
                    if self.positions[target.index()] < range.start {
                        *waiting.entry(self.positions[target.index()]).or_default() +=
                            weight * factor;
                    }
                }
            }
        }
        Ok(closed)
    }

    fn block(&self, cycle: usize) -> &Block {
        self.blocks[cycle].get_or_init(|| {
            let (range, mut matrix) = (&self.components.cycles[cycle], Matrix::default());
            for &state in self.components.members(cycle) {
                let arcs = epsilons(&self.machine, state)
                    .map(|(to, weight)| (self.positions[to.index()], weight));
                let inside = arcs.filter(|(at, _)| range.contains(at));
                matrix.push_row(inside.map(|(at, weight)| ((at - range.start) as usize, weight)));
            }
            Box::new(Block::new(matrix))
        })
    }
}
