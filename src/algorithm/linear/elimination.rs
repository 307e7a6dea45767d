//! Sparse elimination of nodes, cheapest first, in numbers of any range.

use super::{Matrix, Side, Verdict, least_pivot};
use crate::base::{Control, Result, Wide};
use foldhash::fast::FixedState;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Removing node k joins each of its predecessors to each of its successors.
#[derive(Default)]
pub(super) struct Elimination {
    /// The nodes removed, in order, each with its pivot: 1 less the weight of its loops.
    steps: Vec<(u32, Wide)>,
    /// By step: the node's successors, and its predecessors, when it was removed.
    successors: Matrix,
    predecessors: Matrix,
    /// The nodes left, each with its pivot.
    left: Vec<(u32, Wide)>,
}

/// The graph as it stands midway.
struct Graph {
    rows: Vec<hashbrown::HashMap<u32, Wide, FixedState>>,
    /// May list nodes that are gone.
    columns: Vec<Vec<u32>>,
    in_degrees: Vec<u32>,
    loops: Vec<Wide>,
    gone: Vec<bool>,
    entries: u64,
}

impl Graph {
    fn new(matrix: &Matrix) -> Self {
        let len = matrix.len();
        let mut graph = Self {
            rows: vec![Default::default(); len],
            columns: vec![Vec::new(); len],
            in_degrees: vec![0; len],
            loops: vec![Wide::ZERO; len],
            gone: vec![false; len],
            entries: 0,
        };
        (0..len).for_each(|row| {
            matrix.row(row).for_each(|(column, value)| graph.add(row, column, value))
        });
        graph
    }

    #[inline]
    fn add(&mut self, row: usize, column: usize, value: Wide) {
        if row == column {
            return self.loops[row] += value;
        }
        *self.rows[row].entry(column as u32).or_insert_with(|| {
            self.columns[column].push(row as u32);
            self.in_degrees[column] += 1;
            self.entries += 1;
            Wide::ZERO
        }) += value;
    }

    /// The additions that removing `node` takes.
    fn cost(&self, node: usize) -> u64 {
        u64::from(self.in_degrees[node]) * self.rows[node].len() as u64
    }

    fn remove(&mut self, node: usize, pivot: Wide, record: &mut Elimination) {
        self.gone[node] = true;
        let successors =
            std::mem::take(&mut self.rows[node]).into_iter().map(|(j, value)| (j as usize, value));
        record.successors.push_row(successors.inspect(|&(j, _)| self.in_degrees[j] -= 1));
        let entry = |i: u32| Some((i as usize, self.rows[i as usize].remove(&(node as u32))?));
        record
            .predecessors
            .push_row(std::mem::take(&mut self.columns[node]).into_iter().filter_map(entry));
        for (i, into) in record.predecessors.row(record.steps.len()) {
            let through = into / pivot;
            record
                .successors
                .row(record.steps.len())
                .for_each(|(j, out)| self.add(i, j, through * out));
        }
        record.steps.push((node as u32, pivot));
    }
}

impl Elimination {
    /// Removes nodes while `worth(cost, nodes left)` holds, and within the limits on work and size.
    /// Returns the matrix of the nodes left too, its loops divided out.
    pub fn new(
        matrix: &Matrix,
        mut worth: impl FnMut(u64, usize) -> bool,
        control: &Control,
    ) -> Result<Verdict<(Self, Matrix)>> {
        let (len, mut graph, mut record, mut work) =
            (matrix.len(), Graph::new(matrix), Self::default(), 0);
        let mut queue: BinaryHeap<_> =
            (0..len).map(|node| Reverse((graph.cost(node), node))).collect();
        while let Some(Reverse((cost, node))) = queue.pop() {
            if graph.gone[node] || cost != graph.cost(node) {
                continue;
            }
            let Some(pivot) = pivot(graph.loops[node], len) else { return Ok(Verdict::Diverges) };
            work += cost;
            let affordable =
                work <= control.limits().work && graph.entries <= control.limits().entries / 2;
            if !affordable || !worth(cost, len - record.steps.len()) {
                break;
            }
            let step = record.steps.len();
            graph.remove(node, pivot, &mut record);
            let neighbours = record.successors.row(step).chain(record.predecessors.row(step));
            queue.extend(neighbours.map(|(other, _)| Reverse((graph.cost(other), other))));
            if step % 1024 == 1023 || cost > 10_000 {
                control.report("eliminating", step as f64 / len as f64)?;
            }
        }
        let row =
            |node: usize| graph.rows[node].iter().map(|(&column, &value)| (column as usize, value));
        Ok(record.leave(len, |node| (!graph.gone[node]).then(|| graph.loops[node]), row))
    }

    /// Removes no node; only divides the loops out.
    pub fn none(matrix: &Matrix) -> Verdict<(Self, Matrix)> {
        let loops = |node| {
            Some(matrix.row(node).filter(|entry| entry.0 == node).map(|entry| entry.1).sum())
        };
        Self::default().leave(matrix.len(), loops, |node| {
            matrix.row(node).filter(move |entry| entry.0 != node)
        })
    }

    fn leave<I: Iterator<Item = (usize, Wide)>>(
        mut self,
        len: usize,
        loops: impl Fn(usize) -> Option<Wide>,
        row: impl Fn(usize) -> I,
    ) -> Verdict<(Self, Matrix)> {
        let (mut position, mut rest) = (vec![0; len], Matrix::default());
        for (node, loops) in (0..len).filter_map(|node| Some((node, loops(node)?))) {
            let Some(pivot) = pivot(loops, len) else { return Verdict::Diverges };
            position[node] = self.left.len() as u32;
            self.left.push((node as u32, pivot));
        }
        for &(node, pivot) in &self.left {
            rest.push_row(
                row(node as usize)
                    .map(|(column, value)| (position[column] as usize, value / pivot)),
            );
        }
        Verdict::Ready((self, rest))
    }

    /// Solves for the right-hand side `x`, with `solve_rest` for the nodes left. None if that fails.
    pub fn solve(
        &self,
        side: Side,
        mut x: Vec<Wide>,
        solve_rest: impl FnOnce(&[Wide]) -> Result<Option<Vec<Wide>>>,
    ) -> Result<Option<Vec<Wide>>> {
        let (outward, inward) = side.orient(&self.successors, &self.predecessors);
        for (step, &(node, pivot)) in self.steps.iter().enumerate() {
            let flow = x[node as usize] / pivot;
            inward.row(step).for_each(|(other, value)| x[other] += value * flow);
        }
        if !self.left.is_empty() {
            let divided =
                |value: Wide, pivot, when| if side == when { value / pivot } else { value };
            let rest = self
                .left
                .iter()
                .map(|&(node, pivot)| divided(x[node as usize], pivot, Side::Backward));
            let Some(rest) = solve_rest(&rest.collect::<Vec<_>>())? else { return Ok(None) };
            for (&(node, pivot), value) in self.left.iter().zip(rest) {
                x[node as usize] = divided(value, pivot, Side::Forward);
            }
        }
        for (step, &(node, pivot)) in self.steps.iter().enumerate().rev() {
            x[node as usize] = (x[node as usize] + outward.row_times(step, &x)) / pivot;
        }
        Ok(Some(x))
    }
}

fn pivot(loops: Wide, len: usize) -> Option<Wide> {
    Some(Wide::ONE - loops).filter(|&pivot| pivot > Wide::from(least_pivot(len)))
}
