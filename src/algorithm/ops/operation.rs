//! The operations by name, for the command line and the workbench.

use super::*;
use crate::algorithm::failure;
use crate::algorithm::semiring::Kind;
use crate::base::{Control, Error, Result};
use crate::machine::Machine;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Union,
    Concat,
    Intersect,
    Substitute,
    Reverse,
    Renormalize,
    Push,
    Determinize,
    Trim,
    RmEpsilon,
    RmPhi,
    Expand,
    EpsilonAsFailure,
    FailureAsEpsilon,
}

impl Operation {
    /// In the order of the variants.
    pub const NAMES: &[&str] = &[
        "union",
        "concat",
        "intersect",
        "substitute",
        "reverse",
        "renormalize",
        "push",
        "determinize",
        "trim",
        "rmepsilon",
        "rmphi",
        "expand",
        "eps-as-phi",
        "phi-as-eps",
    ];

    const ALL: [Self; Self::NAMES.len()] = [
        Self::Union,
        Self::Concat,
        Self::Intersect,
        Self::Substitute,
        Self::Reverse,
        Self::Renormalize,
        Self::Push,
        Self::Determinize,
        Self::Trim,
        Self::RmEpsilon,
        Self::RmPhi,
        Self::Expand,
        Self::EpsilonAsFailure,
        Self::FailureAsEpsilon,
    ];

    /// Whether it takes two machines or more, rather than one.
    pub fn combines(self) -> bool {
        matches!(self, Self::Union | Self::Concat | Self::Intersect)
    }

    /// Fails unless it takes this many machines and replacements. Ask before reading any file.
    pub fn check_operands(self, machines: usize, replacements: usize) -> Result<()> {
        let fault = match (self.combines(), machines) {
            (true, ..2) => format!("takes two machines or more, and was given {machines}"),
            (false, 0 | 2..) => format!("takes one machine, and was given {machines}"),
            _ if self == Self::Substitute && replacements == 0 => {
                "needs at least one --with LABEL=FILE".to_owned()
            }
            _ if self != Self::Substitute && replacements > 0 => {
                "takes no --with; only `substitute` does".to_owned()
            }
            _ => return Ok(()),
        };
        Err(Error::input(format!("`{self}` {fault}")))
    }

    /// The result on `machines`, combined from the left. `with` gives `substitute` its labels and their machines.
    pub fn apply(
        self,
        machines: &[Machine],
        with: &[(String, Machine)],
        kind: Kind,
        control: &Control,
    ) -> Result<Machine> {
        self.check_operands(machines.len(), with.len())?;
        let first = &machines[0];
        let fold = |combine: fn(&Machine, &Machine, &Control) -> Result<Machine>| {
            machines[1..]
                .iter()
                .try_fold(first.clone(), |so_far, next| combine(&so_far, next, control))
        };
        let result = match self {
            Self::Union => fold(union),
            Self::Concat => fold(concat),
            Self::Intersect => fold(intersect),
            Self::Substitute => substitute(first, with, control),
            Self::Reverse => reverse(first, control),
            Self::Renormalize => renormalize(first, kind, control),
            Self::Push => push(first, kind, control),
            Self::Determinize => determinize(first, kind, control),
            Self::Trim => trim(first, control),
            Self::RmEpsilon => rmepsilon(first, kind, control),
            Self::RmPhi => rmphi(first, control),
            Self::Expand => failure::expand(first, control),
            Self::EpsilonAsFailure => epsilon_as_failure(first, control),
            Self::FailureAsEpsilon => failure_as_epsilon(first, control),
        }?;
        let mut operands = machines.iter().chain(with.iter().map(|part| &part.1));
        if result.state_count() == 0 {
            control.note("no string has any weight, so the result has no states");
        } else if self != Self::Intersect && !result.is_ngram() && operands.any(Machine::is_ngram) {
            control.note("the result is a plain automaton, not an n-gram model: <unk> is a word like any other in it");
        }
        Ok(result)
    }
}

impl std::str::FromStr for Operation {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found =
            Self::NAMES.iter().position(|known| *known == name).map(|position| Self::ALL[position]);
        found.ok_or_else(|| {
            Error::input(format!(
                "there is no operation `{name}`; there are {}",
                Self::NAMES.join(", ")
            ))
        })
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::NAMES[*self as usize])
    }
}
