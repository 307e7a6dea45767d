//! From the arcs that a file lists to the machine that they mean.

use super::columns::Syntax;
use super::conventions::{Conventions, Marking, Pairs, Source};
use super::graph::Graph;
use super::labels::{self, Clues, Vocabulary};
use super::phi::{self, Failures};
use crate::base::Result;
use crate::base::text::counted;
use crate::format::dialect::{DISAMBIGUATOR, Dialect, PHI};
use crate::format::kind::Format;
use crate::format::origin::Layout;
use crate::format::reading::{Parsed, Reading};
use crate::machine::{Builder, Label, Machine, StateId, Symbols};
use foldhash::HashMap;
use std::sync::Arc;

/// A machine, and how it was found in its graph.
pub(in crate::format) struct Interpreted {
    pub machine: Machine,
    pub conventions: Conventions,
    /// By parameter, the position at which its edge was pushed. The start weight has none. Empty
    /// where the caller keeps no source, except for a lattice, whose costs are matched by it.
    pub edges: Vec<u32>,
    /// The graph's [`lines`](Graph::lines).
    pub lines: Vec<u32>,
}

impl Interpreted {
    /// Remembers where each weight stood, and the text if there is one.
    pub(super) fn keep_source(&mut self, text: Option<(String, Syntax)>) {
        let mut places = std::mem::take(&mut self.edges);
        if text.is_some() {
            for place in &mut places {
                *place = self.lines[*place as usize];
            }
        }
        let source = Source { machine: self.machine.clone(), places: Arc::new(places), text };
        self.conventions.source = Some(Arc::new(source));
    }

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
    let keeps_source = !reading.options.discard_source || clues.format == Format::Kaldi;
    let vocabulary = labels::resolve(&graph, clues, reading)?;
    let (phi, mut failure_edges) = match phi::find(&graph, &vocabulary, clues, reading)? {
        Some(Failures { marking, edges }) => (Some(marking), edges),
        None => (None, Vec::new()),
    };
    let dialect =
        clues.known(reading).unwrap_or_else(|| infer_dialect(&graph, &vocabulary, phi.as_ref()));
    let is_by_output =
        keeps_source && !is_sorted(&graph, &vocabulary, 0) && is_sorted(&graph, &vocabulary, 1);

    settle_finals(&mut graph, reading);
    let marked_by =
        |name: Option<&str>| phi.as_ref().is_some_and(|phi| phi.name.as_deref() == name);
    // `<phi>` is not k2's, and a file that has it lists every final arc that it means.
    if clues.format == Format::K2 && phi.is_some() && !marked_by(Some(PHI)) {
        fold_final_arcs(&mut graph, &vocabulary);
    }
    let mut builder = match graph.numbers.is_empty() {
        true => Builder::with_states(graph.states),
        false => Builder::with_numbers(std::mem::take(&mut graph.numbers)),
    };
    failure_edges.sort_by_key(|&edge| graph.sources[edge]);
    for &edge in &failure_edges {
        builder.failure(graph.sources[edge], graph.targets[edge], graph.weights.get(edge));
        graph.labels[0][edge] = DROPPED;
    }
    let kept = sweep(&mut graph);

    let mut pairs = Pairs::default();
    if dialect == Dialect::OpenGrm && marked_by(None) && pairs_matter(&graph, &vocabulary) {
        reading.note("each pair of labels is read as one symbol, as in OpenGrm");
        builder.symbols = relabel_pairs(&mut graph, &vocabulary, &mut pairs);
    } else {
        builder.symbols = relabel(&mut graph, &vocabulary);
    }
    let phi_final = reading.options.phi_final.unwrap_or_default();
    builder.set_edges(graph.sources, graph.labels, graph.targets, graph.weights);
    builder.scale(clues.scale).phi_final(phi_final);
    if let Some(start) = graph.start {
        builder.start(start, 1.0);
    }
    reading.control.check()?;
    let (machine, order) = builder.finish()?;

    let mut edges = Vec::new();
    if keeps_source {
        edges = match kept {
            Some(kept) => order.into_iter().map(|edge| kept[edge as usize]).collect(),
            None => order,
        };
        edges.extend(failure_edges.iter().map(|&edge| edge as u32));
    }
    let conventions = Conventions {
        dialect,
        scale: clues.scale,
        phi_final,
        tables: vocabulary.tables,
        ids_outside: vocabulary.ids_outside,
        epsilon: vocabulary.epsilon,
        phi,
        pairs: Arc::new(pairs),
        sorted_side: usize::from(is_by_output),
        ..Conventions::default()
    };
    Ok(Interpreted { machine, conventions, edges, lines: graph.lines })
}

/// The dialect of a file in OpenFst's family, by its failure arcs and its symbols.
fn infer_dialect(graph: &Graph, vocabulary: &Vocabulary, phi: Option<&Marking>) -> Dialect {
    let is_kaldi = |phi: &Marking| match phi.name.as_deref() {
        Some(DISAMBIGUATOR) => true,
        Some(PHI | "φ") => false,
        Some(_) => phi.silent || phi.is_recognised,
        // A model of pairs may read the sentence marks too.
        None => phi::has_sentence_marks(vocabulary) && graph.labels[0] == graph.labels[1],
    };
    match phi {
        _ if vocabulary.is_of_tokens => Dialect::K2,
        Some(phi) if is_kaldi(phi) => Dialect::Kaldi,
        Some(Marking { name: None, .. }) => Dialect::OpenGrm,
        None if vocabulary.inputs().any(|name| name == DISAMBIGUATOR) => Dialect::Kaldi,
        _ => Dialect::OpenFst,
    }
}

/// Whether each state lists its arcs in the order of their ids on one side.
fn is_sorted(graph: &Graph, vocabulary: &Vocabulary, side: usize) -> bool {
    let id = |edge: usize| *vocabulary.ids[side].get(graph.labels[side][edge].index())?;
    (1..graph.sources.len()).all(|edge| match (id(edge - 1), id(edge)) {
        (Some(before), Some(id)) => before <= id || graph.sources[edge - 1] != graph.sources[edge],
        _ => true,
    })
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

/// Turns the arcs into k2's final state into final weights, and removes that state. They are the
/// end of a sentence, which backs off like a word; as ε arcs they would not.
fn fold_final_arcs(graph: &mut Graph, vocabulary: &Vocabulary) {
    let exit = StateId::new(graph.states - 1);
    let edges = || 0..graph.sources.len();
    let finals: Vec<usize> = edges().filter(|&edge| graph.labels[0][edge] == Label::END).collect();
    let touches = |edge: usize| graph.sources[edge] == exit || graph.targets[edge] == exit;
    let [last] = finals[..] else { return };
    let arcs: Vec<usize> = edges().filter(|&edge| edge != last && touches(edge)).collect();
    let mut has_arc = vec![false; graph.states];
    for &edge in &arcs {
        let source = graph.sources[edge];
        let is_second = std::mem::replace(&mut has_arc[source.index()], true);
        let is_silent =
            (0..2).all(|side| vocabulary.name(side, graph.labels[side][edge]).is_none());
        if source == exit || is_second || !is_silent {
            return;
        }
    }
    if graph.sources[last] != exit || graph.weights.get(last) != 1.0.into() || graph.states == 1 {
        return;
    }
    for edge in arcs {
        graph.labels[0][edge] = Label::END;
        graph.labels[1][edge] = Label::END;
        graph.targets[edge] = graph.sources[edge];
    }
    graph.labels[0][last] = DROPPED;
    graph.states -= 1;
    graph.numbers.truncate(graph.states);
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
        // The failure label has a name, and is on no edge any more.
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

/// Whether matching on pairs differs from matching on inputs: some arc reads ε, or some input has
/// two outputs.
fn pairs_matter(graph: &Graph, vocabulary: &Vocabulary) -> bool {
    let mut output_of = vec![None; graph.tokens.len()];
    for (&input, &output) in graph.labels[0].iter().zip(&graph.labels[1]) {
        if input == Label::END {
            continue;
        }
        let first_output = *output_of[input.index()].get_or_insert(output);
        if first_output != output || vocabulary.name(0, input).is_none() {
            return true;
        }
    }
    false
}

/// As [`relabel`], but each pair of tokens becomes one symbol `IN:OUT`, which is added to `pairs`.
fn relabel_pairs(graph: &mut Graph, vocabulary: &Vocabulary, pairs: &mut Pairs) -> Symbols {
    let mut symbols = Symbols::default();
    let mut label_of = HashMap::default();
    let [inputs, outputs] = &mut graph.labels;
    for (input, output) in inputs.iter_mut().zip(outputs).filter(|(input, _)| **input != Label::END)
    {
        let names = [vocabulary.name(0, *input), vocabulary.name(1, *output)];
        let label = *label_of.entry(names).or_insert_with(|| {
            let [input, output] = names.map(|name| name.unwrap_or("<eps>"));
            let mut name =
                if input == output { input.to_owned() } else { format!("{input}:{output}") };
            // `a:b` with `c`, and `a` with `b:c`, are two pairs.
            while symbols.find(&name).is_some() {
                name.push('\'');
            }
            pairs.insert(name.clone(), names.map(|name| name.map(str::to_owned)));
            symbols.intern(&name)
        });
        *input = label;
        *output = label;
    }
    symbols
}
