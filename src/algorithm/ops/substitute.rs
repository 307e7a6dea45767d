//! Replacing labels by machines.

use super::arcs::exits;
use super::draft::{Draft, check_size, require_strings};
use super::labelled::Labelled;
use super::phi::rmphi;
use crate::algorithm::graph::listers::Listers;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, StateId, Transition};
use hashbrown::HashMap;
use std::collections::BTreeMap;

/// The way into a copy is an ε arc, which is not inherited, so a state that fails needs its own for
/// every label. Removing the failure arcs first gives about this many arcs for each of the
/// machine's, and is done where that is fewer.
const RMPHI_GROWTH: usize = 16;
/// Up to this many of those ε arcs cost too little to give up the failure arcs for.
const FEW_CALLS: usize = 100_000;

/// Replaces each arc that reads one of the labels in `with` by the machine given for it, in any
/// semiring.
///
/// The labels are replaced all at once: those inside the given machines stay. Arcs with the same
/// label and target share one copy. An arc that writes another label than it reads writes it on
/// entering the copy. Failure arcs are kept on both levels. Where the states of all these machines
/// carry the labels, this is Ondel's composition, and the result has that form too.
pub fn substitute(
    outer: &Machine,
    with: &[(String, Machine)],
    control: &Control,
) -> Result<Machine> {
    require_strings(outer, "substitute")?;
    let parts = parts(outer, with)?;
    let labelled_parts = || -> Option<BTreeMap<_, _>> {
        with.iter().map(|(name, part)| Some((name.as_str(), Labelled::of(part)?))).collect()
    };
    if let Some(labelled) = Labelled::of(outer)
        && let Some(parts) = labelled_parts()
    {
        return labelled.substitute(&parts, control)?.build(outer, control);
    }
    let inherited_calls = outer.failure_count().saturating_mul(parts.len());
    if inherited_calls > RMPHI_GROWTH * outer.edge_count() + FEW_CALLS {
        control.note(
            "with so many labels to replace, the failure arcs were first turned into equivalent ε \
             arcs",
        );
        return substitute(&rmphi(outer, control)?, with, control);
    }
    let is_call = |arc: &Transition| parts.contains_key(&arc.input);
    let (mut draft, placed) = Draft::beginning_with(outer, control);
    draft.copy_starts(outer, &placed);
    draft.copy_finals(outer, &placed);
    let calls = outer.states().flat_map(|state| outer.arcs(state)).filter(is_call);
    let entries = add_copies(&mut draft, outer, &parts, calls, control)?;
    let listers = Listers::new(outer);
    for state in outer.states() {
        let (mut calls, others): (Vec<_>, Vec<_>) = outer.arcs(state).partition(is_call);
        for arc in others {
            draft.edge(state, &arc, arc.target, arc.weight);
        }
        if let Some((fallback, param)) = outer.failure(state) {
            draft.builder.failure(state, fallback, outer.weight(param));
            let offered = parts.keys().filter_map(|&label| listers.inherited(state, label));
            for found in offered.filter(|found| found.owner != state) {
                let arcs = found.edges.map(|edge| outer.edge(edge));
                calls.extend(arcs.map(|arc| Transition { weight: found.paid * arc.weight, ..arc }));
            }
        }
        for arc in calls {
            let output = if arc.output == arc.input { Label::EPSILON } else { arc.output };
            for &(entry, start) in &entries[&Call::of(arc)] {
                let weight = arc.weight * start;
                draft.builder.transducer_arc(state, Label::EPSILON, output, entry, weight);
            }
            draft.check()?;
        }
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

/// What the arcs that share a copy have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Call {
    label: Label,
    target: StateId,
}

impl Call {
    fn of(arc: Transition) -> Self {
        Self { label: arc.input, target: arc.target }
    }
}

/// Adds the copy for each of these arcs, and returns its start states and weights.
fn add_copies(
    draft: &mut Draft,
    outer: &Machine,
    parts: &BTreeMap<Label, &Machine>,
    arcs: impl Iterator<Item = Transition>,
    control: &Control,
) -> Result<HashMap<Call, Vec<(StateId, Wide)>>> {
    let mut calls: Vec<Call> = arcs.map(Call::of).collect();
    calls.sort_unstable();
    calls.dedup();
    let size = |of: fn(&Machine) -> usize| {
        calls.iter().fold(of(outer), |size, call| size.saturating_add(of(parts[&call.label])))
    };
    check_size(size(Machine::state_count), size(Machine::arc_count), control)?;
    let mut entries = HashMap::new();
    for call in calls {
        let part = parts[&call.label];
        let name = outer.symbols().name(call.label);
        let placed = draft.place(part, &format!("{name}@{}/", outer.state_name(call.target)))?;
        draft.copy_arcs(part, &placed)?;
        for (state, weight) in exits(part) {
            draft.builder.arc(placed.state(state), Label::EPSILON, call.target, weight);
        }
        let starts = part.starts().map(|(state, param)| (placed.state(state), part.weight(param)));
        entries.insert(call, starts.collect());
    }
    Ok(entries)
}
