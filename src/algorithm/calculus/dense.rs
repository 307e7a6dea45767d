//! The dense form of Zmigrod et al. (2021): A × N × N weights in, derivatives in every entry out.

use super::limits::check_entries;
use super::subsets::{Distinct, Subsets};
use crate::algorithm::linear::{Full, Side, Sides};
use crate::base::{Control, Error, Result, Wide};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// A solved machine given as one N × N matrix for each of A symbols.
///
/// The entry W\[a\]\[(i, j)\] has the index `(a·N + i)·N + j` in every result. Derivatives cover
/// every entry, zeros included, so the sum of the matrices must have spectral radius below 1 on
/// *all* states. A [`Machine`](crate::Machine) needs that only on its useful ones, and has no limit
/// on range.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::nalgebra::{DMatrix, DVector};
/// let (control, one) = (pathsum::Control::default(), DVector::from_element(1, 1.0));
/// let dense = pathsum::algorithm::Dense::new(&one, &[DMatrix::from_element(1, 1, 0.5)], &one, &control)?;
/// assert_eq!((dense.z(), dense.gradient()[(0, 0)]), (2.0, 4.0));
/// assert_eq!(dense.hessian(&control)?[(0, 0)], 16.0);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Dense {
    sum: Full,
    symbols: usize,
    z: f64,
    forward: DVector<f64>,
    backward: DVector<f64>,
}

/// Whether all are finite and not negative. Without an early exit the loop is vectorised.
fn are_weights(numbers: &[f64]) -> bool {
    numbers.iter().fold(true, |all, number| all & (0.0..f64::INFINITY).contains(number))
}

/// The sum of some `len` × `len` matrices; none if one has an entry that is no weight.
fn sum_of(matrices: &[DMatrix<f64>], len: usize) -> Option<DMatrix<f64>> {
    let mut sum = vec![0.0; len * len];
    let fill = |(j, column): (usize, &mut [f64])| {
        let mut is_valid = true;
        for (symbol, matrix) in matrices.iter().enumerate() {
            let weights = &matrix.as_slice()[j * len..][..len];
            is_valid &= are_weights(weights);
            if symbol == 0 {
                // Fresh memory that is read before it is written is mapped twice.
                column.copy_from_slice(weights);
            } else {
                column.iter_mut().zip(weights).for_each(|(entry, weight)| *entry += weight);
            }
        }
        is_valid
    };
    sum.par_chunks_mut(len).enumerate().all(fill).then(|| DMatrix::from_vec(len, len, sum))
}

/// The two states of an entry.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ends {
    source: usize,
    target: usize,
}

impl Dense {
    /// Solves the machine with these start weights, transition matrices and final weights.
    pub fn new(
        start: &DVector<f64>,
        weights: &[DMatrix<f64>],
        end: &DVector<f64>,
        control: &Control,
    ) -> Result<Self> {
        let len = start.len();
        if len == 0 || end.len() != len || weights.iter().any(|matrix| matrix.shape() != (len, len))
        {
            return Err(Error::input("the vectors must have N > 0 entries and each matrix N × N"));
        }
        let sum = sum_of(weights, len)
            .filter(|_| are_weights(start.as_slice()) && are_weights(end.as_slice()));
        let sum = sum.ok_or_else(|| Error::input("a weight is negative or not finite"))?;
        let b = Sides { backward: end.as_slice(), forward: start.as_slice() };
        let Some((sum, solutions)) = Full::new(sum, b, control)? else {
            return Err(Error::undefined(
                "Z diverges: the sum of the matrices has spectral radius 1 or more",
            ));
        };
        let Sides { backward, forward } = solutions.map(DVector::from_vec);
        Ok(Self { sum, symbols: weights.len(), z: start.dot(&backward), forward, backward })
    }

    /// The sum over all paths.
    pub fn z(&self) -> f64 {
        self.z
    }

    /// The forward weights, which are the gradient in the final weights.
    pub fn forward(&self) -> &DVector<f64> {
        &self.forward
    }

    /// The backward weights, which are the gradient in the start weights.
    pub fn backward(&self) -> &DVector<f64> {
        &self.backward
    }

    /// ∂Z/∂W\[a\]\[(i, j)\], which is the same for every symbol a.
    pub fn gradient(&self) -> DMatrix<f64> {
        let len = self.len();
        let mut entries = vec![0.0; len * len];
        entries.par_chunks_mut(len).zip(self.backward.as_slice()).for_each(|(column, backward)| {
            column
                .iter_mut()
                .zip(self.forward.as_slice())
                .for_each(|(entry, forward)| *entry = forward * backward);
        });
        DMatrix::from_vec(len, len, entries)
    }

    /// W* = (I − W)⁻¹, the weight of all ways from each state to each.
    pub fn closure(&self) -> DMatrix<f64> {
        let mut closure = DMatrix::identity(self.len(), self.len());
        self.sum.prepare();
        closure
            .as_mut_slice()
            .par_chunks_mut(self.len())
            .for_each(|column| self.sum.solve(Side::Backward, column));
        closure
    }

    /// The whole A·N² × A·N² Hessian, at O(1) an entry.
    pub fn hessian(&self, control: &Control) -> Result<DMatrix<f64>> {
        let len = self.len();
        let size = self.entries();
        check_entries(
            "the whole Hessian",
            (size as f64).powi(2),
            "use Hessian-vector products",
            control,
        )?;
        // The entry for i → j and k → l is s_i·W*_jk·e_l + s_k·W*_li·e_j.
        let closure = self.closure();
        let s = self.forward.as_slice();
        let e = self.backward.as_slice();
        let mut entries = vec![0.0; size * size];
        entries.par_chunks_mut(size.max(1)).enumerate().try_for_each(|(index, column)| {
            let Ends { source: k, target: l } = self.ends(index);
            let into_k = &closure.as_slice()[k * len..][..len];
            for (i, row) in column[..len * len].chunks_exact_mut(len).enumerate() {
                let before = s[i] * e[l];
                let after = s[k] * closure[(l, i)];
                row.iter_mut()
                    .zip(into_k.iter().zip(e))
                    .for_each(|(entry, (w, e))| *entry = before * w + after * e);
            }
            (1..self.symbols)
                .for_each(|symbol| column.copy_within(..len * len, symbol * len * len));
            control.check()
        })?;
        Ok(DMatrix::from_vec(size, size, entries))
    }

    /// The Hessian times a direction given as one matrix for each symbol. Like the gradient, the
    /// product is the same for every symbol.
    pub fn hessian_vector(&self, direction: &[DMatrix<f64>]) -> Result<DMatrix<f64>> {
        if direction.len() != self.symbols
            || direction.iter().any(|matrix| matrix.shape() != (self.len(), self.len()))
        {
            return Err(Error::input("the direction must have the shape of the weights"));
        }
        let sum = direction
            .iter()
            .fold(DMatrix::zeros(self.len(), self.len()), |sum, matrix| sum + matrix);
        let mut backward = &sum * &self.backward;
        let mut forward = sum.tr_mul(&self.forward);
        self.sum.solve(Side::Backward, backward.as_mut_slice());
        self.sum.solve(Side::Forward, forward.as_mut_slice());
        Ok(&self.forward * backward.transpose() + forward * self.backward.transpose())
    }

    /// The mixed partial in the entries with these indices, repeats allowed.
    pub fn derivative(&self, entries: &[usize], control: &Control) -> Result<f64> {
        if entries.iter().any(|&index| index >= self.entries()) {
            return Err(Error::input(format!("an index is not below A·N² = {}", self.entries())));
        }
        self.derivative_with(&self.closure(), entries, control)
    }

    /// Every derivative of one order, in row-major order of their indices.
    pub fn tensor(&self, order: usize, control: &Control) -> Result<Vec<f64>> {
        let count = (self.entries().max(2) as f64).powf(order as f64);
        check_entries(
            &format!("the tensor of order {order}"),
            count,
            "ask for single derivatives",
            control,
        )?;
        let closure = self.closure();
        let size = self.entries();
        let entry = |flat: usize| {
            let entries: Vec<usize> =
                (0..order as u32).map(|digit| flat / size.pow(digit) % size).collect();
            self.derivative_with(&closure, &entries, control)
        };
        (0..size.pow(order as u32)).into_par_iter().map(entry).collect()
    }

    fn derivative_with(
        &self,
        closure: &DMatrix<f64>,
        entries: &[usize],
        control: &Control,
    ) -> Result<f64> {
        let ends: Vec<Ends> = entries.iter().map(|&index| self.ends(index)).collect();
        let Distinct { members: arcs, slots } = Distinct::of(&ends);
        let sum = Subsets::new(&slots, arcs.len(), control)?.sum_chains(
            |p| Wide::from(self.forward[arcs[p].source]),
            |p, q| Wide::from(closure[(arcs[p].target, arcs[q].source)]),
            |p| Wide::from(self.backward[arcs[p].target]),
            control,
        )?;
        Ok(if entries.is_empty() { self.z } else { sum.to_f64() })
    }

    fn len(&self) -> usize {
        self.forward.len()
    }

    fn entries(&self) -> usize {
        self.symbols * self.len().pow(2)
    }

    fn ends(&self, index: usize) -> Ends {
        Ends { source: index / self.len() % self.len(), target: index % self.len() }
    }
}
