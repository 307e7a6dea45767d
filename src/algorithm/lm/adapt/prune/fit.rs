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
        let shadowed: f64 = ngrams.iter().map(|ngram| self.fallback_p(ngram)).sum();
        if 1.0 - shadowed >= LEAST_DIFFERENCE {
            return 1.0 - shadowed;
        }
        // Both histories list their words in one order, so one pass matches them.
        let mut shadowed = ngrams.iter().map(|ngram| ngram.lower as usize).peekable();
        let mut rest = fallback.leftover;
        for index in fallback.ngrams() {
            if shadowed.next_if_eq(&index).is_none() {
                rest += self.ngrams[index].p;
            }
        }
        rest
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
        // By n-gram: the part of its history's flow that cannot use it.
        let mut barred = vec![0.0; self.ngrams.len()];
        for at in (0..self.histories.len()).rev() {
            let history = self.histories[at];
            if history.rest > 0.0 {
                let arrivals = history.failures / history.rest;
                flow[history.fallback as usize] += arrivals;
                for ngram in &self.ngrams[history.ngrams()] {
                    barred[ngram.lower as usize] += arrivals;
                }
            }
            let inertia = INERTIA * flow[at];
            if inertia.is_normal() {
                for index in history.ngrams() {
                    let ngram = &mut self.ngrams[index];
                    let chances = (flow[at] - barred[index]).max(0.0);
                    ngram.p = (ngram.count + inertia * ngram.p) / (chances + inertia);
                }
                let failures = history.failures + inertia * history.leftover;
                self.scale_to_one(at, failures / (flow[at] + inertia));
            }
        }
        self.set_backoffs();
    }
}
