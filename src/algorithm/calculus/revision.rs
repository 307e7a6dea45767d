//! A feature as the sum of its *revisions*, which keeps variances clear of cancellation.
//!
//! At each node a path has an expected total of the feature still to come. Each step revises it, by
//! the step's own value plus what is expected after it, less what was expected before. A path's
//! revisions add up to the feature less its mean, and those of different steps are uncorrelated.
//! So no product of means is ever subtracted:
//!
//! ```text
//! two paths of cost 450 and 486:   E[f²] − E[f]² = 202500.0000000000 − 202500.0000000000
//!                                  Σ uses·revision² = 1·(8e-15)² + 2.3e-16·36² = 3.0e-13
//! ```

use super::Solution;
use super::feature::Feature;
use crate::algorithm::linear::Side;
use crate::algorithm::system::Term;
use crate::base::{Control, Inexact, Result, Wide};
use crate::machine::NONE;

/// Expectations this close, as a share of their size, are the same but for rounding.
const SAME: f64 = 16.0 * f64::EPSILON;

pub(super) struct Outlook {
    /// The feature's value on each weight.
    values: Vec<f64>,
    /// By node, its expected sum over the rest of the path.
    pub ahead: Vec<f64>,
}

impl Solution {
    /// One solve.
    pub(super) fn outlook(&self, feature: &Feature, control: &Control) -> Result<Outlook> {
        let machine = self.machine();
        let backward = self.vector(Side::Backward);
        let values = feature.values(machine);
        let direction = |i: usize| machine.factor(i as u32) * Wide::from(values[i]);
        let sums = self.system().respond(Side::Backward, direction, backward, control)?;
        // Where no complete path passes, any value will do.
        let mean = |(sum, x): (Wide, Wide)| Some((sum / x).to_f64()).filter(|it| it.is_finite());
        let ahead =
            sums.iter().zip(backward.iter()).map(|pair| mean(pair).unwrap_or(0.0)).collect();
        Ok(Outlook { values, ahead })
    }

    /// Visits the terms of each row that some path reaches: the ways on from one node. Where terms
    /// may be negative they are no such choices, and come one at a time.
    pub(super) fn for_each_choice(&self, mut visit: impl FnMut(&[Term])) {
        let forward = self.vector(Side::Forward);
        let subtracts = self.system().subtracts();
        let mut row: Vec<Term> = Vec::new();
        self.system().for_each_term(|term| {
            if forward.get(term.row).is_zero() {
                return;
            }
            if subtracts {
                return visit(&[term]);
            }
            if row.first().is_some_and(|first| first.row != term.row) {
                visit(&row);
                row.clear();
            }
            row.push(term);
        });
        if !row.is_empty() {
            visit(&row);
        }
    }

    /// The weight of all ways to the end that begin with this term.
    #[inline]
    pub(super) fn onward(&self, term: Term) -> Wide {
        term.signed(
            self.machine().factor(term.param) * self.vector(Side::Backward).get(term.column),
        )
    }

    /// The position of the term that outweighs all the others of a choice together, if one does.
    pub(super) fn likeliest(&self, choice: &[Term]) -> Option<usize> {
        let whole = self.vector(Side::Backward).get(choice.first()?.row);
        let is_likeliest = |&term: &Term| self.onward(term) > whole * 0.5.into();
        choice.iter().position(is_likeliest).filter(|_| !self.system().subtracts())
    }

    /// Replaces `revisions` with that of each term of a choice.
    #[inline]
    pub(super) fn revise(&self, outlook: &Outlook, choice: &[Term], revisions: &mut Vec<Inexact>) {
        let noise = self.local_noise();
        let revision = |term: &Term| {
            let own = if term.param == NONE { 0.0 } else { outlook.values[term.param as usize] };
            let before = outlook.ahead[term.row];
            let change = own + outlook.ahead[term.column] - before;
            if change.abs() <= SAME * before.abs() {
                return Inexact::default();
            }
            let size = own.abs() + outlook.ahead[term.column].abs() + before.abs();
            Inexact { value: change.into(), error: (noise * size).into() }
        };
        revisions.clear();
        revisions.extend(choice.iter().map(revision));
        // The likeliest step hardly changes what is expected, so its difference cancels. But the
        // revisions of a choice average to zero, and the others give it.
        if let Some(likeliest) = self.system().network().and_then(|_| self.likeliest(choice)) {
            revisions[likeliest] = Inexact::default();
            let weighted =
                choice.iter().zip(&*revisions).map(|(&term, &it)| it * self.onward(term));
            let others = weighted.fold(Inexact::default(), |sum, revision| sum + revision);
            revisions[likeliest] = others * (-Wide::ONE / self.onward(choice[likeliest]));
        }
    }

    /// The covariance of two features.
    pub(super) fn covariance_of(&self, r: &Outlook, t: &Outlook) -> Inexact {
        let forward = self.vector(Side::Forward);
        let mut r_revisions = Vec::new();
        let mut t_revisions = Vec::new();
        let mut sum = Wide::ZERO;
        // The errors of different steps are independent, so their squares add up.
        let mut squared_error = Wide::ZERO;
        let rounding = Wide::from(self.local_noise());
        self.for_each_choice(|choice| {
            self.revise(r, choice, &mut r_revisions);
            self.revise(t, choice, &mut t_revisions);
            for (&term, (r, t)) in choice.iter().zip(r_revisions.iter().zip(&t_revisions)) {
                let uses = forward.get(term.row) * self.onward(term);
                let product = r.value * t.value;
                let error = r.error * t.value.abs() + t.error * r.value.abs();
                let error = uses * (error + rounding * product.abs());
                sum += uses * product;
                squared_error += error * error;
            }
        });
        let error = Wide::from_ln(0.5 * squared_error.ln());
        Inexact { value: sum, error } * (Wide::ONE / self.z())
    }
}
