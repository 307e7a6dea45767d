//! Recognising a machine that can be written with its labels on its states.

use super::source::START;
use crate::base::Wide;
use crate::machine::{Label, Machine, StateId};

/// A machine in which all arcs into a state read the same label, behind one added start state.
pub(super) struct Labelled {
    pub start: StateId,
    /// By state, the label of the arcs that enter it.
    pub labels: Vec<Option<Label>>,
}

impl Labelled {
    pub fn fit(machine: &Machine) -> Option<Self> {
        let (start, param) = machine.starts().next().filter(|_| machine.starts().len() == 1)?;
        let mut labels = vec![None; machine.state_count()];
        for arc in machine.states().flat_map(|state| machine.arcs(state)) {
            if *labels[arc.target.index()].get_or_insert(arc.input) != arc.input {
                return None;
            }
        }
        // The start must be what a reader would add again: one arc to each initial state, no more.
        let targets = &machine.targets()[machine.arc_range(start)];
        let is_added = machine.state_name(start).starts_with(START)
            && machine.weight(param) == Wide::ONE
            && labels[start.index()].is_none()
            && !targets.is_empty()
            && targets.windows(2).all(|pair| pair[0] != pair[1])
            && machine.final_param(start).is_none()
            && machine.fallback(start).is_none()
            && machine.states().all(|state| machine.fallback(state) != Some(start));
        (is_added && !machine.is_transducer()).then_some(Self { start, labels })
    }
}
