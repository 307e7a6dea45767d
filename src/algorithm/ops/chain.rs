//! What a state has by way of its failure arcs.

use crate::base::Wide;
use crate::machine::{Label, Machine, PhiFinal, StateId, Transition};
use std::ops::Range;

/// The edges on a symbol that `state` lists or inherits, with the failure weights paid to reach them.
pub(super) fn lookup(
    machine: &Machine,
    state: StateId,
    label: Label,
) -> Option<(Range<usize>, Wide)> {
    let mut listed =
        machine.failure_chain(state).map(|(at, paid)| (machine.edges_on(at, label), paid));
    listed.find(|(edges, _)| !edges.is_empty())
}

/// Each state's final weight, its own or inherited.
pub(super) fn finals(machine: &Machine) -> Vec<Option<Wide>> {
    let mut finals = vec![None; machine.state_count()];
    for state in machine.fallbacks_first() {
        let failure = machine.failure(state).filter(|_| machine.phi_final() == PhiFinal::Inherit);
        let inherited =
            || failure.and_then(|(to, param)| Some(machine.weight(param) * finals[to.index()]?));
        finals[state.index()] =
            machine.final_param(state).map(|param| machine.weight(param)).or_else(inherited);
    }
    finals
}

/// The states whose final weight, their own or inherited, is not zero.
pub(super) fn exits(machine: &Machine) -> Vec<(StateId, Wide)> {
    let weights = machine.states().zip(finals(machine));
    weights
        .filter_map(|(state, weight)| Some((state, weight.filter(|weight| !weight.is_zero())?)))
        .collect()
}

/// Calls `visit` on each arc and final weight that `state` lists or inherits, the failure weights multiplied in.
pub(super) fn for_each_move(machine: &Machine, state: StateId, mut visit: impl FnMut(Transition)) {
    let own = machine.edges(state);
    own.clone().for_each(|edge| visit(machine.edge(edge)));
    if machine.fallback(state).is_some() {
        for (edge, paid) in machine.offered(state).filter(|(edge, _)| !own.contains(edge)) {
            let edge = machine.edge(edge);
            visit(Transition { weight: paid * edge.weight, ..edge });
        }
    }
}

/// The rule for final weights that suits all these machines. Where they differ it is [`PhiFinal::Own`],
/// and those that inherit must then list what they inherit.
pub(super) fn common_rule<'a>(machines: impl IntoIterator<Item = &'a Machine>) -> PhiFinal {
    let owns =
        |machine: &Machine| machine.failure_count() > 0 && machine.phi_final() == PhiFinal::Own;
    if machines.into_iter().any(owns) { PhiFinal::Own } else { PhiFinal::Inherit }
}

/// Whether an arc neither reads nor writes.
pub(super) fn is_silent(arc: &Transition) -> bool {
    arc.input == Label::EPSILON && arc.output == Label::EPSILON
}
