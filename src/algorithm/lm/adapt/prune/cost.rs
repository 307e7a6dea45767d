//! What dropping one n-gram would add to KL.
//!
//! Its uses would pay the backoff weight and the lower order's probability, and every other use of
//! that backoff would pay the changed weight. This is Stolcke's criterion, with exact counts in
//! place of his estimate of how often the history occurs.

use super::counts::{Counts, History, Ngram};
use crate::machine::NONE;
use rayon::prelude::*;

/// The cost of a unigram, which cannot go. One whose loss makes KL infinite costs `f32::MAX`.
const NEEDED: f32 = f32::INFINITY;

impl Counts {
    /// By n-gram, whether it is among the `most` cheapest of those that cost less than `limit`.
    pub fn cheapest(&self, most: usize, limit: f64, keep_weights: bool) -> Vec<bool> {
        let costs = self.costs(keep_weights);
        let indexed = costs.into_iter().zip(0u32..);
        let mut candidates: Vec<(f32, u32)> =
            indexed.filter(|&(cost, _)| f64::from(cost) < limit).collect();
        if most < candidates.len() {
            // At equal cost the longer n-gram goes first, since it may need the shorter.
            candidates.select_nth_unstable_by(most, |a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
            candidates.truncate(most);
        }
        let mut is_dropped = vec![false; self.ngrams.len()];
        for (_, index) in candidates {
            is_dropped[index as usize] = true;
        }
        is_dropped
    }

    /// By n-gram, the greatest of its own cost and those of the n-grams that need it.
    fn costs(&self, keep_weights: bool) -> Vec<f32> {
        let of_history = self.histories.par_iter().flat_map_iter(|history| {
            self.ngrams[history.ngrams()].iter().map(move |ngram| match ngram.lower {
                NONE => NEEDED,
                // `min` also replaces a NaN, and adding zero turns −0 into 0.
                _ => (self.own_cost(history, ngram, keep_weights) as f32).min(f32::MAX) + 0.0,
            })
        });
        let mut costs: Vec<f32> = of_history.collect();
        for history in self.histories.iter().rev() {
            for index in history.ngrams() {
                let cost = costs[index];
                for needed in [self.ngrams[index].lower, history.opener] {
                    if let Some(other) = costs.get_mut(needed as usize) {
                        *other = other.max(cost);
                    }
                }
            }
        }
        costs
    }

    fn own_cost(&self, history: &History, ngram: &Ngram, keep_weights: bool) -> f64 {
        // In a fitted model only the flow that could use the n-gram is concerned. Its share of the
        // failures is in proportion to the n-gram's count.
        let is_fitted = !keep_weights && ngram.p > 0.0;
        let failures = match history.backoff() {
            0.0 => 0.0,
            _ if is_fitted => ngram.count / ngram.p * history.leftover,
            _ => history.failures,
        };
        let fallback_p = self.fallback_p(ngram);
        let new_backoff = (history.leftover + ngram.p) / (history.rest + fallback_p);
        let term = |count: f64, ratio: f64| if count > 0.0 { count * ratio.ln() } else { 0.0 };
        term(ngram.count, ngram.p / (new_backoff * fallback_p))
            + term(failures, history.backoff() / new_backoff)
    }
}
