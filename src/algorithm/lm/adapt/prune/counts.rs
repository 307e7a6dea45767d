//! What is left of a model, with how often a sentence of the original uses each part of it.
//!
//! Dropping `a b c`, used 0.2 times a sentence, adds 0.2 to the failures of the history `a b` and
//! to the count of `b c`. Nothing is subtracted, and at every history this keeps
//!
//! ```text
//! visits + the failures of the histories that back off to it = its n-grams' counts + its failures.
//! ```
//!
//! Histories and n-grams are both kept shortest first, and the prefix and the suffix of each n-gram
//! are there too.

use crate::algorithm::Solution;
use crate::algorithm::lm::adapt::listing::Listing;
use crate::algorithm::lm::adapt::model::{LEAST_LEFTOVER, with_backoffs};
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine, NONE, ParamId, StateId};
use rayon::prelude::*;
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct History {
    /// Its state in the original.
    state: StateId,
    /// Its n-grams are those from `first` up to `end`.
    first: u32,
    end: u32,
    /// [`NONE`] for the empty history.
    pub fallback: u32,
    /// The n-gram with the same words; [`NONE`] for the empty history and `<s>`.
    pub opener: u32,
    /// How often it is the longest history at hand.
    pub visits: f64,
    /// How often its backoff is taken.
    pub failures: f64,
    /// The probability of all the words that it does not list.
    pub leftover: f64,
    /// The probability of those words in its fallback.
    pub rest: f64,
}

impl History {
    pub fn ngrams(&self) -> Range<usize> {
        self.first as usize..self.end as usize
    }

    pub fn backoff(&self) -> f64 {
        if self.rest > 0.0 { self.leftover / self.rest } else { 0.0 }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Ngram {
    /// Its last word.
    word: Label,
    /// The n-gram without its first word, which it shadows. [`NONE`] for a unigram.
    pub lower: u32,
    pub count: f64,
    pub p: f64,
}

#[derive(Clone)]
pub(super) struct Counts {
    pub histories: Vec<History>,
    pub ngrams: Vec<Ngram>,
}

impl Counts {
    /// The whole of a solved n-gram model. Call [`Counts::set_backoffs`] next.
    pub fn new(solution: &Solution, control: &Control) -> Result<Self> {
        let model = solution.machine();
        // The solver may subtract, which can leave a count of zero just below it.
        let plain = |count: Wide| count.to_f64().max(0.0);
        let mut ngrams = Vec::with_capacity(model.edge_count());
        let mut histories = Vec::with_capacity(model.state_count());
        let mut openers = vec![NONE; model.state_count()];
        for state in model.states() {
            control.check()?;
            let failure = model.failure(state);
            let edges = model.edges(state);
            for edge in edges.clone() {
                let word = model.inputs()[edge];
                let lower = failure.and_then(|(fallback, _)| model.edge_on(fallback, word));
                ngrams.push(Ngram {
                    word,
                    lower: lower.map_or(NONE, |lower| lower as u32),
                    count: plain(solution.count(ParamId::new(edge))),
                    p: model.weights().get(edge).to_f64(),
                });
                if let Some(opened) = model.opened_by(state, edge) {
                    openers[opened.index()] = edge as u32;
                }
            }
            histories.push(History {
                state,
                first: edges.start as u32,
                end: edges.end as u32,
                fallback: failure.map_or(NONE, |(fallback, _)| fallback.0),
                opener: openers[state.index()],
                visits: plain(solution.visits(state)),
                failures: failure.map_or(0.0, |(_, backoff)| plain(solution.count(backoff))),
                leftover: make_room(&mut ngrams[edges]),
                rest: 0.0,
            });
        }
        Ok(Self { histories, ngrams })
    }

    /// The n-grams that its file would list: these and `<s>`.
    pub fn size(&self) -> usize {
        self.ngrams.len() + 1
    }

    /// The probability of an n-gram's word in the fallback of its history.
    pub fn fallback_p(&self, ngram: &Ngram) -> f64 {
        self.ngrams.get(ngram.lower as usize).map_or(0.0, |lower| lower.p)
    }

    /// Drops n-grams, none of which is the prefix or the suffix of one that stays.
    pub fn drop_ngrams(&mut self, is_dropped: &[bool]) {
        for history in self.histories.iter_mut().rev() {
            for index in history.ngrams().filter(|&index| is_dropped[index]) {
                let Ngram { lower, count, p, .. } = self.ngrams[index];
                self.ngrams[lower as usize].count += count;
                history.failures += count;
                history.leftover += p;
            }
        }
        self.close_gaps(is_dropped);
    }

    /// Renumbers what stays. A history that lists nothing becomes one with its fallback.
    fn close_gaps(&mut self, is_dropped: &[bool]) {
        let mut new_ngram = vec![NONE; self.ngrams.len()];
        let mut new_history = vec![NONE; self.histories.len()];
        let renumbered = |table: &[u32], old: u32| table.get(old as usize).copied().unwrap_or(NONE);
        let mut ngrams = 0;
        let mut histories = 0;
        for at in 0..self.histories.len() {
            let history = self.histories[at];
            let first = ngrams;
            for index in history.ngrams().filter(|&index| !is_dropped[index]) {
                let ngram = self.ngrams[index];
                let lower = renumbered(&new_ngram, ngram.lower);
                self.ngrams[ngrams as usize] = Ngram { lower, ..ngram };
                new_ngram[index] = ngrams;
                ngrams += 1;
            }
            let fallback = renumbered(&new_history, history.fallback);
            if first == ngrams && fallback != NONE {
                self.histories[fallback as usize].visits += history.visits;
                new_history[at] = fallback;
            } else {
                let opener = renumbered(&new_ngram, history.opener);
                self.histories[histories as usize] =
                    History { first, end: ngrams, fallback, opener, ..history };
                new_history[at] = histories;
                histories += 1;
            }
        }
        self.ngrams.truncate(ngrams as usize);
        self.histories.truncate(histories as usize);
    }

    /// The mean of −ln p over the original's sentences, under the weights as they stand.
    pub fn cross_entropy(&self) -> f64 {
        let term = |count: f64, weight: f64| if count > 0.0 { -count * weight.ln() } else { 0.0 };
        let of_history = |history: &History| {
            let listed =
                self.ngrams[history.ngrams()].iter().map(|ngram| term(ngram.count, ngram.p));
            // With no word left to inherit, the failures are the solver's rounding.
            let failures = if history.rest > 0.0 { history.failures } else { 0.0 };
            listed.sum::<f64>() + term(failures, history.backoff())
        };
        // Fixed batches keep the sum the same from run to run.
        const BATCH: usize = 1 << 12;
        let batches = self.histories.par_chunks(BATCH);
        let sums: Vec<f64> = batches.map(|batch| batch.iter().map(of_history).sum()).collect();
        sums.iter().sum()
    }

    /// The n-gram model with these probabilities.
    pub fn into_model(self, original: &Machine, control: &Control) -> Result<Machine> {
        let mut listing = Listing::new(1.0);
        for history in &self.histories {
            control.check()?;
            let mut words = original.histories().map_or(Vec::new(), |all| all.words(history.state));
            for ngram in &self.ngrams[history.ngrams()] {
                words.push(ngram.word);
                listing.push(&words, ngram.p, 1.0);
                words.pop();
            }
        }
        drop(self);
        with_backoffs(listing.build(original.symbols().clone(), control)?, control)
    }
}

/// What one history's n-grams leave for the other words. They are scaled if that would be nothing.
fn make_room(ngrams: &mut [Ngram]) -> f64 {
    let listed: f64 = ngrams.iter().map(|ngram| ngram.p).sum();
    if listed >= 1.0 {
        for ngram in ngrams {
            ngram.p /= listed + LEAST_LEFTOVER;
        }
    }
    (1.0 - listed).max(LEAST_LEFTOVER)
}
