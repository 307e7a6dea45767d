//! The weight of a line of text, and what each of its tokens contributes.

use super::forward::Forward;
use super::shape::{backoff_root, deterministic_start, read, vocabulary};
use crate::algorithm::multiset;
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine, ParamId, StateId};
use std::fmt;

/// Weighs lines of text under one machine. It solves nothing, so Z may diverge.
///
/// A line's tokens are set apart by ASCII white space and followed by `</s>`; a line may spell out
/// `<s>` and `</s>` itself. Its weight is the sum over all paths that read it, in any order of its words
/// for a multiset automaton. A deterministic machine with failure arcs reads a word that it does not
/// know as `<unk>` or `<UNK>`, if it has one.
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
    vocabulary: Vec<bool>,
    unknown: Option<Label>,
}

pub(super) enum Reader {
    /// A string has one path. A backoff model also has a root, from which to go on after an impossible word.
    Walk {
        start: StateId,
        root: Option<StateId>,
    },
    Sum(Forward),
    Multiset(multiset::Scorer),
}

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

/// How a deterministic machine read a token: from this state, down its failure arcs to this edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub from: StateId,
    pub edge: ParamId,
}

/// A token's factor in the weight of its line. The first takes the start weight too.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub weight: Wide,
    pub oov: bool,
    pub step: Option<Step>,
}

/// A token as the machine sees it.
#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    pub label: Option<Label>,
    pub oov: bool,
}

const END: Word = Word { text: "</s>", label: Some(Label::END), oov: false };

impl Scorer {
    /// Prepares to score, in one pass over the machine's arcs.
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let reader = match deterministic_start(machine) {
            Some(start) => Reader::Walk { start, root: backoff_root(machine) },
            None if machine.is_multiset() => {
                Reader::Multiset(multiset::Scorer::new(machine, control)?)
            }
            None => Reader::Sum(Forward::new(machine, control)?),
        };
        let mut scorer = Self {
            machine: machine.clone(),
            reader,
            vocabulary: vocabulary(machine),
            unknown: None,
        };
        if scorer.backs_off() {
            scorer.unknown = scorer.label("<unk>").or_else(|| scorer.label("<UNK>"));
        }
        Ok(scorer)
    }

    /// The weight of one line. It is infinite where the line's paths pass an ε cycle that diverges.
    pub fn score(&self, line: &str, control: &Control) -> Result<Score> {
        let mut score = Score::default();
        self.explain(line, control, |_, token| {
            let known_weight = if token.oov { Wide::ONE } else { token.weight };
            score +=
                Score { weight: token.weight, known_weight, tokens: 1, oovs: token.oov.into() };
        })?;
        Ok(score)
    }

    pub(crate) fn machine(&self) -> &Machine {
        &self.machine
    }

    /// Whether the machine is deterministic and has failure arcs, as n-gram models do.
    pub(super) fn backs_off(&self) -> bool {
        matches!(self.reader, Reader::Walk { .. })
            && (self.machine.is_ngram() || self.machine.failure_count() > 0)
    }

    /// Visits each token of a line.
    ///
    /// Where a line has several paths, a token weighs what the paths up to it weigh, over what the paths
    /// before it do. A multiset has no first word, so `</s>` takes all its weight.
    pub(crate) fn explain<'a>(
        &self,
        line: &'a str,
        control: &Control,
        mut visit: impl FnMut(&'a str, Token),
    ) -> Result<()> {
        control.check()?;
        let mut words = self.words(line);
        if words.last().is_none_or(|word| word.label != END.label) {
            words.push(END);
        }
        let mut visit =
            |word: &Word<'a>, weight, step| visit(word.text, Token { weight, oov: word.oov, step });
        match &self.reader {
            &Reader::Walk { start, root } => {
                let first = self
                    .machine
                    .start_param(start)
                    .map_or(Wide::ONE, |param| self.machine.weight(param));
                let (mut state, mut owed) = (Some(start), first);
                for word in &words {
                    let found =
                        state.zip(word.label).and_then(|(state, label)| self.walk(state, label));
                    visit(
                        word,
                        found.map_or(Wide::ZERO, |found| owed * found.1),
                        found.map(|found| found.0),
                    );
                    (state, owed) = match found {
                        _ if word.label == END.label => (Some(start), first),
                        Some((step, _)) => {
                            (Some(self.machine.targets()[step.edge.index()]), Wide::ONE)
                        }
                        None => (root, Wide::ONE),
                    };
                }
            }
            Reader::Sum(forward) => {
                for sentence in words.split_inclusive(|word| word.label == END.label) {
                    let (mut front, mut before) = (forward.start(), Wide::ONE);
                    for word in sentence {
                        front = word
                            .label
                            .map_or(Ok(Default::default()), |l| forward.step(front, l, control))?;
                        // An infinite weight may yet come to nothing, so it counts only at the end.
                        let counts = |weight: &Wide| weight.is_finite() || word.label == END.label;
                        let after: Wide = front.values().copied().filter(counts).sum();
                        let after =
                            if after.is_zero() && !front.is_empty() { before } else { after };
                        visit(word, if after.is_zero() { after } else { after / before }, None);
                        before = after;
                    }
                }
            }
            Reader::Multiset(scorer) => {
                for sentence in words.split_inclusive(|word| word.label == END.label) {
                    let bag = &sentence[..sentence.len() - 1];
                    bag.iter().for_each(|word| {
                        visit(word, if word.oov { Wide::ZERO } else { Wide::ONE }, None)
                    });
                    let labels: Vec<Label> = bag.iter().filter_map(|word| word.label).collect();
                    visit(&END, scorer.weight(&labels), None);
                }
            }
        }
        Ok(())
    }

    /// The one way to read `label` in `from`, and its weight.
    #[inline]
    pub(super) fn walk(&self, from: StateId, label: Label) -> Option<(Step, Wide)> {
        read(&self.machine, from, label)
            .map(|(edge, weight)| (Step { from, edge: ParamId::new(edge) }, weight))
    }

    #[inline]
    fn label(&self, text: &str) -> Option<Label> {
        self.machine.symbols().find(text).filter(|label| self.vocabulary[label.index()])
    }

    /// The words of a line, without an `<s>` that opens a sentence. In a machine whose arcs read `<s>`
    /// or `</s>`, those are words like any other.
    pub(super) fn words<'a>(&self, line: &'a str) -> Vec<Word<'a>> {
        let mut words: Vec<Word> = Vec::with_capacity(line.len() / 4 + 2);
        for text in line.split_ascii_whitespace() {
            words.push(match (self.label(text), text) {
                (Some(label), _) => {
                    Word { text, label: Some(label), oov: Some(label) == self.unknown }
                }
                (None, "</s>") => END,
                (None, "<s>") if words.last().is_none_or(|word| word.label == END.label) => {
                    continue;
                }
                (None, "<s>") => Word { text, label: None, oov: false },
                (None, _) => Word { text, label: self.unknown, oov: true },
            });
        }
        words
    }
}

impl fmt::Debug for Scorer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scorer").finish_non_exhaustive()
    }
}
