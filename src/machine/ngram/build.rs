//! From lists of n-grams to a machine, one order at a time.

use super::{Histories, History, Inert, NgramList, ROOT, is_inert};
use crate::base::{Control, Error, Result, Weights, Wide, group_by_key};
use crate::machine::{
    Label, MAX_IDS, Machine, NONE, ParamId, PhiFinal, Scale, Shape, StateId, StateNames, Symbols,
};
use rayon::prelude::*;
use std::sync::Arc;

/// In place of a source state: the n-gram's prefix is not listed, or the n-gram is inert.
const MISSING: u32 = NONE - 1;
const INERT: u32 = NONE;
/// The n-grams in one piece of parallel work.
const BATCH: usize = 1 << 14;

/// Builds the model whose n-grams of order k are `lists[k - 1]`.
pub(crate) fn build(
    symbols: Symbols,
    mut lists: Vec<NgramList>,
    control: &Control,
) -> Result<Machine> {
    // An n-gram may bring a backoff weight too.
    if lists.iter().map(NgramList::len).sum::<usize>() > MAX_IDS / 2 {
        return Err(Error::limit(format!("a model holds at most {} n-grams", MAX_IDS / 2)));
    }
    lists.resize_with(lists.len().max(1), NgramList::default);
    'attempt: loop {
        let mut trie = Trie::new(&lists);
        for order in 1..=lists.len() {
            control.report("indexing", order as f64 / (lists.len() + 1) as f64)?;
            let sources = trie.sources(&lists[order - 1], order);
            if sources.contains(&MISSING) {
                trie.add_missing_prefixes(&mut lists, order, &sources);
                continue 'attempt;
            }
            trie.add_order(&lists[order - 1], order, &sources);
        }
        drop(lists);
        return Ok(trie.finish(symbols));
    }
}

/// The model so far: the edges of all states but those of the newest length.
struct Trie {
    shape: Shape,
    histories: Histories,
    probabilities: Vec<f64>,
    /// By state, but for the root.
    backoffs: Vec<f64>,
}

/// An n-gram that becomes an edge.
struct Listed {
    source: StateId,
    /// Its position in its list.
    position: u32,
}

impl Trie {
    fn new(lists: &[NgramList]) -> Self {
        let edges = lists.iter().map(NgramList::len).sum::<usize>();
        let states = edges + 2 - lists.last().map_or(0, NgramList::len);
        let mut shape = Shape {
            offsets: Vec::with_capacity(states),
            fallbacks: Vec::with_capacity(states),
            inputs: Vec::with_capacity(edges),
            targets: Vec::with_capacity(edges),
            ..Shape::default()
        };
        shape.offsets.push(0);
        shape.fallbacks.push(NONE);
        let mut by_state = Vec::with_capacity(states);
        by_state.push(History { prefix: ROOT, word: Label::EPSILON });
        Self {
            shape,
            histories: Histories { by_state, order: lists.len(), ..Histories::default() },
            probabilities: Vec::with_capacity(edges),
            backoffs: Vec::with_capacity(states),
        }
    }

    #[inline]
    fn child(&self, state: StateId, word: Label) -> Option<StateId> {
        match word {
            Label::BEGIN => Some(self.histories.begin).filter(|&begin| begin != ROOT),
            _ => self.shape.edge_on(state, word).map(|edge| self.shape.targets[edge]),
        }
    }

    /// The states that `state` backs off to, nearest first.
    fn chain(&self, state: StateId) -> impl Iterator<Item = StateId> + '_ {
        std::iter::successors(self.shape.fallback(state), |&state| self.shape.fallback(state))
    }

    /// The state of each n-gram's history.
    fn sources(&self, list: &NgramList, order: usize) -> Vec<u32> {
        let mut sources = vec![0; list.len()];
        let batches = sources.par_chunks_mut(BATCH).zip(list.words.par_chunks(BATCH * order));
        batches.for_each(|(sources, words)| {
            // Files list n-grams in some sorted order, so most of the last walk can be kept.
            let mut path: Vec<(Label, StateId)> = Vec::new();
            for (source, words) in sources.iter_mut().zip(words.chunks_exact(order)) {
                if is_inert(words) {
                    *source = INERT;
                    continue;
                }
                let shared = path.iter().zip(words).take_while(|((was, _), is)| was == *is).count();
                path.truncate(shared);
                let mut state = Some(path.last().map_or(ROOT, |&(_, state)| state));
                for &word in &words[shared..order - 1] {
                    state = state.and_then(|state| self.child(state, word));
                    path.extend(state.map(|state| (word, state)));
                }
                *source = state.map_or(MISSING, |state| state.0);
            }
        });
        sources
    }

    fn add_missing_prefixes(&self, lists: &mut [NgramList], order: usize, sources: &[u32]) {
        let mut missing = std::collections::BTreeSet::new();
        let ngrams = lists[order - 1].words.chunks_exact(order).zip(sources);
        for (words, _) in ngrams.filter(|&(_, &source)| source == MISSING) {
            let mut state = Some(ROOT);
            for length in 1..order {
                state = state.and_then(|state| self.child(state, words[length - 1]));
                if state.is_none() {
                    missing.insert(words[..length].to_vec());
                }
            }
        }
        for words in missing {
            let probability = if words == [Label::BEGIN] { 0.0 } else { f64::NAN };
            lists[words.len() - 1].push(&words, probability, 1.0);
        }
    }

    /// Gives the states of the newest length their edges, and makes the states that those open.
    fn add_order(&mut self, list: &NgramList, order: usize, sources: &[u32]) {
        let first_state = self.shape.offsets.len() - 1;
        let first_edge = self.shape.inputs.len();
        let state_count = self.histories.by_state.len() - first_state;
        // The inert n-grams go in a last group of their own.
        let group = |&source: &u32| match source {
            INERT => state_count,
            _ => source as usize - first_state,
        };
        let (offsets, mut positions) = group_by_key(state_count + 1, sources.iter().map(group));
        let last_word = |position: u32| list.words[(position as usize + 1) * order - 1];
        let mut edges = Vec::with_capacity(list.len());
        for (state, span) in (first_state..).zip(offsets.windows(2).take(state_count)) {
            let own = &mut positions[span[0] as usize..span[1] as usize];
            own.sort_unstable_by_key(|&position| (last_word(position), position));
            for same in own.chunk_by(|&a, &b| last_word(a) == last_word(b)) {
                if same.len() > 1 {
                    self.histories.repeated.push(ParamId::new(self.shape.inputs.len()));
                }
                edges.push(Listed { source: StateId::new(state), position: same[same.len() - 1] });
                self.shape.inputs.push(last_word(same[0]));
            }
            self.shape.offsets.push(self.shape.inputs.len() as u32);
        }

        let longest_suffix = |(listed, &word): (&Listed, &Label)| {
            self.shape.prefetch_fallback_edges(listed.source);
            let edge = self.chain(listed.source).find_map(|state| self.shape.edge_on(state, word));
            edge.map_or(ROOT, |edge| self.shape.targets[edge])
        };
        let with_words = edges.par_iter().zip(&self.shape.inputs[first_edge..]);
        let suffixes: Vec<StateId> = with_words.map(longest_suffix).collect();
        for (edge, (listed, suffix)) in (first_edge..).zip(edges.iter().zip(suffixes)) {
            let history = History { prefix: listed.source, word: self.shape.inputs[edge] };
            let mut probability = list.probabilities[listed.position as usize];
            if probability.is_nan() {
                probability = self.backed_off(history);
                self.histories.implied.push(ParamId::new(edge));
            }
            let target = match history.word != Label::END && order < self.histories.order {
                true => self.add_state(history, suffix, list.backoff(listed.position as usize)),
                false => suffix,
            };
            self.probabilities.push(probability);
            self.shape.targets.push(target);
        }
        for &position in &positions[offsets[state_count] as usize..] {
            self.add_inert(list, order, position as usize);
        }
    }

    fn add_inert(&mut self, list: &NgramList, order: usize, position: usize) {
        let backoff = list.backoff(position);
        // The only inert unigram is `<s>`, which is a state all the same.
        if order == 1 && self.histories.order > 1 {
            let history = History { prefix: ROOT, word: Label::BEGIN };
            match self.histories.begin {
                ROOT => self.histories.begin = self.add_state(history, ROOT, backoff),
                begin => self.backoffs[begin.index() - 1] = backoff,
            }
        }
        let words = list.words[position * order..][..order].to_vec();
        let probability = list.probabilities[position];
        self.histories.inert.push(Inert { words, probability, backoff });
    }

    fn add_state(&mut self, history: History, fallback: StateId, backoff: f64) -> StateId {
        self.histories.by_state.push(history);
        self.shape.fallbacks.push(fallback.0);
        self.backoffs.push(backoff);
        StateId::new(self.backoffs.len())
    }

    /// The probability that an n-gram would have if it were not listed.
    fn backed_off(&self, ngram: History) -> f64 {
        let mut state = ngram.prefix;
        let mut paid = 1.0;
        for fallback in self.chain(state) {
            paid *= self.backoffs[state.index() - 1];
            if let Some(edge) = self.shape.edge_on(fallback, ngram.word) {
                return (paid * self.probabilities[edge]).min(f64::MAX);
            }
            state = fallback;
        }
        0.0
    }

    fn finish(self, symbols: Symbols) -> Machine {
        let Self { mut shape, histories, probabilities, backoffs } = self;
        shape.lead_finals_to_sink();
        shape.starts = vec![histories.begin];
        shape.symbols = symbols;
        shape.names = StateNames::Histories(histories);
        // After the edges' weights come the failure weights, and last the start weight.
        let weight = |i: usize| {
            let listed = probabilities.get(i).or_else(|| backoffs.get(i - probabilities.len()));
            listed.map_or(Wide::ONE, |&weight| weight.into())
        };
        Machine {
            weights: Weights::from_fn(probabilities.len() + backoffs.len() + 1, weight),
            shape: Arc::new(shape),
            phi_final: PhiFinal::Inherit,
            scale: Scale::Log10,
        }
    }
}
