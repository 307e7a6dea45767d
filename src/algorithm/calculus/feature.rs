//! Features that add up along a path, and their means.

use super::Solution;
use crate::base::{Inexact, Result};
use crate::machine::{Label, Machine, ParamId};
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
            Self::Custom(custom) => {
                let (name, _) = &**custom;
                name.clone()
            }
        }
    }

    /// Visits its value on each weight, by index, where that is not zero.
    #[inline]
    fn for_each(&self, machine: &Machine, mut visit: impl FnMut(usize, f64)) {
        let mut count_edges = |is_counted: &dyn Fn(Label) -> bool| {
            for (edge, &label) in machine.inputs().iter().enumerate() {
                if is_counted(label) {
                    visit(edge, 1.0);
                }
            }
        };
        match self {
            Self::Length => count_edges(&|label| label != Label::EPSILON && label != Label::END),
            Self::Symbol(symbol) => count_edges(&|label| label == *symbol),
            Self::Backoffs => {
                for rank in 0..machine.failure_count() {
                    visit(machine.edge_count() + rank, 1.0);
                }
            }
            Self::LogWeight => {
                for param in machine.params().filter(|&param| !machine.weight(param).is_zero()) {
                    visit(param.index(), machine.weight(param).ln());
                }
            }
            Self::Param(param) => visit(param.index(), 1.0),
            Self::Custom(custom) => {
                let (_, values) = &**custom;
                for &(param, value) in values {
                    visit(param.index(), value);
                }
            }
        }
    }

    /// Its value on each weight, by index.
    pub(super) fn values(&self, machine: &Machine) -> Vec<f64> {
        let mut values = vec![0.0; machine.weight_count()];
        self.for_each(machine, |index, value| values[index] += value);
        values
    }
}

/// An [`Inexact`] in doubles, which is all the range that an expectation needs.
#[derive(Clone, Copy, Default)]
pub(super) struct Amount {
    pub value: f64,
    pub error: f64,
}

impl Amount {
    #[inline]
    fn add(&mut self, factor: f64, other: Self) {
        self.value += factor * other.value;
        self.error += factor.abs() * other.error;
    }
}

/// Σ_p feature(p)·amount(p) for each feature. All the symbols share one pass.
pub(super) fn project(
    features: &[Feature],
    machine: &Machine,
    amount: impl Fn(ParamId) -> Amount + Sync,
) -> Vec<Inexact> {
    let mut by_symbol = Vec::new();
    if features.iter().any(|feature| matches!(feature, Feature::Symbol(_))) {
        by_symbol.resize(machine.symbols().len() + 1, Amount::default());
        for (edge, &label) in machine.inputs().iter().enumerate() {
            if label != Label::END {
                by_symbol[label.index()].add(1.0, amount(ParamId::new(edge)));
            }
        }
    }
    let total = |feature: &Feature| {
        let mut sum = Amount::default();
        match feature {
            Feature::Symbol(label) => sum = by_symbol[label.index()],
            _ => feature.for_each(machine, |at, value| sum.add(value, amount(ParamId::new(at)))),
        }
        Inexact { value: sum.value.into(), error: sum.error.into() }
    };
    features.par_iter().map(total).collect()
}

impl Solution {
    /// The mean of each feature. It needs no solve.
    pub fn means(&self, features: &[Feature]) -> Result<Vec<f64>> {
        Ok(self.inexact_means(features)?.iter().map(|mean| mean.value.to_f64()).collect())
    }

    pub(crate) fn inexact_means(&self, features: &[Feature]) -> Result<Vec<Inexact>> {
        self.require_paths()?;
        self.gradient();
        let noise = self.noise();
        Ok(project(features, self.machine(), |param| {
            let count = self.count(param).to_f64();
            Amount { value: count, error: noise * count }
        }))
    }
}
