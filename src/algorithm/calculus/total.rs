//! Z: the sum over all paths, or the reason that there is none.

use crate::algorithm::linear::Radius;
use crate::base::text::{counted, rounded};
use crate::base::{Error, Result, Wide};
use crate::machine::{Machine, StateId};
use std::fmt;

/// Whether Z exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Z is positive and finite.
    Finite,
    /// No complete path has any weight.
    Zero,
    /// The sum grows without bound.
    Diverges,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Finite => "finite",
            Self::Zero => "zero",
            Self::Diverges => "diverges",
        })
    }
}

/// A strongly connected component, on some complete path, whose cycles sum to infinity.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Divergence {
    /// Its states, ascending.
    pub states: Vec<StateId>,
    /// Its spectral radius, which is 1 or more to within rounding.
    pub radius: Wide,
    /// Whether `radius` is only a lower bound, because finding more would take too long.
    pub radius_is_bound: bool,
}

impl Divergence {
    pub(super) fn new(states: Vec<StateId>, radius: Radius) -> Self {
        let value = radius.value();
        Self {
            states,
            radius: value.unwrap_or(radius.low.max(Wide::ONE)),
            radius_is_bound: value.is_none(),
        }
    }

    /// The component in words: its first few states, and how many it has.
    pub fn component(&self, machine: &Machine) -> String {
        const SHOWN: usize = 6;
        let names: Vec<String> =
            self.states.iter().take(SHOWN).map(|&state| machine.state_name(state)).collect();
        match self.states.len() {
            ..=SHOWN => names.join(", "),
            count => format!("{}, … ({})", names.join(", "), counted(count, "state")),
        }
    }

    /// The error for a quantity that needs a finite Z.
    pub(crate) fn error(&self, machine: &Machine) -> Error {
        /// A radius this near 1 is printed as 1.
        const WITHIN_ROUNDING: f64 = 1.0 + 1e-12;
        let component = self.component(machine);
        let radius = rounded(self.radius, 7);
        let verdict = match self.radius < WITHIN_ROUNDING.into() {
            _ if self.radius_is_bound => format!("at least {radius}, and it must be below 1"),
            true => format!("{radius}, to within rounding, and it must be below that"),
            false => format!("{radius}, and it must be below 1"),
        };
        Error::undefined(format!(
            "Z diverges: the cycles through {{{component}}} have spectral radius {verdict}"
        ))
    }
}

/// Why a machine has Z = 0, as far as a glance tells.
pub(crate) fn why_zero(machine: &Machine) -> &'static str {
    let has_weight = |param| !machine.weight(param).is_zero();
    if !machine.starts().any(|(_, param)| has_weight(param)) {
        "no state has a start weight"
    } else if machine.states().filter_map(|state| machine.final_param(state)).any(has_weight) {
        "no complete path has any weight"
    } else if machine.is_ngram() {
        "no n-gram ends in `</s>`, spelled just so"
    } else {
        "no state has a final weight"
    }
}

/// Z, and how far to trust it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Total {
    /// The sum over all paths; infinite where it diverges.
    pub z: Wide,
    /// An estimate from above of the relative error of `z`.
    pub error: f64,
    /// The method that took the largest part of the work.
    pub method: String,
    /// The component to blame, where Z diverges.
    pub divergence: Option<Divergence>,
}

impl Total {
    /// A result with no component to blame.
    pub(crate) fn new(z: Wide, error: f64, method: impl Into<String>) -> Self {
        Self { z, error, method: method.into(), divergence: None }
    }

    /// Whether Z is finite, zero or divergent.
    pub fn status(&self) -> Status {
        match self.z {
            z if z.is_zero() => Status::Zero,
            z if z.is_finite() => Status::Finite,
            _ => Status::Diverges,
        }
    }

    /// Fails, naming the component to blame, where Z diverges.
    pub(crate) fn require_convergence(&self, machine: &Machine) -> Result<()> {
        match &self.divergence {
            Some(divergence) => Err(divergence.error(machine)),
            None if self.status() == Status::Diverges => Err(Error::undefined("Z diverges")),
            None => Ok(()),
        }
    }
}
