//! The four ways to write a weight.

use crate::base::{Error, Result, Wide};
use std::fmt;
use std::str::FromStr;

/// The decimals after the first digit that files are commonly written with.
const USUAL_DECIMALS: [usize; 4] = [6, 9, 12, 14];

/// How a number stands for a weight w.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scale {
    /// w itself.
    #[default]
    Prob,
    /// −ln w, as in OpenFst.
    Cost,
    /// ln w.
    Log,
    /// log₁₀ w, as in ARPA.
    Log10,
}

impl Scale {
    pub(crate) const ALL: [Self; 4] = [Self::Prob, Self::Cost, Self::Log, Self::Log10];

    /// The weight that `number` stands for. Fails where it is negative, infinite or NaN.
    #[inline]
    pub fn weight(self, number: f64) -> Result<Wide> {
        checked(match self {
            Self::Prob => Wide::from(number),
            Self::Cost => Wide::from_ln(-number),
            Self::Log => Wide::from_ln(number),
            Self::Log10 => Wide::from_log10(number),
        })
    }

    /// The weight that `text` stands for.
    pub fn parse(self, text: &str) -> Result<Wide> {
        let number: Wide = text.trim().parse()?;
        if self == Self::Prob { checked(number) } else { self.weight(number.to_f64()) }
    }

    /// The number that stands for `weight`, with no more digits than it needs to give that weight
    /// back. A weight read as cost `8292` or log10 `-0.687926` is written the same again.
    pub fn number(self, weight: Wide) -> Wide {
        let number = match self {
            Self::Prob => return weight,
            Self::Cost => -weight.ln(),
            Self::Log => weight.ln(),
            Self::Log10 => weight.log10(),
        };
        let rounded = |digits: usize| format!("{number:.digits$e}").parse().ok();
        let shorter = USUAL_DECIMALS.into_iter().filter_map(rounded);
        let mut exact =
            shorter.filter(|&short: &f64| self.weight(short).is_ok_and(|back| back == weight));
        Wide::from(exact.next().unwrap_or(number))
    }

    /// The scale's name in files and flags.
    pub fn name(self) -> &'static str {
        match self {
            Self::Prob => "prob",
            Self::Cost => "cost",
            Self::Log => "log",
            Self::Log10 => "log10",
        }
    }
}

/// Passes a weight that is finite and not negative.
#[inline]
pub(crate) fn checked(weight: Wide) -> Result<Wide> {
    if weight.is_finite() && weight.mantissa >= 0.0 { Ok(weight) } else { Err(refusal(weight)) }
}

#[cold]
fn refusal(weight: Wide) -> Error {
    Error::input(match weight {
        _ if weight.is_nan() => "the weight is not a number (nan)".to_owned(),
        _ if weight < Wide::ZERO => format!("the weight {weight} is negative"),
        _ => "the weight is infinite".to_owned(),
    })
}

impl fmt::Display for Scale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Scale {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|scale| scale.name() == name);
        found.ok_or_else(|| {
            Error::input(format!("`{name}` is not a weight scale: use prob, cost, log or log10"))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_numbers_are_written_as_they_were_read() {
        for scale in [Scale::Cost, Scale::Log, Scale::Log10] {
            for text in ["8292", "-0.687926", "0.001", "0", "-410.369"] {
                assert_eq!(scale.number(scale.parse(text).unwrap()).to_string(), text);
            }
        }
        assert_eq!(Scale::Cost.number(Wide::ZERO), Wide::INFINITY);
    }

    #[test]
    fn only_finite_non_negative_weights_pass() {
        assert!(Scale::Prob.parse("-1").unwrap_err().cause().contains("negative"));
        assert!(Scale::Cost.parse("-inf").is_err());
        assert!(Scale::Log.parse("nan").is_err());
    }
}
