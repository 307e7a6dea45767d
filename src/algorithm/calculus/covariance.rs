//! Second moments of features: variances, covariances and E₂.

use super::Solution;
use super::feature::{Amount, Feature, project};
use super::limits::{check_entries, check_solves};
use super::per_param::PerParam;
use crate::algorithm::linear::{Side, Sides};
use crate::base::{Control, Inexact, Result, Setting, Wide, WideVec};
use crate::machine::{NONE, ParamId};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// The most pairs of features that each get a pass of their own; more without subtraction, where
/// the machine is seldom large.
const FEW_PAIRS: usize = 16;
const FEW_EXACT_PAIRS: usize = 64;
/// Along one path the errors of the revisions cancel, as the revisions do, to about this share of
/// the largest expectation.
const PATH_ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The first and second moments of two lists of features r and t.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SecondOrder {
    /// E\[r\].
    pub r_means: DVector<f64>,
    /// E\[t\].
    pub t_means: DVector<f64>,
    /// Cov(r, t), a row for each r.
    pub covariance: DMatrix<f64>,
    errors: DMatrix<f64>,
}

impl SecondOrder {
    /// E\[r·t\] for one pair.
    pub fn e2(&self, r: usize, t: usize) -> f64 {
        self.covariance[(r, t)] + self.r_means[r] * self.t_means[t]
    }

    pub(crate) fn inexact_covariance(&self, r: usize, t: usize) -> Inexact {
        Inexact { value: self.covariance[(r, t)].into(), error: self.errors[(r, t)].into() }
    }

    pub(crate) fn inexact_e2(&self, r: usize, t: usize) -> Inexact {
        let product = Wide::from(self.r_means[r] * self.t_means[t]);
        self.inexact_covariance(r, t) + Inexact::within(product, PATH_ROUNDING)
    }
}

impl Solution {
    /// The variance of each feature, by one solve each.
    pub fn variances(&self, features: &[Feature], control: &Control) -> Result<Vec<f64>> {
        let variances = self.inexact_variances(features, control)?;
        Ok(variances.iter().map(|variance| variance.value.to_f64().max(0.0)).collect())
    }

    pub(crate) fn inexact_variances(
        &self,
        features: &[Feature],
        control: &Control,
    ) -> Result<Vec<Inexact>> {
        self.require_paths()?;
        let what = "a variance for each feature";
        let advice = Setting::Top.which("keeps the largest, once they are sorted by `mean`");
        check_solves(what, features.len(), self.machine(), "name the features", control)
            .map_err(|error| error.advise(advice))?;
        self.prepared(control)?;
        let variance = |feature| {
            let outlook = self.outlook(feature, control)?;
            Ok(self.covariance_of(&outlook, &outlook))
        };
        features.par_iter().map(variance).collect()
    }

    /// E\[r·tᵀ\] and Cov(r, t), by two solves for each feature of the shorter list and without the
    /// Hessian. With every parameter on both sides, the covariance is the Fisher information.
    pub fn second_order(
        &self,
        r: &[Feature],
        t: &[Feature],
        control: &Control,
    ) -> Result<SecondOrder> {
        let instead = "choose fewer features on one side";
        check_entries("this table", r.len() as f64 * t.len() as f64, instead, control)?;
        check_solves("this table", r.len().min(t.len()), self.machine(), instead, control)?;
        let r_means = self.means(r)?.into();
        let t_means = self.means(t)?.into();
        self.prepared(control)?;
        let covariance = if self.has_few_pairs(r.len(), t.len()) {
            self.covariances_by_pair(r, t, control)?
        } else if t.len() <= r.len() {
            self.covariances_by_column(r, t, control)?
        } else {
            self.covariances_by_column(t, r, control)?.transpose()
        };
        Ok(SecondOrder {
            r_means,
            t_means,
            covariance: covariance.map(|entry| entry.value.to_f64()),
            errors: covariance.map(|entry| entry.error.to_f64()),
        })
    }

    /// Whether one solve for every feature on both sides, and a pass for each pair, is affordable.
    fn has_few_pairs(&self, r: usize, t: usize) -> bool {
        match self.system().subtracts() {
            true => r * t <= FEW_PAIRS && r.max(t) <= 2 * r.min(t),
            false => r * t <= FEW_EXACT_PAIRS,
        }
    }

    fn covariances_by_pair(
        &self,
        r: &[Feature],
        t: &[Feature],
        control: &Control,
    ) -> Result<DMatrix<Inexact>> {
        let outlooks = |features: &[Feature]| -> Result<Vec<_>> {
            features.par_iter().map(|feature| self.outlook(feature, control)).collect()
        };
        let rows = outlooks(r)?;
        let columns = if r == t { None } else { Some(outlooks(t)?) };
        let columns = columns.as_ref().unwrap_or(&rows);
        Ok(DMatrix::from_fn(r.len(), t.len(), |i, j| self.covariance_of(&rows[i], &columns[j])))
    }

    fn covariances_by_column(
        &self,
        rows: &[Feature],
        columns: &[Feature],
        control: &Control,
    ) -> Result<DMatrix<Inexact>> {
        let machine = self.machine();
        let column = |feature| {
            let slopes = self.slopes(feature, control)?;
            Ok(project(rows, machine, |param| {
                let covariance = slopes.inexact(param) * machine.factor(param.0);
                Amount { value: covariance.value.to_f64(), error: covariance.error.to_f64() }
            }))
        };
        let found: Vec<Vec<Inexact>> = columns.par_iter().map(column).collect::<Result<_>>()?;
        Ok(DMatrix::from_fn(rows.len(), columns.len(), |row, column| found[column][row]))
    }

    /// The covariance of the uses of `param` with those of each weight, given its Hessian `row`.
    pub(crate) fn covariance_row(
        &self,
        param: ParamId,
        row: std::sync::Arc<PerParam>,
        control: &Control,
    ) -> Result<impl Fn(ParamId) -> Inexact + Send + Sync + use<>> {
        // Where the Hessian's own terms cancel, a form without subtraction would gain nothing.
        let is_worth_solves = !self.system().subtracts() && !self.z().is_zero();
        let slopes = is_worth_solves.then(|| self.slopes(&Feature::Param(param), control));
        let slopes = slopes.transpose()?;
        let solution = self.clone();
        Ok(move |other: ParamId| match &slopes {
            Some(slopes) => slopes.inexact(other) * solution.machine().weight(other),
            None => solution.inexact_covariance(param, other, row.inexact(other)),
        })
    }

    /// By weight p: Cov(uses of p, feature) / θ_p, which is the derivative of the feature's mean.
    pub(crate) fn slopes(&self, feature: &Feature, control: &Control) -> Result<PerParam> {
        self.require_paths()?;
        match self.system().subtracts() {
            true => self.slopes_by_hessian(feature, control),
            false => self.slopes_by_revisions(feature, control),
        }
    }

    /// The two solves run side by side, and the mean is subtracted at the end.
    fn slopes_by_hessian(&self, feature: &Feature, control: &Control) -> Result<PerParam> {
        let machine = self.machine();
        let mean = Wide::from(self.means(std::slice::from_ref(feature))?[0]);
        let values = feature.values(machine);
        let direction = |i: usize| machine.factor(i as u32) * Wide::from(values[i]);
        let mut slopes = self.hessian_times(direction, control)?;
        let per_path = Wide::ONE / self.z();
        for (i, dz) in self.gradient().iter().enumerate() {
            let mut moment = slopes.inexact(ParamId::new(i));
            moment.value += dz * Wide::from(values[i]);
            let slope = (moment - Inexact::within(dz * mean, self.noise())) * per_path;
            slopes.values.set(i, slope.value);
            slopes.errors.set(i, slope.error);
        }
        Ok(slopes)
    }

    /// The paths through a term differ from the mean by the revisions up to and including it, since
    /// the later ones average to zero. A forward solve sums those, and another their errors.
    fn slopes_by_revisions(&self, feature: &Feature, control: &Control) -> Result<PerParam> {
        let machine = self.machine();
        let system = self.prepared(control)?;
        let Sides { backward, forward } = self.vectors();
        let outlook = self.outlook(feature, control)?;
        let noise = self.local_noise();
        let mut revisions = Vec::new();
        let mut for_each_revision = |visit: &mut dyn FnMut(_, Inexact)| {
            self.for_each_choice(|choice| {
                self.revise(&outlook, choice, &mut revisions);
                for (&term, &revision) in choice.iter().zip(&revisions) {
                    let rounded = Inexact::within(revision.value, noise).error + revision.error;
                    visit(term, Inexact { error: rounded, ..revision } * forward.get(term.row));
                }
            });
        };
        let mut made = WideVec::zeros(system.len());
        let mut errors_made = WideVec::zeros(system.len());
        for_each_revision(&mut |term, revision| {
            let carried = revision * machine.factor(term.param);
            made.add(term.column, carried.value);
            errors_made.add(term.column, carried.error);
        });
        let (behind, errors_behind) = rayon::join(
            || system.solve(Side::Forward, made, control),
            || system.solve(Side::Forward, errors_made, control),
        );
        let behind = behind?;
        let errors_behind = errors_behind?;
        let largest = outlook.ahead.iter().fold(0.0, |most: f64, ahead| most.max(ahead.abs()));
        let path_error = Wide::from(PATH_ROUNDING * largest);
        let zeros = || WideVec::zeros(machine.weight_count());
        let mut slopes = PerParam { values: zeros(), errors: zeros() };
        for_each_revision(&mut |term, revision| {
            if term.param != NONE {
                let error = errors_behind.get(term.row).min(forward.get(term.row) * path_error);
                let so_far = Inexact { value: behind.get(term.row), error } + revision;
                let slope = so_far * (backward.get(term.column) / self.z());
                slopes.values.add(term.param as usize, slope.value);
                slopes.errors.add(term.param as usize, slope.error);
            }
        });
        Ok(slopes)
    }
}
