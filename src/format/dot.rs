//! Graphviz drawings.

use super::writing::Writing;
use crate::base::Result;
use crate::base::text::{printable, rounded};
use crate::machine::{Machine, ParamId, Place, Scale, StateId};
use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;

pub(super) fn write(writing: &Writing, out: &mut dyn Write) -> Result<()> {
    let machine = writing.machine;
    let states: Vec<StateId> = machine.states().collect();
    let params: Vec<ParamId> = (0..machine.weight_count()).map(ParamId::new).collect();
    writing.note("a drawing shows weights to six digits and cannot be opened again");
    draw(
        machine,
        &states,
        &params,
        writing.scale.unwrap_or_default(),
        &|| writing.control.check(),
        out,
    )
}

/// Draws `states` and the weights `params`, along with any other state that those touch.
pub(crate) fn write_dot(
    machine: &Machine,
    states: &[StateId],
    params: &[ParamId],
    out: &mut dyn Write,
) -> Result<()> {
    draw(machine, states, params, Scale::Prob, &|| Ok(()), out)
}

/// `text` as it can stand between quotes. Graphviz would also expand `\N` and `&amp;`.
fn escaped(text: &str) -> String {
    printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

fn draw(
    machine: &Machine,
    states: &[StateId],
    params: &[ParamId],
    scale: Scale,
    check: &dyn Fn() -> Result<()>,
    out: &mut dyn Write,
) -> Result<()> {
    writeln!(out, "digraph machine {{\n  rankdir=LR;\n  node [shape=ellipse];")?;
    let (mut shown, mut finals) = (BTreeSet::from_iter(states.iter().copied()), BTreeMap::new());
    for &param in params {
        check()?;
        let weight = rounded(scale.number(machine.weight(param)), 6);
        shown.extend(machine.owner(param));
        match machine.place(param) {
            Place::Arc(source, arc) => {
                let label = escaped(&machine.edge_label(param.index())).replace("<eps>", "ε");
                writeln!(
                    out,
                    "  {} -> {} [label=\"{label}/{weight}\"];",
                    source.index(),
                    arc.target.index()
                )?;
                shown.insert(arc.target);
            }
            Place::Failure(state) => {
                let fallback = machine.fallback(state).unwrap_or(state);
                writeln!(
                    out,
                    "  {} -> {} [label=\"φ/{weight}\", style=dashed];",
                    state.index(),
                    fallback.index()
                )?;
                shown.insert(fallback);
            }
            Place::Start(state) => {
                writeln!(
                    out,
                    "  start{0} [shape=point];\n  start{0} -> {0} [label=\"{weight}\"];",
                    state.index()
                )?;
            }
            Place::Final(state) => _ = finals.insert(state, weight),
            Place::Expression(_) => {}
        }
    }
    for state in shown {
        check()?;
        let (number, name) = (state.index(), escaped(&machine.state_name(state)));
        let weight = finals.get(&state).map(|weight| format!("/{weight}")).unwrap_or_default();
        let ring = if machine.final_param(state).is_some() { ", peripheries=2" } else { "" };
        writeln!(out, "  {number} [label=\"{name}{weight}\"{ring}];")?;
    }
    Ok(writeln!(out, "}}")?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_shows_the_states_that_its_arcs_touch() {
        let text = b"0 1 a\n1 2 b\n2 3 c\n3\n";
        let machine =
            crate::format::read_bytes("in", text, &Default::default(), &Default::default())
                .unwrap()
                .machine;
        let mut out = Vec::new();
        write_dot(
            &machine,
            &[StateId::new(1)],
            &[machine.find_param("arc 1 b 2").unwrap()],
            &mut out,
        )
        .unwrap();
        let wanted = "  1 -> 2 [label=\"b/1\"];\n  1 [label=\"1\"];\n  2 [label=\"2\"];\n}\n";
        assert!(String::from_utf8(out).unwrap().ends_with(wanted));
    }
}
