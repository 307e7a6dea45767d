//! Inside weights in full, as sparse matrices, and the arithmetic that the compact forms share.

use crate::algorithm::semiring::{Numeric, Real, Semiring};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, StateId};

/// One entry of a matrix μ(w), or of a sum of such matrices.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct InsideEntry<S> {
    /// The state in which the runs begin.
    pub source: StateId,
    /// The state in which they end.
    pub target: StateId,
    /// The sum of their weights.
    pub weight: S,
}

/// The entries that are not zero, by source and then by target.
pub(super) type Matrix<S> = Vec<InsideEntry<S>>;

impl<S> InsideEntry<S> {
    pub(super) fn place(&self) -> [StateId; 2] {
        [self.source, self.target]
    }
}

/// The matrix in which these terms add up.
pub(super) fn summed<S: Semiring>(mut terms: Vec<InsideEntry<S>>) -> Matrix<S> {
    terms.sort_by_key(InsideEntry::place);
    let mut matrix = Matrix::<S>::new();
    for term in terms {
        match matrix.last_mut() {
            Some(last) if last.place() == term.place() => {
                last.weight = last.weight.plus(&term.weight);
            }
            _ => matrix.push(term),
        }
    }
    matrix.retain(|entry| !entry.weight.is_zero());
    matrix
}

pub(super) fn identity(machine: &Machine) -> Matrix<Real> {
    let one = |state| InsideEntry { source: state, target: state, weight: Real::one() };
    machine.states().map(one).collect()
}

/// `matrix`·μ(label).
pub(super) fn times_symbol(matrix: &Matrix<Real>, machine: &Machine, label: Label) -> Matrix<Real> {
    let mut product = Vec::new();
    for row in matrix.chunk_by(|a, b| a.source == b.source) {
        let mut terms = Vec::new();
        for entry in row {
            for arc in machine.edges_on(entry.target, label).map(|edge| machine.edge(edge)) {
                let weight = Real(entry.weight.0 * arc.weight);
                terms.push(InsideEntry { source: entry.source, target: arc.target, weight });
            }
        }
        product.extend(summed(terms));
    }
    product
}

/// λ, the start weight of a state.
pub(super) fn start_weight(machine: &Machine, state: StateId) -> Wide {
    machine.start_param(state).map_or(Wide::ZERO, |param| machine.weight(param))
}

/// ρ, the final weight of a state.
pub(super) fn final_weight(machine: &Machine, state: StateId) -> Wide {
    machine.final_param(state).map_or(Wide::ZERO, |param| machine.weight(param))
}

/// λ·`matrix`·ρ.
pub(super) fn weight_of(matrix: &Matrix<Real>, machine: &Machine) -> Wide {
    let complete = |entry: &InsideEntry<Real>| {
        start_weight(machine, entry.source) * entry.weight.0 * final_weight(machine, entry.target)
    };
    matrix.iter().map(complete).sum()
}

/// Adds `factor`·`terms` to as much of `sum` as they cover.
pub(super) fn add_scaled<S: Numeric>(sum: &mut [S], factor: &S, terms: &[S]) {
    if factor.is_zero() {
        return;
    }
    for (sum, term) in sum.iter_mut().zip(terms) {
        *sum = sum.plus(&factor.times(term));
    }
}

pub(super) fn dot<S: Numeric>(x: &[S], y: &[S]) -> S {
    x.iter().zip(y).fold(S::zero(), |sum, (a, b)| sum.plus(&a.times(b)))
}

/// The vector of `len` entries that is one at `index` and zero elsewhere.
pub(super) fn unit<S: Numeric>(len: usize, index: usize) -> Vec<S> {
    (0..len).map(|k| if k == index { S::one() } else { S::zero() }).collect()
}

/// Fails where this many operations would pass the limit on work.
pub(super) fn afford(operations: f64, control: &Control) -> Result<()> {
    if operations > control.limits().work as f64 { Err(too_large()) } else { Ok(()) }
}

pub(super) fn too_large() -> Error {
    Error::limit("this automaton is too large for compact inside weights (limits.work)")
}
