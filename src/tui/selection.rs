//! The state and the weight that all panes have selected, and the way back through jumps.

use crate::algorithm::Solution;
use crate::machine::{Machine, ParamId, StateId};
use crate::report::Anchor;

/// Each part is absent only in a machine that has no states, or no weights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Selection {
    pub state: Option<StateId>,
    pub param: Option<ParamId>,
}

impl Selection {
    /// The first start state and its heaviest weight.
    pub fn at_start(machine: &Machine) -> Self {
        let stateless = Self { state: None, param: machine.params().next() };
        let start = machine.starts().map(|(state, _)| state).chain(machine.states()).next();
        start.map_or(stateless, |state| stateless.moved_to(machine, Anchor::State(state), None))
    }

    /// A weight and its state, or a state and its heaviest weight: by the counts of `ranking`, if
    /// that is given.
    pub fn moved_to(self, machine: &Machine, anchor: Anchor, ranking: Option<&Solution>) -> Self {
        match anchor {
            Anchor::Param(param) => {
                Self { state: machine.owner(param).or(self.state), param: Some(param) }
            }
            Anchor::State(state) if self.state == Some(state) => self,
            // The weights of an expression are its numbers, which belong to no state.
            Anchor::State(state) if machine.tying().is_some() => {
                Self { state: Some(state), ..self }
            }
            Anchor::State(state) => {
                Self { state: Some(state), param: heaviest(machine, state, ranking).or(self.param) }
            }
        }
    }

    pub fn holds(self, anchor: Anchor) -> bool {
        match anchor {
            Anchor::Param(param) => self.param == Some(param),
            Anchor::State(state) => self.state == Some(state),
        }
    }
}

/// The state's heaviest arc, or else any other weight that it has.
fn heaviest(machine: &Machine, state: StateId, ranking: Option<&Solution>) -> Option<ParamId> {
    let size = |param| ranking.map_or_else(|| machine.weight(param), |solved| solved.count(param));
    let arcs = machine.arcs(state).map(|arc| arc.param);
    arcs.reduce(|best, arc| if size(arc) > size(best) { arc } else { best })
        .or_else(|| machine.final_param(state))
        .or_else(|| machine.failure(state).map(|(_, param)| param))
        .or_else(|| machine.start_param(state))
}

/// Where the selection was before each jump, as a browser remembers its pages.
#[derive(Default)]
pub(super) struct Jumps {
    back: Vec<Selection>,
    forward: Vec<Selection>,
}

impl Jumps {
    pub fn leave(&mut self, from: Selection) {
        self.back.push(from);
        self.forward.clear();
    }

    /// The selection one jump back from `current`, or one forward again.
    pub fn retrace(&mut self, current: Selection, forward: bool) -> Option<Selection> {
        let (ahead, behind) = match forward {
            true => (&mut self.forward, &mut self.back),
            false => (&mut self.back, &mut self.forward),
        };
        let next = ahead.pop()?;
        behind.push(current);
        Some(next)
    }
}
