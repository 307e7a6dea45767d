//! Backoff language models: machines whose states are histories.
//!
//! Every n-gram below the top order that does not end in `</s>` is a state. An n-gram is an edge of
//! the state of its first words, and a backoff weight is a failure arc to the longest suffix that
//! is a state. States are numbered by length, then by prefix, then by last word.

mod build;
mod edit;
mod splice;

pub(crate) use build::build;

use super::{Label, Machine, ParamId, StateId};
use crate::base::text;

/// The empty history.
pub(crate) const ROOT: StateId = StateId(0);

/// The n-grams of one order, in any sequence. `<s>` is [`Label::BEGIN`] and `</s>` [`Label::END`].
#[derive(Clone, Debug, Default)]
pub(crate) struct NgramList {
    /// The words of each n-gram, end to end.
    pub words: Vec<Label>,
    /// Probabilities, not their logarithms. NaN stands for the backed-off one.
    pub probabilities: Vec<f64>,
    /// Backoff weights, likewise; where it is shorter than `probabilities`, the rest are 1.
    pub backoffs: Vec<f64>,
}

impl NgramList {
    pub fn len(&self) -> usize {
        self.probabilities.len()
    }

    #[inline]
    pub fn push(&mut self, words: &[Label], probability: f64, backoff: f64) {
        if backoff != 1.0 {
            self.backoffs.resize(self.len(), 1.0);
            self.backoffs.push(backoff);
        }
        self.words.extend_from_slice(words);
        self.probabilities.push(probability);
    }

    pub fn append(&mut self, other: &Self) {
        if !other.backoffs.is_empty() {
            self.backoffs.resize(self.len(), 1.0);
            self.backoffs.extend_from_slice(&other.backoffs);
        }
        self.words.extend_from_slice(&other.words);
        self.probabilities.extend_from_slice(&other.probabilities);
    }

    fn backoff(&self, i: usize) -> f64 {
        self.backoffs.get(i).copied().unwrap_or(1.0)
    }
}

/// A listed n-gram that is no edge: it predicts `<s>` or reaches across a sentence boundary.
#[derive(Clone, Debug)]
pub(crate) struct Inert {
    pub words: Vec<Label>,
    pub probability: f64,
    pub backoff: f64,
}

/// A history as the state of all its words but the last, and that last word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct History {
    pub prefix: StateId,
    pub word: Label,
}

/// What a machine needs, beyond its arcs, to be an n-gram model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Histories {
    /// By state, and ascending.
    pub(super) by_state: Vec<History>,
    /// The length of the longest n-grams, listed or not.
    pub order: usize,
    /// The state of `<s>`, or the root where the model has none.
    pub begin: StateId,
    /// The unigram `<s>` is among these; its backoff weight lives on [`Histories::begin`].
    pub inert: Vec<Inert>,
    /// The edges added because a longer n-gram began with them, ascending.
    pub implied: Vec<ParamId>,
    /// The n-grams that were listed more than once; the last listing counts.
    pub repeated: Vec<ParamId>,
}

impl Histories {
    /// The history that `state` stands for.
    pub fn words(&self, state: StateId) -> Vec<Label> {
        let mut words: Vec<Label> = self.last_word_first(state).collect();
        words.reverse();
        words
    }

    /// The number of words in the history.
    pub fn depth(&self, state: StateId) -> usize {
        self.last_word_first(state).count()
    }

    fn last_word_first(&self, state: StateId) -> impl Iterator<Item = Label> + '_ {
        let prefix = |state: &StateId| Some(self.by_state[state.index()].prefix);
        let prefixes = std::iter::successors(Some(state), prefix).take_while(|&at| at != ROOT);
        prefixes.map(|state| self.by_state[state.index()].word)
    }
}

/// Whether an n-gram counts for nothing as an edge.
#[inline]
pub(crate) fn is_inert(words: &[Label]) -> bool {
    let Some((last, history)) = words.split_last() else { return true };
    *last == Label::BEGIN
        || history.contains(&Label::END)
        || history.iter().skip(1).any(|&word| word == Label::BEGIN)
}

/// Lookups in an n-gram model.
impl Machine {
    /// The label of a word, `<s>` and `</s>` included.
    #[inline]
    pub(crate) fn word(&self, name: &[u8]) -> Option<Label> {
        match name {
            b"<s>" => Some(Label::BEGIN),
            b"</s>" => Some(Label::END),
            _ => self.symbols().find_bytes(name),
        }
    }

    pub(super) fn words_named(&self, text: &str) -> Option<Vec<Label>> {
        text::words(text).map(|word| self.word(word.as_bytes())).collect()
    }

    /// The state whose history is exactly `words`.
    pub(crate) fn history_state(&self, words: &[Label]) -> Option<StateId> {
        let histories = self.histories().filter(|histories| words.len() < histories.order)?;
        words.iter().try_fold(ROOT, |state, &word| match word {
            Label::BEGIN => Some(histories.begin).filter(|&begin| state == ROOT && begin != ROOT),
            Label::END => None,
            _ => self.edges_on(state, word).next().map(|edge| self.targets()[edge]),
        })
    }

    /// The probability of the n-gram `words`, where it is an edge.
    pub(crate) fn ngram_param(&self, words: &[Label]) -> Option<ParamId> {
        let (&last, history) = words.split_last()?;
        self.edges_on(self.history_state(history)?, last).next().map(ParamId::new)
    }

    /// The state that an edge opens: its n-gram as a history. None at the top order and for `</s>`.
    pub(crate) fn opened_by(&self, source: StateId, edge: usize) -> Option<StateId> {
        let target = self.targets()[edge];
        let history = History { prefix: source, word: self.inputs()[edge] };
        let opens = self.histories()?.by_state.get(target.index()) == Some(&history);
        (opens && target != ROOT).then_some(target)
    }

    /// The model as [`build`] takes it, with the weights as they now stand: the inert n-grams, and
    /// the edges that `keep` passes.
    pub(crate) fn ngram_lists(&self, keep: impl Fn(ParamId) -> bool) -> Vec<NgramList> {
        let Some(histories) = self.histories() else { return Vec::new() };
        let backoff = |state| self.failure(state).map(|(_, param)| self.weight(param).to_f64());
        let mut lists = vec![NgramList::default(); histories.order];
        for inert in &histories.inert {
            let state = (inert.words == [Label::BEGIN]).then_some(histories.begin);
            let backoff = state.and_then(backoff).unwrap_or(inert.backoff);
            lists[inert.words.len() - 1].push(&inert.words, inert.probability, backoff);
        }
        for state in self.states() {
            let mut words = histories.words(state);
            for edge in self.edges(state).filter(|&edge| keep(ParamId::new(edge))) {
                words.push(self.inputs()[edge]);
                let backoff = self.opened_by(state, edge).and_then(backoff).unwrap_or(1.0);
                lists[words.len() - 1].push(&words, self.weights.get(edge).to_f64(), backoff);
                words.pop();
            }
        }
        lists
    }
}
