//! How a machine splits into automata over one symbol (§5.3). It tells the number of generators
//! before any arithmetic.

use super::matrix::{final_weight, start_weight};
use super::unary::{Unary, UnaryState};
use crate::base::{Control, Result, Wide};
use crate::machine::expression::{Fragment, Parts};
use crate::machine::{Label, Machine, StateId};

pub(super) enum Plan {
    Unary(Unary),
    Union(Vec<Plan>),
    /// The left side and the right.
    Shuffle(Box<[Plan; 2]>, Pairing),
}

/// The states of a shuffle product.
#[derive(Clone, Debug)]
pub(super) struct Pairing {
    /// For each, the states of the left side and the right. Ascending.
    pairs: Vec<[u32; 2]>,
    /// By state of the right side, the symbols read on the way to it: where κ is 0.
    pub read_on_right: Vec<Vec<Label>>,
}

impl Pairing {
    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    /// The state that a pair became; none if it was trimmed.
    pub fn state(&self, left: StateId, right: StateId) -> Option<StateId> {
        self.pairs.binary_search(&[left.0, right.0]).ok().map(StateId::new)
    }
}

impl Plan {
    /// For a multiset automaton; none unless it reads one symbol or comes from an expression.
    pub fn of(machine: &Machine, control: &Control) -> Result<Option<Self>> {
        let mut labels = machine.inputs().iter().copied().filter(|&label| label != Label::END);
        let label = labels.next();
        if labels.all(|other| Some(other) == label) {
            return Ok(Some(Self::Unary(whole_machine(machine, label))));
        }
        let Some(fragment) = machine.expression_parts(control)? else { return Ok(None) };
        let numbers: Vec<Wide> = machine.params().map(|param| machine.weight(param)).collect();
        Ok(Some(Self::of_fragment(fragment, &numbers)))
    }

    fn of_fragment(fragment: Fragment, numbers: &[Wide]) -> Self {
        let plan = |part| Self::of_fragment(part, numbers);
        match fragment.parts {
            Parts::Whole => Self::Unary(whole_fragment(&fragment, numbers)),
            Parts::Union(parts) => Self::Union(parts.into_iter().map(plan).collect()),
            Parts::Shuffle { sides, pairs } => {
                let read_on_right = sides[1].states.iter().map(|q| q.read.to_vec()).collect();
                Self::Shuffle(Box::new(sides.map(plan)), Pairing { pairs, read_on_right })
            }
        }
    }

    /// The number of generators.
    pub fn size(&self) -> f64 {
        match self {
            Self::Unary(unary) => unary.len() as f64,
            Self::Union(parts) => parts.iter().map(Self::size).sum(),
            Self::Shuffle(sides, _) => sides.iter().map(Self::size).product(),
        }
    }
}

fn whole_machine(machine: &Machine, label: Option<Label>) -> Unary {
    let state = |state| {
        let arcs = machine.arcs(state).filter(|arc| !arc.weight.is_zero());
        UnaryState {
            start_weight: start_weight(machine, state),
            final_weight: final_weight(machine, state),
            arcs: arcs.map(|arc| (arc.target.0, arc.weight)).collect(),
        }
    };
    Unary { label, states: machine.states().map(state).collect() }
}

fn whole_fragment(fragment: &Fragment, numbers: &[Wide]) -> Unary {
    let value = |factors: &[u32]| factors.iter().map(|&k| numbers[k as usize]).product::<Wide>();
    let mut states = Vec::with_capacity(fragment.states.len());
    for state in &fragment.states {
        states.push(UnaryState {
            start_weight: if state.is_start() { Wide::ONE } else { Wide::ZERO },
            final_weight: state.final_weight.as_deref().map_or(Wide::ZERO, value),
            arcs: Vec::new(),
        });
    }
    for step in &fragment.moves {
        let weight = value(&step.factors);
        if !weight.is_zero() {
            states[step.source as usize].arcs.push((step.target, weight));
        }
    }
    Unary { label: fragment.moves.first().map(|step| step.label), states }
}
