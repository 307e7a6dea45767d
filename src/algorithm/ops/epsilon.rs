//! Removing ε arcs.
//!
//! Each arc takes in the ε paths that *follow* it. Every state then lists the symbols that it listed before,
//! so failure arcs mean what they meant. Taking in the paths that come before an arc would change what a
//! state passes on.

use super::chain::{for_each_move, is_silent};
use super::draft::Draft;
use super::trim;
use crate::algorithm::paths::closure::{Closure, Silent, Weighted};
use crate::algorithm::paths::weights::{lift, merge};
use crate::algorithm::semiring::Kind;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, StateId, Transition};
use hashbrown::HashMap;

/// A trimmed machine without ε arcs that gives each string the same weight in this semiring.
///
/// Failure arcs are kept, and so is an arc that reads ε but writes a symbol. A machine with one start state
/// still has one. Fails with [`ErrorKind::Undefined`](crate::ErrorKind::Undefined) where a cycle of ε arcs
/// gives some string infinite weight. A machine without ε arcs is returned as it is.
pub fn rmepsilon(machine: &Machine, kind: Kind, control: &Control) -> Result<Machine> {
    if !has_silent_arcs(machine) {
        return Ok(machine.clone());
    }
    let removed = trimmed_without_epsilon(machine, kind, control)?;
    if removed.inputs().contains(&Label::EPSILON) {
        control.note("arcs that read ε but write a symbol cannot be removed, and were kept");
    }
    match machine.starts().len() == 1 && removed.starts().len() > 1 {
        true => trim(&with_one_start(&removed, kind, control)?, control),
        false => Ok(removed),
    }
}

pub(super) fn has_silent_arcs(machine: &Machine) -> bool {
    machine
        .inputs()
        .iter()
        .enumerate()
        .any(|(edge, &input)| input == Label::EPSILON && is_silent(&machine.edge(edge)))
}

/// [`rmepsilon`], with any number of start states, and trimmed in any case.
pub(super) fn trimmed_without_epsilon(
    machine: &Machine,
    kind: Kind,
    control: &Control,
) -> Result<Machine> {
    let machine = &trim(machine, control)?;
    if !has_silent_arcs(machine) {
        return Ok(machine.clone());
    }
    let mut paths =
        Paths { machine, closure: Closure::new(machine, Silent::Both, kind, control)?, control };
    let (mut draft, mut from, mut arcs) =
        (Draft::like(machine, control), HashMap::new(), Vec::new());
    for state in machine.states() {
        for edge in
            machine.edges(state).map(|edge| machine.edge(edge)).filter(|edge| !is_silent(edge))
        {
            let (target, weight) = (edge.target, lift(kind, edge.weight));
            if edge.input == Label::END
                || weight.is_zero()
                || machine.edge_on(target, Label::EPSILON).is_none()
            {
                arcs.push(Transition { weight, ..edge });
                continue;
            }
            if !from.contains_key(&target) {
                from.insert(target, paths.ends(vec![(target, Wide::ONE)])?);
            }
            arcs.extend(from[&target].iter().map(|&(target, rest)| Transition {
                target,
                weight: weight * rest,
                ..edge
            }));
            draft.check_room(arcs.len())?;
        }
        merge(kind, &mut arcs);
        arcs.drain(..).for_each(|arc| draft.edge(state, &arc, arc.target, arc.weight));
        if let Some((fallback, param)) = machine.failure(state) {
            draft.builder.failure(state, fallback, lift(kind, machine.weight(param)));
        }
        if state.index() % 1024 == 0 {
            control.report("removing ε", state.index() as f64 / machine.state_count() as f64)?;
        }
    }
    let starts = machine.starts().map(|(state, param)| (state, lift(kind, machine.weight(param))));
    paths
        .ends(starts.collect())?
        .into_iter()
        .for_each(|(state, weight)| _ = draft.builder.start(state, weight));
    trim(&draft.build()?, control)
}

/// The ε paths of a trimmed machine.
struct Paths<'a> {
    machine: &'a Machine,
    closure: Closure<'a>,
    control: &'a Control,
}

impl Paths<'_> {
    /// Where the ε paths from `states` end, leaving out the states that have nothing but ε arcs.
    fn ends(&mut self, mut states: Weighted) -> Result<Weighted> {
        let machine = self.machine;
        self.closure.close(&mut states, self.control)?;
        if let Some(&(state, _)) = states.iter().find(|(_, weight)| !weight.is_finite()) {
            return Err(Error::undefined(format!(
                "the cycles of ε arcs through state {} diverge, so some string has infinite weight",
                machine.state_name(state)
            )));
        }
        let goes_on =
            |state| machine.edges(state).rev().any(|edge| !is_silent(&machine.edge(edge)));
        states.retain(|&(state, _)| machine.fallback(state).is_some() || goes_on(state));
        Ok(states)
    }
}

/// The machine with a new start state that lists all that the old ones offer.
fn with_one_start(machine: &Machine, kind: Kind, control: &Control) -> Result<Machine> {
    let states: Vec<StateId> = machine.states().collect();
    let (mut draft, start) = (Draft::keeping(machine, &states, 1, control)?, machine.sink());
    for state in states {
        machine
            .edges(state)
            .map(|edge| machine.edge(edge))
            .for_each(|e| draft.edge(state, &e, e.target, e.weight));
        if let Some((fallback, param)) = machine.failure(state) {
            draft.builder.failure(state, fallback, machine.weight(param));
        }
    }
    let mut arcs = Vec::new();
    for (state, param) in machine.starts() {
        for_each_move(machine, state, |arc| {
            arcs.push(Transition { weight: machine.weight(param) * arc.weight, ..arc })
        });
        draft.check_room(arcs.len())?;
    }
    merge(kind, &mut arcs);
    arcs.iter().for_each(|arc| draft.edge(start, arc, arc.target, arc.weight));
    draft.builder.start(start, 1.0);
    draft.build()
}
