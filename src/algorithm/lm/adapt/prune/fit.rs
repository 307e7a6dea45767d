//! Fitting a model's weights to the counts, which makes KL from the original least.
//!
//! An n-gram's probability should be its count over the times that it *could* have been used: the
//! flow through its history, less the flow that arrives from longer histories which list the same
//! word. Those never ask for it (Suresh, Roark, Riley and Schogol, 2021).
//!
//! Say the history `b` is visited 3 times, and `a b`, which lists only `c`, fails once. If
//! p(c | b) = ½, that one failure is what is left of 2 arrivals, of which the draws of `c` were
//! thrown away. So the flow through `b` is 5, and the count of `b c` is divided by 5 − 2 = 3, that
//! of any other word by 5. The arrivals depend on the probabilities, so the step is repeated.

use super::counts::{Counts, History};
use crate::machine::NONE;

/// A rest below this has lost half its digits to subtraction, and is added up instead.
const LEAST_DIFFERENCE: f64 = 1e-8;
/// The share of a history's flow that votes for the weights as they are. It settles those that the
/// counts say nothing about, and moves no fixed point.
const INERTIA: f64 = 1e-9;

impl Counts {
    /// Works out each history's `rest`, and so its backoff weight. A history with nothing to
    /// inherit has its probabilities scaled to one.
    pub fn set_backoffs(&mut self) {
        for at in 0..self.histories.len() {
            let history = self.histories[at];
            let rest = self.rest(&history);
            self.histories[at].rest = rest;
            if rest == 0.0 {
                self.scale_to_one(at, 0.0);
            }
        }
    }

    fn rest(&self, history: &History) -> f64 {
        let Some(fallback) = self.histories.get(history.fallback as usize) else { return 0.0 };
        let ngrams = &self.ngrams[history.ngrams()];
        let shadowed: f64 = ngrams.iter().map(|ngram| self.fallback_p(history, ngram)).sum();
        if 1.0 - shadowed >= LEAST_DIFFERENCE {
            return 1.0 - shadowed;
        }
        // Both histories list their words in one order, so one pass matches them.
        let mut lowers = ngrams.iter().map(|ngram| ngram.lower as usize);
        let in_fallback = |lower: &usize| fallback.ngrams().contains(lower);
        let mut next_shadowed = lowers.find(in_fallback);
        let mut unlisted = 0.0;
        for index in fallback.ngrams() {
            if next_shadowed == Some(index) {
                next_shadowed = lowers.find(in_fallback);
            } else {
                unlisted += self.ngrams[index].p;
            }
        }
        let further_down = ngrams.iter().filter(|ngram| !in_fallback(&(ngram.lower as usize)));
        let shadowed: f64 = further_down.map(|ngram| self.fallback_p(history, ngram)).sum();
        let inherited = fallback.leftover - shadowed;
        let is_rounding = inherited <= LEAST_DIFFERENCE * fallback.leftover;
        if is_rounding { unlisted } else { unlisted + inherited }
    }

    /// Scales a history's probabilities, and this leftover, to a sum of one.
    fn scale_to_one(&mut self, at: usize, leftover: f64) {
        let history = &mut self.histories[at];
        let ngrams = &mut self.ngrams[history.ngrams()];
        let whole = ngrams.iter().map(|ngram| ngram.p).sum::<f64>() + leftover;
        if whole > 0.0 {
            history.leftover = leftover / whole;
            for ngram in ngrams {
                ngram.p /= whole;
            }
        }
    }

    /// One step towards the best weights, longest histories first.
    pub fn refit(&mut self) {
        // By history: its visits, and the arrivals from the histories that back off to it.
        let mut flow: Vec<f64> = self.histories.iter().map(|history| history.visits).collect();
        // By history: the draws that pass through its backoff and are then thrown away.
        let mut discarded = vec![0.0; self.histories.len()];
        // By n-gram: the part of its history's flow that cannot use it.
        let mut barred = vec![0.0; self.ngrams.len()];
        for at in (0..self.histories.len()).rev() {
            let history = self.histories[at];
            let failures = history.failures + discarded[at];
            if history.rest > 0.0 {
                let arrivals = failures / history.rest;
                flow[history.fallback as usize] += arrivals;
                for ngram in self.ngrams[history.ngrams()].iter().filter(|it| it.lower != NONE) {
                    barred[ngram.lower as usize] += arrivals * self.paid(&history, ngram.lower);
                    for between in self.skipped(&history, ngram.lower) {
                        discarded[between] += arrivals * self.fallback_p(&history, ngram);
                    }
                }
            }
            let inertia = INERTIA * flow[at];
            if inertia.is_normal() {
                for index in history.ngrams() {
                    let ngram = &mut self.ngrams[index];
                    let chances = (flow[at] - barred[index]).max(0.0);
                    ngram.p = (ngram.count + inertia * ngram.p) / (chances + inertia);
                }
                self.scale_to_one(
                    at,
                    (failures + inertia * history.leftover) / (flow[at] + inertia),
                );
            }
        }
        self.set_backoffs();
    }
}
