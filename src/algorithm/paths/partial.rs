//! Sums over the strings of each length, one pass over the machine for each symbol read.

use super::closure::{Closure, Silent, Weighted};
use super::compact;
use super::lengths::{ByLength, ROUNDING, Until, check_work};
use crate::algorithm::graph::contracted::Contracted;
use crate::algorithm::linear::Matrix;
use crate::algorithm::semiring::{Closed, Sum, lift, plus};
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine, StateId};
use std::collections::BinaryHeap;
use std::mem::take;

/// What a pass costs beyond its arcs, in arcs.
const OVERHEAD: usize = 64;
/// A frontier is moved through a heap while the rows outnumber it by this factor: each of its
/// states reaches many joints, and each of those costs many times what it does in a sweep.
const SPARSE: usize = 256;

/// The weight of the strings of each length up to `max_length`, for a machine over strings.
pub(crate) fn by_length<S: Closed>(
    machine: &Machine,
    max_length: usize,
    until: Until,
    control: &Control,
) -> Result<ByLength> {
    if S::SUM == Sum::Arithmetic
        && let Some(sums) = compact::by_length(machine, max_length, until, control)?
    {
        return Ok(sums);
    }
    let mut walk = Walk::<S>::new(machine, control)?;
    let mut weights = Vec::new();
    let mut work = 0;
    let mut so_far = vec![Wide::ZERO; machine.state_count()];
    while weights.len() <= max_length && !walk.frontier.is_empty() {
        // Once a pass adds under one rounding to every state's running sum, all later passes
        // together add under one rounding of the result for each pass made.
        let has_diverged = weights.last().is_some_and(|weight: &Wide| !weight.is_finite());
        if until == Until::Settled && (has_diverged || !walk.add_to(&mut so_far)) {
            break;
        }
        walk.closure.close(&mut walk.frontier, control)?;
        work += walk.cost();
        check_work(work, weights.len(), control)?;
        control.report("summing", weights.len() as f64 / max_length as f64)?;
        weights.push(walk.step());
    }
    let error = weights.len() as f64 * (ROUNDING + walk.closure.error());
    Ok(ByLength { weights, error })
}

/// One step of a machine without its ε arcs. The rows are its states, its sink, and then the joints
/// through which states inherit, each leading only to earlier rows.
fn steps<S: Closed>(machine: &Machine, control: &Control) -> Result<Matrix> {
    let graph = Contracted::new(machine, control)?;
    let sink = machine.sink().0;
    let mut rows: Vec<u32> = (0..graph.live.network.len() as u32).collect();
    for (&joint, row) in graph.joints.iter().zip(sink + 1..) {
        rows[joint as usize] = row;
    }
    let is_epsilon = |param: u32| machine.inputs().get(param as usize) == Some(&Label::EPSILON);
    let mut matrix = Matrix::default();
    for node in (0..=sink).chain(graph.joints.iter().copied()) {
        control.check()?;
        let arcs = graph.arcs(node).filter(|(link, _)| !is_epsilon(link.param));
        matrix.push_row(
            arcs.map(|(link, weight)| (rows[link.target as usize] as usize, lift::<S>(weight))),
        );
    }
    Ok(matrix)
}

/// The weight of all strings of one length, as it moves through a machine.
struct Walk<'a, S> {
    machine: &'a Machine,
    steps: Matrix,
    closure: Closure<S>,
    /// Where the strings lead.
    frontier: Weighted,
    /// By row: the weight that has arrived in this pass.
    arrived: Vec<Wide>,
}

impl<'a, S: Closed> Walk<'a, S> {
    fn new(machine: &'a Machine, control: &Control) -> Result<Self> {
        let steps = steps::<S>(machine, control)?;
        let starts =
            machine.starts().map(|(state, param)| (state, lift::<S>(machine.weight(param))));
        Ok(Self {
            machine,
            closure: Closure::new(machine, Silent::Input, control)?,
            frontier: starts.filter(|(_, weight)| !weight.is_zero()).collect(),
            arrived: vec![Wide::ZERO; steps.len()],
            steps,
        })
    }

    /// Adds the frontier to sums by state, and tells whether any changed.
    fn add_to(&self, sums: &mut [Wide]) -> bool {
        let mut changed = false;
        for &(state, weight) in &self.frontier {
            let sum = plus::<S>(sums[state.index()], weight);
            changed |= sum != sums[state.index()];
            sums[state.index()] = sum;
        }
        changed
    }

    /// What the next step counts towards the limit on work.
    fn cost(&self) -> u64 {
        let arcs = self.frontier.iter().map(|&(state, _)| 1 + self.machine.edges(state).len());
        (arcs.sum::<usize>() + OVERHEAD) as u64
    }

    /// The weight of the strings that end here, having moved the rest on by one symbol.
    fn step(&mut self) -> Wide {
        let mut frontier = take(&mut self.frontier);
        match frontier.len() * SPARSE < self.steps.len() {
            true => self.move_few(&mut frontier),
            false => self.move_all(&mut frontier),
        }
        self.frontier = frontier;
        take(&mut self.arrived[self.machine.sink().index()])
    }

    /// Moves the frontier by a sweep over every row.
    fn move_all(&mut self, frontier: &mut Weighted) {
        for (state, weight) in frontier.drain(..) {
            self.spread(state.index(), weight, |_| {});
        }
        for joint in (self.machine.sink().index() + 1..self.steps.len()).rev() {
            let weight = take(&mut self.arrived[joint]);
            self.spread(joint, weight, |_| {});
        }
        for state in self.machine.states() {
            let weight = take(&mut self.arrived[state.index()]);
            if !weight.is_zero() {
                frontier.push((state, weight));
            }
        }
    }

    /// Moves the frontier, touching only the rows that it reaches.
    fn move_few(&mut self, frontier: &mut Weighted) {
        let sink = self.machine.sink().index();
        let mut reached = BinaryHeap::new();
        for (state, weight) in frontier.drain(..) {
            self.spread(state.index(), weight, |row| reached.push(row));
        }
        while let Some(row) = reached.pop() {
            if row > sink {
                let weight = take(&mut self.arrived[row]);
                self.spread(row, weight, |row| reached.push(row));
            } else if row < sink {
                frontier.push((StateId::new(row), take(&mut self.arrived[row])));
            }
        }
    }

    /// Sends `weight` on from `row`, and names each row that had received none.
    #[inline]
    fn spread(&mut self, row: usize, weight: Wide, mut reach: impl FnMut(usize)) {
        if weight.is_zero() {
            return;
        }
        for (target, step) in self.steps.row(row) {
            let arrived = &mut self.arrived[target];
            if arrived.is_zero() {
                reach(target);
            }
            *arrived = plus::<S>(*arrived, weight * step);
        }
    }
}
