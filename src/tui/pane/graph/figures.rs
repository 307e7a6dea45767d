//! The number that stands beside each weight in a drawing.

use super::picture::Ink;
use super::scene::Hop;
use crate::algorithm::Solution;
use crate::base::text::rounded;
use crate::base::{Error, Result, Wide};
use crate::machine::{Machine, ParamId, Scale};
use crate::tui::baseline::Baseline;
use std::str::FromStr;

/// What arcs are labelled with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Labels {
    Weight,
    /// −ln of the weight, and for an arc its posterior after that.
    Cost,
    /// The expected count, which is a probability where no path can repeat the arc.
    Posterior,
    Gradient,
    /// How the expected count differs from the baseline's.
    Change,
}

impl Labels {
    /// What the machine's file has.
    pub fn usual(machine: &Machine) -> Self {
        if machine.scale() == Scale::Cost { Self::Cost } else { Self::Weight }
    }

    pub fn next(self) -> Self {
        match self {
            Self::Weight => Self::Cost,
            Self::Cost => Self::Posterior,
            Self::Posterior => Self::Gradient,
            Self::Gradient => Self::Change,
            Self::Change => Self::Weight,
        }
    }
}

impl FromStr for Labels {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "weight" => Ok(Self::Weight),
            "cost" => Ok(Self::Cost),
            "posterior" | "count" => Ok(Self::Posterior),
            "gradient" => Ok(Self::Gradient),
            "change" => Ok(Self::Change),
            _ => Err(Error::input(format!(
                "`{name}` labels no arc: use weight, cost, posterior, gradient or change"
            ))),
        }
    }
}

/// A smaller relative change is not shown. It would round to nothing, and a large machine's counts
/// are at first no more exact.
const LEAST_CHANGE: f64 = 5e-4;
/// From this factor on, `×12` is shorter than a percentage and easier to grasp.
const LARGE_FACTOR: f64 = 10.0;

pub(super) struct Figure {
    pub text: String,
    /// [`Ink::Rise`] or [`Ink::Fall`] where it tells of a change.
    pub trend: Option<Ink>,
}

#[derive(Clone)]
pub(super) struct Figures {
    pub machine: Machine,
    /// The latest, which may be of an older revision.
    pub solution: Option<Solution>,
    pub baseline: Option<Baseline>,
    pub labels: Labels,
}

impl Figures {
    /// The expected count, where there is one.
    pub fn count(&self, param: ParamId) -> Option<Wide> {
        Some(self.solution.as_ref()?.count(param)).filter(|count| count.is_finite())
    }

    /// How much a weight matters: its expected count, or failing that its own value.
    pub fn importance(&self, param: ParamId) -> Wide {
        self.count(param).unwrap_or_else(|| self.machine.weight(param))
    }

    /// What the numbers are, in a few words.
    pub fn legend(&self, is_acyclic: bool, brief: bool) -> String {
        let count = if is_acyclic { "posterior" } else { "expected count" };
        match (self.labels, &self.solution, &self.baseline) {
            (Labels::Weight, ..) => "weight".to_owned(),
            (Labels::Cost, None, _) => "cost".to_owned(),
            (Labels::Cost, Some(_), _) if !brief => format!("cost ({count})"),
            (Labels::Cost, Some(_), _) => format!("({count})"),
            (Labels::Change, _, None) => "change: no edit yet".to_owned(),
            (_, None, _) => "no numbers without a finite Z".to_owned(),
            (Labels::Posterior, ..) => count.to_owned(),
            (Labels::Gradient, ..) => "∂Z/∂w".to_owned(),
            (Labels::Change, _, Some(Baseline { solution: None, .. })) => {
                "change: no earlier counts".to_owned()
            }
            (Labels::Change, _, Some(baseline)) => {
                format!("change of {count} {}", baseline.against.since())
            }
        }
    }

    /// The number for `param`, with about so many `digits`. If `brief`, a cost gives way to its
    /// posterior. It is empty where the number does not exist.
    pub fn figure(&self, param: ParamId, digits: usize, brief: bool) -> Figure {
        let weight = self.machine.weight(param);
        let count = || self.count(param).map(|count| short(count, digits));
        let text = match self.labels {
            Labels::Weight => short(weight, digits),
            Labels::Cost if Hop::of(&self.machine, param).is_none() => cost(weight, digits),
            Labels::Cost => match self.count(param).map(|count| short(count, digits.max(3) - 1)) {
                Some(count) if brief => format!("({count})"),
                Some(count) => format!("{} ({count})", cost(weight, digits)),
                None => cost(weight, digits),
            },
            Labels::Posterior => count().unwrap_or_default(),
            Labels::Gradient => {
                self.gradient(param).map(|dz| short(dz, digits)).unwrap_or_default()
            }
            Labels::Change => return self.change(param),
        };
        let has_weight = self.labels == Labels::Weight || (self.labels == Labels::Cost && !brief);
        match self.edit(param).filter(|_| has_weight) {
            // A cost falls as its weight rises, and the arrow is about the number shown.
            Some(rose) if rose == (self.labels == Labels::Weight) => {
                Figure { text: format!("↑{text}"), trend: Some(Ink::Rise) }
            }
            Some(_) => Figure { text: format!("↓{text}"), trend: Some(Ink::Fall) },
            None => Figure { text, trend: None },
        }
    }

    /// Whether the weight has risen from the baseline's, if it differs from that.
    fn edit(&self, param: ParamId) -> Option<bool> {
        let baseline = self.baseline.as_ref()?;
        let before = baseline.machine.weight(baseline.param(&self.machine, param)?);
        let now = self.machine.weight(param);
        (now != before).then_some(now > before)
    }

    fn gradient(&self, param: ParamId) -> Option<Wide> {
        let solution = self.solution.as_ref()?;
        // An arc of an expression's automaton is no variable of the solution, but it has a count.
        let dz = match self.machine.tying() {
            Some(_) => solution.count(param) * solution.z() / solution.machine().weight(param),
            None => solution.dz(param),
        };
        Some(dz).filter(|dz| !dz.is_nan())
    }

    fn change(&self, param: ParamId) -> Figure {
        let nothing = Figure { text: String::new(), trend: None };
        let (Some(baseline), Some(now)) = (&self.baseline, self.count(param)) else {
            return nothing;
        };
        let Some(earlier) = &baseline.solution else { return nothing };
        let same = baseline.param(&self.machine, param);
        let before = same.map_or(Wide::ZERO, |param| earlier.count(param));
        let factor = now / before;
        let change = factor.to_f64() - 1.0;
        if factor.is_nan() || change.abs() < LEAST_CHANGE {
            return nothing;
        }
        let text = if before.is_zero() {
            "new".to_owned()
        } else if (1.0 / LARGE_FACTOR..LARGE_FACTOR).contains(&factor.to_f64()) {
            let sign = if change > 0.0 { '+' } else { '−' };
            format!("{sign}{}%", short((100.0 * change.abs()).into(), 2))
        } else {
            format!("×{}", short(factor, 2))
        };
        Figure { text, trend: Some(if change > 0.0 { Ink::Rise } else { Ink::Fall }) }
    }
}

/// A number in few cells: `.41`, `1.2e-7`. A small one needs cells for its zeros or its exponent,
/// so it gives up a digit.
fn short(value: Wide, digits: usize) -> String {
    let is_small = value.abs() < Wide::from(0.01);
    let text = rounded(value, if is_small { digits - 1 } else { digits });
    match text.split_once("0.") {
        Some((sign @ ("" | "-"), fraction)) => format!("{sign}.{fraction}"),
        _ => text,
    }
}

/// Costs differ by their units, however large they are, so one keeps all digits before its point.
fn cost(weight: Wide, digits: usize) -> String {
    let cost = 0.0 - weight.ln();
    if cost.is_infinite() {
        return "∞".to_owned();
    }
    let whole_digits = cost.abs().max(1.0).log10() as usize + 1;
    short(cost.into(), digits.max(whole_digits))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short_and_keep_their_value() {
        let shortened = [0.4126, -0.5, 10.25, 0.001234, 1.26e-7].map(|x| short(x.into(), 3));
        assert_eq!(shortened, [".413", "-.5", "10.2", ".0012", "1.3e-7"]);
        let costs = [-524.66, 47.42, 123_456.7, 0.0].map(|c| cost(Wide::from_ln(-c), 3));
        assert_eq!(costs, ["-525", "47.4", "123457", "0"]);
    }
}
