//! The words that leave one state of a transducer, as a tree of their spellings.
//!
//! A lexicon leaves its start state on one arc for each word, and thousands of them read the same
//! phone. Here a *word* is such an arc together with the run of arcs that only it leads to, up to
//! and including one output. Words that begin alike share a branch of the tree, and a word ends as
//! soon as its spelling tells it from the others and its output is known.
//!
//! ```text
//!   R:red D:ε      R:ran N:ε      F:fox X:ε          ─R─▶ ( ) ─D─▶ red
//!                                                     │    └───N─▶ ran
//!                                                     └F─▶ fox, with X:ε still to come
//! ```

use crate::base::Wide;
use crate::machine::{Label, Machine, StateId, Transition};
use std::ops::Range;

/// The longest spelling. Each is held whole, so a deep tree of states would take quadratic room.
const LONGEST: usize = 32;

pub(super) struct PrefixTree {
    /// In the order of their spellings, so that those below a branch are a range.
    pub words: Vec<Word>,
    /// The branches of each node, by ascending input. Node 0 is the root.
    pub nodes: Vec<Vec<Branch>>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Word {
    /// ε for a run of arcs that writes nothing.
    pub output: Label,
    pub weight: Wide,
    pub target: StateId,
}

#[derive(Clone)]
pub(super) struct Branch {
    pub input: Label,
    /// The words whose spelling ends with this input.
    pub ending: Range<usize>,
    /// Those that go on, which follow them.
    pub longer: Range<usize>,
    /// The node where the longer ones part.
    pub node: usize,
}

/// By state, whether a word may run through it: one arc enters it, and it has nothing but arcs
/// that read a symbol.
pub(super) fn passable_states(machine: &Machine) -> Vec<bool> {
    let mut entering = vec![0u8; machine.state_count() + 1];
    for target in machine.targets() {
        entering[target.index()] = entering[target.index()].saturating_add(1);
    }
    let is_passable = |state: StateId| {
        let inputs = &machine.inputs()[machine.edges(state)];
        entering[state.index()] == 1
            && machine.fallback(state).is_none()
            && inputs.first().is_some_and(|&first| first != Label::EPSILON)
            && inputs.last() != Some(&Label::END)
    };
    machine.states().map(is_passable).collect()
}

impl PrefixTree {
    /// With no `passable` states each word is one arc, and the tree only indexes them.
    pub fn new(machine: &Machine, state: StateId, passable: &[bool]) -> Self {
        let mut spellings = spellings(machine, state, passable);
        let inputs = |arc: &Transition| arc.input;
        spellings.sort_by(|a, b| a.iter().map(inputs).cmp(b.iter().map(inputs)));
        let mut tree = Self { words: vec![Word::default(); spellings.len()], nodes: Vec::new() };
        tree.add_node(&spellings, 0..spellings.len(), 0);
        tree
    }

    /// Adds the node for `words`, which agree in their first `depth` inputs and are all longer.
    fn add_node(
        &mut self,
        spellings: &[Vec<Transition>],
        words: Range<usize>,
        depth: usize,
    ) -> usize {
        let node = self.nodes.len();
        self.nodes.push(Vec::new());
        let mut from = words.start;
        for same in spellings[words].chunk_by(|a, b| a[depth].input == b[depth].input) {
            let ending = match same {
                [only] if output(&only[..=depth]).is_some() => 1,
                _ => same.iter().take_while(|spelling| spelling.len() == depth + 1).count(),
            };
            for (word, spelling) in self.words[from..].iter_mut().zip(&same[..ending]) {
                let arcs = &spelling[..=depth];
                *word = Word {
                    output: output(arcs).unwrap_or(Label::EPSILON),
                    weight: arcs.iter().map(|arc| arc.weight).product(),
                    target: arcs[depth].target,
                };
            }
            let longer = from + ending..from + same.len();
            let below = match longer.is_empty() {
                true => node,
                false => self.add_node(spellings, longer.clone(), depth + 1),
            };
            let input = same[0][depth].input;
            self.nodes[node].push(Branch {
                input,
                ending: from..from + ending,
                longer,
                node: below,
            });
            from += same.len();
        }
        node
    }
}

fn output(arcs: &[Transition]) -> Option<Label> {
    arcs.iter().map(|arc| arc.output).find(|&output| output != Label::EPSILON)
}

/// The arcs of each word. Before its output a word may part into several. After it the arcs must
/// leave no choice, so that the word can end at any of them.
fn spellings(machine: &Machine, state: StateId, passable: &[bool]) -> Vec<Vec<Transition>> {
    let mut pending: Vec<Vec<Transition>> = machine.arcs(state).map(|arc| vec![arc]).collect();
    let mut spellings = Vec::new();
    while let Some(arcs) = pending.pop() {
        let last = arcs[arcs.len() - 1];
        let mut onward = machine.arcs(last.target);
        let goes_on = passable.get(last.target.index()) == Some(&true)
            && last.target != state
            && last.input != Label::EPSILON
            && arcs.len() < LONGEST
            && (output(&arcs).is_none()
                || (onward.len() == 1 && onward.all(|arc| arc.output == Label::EPSILON)));
        match goes_on {
            true => {
                pending.extend(machine.arcs(last.target).map(|arc| [&arcs[..], &[arc]].concat()))
            }
            false => spellings.push(arcs),
        }
    }
    spellings
}
