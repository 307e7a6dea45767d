//! Composition: the outputs of one machine against the inputs of the next.
//!
//! A state of the result is a pair (p, q). After each matched symbol the second machine takes its ε
//! arcs first, and then the first machine those that write nothing, so a pair of paths is one path.
//!
//! A failure arc of the result is taken for an *input* that the state does not list, but one of the
//! second machine for a *word* that the first writes. A pair is built in one of two ways.
//!
//! - **By the arcs of p.** Each output is looked up along the failure arcs of q. If p has a failure
//!   arc the pair has one too, to p's fallback with q.
//! - **By the words of q**, where p has many arcs, as the start of a lexicon does. The pair fails
//!   to p with q's fallback, and lists only the inputs that begin a word which q lists. Listing the
//!   phone R for `red` also hides the fallback's `ran`, so the choice between them is put off: the
//!   result follows the [prefix tree](super::prefix_tree) of p's words, and each node of that fails
//!   to the same node with q's fallback. An n-gram then costs a few states, one for each phone that
//!   it takes to tell its word from the rest.

use super::alphabet::{EPSILON, Symbol, Tape};
use super::draft::{is_numbered, report, require_strings};
use super::intersect::on_inputs;
use super::prefix_tree::{Branch, PrefixTree, Word, passable_states};
use super::product::{FOLLOWED, Product, Step};
use super::trim::trim;
use crate::algorithm::graph::components::{Components, has_cycle};
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine, StateId};
use hashbrown::HashMap;
use std::rc::Rc;

/// Against a machine without failure arcs, a state of up to this many arcs is quicker to go through
/// than to index.
const UNINDEXED: usize = 16;

/// The transducer that reads what `a` reads, and writes what `b` makes of the output of `a`, in any
/// semiring. An acceptor writes what it reads.
///
/// Symbols are matched by name, and each pair of paths counts once, whatever their ε arcs. Failure
/// arcs of either machine are kept or followed, never expanded: a lexicon with a backoff model
/// gives a machine with failure arcs, a few states for each n-gram. An n-gram model scores a word
/// outside its vocabulary as its `<unk>`.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::{decode, ops};
/// let rewrite = |from: &str, to: &str| {
///     let mut builder = pathsum::Builder::new();
///     let [start, end] = ["start", "end"].map(|name| builder.state(name));
///     let [input, output] = [from, to].map(|name| builder.label(name));
///     builder.start(start, 1.0).transducer_arc(start, input, output, end, 0.5);
///     builder.final_weight(end, 1.0);
///     builder.build()
/// };
/// let control = pathsum::Control::default();
/// let both = ops::compose(&rewrite("a", "b")?, &rewrite("b", "c")?, &control)?;
/// let best = &decode::best_paths(&both, 1, &control)?[0];
/// assert_eq!(both.symbols().name(best.output(&both)[0]), "c");
/// assert_eq!(best.weight.to_f64(), 0.25);
/// # Ok(()) }
/// ```
pub fn compose(a: &Machine, b: &Machine, control: &Control) -> Result<Machine> {
    require_strings(a, "compose")?;
    require_strings(b, "compose")?;
    if !a.is_transducer() {
        return on_inputs(a, b, Tape::Output, control);
    }
    let backs_off = b.failure_count() > 0;
    let mut search = Composition {
        product: Product::new([a, b], Tape::Output, is_numbered(a) || is_numbered(b), control),
        first: a,
        second: b,
        few: match backs_off {
            false => UNINDEXED,
            // A cyclic machine may meet every state of the other, and give each all its arcs.
            true if has_cycle(a, control)? => 1,
            true => FOLLOWED,
        },
        passable: if backs_off { passable_states(a) } else { Vec::new() },
        lexicons: HashMap::new(),
        listed: HashMap::new(),
        steps: Vec::new(),
        has_shadows: false,
    };
    search.product.start(Place::pair)?;
    // Depth first, so that the states for one history of a model are made together.
    let mut pending: Vec<usize> = (0..search.product.places.len()).collect();
    let mut done = 0;
    while let Some(state) = pending.pop() {
        let known = search.product.places.len();
        report("composing", done, known, control)?;
        search.visit(StateId::new(state))?;
        pending.extend(known..search.product.places.len());
        done += 1;
    }
    let has_shadows = search.has_shadows;
    let result = search.into_machine()?;
    // Trimming builds the network, which would cost more than all the rest.
    if has_shadows || has_dead_ends(&result, control)? {
        trim(&result, control)
    } else {
        Ok(result)
    }
}

/// Whether from some state no arcs and failure arcs lead to a final weight.
fn has_dead_ends(machine: &Machine, control: &Control) -> Result<bool> {
    let sink = machine.sink();
    let successors = |node| {
        let state = StateId(node);
        let edges = if state == sink { 0..0 } else { machine.edges(state) };
        machine.targets()[edges].iter().copied().chain(machine.fallback(state)).map(|next| next.0)
    };
    let len = machine.state_count() + 1;
    let components = Components::find(len, 0..len as u32, successors, control)?;
    Ok(components.leading_to(sink.0, len, successors, control)?.contains(&false))
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    states: [StateId; 2],
    /// The node of the prefix tree of the first state; 0 for the state itself.
    node: u32,
    /// Whether the first machine has moved alone since the last match, which bars the ε arcs of the
    /// second.
    first_moved: bool,
}

impl Place {
    fn pair(states: [StateId; 2]) -> Self {
        Self { states, node: 0, first_moved: false }
    }
}

/// The words of one state of the first machine.
struct Lexicon {
    tree: PrefixTree,
    /// The positions of the words that write each symbol, ε included.
    writing: HashMap<Symbol, Vec<usize>>,
}

struct Composition<'a> {
    product: Product<'a, Place>,
    first: &'a Machine,
    second: &'a Machine,
    /// A state of the first machine with up to this many arcs is built by its arcs.
    few: usize,
    passable: Vec<bool>,
    lexicons: HashMap<StateId, Rc<Lexicon>>,
    /// By pair, the positions of the words that its second state lists or never sees, ascending.
    listed: HashMap<[StateId; 2], Rc<[usize]>>,
    /// Room for the steps of the second machine on one symbol.
    steps: Vec<Step>,
    has_shadows: bool,
}

impl Composition<'_> {
    fn into_machine(self) -> Result<Machine> {
        self.product.draft.build()
    }

    fn state(&mut self, place: Place) -> Result<StateId> {
        self.product.state(place, place.states)
    }

    fn visit(&mut self, source: StateId) -> Result<()> {
        let place = self.product.places[source.index()];
        let [p, _] = place.states;
        let by_arcs = self.first.fallback(p).is_some() || self.first.arcs(p).len() <= self.few;
        let side = usize::from(!by_arcs);
        let machine = self.product.operands[side].machine;
        let failure = machine.failure(place.states[side]);
        match by_arcs {
            true => self.add_arcs(source, place.states)?,
            false => self.add_listed_words(source, place)?,
        }
        if place.node == 0 {
            self.add_epsilons_of_second(source, place)?;
            self.product.finish_pair(source, place.states, failure.map(|_| side));
        }
        if let Some((fallback, param)) = failure {
            let mut fallen = Place { first_moved: false, ..place };
            fallen.states[side] = fallback;
            let fallback = self.state(fallen)?;
            self.product.draft.builder.failure(source, fallback, machine.weight(param));
        }
        self.product.draft.check()
    }

    fn add_epsilons_of_second(&mut self, source: StateId, place: Place) -> Result<()> {
        let [p, q] = place.states;
        let second = self.second;
        let edges = if place.first_moved { 0..0 } else { second.edges_on(q, Label::EPSILON) };
        for arc in edges.map(|edge| second.edge(edge)).filter(|arc| !arc.weight.is_zero()) {
            let target = self.state(Place::pair([p, arc.target]))?;
            let output = self.product.alphabet.symbol(1, arc.output);
            self.product.arc(source, [EPSILON, output], target, arc.weight);
        }
        Ok(())
    }

    fn add_arcs(&mut self, source: StateId, [p, q]: [StateId; 2]) -> Result<()> {
        let first = self.first;
        let mut edges = first.arc_range(p);
        for same in first.inputs()[edges.clone()].chunk_by(Label::eq) {
            let before = self.product.draft.builder.edge_count();
            for arc in edges.by_ref().take(same.len()).map(|edge| first.edge(edge)) {
                let word = Word { output: arc.output, weight: arc.weight, target: arc.target };
                self.add_word(source, arc.input, word, q)?;
            }
            if first.fallback(p).is_some() {
                self.shadow_if_none_since(before, source, same[0]);
            }
        }
        Ok(())
    }

    fn add_listed_words(&mut self, source: StateId, place: Place) -> Result<()> {
        let [p, q] = place.states;
        let lexicon = self.lexicon(p);
        let branches = &lexicon.tree.nodes[place.node as usize];
        let fails = self.second.fallback(q).is_some();
        let mut from = branches[0].ending.start;
        // ε arcs are not inherited, so a state that fails must have them all.
        if fails && branches[0].input == Label::EPSILON {
            self.add_branch(source, place, &lexicon, &branches[0], &[])?;
            from = branches[0].longer.end;
        }
        let listed = self.listed(&lexicon, place.states);
        let mut listed = &listed[listed.partition_point(|&word| word < from)..];
        while let Some(&word) = listed.first() {
            let position = branches.partition_point(|branch| branch.longer.end <= word);
            let Some(branch) = branches.get(position) else { break };
            let below = listed.partition_point(|&word| word < branch.longer.end);
            self.add_branch(source, place, &lexicon, branch, &listed[..below])?;
            listed = &listed[below..];
        }
        Ok(())
    }

    /// Adds the arcs on the input of one branch, below which the second state lists `listed`.
    fn add_branch(
        &mut self,
        source: StateId,
        place: Place,
        lexicon: &Lexicon,
        branch: &Branch,
        listed: &[usize],
    ) -> Result<()> {
        let [_, q] = place.states;
        let before = self.product.draft.builder.edge_count();
        let fails = self.second.fallback(q).is_some();
        let (ending, longer) =
            listed.split_at(listed.partition_point(|&word| word < branch.ending.end));
        if fails {
            // It hides all that its fallback has on this input, so it needs every word.
            for word in branch.ending.clone() {
                self.add_word(source, branch.input, lexicon.tree.words[word], q)?;
            }
        } else {
            for &word in ending {
                self.add_word(source, branch.input, lexicon.tree.words[word], q)?;
            }
        }
        if !longer.is_empty() || (fails && !branch.longer.is_empty()) {
            let target =
                self.state(Place { node: branch.node as u32, first_moved: false, ..place })?;
            let input = self.product.alphabet.symbol(0, branch.input);
            self.product.arc(source, [input, EPSILON], target, Wide::ONE);
        }
        if fails {
            self.shadow_if_none_since(before, source, branch.input);
        }
        Ok(())
    }

    /// Adds the arcs that read `input` and feed a word to the second machine in state `q`.
    fn add_word(&mut self, source: StateId, input: Label, word: Word, q: StateId) -> Result<()> {
        if word.weight.is_zero() {
            return Ok(());
        }
        let [input, symbol] =
            [input, word.output].map(|label| self.product.alphabet.symbol(0, label));
        if symbol == EPSILON {
            let first_moved = self.second.edge_on(q, Label::EPSILON).is_some();
            let target = self.state(Place { first_moved, ..Place::pair([word.target, q]) })?;
            self.product.arc(source, [input, EPSILON], target, word.weight);
            return Ok(());
        }
        let mut steps = std::mem::take(&mut self.steps);
        self.product.steps(1, q, symbol, &mut steps);
        self.product.draft.check_room(steps.len())?;
        for step in steps.iter().filter(|step| !step.weight.is_zero()) {
            let target = self.state(Place::pair([word.target, step.target]))?;
            let output = step.output.unwrap_or(symbol);
            self.product.arc(source, [input, output], target, word.weight * step.weight);
        }
        self.steps = steps;
        Ok(())
    }

    /// Keeps an input from the fallback by an arc of weight zero, if no arc was added for it since
    /// the result had `edges` edges. Trimming gives that arc its final target.
    fn shadow_if_none_since(&mut self, edges: usize, source: StateId, input: Label) {
        if input != Label::EPSILON && self.product.draft.builder.edge_count() == edges {
            let input = self.product.alphabet.symbol(0, input);
            self.product.arc(source, [input, EPSILON], source, Wide::ZERO);
            self.has_shadows = true;
        }
    }

    fn lexicon(&mut self, p: StateId) -> Rc<Lexicon> {
        let lexicon = self.lexicons.entry(p).or_insert_with(|| {
            let tree = PrefixTree::new(self.first, p, &self.passable);
            let mut writing: HashMap<Symbol, Vec<usize>> = HashMap::new();
            for (position, word) in tree.words.iter().enumerate() {
                let symbol = self.product.alphabet.symbol(0, word.output);
                writing.entry(symbol).or_default().push(position);
            }
            Rc::new(Lexicon { tree, writing })
        });
        lexicon.clone()
    }

    fn listed(&mut self, lexicon: &Lexicon, states: [StateId; 2]) -> Rc<[usize]> {
        let [_, q] = states;
        let alphabet = &self.product.alphabet;
        let listed = self.listed.entry(states).or_insert_with(|| {
            let is_listed = |symbol: &Symbol| match alphabet.reads(1, *symbol) {
                Some(Label::EPSILON) => true,
                label => label.is_some_and(|label| self.second.edge_on(q, label).is_some()),
            };
            // Go through the side that has fewer.
            let symbols = match lexicon.writing.len() < self.second.arcs(q).len() {
                true => lexicon.writing.keys().copied().filter(is_listed).collect(),
                false => [alphabet.listed(1, q), vec![EPSILON]].concat(),
            };
            let writing = symbols.iter().filter_map(|symbol| lexicon.writing.get(symbol));
            let mut words: Vec<usize> = writing.flatten().copied().collect();
            words.sort_unstable();
            words.into()
        });
        listed.clone()
    }
}
