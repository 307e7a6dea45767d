//! Removing ε arcs.
//!
//! Each arc takes in the ε paths that *follow* it. Every state then lists the symbols that it
//! listed before, so failure arcs mean what they meant. Taking in the paths that come before an arc
//! would change what a state passes on.

use super::arcs::{entries, is_silent, merge};
use super::draft::{Draft, report};
use super::rounding::without_false_gains;
use super::trim::trim;
use crate::algorithm::paths::closure::{Closure, Silent, Weighted};
use crate::algorithm::semiring::{Closed, Kind, in_semiring, lift};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, StateId, Transition};
use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

/// A trimmed machine without ε arcs that gives each string the same weight in this semiring.
///
/// Failure arcs are kept, and so is an arc that reads ε but writes a symbol. A machine with one
/// start state still has one. Fails with [`ErrorKind::Undefined`](crate::ErrorKind::Undefined)
/// where a cycle of ε arcs gives some string infinite weight. A machine without ε arcs is returned
/// as it is.
pub fn rmepsilon(machine: &Machine, kind: Kind, control: &Control) -> Result<Machine> {
    in_semiring!(kind, Log as Real, S => rmepsilon_in::<S>(machine, control))
}

/// [`rmepsilon`] in any closed semiring.
pub fn rmepsilon_in<S: Closed>(machine: &Machine, control: &Control) -> Result<Machine> {
    if !has_silent_arcs(machine) {
        return Ok(machine.clone());
    }
    let mut removed = trimmed_without_epsilon::<S>(machine, control)?;
    if removed.inputs().contains(&Label::EPSILON) {
        control.note("arcs that read ε but write a symbol cannot be removed, and were kept");
    }
    if machine.starts().len() == 1 && removed.starts().len() > 1 {
        removed = trim(&with_one_start::<S>(&removed, control)?, control)?;
    }
    without_false_gains::<S>(machine, removed, control)
}

pub(super) fn has_silent_arcs(machine: &Machine) -> bool {
    let mut inputs = machine.inputs().iter().enumerate();
    inputs.any(|(edge, &input)| input == Label::EPSILON && is_silent(&machine.edge(edge)))
}

/// [`rmepsilon`], with any number of start states, and trimmed in any case.
pub(crate) fn trimmed_without_epsilon<S: Closed>(
    machine: &Machine,
    control: &Control,
) -> Result<Machine> {
    let machine = &trim(machine, control)?;
    if !has_silent_arcs(machine) {
        return Ok(machine.clone());
    }
    let closure = Closure::<S>::new(machine, Silent::Both, control)?;
    let mut draft = Draft::like(machine, control);
    let mut known_ends: HashMap<StateId, Weighted> = HashMap::new();
    let mut arcs = Vec::new();
    for state in machine.states() {
        report("removing ε", state.index(), machine.state_count(), control)?;
        let edges = machine.edges(state).map(|edge| machine.edge(edge));
        for edge in edges.filter(|edge| !is_silent(edge)) {
            let edge = Transition { weight: lift::<S>(edge.weight), ..edge };
            let goes_on = edge.input != Label::END
                && !edge.weight.is_zero()
                && machine.edge_on(edge.target, Label::EPSILON).is_some();
            if !goes_on {
                arcs.push(edge);
                continue;
            }
            let ends = match known_ends.entry(edge.target) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    new.insert(ends(machine, &closure, vec![(edge.target, Wide::ONE)], control)?)
                }
            };
            draft.check_room(arcs.len() + ends.len())?;
            for &(target, rest) in ends.iter() {
                arcs.push(Transition { target, weight: edge.weight * rest, ..edge });
            }
        }
        merge::<S>(&mut arcs);
        for arc in arcs.drain(..) {
            draft.edge(state, &arc, arc.target, arc.weight);
        }
        if let Some((fallback, param)) = machine.failure(state) {
            draft.builder.failure(state, fallback, lift::<S>(machine.weight(param)));
        }
    }
    for (state, weight) in ends(machine, &closure, entries::<S>(machine), control)? {
        draft.builder.start(state, weight);
    }
    trim(&draft.build()?, control)
}

/// Where the ε paths from `states` end in a trimmed machine, leaving out the states that have
/// nothing but ε arcs.
fn ends<S: Closed>(
    machine: &Machine,
    closure: &Closure<S>,
    mut states: Weighted,
    control: &Control,
) -> Result<Weighted> {
    closure.close(&mut states, control)?;
    if let Some(&(state, _)) = states.iter().find(|(_, weight)| !weight.is_finite()) {
        return Err(Error::undefined(format!(
            "the cycles of ε arcs through state {} diverge, so some string has infinite weight",
            machine.state_name(state)
        )));
    }
    let lists_more = |state| machine.edges(state).rev().any(|edge| !is_silent(&machine.edge(edge)));
    states.retain(|&(state, _)| machine.fallback(state).is_some() || lists_more(state));
    Ok(states)
}

/// The machine with a new start state that lists all that the old ones offer.
fn with_one_start<S: Closed>(machine: &Machine, control: &Control) -> Result<Machine> {
    let states: Vec<StateId> = machine.states().collect();
    let mut draft = Draft::keeping(machine, &states, 1, control)?;
    let start = StateId::new(states.len());
    for state in states {
        for edge in machine.edges(state).map(|edge| machine.edge(edge)) {
            draft.edge(state, &edge, edge.target, edge.weight);
        }
        if let Some((fallback, param)) = machine.failure(state) {
            draft.builder.failure(state, fallback, machine.weight(param));
        }
    }
    let mut arcs = Vec::new();
    for (state, weight) in entries::<S>(machine) {
        machine.for_each_move(state, |arc| {
            arcs.push(Transition { weight: weight * arc.weight, ..arc })
        });
        draft.check_room(arcs.len())?;
    }
    merge::<S>(&mut arcs);
    for arc in &arcs {
        draft.edge(start, arc, arc.target, arc.weight);
    }
    draft.builder.start(start, 1.0);
    draft.build()
}
