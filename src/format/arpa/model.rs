//! An n-gram model, seen as the lines of its file.

use super::number::push_field;
use crate::machine::ngram::{Histories, Inert, ROOT};
use crate::machine::{Label, Machine, StateId};

/// The numbers on an n-gram's line. A backoff weight that counts for nothing is none.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Values {
    pub probability: f64,
    pub backoff: Option<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct Model<'a> {
    pub machine: &'a Machine,
    pub histories: &'a Histories,
}

impl<'a> Model<'a> {
    /// None for a machine that is no n-gram model.
    pub fn of(machine: &'a Machine) -> Option<Self> {
        Some(Self { machine, histories: machine.histories()? })
    }

    fn backoff(self, state: StateId) -> Option<f64> {
        self.machine.failure(state).map(|(_, param)| self.machine.weight(param).to_f64())
    }

    pub fn edge_values(self, source: StateId, edge: usize) -> Values {
        let backoff = self.machine.opened_by(source, edge).and_then(|state| self.backoff(state));
        Values { probability: self.machine.weights().get(edge).to_f64(), backoff }
    }

    pub fn inert_values(self, inert: &Inert) -> Values {
        // The backoff weight of `<s>` is a parameter, and may have been edited.
        let begin = self.histories.begin;
        let is_state = inert.words == [Label::BEGIN] && begin != ROOT;
        let backoff = if is_state { self.backoff(begin) } else { Some(inert.backoff) };
        Values { probability: inert.probability, backoff }
    }

    /// The words of an edge's n-gram.
    pub fn words(self, source: StateId, edge: usize) -> Vec<Label> {
        let mut words = self.histories.words(source);
        words.push(self.machine.inputs()[edge]);
        words
    }

    /// Adds the line of an n-gram to `out`, without its ending, and with tabs where KenLM needs
    /// them.
    pub fn line(self, words: &[Label], values: Values, out: &mut String) {
        push_field(values.probability, out);
        for (i, &word) in words.iter().enumerate() {
            out.push(if i == 0 { '\t' } else { ' ' });
            out.push_str(self.machine.symbols().name(word));
        }
        let is_history = words.len() < self.histories.order;
        if let Some(backoff) = values.backoff.filter(|&backoff| backoff != 1.0 && is_history) {
            out.push('\t');
            push_field(backoff, out);
        }
    }
}
