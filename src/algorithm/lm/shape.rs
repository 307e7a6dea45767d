//! What kind of model a machine is, as far as its structure tells.

use crate::base::Wide;
use crate::machine::ngram::ROOT;
use crate::machine::{Label, Machine, StateId};

/// A state with an ε arc, or with two arcs on one symbol, and that label.
pub(super) fn ambiguity(machine: &Machine) -> Option<(StateId, Label)> {
    if machine.is_ngram() {
        return None;
    }
    machine.states().find_map(|state| {
        let labels = &machine.inputs()[machine.edges(state)];
        if labels.first() == Some(&Label::EPSILON) {
            return Some((state, Label::EPSILON));
        }
        let twice = labels.windows(2).find(|pair| pair[0] == pair[1])?;
        Some((state, twice[0]))
    })
}

/// The start state of a machine in which every string has one path at most.
pub(super) fn deterministic_start(machine: &Machine) -> Option<StateId> {
    let is_deterministic =
        machine.starts().len() == 1 && !machine.is_multiset() && ambiguity(machine).is_none();
    machine.starts().next().filter(|_| is_deterministic).map(|(state, _)| state)
}

/// By label, whether some arc reads it.
pub(super) fn vocabulary(machine: &Machine) -> Vec<bool> {
    let mut is_read = vec![false; machine.symbols().len() + 1];
    for &label in machine.inputs() {
        if label != Label::END {
            is_read[label.index()] = true;
        }
    }
    is_read
}

/// The empty history, if the machine is built as a backoff model: it is deterministic, and all its
/// states fail in the end to one state, which lists every symbol.
pub(super) fn backoff_root(machine: &Machine) -> Option<StateId> {
    if machine.is_ngram() {
        return Some(ROOT);
    }
    let is_one_tree = machine.failure_count() + 1 == machine.state_count();
    if machine.failure_count() == 0 || !is_one_tree {
        return None;
    }
    let (root, _) = machine.failure_chain(deterministic_start(machine)?).last()?;
    let symbols = vocabulary(machine).iter().filter(|&&is_read| is_read).count();
    (machine.arcs(root).len() == symbols).then_some(root)
}

/// The edge that reads `label` from `state` in a deterministic machine, and its weight times the
/// failure weights paid to reach it.
#[inline]
pub(super) fn read(machine: &Machine, state: StateId, label: Label) -> Option<(usize, Wide)> {
    let (edge, paid) = machine.inherited_edge(state, label)?;
    Some((edge, paid * machine.weights().get(edge)))
}
