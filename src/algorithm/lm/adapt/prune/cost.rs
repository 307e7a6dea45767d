//! What dropping one n-gram would add to KL.
//!
//! Its uses would pay the backoff weight and the lower order's probability, and every other use of
//! that backoff would pay the changed weight. This is Stolcke's criterion, with exact counts in
//! place of his estimate of how often the history occurs.

use super::counts::{Counts, History, Ngram};
use crate::machine::NONE;
use rayon::prelude::*;

/// The cost of an n-gram that cannot go. One whose loss makes KL infinite costs `f32::MAX`.
const NEEDED: f32 = f32::INFINITY;

impl Counts {
    /// The size at which only the unigrams are left, with any n-gram whose word has none.
    pub fn least_size(&self) -> usize {
        self.costs(|_, _| 0.0).iter().filter(|&&cost| cost == NEEDED).count() + 1
    }

    /// By n-gram, whether it is among the `most` cheapest of those that cost less than `limit`.
    pub fn cheapest(&self, most: usize, limit: f64, keep_weights: bool) -> Vec<bool> {
        let costs = self.costs(|history, ngram| match keep_weights {
            true => self.cost_as_is(history, ngram),
            false => self.cost_when_refitted(history, ngram),
        });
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
    fn costs(&self, own_cost: impl Fn(&History, &Ngram) -> f64 + Sync) -> Vec<f32> {
        let own_cost = &own_cost;
        let of_history = self.histories.par_iter().flat_map_iter(|history| {
            self.ngrams[history.ngrams()].iter().map(move |ngram| match ngram.lower {
                NONE => NEEDED,
                // `min` also replaces a NaN, and adding zero turns −0 into 0.
                _ => (own_cost(history, ngram) as f32).min(f32::MAX) + 0.0,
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

    fn cost_as_is(&self, history: &History, ngram: &Ngram) -> f64 {
        loss(history, ngram, history.failures, self.fallback_p(history, ngram))
    }

    /// Refitting also lets the lower n-gram move towards the one that goes. That matters most for
    /// a word that is seldom seen after any other history.
    fn cost_when_refitted(&self, history: &History, ngram: &Ngram) -> f64 {
        let fallback_p = self.fallback_p(history, ngram);
        if ngram.count == 0.0 || ngram.p == 0.0 {
            return self.cost_as_is(history, ngram);
        }
        // Only the flow that could use the n-gram is concerned.
        let chances = ngram.count / ngram.p;
        let failures = chances * history.leftover;
        let unmoved = loss(history, ngram, failures, fallback_p).max(0.0);

        let lower = &self.ngrams[ngram.lower as usize];
        let lower_chances = lower.count / lower.p;
        let new_chances = chances * history.backoff() * self.paid(history, ngram.lower);
        let rise = (lower.count + ngram.count) / (lower_chances + new_chances) / lower.p;
        let harm_below = lower.count * (rise - 1.0 - rise.ln());
        let moved = loss(history, ngram, failures, fallback_p * rise) + harm_below;
        // It is NaN where the lower probability is zero.
        if moved >= 0.0 { unmoved.min(moved) } else { unmoved }
    }
}

/// The rise in KL if an n-gram's word gets `fallback_p` times the history's new backoff weight.
fn loss(history: &History, ngram: &Ngram, failures: f64, fallback_p: f64) -> f64 {
    let backoff = (history.leftover + ngram.p) / (history.rest + fallback_p);
    let term = |count: f64, ratio: f64| if count > 0.0 { count * ratio.ln() } else { 0.0 };
    let failures = if history.backoff() > 0.0 { failures } else { 0.0 };
    term(ngram.count, ngram.p / (backoff * fallback_p))
        + term(failures, history.backoff() / backoff)
}
