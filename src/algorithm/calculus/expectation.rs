//! Expectations over paths of features that add up along a path.

use super::Solution;
use super::hessian::{PerParam, check_entries, without_noise};
use crate::algorithm::linear::Side;
use crate::algorithm::system::System;
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Label, Machine, NONE, ParamId};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// A number that each weight adds to a path that uses it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Feature {
    /// The symbols read, without ε and the end of the sentence.
    Length,
    /// The failure arcs taken.
    Backoffs,
    /// The natural logarithm of the path's weight.
    LogWeight,
    /// The times that one symbol is read.
    Symbol(Label),
    /// The times that one weight is used.
    Param(ParamId),
    /// A name, and the value on each weight that has one. Values for the same weight add up.
    Custom(Box<(String, Vec<(ParamId, f64)>)>),
}

impl Feature {
    /// A feature of your own, which is zero on the weights not listed.
    pub fn custom(name: impl Into<String>, values: Vec<(ParamId, f64)>) -> Self {
        Self::Custom(Box::new((name.into(), values)))
    }

    /// Its name in tables.
    pub fn name(&self, machine: &Machine) -> String {
        match self {
            Self::Length => "length".to_owned(),
            Self::Backoffs => "backoffs".to_owned(),
            Self::LogWeight => "logw".to_owned(),
            Self::Symbol(label) => format!("symbol:{}", machine.symbols().name(*label)),
            Self::Param(param) => machine.param_name(*param),
            Self::Custom(custom) => custom.0.clone(),
        }
    }

    /// Visits its value on each weight, by index, where that is not zero.
    #[inline]
    fn for_each(&self, machine: &Machine, mut visit: impl FnMut(usize, f64)) {
        let inputs = machine.inputs().iter().enumerate();
        match self {
            Self::Length => {
                inputs.filter(|(_, label)| is_symbol(**label)).for_each(|(i, _)| visit(i, 1.0))
            }
            Self::Symbol(symbol) => {
                inputs.filter(|(_, label)| *label == symbol).for_each(|(i, _)| visit(i, 1.0))
            }
            Self::Backoffs => {
                (0..machine.failure_count()).for_each(|i| visit(machine.edge_count() + i, 1.0))
            }
            Self::LogWeight => {
                let weights = machine.param_range().map(|i| (i, machine.weights().get(i)));
                weights
                    .filter(|(_, weight)| !weight.is_zero())
                    .for_each(|(i, weight)| visit(i, weight.ln()));
            }
            Self::Param(param) => visit(param.index(), 1.0),
            Self::Custom(custom) => {
                custom.1.iter().for_each(|&(param, value)| visit(param.index(), value))
            }
        }
    }

    fn values(&self, machine: &Machine) -> Vec<f64> {
        let mut values = vec![0.0; machine.weight_count()];
        self.for_each(machine, |i, value| values[i] += value);
        values
    }
}

#[inline]
fn is_symbol(label: Label) -> bool {
    label != Label::EPSILON && label != Label::END
}

/// Σ_p feature(p)·amount(p) for each feature. All the symbols share one pass.
fn project(
    features: &[Feature],
    machine: &Machine,
    amount: impl Fn(usize) -> f64 + Sync,
) -> Vec<f64> {
    let mut by_symbol = Vec::new();
    if features.iter().any(|feature| matches!(feature, Feature::Symbol(_))) {
        by_symbol.resize(machine.symbols().len() + 1, 0.0);
        let symbols =
            machine.inputs().iter().enumerate().filter(|(_, label)| **label != Label::END);
        symbols.for_each(|(i, label)| by_symbol[label.index()] += amount(i));
    }
    let total = |feature: &Feature| match feature {
        Feature::Symbol(label) => by_symbol[label.index()],
        _ => {
            let mut sum = 0.0;
            feature.for_each(machine, |i, value| sum += value * amount(i));
            sum
        }
    };
    features.par_iter().map(total).collect()
}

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
}

impl SecondOrder {
    /// E\[r·t\] for one pair.
    pub fn e2(&self, r: usize, t: usize) -> f64 {
        self.covariance[(r, t)] + self.r_means[r] * self.t_means[t]
    }
}

/// A feature's values, and by node its expected sum over the rest of the path.
struct Outlook {
    values: Vec<f64>,
    ahead: Vec<f64>,
}

impl Solution {
    /// The mean of each feature. It needs no solve.
    pub fn means(&self, features: &[Feature]) -> Result<Vec<f64>> {
        self.require_paths()?;
        self.gradient();
        Ok(project(features, self.machine(), |i| self.count(ParamId::new(i)).to_f64()))
    }

    /// The variance of each feature, by one solve each.
    pub fn variances(&self, features: &[Feature], control: &Control) -> Result<Vec<f64>> {
        self.require_paths()?;
        let instead = "keep the largest with --sort mean --top N, or name the features";
        self.check_solves("a variance for each feature", features.len(), instead, control)?;
        let variance = |feature| {
            let outlook = self.outlook(feature, control)?;
            Ok(self.spread(&outlook, &outlook).max(0.0))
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
        check_entries(
            "this table",
            r.len() as f64 * t.len() as f64,
            "choose fewer features on one side",
            control,
        )?;
        self.check_solves(
            "this table",
            r.len().min(t.len()),
            "choose fewer features on one side",
            control,
        )?;
        let (r_means, t_means) = (self.means(r)?, self.means(t)?);
        let covariance = if self.is_worth_outlooks(r.len(), t.len()) {
            let outlooks = |list: &[Feature]| {
                list.par_iter().map(|f| self.outlook(f, control)).collect::<Result<Vec<_>>>()
            };
            let (rows, columns) = (outlooks(r)?, if r == t { None } else { Some(outlooks(t)?) });
            DMatrix::from_fn(r.len(), t.len(), |i, j| {
                self.spread(&rows[i], &columns.as_ref().unwrap_or(&rows)[j])
            })
        } else {
            let (long, short, means) =
                if t.len() <= r.len() { (r, t, &t_means) } else { (t, r, &r_means) };
            let column = |(feature, &mean)| {
                let slopes = self.slopes(feature, mean, control)?;
                Ok(project(long, self.machine(), |i| {
                    (self.machine().factor(i as u32) * slopes.get(i)).to_f64()
                }))
            };
            let columns: Vec<Vec<f64>> =
                short.par_iter().zip(means).map(column).collect::<Result<_>>()?;
            DMatrix::from_fn(r.len(), t.len(), |i, j| {
                if t.len() <= r.len() { columns[j][i] } else { columns[i][j] }
            })
        };
        Ok(SecondOrder { r_means: r_means.into(), t_means: t_means.into(), covariance })
    }

    /// Whether to take one solve for every feature on both sides. That form does not subtract the
    /// product of the means, which on a long lattice is many digits larger than the covariance.
    fn is_worth_outlooks(&self, r: usize, t: usize) -> bool {
        r + t <= 3 * r.min(t) && r * t <= 16
            || matches!(self.system(), System::Exact(_)) && r * t <= 64
    }

    /// The entropy of the distribution over paths, in nats.
    pub fn entropy(&self) -> Result<f64> {
        Ok((self.z().ln() - self.means(&[Feature::LogWeight])?[0]).max(0.0))
    }

    /// The derivative of the entropy in each weight, by two solves. It is infinite at a weight of zero
    /// that would add paths.
    pub fn entropy_gradient(&self, control: &Control) -> Result<PerParam> {
        let slopes =
            self.slopes(&Feature::LogWeight, self.means(&[Feature::LogWeight])?[0], control)?;
        let derivative = |(i, slope): (usize, Wide)| match self.machine().factor(i as u32).is_zero()
        {
            true => Wide::INFINITY * self.gradient().get(i),
            false => -slope,
        };
        Ok(PerParam(slopes.iter().enumerate().map(derivative).collect()))
    }

    /// By weight p: Cov(uses of p, feature) / θ_p, which is the derivative of the feature's mean in θ_p.
    fn slopes(&self, feature: &Feature, mean: f64, control: &Control) -> Result<WideVec> {
        let (machine, values) = (self.machine(), feature.values(self.machine()));
        let mut slopes =
            self.hessian_times(|i| machine.factor(i as u32) * Wide::from(values[i]), control)?;
        for (i, dz) in self.gradient().iter().enumerate() {
            slopes.set(
                i,
                without_noise(slopes.get(i) + dz * Wide::from(values[i]), dz * Wide::from(mean))
                    / self.z(),
            );
        }
        Ok(slopes)
    }

    fn outlook(&self, feature: &Feature, control: &Control) -> Result<Outlook> {
        let (machine, backward, values) =
            (self.machine(), self.vector(Side::Backward), feature.values(self.machine()));
        let direction = |i: usize| machine.factor(i as u32) * Wide::from(values[i]);
        let sums = self.system().respond(Side::Backward, direction, backward, control)?;
        let ahead = sums
            .iter()
            .zip(backward.iter())
            .map(|(sum, x)| if x.is_zero() { 0.0 } else { (sum / x).to_f64() });
        Ok(Outlook { ahead: ahead.collect(), values })
    }

    /// The covariance of two features. Each step of a path revises the expected total of each, and
    /// the revisions at different steps are uncorrelated, so their products add up.
    fn spread(&self, r: &Outlook, t: &Outlook) -> f64 {
        let (forward, backward, mut sum) =
            (self.vector(Side::Forward), self.vector(Side::Backward), 0.0);
        self.system().for_each_term(|term| {
            let uses =
                self.machine().factor(term.param) * term.between(forward, backward) / self.z();
            let revision = |feature: &Outlook| {
                let own =
                    if term.param == NONE { 0.0 } else { feature.values[term.param as usize] };
                let [before, after] =
                    [feature.ahead[term.row], own + feature.ahead[term.column]].map(Wide::from);
                without_noise(after, before).to_f64()
            };
            if !uses.is_zero() {
                sum += uses.to_f64() * revision(r) * revision(t);
            }
        });
        sum
    }
}
