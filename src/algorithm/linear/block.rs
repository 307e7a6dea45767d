//! One strongly connected block, solved by the first [`Plan`] that can vouch for its answer.

use super::elimination::{Elimination, Reduced};
use super::scaled::Scaled;
use super::strategy::{Plan, plans};
use super::{Matrix, Side, Verdict};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use std::sync::OnceLock;

/// What one plan made of a block.
struct Factors {
    elimination: Elimination,
    /// The solver for the nodes that elimination left, if it left any.
    rest: Option<Scaled>,
}

/// A strongly connected matrix M ≥ 0 of any range.
pub(crate) struct Block {
    matrix: Matrix,
    /// By [`Plan`], each made when first needed.
    attempts: [OnceLock<Box<Verdict<Factors>>>; Plan::COUNT],
}

impl Block {
    pub fn new(matrix: Matrix) -> Self {
        Self { matrix, attempts: Default::default() }
    }

    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    fn attempt(&self, plan: Plan, control: &Control) -> Result<&Verdict<Factors>> {
        if let Some(done) = self.attempts[plan as usize].get() {
            return Ok(done);
        }
        let verdict = Box::new(self.factor(plan, control)?);
        Ok(self.attempts[plan as usize].get_or_init(|| verdict))
    }

    fn factor(&self, plan: Plan, control: &Control) -> Result<Verdict<Factors>> {
        let reduced = if plan.eliminates(&self.matrix) {
            Elimination::run(&self.matrix, |cost, left| plan.removes(cost, left), control)?
        } else {
            Elimination::of_loops_only(&self.matrix)
        };
        let Some(Reduced { elimination, rest }) = reduced else { return Ok(Verdict::Diverges) };
        if rest.len() == 0 {
            return Ok(Verdict::Ready(Factors { elimination, rest: None }));
        }
        let Some(method) = plan.method(&rest, control)? else { return Ok(Verdict::Unknown) };
        let verdict = Scaled::new(rest, method, plan.sweeps(), control)?;
        Ok(verdict.map(|rest| Factors { elimination, rest: Some(rest) }))
    }

    /// Whether the sums over the block's cycles converge.
    pub fn converges(&self, control: &Control) -> Result<bool> {
        for &plan in plans(&self.matrix) {
            match self.attempt(plan, control)? {
                Verdict::Ready(_) => return Ok(true),
                Verdict::Diverges => return Ok(false),
                Verdict::Unknown => {}
            }
        }
        Err(self.gave_up())
    }

    /// The solution for a right-hand side that is not all zero. It is infinite throughout if the
    /// block diverges.
    pub fn solve(&self, side: Side, b: &[Wide], control: &Control) -> Result<Vec<Wide>> {
        if !b.iter().all(|b| b.is_finite()) || !self.converges(control)? {
            return Ok(vec![Wide::INFINITY; b.len()]);
        }
        for &plan in plans(&self.matrix) {
            let Verdict::Ready(factors) = self.attempt(plan, control)? else { continue };
            let solve_rest = |b: &[Wide]| match &factors.rest {
                Some(rest) => rest.solve(side, b, control),
                None => Ok(None),
            };
            if let Some(x) = factors.elimination.solve(side, b.to_vec(), solve_rest)? {
                return Ok(x);
            }
        }
        Err(self.gave_up())
    }

    /// The name of the last method that was made ready.
    pub fn method(&self) -> Option<&'static str> {
        self.attempts.iter().rev().find_map(|attempt| match &**attempt.get()? {
            Verdict::Ready(Factors { rest: Some(rest), .. }) => Some(rest.method().name()),
            Verdict::Ready(Factors { rest: None, .. }) => Some("elimination"),
            Verdict::Diverges | Verdict::Unknown => None,
        })
    }

    fn gave_up(&self) -> Error {
        Error::not_converged(format!(
            "the solver did not converge on a component of {} nodes, and eliminating it passes \
             limits.work or limits.entries; its spectral radius may be very near 1",
            grouped(self.matrix.len())
        ))
    }
}
