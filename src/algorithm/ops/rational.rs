//! Union, concatenation and reversal.

use super::chain::{common_rule, exits};
use super::draft::{Draft, Placed, require_strings};
use super::rmphi;
use crate::base::{Control, Error, Result};
use crate::machine::{Label, Machine};

/// The machine that gives each string the sum of its weights in `a` and `b`, in any semiring.
///
/// The two stand side by side with their failure arcs. Two multiset automata give a multiset automaton.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::{ops, total};
/// let (mut builder, control) = (pathsum::Builder::new(), pathsum::Control::default());
/// let (state, a) = (builder.add_state(), builder.label("a"));
/// builder.start(state, 1.0).arc(state, a, state, 0.5).final_weight(state, 1.0);
/// let machine = builder.build()?;
/// assert_eq!(total(&ops::union(&machine, &machine, &control)?, &control)?.z.to_f64(), 4.0);
/// # Ok(()) }
/// ```
pub fn union(a: &Machine, b: &Machine, control: &Control) -> Result<Machine> {
    if a.is_multiset() != b.is_multiset() {
        return Err(Error::input(
            "union needs two multiset automata or two machines over strings, not one of each",
        ));
    }
    let (mut draft, left, right) = side_by_side(a, b, control)?;
    let rule = common_rule([a, b]);
    draft.builder.phi_final(rule);
    for (machine, placed) in [(a, left), (b, right)] {
        copy_starts(&mut draft, machine, &placed);
        if machine.phi_final() == rule || machine.failure_count() == 0 {
            copy_finals(&mut draft, machine, &placed);
        } else {
            exits(machine)
                .into_iter()
                .for_each(|(q, weight)| _ = draft.builder.final_weight(placed.state(q), weight));
        }
    }
    draft.build()
}

/// The machine that reads a string of `a` and then one of `b`, in any semiring.
///
/// Each final weight of `a`, inherited ones too, becomes an ε arc towards `b`. Failure arcs are kept.
pub fn concat(a: &Machine, b: &Machine, control: &Control) -> Result<Machine> {
    [a, b].into_iter().try_for_each(|machine| require_strings(machine, "concat"))?;
    let (mut draft, left, right) = side_by_side(a, b, control)?;
    draft.builder.phi_final(common_rule([b]));
    copy_starts(&mut draft, a, &left);
    copy_finals(&mut draft, b, &right);
    let exits = exits(a);
    let mut entries: Vec<_> =
        b.starts().map(|(state, param)| (right.state(state), b.weight(param))).collect();
    if exits.len() > 1 && entries.len() > 1 {
        let junction = draft.state(true, || "<join>".to_owned())?;
        for (target, weight) in std::mem::replace(&mut entries, vec![(junction, 1.0.into())]) {
            draft.builder.arc(junction, Label::EPSILON, target, weight);
        }
    }
    for (source, leaving) in exits {
        for &(target, entering) in &entries {
            draft.builder.arc(left.state(source), Label::EPSILON, target, leaving * entering);
        }
    }
    draft.build()
}

/// The machine that gives each string the weight of its mirror image, in any semiring.
///
/// A failure arc cannot be turned round, so a machine that has some goes through [`rmphi`] first.
/// A multiset automaton is its own reverse.
pub fn reverse(machine: &Machine, control: &Control) -> Result<Machine> {
    if machine.is_multiset() {
        return Ok(machine.clone());
    }
    if machine.failure_count() > 0 {
        control.note(
            "a failure arc cannot be reversed, so they were first turned into equivalent ε arcs",
        );
    }
    let machine = &rmphi(machine, control)?;
    let mut draft = Draft::like(machine, control);
    for state in machine.states() {
        machine.arcs(state).for_each(|arc| draft.edge(arc.target, &arc, state, arc.weight));
        if let Some(param) = machine.final_param(state) {
            draft.builder.start(state, machine.weight(param));
        }
        draft.check()?;
    }
    machine
        .starts()
        .for_each(|(state, param)| _ = draft.builder.final_weight(state, machine.weight(param)));
    draft.build()
}

/// The states, arcs and failure arcs of both.
fn side_by_side<'a>(
    a: &Machine,
    b: &Machine,
    control: &'a Control,
) -> Result<(Draft<'a>, Placed, Placed)> {
    let (mut draft, left) = Draft::beginning_with(a, control);
    let right = draft.place(b, "")?;
    draft.copy_arcs(a, &left)?;
    draft.copy_arcs(b, &right)?;
    Ok((draft, left, right))
}

pub(super) fn copy_starts(draft: &mut Draft, machine: &Machine, placed: &Placed) {
    machine.starts().for_each(|(state, param)| {
        _ = draft.builder.start(placed.state(state), machine.weight(param))
    });
}

pub(super) fn copy_finals(draft: &mut Draft, machine: &Machine, placed: &Placed) {
    for (state, param) in
        machine.states().filter_map(|state| Some((state, machine.final_param(state)?)))
    {
        draft.builder.final_weight(placed.state(state), machine.weight(param));
    }
}
