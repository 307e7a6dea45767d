//! Running a machine without ε arcs over one sequence of symbols.

use crate::base::Wide;
use crate::machine::{Label, Machine, ParamId, PhiFinal, StateId};

/// The states that a prefix reaches, ascending, with their weights.
type Frontier = Vec<(StateId, Wide)>;

/// The weight of the multiset of these symbols, in whatever order they are given.
///
/// It takes one sparse step for each symbol. The machine should be a multiset automaton: any other is run
/// on the symbols in the order of their labels, without its ε arcs.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::{Control, Machine, algorithm::multiset};
/// let machine = Machine::from_expression("(0.5 a)* (b | 3 c)", &Control::default())?;
/// let bag = ["a", "c", "a"].map(|name| machine.symbols().find(name).unwrap());
/// assert_eq!(multiset::weight(&machine, &bag).to_f64(), 0.75);
/// # Ok(()) }
/// ```
pub fn weight(machine: &Machine, symbols: &[Label]) -> Wide {
    let mut sorted: Vec<Label> =
        symbols.iter().copied().filter(|&label| label != Label::EPSILON).collect();
    sorted.sort_unstable();
    sequence_weight(machine, &sorted)
}

/// The weight of the symbols in this order.
pub(super) fn sequence_weight(machine: &Machine, symbols: &[Label]) -> Wide {
    let last = symbols
        .iter()
        .chain([&Label::END])
        .fold(start(machine), |at, &label| step(machine, &at, label));
    last.first().map_or(Wide::ZERO, |&(_, weight)| weight)
}

fn start(machine: &Machine) -> Frontier {
    machine.starts().map(|(state, param)| (state, machine.weight(param))).collect()
}

/// The state whose edges on `label` are taken from `state`, and the failure weights paid to reach it.
fn lister(machine: &Machine, state: StateId, label: Label) -> Option<(StateId, Wide)> {
    if machine.failure_count() == 0 || label == Label::END && machine.phi_final() == PhiFinal::Own {
        return Some((state, Wide::ONE));
    }
    machine.failure_chain(state).find(|&(at, _)| machine.edge_on(at, label).is_some())
}

fn step(machine: &Machine, from: &Frontier, label: Label) -> Frontier {
    let mut next = Frontier::new();
    for &(state, weight) in from {
        let Some((at, paid)) = lister(machine, state, label) else { continue };
        let edges = machine.edges_on(at, label).map(|edge| machine.edge(edge));
        next.extend(
            edges
                .map(|edge| (edge.target, weight * paid * edge.weight))
                .filter(|(_, w)| !w.is_zero()),
        );
    }
    next.sort_by_key(|&(state, _)| state);
    next.dedup_by(|later, first| (later.0 == first.0).then(|| first.1 += later.1).is_some());
    next
}

/// The weight of the symbols in this order. Adds to `counts`, by index, `share` times the expected uses of
/// each arc, final, failure and start weight.
pub(super) fn add_counts(
    machine: &Machine,
    symbols: &[Label],
    share: f64,
    counts: &mut [f64],
) -> Wide {
    let labels = || symbols.iter().copied().chain([Label::END]);
    let mut frontiers = vec![start(machine)];
    for (position, label) in labels().enumerate() {
        frontiers.push(step(machine, &frontiers[position], label));
    }
    let Some(&(sink, total)) = frontiers.pop().unwrap_or_default().first() else {
        return Wide::ZERO;
    };
    let mut count = |param: ParamId, uses: Wide| counts[param.index()] += uses.to_f64();
    let mut later = vec![(sink, Wide::from(share) / total)];
    for (mut frontier, label) in frontiers.into_iter().rev().zip(labels().rev()) {
        for (state, weight) in &mut frontier {
            let before = std::mem::take(weight);
            let Some((at, paid)) = lister(machine, *state, label) else { continue };
            for edge in machine.edges_on(at, label).map(|edge| machine.edge(edge)) {
                let Ok(found) = later.binary_search_by_key(&edge.target, |&(state, _)| state)
                else {
                    continue;
                };
                let through = paid * edge.weight * later[found].1;
                *weight += through;
                count(edge.param, before * through);
            }
            let failed = machine.failure_chain(*state).take_while(|&(state, _)| state != at);
            failed
                .filter_map(|(state, _)| machine.failure(state))
                .for_each(|(_, param)| count(param, before * *weight));
        }
        later = frontier;
    }
    for ((_, param), (_, after)) in machine.starts().zip(later) {
        count(param, machine.weight(param) * after);
    }
    total
}
