//! The choice of solver: every decision of which method to try on a matrix, and for how long.
//!
//! No one method serves. Elimination is exact and costs its fill-in; iteration costs a pass over
//! the matrix for each step, and needs about as many steps as weight takes to mix.
//!
//! | block | elimination | iteration | the plan that solves it |
//! |---|---|---|---|
//! | 200 nodes, any shape | trivial | | [`Plan::Mixed`] |
//! | a ring of a million | no fill-in | a million steps | [`Plan::Mixed`] |
//! | a language model | fills in completely | 40 steps | [`Plan::Quick`], by iteration |
//! | a grid of 1000 × 1000 | cuts of 1000 nodes | thousands of steps | [`Plan::Quick`], by sparse LU |
//! | 20 weakly linked tangles of 2000 | 20 dense blocks | stalls | [`Plan::Dissect`] |
//!
//! The last cannot be told from a language model by a cheap test, so [`plans`] lists what to try in
//! order of rising cost. A plan first eliminates the nodes that [`Plan::removes`], then solves the
//! rest by its [`Plan::method`].
//!
//! Invariant: a plan ends in a proof that the sums converge, a proof that they diverge, or no
//! verdict. A poor choice here can waste time, but cannot give a wrong answer.

use super::Matrix;
use super::dissection::Dissection;
use super::separator::is_deep;
use crate::base::{Control, Result};
use std::sync::Arc;

/// The most nodes for a dense LU, which then takes about a second and 72 MB.
pub(super) const MOST_DENSE: usize = 3000;
/// Up to this many nodes, elimination is quicker than setting up anything else.
const FEW_NODES: usize = 64;
/// The passes allowed to a matrix that mixes quickly. A language model takes under a hundred.
pub(crate) const SHORT_ITERATION: usize = 400;
/// The passes allowed when iteration is all that is left before unbounded elimination.
const LONG_ITERATION: usize = 20_000;
/// The multiplications in a dense matrix that take as long as one addition in a hash table.
const HASH_COST: u64 = 150;
/// A dense LU of this size is so quick that no smaller one is worth more sparse work to reach.
const CHEAP_DENSE: usize = 1200;
/// Multiplications for each entry that sparse LU may take unasked: a few thousand passes' worth.
const CHEAP_DISSECTION: f64 = 30_000.0;
/// The same once a short iteration has failed: about what a long one would cost.
const COSTLY_DISSECTION: f64 = 1_000_000.0;
/// The multiplications in a dense matrix that count as one visit of an arc under `limits.work`.
const MULTIPLICATIONS_PER_VISIT: f64 = 100.0;
/// The fewest rows of a dense matrix for which iteration is tried before LU.
pub(super) const LEAST_DENSE_ITERATION: usize = 1500;
/// Rows of a dense matrix per pass allowed. A failed attempt then adds about a third to LU.
const ROWS_PER_PASS: usize = 100;

/// One attempt on a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Plan {
    /// Sparse LU if the block is long and thin, else a short iteration.
    Quick,
    /// Sparse LU, even if its fronts are large.
    Dissect,
    /// Elimination while it is cheap, then LU or a long iteration.
    Mixed,
    /// Elimination to the end, whatever it costs within the limits.
    Eliminate,
}

/// How the nodes that elimination leaves are solved.
#[derive(Clone)]
pub(super) enum Method {
    DenseLu,
    SparseLu(Arc<Dissection>),
    Iteration,
}

impl Method {
    pub fn name(&self) -> &'static str {
        match self {
            Self::DenseLu => "dense LU",
            Self::SparseLu(_) => "sparse LU",
            Self::Iteration => "BiCGSTAB",
        }
    }
}

/// The plans to try on a block, in order.
pub(super) fn plans(matrix: &Matrix) -> &'static [Plan] {
    let is_nearly_a_ring = matrix.entry_count() < matrix.len() + matrix.len() / 4;
    if matrix.len() <= MOST_DENSE || is_nearly_a_ring {
        &[Plan::Mixed, Plan::Eliminate]
    } else {
        &[Plan::Quick, Plan::Dissect, Plan::Mixed, Plan::Eliminate]
    }
}

impl Plan {
    /// The number of plans.
    pub const COUNT: usize = 4;

    /// Whether it begins by eliminating nodes one at a time.
    pub fn eliminates(self, matrix: &Matrix) -> bool {
        let len = matrix.len();
        let is_dense = len > FEW_NODES && matrix.entry_count() > len * len / 8;
        match self {
            Self::Quick | Self::Dissect => false,
            Self::Mixed => !is_dense,
            Self::Eliminate => true,
        }
    }

    /// Whether to remove a node at the cost of `additions`, with `left` nodes still there.
    pub fn removes(self, additions: u64, left: usize) -> bool {
        // A dense LU would spend left² multiplications on the node. The margin allows for the
        // fill-in that removing it leaves to later ones.
        let dense_cost = (left.min(CHEAP_DENSE) as u64).pow(2);
        self == Self::Eliminate || left <= FEW_NODES || additions * HASH_COST <= dense_cost / 4
    }

    /// The most passes over the matrix that an iteration may take.
    pub fn sweeps(self) -> usize {
        match self {
            Self::Quick | Self::Dissect => SHORT_ITERATION,
            Self::Mixed | Self::Eliminate => LONG_ITERATION,
        }
    }

    /// The method for what elimination has left; none if this plan has nothing to offer.
    pub fn method(self, rest: &Matrix, control: &Control) -> Result<Option<Method>> {
        if rest.len() <= MOST_DENSE {
            return Ok(Some(Method::DenseLu));
        }
        let sparse_lu = |budget: f64| -> Result<Option<Method>> {
            Ok(Dissection::new(rest, budget, control)?.map(Arc::new).map(Method::SparseLu))
        };
        let entries = rest.entry_count() as f64;
        if self == Self::Dissect {
            let limit = control.limits().work as f64 * MULTIPLICATIONS_PER_VISIT;
            return sparse_lu(limit.min(COSTLY_DISSECTION * entries));
        }
        let cheap = if is_deep(rest) { sparse_lu(CHEAP_DISSECTION * entries)? } else { None };
        Ok(cheap.or(Some(Method::Iteration)))
    }
}

/// The passes of iteration to try on a dense matrix before factoring it, if any.
pub(super) fn passes_before_lu(len: usize) -> Option<usize> {
    (len >= LEAST_DENSE_ITERATION).then_some(len / ROWS_PER_PASS)
}
