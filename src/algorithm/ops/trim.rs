//! Removing what no complete path uses.

use super::draft::Draft;
use crate::algorithm::graph::live::Live;
use crate::base::{Control, Result, Wide};
use crate::machine::{Builder, Label, Machine, NONE, ParamId, StateId};

/// The machine without the states and weights that no complete path of any weight uses, in any semiring.
///
/// An arc that is removed must not let its symbol through to the fallback: where it would, an arc of
/// weight zero takes its place. A machine with nothing to remove is returned as it is.
pub fn trim(machine: &Machine, control: &Control) -> Result<Machine> {
    // Cutting away what is unreachable or dead leaves commuting matrices commuting.
    let as_strings = machine.is_multiset().then(|| over_strings(machine)).transpose()?;
    let plain = as_strings.as_ref().unwrap_or(machine);
    let used = used_weights(plain, control)?;
    let is_used = |param: ParamId| used[param.index()];
    let failure = |state| plain.failure(state).filter(|&(_, param)| is_used(param));
    let stays =
        |&state: &StateId| failure(state).is_some() || used[plain.edges(state)].contains(&true);
    let kept: Vec<StateId> = plain.states().filter(stays).collect();
    if kept.len() == plain.state_count() && !used.contains(&false) {
        return Ok(machine.clone());
    }
    let mut ids = vec![StateId(NONE); plain.state_count() + 1];
    kept.iter().enumerate().for_each(|(id, state)| ids[state.index()] = StateId::new(id));
    let (mut draft, id) =
        (Draft::keeping(machine, &kept, 0, control)?, |state: StateId| ids[state.index()]);
    for &state in &kept {
        for edge in plain.edges(state).filter(|&edge| used[edge]).map(|edge| plain.edge(edge)) {
            draft.edge(id(state), &edge, id(edge.target), edge.weight);
        }
        if let Some((fallback, param)) = failure(state) {
            draft.builder.failure(id(state), id(fallback), plain.weight(param));
            for same in plain.inputs()[plain.heritable(state)].chunk_by(|a, b| a == b) {
                // The stand-in goes where the arc that it hides goes, so that it makes no new cycle.
                if let Some(hidden) =
                    exposed(plain, &used, state, same[0]).map(|edge| plain.edge(edge))
                {
                    draft.edge(id(state), &hidden, id(hidden.target), Wide::ZERO);
                }
            }
        }
        draft.check()?;
    }
    for (state, param) in plain.starts().filter(|&(_, param)| is_used(param)) {
        draft.builder.start(id(state), plain.weight(param));
    }
    draft.build()
}

fn over_strings(machine: &Machine) -> Result<Machine> {
    let mut builder = Builder::copy_of(machine, |_| true);
    builder.multiset(false);
    builder.build()
}

fn used_weights(machine: &Machine, control: &Control) -> Result<Vec<bool>> {
    let (live, mut used) = (Live::new(machine, control)?, vec![false; machine.weight_count()]);
    let links = (0..live.network.len() as u32).flat_map(|node| live.links(node));
    links.filter(|link| link.param != NONE).for_each(|link| used[link.param as usize] = true);
    Ok(used)
}

/// An edge on `label` that `state` would inherit if only the `used` weights were left.
fn exposed(machine: &Machine, used: &[bool], state: StateId, label: Label) -> Option<usize> {
    let next = |&at: &StateId| {
        machine.failure(at).filter(|(_, param)| used[param.index()]).map(|(to, _)| to)
    };
    let listed = |at| machine.edges_on(at, label).find(|&edge| used[edge]);
    match listed(state) {
        Some(_) => None,
        None => std::iter::successors(next(&state), next).find_map(listed),
    }
}
