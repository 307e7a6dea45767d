//! The network of a multiset automaton, which must count each multiset once.
//!
//! A state gets one *copy* for each symbol on its arcs, in or out, in the order of the symbols. A
//! copy reads only its own symbol, into the target's copy for that symbol, or moves on to the
//! state's next copy. So only sorted strings are read. The state's own node is its first copy, and
//! its last has the final weight.

use super::{Link, Network};
use crate::base::{Control, Result};
use crate::machine::{Label, Machine, NONE, ParamId, StateId};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct StateCopy {
    state: StateId,
    label: Label,
}

/// Fills the rows of an empty network.
pub(super) fn lay_out(network: &mut Network, machine: &Machine, control: &Control) -> Result<()> {
    let mut later = Vec::new();
    for state in machine.states() {
        for arc in machine.arcs(state) {
            later.extend([state, arc.target].map(|state| StateCopy { state, label: arc.input }));
        }
    }
    later.sort_unstable();
    later.dedup();
    // A state without arcs reads ε, of which a multiset automaton has none.
    let mut first: Vec<StateCopy> =
        machine.states().map(|state| StateCopy { state, label: Label::EPSILON }).collect();
    for &copy in later.iter().rev() {
        first[copy.state.index()] = copy;
    }
    later.retain(|&copy| copy != first[copy.state.index()]);
    network.rows += later.len();
    network.check_size(control)?;

    for &copy in &first {
        add_row(network, machine, copy, &later, control)?;
    }
    network.add_sink_and_source(machine);
    for &copy in &later {
        add_row(network, machine, copy, &later, control)?;
    }
    network.copies = later.iter().map(|copy| copy.state).collect();
    Ok(())
}

/// `later` holds, sorted, every copy but the first of each state.
fn add_row(
    network: &mut Network,
    machine: &Machine,
    copy: StateCopy,
    later: &[StateCopy],
    control: &Control,
) -> Result<()> {
    let first_copy = network.first_copy();
    let node_at = |position: usize| (first_copy + position) as u32;
    for edge in machine.edges_on(copy.state, copy.label) {
        let state = machine.targets()[edge];
        let target = later.binary_search(&StateCopy { state, ..copy }).map_or(state.0, node_at);
        network.add_link(machine, ParamId::new(edge), target);
    }
    let next = later.partition_point(|&other| other <= copy);
    if later.get(next).is_some_and(|other| other.state == copy.state) {
        network.links.push(Link::new(NONE, node_at(next)));
    } else if let Some(param) = machine.final_param(copy.state) {
        network.add_link(machine, param, network.sink());
    }
    network.end_row();
    network.check_size(control)?;
    control.check()
}
