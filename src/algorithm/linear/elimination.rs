//! Sparse elimination of nodes, cheapest first, in numbers of any range.
//!
//! Removing node k joins each predecessor i to each successor j, with weight M_ik·M_kj / (1 −
//! M_kk). That divisor is the *pivot*. It is the only subtraction, and the sums over all paths
//! converge exactly when every pivot is positive.

use super::{Matrix, Side, least_pivot};
use crate::base::{Control, Result, Wide};
use foldhash::fast::FixedState;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Progress is reported after this many nodes, or at once after one that cost this many additions.
const NODES_PER_REPORT: usize = 1024;
const COSTLY_NODE: u64 = 10_000;

#[derive(Clone, Copy)]
struct Pivot {
    node: usize,
    /// 1 less the weight of the node's loops.
    value: Wide,
}

impl Pivot {
    /// None if the loops weigh 1 or more, to within the rounding in a block of `len` nodes.
    fn new(node: usize, loops: Wide, len: usize) -> Option<Self> {
        let value = Wide::ONE - loops;
        (value > Wide::from(least_pivot(len))).then_some(Self { node, value })
    }
}

/// The record of the nodes removed, which can be replayed on any right-hand side.
#[derive(Default)]
pub(super) struct Elimination {
    removed: Vec<Pivot>,
    /// A row for each removed node: its successors, and its predecessors, at that moment.
    successors: Matrix,
    predecessors: Matrix,
    kept: Vec<Pivot>,
}

/// An elimination, and the matrix of the nodes that it kept, their loops divided out.
pub(super) struct Reduced {
    pub elimination: Elimination,
    pub rest: Matrix,
}

/// The graph as it stands midway.
struct Graph {
    rows: Vec<hashbrown::HashMap<u32, Wide, FixedState>>,
    /// May list nodes that are gone.
    columns: Vec<Vec<u32>>,
    in_degrees: Vec<u32>,
    loops: Vec<Wide>,
    is_gone: Vec<bool>,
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
            is_gone: vec![false; len],
            entries: 0,
        };
        for row in 0..len {
            for (column, value) in matrix.row(row) {
                graph.add(row, column, value);
            }
        }
        graph
    }

    #[inline]
    fn add(&mut self, row: usize, column: usize, value: Wide) {
        if row == column {
            self.loops[row] += value;
            return;
        }
        let entry = self.rows[row].entry(column as u32).or_insert_with(|| {
            self.columns[column].push(row as u32);
            self.in_degrees[column] += 1;
            self.entries += 1;
            Wide::ZERO
        });
        *entry += value;
    }

    /// The additions that removing `node` takes.
    fn cost(&self, node: usize) -> u64 {
        u64::from(self.in_degrees[node]) * self.rows[node].len() as u64
    }

    fn remove(&mut self, pivot: Pivot, record: &mut Elimination) {
        let node = pivot.node;
        self.is_gone[node] = true;
        let row = std::mem::take(&mut self.rows[node]);
        for &successor in row.keys() {
            self.in_degrees[successor as usize] -= 1;
        }
        record.successors.push_row(row.into_iter().map(|(to, value)| (to as usize, value)));

        let column = std::mem::take(&mut self.columns[node]);
        let mut detach = |from: usize| Some((from, self.rows[from].remove(&(node as u32))?));
        record.predecessors.push_row(column.into_iter().filter_map(|from| detach(from as usize)));

        let step = record.removed.len();
        for (from, entering) in record.predecessors.row(step) {
            let through = entering / pivot.value;
            for (to, leaving) in record.successors.row(step) {
                self.add(from, to, through * leaving);
            }
        }
        record.removed.push(pivot);
    }
}

impl Elimination {
    /// Removes nodes while `is_worth(additions, nodes left)` holds, and within the limits on work
    /// and size. None if a pivot shows that the sums diverge.
    pub fn run(
        matrix: &Matrix,
        is_worth: impl Fn(u64, usize) -> bool,
        control: &Control,
    ) -> Result<Option<Reduced>> {
        let len = matrix.len();
        let limits = control.limits();
        let mut graph = Graph::new(matrix);
        let mut record = Self::default();
        let mut work = 0;
        let mut queue: BinaryHeap<_> =
            (0..len).map(|node| Reverse((graph.cost(node), node))).collect();
        while let Some(Reverse((cost, node))) = queue.pop() {
            // A node is queued again whenever its cost changes, which outdates its earlier places.
            if graph.is_gone[node] || cost != graph.cost(node) {
                continue;
            }
            let Some(pivot) = Pivot::new(node, graph.loops[node], len) else { return Ok(None) };
            let step = record.removed.len();
            work += cost;
            let is_affordable = work <= limits.work && graph.entries <= limits.entries / 2;
            if !is_affordable || !is_worth(cost, len - step) {
                break;
            }
            graph.remove(pivot, &mut record);
            let neighbours = record.successors.row(step).chain(record.predecessors.row(step));
            queue.extend(neighbours.map(|(other, _)| Reverse((graph.cost(other), other))));
            if (step + 1) % NODES_PER_REPORT == 0 || cost > COSTLY_NODE {
                control.report("eliminating", step as f64 / len as f64)?;
            }
        }
        let kept = (0..len).filter(|&node| !graph.is_gone[node]);
        let row = |node: usize| graph.rows[node].iter().map(|(&to, &value)| (to as usize, value));
        Ok(record.keep(len, kept.map(|node| (node, graph.loops[node])), row))
    }

    /// Removes no node, and only divides the loops out. None if a loop alone diverges.
    pub fn of_loops_only(matrix: &Matrix) -> Option<Reduced> {
        let loops = |node| matrix.row(node).filter(|&(to, _)| to == node).map(|(_, v)| v).sum();
        let others = |node| matrix.row(node).filter(move |&(to, _)| to != node);
        let kept = (0..matrix.len()).map(|node| (node, loops(node)));
        Self::default().keep(matrix.len(), kept, others)
    }

    /// Ends the elimination. `kept` gives each node that is left with the weight of its loops, and
    /// `row` its other entries.
    fn keep<I: Iterator<Item = (usize, Wide)>>(
        mut self,
        len: usize,
        kept: impl Iterator<Item = (usize, Wide)>,
        row: impl Fn(usize) -> I,
    ) -> Option<Reduced> {
        let mut positions = vec![0; len];
        for (node, loops) in kept {
            positions[node] = self.kept.len() as u32;
            self.kept.push(Pivot::new(node, loops, len)?);
        }
        let mut rest = Matrix::default();
        for pivot in &self.kept {
            let entries = row(pivot.node);
            rest.push_row(entries.map(|(to, value)| (positions[to] as usize, value / pivot.value)));
        }
        Some(Reduced { elimination: self, rest })
    }

    /// Solves for the right-hand side `x`, with `solve_rest` for the nodes kept. None if that
    /// fails.
    pub fn solve(
        &self,
        side: Side,
        mut x: Vec<Wide>,
        solve_rest: impl FnOnce(&[Wide]) -> Result<Option<Vec<Wide>>>,
    ) -> Result<Option<Vec<Wide>>> {
        let (outward, inward) = side.orient(&self.successors, &self.predecessors);
        for (step, pivot) in self.removed.iter().enumerate() {
            let flow = x[pivot.node] / pivot.value;
            for (other, value) in inward.row(step) {
                x[other] += value * flow;
            }
        }
        if !self.kept.is_empty() {
            // The kept rows were divided by their pivots. That scales the right-hand side of the
            // backward system, and the solution of the forward one.
            if side == Side::Backward {
                self.divide_kept(&mut x);
            }
            let b: Vec<Wide> = self.kept.iter().map(|pivot| x[pivot.node]).collect();
            let Some(solved) = solve_rest(&b)? else { return Ok(None) };
            for (pivot, value) in self.kept.iter().zip(solved) {
                x[pivot.node] = value;
            }
            if side == Side::Forward {
                self.divide_kept(&mut x);
            }
        }
        for (step, pivot) in self.removed.iter().enumerate().rev() {
            x[pivot.node] = (x[pivot.node] + outward.row_times(step, &x)) / pivot.value;
        }
        Ok(Some(x))
    }

    fn divide_kept(&self, x: &mut [Wide]) {
        for pivot in &self.kept {
            x[pivot.node] = x[pivot.node] / pivot.value;
        }
    }
}
