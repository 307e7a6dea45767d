//! Gaussian elimination that tells whether a matrix is a combination of earlier ones.
//!
//! Weights may differ by hundreds of orders of magnitude, so no entry is compared with another.
//! Each number instead carries the *scale* of the largest term that went into it, and counts as
//! zero where cancellation has left only a tiny share of that scale. 0.3 − 3·0.1 leaves 6e-17 of a
//! scale of 0.3, and is zero; an arc of weight 1e-900 is all of its own scale, and is not.
//!
//! Invariant: each row is zero at the pivots of the rows before it, and its [`Column::Element`]
//! entries say which combination of the elements it is.

use super::matrix::Matrix;
use crate::algorithm::semiring::Real;
use crate::base::Wide;
use crate::machine::StateId;
use std::collections::BTreeMap;

/// A pivot within this factor of the tolerance suggests that the next was lost below it.
const DOUBT: f64 = 1e3;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Column {
    /// An entry of the matrix.
    Entry([StateId; 2]),
    /// The coefficient of one of the independent matrices, by the order in which they came.
    Element(usize),
}

#[derive(Clone, Copy, Default)]
struct Number {
    value: Wide,
    scale: Wide,
}

impl Number {
    fn exact(value: Wide) -> Self {
        Self { value, scale: value.abs() }
    }

    /// The share of its scale that cancellation has left.
    fn significance(self) -> f64 {
        (self.value.abs() / self.scale).to_f64()
    }
}

struct Row {
    pivot: Column,
    pivot_value: Wide,
    numbers: Vec<(Column, Number)>,
}

pub(super) struct Echelon {
    rows: Vec<Row>,
    /// The significance up to which a number is taken for zero.
    tolerance: f64,
    /// The numbers updated so far.
    pub operations: u64,
    /// Whether some matrix was so nearly dependent that the rank may be wrong.
    pub is_doubtful: bool,
}

/// A matrix less the combination of the elements that agrees with it at every pivot.
pub(super) struct Residual(BTreeMap<Column, Number>);

impl Residual {
    /// Whether the combination is the matrix.
    pub fn is_zero(&self) -> bool {
        !self.0.keys().any(|column| matches!(column, Column::Entry(_)))
    }

    /// The elements in the combination, each with its coefficient.
    pub fn combination(&self) -> Vec<(usize, Wide)> {
        let term = |(column, number): (&Column, &Number)| match column {
            Column::Element(index) => Some((*index, -number.value)),
            Column::Entry(_) => None,
        };
        self.0.iter().filter_map(term).collect()
    }
}

impl Echelon {
    pub fn new(tolerance: f64) -> Self {
        Self { rows: Vec::new(), tolerance, operations: 0, is_doubtful: false }
    }

    pub fn reduce(&mut self, matrix: &Matrix<Real>) -> Residual {
        let entries = matrix.iter().map(|e| (Column::Entry(e.place()), Number::exact(e.weight.0)));
        let mut numbers: BTreeMap<Column, Number> = entries.collect();
        self.operations += (matrix.len() + self.rows.len()) as u64;
        for row in &self.rows {
            let Some(&at_pivot) = numbers.get(&row.pivot) else { continue };
            if at_pivot.significance() <= self.tolerance {
                continue;
            }
            let factor = at_pivot.value / row.pivot_value;
            let factor_scale = at_pivot.scale / row.pivot_value.abs();
            for (column, term) in &row.numbers {
                let number = numbers.entry(*column).or_default();
                number.value -= factor * term.value;
                // The product is as uncertain as the more uncertain of its factors.
                let scale = (factor.abs() * term.scale).max(factor_scale * term.value.abs());
                number.scale = number.scale.max(scale);
            }
            self.operations += row.numbers.len() as u64;
        }
        numbers.retain(|_, number| number.significance() > self.tolerance);
        Residual(numbers)
    }

    /// Makes the matrix that left this residual the next element, unless the residual is zero.
    /// Its pivot is the entry that lost the fewest digits.
    pub fn push(&mut self, Residual(mut numbers): Residual) {
        let entries = numbers.iter().filter(|(column, _)| matches!(column, Column::Entry(_)));
        let best = entries.max_by(|(_, a), (_, b)| a.significance().total_cmp(&b.significance()));
        let Some((&pivot, &at_pivot)) = best else { return };
        self.is_doubtful |= at_pivot.significance() < DOUBT * self.tolerance;
        numbers.insert(Column::Element(self.rows.len()), Number::exact(Wide::ONE));
        let numbers = numbers.into_iter().collect();
        self.rows.push(Row { pivot, pivot_value: at_pivot.value, numbers });
    }
}
