//! A model as the list of its n-grams, from which another is made.

use crate::algorithm::lm::shape::read;
use crate::base::text::counted;
use crate::base::{Control, Result};
use crate::machine::ngram::{self, NgramList, ROOT};
use crate::machine::{Label, Machine, StateId, Symbols};
use rayon::prelude::*;
use std::collections::BTreeSet;

/// States between two progress reports.
const REPORT_EVERY: usize = 4096;

/// The n-grams of a model that is being made, by order.
pub(super) struct Listing {
    lists: Vec<NgramList>,
}

impl Listing {
    /// It begins with the unigram `<s>`, which is never predicted.
    pub fn new(begin_backoff: f64) -> Self {
        // KenLM loads no model of a lower order than two.
        let mut listing = Self { lists: vec![NgramList::default(); 2] };
        listing.push(&[Label::BEGIN], 0.0, begin_backoff);
        listing
    }

    pub fn push(&mut self, words: &[Label], probability: f64, backoff: f64) {
        self.of_order(words.len()).push(words, probability, backoff);
    }

    pub fn append(&mut self, order: usize, list: &NgramList) {
        if list.len() > 0 {
            self.of_order(order).append(list);
        }
    }

    fn of_order(&mut self, order: usize) -> &mut NgramList {
        if self.lists.len() < order {
            self.lists.resize_with(order, NgramList::default);
        }
        &mut self.lists[order - 1]
    }

    pub fn build(self, symbols: Symbols, control: &Control) -> Result<Machine> {
        ngram::build(symbols, self.lists, control)
    }
}

/// One line of an ARPA file.
pub(super) struct Ngram<'a> {
    pub words: &'a [Label],
    pub probability: f64,
    pub backoff: f64,
}

/// The backoff weight of an n-gram that is the history of `state`, or of none.
fn backoff(model: &Machine, state: Option<StateId>) -> f64 {
    state.map_or(1.0, |state| model.failure_weight(state).to_f64())
}

/// Visits the n-grams that count: not `<s>` alone, and none across a sentence boundary.
pub(super) fn for_each_ngram(
    model: &Machine,
    control: &Control,
    mut visit: impl FnMut(Ngram),
) -> Result<()> {
    let Some(histories) = model.histories() else { return Ok(()) };
    for state in model.states() {
        if state.index() % REPORT_EVERY == 0 {
            control.report("listing", state.index() as f64 / model.state_count() as f64)?;
        }
        let mut words = histories.words(state);
        for edge in model.edges(state) {
            words.push(model.inputs()[edge]);
            visit(Ngram {
                words: &words,
                probability: model.weights().get(edge).to_f64(),
                backoff: backoff(model, model.opened_by(state, edge)),
            });
            words.pop();
        }
    }
    Ok(())
}

/// A new listing, with what `relist` makes of each n-gram.
pub(super) fn relisted(
    model: &Machine,
    control: &Control,
    mut relist: impl FnMut(Ngram, &mut Listing),
) -> Result<Listing> {
    let mut listing = Listing::new(backoff(model, model.history_state(&[Label::BEGIN])));
    for_each_ngram(model, control, |ngram| relist(ngram, &mut listing))?;
    Ok(listing)
}

/// The same distributions, with every suffix of an n-gram listed too, at its backed-off
/// probability. KenLM refuses a model that lacks many. An automaton is left as it is.
pub(super) fn with_suffixes(model: Machine, control: &Control) -> Result<Machine> {
    let missing = missing_suffixes(&model, control)?;
    if missing.is_empty() {
        return Ok(model);
    }
    let count = counted(missing.len(), "n-gram");
    control.note(format!("listed {count} that longer ones end with, since KenLM needs them"));
    let mut listing = relisted(&model, control, |ngram, listing| {
        listing.push(ngram.words, ngram.probability, ngram.backoff);
    })?;
    for words in missing {
        listing.push(&words, backed_off(&model, &words), 1.0);
    }
    listing.build(model.symbols().clone(), control)
}

fn missing_suffixes(model: &Machine, control: &Control) -> Result<BTreeSet<Vec<Label>>> {
    let mut missing = BTreeSet::new();
    let Some(histories) = model.histories() else { return Ok(missing) };
    let lacks_some = |&state: &StateId| {
        let Some(fallback) = model.fallback(state) else { return false };
        let words = &model.inputs()[model.edges(state)];
        histories.depth(fallback) + 1 < histories.depth(state)
            || words.iter().any(|&word| model.edge_on(fallback, word).is_none())
    };
    let states = (0..model.state_count()).into_par_iter().map(StateId::new);
    for state in states.filter(lacks_some).collect::<Vec<_>>() {
        control.check()?;
        let history = histories.words(state);
        for &word in &model.inputs()[model.edges(state)] {
            let suffixes = (1..=history.len()).map(|first| [&history[first..], &[word]].concat());
            missing.extend(suffixes.filter(|suffix| model.ngram_param(suffix).is_none()));
        }
    }
    Ok(missing)
}

/// The probability of the last of these words after the others.
fn backed_off(model: &Machine, words: &[Label]) -> f64 {
    let mut state = ROOT;
    let mut probability = 0.0;
    for &word in words {
        let found = read(model, state, word);
        state = found.map_or(ROOT, |(edge, _)| model.targets()[edge]);
        probability = found.map_or(0.0, |(_, weight)| weight.to_f64().min(f64::MAX));
    }
    probability
}
