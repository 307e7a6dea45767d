//! Graphviz drawings.

use super::writing::Writing;
use crate::base::text::{printable, rounded};
use crate::base::{Control, Result};
use crate::machine::{Label, Machine, ParamId, Place, Scale, StateId};
use std::collections::HashMap;
use std::io::Write;

/// The digits of a weight in a drawing of a whole machine.
const DIGITS: usize = 6;

/// A weight, and how it is shown.
pub(crate) struct Weight {
    pub param: ParamId,
    /// The number to write for it, which may be empty.
    pub figure: String,
    /// Whether it is on the path to draw thick and straight.
    pub is_straight: bool,
    /// Whether it is marked as on the best path.
    pub is_starred: bool,
}

/// A part of a machine, with numbers of the caller's choice.
pub(crate) struct Drawing {
    pub machine: Machine,
    /// They must include both ends of every arc among `weights`.
    pub states: Vec<StateId>,
    pub weights: Vec<Weight>,
    /// The states to pick out as a divergent component.
    pub divergent: Vec<StateId>,
    /// What the numbers are.
    pub caption: String,
}

impl Drawing {
    pub fn write(self, control: &Control, out: &mut dyn Write) -> Result<()> {
        let Self { machine, states, weights, divergent, caption } = self;
        let graph = Graph { machine: &machine, divergent: &divergent, caption: &caption };
        graph.write(states.into_iter(), weights.into_iter(), control, out)
    }
}

/// Writes the whole machine. One that was read as costs is drawn with costs.
pub(super) fn write(writing: &Writing, out: &mut dyn Write) -> Result<()> {
    let machine = writing.machine;
    writing.note("a drawing shows weights to six digits and cannot be opened again");
    let usual = if machine.scale() == Scale::Cost { Scale::Cost } else { Scale::Prob };
    let scale = writing.scale.unwrap_or(usual);
    let weights = (0..machine.weight_count()).map(ParamId::new).map(|param| Weight {
        param,
        figure: rounded(scale.number(machine.weight(param)), DIGITS),
        is_straight: false,
        is_starred: false,
    });
    let caption = if scale == Scale::Prob { "" } else { scale.name() };
    Graph { machine, divergent: &[], caption }.write(
        machine.states(),
        weights,
        writing.control,
        out,
    )
}

/// `text` as it can stand between quotes. Graphviz would also expand `\N` and `&amp;`.
fn escaped(text: &str) -> String {
    printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

/// `name/figure` between quotes, or the name alone if there is no figure.
fn label(name: &str, figure: &str) -> String {
    let slash = if name.is_empty() || figure.is_empty() { "" } else { "/" };
    format!("label=\"{}{slash}{}\"", escaped(name), escaped(figure))
}

struct Graph<'a> {
    machine: &'a Machine,
    divergent: &'a [StateId],
    caption: &'a str,
}

impl Graph<'_> {
    fn write(
        &self,
        states: impl Iterator<Item = StateId>,
        weights: impl Iterator<Item = Weight>,
        control: &Control,
        out: &mut dyn Write,
    ) -> Result<()> {
        let machine = self.machine;
        writeln!(out, "digraph machine {{\n  rankdir=LR;\n  node [shape=ellipse];")?;
        if !self.caption.is_empty() {
            writeln!(out, "  {};", label(self.caption, ""))?;
        }
        let mut finals = HashMap::new();
        for weight in weights {
            control.check()?;
            match machine.place(weight.param) {
                Place::Arc(source, arc) => {
                    let name = |label| match label {
                        Label::EPSILON => "ε",
                        _ => machine.symbols().name(label),
                    };
                    let symbol = match arc.input == arc.output {
                        true => name(arc.input).to_owned(),
                        false => format!("{}:{}", name(arc.input), name(arc.output)),
                    };
                    self.write_arc([source, arc.target], &symbol, &weight, "", out)?;
                }
                Place::Failure(state) => {
                    let fallback = machine.fallback(state).unwrap_or(state);
                    self.write_arc([state, fallback], "φ", &weight, ", style=dashed", out)?;
                }
                Place::Start(state) => {
                    let number = state.index();
                    writeln!(out, "  start{number} [shape=point];")?;
                    writeln!(out, "  start{number} -> {number} [{}];", label("", &weight.figure))?;
                }
                Place::Final(state) => _ = finals.insert(state, weight.figure),
                Place::Expression(_) => {}
            }
        }
        for state in states {
            control.check()?;
            let figure = finals.get(&state).map_or("", String::as_str);
            let label = label(&machine.state_title(state), figure);
            let rim = if machine.final_param(state).is_some() { ", peripheries=2" } else { "" };
            let colour = if self.divergent.contains(&state) { DIVERGENT } else { "" };
            writeln!(out, "  {} [{label}{rim}{colour}];", state.index())?;
        }
        Ok(writeln!(out, "}}")?)
    }

    fn write_arc(
        &self,
        ends: [StateId; 2],
        symbol: &str,
        weight: &Weight,
        style: &str,
        out: &mut dyn Write,
    ) -> Result<()> {
        let star = if weight.is_starred { "★" } else { "" };
        let label = label(&format!("{star}{symbol}"), &weight.figure);
        let thickness = if weight.is_straight { ", penwidth=2.5, weight=100" } else { "" };
        let is_divergent = ends.iter().all(|state| self.divergent.contains(state));
        let colour = if is_divergent { DIVERGENT } else { "" };
        let [from, to] = ends.map(StateId::index);
        Ok(writeln!(out, "  {from} -> {to} [{label}{style}{thickness}{colour}];")?)
    }
}

/// The attributes of a divergent component's states and arcs.
const DIVERGENT: &str = ", color=red, fontcolor=red";

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Builder;

    #[test]
    fn a_part_has_its_own_numbers_and_names_stay_text() {
        let mut builder = Builder::new();
        let [p, q, unseen] = ["p\"", "q\\N", "unseen"].map(|name| builder.state(name));
        let a = builder.label("&a");
        builder.arc(p, a, q, 0.5).arc(q, a, unseen, 0.5);
        let weight = Weight {
            param: ParamId::new(0),
            figure: "+5%".to_owned(),
            is_straight: true,
            is_starred: false,
        };
        let drawing = Drawing {
            machine: builder.build().unwrap(),
            states: vec![p, q],
            weights: vec![weight],
            divergent: vec![q],
            caption: "change".to_owned(),
        };
        let mut out = Vec::new();
        drawing.write(&Control::default(), &mut out).unwrap();
        let wanted = r#"  label="change";
  0 -> 1 [label="&amp;a/+5%", penwidth=2.5, weight=100];
  0 [label="p\""];
  1 [label="q\\N", color=red, fontcolor=red];
}
"#;
        let text = String::from_utf8(out).unwrap();
        assert!(text.ends_with(wanted), "{text}");
    }
}
