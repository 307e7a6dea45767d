//! The entropy of the distribution over paths, and its gradient.

use super::Solution;
use super::feature::Feature;
use super::per_param::PerParam;
use crate::algorithm::linear::Side;
use crate::base::{Control, Inexact, Result, Wide};
use crate::machine::ParamId;

impl Solution {
    /// The entropy of the distribution over paths, in nats.
    pub fn entropy(&self) -> Result<f64> {
        Ok(self.inexact_entropy()?.value.to_f64().max(0.0))
    }

    pub(crate) fn inexact_entropy(&self) -> Result<Inexact> {
        self.require_paths()?;
        if !self.system().subtracts() {
            return Ok(self.entropy_of_choices().into());
        }
        let ln_z = Inexact { value: self.z().ln().into(), error: self.noise().into() };
        Ok(ln_z - self.inexact_means(&[Feature::LogWeight])?[0])
    }

    /// The entropy of the choice at each node, times its visits. Every term is positive, whereas
    /// ln Z − E\[ln w\] cancels where one path dominates or the costs are large.
    fn entropy_of_choices(&self) -> Wide {
        let forward = self.vector(Side::Forward);
        let mut sum = Wide::ZERO;
        self.for_each_choice(|choice| {
            let whole: Wide = choice.iter().map(|&term| self.onward(term)).sum();
            let likeliest = self.likeliest(choice);
            let mut others = Wide::ZERO;
            let mut entropy = Wide::ZERO;
            for (position, &term) in choice.iter().enumerate() {
                let weight = self.onward(term);
                if Some(position) != likeliest && !weight.is_zero() {
                    others += weight;
                    entropy += weight * Wide::from((whole / weight).ln());
                }
            }
            if let Some(likeliest) = likeliest {
                // The logarithm of a probability near 1 is taken from what the others leave.
                let odds = others / self.onward(choice[likeliest]);
                let surprise = odds.to_normal().map_or(odds, |odds| odds.ln_1p().into());
                entropy += self.onward(choice[likeliest]) * surprise;
            }
            sum += forward.get(choice[0].row) * entropy;
        });
        sum / self.z()
    }

    /// The derivative of the entropy in each weight, by a few solves. It is infinite at a weight of
    /// zero that would add paths.
    pub fn entropy_gradient(&self, control: &Control) -> Result<PerParam> {
        let machine = self.machine();
        let slopes = self.slopes(&Feature::LogWeight, control)?;
        let derivative = |param: ParamId| match machine.factor(param.0).is_zero() {
            true => (Wide::INFINITY * self.dz(param)).into(),
            false => slopes.inexact(param) * -Wide::ONE,
        };
        Ok(PerParam::from_inexact((0..machine.weight_count()).map(ParamId::new).map(derivative)))
    }
}
