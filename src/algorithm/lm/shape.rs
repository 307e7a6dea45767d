//! What kind of model a machine is, as far as its structure tells.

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
        labels.first().copied().filter(|&label| label == Label::EPSILON).or_else(twice).map(|label| (state, label))
    })
}

/// The start state of a machine in which every string has one path at most.
pub(super) fn deterministic_start(machine: &Machine) -> Option<StateId> {
    let is_deterministic = machine.starts().len() == 1 && !machine.is_multiset() && ambiguity(machine).is_none();
    machine.starts().next().filter(|_| is_deterministic).map(|(state, _)| state)
}

/// By label, whether some arc reads it.
pub(super) fn vocabulary(machine: &Machine) -> Vec<bool> {
    let mut read = vec![false; machine.symbols().len() + 1];
    machine.inputs().iter().filter(|&&label| label != Label::END).for_each(|label| read[label.index()] = true);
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
    (machine.arcs(root).len() == vocabulary(machine).iter().filter(|&&read| read).count()).then_some(root)
}

/// The states whose edges on `label` can be taken from `state`, nearest first, with the failure weights paid.
#[inline]
pub(super) fn sources(machine: &Machine, state: StateId, label: Label) -> impl Iterator<Item = (StateId, crate::Wide)> {
    let stays = label == Label::END && machine.phi_final() == PhiFinal::Own;
    machine.failure_chain(state).take(if stays { 1 } else { usize::MAX })
}
