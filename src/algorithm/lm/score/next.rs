//! What can follow a history.

use super::forward::Forward;
use super::scorer::{Reader, Scorer, Walk};
use super::trellis::Step;
use super::words::{ScoreOptions, Sentence, Word};
use crate::algorithm::Solution;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, StateId};
use std::collections::BTreeMap;

/// A symbol that can come next.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Next {
    /// The symbol. The machine's [`Symbols`](crate::Symbols) name the end of the sentence `</s>`.
    pub label: Label,
    /// Its weight after the history.
    pub p: Wide,
    /// The step that reads it, where one alone does.
    pub step: Option<Step>,
}

/// Visits each way to read a symbol in `from`, with the state that it leads to.
fn for_each_choice(machine: &Machine, from: StateId, mut visit: impl FnMut(Next, StateId)) {
    machine.for_each_move(from, |edge| {
        if edge.input != Label::EPSILON {
            let step = Some(Step { from, param: edge.param });
            visit(Next { label: edge.input, p: edge.weight, step }, edge.target);
        }
    });
}

impl Scorer {
    /// All that can follow `context`, `</s>` included, likeliest first.
    ///
    /// In a backoff model the context is a history. It stands at the start of a sentence only if it
    /// is empty or begins with `<s>`. The weights are as the model gives them, so they sum to the
    /// history's mass.
    ///
    /// Other machines read the context from their start. If one is deterministic and has failure
    /// arcs, the weights are again its own. Otherwise each is a share of the complete paths with
    /// that beginning, which needs a finite Z.
    pub fn next(&self, context: &str, control: &Control) -> Result<Vec<Next>> {
        let mut entries = match &self.reader {
            Reader::Multiset(_) => {
                return Err(Error::input("a multiset has no order, so no symbol comes next"));
            }
            Reader::Walk(walk) if self.backs_off() => self.as_listed(*walk, context, control)?,
            Reader::Walk(_) => {
                self.conditional(&Forward::new(&self.machine, control)?, context, control)?
            }
            Reader::Sum(forward) => self.conditional(forward, context, control)?,
        };
        entries.sort_by(|a, b| b.p.ln().total_cmp(&a.p.ln()).then(a.label.cmp(&b.label)));
        Ok(entries)
    }

    /// The sentence that is still open at the end of `context`.
    fn history<'a>(&self, context: &'a str, begin: bool) -> Sentence<'a> {
        let begin = begin || context.trim_ascii().is_empty();
        let options = ScoreOptions { begin, end: false, ..self.options };
        let mut sentences = self.lexicon.sentences(context, &options);
        let is_open = |sentence: &Sentence| !sentence.words.last().is_some_and(Word::is_end);
        sentences.pop().filter(is_open).unwrap_or_else(|| self.history("", true))
    }

    fn as_listed(&self, walk: Walk, context: &str, control: &Control) -> Result<Vec<Next>> {
        let history = self.history(context, walk.root.is_none());
        let mut state = walk.origin(&history);
        for word in &history.words {
            let text = word.text.as_deref().unwrap_or_default();
            match self.step(state, word) {
                Some((step, _)) => {
                    state = self.machine.targets()[step.param.index()];
                    if word.oov {
                        control.note(format!("`{text}` is read as the unknown word"));
                    }
                }
                None => {
                    state = walk.root.ok_or_else(|| unread(word))?;
                    control.note(format!(
                        "the model cannot read `{text}`, so the history begins after it"
                    ));
                }
            }
        }
        let mut entries = Vec::new();
        for_each_choice(&self.machine, state, |entry, _| entries.push(entry));
        Ok(entries)
    }

    /// Of the complete paths that begin with `context`, the share that goes on with each symbol.
    fn conditional(
        &self,
        forward: &Forward,
        context: &str,
        control: &Control,
    ) -> Result<Vec<Next>> {
        let mut front = forward.start();
        for word in &self.history(context, true).words {
            front = forward.step(front, word, control)?;
            if front.is_empty() {
                return Err(unread(word));
            }
        }
        let solution = Solution::new(&self.machine, control)?;
        let mut entries = BTreeMap::<Label, Next>::new();
        for (from, weight) in forward.closed(front, control)? {
            control.check()?;
            for_each_choice(&self.machine, from, |choice, target| {
                let ends = choice.label == Label::END;
                let onward = if ends { Wide::ONE } else { solution.backward(target) };
                let p = weight * choice.p * onward;
                entries
                    .entry(choice.label)
                    .and_modify(|entry| *entry = Next { p: entry.p + p, step: None, ..choice })
                    .or_insert(Next { p, ..choice });
            });
        }
        let whole: Wide = entries.values().map(|entry| entry.p).sum();
        if whole.is_zero() {
            return Err(Error::undefined("no complete path begins with this context"));
        }
        Ok(entries.into_values().map(|entry| Next { p: entry.p / whole, ..entry }).collect())
    }
}

fn unread(word: &Word) -> Error {
    let text = word.text.as_deref().unwrap_or("<s>");
    Error::undefined(format!("no path reads the context as far as `{text}`"))
}
