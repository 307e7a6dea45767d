//! The spectral radius of a strongly connected block.

use super::{Block, Matrix};
use crate::base::{Control, ErrorKind, Result, Wide};

/// Bounds between which the radius is certain to lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Radius {
    pub low: Wide,
    pub high: Wide,
}

impl Radius {
    fn is_within(self, tolerance: f64) -> bool {
        self.high <= self.low * Wide::from(1.0 + tolerance)
    }

    fn middle(self) -> Wide {
        Wide::from_ln(0.5 * (self.low.ln() + self.high.ln()))
    }

    /// The radius, where the bounds agree to six digits.
    pub fn value(self) -> Option<Wide> {
        self.is_within(1e-6).then(|| self.middle())
    }
}

const TOLERANCE: f64 = 1e-11;
/// Entries visited by each of the two methods before it settles for the bounds it has.
const BUDGET: usize = 400_000_000;

/// The radius of the matrix on the nodes from `joints` on. The nodes before those are partial sums,
/// each of earlier ones and of the others, and a step through them does not count.
pub(crate) fn radius(matrix: &Matrix, joints: usize, control: &Control) -> Result<Radius> {
    // For any x > 0 the radius lies between the least and the greatest (W·x)/x. Adding x to each
    // product keeps a periodic matrix from going round for ever.
    let (mut x, mut bounds) =
        (vec![Wide::ONE; matrix.len()], Radius { low: Wide::ZERO, high: Wide::INFINITY });
    let rounds = (BUDGET / matrix.entry_count().max(1)).clamp(30, 200);
    for round in 0..rounds {
        control.report("finding the radius", round as f64 / rounds as f64)?;
        (0..joints).for_each(|row| x[row] = matrix.row_times(row, &x));
        let product: Vec<Wide> =
            (joints..matrix.len()).map(|row| matrix.row_times(row, &x)).collect();
        let ratios = || product.iter().zip(&x[joints..]).map(|(&product, &x)| product / x);
        let (low, high) =
            (ratios().fold(Wide::INFINITY, Wide::min), ratios().fold(Wide::ZERO, Wide::max));
        bounds = Radius { low: bounds.low.max(low), high: bounds.high.min(high) };
        if bounds.is_within(TOLERANCE) {
            return Ok(bounds);
        }
        let shift = bounds.middle() * Wide::from(0.25);
        x[joints..].iter_mut().zip(product).for_each(|(x, product)| *x += product / shift);
    }
    // W/λ converges exactly when λ is above the radius.
    for _ in 0..(BUDGET / 40 / matrix.entry_count().max(1)).min(100) {
        let (middle, mut divided) = (bounds.middle(), Matrix::default());
        for row in 0..matrix.len() {
            divided.push_row(
                matrix
                    .row(row)
                    .map(|(j, value)| (j, if row < joints { value } else { value / middle })),
            );
        }
        match Block::new(divided).converges(control) {
            Ok(true) => bounds.high = middle,
            Ok(false) => bounds.low = middle,
            Err(error) if error.kind() == ErrorKind::NotConverged => break,
            Err(error) => return Err(error),
        }
        if bounds.is_within(if matrix.len() > 3000 { 1e-7 } else { TOLERANCE }) {
            break;
        }
    }
    Ok(bounds)
}
