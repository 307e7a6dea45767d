//! Sums over the strings of each length, one pass over the machine for each symbol read.

use super::closure::{Closure, Silent, Weighted};
use super::weights::{lift, plus};
use crate::algorithm::graph::contracted::Contracted;
use crate::algorithm::linear::Matrix;
use crate::algorithm::semiring::Kind;
use crate::algorithm::{Total, multiset};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, StateId};
use std::collections::BinaryHeap;
use std::mem::take;

/// ζₙ: the sum over the strings of at most `max_length` symbols, or over the multisets of that size.
///
/// It exists even where Z diverges, unless a cycle of ε arcs is to blame. It takes one pass over the
/// machine for each length, and stops early once longer strings can add nothing that a double would hold.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::{ops, semiring::Kind};
/// let mut builder = pathsum::Builder::new();
/// let (state, a) = (builder.add_state(), builder.label("a"));
/// builder.start(state, 1.0).arc(state, a, state, 2.0).final_weight(state, 1.0);
/// let total = ops::partial_total(&builder.build()?, 3, Kind::Real, &pathsum::Control::default())?;
/// assert_eq!(total.z.to_f64(), 1.0 + 2.0 + 4.0 + 8.0);
/// # Ok(()) }
/// ```
pub fn partial_total(
    machine: &Machine,
    max_length: usize,
    kind: Kind,
    control: &Control,
) -> Result<Total> {
    const METHOD: &str = "sums by length";
    if machine.is_multiset() {
        let totals = multiset::totals_by_size(machine, max_length, kind, control)?;
        let error = (totals.len() + machine.symbols().len()) as f64 * ROUNDING;
        return Ok(Total::new(
            totals.into_iter().fold(Wide::ZERO, |a, b| plus(kind, a, b)),
            error,
            METHOD,
        ));
    }
    let mut walk = Walk::new(machine, max_length, kind, control)?;
    let (mut z, mut so_far) = (Wide::ZERO, vec![Wide::ZERO; machine.state_count()]);
    // Once a pass adds under one rounding to every state's running sum, all later passes together add
    // under one rounding of the result for each pass made.
    while walk.add_to(&mut so_far) && z.is_finite() {
        let Some(weight) = walk.step()? else { break };
        z = plus(kind, z, weight);
    }
    let error = if z.is_finite() && !z.is_zero() {
        walk.length as f64 * (ROUNDING + walk.closure.error)
    } else {
        0.0
    };
    Ok(Total::new(z, error, METHOD))
}

/// The weight of the strings of each length from 0 to `max_length`. It may end early, where the rest are zero.
pub(crate) fn totals_by_length(
    machine: &Machine,
    max_length: usize,
    kind: Kind,
    control: &Control,
) -> Result<Vec<Wide>> {
    if machine.is_multiset() {
        return multiset::totals_by_size(machine, max_length, kind, control);
    }
    let mut walk = Walk::new(machine, max_length, kind, control)?;
    std::iter::from_fn(|| walk.step().transpose()).collect()
}

/// The relative error of one pass: a few products and the sums that they enter.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// What a pass costs beyond its arcs, in arcs.
const OVERHEAD: usize = 64;

/// One step of a machine without its ε arcs. The rows are its states, its sink, and then the joints through
/// which states inherit, each leading only to earlier rows.
fn steps(machine: &Machine, kind: Kind, control: &Control) -> Result<Matrix> {
    let (graph, sink) = (Contracted::new(machine, control)?, machine.sink().0);
    let mut rows: Vec<u32> = (0..graph.live.network.len() as u32).collect();
    graph.joints.iter().zip(sink + 1..).for_each(|(&joint, row)| rows[joint as usize] = row);
    let mut matrix = Matrix::default();
    for node in (0..=sink).chain(graph.joints.iter().copied()) {
        let is_epsilon = |param: u32| machine.inputs().get(param as usize) == Some(&Label::EPSILON);
        let arcs = graph.arcs(node).filter(|(link, _)| node > sink || !is_epsilon(link.param));
        matrix.push_row(
            arcs.map(|(link, weight)| (rows[link.target as usize] as usize, lift(kind, weight))),
        );
        control.check()?;
    }
    Ok(matrix)
}

/// The weight of all strings of one length, as it moves through a machine.
struct Walk<'a> {
    machine: &'a Machine,
    steps: Matrix,
    closure: Closure<'a>,
    kind: Kind,
    control: &'a Control,
    /// Where the strings of `length` symbols lead, before any ε arc that follows them.
    frontier: Weighted,
    length: usize,
    max_length: usize,
    work: u64,
    /// By row: the weight that has arrived in this pass.
    arrived: Vec<Wide>,
}

impl<'a> Walk<'a> {
    fn new(
        machine: &'a Machine,
        max_length: usize,
        kind: Kind,
        control: &'a Control,
    ) -> Result<Self> {
        let steps = steps(machine, kind, control)?;
        let starts =
            machine.starts().map(|(state, param)| (state, lift(kind, machine.weight(param))));
        Ok(Self {
            machine,
            closure: Closure::new(machine, Silent::Input, kind, control)?,
            kind,
            control,
            frontier: starts.filter(|start| !start.1.is_zero()).collect(),
            length: 0,
            max_length,
            work: 0,
            arrived: vec![Wide::ZERO; steps.len()],
            steps,
        })
    }

    /// Adds the frontier to sums by state, and tells whether any changed.
    fn add_to(&self, sums: &mut [Wide]) -> bool {
        self.frontier.iter().fold(false, |changed, &(state, weight)| {
            let sum = plus(self.kind, sums[state.index()], weight);
            changed | (std::mem::replace(&mut sums[state.index()], sum) != sum)
        })
    }

    /// The weight of the strings that end here, having moved the rest on by one symbol.
    fn step(&mut self) -> Result<Option<Wide>> {
        if self.frontier.is_empty() || self.length > self.max_length {
            return Ok(None);
        }
        let mut frontier = take(&mut self.frontier);
        self.closure.close(&mut frontier, self.control)?;
        self.charge(&frontier)?;
        match frontier.len() * 256 < self.steps.len() {
            true => self.move_few(&mut frontier),
            false => self.move_all(&mut frontier),
        }
        (self.frontier, self.length) = (frontier, self.length + 1);
        Ok(Some(take(&mut self.arrived[self.machine.state_count()])))
    }

    /// Moves the frontier by a sweep over every row.
    fn move_all(&mut self, frontier: &mut Weighted) {
        frontier.drain(..).for_each(|(state, weight)| self.spread(state.index(), weight, |_| {}));
        for joint in (self.machine.state_count() + 1..self.steps.len()).rev() {
            let weight = take(&mut self.arrived[joint]);
            self.spread(joint, weight, |_| {});
        }
        let arrived = self.machine.states().zip(self.arrived.iter_mut().map(take));
        frontier.extend(arrived.filter(|(_, weight)| !weight.is_zero()));
    }

    /// Moves the frontier, touching only the rows that it reaches.
    fn move_few(&mut self, frontier: &mut Weighted) {
        let (mut reached, sink) = (BinaryHeap::new(), self.machine.state_count());
        frontier.drain(..).for_each(|(state, weight)| {
            self.spread(state.index(), weight, |row| reached.push(row))
        });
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
            *arrived = plus(self.kind, *arrived, weight * step);
        }
    }

    fn charge(&mut self, frontier: &Weighted) -> Result<()> {
        let arcs: usize =
            frontier.iter().map(|&(state, _)| 1 + self.machine.edges(state).len()).sum();
        self.work += (arcs + OVERHEAD) as u64;
        if self.work > self.control.limits().work {
            return Err(Error::limit(format!(
                "summing by length passes limits.work ({} arcs) at length {}: ask for less, or raise the limit",
                grouped(self.control.limits().work),
                grouped(self.length),
            )));
        }
        self.control.report("summing", self.length as f64 / self.max_length as f64)
    }
}
