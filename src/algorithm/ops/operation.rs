//! The operations by name, for the command line and the workbench.

use super::compose::compose;
use super::determinize::determinize;
use super::epsilon::rmepsilon;
use super::intersect::intersect;
use super::phi::{epsilon_as_failure, failure_as_epsilon, rmphi};
use super::rational::{concat, reverse, union};
use super::reweight::{cannot_divide, push, renormalize};
use super::substitute::substitute;
use super::trim::trim;
use crate::algorithm::failure;
use crate::algorithm::semiring::{Kind, Named};
use crate::base::{Control, Error, Result, Setting};
use crate::machine::Machine;
use std::fmt;

/// The name of rescoring, which front ends offer beside these but which takes lattices.
pub(crate) const RESCORE: &str = "rescore";

/// Declares [`Operation`] from one list of variants and their names.
macro_rules! operations {
    ($($variant:ident $name:literal,)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Operation {
            $($variant,)+
        }

        impl Operation {
            /// In the order of the variants.
            pub const NAMES: &[&str] = &[$($name),+];
            const ALL: &[Self] = &[$(Self::$variant),+];
        }
    };
}

operations! {
    Union "union",
    Concat "concat",
    Intersect "intersect",
    Compose "compose",
    Substitute "substitute",
    Reverse "reverse",
    Renormalize "renormalize",
    Push "push",
    Determinize "determinize",
    Trim "trim",
    RmEpsilon "rmepsilon",
    RmPhi "rmphi",
    Expand "expand",
    EpsilonAsFailure "eps-as-phi",
    FailureAsEpsilon "phi-as-eps",
}

impl Operation {
    /// Whether it takes two machines or more, rather than one.
    pub fn combines(self) -> bool {
        matches!(self, Self::Union | Self::Concat | Self::Intersect | Self::Compose)
    }

    /// Fails unless it takes this many machines and replacements. Ask before reading any file.
    pub fn check_operands(self, machines: usize, replacements: usize) -> Result<()> {
        let fault = |fault: String| Error::input(format!("`{self}` {fault}"));
        match (self.combines(), machines) {
            (true, ..2) => {
                Err(fault(format!("takes two machines or more, and was given {machines}")))
            }
            (false, 0 | 2..) => Err(fault(format!("takes one machine, and was given {machines}"))),
            _ if self == Self::Substitute && replacements == 0 => {
                let advice = Setting::With.which("gives a label and its machine, as LABEL=FILE");
                Err(fault("needs at least one label to replace".to_owned()).advise(advice))
            }
            _ if self != Self::Substitute && replacements > 0 => {
                let advice = Setting::With.which("is for `substitute` alone");
                Err(fault("replaces no labels".to_owned()).advise(advice))
            }
            _ => Ok(()),
        }
    }

    /// How it reads weights in a semiring that the user named. Fails if that lacks what it needs.
    pub fn kind_for(self, semiring: Named) -> Result<Kind> {
        if semiring == Named::Language && matches!(self, Self::Push | Self::Renormalize) {
            return Err(cannot_divide(&self.to_string(), semiring.name()));
        }
        Ok(semiring.kind())
    }

    /// The result on `machines`, combined from the left. `with` gives `substitute` its labels and
    /// their machines.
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
            let mut others = machines[1..].iter();
            others.try_fold(first.clone(), |so_far, next| combine(&so_far, next, control))
        };
        let result = match self {
            Self::Union => fold(union),
            Self::Concat => fold(concat),
            Self::Intersect => fold(intersect),
            Self::Compose => fold(compose),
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
        let mut operands = machines.iter().chain(with.iter().map(|(_, part)| part));
        let scores_words = matches!(self, Self::Intersect | Self::Compose);
        if result.state_count() == 0 {
            control.note("no string has any weight, so the result has no states");
        } else if !scores_words && !result.is_ngram() && operands.any(Machine::is_ngram) {
            control.note(
                "the result is an automaton and no n-gram model: <unk> is a word like any other \
                 in it",
            );
        }
        Ok(result)
    }
}

impl std::str::FromStr for Operation {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let position = Self::NAMES.iter().position(|known| *known == name);
        position.map(|position| Self::ALL[position]).ok_or_else(|| {
            let names = Self::NAMES.join(", ");
            Error::input(format!("there is no operation `{name}`; there are {names}"))
        })
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::NAMES[*self as usize])
    }
}
