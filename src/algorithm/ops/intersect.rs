//! The product of two machines.
//!
//! A pair of states fails in one of its two states at a time. It lists the symbols that this state lists, each
//! looked up along the other's failure arcs, and for every other symbol it falls back to the pair with this
//! state's fallback. Between two symbols the first machine takes its ε arcs before the second, so that a pair of
//! paths is one path.

use super::alphabet::Alphabet;
use super::chain::{common_rule, finals, lookup};
use super::draft::{Draft, is_numbered, require_strings};
use super::trim;
use crate::algorithm::graph::components::has_cycle;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, PhiFinal, StateId, Symbols};
use hashbrown::HashMap;

/// The trimmed machine that gives each string the product of its weights in `a` and `b`, in any semiring.
///
/// Symbols are matched by name, and only the pairs of states that are reached are built. Failure arcs are
/// not expanded: against a lattice they are followed, and otherwise the result has failure arcs of its own.
/// An n-gram model scores a word outside its vocabulary as its `<unk>`. One of the two may be a transducer:
/// it is matched on what it reads, and keeps what it writes.
pub fn intersect(a: &Machine, b: &Machine, control: &Control) -> Result<Machine> {
    [a, b].into_iter().try_for_each(|machine| require_strings(machine, "intersect"))?;
    if a.is_transducer() && b.is_transducer() {
        return Err(Error::input(
            "intersect keeps the outputs of one transducer, and both of these are transducers",
        ));
    }
    let mut product = Product {
        sides: [Side::new(a, control)?, Side::new(b, control)?],
        alphabet: Alphabet::new([a, b], control),
        rule: common_rule([a, b]),
        pairs: Vec::new(),
        ids: HashMap::new(),
        draft: Draft::empty(a, control),
    };
    product.draft.builder.phi_final(product.rule).symbols = Symbols::default();
    for (p, first) in a.starts() {
        for (q, second) in b.starts() {
            let start = product.id(Pair { states: [p, q], second_moved: false })?;
            product.draft.builder.start(start, a.weight(first) * b.weight(second));
        }
    }
    let mut done = 0;
    while done < product.pairs.len() {
        if done % 1024 == 0 {
            control.report("intersecting", done as f64 / product.pairs.len() as f64)?;
        }
        product.visit(StateId::new(done))?;
        done += 1;
    }
    trim(&product.draft.build()?, control)
}

struct Side<'a> {
    machine: &'a Machine,
    finals: Vec<Option<Wide>>,
    /// By state, the failure arcs between it and its root.
    depths: Vec<u32>,
    /// Up to this many arcs, a root's symbols are looked up in the other machine rather than left to failure arcs.
    few: usize,
}

impl<'a> Side<'a> {
    fn new(machine: &'a Machine, control: &Control) -> Result<Self> {
        let mut depths = vec![0; machine.state_count()];
        for state in machine.fallbacks_first() {
            depths[state.index()] =
                machine.fallback(state).map_or(0, |fallback| depths[fallback.index()] + 1);
        }
        // A cyclic machine may meet every state of the other, and would give each of them all its arcs.
        let few = if has_cycle(machine, control)? { 4 } else { 256 };
        Ok(Self { machine, finals: finals(machine), depths, few })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Pair {
    states: [StateId; 2],
    /// Whether the second machine has taken an ε arc since the last symbol, which bars those of the first.
    second_moved: bool,
}

/// What one machine does on a step of the product. It writes nothing if it stays.
#[derive(Clone, Copy)]
struct Step {
    output: Option<Label>,
    target: StateId,
    weight: Wide,
}

struct Product<'a> {
    sides: [Side<'a>; 2],
    alphabet: Alphabet<'a>,
    rule: PhiFinal,
    pairs: Vec<Pair>,
    ids: HashMap<Pair, StateId>,
    draft: Draft<'a>,
}

impl Product<'_> {
    fn id(&mut self, pair: Pair) -> Result<StateId> {
        if let Some(&id) = self.ids.get(&pair) {
            return Ok(id);
        }
        let ([a, b], [p, q]) = (self.sides.each_ref().map(|side| side.machine), pair.states);
        let name = || format!("{},{}", a.state_name(p), b.state_name(q));
        let id = self.draft.state(is_numbered(a) && is_numbered(b), name)?;
        self.pairs.push(pair);
        self.ids.insert(pair, id);
        Ok(id)
    }

    /// The side whose listed symbols a pair lists. Where that side has a failure arc, the pair has one too.
    fn leader(&self, states: [StateId; 2]) -> usize {
        let depths = [0, 1].map(|side| self.sides[side].depths[states[side].index()]);
        let sizes = [0, 1].map(|side| self.sides[side].machine.heritable(states[side]).len());
        if depths[0] == depths[1] {
            return usize::from(sizes[1] < sizes[0]);
        }
        let low = usize::from(depths[1] < depths[0]);
        if depths[low] == 0 && sizes[low] <= self.sides[low].few.max(sizes[1 - low]) {
            low
        } else {
            1 - low
        }
    }

    fn visit(&mut self, source: StateId) -> Result<()> {
        let Pair { states, .. } = self.pairs[source.index()];
        self.add_epsilons(source)?;
        let leader = self.leader(states);
        let (machine, state) = (self.sides[leader].machine, states[leader]);
        let failure = machine.failure(state);
        for symbol in self.alphabet.listed(leader, state) {
            self.add_symbol(source, symbol, failure.is_some())?;
        }
        let inherits = failure.is_some() && self.rule == PhiFinal::Inherit;
        if let [Some(a), Some(b)] = [0, 1].map(|side| self.sides[side].finals[states[side].index()])
            && (!inherits || machine.final_param(state).is_some())
        {
            self.draft.builder.final_weight(source, a * b);
        }
        if let Some((fallback, param)) = failure {
            let mut states = states;
            states[leader] = fallback;
            let fallback = self.id(Pair { states, second_moved: false })?;
            self.draft.builder.failure(source, fallback, machine.weight(param));
        }
        self.draft.check()
    }

    fn add_epsilons(&mut self, source: StateId) -> Result<()> {
        let pair = self.pairs[source.index()];
        let first_could = self.sides[0].machine.edge_on(pair.states[0], Label::EPSILON).is_some();
        for side in usize::from(pair.second_moved)..2 {
            let machine = self.sides[side].machine;
            let arcs =
                machine.edges_on(pair.states[side], Label::EPSILON).map(|edge| machine.edge(edge));
            for arc in arcs.filter(|arc| !arc.weight.is_zero()) {
                let mut states = pair.states;
                states[side] = arc.target;
                let target = self.id(Pair { states, second_moved: side == 1 && first_could })?;
                let output = self.label(self.alphabet.symbol(side, arc.output));
                self.draft.builder.transducer_arc(
                    source,
                    Label::EPSILON,
                    output,
                    target,
                    arc.weight,
                );
            }
        }
        Ok(())
    }

    /// Adds the arcs on one symbol. Those of weight zero are needed only to shadow it.
    fn add_symbol(&mut self, source: StateId, symbol: usize, shadows: bool) -> Result<()> {
        let states = self.pairs[source.index()].states;
        let [first, second] = [0, 1].map(|side| self.steps(side, states[side], symbol));
        for (a, b) in first.iter().flat_map(|a| second.iter().map(move |b| (a, b))) {
            let weight = a.weight * b.weight;
            if weight.is_zero() && !shadows {
                continue;
            }
            let pair = Pair { states: [a.target, b.target], second_moved: false };
            // Trimming gives a shadow its final target.
            let target = if weight.is_zero() { source } else { self.id(pair)? };
            let written =
                [a, b].into_iter().zip(0..).find_map(|(step, side)| Some((side, step.output?)));
            let output =
                written.map_or(symbol, |(side, output)| self.alphabet.symbol(side, output));
            let [input, output] = [symbol, output].map(|symbol| self.label(symbol));
            self.draft.builder.transducer_arc(source, input, output, target, weight);
            self.draft.check()?;
        }
        Ok(())
    }

    fn steps(&self, side: usize, state: StateId, symbol: usize) -> Vec<Step> {
        let machine = self.sides[side].machine;
        let found = match self.alphabet.reads(side, symbol) {
            Some(Label::EPSILON) => {
                return vec![Step { output: None, target: state, weight: Wide::ONE }];
            }
            label => label.and_then(|label| lookup(machine, state, label)),
        };
        let (edges, paid) = found.unwrap_or_default();
        let step = |edge| {
            let arc = machine.edge(edge);
            Step {
                output: machine.is_transducer().then_some(arc.output),
                target: arc.target,
                weight: paid * arc.weight,
            }
        };
        edges.map(step).collect()
    }

    fn label(&mut self, symbol: usize) -> Label {
        self.alphabet.label(symbol, &mut self.draft.builder.symbols)
    }
}
