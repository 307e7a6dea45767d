//! Arcs as a file gives them, and the machine that they make.

use super::labels::{self, Vocabulary};
use super::{Conventions, Sides, Tables, phi};
use crate::base::text::counted;
use crate::base::{Error, Result, Wide, WideVec};
use crate::format::Format;
use crate::format::reading::Reading;
use crate::machine::{Builder, Label, MAX_IDS, Machine, Names, StateId, Symbols};

/// Arcs and final weights. A label is a position in `tokens`, or [`Label::END`] for a final weight.
#[derive(Default)]
pub(super) struct Graph {
    /// The labels as the file spells them.
    pub tokens: Names,
    pub sources: Vec<StateId>,
    pub labels: Sides<Vec<Label>>,
    pub targets: Vec<StateId>,
    pub weights: WideVec,
    /// Each edge's line, counted from `first_line`; empty for a binary file.
    pub lines: Vec<u32>,
    pub first_line: usize,
    pub start: Option<StateId>,
    pub states: usize,
    /// Each state's number in the file; empty where that is its position.
    pub numbers: Vec<u64>,
}

impl Graph {
    #[inline(always)]
    pub fn push(
        &mut self,
        source: StateId,
        [input, output]: Sides<Label>,
        target: StateId,
        weight: Wide,
    ) {
        self.sources.push(source);
        self.labels[0].push(input);
        self.labels[1].push(output);
        self.targets.push(target);
        self.weights.push(weight);
    }

    /// Fails once there are more edges than ids.
    pub fn check_size(&self) -> Result<()> {
        match self.sources.len().max(self.states) < MAX_IDS / 2 {
            true => Ok(()),
            false => Err(Error::limit(format!(
                "a file holds at most {} states and as many arcs",
                MAX_IDS / 2
            ))),
        }
    }

    /// `error`, placed on the line of an edge.
    pub fn at(&self, edge: usize, error: Error) -> Error {
        match self.lines.get(edge) {
            Some(&line) => error.at_line(self.first_line + line as usize),
            None => error,
        }
    }

    pub fn number(&self, state: StateId) -> u64 {
        self.numbers.get(state.index()).copied().unwrap_or(state.index() as u64)
    }

    /// Drops the edges whose input is [`DROPPED`].
    fn sweep(&mut self) {
        fn keep<T>(items: &mut Vec<T>, inputs: &[Label]) {
            let mut inputs = inputs.iter();
            items.retain(|_| inputs.next() != Some(&DROPPED));
        }
        let [inputs, outputs] = &mut self.labels;
        if inputs.contains(&DROPPED) {
            let kept = self.weights.iter().zip(&*inputs).filter(|(_, input)| **input != DROPPED);
            self.weights = kept.map(|(weight, _)| weight).collect();
            keep(&mut self.sources, inputs);
            keep(&mut self.targets, inputs);
            keep(&mut self.lines, inputs);
            keep(outputs, inputs);
            inputs.retain(|&input| input != DROPPED);
        }
    }

    /// Keeps each state's last final weight, as OpenFst does, unless that is zero, which means not final.
    fn settle_finals(&mut self, reading: &Reading) {
        let (mut seen, mut repeats) = (vec![false; self.states], 0);
        for (edge, input) in
            self.labels[0].iter_mut().enumerate().rev().filter(|(_, input)| **input == Label::END)
        {
            let is_repeat = std::mem::replace(&mut seen[self.sources[edge].index()], true);
            repeats += usize::from(is_repeat);
            if is_repeat || self.weights.get(edge).is_zero() {
                *input = DROPPED;
            }
        }
        if repeats > 0 {
            reading.note(format!(
                "{} listed again for the same state; the last counts",
                counted(repeats, "final weight")
            ));
        }
    }

    /// Turns tokens into the labels of a machine, and returns their names.
    fn relabel(&mut self, vocabulary: &Vocabulary) -> Symbols {
        let (mut symbols, count) = (Symbols::default(), self.tokens.len());
        let mut used = [vec![false; count], vec![false; count]];
        for (used, labels) in used.iter_mut().zip(&self.labels) {
            labels.iter().for_each(|token| {
                used.get_mut(token.index()).into_iter().for_each(|used| *used = true)
            });
        }
        for (side, labels) in self.labels.iter_mut().enumerate() {
            let mut map = vec![Label::EPSILON; count];
            for &token in vocabulary.order.iter().filter(|&&token| used[side][token]) {
                map[token] = vocabulary.names[side][token]
                    .as_deref()
                    .map_or(Label::EPSILON, |name| symbols.intern(name));
            }
            labels
                .iter_mut()
                .for_each(|label| *label = map.get(label.index()).copied().unwrap_or(*label));
        }
        symbols
    }

    /// The machine, and the line of each of its edges and failure weights. Records in `conventions` how it was read.
    pub fn build(
        mut self,
        format: Format,
        tables: &Tables,
        reading: &Reading,
        conventions: &mut Conventions,
    ) -> Result<(Machine, Vec<u32>)> {
        reading.control.check()?;
        let vocabulary = labels::resolve(&self, format, tables, reading)?;
        let mut failures = Vec::new();
        if let Some((marking, edges)) = phi::find(&self, &vocabulary, reading)? {
            conventions.phi = Some(marking);
            for edge in edges {
                let line = self.lines.get(edge).copied();
                failures.push((
                    self.sources[edge],
                    self.targets[edge],
                    self.weights.get(edge),
                    line,
                ));
                self.labels[0][edge] = DROPPED;
            }
            failures.sort_by_key(|failure| failure.0);
        }
        self.settle_finals(reading);
        self.sweep();
        let symbols = self.relabel(&vocabulary);
        (conventions.tables, conventions.ids_outside) = (vocabulary.tables, vocabulary.ids_outside);
        conventions.phi_final = reading.options.phi_final.unwrap_or_default();
        let Self { sources, labels, targets, weights, lines, start, states, numbers, .. } = self;
        let mut builder = if numbers.is_empty() {
            Builder::with_states(states)
        } else {
            Builder::with_numbers(numbers)
        };
        builder.symbols = symbols;
        builder
            .set_edges(sources, labels, targets, weights)
            .scale(conventions.scale)
            .phi_final(conventions.phi_final);
        failures
            .iter()
            .for_each(|&(state, fallback, weight, _)| _ = builder.failure(state, fallback, weight));
        start.into_iter().for_each(|start| _ = builder.start(start, 1.0));
        reading.control.check()?;
        let (machine, order) = builder.finish()?;
        if reading.options.phi.is_none() {
            phi::hint_at_epsilon(&machine, reading);
        }
        let edge_lines = order.into_iter().map_while(|edge| lines.get(edge as usize).copied());
        let lines = edge_lines.chain(failures.iter().filter_map(|failure| failure.3));
        Ok((machine, if reading.options.discard_source { Vec::new() } else { lines.collect() }))
    }
}

/// In place of an input label: the edge is not to be in the machine.
const DROPPED: Label = Label::BEGIN;
