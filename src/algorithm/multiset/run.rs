//! Running a machine without ε arcs over one sequence of symbols.

use crate::base::Wide;
use crate::machine::{Label, Machine, ParamId, StateId};

/// The states that a prefix reaches, ascending, with their weights.
type Frontier = Vec<(StateId, Wide)>;

/// The weight of the multiset of these symbols, in whatever order they are given.
///
/// It takes one sparse step for each symbol. The machine should be a multiset automaton: any other
/// is run on the symbols in the order of their labels, without its ε arcs.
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
    let mut frontier = start(machine);
    for &label in symbols.iter().chain([&Label::END]) {
        frontier = step(machine, &frontier, label);
    }
    // Final weights all lead to the sink.
    weight_at(&frontier, machine.sink())
}

fn start(machine: &Machine) -> Frontier {
    machine.starts().map(|(state, param)| (state, machine.weight(param))).collect()
}

fn weight_at(frontier: &Frontier, state: StateId) -> Wide {
    let found = frontier.binary_search_by_key(&state, |&(state, _)| state);
    found.map_or(Wide::ZERO, |index| frontier[index].1)
}

fn step(machine: &Machine, from: &Frontier, label: Label) -> Frontier {
    let mut next = Frontier::new();
    for &(state, weight) in from {
        let Some(offer) = machine.inherited(state, label) else { continue };
        for edge in offer.edges.map(|edge| machine.edge(edge)) {
            let onward = weight * offer.paid * edge.weight;
            if !onward.is_zero() {
                next.push((edge.target, onward));
            }
        }
    }
    next.sort_by_key(|&(state, _)| state);
    // Paths that meet in a state add up.
    next.dedup_by(|(state, weight), (kept_state, sum)| {
        if state == kept_state {
            *sum += *weight;
        }
        state == kept_state
    });
    next
}

/// The weight of the symbols in this order. Adds to `counts`, by index, `share` times the expected
/// uses of each arc, final, failure and start weight, by the forward-backward algorithm.
pub(super) fn add_counts(
    machine: &Machine,
    symbols: &[Label],
    share: f64,
    counts: &mut [f64],
) -> Wide {
    // For each label, the forward weights before it.
    let mut forwards = Vec::with_capacity(symbols.len() + 1);
    let mut frontier = start(machine);
    for &label in symbols.iter().chain([&Label::END]) {
        let next = step(machine, &frontier, label);
        forwards.push((frontier, label));
        frontier = next;
    }
    let total = weight_at(&frontier, machine.sink());
    if total.is_zero() {
        return total;
    }

    let mut count = |param: ParamId, uses: Wide| counts[param.index()] += uses.to_f64();
    // Backward weights, scaled so that forward times backward is a number of uses.
    let mut after = vec![(machine.sink(), Wide::from(share) / total)];
    for (mut frontier, label) in forwards.into_iter().rev() {
        for (state, slot) in &mut frontier {
            let forward = *slot;
            let mut backward = Wide::ZERO;
            if let Some(offer) = machine.inherited(*state, label) {
                for edge in offer.edges.map(|edge| machine.edge(edge)) {
                    let onward = offer.paid * edge.weight * weight_at(&after, edge.target);
                    backward += onward;
                    count(edge.param, forward * onward);
                }
                let failed = machine.failure_chain(*state).take_while(|&(at, _)| at != offer.owner);
                for (_, param) in failed.filter_map(|(at, _)| machine.failure(at)) {
                    count(param, forward * backward);
                }
            }
            *slot = backward;
        }
        after = frontier;
    }
    for (state, param) in machine.starts() {
        count(param, machine.weight(param) * weight_at(&after, state));
    }
    total
}
