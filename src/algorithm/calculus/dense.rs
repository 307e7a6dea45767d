//! The dense form of Zmigrod et al. (2021): A × N × N weights in, derivatives in every entry out.

use super::derivative::Subsets;
use super::hessian::check_entries;
use crate::algorithm::linear::{Full, Side};
use crate::base::{Control, Error, Result, Wide};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// A solved machine given as one N × N matrix for each of A symbols.
///
/// The entry W\[a\]\[(i, j)\] has the index `(a·N + i)·N + j` in every result. Derivatives cover every
/// entry, zeros included, so the sum of the matrices must have spectral radius below 1 on *all*
/// states. A [`Machine`](crate::Machine) needs that only on its useful ones, and has no limit on range.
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
        let valid = |weights: &[f64]| {
            weights.iter().fold(true, |valid, w| valid & (0.0..f64::INFINITY).contains(w))
        };
        let mut sum = DMatrix::from_vec(len, len, vec![0.0; len * len]);
        let fill = |(j, column): (usize, &mut [f64])| {
            weights.iter().map(|matrix| &matrix.as_slice()[j * len..][..len]).enumerate().all(
                |(symbol, weights)| {
                    // Fresh memory that is read before it is written is mapped twice.
                    match symbol {
                        0 => column.copy_from_slice(weights),
                        _ => column
                            .iter_mut()
                            .zip(weights)
                            .for_each(|(entry, weight)| *entry += weight),
                    }
                    valid(weights)
                },
            )
        };
        let filled = sum.as_mut_slice().par_chunks_mut(len).enumerate().all(fill);
        if !(filled && valid(start.as_slice()) && valid(end.as_slice())) {
            return Err(Error::input("a weight is negative or not finite"));
        }
        let Some((sum, solutions)) = Full::new(sum, [end.as_slice(), start.as_slice()], control)?
        else {
            return Err(Error::undefined(
                "Z diverges: the sum of the matrices has spectral radius 1 or more",
            ));
        };
        let [backward, forward] = solutions.map(DVector::from_vec);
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
        let (len, mut entries) = (self.len(), vec![0.0; self.len().pow(2)]);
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
        self.sum.factors();
        closure
            .as_mut_slice()
            .par_chunks_mut(self.len())
            .for_each(|column| self.sum.solve(Side::Backward, column));
        closure
    }

    /// The whole A·N² × A·N² Hessian, at O(1) an entry.
    pub fn hessian(&self, control: &Control) -> Result<DMatrix<f64>> {
        let (len, size) = (self.len(), self.entries());
        check_entries(
            "the whole Hessian",
            (size as f64).powi(2),
            "use Hessian-vector products",
            control,
        )?;
        let (closure, s, e) = (self.closure(), self.forward.as_slice(), self.backward.as_slice());
        let mut entries = vec![0.0; size * size];
        entries.par_chunks_mut(size.max(1)).enumerate().try_for_each(|(index, column)| {
            let (k, l) = self.states(index);
            let into_k = &closure.as_slice()[k * len..][..len];
            for (i, row) in column[..len * len].chunks_exact_mut(len).enumerate() {
                let (before, after) = (s[i] * e[l], s[k] * closure[(l, i)]);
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
        let (mut backward, mut forward) = (&sum * &self.backward, sum.tr_mul(&self.forward));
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
        let (closure, size) = (self.closure(), self.entries());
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
        let (arcs, slots) = super::derivative::distinct(
            &entries.iter().map(|&i| self.states(i)).collect::<Vec<_>>(),
        );
        let sum = Subsets::new(&slots, arcs.len(), control)?.sum_chains(
            |p| Wide::from(self.forward[arcs[p].0]),
            |p, q| Wide::from(closure[(arcs[p].1, arcs[q].0)]),
            |p| Wide::from(self.backward[arcs[p].1]),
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

    fn states(&self, index: usize) -> (usize, usize) {
        (index / self.len() % self.len(), index % self.len())
    }
}
