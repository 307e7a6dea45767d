//! Following ε arcs, cycles included, from a few weighted states.

use super::weights::{lift, plus, takes_best};
use crate::algorithm::graph::components::Components;
use crate::algorithm::linear::{Block, Matrix, Side};
use crate::algorithm::semiring::Kind;
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine, StateId};
use hashbrown::HashMap;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::Range;

/// States with weights other than zero, each state once.
pub(crate) type Weighted = Vec<(StateId, Wide)>;

/// Which arcs count as ε.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Silent {
    /// Those that read nothing.
    Input,
    /// Those that read nothing and write nothing.
    Both,
}

/// A path must beat another by this factor to count as better, so that rounding cannot make a cycle
/// of weight 1 look like one that diverges.
const BETTER: f64 = 1.0 + 1e-12;

pub(crate) struct Closure<'a> {
    arcs: Arcs<'a>,
    components: Components,
    /// Each state's place in `components.nodes`; empty without ε arcs.
    positions: Vec<u32>,
    blocks: HashMap<u32, Block>,
    /// By position: the weight that has arrived and not yet moved on.
    arrived: Vec<Wide>,
    waiting: BinaryHeap<u32>,
    /// An estimate of the relative error that summing over cycles adds to one result.
    pub error: f64,
}

#[derive(Clone, Copy)]
struct Arcs<'a> {
    machine: &'a Machine,
    silent: Silent,
    kind: Kind,
}

impl<'a> Arcs<'a> {
    fn leaving(self, state: u32) -> impl Iterator<Item = (u32, Wide)> + 'a {
        let arcs = self.machine.arcs(StateId(state)).take_while(|arc| arc.input == Label::EPSILON);
        arcs.filter(move |arc| {
            !arc.weight.is_zero() && (self.silent == Silent::Input || arc.output == Label::EPSILON)
        })
        .map(move |arc| (arc.target.0, lift(self.kind, arc.weight)))
    }
}

impl<'a> Closure<'a> {
    pub fn new(
        machine: &'a Machine,
        silent: Silent,
        kind: Kind,
        control: &Control,
    ) -> Result<Self> {
        let arcs = Arcs { machine, silent, kind };
        let len =
            if machine.inputs().contains(&Label::EPSILON) { machine.state_count() } else { 0 };
        let components = Components::find(
            len,
            0..len as u32,
            |state| arcs.leaving(state).map(|arc| arc.0),
            control,
        )?;
        let (positions, arrived) = (components.positions(), vec![Wide::ZERO; len]);
        Ok(Self {
            arcs,
            components,
            positions,
            blocks: HashMap::new(),
            arrived,
            waiting: BinaryHeap::new(),
            error: 0.0,
        })
    }

    /// Replaces `states` by all that their ε paths reach, the empty path included. The weight is
    /// infinite past a cycle that diverges.
    pub fn close(&mut self, states: &mut Weighted, control: &Control) -> Result<()> {
        if self.positions.is_empty() {
            return Ok(());
        }
        states
            .drain(..)
            .for_each(|(state, weight)| self.arrive(self.positions[state.index()], weight));
        while let Some(position) = self.waiting.pop() {
            let cycles = &self.components.cycles;
            let cycle = cycles.get(cycles.partition_point(|cycle| cycle.end <= position));
            let span = match cycle.filter(|cycle| cycle.contains(&position)).cloned() {
                Some(cycle) => self.go_round(&cycle, control).map(|()| cycle)?,
                None => position..position + 1,
            };
            while self.waiting.peek().is_some_and(|next| span.contains(next)) {
                self.waiting.pop();
            }
            for position in span.clone() {
                let state = self.components.nodes[position as usize];
                let weight = std::mem::take(&mut self.arrived[position as usize]);
                states.push((StateId(state), weight));
                for (target, step) in self.arcs.leaving(state) {
                    let target = self.positions[target as usize];
                    if !span.contains(&target) {
                        self.arrive(target, weight * step);
                    }
                }
            }
        }
        Ok(())
    }

    fn arrive(&mut self, position: u32, weight: Wide) {
        let arrived = &mut self.arrived[position as usize];
        if arrived.is_zero() && !weight.is_zero() {
            self.waiting.push(position);
        }
        *arrived = plus(self.arcs.kind, *arrived, weight);
    }

    /// Adds every way round a cyclic component to the weights that have arrived in it.
    fn go_round(&mut self, cycle: &Range<u32>, control: &Control) -> Result<()> {
        control.check()?;
        let is_new = !self.blocks.contains_key(&cycle.start);
        if is_new {
            self.blocks.insert(cycle.start, Block::new(self.matrix(cycle)));
        }
        let (block, weights) = (
            &self.blocks[&cycle.start],
            &mut self.arrived[cycle.start as usize..cycle.end as usize],
        );
        if takes_best(self.arcs.kind) {
            return relax(block.matrix(), weights, control);
        }
        let sums = block.solve(Side::Forward, weights, control)?;
        if is_new {
            // Solving again gives the mean length of the paths, by which each rounding is multiplied.
            let again = block.solve(Side::Forward, &sums, control)?;
            let length = again
                .iter()
                .zip(&sums)
                .map(|(&again, &sum)| (again / sum).to_f64())
                .fold(1.0, f64::max);
            let rounding = if sums.len() > 64 { control.tolerance() } else { f64::EPSILON };
            self.error += length * rounding;
        }
        weights.copy_from_slice(&sums);
        Ok(())
    }

    fn matrix(&self, cycle: &Range<u32>) -> Matrix {
        let mut matrix = Matrix::default();
        for &state in &self.components.nodes[cycle.start as usize..cycle.end as usize] {
            let arcs = self
                .arcs
                .leaving(state)
                .map(|(target, weight)| (self.positions[target as usize], weight));
            let inside = arcs.filter(|arc| cycle.contains(&arc.0));
            matrix
                .push_row(inside.map(|(target, weight)| ((target - cycle.start) as usize, weight)));
        }
        matrix
    }
}

/// Best paths within one component, by Bellman and Ford's method. A best path as long as the component
/// has gone round a cycle that gains weight, so there is no best one.
fn relax(matrix: &Matrix, weights: &mut [Wide], control: &Control) -> Result<()> {
    let mut queued: Vec<bool> = weights.iter().map(|weight| !weight.is_zero()).collect();
    let mut queue: VecDeque<usize> =
        (0..weights.len()).rev().filter(|&node| queued[node]).collect();
    let mut lengths = vec![0; weights.len()];
    while let Some(node) = queue.pop_front() {
        control.check()?;
        queued[node] = false;
        if lengths[node] >= weights.len() || !weights[node].is_finite() {
            weights.fill(Wide::INFINITY);
            break;
        }
        for (target, step) in matrix.row(node) {
            let weight = weights[node] * step;
            if weight > weights[target] * Wide::from(BETTER) {
                (weights[target], lengths[target]) = (weight, lengths[node] + 1);
                if !std::mem::replace(&mut queued[target], true) {
                    queue.push_back(target);
                }
            }
        }
    }
    Ok(())
}
