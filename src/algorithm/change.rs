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
}

impl Change {
    pub fn apply(&self, mut machine: Machine, control: &Control) -> Result<Machine> {
        if let Self::Edit(edit) | Self::Normalized(edit) = self {
            machine.apply(edit, control)?;
        }
        let edited = match self {
            Self::Edit(_) => return Ok(machine),
            Self::Normalized(Edit::Set(name, _) | Edit::Add(name, _)) => {
                machine.find_param(name).ok()
            }
            _ => None,
        };
        match edited {
            Some(param) => lm::renormalize_after(&machine, param, control),
            None => Operation::Renormalize.apply(&[machine], &[], Kind::Real, control),
        }
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Edit(edit) => edit.fmt(f),
            Self::Normalized(edit) => write!(f, "normalized {edit}"),
            Self::Renormalize => f.write_str("renormalize"),
        }
    }
}

impl FromStr for Change {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.strip_prefix("normalized ") {
            Some(edit) => edit.parse().map(Self::Normalized),
            None if text == "renormalize" => Ok(Self::Renormalize),
            None => text.parse().map(Self::Edit),
        }
    }
}
