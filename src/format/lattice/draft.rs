//! A Kaldi lattice while it is read, and the machine and lattice that it becomes.

use super::source::{Pairing, Precision, Source, SourceText};
use crate::base::{Error, ErrorKind, Result, Setting};
use crate::format::dialect::Dialect;
use crate::format::fields::{natural, quoted};
use crate::format::fst::{Clues, Graph, Table, Tables, interpret};
use crate::format::kind::Format;
use crate::format::reading::{Parsed, Reading};
use crate::format::writing::Fill;
use crate::machine::{
    Label, Lattice, LatticeArc, LatticeFinal, LatticeForm, LatticeLabel, LatticeScales,
    LatticeWeight, Names, ParamId, Scale, StateId, is_epsilon,
};
use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

/// The scales of a file, with those that the options give in their place.
pub(super) fn scales(own: LatticeScales, reading: &Reading) -> Result<LatticeScales> {
    let given =
        |scale: Option<f64>, setting: Setting| match scale {
            Some(scale) if !scale.is_finite() => Err(Error::input(format!("{scale} is no scale"))
                .advise(setting.which("must be finite"))),
            scale => Ok(scale),
        };
    let options = &reading.options;
    Ok(LatticeScales {
        lm: given(options.lm_scale, Setting::LmScale)?.unwrap_or(own.lm),
        acoustic: given(options.acoustic_scale, Setting::AcousticScale)?.unwrap_or(own.acoustic),
        ..own
    })
}

/// `error`, said of the lattice with this key.
pub(super) fn in_lattice(error: Error, key: Option<&str>) -> Error {
    match key {
        Some(key) if error.kind() != ErrorKind::Cancelled => {
            error.about(format_args!("lattice {}", quoted(key)))
        }
        _ => error,
    }
}

/// Arcs and final weights in the order of the file, before their labels have names.
#[derive(Default)]
pub(super) struct Draft {
    pub graph: Graph,
    pub scales: LatticeScales,
    /// Whether some arc has two labels.
    pub is_transducer: bool,
    pub precision: Precision,
    /// By edge of the graph.
    weights: Vec<LatticeWeight>,
    /// The text to keep, if any.
    pub text: Option<String>,
    /// By edge, where its weight stands in the text.
    pub spans: Vec<Range<usize>>,
}

/// An edge of a graph, which outlasts it.
struct Edge {
    source: StateId,
    tokens: [Label; 2],
    target: StateId,
}

impl Draft {
    pub fn new(scales: LatticeScales) -> Self {
        Self { scales, ..Self::default() }
    }

    pub fn arc(
        &mut self,
        source: StateId,
        tokens: [Label; 2],
        target: StateId,
        weight: LatticeWeight,
    ) -> Result<()> {
        let total = Scale::Cost.weight(self.scales.cost(&weight, false))?;
        self.graph.push(source, tokens, target, total);
        self.weights.push(weight);
        self.graph.check_size()
    }

    pub fn final_weight(&mut self, state: StateId, weight: LatticeWeight) -> Result<()> {
        self.arc(state, [Label::END; 2], state, weight)
    }

    /// The machine, with the lattice in its layout.
    pub fn finish(self, key: Option<&str>, tables: &Tables, reading: &Reading) -> Result<Parsed> {
        let Self { graph, scales, is_transducer, precision, weights, text, spans } = self;
        if graph.sources.is_empty() {
            reading.note(format!("the lattice {} is empty", quoted(key.unwrap_or("1"))));
        }
        let form = if is_transducer { LatticeForm::Transducer } else { LatticeForm::Compact };
        let mut lattice = Lattice {
            state_count: graph.states,
            start: graph.start.map(StateId::index),
            scales,
            ..Lattice::new(key.unwrap_or_default().to_owned(), form)
        };
        let edge = |i: usize| Edge {
            source: graph.sources[i],
            tokens: [graph.labels[0][i], graph.labels[1][i]],
            target: graph.targets[i],
        };
        let edges: Vec<Edge> = (0..weights.len()).map(edge).collect();
        let tokens = graph.tokens.clone();
        let clues = Clues {
            format: Format::Kaldi,
            dialect: Some(Dialect::Kaldi),
            scale: Scale::Cost,
            tables,
        };
        let interpreted = interpret(graph, &clues, reading)?;

        let mut params = vec![None; edges.len()];
        for (param, &edge) in interpreted.edges.iter().enumerate() {
            params[edge as usize] = Some(ParamId::new(param));
        }
        let mut name_side = |side: usize| {
            let used = edges.iter().map(|edge| edge.tokens[side]);
            let table = interpreted.conventions.tables[side].as_deref();
            add_labels(used, &tokens, table, &mut lattice.labels)
        };
        let words = name_side(1);
        let inputs = if is_transducer { name_side(0) } else { words.clone() };

        // The positions in the graph of the lattice's arcs, and of its final states.
        let mut arcs = Vec::new();
        let mut finals = Vec::new();
        for (i, (edge, weight)) in edges.iter().zip(weights).enumerate() {
            let source = edge.source.index();
            if edge.tokens[0] != Label::END {
                let input = inputs[edge.tokens[0].index()];
                let word = words[edge.tokens[1].index()];
                let target = edge.target.index();
                lattice.arcs.push(LatticeArc { source, target, input, word, weight });
                arcs.push(i);
            } else if params[i].is_some() {
                lattice.finals.push(LatticeFinal { state: source, weight });
                finals.push(i);
            }
        }
        let kept = || arcs.iter().chain(&finals);
        let text = text.map(|text| {
            let spans = kept().map(|&i| spans.get(i).cloned()).collect();
            SourceText { text, spans, ln_base: None }
        });
        let params = kept().map(|&i| params[i]).collect();
        let pairing = Some(Pairing { machine: interpreted.machine.clone(), params });
        let mut parsed = interpreted.into_parsed();
        parsed.layout.add(Arc::new(Source { lattice, pairing, text, precision }));
        Ok(parsed)
    }
}

/// Adds the labels of one side to `labels`, and returns their positions there by token.
///
/// Kaldi writes ids, but its users often put words in their place. A side is one or the other.
fn add_labels(
    used: impl Iterator<Item = Label> + Clone,
    tokens: &Names,
    table: Option<&Table>,
    labels: &mut Vec<LatticeLabel>,
) -> Vec<usize> {
    let mut used: Vec<usize> =
        used.filter(|&token| token != Label::END).map(Label::index).collect();
    used.sort_unstable();
    used.dedup();
    let small = |id: u64| u32::try_from(id).ok();
    let id_of = |token: usize| natural(tokens.get(token)).and_then(small);
    let holds_ids = used.iter().all(|&token| id_of(token).is_some());
    let mut positions = vec![0; tokens.len()];
    for token in used {
        let (id, name) = match id_of(token).filter(|_| holds_ids) {
            Some(id) => (Some(id), table.and_then(|table| table.name(id.into()))),
            None => {
                let name = tokens.get(token);
                (table.and_then(|table| table.id(name)).and_then(small), Some(name))
            }
        };
        if id != Some(0) && (holds_ids || !name.is_some_and(is_epsilon)) {
            positions[token] = labels.len();
            labels.push(LatticeLabel { id, name: name.map(str::to_owned) });
        }
    }
    positions
}

/// Copies the entries that `next` gives to `out`, with what `fill` writes in place of one.
pub(super) fn splice(
    mut next: impl FnMut() -> Result<Option<Vec<u8>>>,
    position: usize,
    out: &mut dyn Write,
    fill: Fill,
) -> Result<()> {
    let mut count = 0;
    while let Some(entry) = next()? {
        if count == position {
            fill(out)?;
        } else {
            out.write_all(&entry)?;
        }
        count += 1;
    }
    if count <= position {
        return Err(Error::input("the entry is no longer in the archive: save under another name"));
    }
    Ok(())
}
