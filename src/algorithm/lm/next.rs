//! What can follow a history.

use super::forward::{Forward, Front};
use super::score::{Reader, Scorer, Step, Word};
use crate::algorithm::Solution;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, ParamId, StateId};
use std::collections::BTreeMap;

/// A symbol that can come next.
pub(crate) struct Next {
    pub label: Label,
    pub p: Wide,
    /// Where one edge alone gives it.
    pub step: Option<Step>,
}

/// Every edge but an ε arc that can be taken from `state`, with the failure weights paid to reach it.
fn choices(machine: &Machine, state: StateId) -> impl Iterator<Item = (usize, Wide)> + '_ {
    let own_final = machine.heritable(state).end..machine.edges(state).end;
    machine.offered(state).chain(own_final.map(|edge| (edge, Wide::ONE)))
}

impl Scorer {
    /// The symbols after `context`, likeliest first. See [`crate::report::lm::next`].
    pub(crate) fn next(&self, context: &str, control: &Control) -> Result<Vec<Next>> {
        let mut words = self.words(context);
        let ended = words.iter().rposition(|word| word.label == Some(Label::END));
        words.drain(..ended.map_or(0, |at| at + 1));
        let is_anchored = ended.is_some()
            || context.split_ascii_whitespace().next().is_none_or(|word| word == "<s>");
        let mut entries = match &self.reader {
            Reader::Multiset(_) => {
                return Err(Error::input("a multiset has no order, so no symbol comes next"));
            }
            &Reader::Walk { start, root } if self.backs_off() => {
                let from = self.history(
                    root.filter(|_| !is_anchored).unwrap_or(start),
                    root,
                    &words,
                    control,
                )?;
                let entry = |(edge, paid): (usize, Wide)| Next {
                    label: self.machine.inputs()[edge],
                    p: paid * self.machine.weights().get(edge),
                    step: Some(Step { from, edge: ParamId::new(edge) }),
                };
                choices(&self.machine, from).map(entry).collect()
            }
            Reader::Walk { .. } => {
                self.conditional(&Forward::new(&self.machine, control)?, &words, control)?
            }
            Reader::Sum(forward) => self.conditional(forward, &words, control)?,
        };
        entries.sort_by(|a, b| b.p.ln().total_cmp(&a.p.ln()).then(a.label.cmp(&b.label)));
        Ok(entries)
    }

    fn history(
        &self,
        mut state: StateId,
        root: Option<StateId>,
        words: &[Word],
        control: &Control,
    ) -> Result<StateId> {
        for word in words {
            let found = word.label.and_then(|label| self.walk(state, label));
            let target = found.map(|(step, _)| self.machine.targets()[step.edge.index()]);
            state = target.or(root).ok_or_else(|| unread(word))?;
            if found.is_none() {
                control.note(format!(
                    "the model cannot read `{}`, so the history begins after it",
                    word.text
                ));
            } else if word.oov {
                control.note(format!("`{}` is read as the unknown word", word.text));
            }
        }
        Ok(state)
    }

    /// Of the complete paths that begin with `words`, the share that goes on with each symbol.
    fn conditional(
        &self,
        forward: &Forward,
        words: &[Word],
        control: &Control,
    ) -> Result<Vec<Next>> {
        let (machine, mut front) = (&self.machine, forward.start());
        for word in words {
            front =
                word.label.map_or(Ok(Front::new()), |label| forward.step(front, label, control))?;
            if front.is_empty() {
                return Err(unread(word));
            }
        }
        let (solution, mut entries) =
            (Solution::new(machine, control)?, BTreeMap::<Label, Next>::new());
        for (from, weight) in forward.closure(front, control)? {
            control.check()?;
            for (edge, paid) in
                choices(machine, from).map(|(edge, paid)| (machine.edge(edge), paid))
            {
                let onward = if edge.input == Label::END {
                    Wide::ONE
                } else {
                    solution.backward(edge.target)
                };
                let (label, p) = (edge.input, weight * paid * edge.weight * onward);
                let only = Next { label, p, step: Some(Step { from, edge: edge.param }) };
                let add = |entry: &mut Next| (entry.p, entry.step) = (entry.p + p, None);
                entries.entry(label).and_modify(add).or_insert(only);
            }
        }
        let whole: Wide = entries.values().map(|entry| entry.p).sum();
        if whole.is_zero() {
            return Err(Error::undefined("no complete path begins with this context"));
        }
        Ok(entries.into_values().map(|entry| Next { p: entry.p / whole, ..entry }).collect())
    }
}

fn unread(word: &Word) -> Error {
    Error::undefined(format!("no path reads the context as far as `{}`", word.text))
}
