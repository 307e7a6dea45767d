//! An n-gram model, seen as the lines of its file.

use super::number::field;
use crate::machine::ngram::{Histories, Inert, ROOT};
use crate::machine::{Label, Machine, StateId};

/// The numbers on an n-gram's line. A backoff weight that counts for nothing is none.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Values {
    pub probability: f64,
    pub backoff: Option<f64>,
}

/// An n-gram model, seen as its lines.
#[derive(Clone, Copy)]
pub(super) struct Model<'a> {
    pub machine: &'a Machine,
    pub histories: &'a Histories,
}

impl Model<'_> {
    fn backoff(self, state: StateId) -> Option<f64> {
        self.machine.failure(state).map(|(_, param)| self.machine.weight(param).to_f64())
    }

    pub fn edge_values(self, source: StateId, edge: usize) -> Values {
        let backoff = self.machine.opened_by(source, edge).and_then(|state| self.backoff(state));
        Values { probability: self.machine.weights().get(edge).to_f64(), backoff }
    }

    pub fn inert_values(self, inert: &Inert) -> Values {
        let own = (inert.words == [Label::BEGIN] && self.histories.begin != ROOT)
            .then_some(self.histories.begin);
        Values {
            probability: inert.probability,
            backoff: own.map_or(Some(inert.backoff), |state| self.backoff(state)),
        }
    }

    /// Adds the line of an n-gram to `out`, with tabs where KenLM needs them.
    pub fn line(self, words: &[Label], values: Values, ending: &str, out: &mut String) {
        out.extend([&field(values.probability), "\t", &self.machine.spell(words)]);
        if let Some(backoff) =
            values.backoff.filter(|&backoff| backoff != 1.0 && words.len() < self.histories.order)
        {
            out.extend(["\t", &field(backoff)]);
        }
        out.push_str(ending);
    }

    /// The words of an edge's n-gram.
    pub fn words(self, source: StateId, edge: usize) -> Vec<Label> {
        let mut words = self.histories.words(source);
        words.push(self.machine.inputs()[edge]);
        words
    }
}
