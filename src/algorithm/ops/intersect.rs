//! The product of two machines over the strings that they read.
//!
//! A pair of states fails in one of its two states at a time, the *leader*. It lists the symbols
//! that the leader lists, each looked up along the other's failure arcs, and for every other symbol
//! it falls back to the pair with the leader's fallback. Between two symbols the first machine
//! takes its ε arcs before the second, so that a pair of paths is one path.

use super::alphabet::{EPSILON, Symbol, Tape};
use super::draft::{is_numbered, report, require_strings};
use super::product::{FOLLOWED, Product, Step};
use super::trim::trim;
use crate::algorithm::graph::components::has_cycle;
use crate::base::{Control, Error, Result};
use crate::machine::{Label, Machine, StateId};

/// [`FOLLOWED`] for a cyclic machine, which may meet every state of the other and would give each
/// of them all its arcs.
const FOLLOWED_IF_CYCLIC: usize = 4;

/// The trimmed machine that gives each string the product of its weights in `a` and `b`, in any
/// semiring.
///
/// Symbols are matched by name, and only the pairs of states that are reached are built. Failure
/// arcs are not expanded: against a lattice they are followed, and otherwise the result has failure
/// arcs of its own. An n-gram model scores a word outside its vocabulary as its `<unk>`. One of the
/// two may be a transducer: it is matched on what it reads, and keeps what it writes.
/// [`compose`](super::compose()) matches what it writes.
pub fn intersect(a: &Machine, b: &Machine, control: &Control) -> Result<Machine> {
    require_strings(a, "intersect")?;
    require_strings(b, "intersect")?;
    if a.is_transducer() && b.is_transducer() {
        return Err(Error::input(
            "intersect keeps the outputs of one transducer, and both of these are transducers: \
             `compose` feeds the outputs of one to the other",
        ));
    }
    on_inputs(a, b, Tape::Input, control)
}

/// [`intersect`]. Where `a` is an acceptor its two tapes are one, and `tape` only words the notes.
pub(super) fn on_inputs(
    a: &Machine,
    b: &Machine,
    tape: Tape,
    control: &Control,
) -> Result<Machine> {
    let followed = |machine| {
        has_cycle(machine, control).map(|cyclic| if cyclic { FOLLOWED_IF_CYCLIC } else { FOLLOWED })
    };
    let mut search = Intersection {
        product: Product::new([a, b], tape, is_numbered(a) && is_numbered(b), control),
        followed: [followed(a)?, followed(b)?],
        steps: Default::default(),
    };
    search.product.start(Pair::new)?;
    let mut done = 0;
    while done < search.product.places.len() {
        report("intersecting", done, search.product.places.len(), control)?;
        search.visit(StateId::new(done))?;
        done += 1;
    }
    trim(&search.product.draft.build()?, control)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Pair {
    states: [StateId; 2],
    /// Whether the second machine has taken an ε arc since the last symbol, which bars those of the
    /// first.
    second_moved: bool,
}

impl Pair {
    fn new(states: [StateId; 2]) -> Self {
        Self { states, second_moved: false }
    }
}

struct Intersection<'a> {
    product: Product<'a, Pair>,
    /// By side: up to this many arcs, a root's symbols are looked up in the other machine rather
    /// than left to failure arcs.
    followed: [usize; 2],
    /// By side, room for its steps on one symbol.
    steps: [Vec<Step>; 2],
}

impl Intersection<'_> {
    fn state(&mut self, pair: Pair) -> Result<StateId> {
        self.product.state(pair, pair.states)
    }

    /// The side whose listed symbols a pair lists. Where that side has a failure arc, the pair has
    /// one too. The deeper state leads, so that two models back off in step.
    fn leader(&self, states: [StateId; 2]) -> usize {
        let operands = &self.product.operands;
        let depths = [0, 1].map(|side| operands[side].listers.depths[states[side].index()]);
        let sizes = [0, 1].map(|side| operands[side].machine.heritable(states[side]).len());
        if depths[0] == depths[1] {
            return usize::from(sizes[1] < sizes[0]);
        }
        let shallow = usize::from(depths[1] < depths[0]);
        let deep = 1 - shallow;
        let is_small = sizes[shallow] <= self.followed[shallow].max(sizes[deep]);
        if depths[shallow] == 0 && is_small { shallow } else { deep }
    }

    fn visit(&mut self, source: StateId) -> Result<()> {
        let mut states = self.product.places[source.index()].states;
        self.add_epsilons(source)?;
        let leader = self.leader(states);
        let machine = self.product.operands[leader].machine;
        let failure = machine.failure(states[leader]);
        for symbol in self.product.alphabet.listed(leader, states[leader]) {
            self.add_symbol(source, symbol, failure.is_some())?;
        }
        self.product.finish_pair(source, states, failure.map(|_| leader));
        if let Some((fallback, param)) = failure {
            states[leader] = fallback;
            let fallback = self.state(Pair::new(states))?;
            self.product.draft.builder.failure(source, fallback, machine.weight(param));
        }
        self.product.draft.check()
    }

    fn add_epsilons(&mut self, source: StateId) -> Result<()> {
        let pair = self.product.places[source.index()];
        let first = self.product.operands[0].machine;
        let first_could_move = first.edge_on(pair.states[0], Label::EPSILON).is_some();
        for side in usize::from(pair.second_moved)..2 {
            let machine = self.product.operands[side].machine;
            let edges = machine.edges_on(pair.states[side], Label::EPSILON);
            for arc in edges.map(|edge| machine.edge(edge)).filter(|arc| !arc.weight.is_zero()) {
                let mut states = pair.states;
                states[side] = arc.target;
                let second_moved = side == 1 && first_could_move;
                let target = self.state(Pair { states, second_moved })?;
                let output = self.product.alphabet.symbol(side, arc.output);
                self.product.arc(source, [EPSILON, output], target, arc.weight);
            }
        }
        Ok(())
    }

    /// Adds the arcs on one symbol. Those of weight zero are needed only to shadow it.
    fn add_symbol(&mut self, source: StateId, symbol: Symbol, shadows: bool) -> Result<()> {
        let states = self.product.places[source.index()].states;
        let mut steps = std::mem::take(&mut self.steps);
        for (side, steps) in steps.iter_mut().enumerate() {
            self.product.steps(side, states[side], symbol, steps);
        }
        self.product.draft.check_room(steps[0].len().saturating_mul(steps[1].len()))?;
        for first in &steps[0] {
            for second in &steps[1] {
                let weight = first.weight * second.weight;
                let target = match weight.is_zero() {
                    false => self.state(Pair::new([first.target, second.target]))?,
                    // Trimming gives a shadow its final target.
                    true if shadows => source,
                    true => continue,
                };
                let output = first.output.or(second.output).unwrap_or(symbol);
                self.product.arc(source, [symbol, output], target, weight);
            }
        }
        self.steps = steps;
        Ok(())
    }
}
