//! What kind of model a machine is, as far as its structure tells.

use crate::base::Wide;
use crate::machine::ngram::ROOT;
use crate::machine::{Label, Machine, PhiFinal, StateId};

/// A state with an ε arc, or with two arcs on one symbol, and that label.
pub(super) fn ambiguity(machine: &Machine) -> Option<(StateId, Label)> {
    if machine.is_ngram() {
        return None;
    }
    machine.states().find_map(|state| {
        let labels = &machine.inputs()[machine.edges(state)];
        let twice = || labels.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0]);
        labels
            .first()
            .copied()
            .filter(|&label| label == Label::EPSILON)
            .or_else(twice)
            .map(|label| (state, label))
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
    let mut read = vec![false; machine.symbols().len() + 1];
    machine
        .inputs()
        .iter()
        .filter(|&&label| label != Label::END)
        .for_each(|label| read[label.index()] = true);
    read
}

/// The empty history, if the machine is built as a backoff model: it is deterministic, and all its states
/// fail in the end to one state, which lists every symbol.
pub(super) fn backoff_root(machine: &Machine) -> Option<StateId> {
    if machine.is_ngram() {
        return Some(ROOT);
    } else if machine.failure_count() == 0 || machine.failure_count() + 1 != machine.state_count() {
        return None;
    }
    let (root, _) = machine.failure_chain(deterministic_start(machine)?).last()?;
    (machine.arcs(root).len() == vocabulary(machine).iter().filter(|&&read| read).count())
        .then_some(root)
}

/// The first thing that `find` gives on the way down the failure arcs that `label` may take from `state`, and
/// the failure weights paid. Unlike [`Machine::failure_chain`] it never looks a state ahead, which would miss the cache.
#[inline]
pub(super) fn back_off<T>(
    machine: &Machine,
    mut state: StateId,
    label: Label,
    find: impl Fn(StateId) -> Option<T>,
) -> Option<(T, Wide)> {
    let (mut paid, stays) =
        (Wide::ONE, label == Label::END && machine.phi_final() == PhiFinal::Own);
    loop {
        if let Some(found) = find(state) {
            return Some((found, paid));
        }
        let (fallback, param) = machine.failure(state).filter(|_| !stays)?;
        (state, paid) = (fallback, paid * machine.weight(param));
    }
}

/// The edge that reads `label` from `state` in a deterministic machine, and its weight with the failure weights.
#[inline]
pub(super) fn read(machine: &Machine, state: StateId, label: Label) -> Option<(usize, Wide)> {
    let (edge, paid) = back_off(machine, state, label, |at| machine.edge_on(at, label))?;
    Some((edge, paid * machine.weights().get(edge)))
}
