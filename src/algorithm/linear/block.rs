//! One strongly connected block, solved by the first method that gives an answer it can vouch for.
//!
//! No one method serves: a long ring is trivial for elimination and a language model for iteration,
//! and each is hopeless for the other.

use super::elimination::Elimination;
use super::remainder::{DENSE, Remainder};
use super::{Matrix, Side, Verdict};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use std::sync::OnceLock;

#[derive(Clone, Copy)]
enum Plan {
    /// A short iteration on the whole block.
    Iterate,
    /// Elimination while it is cheap, then dense LU or a long iteration.
    Mixed,
    /// Elimination to the end, whatever it costs within the limits.
    Eliminate,
}

struct Factors {
    elimination: Elimination,
    remainder: Option<Remainder>,
}

pub(crate) struct Block {
    matrix: Matrix,
    /// By [`Plan`], each made when first needed.
    attempts: [OnceLock<Box<Verdict<Factors>>>; 3],
}

impl Block {
    pub fn new(matrix: Matrix) -> Self {
        Self { matrix, attempts: Default::default() }
    }

    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    fn plans(&self) -> &'static [Plan] {
        let thin = self.matrix.entry_count() < self.matrix.len() + self.matrix.len() / 4;
        &[Plan::Iterate, Plan::Mixed, Plan::Eliminate]
            [usize::from(self.matrix.len() <= DENSE || thin)..]
    }

    fn attempt(&self, plan: Plan, control: &Control) -> Result<&Verdict<Factors>> {
        if let Some(done) = self.attempts[plan as usize].get() {
            return Ok(done);
        }
        let verdict = Box::new(self.factor(plan, control)?);
        Ok(self.attempts[plan as usize].get_or_init(|| verdict))
    }

    fn factor(&self, plan: Plan, control: &Control) -> Result<Verdict<Factors>> {
        // An addition in a hash table costs about as much as 150 in a dense matrix.
        let cheap = |cost: u64, left: usize| {
            left <= 64 || cost * 150 <= (left.min(DENSE / 5 * 2) as u64).pow(2) / 4
        };
        let is_dense =
            self.matrix.len() > 64 && self.matrix.entry_count() > self.matrix.len().pow(2) / 8;
        let (reduced, sweeps) = match plan {
            Plan::Iterate => (Elimination::none(&self.matrix), 400),
            Plan::Mixed if is_dense => (Elimination::none(&self.matrix), 20_000),
            Plan::Mixed => (Elimination::new(&self.matrix, cheap, control)?, 20_000),
            Plan::Eliminate => (Elimination::new(&self.matrix, |_, _| true, control)?, 20_000),
        };
        Ok(match reduced {
            Verdict::Ready((elimination, rest)) if rest.len() > 0 => {
                Remainder::new(rest, sweeps, control)?
                    .map(|rest| Factors { elimination, remainder: Some(rest) })
            }
            other => other.map(|(elimination, _)| Factors { elimination, remainder: None }),
        })
    }

    /// Whether the sums over the block's cycles converge.
    pub fn converges(&self, control: &Control) -> Result<bool> {
        for &plan in self.plans() {
            match self.attempt(plan, control)? {
                Verdict::Unknown => {}
                verdict => return Ok(matches!(verdict, Verdict::Ready(_))),
            }
        }
        Err(self.gave_up())
    }

    /// The solution for a right-hand side that is not all zero: infinite throughout if the block diverges.
    pub fn solve(&self, side: Side, b: &[Wide], control: &Control) -> Result<Vec<Wide>> {
        if !b.iter().all(|b| b.is_finite()) || !self.converges(control)? {
            return Ok(vec![Wide::INFINITY; b.len()]);
        }
        for &plan in self.plans() {
            let Verdict::Ready(Factors { elimination, remainder }) = self.attempt(plan, control)?
            else {
                continue;
            };
            let rest = |b: &[Wide]| {
                remainder.as_ref().map_or(Ok(None), |rest| rest.solve(side, b, control))
            };
            if let Some(x) = elimination.solve(side, b.to_vec(), rest)? {
                return Ok(x);
            }
        }
        Err(self.gave_up())
    }

    /// The name of the last method that was made ready.
    pub fn method(&self) -> Option<&'static str> {
        self.attempts.iter().rev().find_map(|attempt| match &**attempt.get()? {
            Verdict::Ready(factors) => {
                Some(factors.remainder.as_ref().map_or("elimination", Remainder::method))
            }
            _ => None,
        })
    }

    fn gave_up(&self) -> Error {
        Error::not_converged(format!(
            "the solver did not converge on a component of {} nodes, and eliminating it passes limits.work or \
             limits.entries; its spectral radius may be very near 1",
            grouped(self.matrix.len())
        ))
    }
}
