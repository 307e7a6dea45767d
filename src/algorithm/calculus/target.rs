//! The value of one weight at which Z, its count or the mean length hits a target.

use super::{Feature, Solution};
use crate::base::text::rounded;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::ParamId;

/// How closely the target is hit, as a share of it.
const TOLERANCE: f64 = 1e-9;
/// The strides that look for the target in one direction. Each doubles the last, so the weight
/// ranges over e^±1000 or to within 1e-12 of its limit.
const STRIDES: i32 = 10;
const NEAREST_TO_LIMIT: f64 = 1e-12;
const MOST_STEPS: usize = 60;

/// A value that one result should take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    Z(Wide),
    /// The expected count of the weight itself.
    Count(f64),
    Length(f64),
}

impl Target {
    fn name(self) -> &'static str {
        match self {
            Self::Z(_) => "Z",
            Self::Count(_) => "its count",
            Self::Length(_) => "the mean length",
        }
    }

    fn value(self) -> Wide {
        match self {
            Self::Z(z) => z,
            Self::Count(value) | Self::Length(value) => value.into(),
        }
    }
}

/// A weight that was tried. It lies at `position` on a line that covers 0 to the weight's limit.
#[derive(Clone, Copy)]
struct Probe {
    position: f64,
    /// The logarithm of the result over the target.
    miss: f64,
}

struct Search<'a> {
    solution: &'a Solution,
    param: ParamId,
    target: Target,
    limit: Wide,
    control: &'a Control,
}

impl Search<'_> {
    /// The position is the logarithm of the weight, or below a limit that of the odds of reaching
    /// it. The logarithms of Z and of a count are then nearly straight lines at both ends.
    fn weight_at(&self, position: f64) -> Wide {
        let odds = Wide::from_ln(position);
        if self.limit.is_finite() { self.limit * odds / (Wide::ONE + odds) } else { odds }
    }

    fn position_of(&self, weight: Wide) -> f64 {
        let position = match self.limit.is_finite() {
            true => (weight / (self.limit - weight)).ln(),
            false => weight.ln(),
        };
        if position.is_finite() { position } else { 0.0 }
    }

    fn probe(&self, position: f64) -> Result<Probe> {
        let weight = self.weight_at(position);
        let solve = || {
            let machine = self.solution.machine_with(self.param, weight)?;
            self.solution.update(&machine, self.control)
        };
        let result = match self.target {
            Target::Z(_) => self.solution.curve(self.param, &[weight], self.control)?[0],
            Target::Count(_) => solve()?.count(self.param),
            Target::Length(_) => solve()?.means(&[Feature::Length])?[0].into(),
        };
        Ok(Probe { position, miss: (result / self.target.value()).ln() })
    }

    /// Two probes on either side of the target, or an error that says what can be reached.
    fn bracket(&self) -> Result<[Probe; 2]> {
        let first = self.probe(self.position_of(self.solution.machine().weight(self.param)))?;
        let farthest = if self.limit.is_finite() { -NEAREST_TO_LIMIT.ln() } else { f64::INFINITY };
        let mut misses = vec![first.miss];
        // Z and the count rise with the weight; the length may go either way.
        let likelier = if first.miss < 0.0 { 1.0 } else { -1.0 };
        for direction in [likelier, -likelier] {
            let mut last = first;
            for stride in 0..STRIDES {
                let position = (last.position + direction * 2_f64.powi(stride)).min(farthest);
                let next = match self.probe(position) {
                    Ok(next) if !next.miss.is_nan() => next,
                    Err(error) if error.kind() == crate::ErrorKind::Cancelled => return Err(error),
                    _ => break,
                };
                if last.miss * next.miss <= 0.0 {
                    return Ok([last, next]);
                }
                misses.push(next.miss);
                if (next.miss - last.miss).abs() < TOLERANCE * TOLERANCE {
                    break;
                }
                last = next;
            }
        }
        let reached = |pick: fn(f64, f64) -> f64| {
            let miss = misses.iter().copied().fold(first.miss, pick);
            rounded(self.target.value() * Wide::from_ln(miss), 6)
        };
        Err(Error::undefined(format!(
            "no value of this weight gives that: it moves {} only from {} to {}",
            self.target.name(),
            reached(f64::min),
            reached(f64::max),
        )))
    }

    /// False position, in the Illinois form: an end that stays has its miss halved.
    fn close_in(&self, [mut kept, mut last]: [Probe; 2]) -> Result<Wide> {
        for _ in 0..MOST_STEPS {
            if last.miss.abs() <= TOLERANCE {
                break;
            }
            let share = last.miss / (last.miss - kept.miss);
            let share = if share > 0.0 && share <= 1.0 { share } else { 0.5 };
            let next = self.probe(last.position + share * (kept.position - last.position))?;
            if next.miss * last.miss < 0.0 {
                kept = last;
            } else {
                kept.miss /= 2.0;
            }
            last = next;
        }
        if last.miss.abs() > TOLERANCE.sqrt() {
            return Err(Error::not_converged("the search for that value did not converge"));
        }
        Ok(self.weight_at(last.position))
    }
}

impl Solution {
    /// The value of a weight at which the target is hit, all others staying as they are.
    pub(crate) fn weight_for(
        &self,
        param: ParamId,
        target: Target,
        control: &Control,
    ) -> Result<Wide> {
        if !(target.value() > Wide::ZERO && target.value().is_finite()) {
            return Err(Error::input("the target must be a positive number"));
        }
        let limit = self.headroom(param, control)?;
        let search = Search { solution: self, param, target, limit, control };
        search.close_in(search.bracket()?)
    }
}
