//! What elimination leaves, solved in plain doubles: by dense LU if it is small, by sparse LU if it
//! is easily cut apart, else by iteration.
//!
//! Where the solution spans more than a double can, each node is rescaled by an estimate of its own value.

use super::dissection::Dissection;
use super::frontal::Frontal;
use super::iterate::{converges, iterate};
use super::{Goal, Lu, Matrix, Side, Sparse, Verdict};
use crate::base::{Control, Result, Wide};
use nalgebra::DMatrix;
use std::sync::Arc;

/// The most nodes for a dense LU.
pub(super) const DENSE: usize = 3000;
/// Rescalings tried before giving up.
const RESCALINGS: usize = 2;

pub(super) struct Remainder {
    matrix: Matrix,
    sweeps: usize,
    dissection: Option<Arc<Dissection>>,
    /// The matrix as it is, where doubles hold it.
    plain: Option<Plain>,
}

enum Plain {
    Dense(Lu),
    Frontal(Frontal),
    Sparse(Sparse),
}

impl Remainder {
    /// Prepares the matrix and proves that its sums converge. Iteration takes at most `sweeps` passes.
    pub fn new(matrix: Matrix, sweeps: usize, control: &Control) -> Result<Verdict<Self>> {
        let (mut scale, b) = (Vec::new(), vec![Wide::ONE; matrix.len()]);
        let dissection = if matrix.len() > DENSE {
            Dissection::new(&matrix, control)?.map(Arc::new)
        } else {
            None
        };
        let mut this = Self { matrix, sweeps, dissection, plain: None };

        for attempt in usize::from(!this.matrix.is_plain())..=RESCALINGS {
            // Iteration cannot solve a system far past divergence, and so cannot show that it is.
            let mut rounds = 0..sweeps / 10;
            if attempt == 1
                && this.matrix.len() > DENSE
                && this.matrix.grows(|| rounds.next().is_some() && control.check().is_ok())
            {
                return Ok(Verdict::Diverges);
            }
            if attempt > 0 {
                this.rescale(Side::Backward, &b, &mut scale, control)?;
            }
            let plain = match this.scaled(Side::Backward, &scale, control)? {
                Verdict::Ready(plain) => plain,
                Verdict::Diverges => return Ok(Verdict::Diverges),
                Verdict::Unknown => continue,
            };
            match plain.converges(sweeps, control)? {
                Some(true) => this.plain = (attempt == 0).then_some(plain),
                Some(false) => return Ok(Verdict::Diverges),
                None => continue,
            }
            return Ok(Verdict::Ready(this));
        }
        Ok(Verdict::Unknown)
    }

    pub fn method(&self) -> &'static str {
        match self.dissection {
            Some(_) => "sparse LU",
            None if self.matrix.len() <= DENSE => "dense LU",
            None => "BiCGSTAB",
        }
    }

    /// The solution, or none if no attempt gave one that can be trusted.
    pub fn solve(&self, side: Side, b: &[Wide], control: &Control) -> Result<Option<Vec<Wide>>> {
        let top = b.iter().fold(Wide::ZERO, |top, b| top.max(b.abs()));
        if top.is_zero() {
            return Ok(Some(b.to_vec()));
        }
        let attempt = |plain: &Plain, scale: &dyn Fn(usize) -> Wide| -> Result<Option<Vec<Wide>>> {
            let b = b.iter().enumerate().map(|(i, &b)| (b / scale(i)).to_f64()).collect();
            let x = plain.solve(side, b, self.sweeps, control)?;
            Ok(x.map(|x| {
                x.into_iter().enumerate().map(|(i, x)| Wide::from(x) * scale(i)).collect()
            }))
        };
        if let Some(x) = self.plain.as_ref().map_or(Ok(None), |plain| attempt(plain, &|_| top))? {
            return Ok(Some(x));
        }
        let mut scale = Vec::new();
        for _ in 0..RESCALINGS {
            self.rescale(side, b, &mut scale, control)?;
            if let Verdict::Ready(plain) = self.scaled(side, &scale, control)?
                && let Some(x) = attempt(&plain, &|i| scale[i])?
            {
                return Ok(Some(x));
            }
        }
        Ok(None)
    }

    fn rescale(
        &self,
        side: Side,
        b: &[Wide],
        scale: &mut Vec<Wide>,
        control: &Control,
    ) -> Result<()> {
        let mut rounds = 0..self.sweeps / 20;
        scale.resize(b.len(), Wide::ZERO);
        self.matrix.estimate(side, b, scale, || rounds.next().is_some() && control.check().is_ok());
        control.check()
    }

    /// The system for x / `scale`, or for x itself if `scale` is empty.
    fn scaled(&self, side: Side, scale: &[Wide], control: &Control) -> Result<Verdict<Plain>> {
        if scale.iter().any(|scale| scale.is_zero()) {
            return Ok(Verdict::Unknown);
        }
        let len = self.matrix.len();
        let row = |row: usize| {
            self.matrix.row(row).map(move |(column, value)| {
                let (to, from) = side.orient(row, column);
                (
                    column,
                    if scale.is_empty() { value } else { value * scale[from] / scale[to] }.to_f64(),
                )
            })
        };
        if let Some(dissection) = self.dissection.clone() {
            return Ok(Frontal::new(dissection, row, control)?.map(Plain::Frontal));
        } else if len > DENSE {
            let sparse =
                Sparse::build(len, |i, rows| row(i).for_each(|(j, value)| rows.push(j, value)));
            return Ok(Verdict::Ready(Plain::Sparse(sparse)));
        }
        let mut dense = DMatrix::identity(len, len);
        (0..len).for_each(|i| row(i).for_each(|(j, value)| dense[(i, j)] -= value));
        Ok(Lu::new(dense, control)?.map(Plain::Dense))
    }
}

impl Plain {
    /// Whether the sums converge, where that can be shown.
    fn converges(&self, sweeps: usize, control: &Control) -> Result<Option<bool>> {
        let Self::Sparse(matrix) = self else { return Ok(Some(true)) };
        converges(matrix, matrix.len(), sweeps, control)
    }

    fn solve(
        &self,
        side: Side,
        mut b: Vec<f64>,
        sweeps: usize,
        control: &Control,
    ) -> Result<Option<Vec<f64>>> {
        let signed = b.iter().any(|&b| b < 0.0);
        let x = match self {
            Self::Dense(lu) => {
                lu.solve(side, &mut b);
                Some(b)
            }
            Self::Frontal(lu) => {
                lu.solve(side, &mut b);
                Some(b)
            }
            Self::Sparse(matrix) => {
                let goal = Goal { tolerance: control.tolerance() / 100.0, sweeps };
                iterate(matrix, side, &|| b.clone(), None, goal, control)?.map(|found| found.x)
            }
        };
        // In a strongly connected block every entry is reached, so a vanishing one has underflowed,
        // unless terms of both signs happen to cancel.
        // A factor's entry that underflowed would have added under 1e-300 of the largest to any other.
        Ok(x.filter(|x| {
            let least = x.iter().fold(1e-200, |least: f64, x| least.max(x.abs() * 1e-280));
            x.iter().all(|x| (least..1e200).contains(&x.abs()) || (signed && *x == 0.0))
        }))
    }
}
