//! Finding the n-gram model in a backoff automaton, such as Kaldi's G or an OpenGrm model.
//!
//! The root of the failure tree is the empty history, and the start is `<s>`. Every other state is
//! named by the shortest path to it, and the arcs of those paths form a tree.
//!
//! ```text
//! arcs                    failure arcs      histories
//! 0 -a-> 2   0 -b-> 3     1 ⇢ 0   2 ⇢ 0     0 <root>   2 a    4 <s> a
//! 1 -a-> 4   4 -b-> 3     3 ⇢ 0   4 ⇢ 2     1 <s>      3 b
//! ```
//!
//! The automaton is that model if every arc and failure arc leads where the model's would: to the
//! longest suffix that is a state. As in Aho and Corasick's construction, that is checked without
//! spelling a history. Let *next* be the state that the fallback of q reaches on w. If the arc
//! from q on w is in the tree, its target must fail to *next*; if not, its target must be *next*.
//! Above, `1 -a-> 4` is in the tree and 4 fails to 2, and `4 -b-> 3` is not and ends in 3.
//!
//! Two liberties of the toolkits are allowed. A state that lists nothing may stand in for its
//! fallback, and `<s>` and `</s>` may be read by arcs.

use super::ngram::{self, NgramList};
use super::{Label, Machine, PhiFinal, StateId, Symbols};
use crate::base::{Control, Error, Result, Setting, Wide};

/// How a state's history is that of another state and one more word.
#[derive(Clone, Copy, Debug)]
struct Step {
    prefix: StateId,
    word: Label,
    /// The number of words in the history.
    depth: u32,
}

/// The histories of a backoff automaton's states.
#[derive(Clone, Debug)]
pub(crate) struct Backoff {
    root: StateId,
    /// The state of `<s>`, which is the root in a model that has no such history.
    begin: StateId,
    /// By state; none for a state that no history leads to.
    steps: Vec<Option<Step>>,
    /// The symbols `<s>` and `</s>`, where the automaton has them.
    begin_mark: Option<Label>,
    end_mark: Option<Label>,
}

/// No toolkit's histories are longer, and a deeper machine would take quadratic time to check.
const MAX_DEPTH: u32 = 254;

fn not_a_model(why: impl std::fmt::Display) -> Error {
    Error::input(format!("the machine is no backoff model, since {why}"))
}

impl Backoff {
    /// Names the states, without checking that the arcs agree with those names.
    fn name_states(machine: &Machine) -> Result<Self> {
        if machine.is_multiset() || machine.is_transducer() {
            return Err(not_a_model("it is not an acceptor of strings"));
        } else if machine.inputs().contains(&Label::EPSILON) {
            let error = not_a_model("it has ε arcs");
            return Err(match machine.failure_count() {
                0 => error.advise(Setting::Phi.set_to(0, "reads them as backoff")),
                _ => error,
            });
        }
        let Some((start, _)) = machine.starts().next().filter(|_| machine.starts().len() == 1)
        else {
            return Err(not_a_model("it has not exactly one start"));
        };
        let begin_mark = machine.symbols().find("<s>");
        let opening = begin_mark.and_then(|mark| machine.edge_on(start, mark));
        let begin = opening.map_or(start, |edge| machine.targets()[edge]);
        let root = machine.failure_chain(begin).last().map_or(begin, |(state, _)| state);
        let mut this = Self {
            root,
            begin,
            steps: vec![None; machine.state_count()],
            begin_mark,
            end_mark: machine.symbols().find("</s>"),
        };
        this.steps[begin.index()] = Some(Step { prefix: root, word: Label::BEGIN, depth: 1 });
        this.steps[root.index()] = Some(Step { prefix: root, word: Label::EPSILON, depth: 0 });

        let mut queue = std::collections::VecDeque::from([root, begin]);
        while let Some(prefix) = queue.pop_front() {
            let depth = this.depth(prefix) + 1;
            for arc in machine.arcs(prefix) {
                if this.is_mark(arc.input) || this.steps[arc.target.index()].is_some() {
                    continue;
                } else if depth > MAX_DEPTH {
                    return Err(not_a_model(format_args!("a history has {depth} words")));
                }
                this.steps[arc.target.index()] = Some(Step { prefix, word: arc.input, depth });
                queue.push_back(arc.target);
            }
        }
        Ok(this)
    }

    fn is_mark(&self, label: Label) -> bool {
        Some(label) == self.begin_mark || Some(label) == self.end_mark
    }

    fn depth(&self, state: StateId) -> u32 {
        self.steps[state.index()].map_or(0, |step| step.depth)
    }

    fn named_states(&self, machine: &Machine) -> impl Iterator<Item = StateId> + Clone {
        machine.states().filter(|state| self.steps[state.index()].is_some())
    }

    /// Whether the arc from `source` on `word` is the one that names its `target`.
    fn is_in_tree(&self, source: StateId, word: Label, target: StateId) -> bool {
        self.steps[target.index()].is_some_and(|step| step.prefix == source && step.word == word)
    }

    /// The words of a state's history; none for a state that no history leads to.
    fn words(&self, mut state: StateId) -> Option<Vec<Label>> {
        let mut words = Vec::new();
        while state != self.root {
            let step = self.steps[state.index()]?;
            words.push(step.word);
            state = step.prefix;
        }
        words.reverse();
        Some(words)
    }

    /// Checks that the arcs agree with the histories. A state that passes `stands_in` is taken
    /// for its fallback.
    fn check(&self, machine: &Machine, stands_in: impl Fn(StateId) -> bool) -> Result<()> {
        let fault = |state: StateId, what: &str| {
            Err(not_a_model(format_args!("state {} {what}", machine.state_name(state))))
        };
        // By state, the first on its failure chain that is no stand-in.
        let mut real: Vec<StateId> = machine.states().collect();
        for state in machine.fallbacks_first() {
            if let Some(fallback) = machine.fallback(state).filter(|_| stands_in(state)) {
                real[state.index()] = real[fallback.index()];
            }
        }
        let real_fallback = |state| machine.fallback(state).map(|to| real[to.index()]);
        for state in self.named_states(machine).filter(|&state| state != self.root) {
            let is_shorter = |to: StateId| {
                self.steps[to.index()].is_some_and(|step| step.depth < self.depth(state))
            };
            if !real_fallback(state).is_some_and(is_shorter) {
                return fault(state, "does not back off to a shorter history");
            }
        }
        for state in self.named_states(machine) {
            let inputs = &machine.inputs()[machine.edges(state)];
            if inputs.windows(2).any(|pair| pair[0] == pair[1]) {
                return fault(state, "has two arcs on one word");
            }
            for arc in machine.arcs(state).filter(|arc| !self.is_mark(arc.input)) {
                let mut chain = std::iter::successors(real_fallback(state), |&q| real_fallback(q));
                let lower = chain.find_map(|lower| machine.edge_on(lower, arc.input));
                let next = lower.map_or(self.root, |edge| real[machine.targets()[edge].index()]);
                let found = match self.is_in_tree(state, arc.input, arc.target) {
                    true => real_fallback(arc.target),
                    false => Some(real[arc.target.index()]),
                };
                if found != Some(next) {
                    return fault(arc.target, "is reached by words that are not one history");
                }
            }
        }
        Ok(())
    }

    /// The probability of `</s>` that `state` itself lists, as a final weight or as an arc.
    fn ending(&self, machine: &Machine, state: StateId) -> Result<Option<Wide>> {
        let own = |state| machine.final_param(state).map(|param| machine.weight(param));
        let Some(edge) = self.end_mark.and_then(|mark| machine.edge_on(state, mark)) else {
            return Ok(own(state));
        };
        let arc = machine.edge(edge);
        match own(arc.target) {
            Some(last) if own(state).is_none() => Ok(Some(arc.weight * last)),
            _ => Err(not_a_model(format_args!(
                "at state {}, sentences do not end just where `</s>` is read",
                machine.state_name(state)
            ))),
        }
    }
}

/// A weight as an n-gram model holds it.
fn plain(weight: Wide) -> Result<f64> {
    Some(weight.to_f64())
        .filter(|plain| plain.is_finite())
        .ok_or_else(|| not_a_model(format_args!("the weight {weight} is too large")))
}

impl Machine {
    /// The same backoff language model with histories for states and n-grams for parameters, as
    /// if it had been read from an ARPA file. It gives every sentence the same weight.
    ///
    /// Fails, saying why, on an automaton that is no n-gram model.
    pub fn to_ngram(&self, control: &Control) -> Result<Self> {
        if self.is_ngram() {
            return Ok(self.clone());
        }
        let backoff = Backoff::name_states(self)?;
        let backoff_weight =
            |state| self.failure(state).map_or(Wide::ONE, |(_, param)| self.weight(param));
        let stands_in = |state| self.edges(state).is_empty() && backoff_weight(state) == Wide::ONE;
        backoff.check(self, stands_in)?;

        let mut symbols = Symbols::default();
        let mut word_of = vec![Label::EPSILON; self.symbols().len() + 1];
        for label in self.symbols().labels().filter(|&label| !backoff.is_mark(label)) {
            word_of[label.index()] = symbols.intern(self.symbols().name(label));
        }
        let histories = backoff.named_states(self).filter(|&state| !stands_in(state));
        let order = histories.clone().map(|state| backoff.depth(state)).max().unwrap_or(0) + 1;
        let mut lists = vec![NgramList::default(); order as usize];
        let begin =
            if backoff.begin == backoff.root { Wide::ONE } else { backoff_weight(backoff.begin) };
        lists[0].push(&[Label::BEGIN], 0.0, plain(begin)?);
        for state in histories {
            control.check()?;
            let mut words = backoff.words(state).unwrap_or_default();
            for word in words.iter_mut().filter(|word| **word != Label::BEGIN) {
                *word = word_of[word.index()];
            }
            let list = &mut lists[words.len()];
            let mut add = |word, probability, backoff| -> Result<()> {
                words.push(word);
                list.push(&words, plain(probability)?, plain(backoff)?);
                words.pop();
                Ok(())
            };
            for arc in self.arcs(state).filter(|arc| !backoff.is_mark(arc.input)) {
                let opens = backoff.is_in_tree(state, arc.input, arc.target);
                let weight = if opens { backoff_weight(arc.target) } else { Wide::ONE };
                add(word_of[arc.input.index()], arc.weight, weight)?;
            }
            if let Some(probability) = backoff.ending(self, state)? {
                add(Label::END, probability, Wide::ONE)?;
            }
        }

        let mut model = ngram::build(symbols, lists, control)?;
        // An arc on `</s>` backs off like any other.
        let has_end_arcs = backoff.end_mark.is_some_and(|mark| self.inputs().contains(&mark));
        model.set_phi_final(if has_end_arcs { PhiFinal::Inherit } else { self.phi_final() });
        let new_start = model.starts().next();
        if let Some((start, param)) = self.starts().next()
            && let Some((_, new_param)) = new_start
        {
            let opening = backoff.begin_mark.and_then(|mark| self.edge_on(start, mark));
            let opening = opening.map_or(Wide::ONE, |edge| self.edge(edge).weight);
            model.set_weight(new_param, self.weight(param) * opening)?;
        }
        Ok(model)
    }

    /// The histories of a backoff automaton; none for an n-gram model, whose states have theirs
    /// for names. They are found on the first call, in a pass over the arcs.
    fn backoff(&self) -> Option<&Backoff> {
        if self.is_ngram() || self.failure_count() == 0 {
            return None;
        }
        let find = || {
            let backoff = Backoff::name_states(self).ok()?;
            // Weights are not asked about, so that the answer outlasts their edits.
            backoff.check(self, |state| self.edges(state).is_empty()).ok()?;
            Some(backoff)
        };
        self.shape.backoff.get_or_init(find).as_ref()
    }

    /// Whether it is an automaton whose states [have histories](Machine::state_history).
    pub(crate) fn is_backoff_automaton(&self) -> bool {
        self.backoff().is_some()
    }

    /// The words that lead to a state of a backoff language model, or `<root>`. None in any other
    /// machine, and for a state that no history leads to.
    pub fn state_history(&self, state: StateId) -> Option<String> {
        if self.is_ngram() {
            return Some(self.state_name(state));
        }
        let words = self.backoff()?.words(state)?;
        Some(if words.is_empty() { "<root>".to_owned() } else { self.spell(&words) })
    }

    /// What to call a state on a screen: its history where it has one, and else its name.
    pub(crate) fn state_title(&self, state: StateId) -> String {
        self.state_history(state).unwrap_or_else(|| self.state_name(state))
    }
}
