//! A sparse matrix with its nodes renumbered, so that one sweep carries weight a long way.
//!
//! A Gauss-Seidel sweep follows a path for as long as each node comes next in its order. A language
//! model remembers its training text: after a rare word it stays on that sentence with probability
//! near one half at each step. Numbered by length of history, it takes a sweep for every word:
//!
//! ```text
//! by length:   a  b  c  ab  bc  cd  abc  bcd      a → ab → abc → bc → bcd → cd   goes to and fro
//! reordered:   a  ab  abc  bc  bcd  cd  …         the same path, within one sweep
//! ```
//!
//! So the nodes are put in the order of a depth-first search along the heavy entries. On a 4-gram
//! model that takes less than half the sweeps. The order is only a heuristic: any permutation gives
//! the same solution, so it is kept when weights change.
//!
//! Callers see only their own numbering. A node's position in the order is its *place*.

use super::bicgstab::Weight;
use super::iterate::{Certificate, Converged, Goal, Problem};
use super::relax::{self, Relaxation, Watch};
use super::sparse::{Rows, Sparse};
use super::{Side, Verdict};
use crate::base::{Control, Result};
use prefetch_index::prefetch_index;
use rayon::prelude::*;
use std::sync::Arc;

/// The least entry that the search follows. Lighter ones would pull rare nodes out of their chains.
const HEAVY: f64 = 0.2;
/// The heavy entries followed from one node. Few nodes have more.
const FOLLOWED: usize = 3;
/// How many rows ahead the copy into the new order asks for a row's entries.
const LOOK_AHEAD: usize = 12;
/// The nodes in one piece of parallel work.
const BATCH: usize = 1 << 14;
const ABSENT: u32 = u32::MAX;

/// Where each node stands. A place may be vacant, once its node has been removed.
#[derive(Debug)]
pub(crate) struct Order {
    /// By place, or [`ABSENT`].
    nodes: Vec<u32>,
    /// By node.
    places: Vec<u32>,
}

impl Order {
    /// The order with these places, if no two are the same and few are vacant.
    pub fn from_places(places: Vec<u32>) -> Option<Self> {
        let len = places.iter().max().map_or(0, |&last| last as usize + 1);
        if len > 2 * places.len() {
            return None;
        }
        let mut nodes = vec![ABSENT; len];
        for (node, &place) in places.iter().enumerate() {
            if std::mem::replace(&mut nodes[place as usize], node as u32) != ABSENT {
                return None;
            }
        }
        Some(Self { nodes, places })
    }

    pub fn places(&self) -> &[u32] {
        &self.places
    }

    /// The order for renumbered nodes, where `formers` has each one's former number or `u32::MAX`.
    /// Old nodes keep their places, and new ones go last.
    pub fn renumbered(&self, formers: &[u32]) -> Self {
        let mut nodes = vec![ABSENT; self.nodes.len()];
        let mut places = Vec::with_capacity(formers.len());
        for (node, &former) in formers.iter().enumerate() {
            let place = self.places.get(former as usize).copied().unwrap_or(nodes.len() as u32);
            if former == ABSENT {
                nodes.push(ABSENT);
            }
            nodes[place as usize] = node as u32;
            places.push(place);
        }
        Self { nodes, places }
    }

    /// Each node after those that its heavy entries lead to, cycles aside.
    fn along_heavy_entries(matrix: &Unordered, control: &Control) -> Result<Self> {
        let heavy_successors = |node| {
            let mut successors = [ABSENT; FOLLOWED];
            let heavy = matrix.row(node).filter(|&(_, value)| value > HEAVY);
            for (successor, (column, _)) in successors.iter_mut().zip(heavy) {
                *successor = column as u32;
            }
            successors
        };
        let len = matrix.len;
        let successors: Vec<_> =
            (0..len).into_par_iter().with_min_len(BATCH).map(heavy_successors).collect();
        // A bit for each node stays in the cache, where a byte would not.
        let mut seen = vec![0_u64; len.div_ceil(64)];
        let mut first_sight = |node: u32| {
            let word = &mut seen[node as usize / 64];
            let bit = 1 << (node % 64);
            let is_new = *word & bit == 0;
            *word |= bit;
            is_new
        };
        let mut nodes = Vec::with_capacity(len);
        // Each node on the path, with how many of its successors have been tried.
        let mut path: Vec<(u32, usize)> = Vec::new();
        for root in 0..len as u32 {
            if first_sight(root) {
                path.push((root, 0));
            }
            while let Some((node, tried)) = path.last_mut() {
                let own = &successors[*node as usize];
                if *tried == 0 {
                    own.iter().for_each(|&next| prefetch_index(&successors, next as usize));
                }
                let next = own.get(*tried).copied().unwrap_or(ABSENT);
                *tried += 1;
                if next == ABSENT {
                    nodes.push(*node);
                    path.pop();
                    if nodes.len() % BATCH == 0 {
                        control.report("ordering", nodes.len() as f64 / len as f64)?;
                    }
                } else if first_sight(next) {
                    path.push((next, 0));
                }
            }
        }
        let mut places = vec![0; len];
        for (place, &node) in nodes.iter().enumerate() {
            places[node as usize] = place as u32;
        }
        Ok(Self { nodes, places })
    }

    /// A vector by node, as one by place.
    fn placed(&self, x: &[f64]) -> Vec<f64> {
        let mut placed = vec![0.0; self.nodes.len()];
        // A right-hand side is mostly zeros.
        for (&place, &x) in self.places.iter().zip(x).filter(|&(_, &x)| x != 0.0) {
            placed[place as usize] = x;
        }
        placed
    }

    fn unplaced(&self, x: &[f64]) -> Vec<f64> {
        self.places.par_iter().with_min_len(BATCH).map(|&place| x[place as usize]).collect()
    }

    fn renumber_columns(&self, columns: &mut [u32]) {
        for column in columns {
            *column = self.places[*column as usize];
        }
    }
}

/// The rows in the caller's numbering. They are in two large halves, since the allocator hands
/// large blocks back to the system when they are freed, and keeps small ones.
struct Unordered {
    len: usize,
    halves: [Rows; 2],
}

impl Unordered {
    fn new(len: usize, fill: impl Fn(usize, &mut Rows) + Sync) -> Self {
        let middle = Self::middle(len);
        let halves = rayon::join(|| Rows::new(0..middle, &fill), || Rows::new(middle..len, &fill));
        Self { len, halves: halves.into() }
    }

    /// The early rows of a language model are its longest.
    fn middle(len: usize) -> usize {
        len / 4
    }

    #[inline]
    fn locate(&self, node: usize) -> (&Rows, usize) {
        match node.checked_sub(Self::middle(self.len)) {
            None => (&self.halves[0], node),
            Some(row) => (&self.halves[1], row),
        }
    }

    #[inline]
    fn row(&self, node: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let (rows, row) = self.locate(node);
        rows.row(row)
    }

    fn in_order(&self, order: &Order) -> Sparse {
        let node_at = |place: usize| {
            order.nodes.get(place).filter(|&&node| node != ABSENT).map(|&node| node as usize)
        };
        Sparse::from_parts(order.nodes.len(), |places| {
            let mut part = Rows::new(places, |place, part| {
                if let Some((rows, row)) = node_at(place + 2 * LOOK_AHEAD).map(|n| self.locate(n)) {
                    prefetch_index(&rows.offsets, row);
                }
                if let Some((rows, row)) = node_at(place + LOOK_AHEAD).map(|n| self.locate(n)) {
                    prefetch_index(&rows.columns, rows.offsets[row] as usize);
                    prefetch_index(&rows.values, rows.offsets[row] as usize);
                }
                if let Some(node) = node_at(place) {
                    part.extend(self.row(node));
                }
            });
            order.renumber_columns(&mut part.columns);
            Arc::new(part)
        })
    }
}

/// A square matrix of doubles of either sign, stored in an order that suits iteration.
pub(crate) struct Reordered {
    matrix: Sparse,
    order: Arc<Order>,
}

impl Reordered {
    /// `fill` pushes the entries of a row. An order is found unless one is given.
    pub fn new(
        len: usize,
        order: Option<Arc<Order>>,
        fill: impl Fn(usize, &mut Rows) + Sync,
        control: &Control,
    ) -> Result<Self> {
        let unordered = Unordered::new(len, fill);
        control.check()?;
        let order = match order {
            Some(order) => order,
            None => Arc::new(Order::along_heavy_entries(&unordered, control)?),
        };
        Ok(Self { matrix: unordered.in_order(&order), order })
    }

    /// A copy in which `fill` gives the rows of the `changed` nodes. `order` is this matrix's own,
    /// or [renumbered](Order::renumbered) from it; new nodes must then be among the changed.
    pub fn with_rows(
        &self,
        order: Arc<Order>,
        changed: &[u32],
        fill: impl Fn(usize, &mut Rows) + Sync,
    ) -> Self {
        let mut places: Vec<u32> = changed.iter().map(|&n| order.places[n as usize]).collect();
        if !Arc::ptr_eq(&order, &self.order) {
            let vacant = order.nodes.iter().zip(0..).filter(|&(&node, _)| node == ABSENT);
            places.extend(vacant.map(|(_, place)| place));
        }
        places.sort_unstable();
        places.dedup();
        let matrix = self.matrix.with_rows(order.nodes.len(), &places, |place, rows| {
            let start = rows.columns.len();
            if order.nodes[place] != ABSENT {
                fill(order.nodes[place] as usize, rows);
            }
            order.renumber_columns(&mut rows.columns[start..]);
        });
        Self { matrix, order }
    }

    pub fn order(&self) -> &Arc<Order> {
        &self.order
    }

    /// [`Problem::solve`].
    pub fn solve(&self, problem: Problem, control: &Control) -> Result<Option<Converged>> {
        let order = &*self.order;
        let b = problem.b;
        let guess = problem.guess.map(|guess| order.placed(&guess));
        let placed = Problem { b: &|| order.placed(&b()), guess, ..problem };
        Ok(placed.solve(&self.matrix, control)?.map(|found| self.unplaced(found)))
    }

    /// The same where b is 1 at a single node, which allows a [`Relaxation`] to do most of the
    /// work.
    pub fn solve_unit(&self, problem: UnitProblem, control: &Control) -> Result<Option<Converged>> {
        let UnitProblem { side, inlet, guess, goal, watch } = problem;
        let matrix = &self.matrix;
        let place = |node: usize| self.order.places[node] as usize;
        let inlet = place(inlet);
        let watch = watch.map(|watch| Watch { node: place(watch.node), ..watch });
        let tolerance = goal.tolerance;
        let relax = |guess, floors: &[Weight]| {
            Relaxation { matrix, side, inlet, tolerance, floors, watch, control }.run(guess)
        };
        let b = || {
            let mut b = vec![0.0; matrix.len];
            b[inlet] = 1.0;
            b
        };
        let guess = guess.map(|guess| self.order.placed(&guess));
        let placed = Problem::new(side, &b, goal).starting_from(guess);
        Ok(placed.solve_after(relax, matrix, control)?.map(|found| self.unplaced(found)))
    }

    fn unplaced(&self, mut found: Converged) -> Converged {
        found.x = self.order.unplaced(&found.x);
        for doubt in &mut found.doubts {
            doubt.node = self.order.nodes[doubt.node] as usize;
        }
        found
    }

    /// [`Certificate::find`]. Entries of both signs allow no proof of divergence.
    pub fn certify(
        &self,
        guess: Vec<f64>,
        sweeps: usize,
        control: &Control,
    ) -> Result<Option<Certificate>> {
        let placed = self.order.placed(&guess);
        drop(guess);
        let verdict: Verdict<_> = Certificate::find(&self.matrix, Some(placed), sweeps, control)?;
        Ok(verdict.ready().map(|found| Certificate { x: self.order.unplaced(&found.x), ..found }))
    }

    /// [`relax::recertify`], from the certificate of a matrix that was much like this one.
    pub fn recertify(&self, former: &[f64], control: &Control) -> Result<Option<Certificate>> {
        let mut placed = self.order.placed(former);
        let slack = relax::recertify(&self.matrix, &mut placed, control)?;
        Ok(slack.map(|slack| Certificate { x: self.order.unplaced(&placed), slack }))
    }
}

/// A [`Problem`] whose b is 1 at the `inlet` and 0 elsewhere.
pub(crate) struct UnitProblem<'a> {
    pub side: Side,
    pub inlet: usize,
    pub guess: Option<Vec<f64>>,
    pub goal: Goal,
    pub watch: Option<Watch<'a>>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{DMatrix, DVector};

    fn assert_solves(matrix: &Reordered, dense: &DMatrix<f64>, random: &mut fastrand::Rng) {
        let len = dense.nrows();
        let b = DVector::from_fn(len, |_, _| random.f64());
        let system = DMatrix::identity(len, len) - dense;
        for (side, system) in [(Side::Forward, system.transpose()), (Side::Backward, system)] {
            let right_side = || b.as_slice().to_vec();
            let problem = Problem::new(side, &right_side, Goal::new(1e-13, 400));
            let found = matrix.solve(problem, &Control::default()).unwrap().unwrap();
            let expected = system.lu().solve(&b).unwrap();
            assert!((DVector::from_vec(found.x) - &expected).amax() < 1e-11 * expected.amax());
        }
    }

    fn rows_of(dense: &DMatrix<f64>) -> impl Fn(usize, &mut Rows) + Sync {
        |row, rows| {
            let entries = dense.row(row).iter().copied().collect::<Vec<_>>();
            rows.extend(entries.into_iter().enumerate().filter(|&(_, value)| value != 0.0));
        }
    }

    #[test]
    fn both_sides_agree_with_a_dense_solve_before_and_after_a_node_is_replaced() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..40 {
            let len = random.usize(2..60);
            let mut dense = DMatrix::zeros(len, len);
            for row in 0..len {
                for value in [0.5, 0.3, -0.1] {
                    dense[(row, random.usize(1..len))] += value * random.f64();
                }
            }
            let matrix = Reordered::new(len, None, rows_of(&dense), &Control::default()).unwrap();
            assert_solves(&matrix, &dense, &mut random);

            // Node 0, which nothing enters, gives way to a new one that node 1 enters.
            let formers: Vec<u32> = std::iter::once(ABSENT).chain(1..len as u32).collect();
            dense[(0, 1)] += 0.05;
            dense[(1, 0)] = 0.05;
            let order = Arc::new(matrix.order().renumbered(&formers));
            assert_solves(&matrix.with_rows(order, &[0, 1], rows_of(&dense)), &dense, &mut random);
        }
    }
}
