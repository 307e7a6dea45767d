//! Weighing many multisets under one automaton.

use crate::control::Control;
use crate::error::Result;
use crate::machine::{Label, Machine, Wide};

/// Weighs multisets.
pub(crate) struct Scorer {
    machine: Machine,
}

impl Scorer {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        control.check()?;
        Ok(Self { machine: machine.clone() })
    }

    pub fn weight(&self, symbols: &[Label]) -> Wide {
        super::weight(&self.machine, symbols)
    }
}
