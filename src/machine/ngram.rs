//! Backoff language models: from lists of n-grams to a machine whose states are histories, and back.
//!
//! Every n-gram below the top order that does not end in `</s>` is a state, numbered by length.
//! An n-gram is an edge of the state of its first words; a backoff weight is a failure arc to the
//! longest suffix that is a state.

use super::*;
use crate::base::Control;
use rayon::prelude::*;

/// The empty history.
pub(crate) const ROOT: StateId = StateId(0);

/// The n-grams of one order, in any sequence. `<s>` is [`Label::BEGIN`] and `</s>` [`Label::END`].
#[derive(Clone, Debug, Default)]
pub(crate) struct NgramList {
    /// The words of each n-gram, end to end.
    pub words: Vec<Label>,
    /// Plain probabilities. NaN stands for the backed-off one.
    pub probabilities: Vec<f64>,
    /// Plain backoff weights; where it is shorter than `probabilities`, the rest are 1.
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

/// What a machine needs, beyond its arcs, to be an n-gram model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Histories {
    /// By state: the state of all its words but the last, and that last word.
    steps: Vec<(StateId, Label)>,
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
        let mut words: Vec<Label> = self.walk(state).collect();
        words.reverse();
        words
    }

    /// The number of words in the history.
    pub fn depth(&self, state: StateId) -> usize {
        self.walk(state).count()
    }

    fn walk(&self, mut state: StateId) -> impl Iterator<Item = Label> + '_ {
        std::iter::from_fn(move || {
            let (prefix, word) = self.steps[state.index()];
            (std::mem::replace(&mut state, prefix) != ROOT).then_some(word)
        })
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

/// Builds the model whose n-grams of order k are `lists[k - 1]`.
pub(crate) fn build(
    symbols: Symbols,
    mut lists: Vec<NgramList>,
    control: &Control,
) -> Result<Machine> {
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

/// In place of a source state: the n-gram's prefix is not listed, or the n-gram is inert.
const MISSING: u32 = NONE - 1;
const INERT: u32 = NONE;

/// The model so far: the edges of all states but those of the newest length.
struct Trie {
    shape: Shape,
    histories: Histories,
    probabilities: Vec<f64>,
    backoffs: Vec<f64>,
}

impl Trie {
    fn new(lists: &[NgramList]) -> Self {
        let edges = lists.iter().map(NgramList::len).sum::<usize>();
        let states = edges + 2 - lists.last().map_or(0, NgramList::len);
        let mut shape = Shape::default();
        (shape.offsets, shape.fallbacks) = (Vec::with_capacity(states), Vec::with_capacity(states));
        (shape.inputs, shape.targets) = (Vec::with_capacity(edges), Vec::with_capacity(edges));
        let mut histories = Histories {
            steps: Vec::with_capacity(states),
            order: lists.len(),
            ..Histories::default()
        };
        shape.offsets.push(0);
        shape.fallbacks.push(NONE);
        histories.steps.push((ROOT, Label::EPSILON));
        Self {
            shape,
            histories,
            probabilities: Vec::with_capacity(edges),
            backoffs: Vec::with_capacity(states),
        }
    }

    #[inline]
    fn edge(&self, state: StateId, word: Label) -> Option<usize> {
        let [from, to] = [0, 1].map(|i| self.shape.offsets[state.index() + i] as usize);
        // Unigrams are mostly numbered as they are listed.
        let direct = word.index().wrapping_sub(1);
        if state == ROOT && direct < to && self.shape.inputs[direct] == word {
            return Some(direct);
        }
        self.shape.inputs[from..to].binary_search(&word).ok().map(|i| from + i)
    }

    #[inline]
    fn child(&self, state: StateId, word: Label) -> Option<StateId> {
        match word {
            Label::BEGIN => Some(self.histories.begin).filter(|&begin| begin != ROOT),
            _ => self.edge(state, word).map(|edge| self.shape.targets[edge]),
        }
    }

    /// The states that `state` backs off to, nearest first.
    fn chain(&self, state: StateId) -> impl Iterator<Item = StateId> + '_ {
        let next = |state: &StateId| {
            Some(self.shape.fallbacks[state.index()]).filter(|&to| to != NONE).map(StateId)
        };
        std::iter::successors(next(&state), next)
    }

    /// The state of each n-gram's history.
    fn sources(&self, list: &NgramList, order: usize) -> Vec<u32> {
        const BATCH: usize = 1 << 14;
        let mut sources = vec![0; list.len()];
        sources.par_chunks_mut(BATCH).zip(list.words.par_chunks(BATCH * order)).for_each(
            |(sources, words)| {
                // Files list n-grams in some sorted order, so most of the last walk can be kept.
                let mut path: Vec<(Label, StateId)> = Vec::new();
                for (source, words) in sources.iter_mut().zip(words.chunks_exact(order)) {
                    if is_inert(words) {
                        *source = INERT;
                        continue;
                    }
                    path.truncate(
                        path.iter().zip(words).take_while(|(step, word)| step.0 == **word).count(),
                    );
                    let mut state = Some(path.last().map_or(ROOT, |step| step.1));
                    for &word in &words[path.len()..order - 1] {
                        state = state.and_then(|state| self.child(state, word));
                        path.extend(state.map(|state| (word, state)));
                    }
                    *source = state.map_or(MISSING, |state| state.0);
                }
            },
        );
        sources
    }

    fn add_missing_prefixes(&self, lists: &mut [NgramList], order: usize, sources: &[u32]) {
        let mut missing = std::collections::BTreeSet::new();
        for (words, _) in
            lists[order - 1].words.chunks_exact(order).zip(sources).filter(|(_, s)| **s == MISSING)
        {
            let mut state = Some(ROOT);
            for length in 1..order {
                state = state.and_then(|state| self.child(state, words[length - 1]));
                if state.is_none() {
                    missing.insert(words[..length].to_vec());
                }
            }
        }
        for words in missing {
            lists[words.len() - 1].push(
                &words,
                if words == [Label::BEGIN] { 0.0 } else { f64::NAN },
                1.0,
            );
        }
    }

    fn add_order(&mut self, list: &NgramList, order: usize, sources: &[u32]) {
        let (first_state, first_edge) = (self.shape.offsets.len() - 1, self.shape.inputs.len());
        let count = self.histories.steps.len() - first_state;
        let group =
            |&source: &u32| if source == INERT { count } else { source as usize - first_state };
        let (bounds, mut listed) = group_by_key(count + 1, sources.iter().map(group));
        let word = |i: u32| list.words[(i as usize + 1) * order - 1];
        let mut edges: Vec<(StateId, u32)> = Vec::with_capacity(list.len());
        for (k, bounds) in bounds.windows(2).take(count).enumerate() {
            let listed = &mut listed[bounds[0] as usize..bounds[1] as usize];
            listed.sort_unstable_by_key(|&i| (word(i), i));
            for same in listed.chunk_by(|&a, &b| word(a) == word(b)) {
                if same.len() > 1 {
                    self.histories.repeated.push(ParamId::new(self.shape.inputs.len()));
                }
                edges.push((StateId::new(first_state + k), same[same.len() - 1]));
                self.shape.inputs.push(word(same[0]));
            }
            self.shape.offsets.push(self.shape.inputs.len() as u32);
        }
        let suffix = |(&(source, _), &word): (&(StateId, u32), &Label)| {
            let edge = self.chain(source).find_map(|state| self.edge(state, word));
            edge.map_or(ROOT, |edge| self.shape.targets[edge])
        };
        let suffixes: Vec<StateId> =
            edges.par_iter().zip(&self.shape.inputs[first_edge..]).map(suffix).collect();
        for (edge, (&(source, i), suffix)) in (first_edge..).zip(edges.iter().zip(suffixes)) {
            let (word, mut probability) = (self.shape.inputs[edge], list.probabilities[i as usize]);
            if probability.is_nan() {
                probability = self.backed_off(source, word);
                self.histories.implied.push(ParamId::new(edge));
            }
            let opens = word != Label::END && order < self.histories.order;
            let target = if opens {
                self.add_state(source, word, suffix, list.backoff(i as usize))
            } else {
                suffix
            };
            self.probabilities.push(probability);
            self.shape.targets.push(target);
        }
        for &i in &listed[bounds[count] as usize..] {
            let (words, backoff) =
                (&list.words[i as usize * order..][..order], list.backoff(i as usize));
            if order == 1 && self.histories.order > 1 {
                match self.histories.begin {
                    ROOT => {
                        self.histories.begin = self.add_state(ROOT, Label::BEGIN, ROOT, backoff)
                    }
                    begin => self.backoffs[begin.index() - 1] = backoff,
                }
            }
            let probability = list.probabilities[i as usize];
            self.histories.inert.push(Inert { words: words.to_vec(), probability, backoff });
        }
    }

    fn add_state(
        &mut self,
        prefix: StateId,
        word: Label,
        fallback: StateId,
        backoff: f64,
    ) -> StateId {
        self.histories.steps.push((prefix, word));
        self.shape.fallbacks.push(fallback.0);
        self.backoffs.push(backoff);
        StateId::new(self.backoffs.len())
    }

    /// The probability of `word` after `state` if the state did not list it.
    fn backed_off(&self, mut state: StateId, word: Label) -> f64 {
        let mut paid = 1.0;
        for fallback in self.chain(state) {
            paid *= self.backoffs[state.index() - 1];
            if let Some(edge) = self.edge(fallback, word) {
                return (paid * self.probabilities[edge]).min(f64::MAX);
            }
            state = fallback;
        }
        0.0
    }

    fn finish(self, symbols: Symbols) -> Machine {
        let Self { mut shape, histories, probabilities, backoffs } = self;
        let sink = StateId::new(histories.steps.len());
        for (target, _) in
            shape.targets.iter_mut().zip(&shape.inputs).filter(|(_, input)| **input == Label::END)
        {
            *target = sink;
            shape.finals += 1;
        }
        shape.starts = vec![histories.begin];
        (shape.symbols, shape.names) = (symbols, StateNames::Histories(histories));
        let weight = |i: usize| {
            probabilities
                .get(i)
                .or_else(|| backoffs.get(i - probabilities.len()))
                .map_or(Wide::ONE, |&w| w.into())
        };
        let weights = Weights::from_fn(probabilities.len() + backoffs.len() + 1, weight);
        Machine {
            shape: Arc::new(shape),
            weights,
            phi_final: PhiFinal::Inherit,
            scale: Scale::Log10,
        }
    }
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
        text.split_ascii_whitespace().map(|word| self.word(word.as_bytes())).collect()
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
        let (target, histories) = (self.targets()[edge], self.histories()?);
        (target != ROOT
            && histories.steps.get(target.index()) == Some(&(source, self.inputs()[edge])))
        .then_some(target)
    }

    /// The model as [`build`] takes it, with the weights as they now stand: the inert n-grams, and
    /// the edges that `keep` passes.
    pub(crate) fn ngram_lists(&self, keep: impl Fn(ParamId) -> bool) -> Vec<NgramList> {
        let Some(histories) = self.histories() else { return Vec::new() };
        let backoff = |state| self.failure(state).map(|(_, param)| self.weight(param).to_f64());
        let mut lists = vec![NgramList::default(); histories.order];
        for inert in &histories.inert {
            let own = (inert.words == [Label::BEGIN]).then_some(histories.begin).and_then(backoff);
            lists[inert.words.len() - 1].push(
                &inert.words,
                inert.probability,
                own.unwrap_or(inert.backoff),
            );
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
