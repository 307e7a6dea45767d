//! What intersection and composition share: two operands, and a result whose states are found as
//! they are reached.

use super::alphabet::{Alphabet, Symbol, Tape};
use super::arcs::common_rule;
use super::draft::Draft;
use crate::algorithm::graph::listers::Listers;
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine, PhiFinal, StateId, Symbols};
use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use std::hash::Hash;

/// Against an acyclic machine, a state of up to this many arcs has each looked up through the other
/// machine's failure arcs. That covers lattices, whose products then have none.
pub(super) const FOLLOWED: usize = 256;

pub(super) struct Operand<'a> {
    pub machine: &'a Machine,
    pub listers: Listers<'a>,
    finals: Vec<Option<Wide>>,
}

/// What one machine does on reading a symbol.
#[derive(Clone, Copy)]
pub(super) struct Step {
    /// None in an acceptor.
    pub output: Option<Symbol>,
    pub target: StateId,
    pub weight: Wide,
}

/// The result so far. A `Place` says what one of its states stands for.
pub(super) struct Product<'a, Place> {
    pub operands: [Operand<'a>; 2],
    pub alphabet: Alphabet<'a>,
    pub draft: Draft<'a>,
    /// By state of the result.
    pub places: Vec<Place>,
    /// By the second machine's state. A search stays with one of those for a while, and finds its
    /// small table in the cache.
    ids: HashMap<StateId, HashMap<Place, StateId>>,
    rule: PhiFinal,
    is_numbered: bool,
}

impl<'a, Place: Copy + Eq + Hash> Product<'a, Place> {
    /// Unless `is_numbered`, a state is named after the two that it stands for.
    pub fn new(
        machines: [&'a Machine; 2],
        tape: Tape,
        is_numbered: bool,
        control: &'a Control,
    ) -> Self {
        let operands = machines.map(|machine| Operand {
            machine,
            listers: Listers::new(machine),
            finals: machine.inherited_finals(),
        });
        let rule = common_rule(machines);
        let mut draft = Draft::empty(machines[0], control);
        draft.builder.phi_final(rule).symbols = Symbols::default();
        let alphabet = Alphabet::new(machines, tape, control);
        Self {
            operands,
            alphabet,
            draft,
            places: Vec::new(),
            ids: HashMap::new(),
            rule,
            is_numbered,
        }
    }

    /// The state for a place, added if it is new and then named after `states`.
    #[inline]
    pub fn state(&mut self, place: Place, states: [StateId; 2]) -> Result<StateId> {
        match self.ids.entry(states[1]).or_default().entry(place) {
            Entry::Occupied(known) => Ok(*known.get()),
            Entry::Vacant(new) => {
                let name = |side: usize| self.operands[side].machine.state_name(states[side]);
                let id =
                    self.draft.state(self.is_numbered, || format!("{},{}", name(0), name(1)))?;
                self.places.push(place);
                Ok(*new.insert(id))
            }
        }
    }

    /// Starts the result in every pair of start states.
    pub fn start(&mut self, place: impl Fn([StateId; 2]) -> Place) -> Result<()> {
        let [a, b] = self.operands.each_ref().map(|operand| operand.machine);
        for (p, first) in a.starts() {
            for (q, second) in b.starts() {
                let start = self.state(place([p, q]), [p, q])?;
                self.draft.builder.start(start, a.weight(first) * b.weight(second));
            }
        }
        Ok(())
    }

    /// Puts in `steps` the ways for one side to read `symbol` in `state`, through failure arcs if
    /// need be.
    pub fn steps(&self, side: usize, state: StateId, symbol: Symbol, steps: &mut Vec<Step>) {
        steps.clear();
        let Operand { machine, listers, .. } = &self.operands[side];
        let found = match self.alphabet.reads(side, symbol) {
            Some(Label::EPSILON) => {
                return steps.push(Step { output: None, target: state, weight: Wide::ONE });
            }
            label => label.and_then(|label| listers.inherited(state, label)),
        };
        let Some(found) = found else { return };
        steps.extend(found.edges.map(|edge| machine.edge(edge)).map(|arc| Step {
            output: machine.is_transducer().then(|| self.alphabet.symbol(side, arc.output)),
            target: arc.target,
            weight: found.paid * arc.weight,
        }));
    }

    #[inline]
    pub fn arc(&mut self, source: StateId, symbols: [Symbol; 2], target: StateId, weight: Wide) {
        let table = &mut self.draft.builder.symbols;
        let [input, output] = symbols.map(|symbol| self.alphabet.label(symbol, table));
        self.draft.builder.transducer_arc(source, input, output, target, weight);
    }

    /// Gives the state for a pair its final weight, unless it inherits that. `failing` is the side
    /// whose failure arc it takes.
    pub fn finish_pair(&mut self, source: StateId, states: [StateId; 2], failing: Option<usize>) {
        let inherits = failing.is_some_and(|side| {
            let machine = self.operands[side].machine;
            self.rule == PhiFinal::Inherit && machine.final_param(states[side]).is_none()
        });
        let finals = [0, 1].map(|side| self.operands[side].finals[states[side].index()]);
        if let ([Some(first), Some(second)], false) = (finals, inherits) {
            self.draft.builder.final_weight(source, first * second);
        }
    }
}
