//! Machines whose states carry the labels, as in Ondel's *Markov Chains*.
//!
//! Such a machine is held with each state's label on the arcs into it. The first label of a string
//! needs an arc too, so one state is added, whose arcs are the start weights.

use super::{Label, Machine, StateId};
use crate::base::Wide;

/// The labels of a machine in which all arcs into a state read the same one.
pub(crate) struct StateLabels {
    /// The state that was added.
    pub start: StateId,
    /// By state; none where no arc enters it.
    pub labels: Vec<Option<Label>>,
}

impl StateLabels {
    /// The name of the added state, or how it begins.
    pub const START: &str = "<start>";

    /// None if the machine is not of this form.
    pub fn of(machine: &Machine) -> Option<Self> {
        let (start, param) = machine.starts().next().filter(|_| machine.starts().len() == 1)?;
        let is_added = machine.state_name(start).starts_with(Self::START)
            && machine.weight(param) == Wide::ONE
            && machine.arcs(start).len() > 0
            && machine.targets()[machine.arc_range(start)].windows(2).all(|two| two[0] != two[1])
            && machine.final_param(start).is_none()
            && machine.fallback(start).is_none()
            && machine.states().all(|state| machine.fallback(state) != Some(start));
        if !is_added || machine.is_transducer() || machine.is_multiset() {
            return None;
        }
        let mut labels = vec![None; machine.state_count()];
        for arc in machine.states().flat_map(|state| machine.arcs(state)) {
            if arc.target == start
                || *labels[arc.target.index()].get_or_insert(arc.input) != arc.input
            {
                return None;
            }
        }
        Some(Self { start, labels })
    }
}
