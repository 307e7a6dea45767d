//! From the arcs that a file lists to the machine that they mean.

use super::conventions::Conventions;
use super::graph::Graph;
use super::labels::{self, Vocabulary};
use super::phi;
use super::table::Tables;
use crate::base::Result;
use crate::base::text::counted;
use crate::format::dialect::Dialect;
use crate::format::kind::Format;
use crate::format::origin::Layout;
use crate::format::reading::{Parsed, Reading};
use crate::machine::{Builder, Label, Machine, Scale, Symbols};
use std::sync::Arc;

/// What a reader knows of its file, besides the arcs.
pub(in crate::format) struct Clues<'a> {
    pub format: Format,
    /// The dialect, where the form of the file settles it. The caller's choice comes first.
    pub dialect: Option<Dialect>,
    /// The scale that the weights were written in.
    pub scale: Scale,
    pub tables: &'a Tables,
}

/// A machine, and how it was found in its graph.
pub(in crate::format) struct Interpreted {
    pub machine: Machine,
    pub conventions: Conventions,
    /// By parameter, the position at which its edge was pushed. The start weight has none. Empty
    /// where the caller keeps no source, except for a lattice.
    pub edges: Vec<u32>,
    /// The graph's [`lines`](Graph::lines).
    pub lines: Vec<u32>,
}

impl Interpreted {
    pub fn into_parsed(self) -> Parsed {
        Parsed {
            interpretation: self.conventions.interpretation(),
            layout: Layout::new(Arc::new(self.conventions)),
            ..Parsed::new(self.machine)
        }
    }
}

/// In place of an input label: the edge is not to be in the machine.
const DROPPED: Label = Label::BEGIN;

pub(in crate::format) fn interpret(
    mut graph: Graph,
    clues: &Clues,
    reading: &Reading,
) -> Result<Interpreted> {
    reading.control.check()?;
    let vocabulary = labels::resolve(&graph, clues.format, clues.tables, reading)?;
    let (phi, mut failure_edges) = phi::find(&graph, &vocabulary, reading)?.unzip();
    let mut failure_edges = failure_edges.take().unwrap_or_default();
    failure_edges.sort_by_key(|&edge| graph.sources[edge]);

    let mut builder = match graph.numbers.is_empty() {
        true => Builder::with_states(graph.states),
        false => Builder::with_numbers(std::mem::take(&mut graph.numbers)),
    };
    for &edge in &failure_edges {
        builder.failure(graph.sources[edge], graph.targets[edge], graph.weights.get(edge));
        graph.labels[0][edge] = DROPPED;
    }
    settle_finals(&mut graph, reading);
    let kept = sweep(&mut graph);
    builder.symbols = relabel(&mut graph, &vocabulary);
    let phi_final = reading.options.phi_final.unwrap_or_default();
    builder.set_edges(graph.sources, graph.labels, graph.targets, graph.weights);
    builder.scale(clues.scale).phi_final(phi_final);
    if let Some(start) = graph.start {
        builder.start(start, 1.0);
    }
    reading.control.check()?;
    let (machine, mut edges) = builder.finish()?;
    if reading.options.phi.is_none() {
        phi::hint_at_epsilon(&machine, reading);
    }

    if reading.options.discard_source && clues.format != Format::Kaldi {
        edges = Vec::new();
    } else {
        if let Some(kept) = kept {
            edges.iter_mut().for_each(|edge| *edge = kept[*edge as usize]);
        }
        edges.extend(failure_edges.iter().map(|&edge| edge as u32));
    }
    let conventions = Conventions {
        dialect: reading.options.dialect.or(clues.dialect).unwrap_or_default(),
        tables: vocabulary.tables,
        ids_outside: vocabulary.ids_outside,
        phi,
        phi_final,
        scale: clues.scale,
        ..Conventions::default()
    };
    Ok(Interpreted { machine, conventions, edges, lines: graph.lines })
}

/// Keeps each state's last final weight, as OpenFst does, unless that is zero, which means not
/// final.
fn settle_finals(graph: &mut Graph, reading: &Reading) {
    let mut seen = vec![false; graph.states];
    let mut repeats = 0;
    for (edge, input) in graph.labels[0].iter_mut().enumerate().rev() {
        if *input != Label::END {
            continue;
        }
        let is_repeat = std::mem::replace(&mut seen[graph.sources[edge].index()], true);
        repeats += usize::from(is_repeat);
        if is_repeat || graph.weights.get(edge).is_zero() {
            *input = DROPPED;
        }
    }
    if repeats > 0 {
        let weights = counted(repeats, "final weight");
        reading.note(format!("{weights} listed again for the same state; the last counts"));
    }
}

/// Removes the edges whose input is [`DROPPED`]. If there are any, returns the old positions of
/// the others.
fn sweep(graph: &mut Graph) -> Option<Vec<u32>> {
    fn keep<T: Copy>(items: &mut Vec<T>, kept: &[u32]) {
        for (new, &old) in kept.iter().enumerate() {
            items[new] = items[old as usize];
        }
        items.truncate(kept.len());
    }
    let [inputs, outputs] = &mut graph.labels;
    if !inputs.contains(&DROPPED) {
        return None;
    }
    let kept: Vec<u32> =
        (0..inputs.len() as u32).filter(|&edge| inputs[edge as usize] != DROPPED).collect();
    graph.weights = kept.iter().map(|&edge| graph.weights.get(edge as usize)).collect();
    keep(&mut graph.sources, &kept);
    keep(&mut graph.targets, &kept);
    keep(inputs, &kept);
    keep(outputs, &kept);
    Some(kept)
}

/// Turns tokens into the labels of a machine, and returns their names.
fn relabel(graph: &mut Graph, vocabulary: &Vocabulary) -> Symbols {
    let mut symbols = Symbols::default();
    for (labels, names) in graph.labels.iter_mut().zip(&vocabulary.names) {
        let mut is_used = vec![false; names.len()];
        for token in labels.iter().filter(|&&token| token != Label::END) {
            is_used[token.index()] = true;
        }
        let mut label_of = vec![Label::EPSILON; names.len()];
        for &token in vocabulary.order.iter().filter(|&&token| is_used[token]) {
            if let Some(name) = &names[token] {
                label_of[token] = symbols.intern(name);
            }
        }
        for token in labels.iter_mut().filter(|token| **token != Label::END) {
            *token = label_of[token.index()];
        }
    }
    symbols
}
