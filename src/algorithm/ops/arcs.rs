//! Small things about arcs and final weights that several operations need.

use crate::algorithm::semiring::{Numeric, lift, plus};
use crate::base::Wide;
use crate::machine::{Label, Machine, PhiFinal, StateId, Transition};

/// The start states whose weight is not zero, as `S` sees them.
pub(crate) fn entries<S: Numeric>(machine: &Machine) -> Vec<(StateId, Wide)> {
    let starts = machine.starts().map(|(state, param)| (state, lift::<S>(machine.weight(param))));
    starts.filter(|(_, weight)| !weight.is_zero()).collect()
}

/// The states whose final weight, their own or inherited, is not zero.
pub(super) fn exits(machine: &Machine) -> Vec<(StateId, Wide)> {
    let finals = machine.states().zip(machine.inherited_finals());
    let exits = finals.filter_map(|(state, weight)| Some((state, weight?)));
    exits.filter(|(_, weight)| !weight.is_zero()).collect()
}

/// The rule for final weights that suits all these machines. Where they differ it is
/// [`PhiFinal::Own`], and those that inherit must then list what they inherit.
pub(super) fn common_rule<'a>(machines: impl IntoIterator<Item = &'a Machine>) -> PhiFinal {
    let owns =
        |machine: &Machine| machine.failure_count() > 0 && machine.phi_final() == PhiFinal::Own;
    if machines.into_iter().any(owns) { PhiFinal::Own } else { PhiFinal::Inherit }
}

/// Whether an arc neither reads nor writes.
pub(super) fn is_silent(arc: &Transition) -> bool {
    arc.input == Label::EPSILON && arc.output == Label::EPSILON
}

/// Sorts arcs by their labels and targets, and sums those that share them.
pub(crate) fn merge<S: Numeric>(arcs: &mut Vec<Transition>) {
    let key = |arc: &Transition| (arc.input, arc.output, arc.target);
    arcs.sort_by_key(key);
    arcs.dedup_by(|later, kept| {
        let same = key(later) == key(kept);
        if same {
            kept.weight = plus::<S>(kept.weight, later.weight);
        }
        same
    });
}
