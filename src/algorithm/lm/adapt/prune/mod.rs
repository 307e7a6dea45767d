//! Making a backoff model smaller at the least cost in KL from the original.
//!
//! One solve gives the expected count of every n-gram and backoff in a sentence of the original.
//! Those counts are all that KL depends on, for any model with fewer n-grams: the uses of an n-gram
//! that is dropped pass to the shorter one below it, and to its history's backoff ([`counts`]).
//!
//! Pruning goes in rounds. Each works out what the loss of every n-gram alone would cost
//! ([`cost`]), drops the cheapest, and refits the weights that are left ([`fit`]). An n-gram stays
//! as long as a longer one begins or ends with it, which KenLM and OpenGrm rely on.

mod cost;
mod counts;
mod fit;

use super::listing::with_suffixes;
use super::model::{as_ngram, ngram_count};
use crate::algorithm::Solution;
use crate::base::text::grouped;
use crate::base::{Control, Error, Result};
use crate::machine::Machine;
use crate::machine::ngram::ROOT;
use counts::Counts;

/// The share of the n-grams that could go which one round drops at most. Their costs were worked
/// out one at a time, and grow stale as their neighbours go.
const ROUND: f64 = 0.2;
/// The same while more than [`MANY`] could go. Those rounds take most of the time.
const QUICK_ROUND: f64 = 0.35;
const MANY: usize = 2_000_000;
/// The n-grams that the steps of the last refit may go through in all. A large model settles in a
/// few steps. A tiny one, whose histories list most of its words, can need thousands.
const REFIT_WORK: usize = 4_000_000;
const FEWEST_STEPS: usize = 12;
const MOST_STEPS: usize = 20_000;
/// The last refit stops when a step lowers KL by less than this share of it.
const SETTLED: f64 = 1e-10;
/// KL is a difference of two entropies, so below this share of them it is the solver's rounding.
const NOISE: f64 = 1e-11;
/// Pruning by threshold stops once a round drops less than this share of the n-grams.
const TRICKLE: f64 = 1e-3;
/// [`prune_in_steps`] gives a model whenever the size has fallen to this share of the last.
const STEP: f64 = 0.9;

/// How far to prune.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum PruneTarget {
    /// To at most this many n-grams, with all the unigrams and `<s>` among them.
    Size(usize),
    /// Until dropping any one n-gram would add at least this much to KL, in nats for each token.
    /// That is the relative rise in perplexity, as in SRILM's threshold.
    Threshold(f64),
}

/// How to prune.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PruneOptions {
    /// How far.
    pub target: PruneTarget,
    /// Whether the n-grams that stay keep their probabilities, so that only backoff weights change.
    /// Otherwise all are refitted, to the model of that shape which is closest to the original.
    pub keep_weights: bool,
}

impl PruneOptions {
    /// Pruning that refits the weights.
    pub fn new(target: PruneTarget) -> Self {
        Self { target, keep_weights: false }
    }

    /// Fails on a threshold that is negative or no number.
    pub(crate) fn check(&self) -> Result<()> {
        match self.target {
            PruneTarget::Threshold(least) if !(least >= 0.0 && least.is_finite()) => {
                Err(Error::input(format!("the threshold is {least}, and must be 0 or more")))
            }
            _ => Ok(()),
        }
    }
}

/// A pruned model, and what was lost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pruned {
    /// The model.
    pub model: Machine,
    /// How many n-grams it lists.
    pub ngrams: usize,
    /// KL(original ‖ pruned) in nats for each sentence, as [`kl`](crate::algorithm::lm::kl())
    /// gives.
    pub kl: f64,
    /// The same for each token, `</s>` included.
    pub kl_per_token: f64,
}

/// Drops the n-grams whose loss moves the model least. Fails where the size is below the number of
/// unigrams, and where the machine is no backoff model or its Z diverges or is zero.
pub fn prune(machine: &Machine, options: &PruneOptions, control: &Control) -> Result<Pruned> {
    options.check()?;
    let model = with_suffixes(as_ngram(machine, control)?, control)?;
    if let PruneTarget::Size(size) = options.target {
        require_room(size, unigrams(&model))?;
    }
    let mut pruner = Pruner::new(model, options.keep_weights, control)?;
    match options.target {
        PruneTarget::Size(size) => {
            let first = pruner.counts.size();
            while pruner.counts.size() > size {
                let done = (first - pruner.counts.size()) as f64 / (first - size) as f64;
                control.report("pruning", done)?;
                pruner.round(pruner.counts.size() - size, f64::INFINITY, control)?;
            }
        }
        PruneTarget::Threshold(least) => loop {
            let before = pruner.counts.size();
            control.report("pruning", pruner.progress())?;
            pruner.round(before, least * pruner.tokens, control)?;
            if (before - pruner.counts.size()) as f64 <= TRICKLE * before as f64 {
                break;
            }
        },
    }
    pruner.result(control)
}

/// Visits ever smaller models, from the whole one down to its unigrams, for the price of one solve.
/// Each is what [`prune`] gives for its size.
pub fn prune_in_steps(
    machine: &Machine,
    keep_weights: bool,
    control: &Control,
    mut visit: impl FnMut(Pruned) -> Result<()>,
) -> Result<()> {
    let model = with_suffixes(as_ngram(machine, control)?, control)?;
    let mut pruner = Pruner::new(model, keep_weights, control)?;
    let mut last_visited = f64::INFINITY;
    loop {
        let size = pruner.counts.size();
        let is_last = size == pruner.least;
        if is_last || size as f64 <= STEP * last_visited {
            visit(pruner.clone().result(control)?)?;
            last_visited = size as f64;
        }
        if is_last {
            return Ok(());
        }
        control.report("pruning", pruner.progress())?;
        pruner.round(size, f64::INFINITY, control)?;
    }
}

/// With `<s>`.
fn unigrams(model: &Machine) -> usize {
    model.edges(ROOT).len() + 1
}

fn require_room(size: usize, least: usize) -> Result<()> {
    if size < least {
        let size = grouped(size);
        let least = grouped(least);
        return Err(Error::input(format!(
            "a size of {size} is below the vocabulary, whose unigrams all stay: give {least} or more"
        )));
    }
    Ok(())
}

#[derive(Clone)]
struct Pruner {
    original: Machine,
    counts: Counts,
    keep_weights: bool,
    /// Of the original's sentences, in nats.
    entropy: f64,
    /// In a sentence of the original, on average.
    tokens: f64,
    /// The size at which nothing more can go.
    least: usize,
}

impl Pruner {
    fn new(original: Machine, keep_weights: bool, control: &Control) -> Result<Self> {
        let solution = Solution::new(&original, control)?;
        solution.require_paths()?;
        let entropy = solution.entropy()?;
        let mut counts = Counts::new(&solution, control)?;
        drop(solution);
        counts.set_backoffs();
        let tokens = counts.ngrams.iter().map(|ngram| ngram.count).sum();
        let least = unigrams(&original);
        Ok(Self { original, counts, keep_weights, entropy, tokens, least })
    }

    fn progress(&self) -> f64 {
        1.0 - self.counts.size() as f64 / ngram_count(&self.original) as f64
    }

    /// Drops the cheapest n-grams: no more than `most`, and only those that cost less than `limit`.
    fn round(&mut self, most: usize, limit: f64, control: &Control) -> Result<()> {
        let could_go = self.counts.size() - self.least;
        let share = if could_go > MANY { QUICK_ROUND } else { ROUND };
        let most = most.min((share * could_go as f64).ceil() as usize);
        let is_dropped = self.counts.cheapest(most, limit, self.keep_weights);
        control.check()?;
        self.counts.drop_ngrams(&is_dropped);
        self.counts.set_backoffs();
        if !self.keep_weights {
            // One step is enough while the weights only have to rank n-grams.
            self.counts.refit();
        }
        Ok(())
    }

    fn kl(&self) -> f64 {
        let kl = self.counts.cross_entropy() - self.entropy;
        if kl < NOISE * self.entropy { 0.0 } else { kl }
    }

    fn result(mut self, control: &Control) -> Result<Pruned> {
        let mut kl = self.kl();
        let affordable = (REFIT_WORK / self.counts.size()).clamp(FEWEST_STEPS, MOST_STEPS);
        let steps = if self.keep_weights { 0 } else { affordable };
        for step in 0..steps {
            control.report("refitting", step as f64 / steps as f64)?;
            self.counts.refit();
            let before = std::mem::replace(&mut kl, self.kl());
            if before.is_finite() && (before - kl).abs() <= SETTLED * kl {
                break;
            }
        }
        let model = self.counts.into_model(&self.original, control)?;
        Ok(Pruned { ngrams: ngram_count(&model), model, kl, kl_per_token: kl / self.tokens })
    }
}
