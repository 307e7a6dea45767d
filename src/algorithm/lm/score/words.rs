//! From a line of text to the labels that a machine reads for it.

use crate::algorithm::lm::shape::vocabulary;
use crate::base::Control;
use crate::base::text::counted;
use crate::machine::units::{IDENTITY, UNKNOWN};
use crate::machine::{Label, Machine, Spelling, Units};
use std::borrow::Cow;

/// How a line is read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScoreOptions {
    /// Whether a line opens a sentence, as if after `<s>`. If not, it has an empty history.
    pub begin: bool,
    /// Whether `</s>` is scored after a line.
    pub end: bool,
    /// What a line is cut into.
    pub units: Units,
}

/// Each line is a whole sentence of words.
impl Default for ScoreOptions {
    fn default() -> Self {
        Self { begin: true, end: true, units: Units::Words }
    }
}

/// One step of reading: a token, or a label that the machine needs and the text does not show.
#[derive(Clone)]
pub(super) struct Word<'a> {
    /// None for a step that is no token.
    pub text: Option<Cow<'a, str>>,
    /// The labels that match it. Only wildcards make two.
    pub labels: [Option<Label>; 2],
    pub oov: bool,
}

impl<'a> Word<'a> {
    fn new(text: Option<Cow<'a, str>>, label: Option<Label>) -> Self {
        Self { text, labels: [label, None], oov: false }
    }

    pub fn labels(&self) -> impl Iterator<Item = Label> + use<> {
        self.labels.into_iter().flatten()
    }

    pub fn is_end(&self) -> bool {
        self.labels[0] == Some(Label::END)
    }
}

/// The words that one path reads.
pub(super) struct Sentence<'a> {
    /// Whether the path leaves from the start, rather than from the empty history.
    pub begins: bool,
    pub words: Vec<Word<'a>>,
}

/// What each piece of text means to one machine.
pub(super) struct Lexicon {
    machine: Machine,
    spelling: Spelling,
    vocabulary: Vec<bool>,
    unknown: Option<Label>,
    /// The labels with which HFST and foma match any symbol outside the alphabet.
    pub wildcards: [Option<Label>; 2],
    /// `<s>` as a symbol, where every path begins by reading it.
    pub begin_arc: Option<Label>,
    /// `</s>` as a symbol, where arcs read it.
    pub end_arc: Option<Label>,
}

impl Lexicon {
    pub fn new(machine: &Machine, units: Units, has_unknown_word: bool) -> Self {
        let vocabulary = vocabulary(machine);
        let label = |name| machine.symbols().find(name).filter(|label| vocabulary[label.index()]);
        let opens_every_path = |&mark: &Label| {
            let mut arcs = machine.starts().flat_map(|(state, _)| machine.arcs(state)).peekable();
            arcs.peek().is_some() && arcs.all(|arc| arc.input == mark)
        };
        let is_ordered = !machine.is_multiset();
        Self {
            machine: machine.clone(),
            spelling: Spelling::new(machine, units),
            unknown: label("<unk>").or(label("<UNK>")).filter(|_| has_unknown_word),
            wildcards: [IDENTITY, UNKNOWN].map(|name| label(name).filter(|_| is_ordered)),
            begin_arc: label("<s>").filter(opens_every_path).filter(|_| is_ordered),
            end_arc: label("</s>").filter(|_| is_ordered),
            vocabulary,
        }
    }

    /// The sentences of a line: one, unless it goes on after a `</s>`.
    pub fn sentences<'a>(&self, line: &'a str, options: &ScoreOptions) -> Vec<Sentence<'a>> {
        let mut sentences = Vec::with_capacity(1);
        let pieces = self.spelling.cut(line);
        let words = Vec::with_capacity(pieces.len() + 1);
        let mut open = Sentence { begins: options.begin, words };
        for text in pieces {
            let label = self.label(&text);
            match &*text {
                "<s>" if open.words.is_empty() && label == self.begin_arc => open.begins = true,
                "</s>" if label == self.end_arc => {
                    self.end(&mut open);
                    let next = Sentence { begins: true, words: Vec::new() };
                    sentences.push(std::mem::replace(&mut open, next));
                }
                _ => open.words.push(self.word(text, label)),
            }
        }
        if sentences.is_empty() || !open.words.is_empty() {
            if options.end {
                self.end(&mut open);
            }
            sentences.push(open);
        }
        if self.begin_arc.is_some() {
            for sentence in sentences.iter_mut().filter(|sentence| sentence.begins) {
                sentence.words.insert(0, Word::new(None, self.begin_arc));
            }
        }
        sentences
    }

    #[inline]
    fn label(&self, text: &str) -> Option<Label> {
        self.machine.symbols().find(text).filter(|label| self.vocabulary[label.index()])
    }

    fn word<'a>(&self, text: Cow<'a, str>, label: Option<Label>) -> Word<'a> {
        if label.is_some() || text == "<s>" {
            let oov = label.is_some() && label == self.unknown;
            return Word { oov, ..Word::new(Some(text), label) };
        }
        if self.wildcards != [None; 2] && self.machine.symbols().find(&text).is_none() {
            return Word { text: Some(text), labels: self.wildcards, oov: false };
        }
        Word { oov: true, ..Word::new(Some(text), self.unknown) }
    }

    fn end(&self, sentence: &mut Sentence) {
        let token = Some(Cow::Borrowed("</s>"));
        sentence.words.push(Word::new(token, self.end_arc.or(Some(Label::END))));
        if self.end_arc.is_some() {
            sentence.words.push(Word::new(None, Some(Label::END)));
        }
    }
}

/// How many of these lines hold no word.
pub(crate) fn blank_lines(lines: &[String]) -> usize {
    lines.iter().filter(|line| line.trim_ascii().is_empty()).count()
}

/// Blank lines often only set paragraphs apart, and they move a perplexity.
pub(crate) fn note_blank_lines(count: usize, control: &Control) {
    if count > 0 {
        let lines = counted(count, "blank line");
        control.note(format!("counted {lines} as the empty sentence, as KenLM does"));
    }
}
