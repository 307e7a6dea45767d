//! Replacing labels by machines.

use super::chain::{exits, lookup};
use super::draft::{Draft, check_size, require_strings};
use super::rational::{copy_finals, copy_starts};
use super::rmphi;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, StateId, Transition};
use hashbrown::HashMap;
use std::collections::BTreeMap;

/// Replaces each arc that reads one of the labels in `with` by the machine given for it, in any semiring.
///
/// The labels are replaced all at once: those inside the given machines stay. Arcs with the same label
/// and target share one copy, so on a state-labelled machine this is Ondel's composition. An arc that
/// writes another label than it reads writes it on entering the copy. Failure arcs are kept on both levels.
pub fn substitute(
    outer: &Machine,
    with: &[(String, Machine)],
    control: &Control,
) -> Result<Machine> {
    require_strings(outer, "substitute")?;
    let parts = parts(outer, with)?;
    // The way into a copy is an ε arc, which is not inherited: each state needs its own for every label.
    if outer.failure_count().saturating_mul(parts.len()) > 16 * outer.edge_count() + 100_000 {
        control.note("with so many labels to replace, the failure arcs were first turned into equivalent ε arcs");
        return substitute(&rmphi(outer, control)?, with, control);
    }
    let replaced = |arc: &Transition| parts.contains_key(&arc.input);
    let (mut draft, placed) = Draft::beginning_with(outer, control);
    copy_starts(&mut draft, outer, &placed);
    copy_finals(&mut draft, outer, &placed);
    let calls: Vec<Transition> =
        outer.states().flat_map(|state| outer.arcs(state)).filter(replaced).collect();
    let entries = add_copies(&mut draft, outer, &parts, &calls, control)?;
    for state in outer.states() {
        outer
            .arcs(state)
            .filter(|arc| !replaced(arc))
            .for_each(|arc| draft.edge(state, &arc, arc.target, arc.weight));
        let mut calls: Vec<_> =
            outer.arcs(state).filter(replaced).map(|arc| (arc, Wide::ONE)).collect();
        if let Some((fallback, param)) = outer.failure(state) {
            draft.builder.failure(state, fallback, outer.weight(param));
            let unlisted = parts.keys().filter(|&&label| outer.edge_on(state, label).is_none());
            for (edges, paid) in unlisted.filter_map(|&label| lookup(outer, state, label)) {
                calls.extend(edges.map(|edge| (outer.edge(edge), paid)));
            }
        }
        for (arc, paid) in calls {
            let output = if arc.output == arc.input { Label::EPSILON } else { arc.output };
            for &(entry, weight) in &entries[&(arc.input, arc.target)] {
                draft.builder.transducer_arc(
                    state,
                    Label::EPSILON,
                    output,
                    entry,
                    paid * arc.weight * weight,
                );
            }
        }
        draft.check()?;
    }
    draft.build()
}

fn parts<'a>(
    outer: &Machine,
    with: &'a [(String, Machine)],
) -> Result<BTreeMap<Label, &'a Machine>> {
    let mut parts = BTreeMap::new();
    for (name, machine) in with {
        require_strings(machine, "substitute")?;
        let label = outer.symbols().find(name);
        let label =
            label.ok_or_else(|| Error::input(format!("there is no label `{name}` to replace")))?;
        if parts.insert(label, machine).is_some() {
            return Err(Error::input(format!(
                "`{name}` is given two machines: make one of them with `op union`"
            )));
        }
    }
    Ok(parts)
}

/// The start states and weights of the copy for each label and target.
type Entries = HashMap<(Label, StateId), Vec<(StateId, Wide)>>;

fn add_copies(
    draft: &mut Draft,
    outer: &Machine,
    parts: &BTreeMap<Label, &Machine>,
    calls: &[Transition],
    control: &Control,
) -> Result<Entries> {
    let mut copies: Vec<(Label, StateId)> =
        calls.iter().map(|arc| (arc.input, arc.target)).collect();
    copies.sort_unstable();
    copies.dedup();
    let size = |of: fn(&Machine) -> usize| {
        copies.iter().fold(of(outer), |n, copy| n.saturating_add(of(parts[&copy.0])))
    };
    check_size(size(Machine::state_count), size(Machine::arc_count), control)?;
    let mut entries = Entries::new();
    for (label, target) in copies {
        let part = parts[&label];
        let placed = draft.place(
            part,
            &format!("{}@{}/", outer.symbols().name(label), outer.state_name(target)),
        )?;
        draft.copy_arcs(part, &placed)?;
        for (state, weight) in exits(part) {
            draft.builder.arc(placed.state(state), Label::EPSILON, target, weight);
        }
        let starts = part.starts().map(|(state, param)| (placed.state(state), part.weight(param)));
        entries.insert((label, target), starts.collect());
    }
    Ok(entries)
}
