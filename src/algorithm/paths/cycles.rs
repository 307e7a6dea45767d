//! The sum over every way round one strongly connected component, in any closed semiring.

use super::bellman_ford::{GainingCycle, relax};
use crate::algorithm::linear::{Block, Matrix, Side};
use crate::algorithm::semiring::{Closed, Sum};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};

/// A component, made ready for the method that its semiring allows.
pub(super) enum Cycles<S> {
    Linear(Box<Block>),
    BestPaths(Matrix),
    /// The sums over the paths from each node to each; none if they diverge.
    Starred(Option<Vec<Vec<S>>>),
}

impl<S: Closed> Cycles<S> {
    /// In `spread`, an entry (i, j, w) hands the value of node i on to node j, times w.
    pub fn new(spread: Matrix, control: &Control) -> Result<Self> {
        Ok(match S::SUM {
            Sum::Arithmetic => Self::Linear(Box::new(Block::new(spread))),
            Sum::Maximum => Self::BestPaths(spread),
            Sum::Other => Self::Starred(star(&spread, control)?),
        })
    }

    /// Hands `values`, not all zero, on along every path. Where that diverges they all become
    /// infinite, and a search for best paths returns the cycle to blame.
    pub fn go_round(&self, values: &mut [Wide], control: &Control) -> Result<Option<GainingCycle>> {
        control.check()?;
        match self {
            _ if !values.iter().all(|value| value.is_finite()) => values.fill(Wide::INFINITY),
            Self::Linear(block) => {
                let sums = block.solve(Side::Forward, values, control)?;
                values.copy_from_slice(&sums);
            }
            Self::BestPaths(spread) => {
                if let Some(cycle) = relax(spread, values, control)? {
                    values.fill(Wide::INFINITY);
                    return Ok(Some(cycle));
                }
            }
            Self::Starred(None) => values.fill(Wide::INFINITY),
            Self::Starred(Some(sums)) => {
                let given: Vec<S> = values.iter().map(|&value| S::from_weight(value)).collect();
                for (node, value) in values.iter_mut().enumerate() {
                    let terms = given.iter().zip(sums).map(|(from, row)| from.times(&row[node]));
                    *value = terms.fold(S::zero(), |sum, term| sum.plus(&term)).to_weight();
                }
            }
        }
        Ok(None)
    }

    /// An estimate of the relative error of `sums`, which [`Cycles::go_round`] gave.
    pub fn error(&self, sums: &[Wide], control: &Control) -> Result<f64> {
        /// A block of up to this many nodes is always eliminated, never iterated to a tolerance.
        const ELIMINATED: usize = 64;
        let Self::Linear(block) = self else { return Ok(0.0) };
        // Solving again gives the mean length of the paths, by which each rounding is multiplied.
        let again = block.solve(Side::Forward, sums, control)?;
        let lengths = again.iter().zip(sums).map(|(&again, &sum)| (again / sum).to_f64());
        let rounding = if sums.len() > ELIMINATED { control.tolerance() } else { f64::EPSILON };
        Ok(lengths.fold(1.0, f64::max) * rounding)
    }
}

/// The star of a matrix by Lehmann's algorithm, which lets paths pass one more node at a time.
fn star<S: Closed>(matrix: &Matrix, control: &Control) -> Result<Option<Vec<Vec<S>>>> {
    let len = matrix.len();
    let limits = control.limits();
    if (len as u64).saturating_pow(3) > limits.work || (len as u64).pow(2) > limits.entries {
        return Err(Error::limit(format!(
            "in this semiring a component of {} nodes passes limits.work or limits.entries",
            grouped(len)
        )));
    }
    let mut sums = vec![vec![S::zero(); len]; len];
    for (row, sums) in sums.iter_mut().enumerate() {
        for (column, weight) in matrix.row(row) {
            sums[column] = sums[column].plus(&S::from_weight(weight));
        }
    }
    for via in 0..len {
        control.check()?;
        let Some(turns) = sums[via][via].star() else { return Ok(None) };
        let onward: Vec<S> = sums[via].iter().map(|rest| turns.times(rest)).collect();
        for row in &mut sums {
            let arriving = row[via].clone();
            for (sum, onward) in row.iter_mut().zip(&onward) {
                *sum = sum.plus(&arriving.times(onward));
            }
        }
    }
    for (node, row) in sums.iter_mut().enumerate() {
        row[node] = row[node].plus(&S::one());
    }
    Ok(Some(sums))
}
