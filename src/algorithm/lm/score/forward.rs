//! The weight of all paths that read a prefix, one symbol at a time.

use super::words::Word;
use crate::algorithm::paths::closure::{Closure, Silent};
use crate::algorithm::semiring::Real;
use crate::base::{Control, Result, Wide};
use crate::machine::{Machine, StateId};
use std::collections::BTreeMap;

/// The states that a prefix leads to, each with the weight of the paths there; none is zero.
pub(super) type Front = Vec<(StateId, Wide)>;

/// Moves fronts through a machine.
pub(super) struct Forward {
    machine: Machine,
    closure: Closure<Real>,
}

impl Forward {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let closure = Closure::new(machine, Silent::Input, control)?;
        Ok(Self { machine: machine.clone(), closure })
    }

    pub fn start(&self) -> Front {
        let machine = &self.machine;
        let starts = machine.starts().map(|(state, param)| (state, machine.weight(param)));
        starts.filter(|(_, weight)| !weight.is_zero()).collect()
    }

    /// The front after any ε arcs and then `word`. After the end it holds the sink alone.
    pub fn step(&self, front: Front, word: &Word, control: &Control) -> Result<Front> {
        let mut next = BTreeMap::<StateId, Wide>::new();
        for (state, weight) in self.closed(front, control)? {
            control.check()?;
            for found in word.labels().filter_map(|label| self.machine.inherited(state, label)) {
                for edge in found.edges.map(|edge| self.machine.edge(edge)) {
                    *next.entry(edge.target).or_default() += weight * found.paid * edge.weight;
                }
            }
        }
        Ok(next.into_iter().filter(|(_, weight)| !weight.is_zero()).collect())
    }

    /// The front after any number of ε arcs. A weight is infinite behind an ε cycle that diverges.
    pub fn closed(&self, mut front: Front, control: &Control) -> Result<Front> {
        self.closure.close(&mut front, control)?;
        Ok(front)
    }
}
