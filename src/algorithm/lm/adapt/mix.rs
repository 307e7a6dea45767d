//! Linear interpolation of backoff models.
//!
//! The *true* mixture gives a word Σ λᵢ·pᵢ(w | h) after every history, and is no backoff model. The
//! *static* one lists that value for each n-gram that some model lists, and backs off for the rest.

use super::listing::{Listing, with_suffixes};
use super::model::{as_ngram, require_distribution, with_backoffs};
use crate::algorithm::lm::labels::Labels;
use crate::algorithm::lm::score::{Scorer, blank_lines, note_blank_lines};
use crate::algorithm::lm::shape::{read, vocabulary};
use crate::base::text::{counted, rounded};
use crate::base::{Control, Error, Result};
use crate::machine::ngram::{NgramList, ROOT};
use crate::machine::{Label, Machine, StateId, Symbols};
use rayon::prelude::*;

/// How far from one the shares may sum, so that thirds can be typed with six digits.
const SHARE_SLACK: f64 = 1e-5;
/// Tuning stops when no share moves by more than this in a step.
const SETTLED: f64 = 1e-9;
/// Tuning creeps where models are nearly the same on the text, and then any shares do as well.
const MOST_STEPS: usize = 10_000;
/// Histories that one thread extends at a time.
const BATCH: usize = 1 << 14;

/// The static mixture of backoff models, which may differ in order and vocabulary. A word that a
/// model lacks has probability zero in it. [`Mixture`] can also choose the shares.
pub fn mix(models: &[Machine], shares: &[f64], control: &Control) -> Result<Machine> {
    Mixture::check_shares(shares, models.len())?;
    let mut mixture = Mixture::default();
    for (number, model) in (1..).zip(models) {
        mixture.add(model, control).map_err(|error| error.about(format_args!("model {number}")))?;
    }
    mixture.build(shares, control)
}

/// Backoff models to be interpolated.
#[derive(Clone, Debug, Default)]
pub struct Mixture {
    models: Vec<Machine>,
    /// The words of all the models.
    symbols: Symbols,
}

/// The perplexity of one text under both kinds of mixture, on the tokens that have a probability.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Perplexities {
    /// With the models interpolated at every token.
    pub true_mixture: f64,
    /// Under the one backoff model that stands for them.
    pub static_mixture: f64,
}

impl Mixture {
    /// Adds a model. Fails where it is no backoff model, or its Z diverges or is zero.
    pub fn add(&mut self, machine: &Machine, control: &Control) -> Result<()> {
        let model = as_ngram(machine, control)?;
        require_distribution(&model, control)?;
        let is_read = vocabulary(&model);
        for label in model.symbols().labels().filter(|label| is_read[label.index()]) {
            self.symbols.intern(model.symbols().name(label));
        }
        self.models.push(model);
        Ok(())
    }

    /// Fails unless there is a share for each of so many models, and they sum to one.
    pub(crate) fn check_shares(shares: &[f64], models: usize) -> Result<()> {
        if shares.len() != models {
            let shares = counted(shares.len(), "share");
            let models = counted(models, "model");
            return Err(Error::input(format!("got {shares} for {models}: give one for each")));
        }
        if let Some(share) = shares.iter().find(|share| !(0.0..=1.0).contains(*share)) {
            return Err(Error::input(format!("the share {share} is not between 0 and 1")));
        }
        let sum: f64 = shares.iter().sum();
        if (sum - 1.0).abs() > SHARE_SLACK {
            return Err(Error::input(format!("the shares sum to {}, not 1", rounded(sum, 7))));
        }
        Ok(())
    }

    /// The static mixture, with a share for each model in the order they were added.
    pub fn build(&self, shares: &[f64], control: &Control) -> Result<Machine> {
        Self::check_shares(shares, self.models.len())?;
        let orders = self.models.iter().filter_map(|model| Some(model.histories()?.order));
        with_suffixes(self.up_to_order(orders.max().unwrap_or(1), shares, control)?, control)
    }

    /// The shares under which the true mixture makes `lines` likeliest, by expectation
    /// maximisation. A word that no model has is `<unk>` to each; one that some model has is
    /// impossible in the others.
    pub fn tune(&self, lines: &[String], control: &Control) -> Result<Vec<f64>> {
        let count = self.models.len();
        let probabilities = self.token_probabilities(lines, control)?;
        let tokens = (probabilities.len() / count) as f64;
        let mut shares = vec![1.0 / count as f64; count];
        for step in 0..MOST_STEPS {
            control.report("tuning", step as f64 / MOST_STEPS as f64)?;
            let mut next = vec![0.0; count];
            for token in probabilities.chunks_exact(count) {
                let mixed = dot(&shares, token);
                for model in 0..count {
                    next[model] += shares[model] * token[model] / mixed / tokens;
                }
            }
            let is_settled = next.iter().zip(&shares).all(|(new, old)| (new - old).abs() < SETTLED);
            shares = next;
            if is_settled {
                break;
            }
        }
        let sum: f64 = shares.iter().sum();
        Ok(shares.iter().map(|share| share / sum).collect())
    }

    /// How `mixed`, which [`Mixture::build`] made with these shares, compares with the true
    /// mixture.
    pub fn perplexities(
        &self,
        shares: &[f64],
        mixed: &Machine,
        lines: &[String],
        control: &Control,
    ) -> Result<Perplexities> {
        Self::check_shares(shares, self.models.len())?;
        let perplexity = |probabilities: Vec<f64>, shares: &[f64]| {
            let mixed = probabilities.chunks_exact(shares.len()).map(|token| dot(shares, token));
            let logs: Vec<f64> = mixed.filter(|&p| p > 0.0).map(f64::ln).collect();
            (-logs.iter().sum::<f64>() / logs.len() as f64).exp()
        };
        let alone = Self { models: vec![as_ngram(mixed, control)?], symbols: self.symbols.clone() };
        Ok(Perplexities {
            true_mixture: perplexity(self.token_probabilities(lines, control)?, shares),
            static_mixture: perplexity(alone.token_probabilities(lines, control)?, &[1.0]),
        })
    }

    fn components(&self) -> Vec<Component<'_>> {
        let component = |model| Component::new(model, &self.symbols);
        self.models.iter().map(component).collect()
    }

    /// For each token that some model allows, its probability in each model.
    fn token_probabilities(&self, lines: &[String], control: &Control) -> Result<Vec<f64>> {
        if blank_lines(lines) == lines.len() {
            return Err(Error::input("the text has no words"));
        }
        note_blank_lines(blank_lines(lines), control);
        // The mixture's unigrams are enough to read a text as the whole mixture will.
        let count = self.models.len();
        let even = vec![1.0 / count as f64; count];
        Self::check_shares(&even, count)?;
        let unigrams = self.up_to_order(1, &even, control)?;
        let scorer = Scorer::new(&unigrams, control)?;

        let components = self.components();
        let beginnings: Vec<Cursor> = components.iter().map(Component::begin).collect();
        let mut cursors = beginnings.clone();
        let mut probabilities = Vec::new();
        for (done, line) in lines.iter().enumerate() {
            control.report("scoring", done as f64 / lines.len() as f64)?;
            for token in scorer.tokens(line, control)? {
                let word = token.step.map(|step| unigrams.inputs()[step.param.index()]);
                let first = probabilities.len();
                for (component, cursor) in components.iter().zip(&mut cursors) {
                    probabilities.push(component.advance(cursor, word));
                }
                if probabilities[first..].iter().all(|&p| p == 0.0) {
                    probabilities.truncate(first);
                }
                if word == Some(Label::END) {
                    cursors.clone_from(&beginnings);
                }
            }
        }
        if probabilities.is_empty() {
            return Err(Error::undefined("no model gives any token of the text a probability"));
        }
        Ok(probabilities)
    }

    /// Walks all the models' tries together, one order at a time.
    fn up_to_order(&self, top: usize, shares: &[f64], control: &Control) -> Result<Machine> {
        let sum: f64 = shares.iter().sum();
        let shares: Vec<f64> = shares.iter().map(|share| share / sum).collect();
        let components = self.components();
        let mut listing = Listing::new(1.0);
        let root = Cursor { state: ROOT, is_exact: true };
        let mut frontier = Frontier { words: Vec::new(), cursors: vec![root; components.len()] };
        for order in 1..=top {
            let count = frontier.cursors.len() / components.len();
            let extend = |first: usize| {
                control.report("mixing", (order - 1) as f64 / top as f64)?;
                let mut extension = Extension::default();
                for history in first..count.min(first + BATCH) {
                    let words = &frontier.words[history * (order - 1)..][..order - 1];
                    let cursors = &frontier.cursors[history * shares.len()..][..shares.len()];
                    extension.add(words, cursors, &components, &shares, order < top);
                }
                Ok(extension)
            };
            let batches = (0..count).into_par_iter().step_by(BATCH);
            let extensions = batches.map(extend).collect::<Result<Vec<_>>>()?;
            frontier = Frontier::default();
            if order == 1 {
                frontier.words.push(Label::BEGIN);
                frontier.cursors.extend(components.iter().map(Component::begin));
            }
            for Extension { ngrams, next } in extensions {
                listing.append(order, &ngrams);
                frontier.words.extend(next.words);
                frontier.cursors.extend(next.cursors);
            }
        }
        with_backoffs(listing.build(self.symbols.clone(), control)?, control)
    }
}

fn dot(shares: &[f64], probabilities: &[f64]) -> f64 {
    shares.iter().zip(probabilities).map(|(share, p)| share * p).sum()
}

/// Where one model stands after a history.
#[derive(Clone, Copy)]
struct Cursor {
    /// The longest suffix of the history that is a state.
    state: StateId,
    /// Whether that is the whole history.
    is_exact: bool,
}

/// One model, read with the mixture's labels.
struct Component<'a> {
    model: &'a Machine,
    to_model: Labels,
    to_mixture: Labels,
}

impl<'a> Component<'a> {
    fn new(model: &'a Machine, symbols: &Symbols) -> Self {
        let to_model = Labels::new(symbols, model.symbols());
        Self { model, to_model, to_mixture: Labels::new(model.symbols(), symbols) }
    }

    fn begin(&self) -> Cursor {
        let state = self.model.history_state(&[Label::BEGIN]);
        Cursor { state: state.unwrap_or(ROOT), is_exact: state.is_some() }
    }

    /// The words that the model lists after exactly this history.
    fn listed(&self, cursor: Cursor) -> impl Iterator<Item = Label> + '_ {
        let edges = if cursor.is_exact { self.model.edges(cursor.state) } else { 0..0 };
        self.model.inputs()[edges].iter().filter_map(|&word| self.to_mixture.get(word))
    }

    /// Reads a word, and gives its probability. After one that the model lacks its history is
    /// empty.
    fn advance(&self, cursor: &mut Cursor, word: Option<Label>) -> f64 {
        let label = word.and_then(|word| self.to_model.get(word));
        let Some((edge, p)) = label.and_then(|label| read(self.model, cursor.state, label)) else {
            *cursor = Cursor { state: ROOT, is_exact: false };
            return 0.0;
        };
        *cursor = Cursor {
            state: self.model.targets()[edge],
            is_exact: cursor.is_exact && self.model.opened_by(cursor.state, edge).is_some(),
        };
        p.to_f64()
    }
}

/// The mixture's histories of one length.
#[derive(Default)]
struct Frontier {
    /// The words of each, end to end.
    words: Vec<Label>,
    /// For each, a cursor in every model.
    cursors: Vec<Cursor>,
}

/// The n-grams that extend some histories, and those of them that are histories in turn.
#[derive(Default)]
struct Extension {
    ngrams: NgramList,
    next: Frontier,
}

impl Extension {
    fn add(
        &mut self,
        history: &[Label],
        cursors: &[Cursor],
        components: &[Component],
        shares: &[f64],
        goes_on: bool,
    ) {
        let listed = components.iter().zip(cursors).flat_map(|(model, &at)| model.listed(at));
        let mut words: Vec<Label> = listed.collect();
        words.sort_unstable();
        words.dedup();
        let mut ngram = [history, &[Label::END]].concat();
        for word in words {
            ngram[history.len()] = word;
            let is_history = goes_on && word != Label::END;
            let mut mixed = 0.0;
            for (model, component) in components.iter().enumerate() {
                let mut cursor = cursors[model];
                mixed += shares[model] * component.advance(&mut cursor, Some(word));
                if is_history {
                    self.next.cursors.push(cursor);
                }
            }
            self.ngrams.push(&ngram, mixed.min(f64::MAX), 1.0);
            if is_history {
                self.next.words.extend_from_slice(&ngram);
            }
        }
    }
}
