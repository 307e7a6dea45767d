//! From failure arcs to ε arcs: exactly, or by reading the one as the other.

use super::arcs::is_silent;
use super::draft::Draft;
use crate::algorithm::graph::contracted::Contracted;
use crate::base::{Control, Error, Result};
use crate::machine::{Builder, Label, Machine, NONE, ParamId, StateId};

/// A machine without failure arcs that has exactly the paths of this one, in any semiring.
///
/// What a state inherits is reached through ε arcs and added states, which all the states of a
/// failure tree share. The size is O(arcs · log symbols) where expansion takes states × symbols.
/// The result is trimmed. A machine without failure arcs is returned as it is.
pub fn rmphi(machine: &Machine, control: &Control) -> Result<Machine> {
    if machine.failure_count() == 0 {
        return Ok(machine.clone());
    }
    let graph = Contracted::new(machine, control)?;
    let states: Vec<StateId> =
        machine.states().filter(|state| graph.live.is_useful(state.0)).collect();
    let mut draft = Draft::keeping(machine, &states, graph.joints.len(), control)?;
    let nodes = states.iter().map(|state| state.0).chain(graph.joints.iter().copied());
    let mut ids = vec![StateId(NONE); graph.live.network.len()];
    for (node, id) in nodes.clone().zip(0..) {
        ids[node as usize] = StateId(id);
    }
    for node in nodes {
        let source = ids[node as usize];
        for (link, weight) in graph.arcs(node) {
            let target = ids[link.target as usize];
            if graph.live.network.is_joint(link.target) {
                draft.builder.arc(source, Label::EPSILON, target, weight);
            } else {
                draft.edge(source, &machine.edge(link.param as usize), target, weight);
            }
        }
        draft.check()?;
    }
    for (link, weight) in graph.arcs(graph.live.network.source()) {
        draft.builder.start(ids[link.target as usize], weight);
    }
    draft.build()
}

/// Reads each ε arc as a failure arc, as a grammar that writes backoff as ε means it. **This
/// changes the weights of strings**: a symbol that a state lists no longer counts again at its
/// fallback.
///
/// States keep their ids, and [`failure_as_epsilon`] undoes it. An arc that reads ε but writes a
/// symbol stays. Fails unless the ε arcs, with any failure arcs, form a forest.
pub fn epsilon_as_failure(machine: &Machine, control: &Control) -> Result<Machine> {
    let is_epsilon = |param: ParamId| {
        param.index() < machine.edge_count() && is_silent(&machine.edge(param.index()))
    };
    if !(0..machine.edge_count()).map(ParamId::new).any(is_epsilon) {
        control.note("there are no ε arcs to read as failure arcs");
        return Ok(machine.clone());
    }
    let mut builder = Builder::copy_of(machine, |param| !is_epsilon(param));
    for state in machine.states() {
        for arc in machine.arcs(state).filter(is_silent) {
            builder.failure(state, arc.target, arc.weight);
        }
        control.check()?;
    }
    builder.build().map_err(|error| {
        Error::input(format!(
            "the ε arcs do not form a forest, as backoff does: read as failure arcs, {}",
            error.cause()
        ))
    })
}

/// Reads each failure arc as an ε arc, as a tool that knows no failure arcs would. **This changes
/// the weights of strings**, which then count once more for each fallback that lists their symbols;
/// [`rmphi`] is exact.
///
/// States keep their ids, and [`epsilon_as_failure`] undoes it if there were no ε arcs before. An
/// n-gram model becomes a plain automaton whose states are named by their histories.
pub fn failure_as_epsilon(machine: &Machine, control: &Control) -> Result<Machine> {
    if machine.failure_count() == 0 {
        control.note("there are no failure arcs to read as ε arcs");
        return Ok(machine.clone());
    }
    let failures = machine.edge_count()..machine.edge_count() + machine.failure_count();
    let mut builder = Builder::copy_of(machine, |param| !failures.contains(&param.index()));
    for state in machine.states() {
        if let Some((fallback, param)) = machine.failure(state) {
            builder.arc(state, Label::EPSILON, fallback, machine.weight(param));
        }
        control.check()?;
    }
    builder.build()
}
