//! Union, concatenation and reversal.

use super::arcs::{common_rule, exits};
use super::draft::{Draft, Placed, require_strings};
use super::labelled::{self, Labelled};
use super::phi::rmphi;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine};

/// The machine that gives each string the sum of its weights in `a` and `b`, in any semiring.
///
/// The two stand side by side with their failure arcs. Two multiset automata give a multiset
/// automaton, and two machines whose states carry the labels give a third.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::{ops, total};
/// let control = pathsum::Control::default();
/// let mut builder = pathsum::Builder::new();
/// let state = builder.add_state();
/// let a = builder.label("a");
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
    if let Some(result) = labelled::union(a, b, control) {
        return result;
    }
    let (mut draft, [left, right]) = side_by_side(a, b, control)?;
    let rule = common_rule([a, b]);
    draft.builder.phi_final(rule);
    for (machine, placed) in [(a, left), (b, right)] {
        draft.copy_starts(machine, &placed);
        if machine.phi_final() == rule || machine.failure_count() == 0 {
            draft.copy_finals(machine, &placed);
        } else {
            for (state, weight) in exits(machine) {
                draft.builder.final_weight(placed.state(state), weight);
            }
        }
    }
    draft.build()
}

/// The machine that reads a string of `a` and then one of `b`, in any semiring.
///
/// Each final weight of `a`, inherited ones too, becomes an ε arc towards `b`. Failure arcs are
/// kept. Two machines whose states carry the labels are joined without ε, and keep that form.
pub fn concat(a: &Machine, b: &Machine, control: &Control) -> Result<Machine> {
    require_strings(a, "concat")?;
    require_strings(b, "concat")?;
    if let Some((first, second)) = Labelled::of(a).zip(Labelled::of(b)) {
        return first.concat(&second, control)?.build(a, control);
    }
    let (mut draft, [left, right]) = side_by_side(a, b, control)?;
    draft.builder.phi_final(common_rule([b]));
    draft.copy_starts(a, &left);
    draft.copy_finals(b, &right);
    let exits = exits(a);
    let mut entries: Vec<_> =
        b.starts().map(|(state, param)| (right.state(state), b.weight(param))).collect();
    // One state between them makes the arcs a sum of the two counts, and not their product.
    if exits.len() > 1 && entries.len() > 1 {
        let junction = draft.state(true, || "<join>".to_owned())?;
        for (target, weight) in entries {
            draft.builder.arc(junction, Label::EPSILON, target, weight);
        }
        entries = vec![(junction, Wide::ONE)];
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
/// A multiset automaton is its own reverse. Where the states carry the labels, they keep them.
pub fn reverse(machine: &Machine, control: &Control) -> Result<Machine> {
    if machine.is_multiset() {
        return Ok(machine.clone());
    }
    if let Some(labelled) = Labelled::of(machine) {
        return labelled.reverse().build(machine, control);
    }
    if machine.failure_count() > 0 {
        control.note(
            "a failure arc cannot be reversed, so they were first turned into equivalent ε arcs",
        );
    }
    let machine = &rmphi(machine, control)?;
    let mut draft = Draft::like(machine, control);
    for state in machine.states() {
        for arc in machine.arcs(state) {
            draft.edge(arc.target, &arc, state, arc.weight);
        }
        if let Some(param) = machine.final_param(state) {
            draft.builder.start(state, machine.weight(param));
        }
        draft.check()?;
    }
    for (state, param) in machine.starts() {
        draft.builder.final_weight(state, machine.weight(param));
    }
    draft.build()
}

/// The states, arcs and failure arcs of both, and where each went.
fn side_by_side<'a>(
    a: &Machine,
    b: &Machine,
    control: &'a Control,
) -> Result<(Draft<'a>, [Placed; 2])> {
    let (mut draft, left) = Draft::beginning_with(a, control);
    let right = draft.place(b, "")?;
    draft.copy_arcs(a, &left)?;
    draft.copy_arcs(b, &right)?;
    Ok((draft, [left, right]))
}
