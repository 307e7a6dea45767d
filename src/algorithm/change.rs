//! An edit, with or without the renormalizing that follows it.

use super::lm;
use super::ops::Operation;
use super::semiring::Kind;
use crate::base::{Control, Error, Result};
use crate::machine::{Edit, Machine};
use std::fmt;
use std::str::FromStr;

/// A change that can be made again to another copy of the file.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Change {
    Edit(Edit),
    /// An edit, after which the states that it touches are renormalized.
    Normalized(Edit),
    Renormalize,
    /// A language model is boosted, given a word, restricted or pruned.
    Adapt(lm::Adaptation),
}

impl Change {
    /// Makes the changes in order. A run of edits is made together, which can be much quicker.
    pub fn apply_all(changes: &[Self], mut machine: Machine, control: &Control) -> Result<Machine> {
        let mut edits = Vec::new();
        for change in changes {
            if let Self::Edit(edit) = change {
                edits.push(edit.clone());
                continue;
            }
            machine.apply_all(&std::mem::take(&mut edits), control)?;
            machine = change.apply(machine, control)?;
        }
        machine.apply_all(&edits, control)?;
        Ok(machine)
    }

    pub fn apply(&self, mut machine: Machine, control: &Control) -> Result<Machine> {
        match self {
            Self::Edit(edit) => machine.apply(edit, control).map(|()| machine),
            Self::Normalized(edit) => lm::edit_normalized(&machine, edit, control),
            Self::Renormalize => Operation::Renormalize.apply(&[machine], &[], Kind::Real, control),
            Self::Adapt(adaptation) => adaptation.apply(&machine, control),
        }
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Edit(edit) => edit.fmt(f),
            Self::Normalized(edit) => write!(f, "normalized {edit}"),
            Self::Renormalize => f.write_str("renormalize"),
            Self::Adapt(adaptation) => adaptation.fmt(f),
        }
    }
}

impl FromStr for Change {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.split_ascii_whitespace().next().unwrap_or_default();
        match text.strip_prefix("normalized ") {
            Some(edit) => edit.parse().map(Self::Normalized),
            None if text == "renormalize" => Ok(Self::Renormalize),
            None if lm::Adaptation::NAMES.contains(&name) => text.parse().map(Self::Adapt),
            None => text.parse().map(Self::Edit),
        }
    }
}
