//! The weight of a line of text, and what each of its tokens contributes.

use super::forward::Forward;
use super::trellis::{Step, Trellis};
use super::words::{Lexicon, ScoreOptions, Sentence, Word};
use crate::algorithm::lm::shape::{backoff_root, deterministic_start, read};
use crate::algorithm::multiset;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::ngram::ROOT;
use crate::machine::{Label, Machine, ParamId, StateId};
use std::fmt;

/// The weight of a line, or of several together.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The product of the tokens' weights.
    pub weight: Wide,
    /// The same without the tokens that are out of vocabulary.
    pub known_weight: Wide,
    /// The number of tokens, `</s>` included.
    pub tokens: u64,
    /// The number of tokens that the machine does not know, or reads as `<unk>`.
    pub oovs: u64,
}

/// The score of no text.
impl Default for Score {
    fn default() -> Self {
        Self { weight: Wide::ONE, known_weight: Wide::ONE, tokens: 0, oovs: 0 }
    }
}

impl std::ops::AddAssign for Score {
    fn add_assign(&mut self, other: Self) {
        self.weight *= other.weight;
        self.known_weight *= other.known_weight;
        self.tokens += other.tokens;
        self.oovs += other.oovs;
    }
}

impl Score {
    /// The inverse of the mean weight of a token; none without tokens.
    pub fn perplexity(&self) -> Option<Wide> {
        perplexity(self.weight, self.tokens)
    }

    /// The same without the tokens that are out of vocabulary.
    pub fn known_perplexity(&self) -> Option<Wide> {
        perplexity(self.known_weight, self.tokens - self.oovs)
    }
}

fn perplexity(weight: Wide, tokens: u64) -> Option<Wide> {
    (tokens > 0).then(|| Wide::from_ln(-weight.ln() / tokens as f64))
}

/// One token of a line, and how the machine read it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Token {
    /// As the line spells it.
    pub text: String,
    /// Its factor in the weight of the line. The first token takes the start weight too.
    ///
    /// Where a line has several paths, this is the weight of the paths up to the token over that of
    /// the paths before it. A multiset has no first word, so `</s>` takes all its weight.
    pub weight: Wide,
    /// Whether the machine does not know it, or reads it as `<unk>`.
    pub oov: bool,
    /// The step that reads it on the line's best path. None without a path, and in a multiset.
    pub step: Option<Step>,
    /// The steps that come with it on that path and read no token, such as ε arcs before it.
    pub silent_steps: Vec<Step>,
}

/// Weighs lines of text under one machine. It solves nothing, so Z may diverge.
///
/// A line is cut into tokens as [`ScoreOptions`] says, and `</s>` follows them. A line may spell
/// out `<s>` and `</s>` itself, and a machine may read them on arcs. A line's weight is the sum
/// over all paths that read it, in any order of its words for a multiset automaton. A deterministic
/// machine with failure arcs reads a word that it does not know as `<unk>` or `<UNK>`, if it has
/// one. The identity and unknown symbols of HFST and foma match any word outside the alphabet.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::{Builder, Control, algorithm::lm::Scorer};
/// let mut builder = Builder::new();
/// let (state, a) = (builder.add_state(), builder.label("a"));
/// builder.start(state, 1.0).arc(state, a, state, 0.5).final_weight(state, 0.5);
/// let control = Control::default();
/// let score = Scorer::new(&builder.build()?, &control)?.score("a a", &control)?;
/// assert_eq!((score.weight.to_f64(), score.tokens), (0.125, 3));
/// # Ok(()) }
/// ```
pub struct Scorer {
    pub(super) machine: Machine,
    pub(super) reader: Reader,
    pub(super) lexicon: Lexicon,
    pub(super) options: ScoreOptions,
}

pub(super) enum Reader {
    /// A string has one path at most.
    Walk(Walk),
    Sum(Forward),
    Multiset(multiset::Scorer),
}

#[derive(Clone, Copy)]
pub(super) struct Walk {
    pub start: StateId,
    /// A backoff model's empty history, from which it goes on after an impossible word.
    pub root: Option<StateId>,
}

impl Walk {
    fn of(machine: &Machine, start: StateId, lexicon: &Lexicon) -> Self {
        // Where `<s>` is an arc, the start lies outside the failure tree of the histories.
        let behind_mark = || {
            let (edge, _) = read(machine, start, lexicon.begin_arc?)?;
            let (root, _) = machine.failure_chain(machine.targets()[edge]).skip(1).last()?;
            Some(root)
        };
        Self { start, root: backoff_root(machine).or_else(behind_mark) }
    }

    /// The state from which a sentence is read.
    pub fn origin(self, sentence: &Sentence) -> StateId {
        self.root.filter(|_| !sentence.begins).unwrap_or(self.start)
    }
}

/// Whether the machine is built to go on after any word, as n-gram models are.
fn has_backoff(machine: &Machine) -> bool {
    machine.is_ngram() || machine.failure_count() > 0
}

impl Scorer {
    /// Prepares to score whole sentences, in one pass over the machine's arcs.
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        Self::with_options(machine, &ScoreOptions::default(), control)
    }

    /// The same for lines that may lack their beginning or their end. Only a backoff model can do
    /// without the beginning, and a multiset automaton needs both.
    pub fn with_options(
        machine: &Machine,
        options: &ScoreOptions,
        control: &Control,
    ) -> Result<Self> {
        let start = deterministic_start(machine);
        let lexicon = Lexicon::new(machine, options.units, start.is_some() && has_backoff(machine));
        let reader = match start.filter(|_| lexicon.wildcards == [None; 2]) {
            Some(start) => Reader::Walk(Walk::of(machine, start, &lexicon)),
            None if machine.is_multiset() => {
                Reader::Multiset(multiset::Scorer::new(machine, control)?)
            }
            None => Reader::Sum(Forward::new(machine, control)?),
        };
        let mut options = options.clone();
        if !options.begin && !matches!(reader, Reader::Walk(Walk { root: Some(_), .. })) {
            return Err(Error::input(
                "only a backoff model has an empty history from which to read a line without <s>",
            ));
        }
        if !options.end && machine.is_multiset() {
            return Err(Error::input("a multiset has no order, so its end cannot be left out"));
        }
        let never_ends = || !machine.inputs().contains(&Label::END);
        if options.end && machine.is_ngram() && machine.final_param(ROOT).is_none() && never_ends()
        {
            control.note("the model has no </s>, so lines are scored without their end");
            options.end = false;
        }
        Ok(Self { machine: machine.clone(), reader, lexicon, options })
    }

    /// The machine that it scores with.
    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    /// The weight of one line. It is infinite where its paths pass an ε cycle that diverges.
    pub fn score(&self, line: &str, control: &Control) -> Result<Score> {
        let mut score = Score::default();
        for sentence in self.lexicon.sentences(line, &self.options) {
            self.weigh(&sentence, control, |word, weight, _| {
                score += Score {
                    weight,
                    known_weight: if word.oov { Wide::ONE } else { weight },
                    tokens: word.text.is_some().into(),
                    oovs: word.oov.into(),
                };
            })?;
        }
        Ok(score)
    }

    /// The tokens of one line, `</s>` included. Their weights multiply to the line's.
    pub fn tokens(&self, line: &str, control: &Control) -> Result<Vec<Token>> {
        let mut tokens = Vec::new();
        for sentence in self.lexicon.sentences(line, &self.options) {
            let mut readings = Vec::with_capacity(sentence.words.len());
            self.weigh(&sentence, control, |word, weight, step| {
                let text = word.text.as_deref().unwrap_or_default().to_owned();
                readings.push(Token {
                    text,
                    weight,
                    oov: word.oov,
                    step,
                    silent_steps: Vec::new(),
                });
            })?;
            if let Reader::Sum(_) = self.reader {
                self.follow_best_path(&sentence, &mut readings, control)?;
            }
            fold_marks(&sentence, &mut readings);
            tokens.append(&mut readings);
        }
        Ok(tokens)
    }

    /// Whether the machine is deterministic and has failure arcs, as n-gram models do.
    pub(in crate::algorithm::lm) fn backs_off(&self) -> bool {
        matches!(self.reader, Reader::Walk(_)) && has_backoff(&self.machine)
    }

    /// Visits each word with its factor in the sentence's weight, and its step if there is but one.
    pub(super) fn weigh(
        &self,
        sentence: &Sentence,
        control: &Control,
        mut visit: impl FnMut(&Word, Wide, Option<Step>),
    ) -> Result<()> {
        control.check()?;
        match &self.reader {
            Reader::Walk(walk) => self.weigh_one_path(*walk, sentence, visit),
            Reader::Sum(forward) => weigh_all_paths(forward, sentence, control, visit)?,
            Reader::Multiset(scorer) => {
                let Some((end, bag)) = sentence.words.split_last() else { return Ok(()) };
                for word in bag {
                    visit(word, if word.oov { Wide::ZERO } else { Wide::ONE }, None);
                }
                let labels: Vec<Label> = bag.iter().flat_map(Word::labels).collect();
                visit(end, scorer.weight(&labels), None);
            }
        }
        Ok(())
    }

    fn weigh_one_path(
        &self,
        walk: Walk,
        sentence: &Sentence,
        mut visit: impl FnMut(&Word, Wide, Option<Step>),
    ) {
        let start = self.machine.start_param(walk.start).filter(|_| sentence.begins);
        let mut owed = start.map_or(Wide::ONE, |param| self.machine.weight(param));
        let mut state = Some(walk.origin(sentence));
        for word in &sentence.words {
            match state.and_then(|state| self.step(state, word)) {
                Some((step, weight)) => {
                    visit(word, owed * weight, Some(step));
                    state = Some(self.machine.targets()[step.param.index()]);
                }
                None => {
                    visit(word, Wide::ZERO, None);
                    state = walk.root;
                }
            }
            owed = Wide::ONE;
        }
    }

    /// The one way to read `word` in `from`, and its weight.
    #[inline]
    pub(super) fn step(&self, from: StateId, word: &Word) -> Option<(Step, Wide)> {
        let (edge, weight) = read(&self.machine, from, word.labels[0]?)?;
        Some((Step { from, param: ParamId::new(edge) }, weight))
    }

    /// Gives the reading of each word its steps on the sentence's best path.
    fn follow_best_path(
        &self,
        sentence: &Sentence,
        readings: &mut [Token],
        control: &Control,
    ) -> Result<()> {
        let steps = Trellis::new(&self.machine, &sentence.words, control)?.best_steps(control)?;
        let reads_word = |step: &Step| self.machine.inputs()[step.param.index()] != Label::EPSILON;
        for (reading, steps) in readings.iter_mut().zip(steps.split_inclusive(reads_word)) {
            reading.silent_steps = steps.to_vec();
            reading.step = reading.silent_steps.pop();
        }
        Ok(())
    }
}

fn weigh_all_paths(
    forward: &Forward,
    sentence: &Sentence,
    control: &Control,
    mut visit: impl FnMut(&Word, Wide, Option<Step>),
) -> Result<()> {
    let mut front = forward.start();
    let mut before = Wide::ONE;
    for (position, word) in (1..).zip(&sentence.words) {
        front = forward.step(front, word, control)?;
        // An infinite weight may yet come to nothing, so it counts only at the end.
        let counts = |weight: &Wide| weight.is_finite() || position == sentence.words.len();
        let mut after: Wide = front.iter().map(|&(_, weight)| weight).filter(counts).sum();
        if after.is_zero() && !front.is_empty() {
            after = before;
        }
        visit(word, if after.is_zero() { after } else { after / before }, None);
        before = after;
    }
    Ok(())
}

/// Merges the readings that are no tokens into their neighbours: an arc on `<s>` into the first
/// token, and the final weight behind an arc on `</s>` into the last.
fn fold_marks(sentence: &Sentence, readings: &mut Vec<Token>) {
    let is_mark = |word: Option<&Word>| word.is_some_and(|word| word.text.is_none());
    let absorb = |token: Option<&mut Token>, mark: Token| {
        if let Some(token) = token {
            token.weight *= mark.weight;
            token.silent_steps.extend(mark.silent_steps.into_iter().chain(mark.step));
        }
    };
    if is_mark(sentence.words.first()) {
        let mark = readings.remove(0);
        absorb(readings.first_mut(), mark);
    }
    if let Some(mark) = readings.pop_if(|_| is_mark(sentence.words.last())) {
        absorb(readings.last_mut(), mark);
    }
}

impl fmt::Debug for Scorer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scorer").finish_non_exhaustive()
    }
}
