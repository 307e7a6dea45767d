//! The automaton of a subexpression.
//!
//! Invariants: every start weight is 1, no arc enters a start state, and every state lies on a
//! complete path. All paths into a state read the same set of symbols, so the paper's κ(a) is 1 at
//! the states whose set lacks a.

use crate::base::group_by_key;
use crate::machine::Label;
use std::rc::Rc;

/// A weight, as the positions of the expression's numbers whose product it is.
pub(crate) type Factors = Rc<[u32]>;

/// The product of two weights.
pub(super) fn times(left: &Factors, right: &Factors) -> Factors {
    if right.is_empty() { left.clone() } else { left.iter().chain(right.iter()).copied().collect() }
}

#[derive(Clone)]
pub(crate) struct State {
    /// The symbols read on the way here, ascending.
    pub read: Rc<[Label]>,
    pub final_weight: Option<Factors>,
}

impl State {
    pub fn is_start(&self) -> bool {
        self.read.is_empty()
    }

    /// The state of a product in which the two sides stand at `self` and `other`.
    pub(super) fn paired_with(&self, other: &Self) -> Self {
        let read = if other.read.iter().all(|label| self.read.contains(label)) {
            self.read.clone()
        } else {
            sorted_set(self.read.iter().chain(other.read.iter()).copied()).into()
        };
        let both = self.final_weight.as_ref().zip(other.final_weight.as_ref());
        Self { read, final_weight: both.map(|(left, right)| times(left, right)) }
    }
}

/// An arc.
#[derive(Clone)]
pub(crate) struct Move {
    pub source: u32,
    pub label: Label,
    pub target: u32,
    pub factors: Factors,
}

impl Move {
    /// The same arc with both ends renumbered.
    pub(super) fn renumbered(&self, number: impl Fn(u32) -> u32) -> Self {
        Self { source: number(self.source), target: number(self.target), ..self.clone() }
    }
}

/// The default is the automaton of ∅.
#[derive(Default)]
pub(crate) struct Fragment {
    pub states: Vec<State>,
    pub moves: Vec<Move>,
    pub parts: Parts,
}

/// What a fragment was put together from. Inside weights follow the same steps.
#[derive(Default)]
pub(crate) enum Parts {
    /// It reads one symbol at most, or nobody asked for its parts.
    #[default]
    Whole,
    /// Its states are those of each of these in turn.
    Union(Vec<Fragment>),
    /// Its states are these pairs, ascending, of a state of each side.
    Shuffle { sides: Box<[Fragment; 2]>, pairs: Vec<[u32; 2]> },
}

impl Fragment {
    /// The automaton of ε times a weight.
    pub(super) fn constant(factors: &[u32]) -> Self {
        let state = State { read: Rc::default(), final_weight: Some(factors.into()) };
        Self { states: vec![state], ..Self::default() }
    }

    /// The automaton of one symbol.
    pub(super) fn symbol(label: Label) -> Self {
        let before = State { read: Rc::default(), final_weight: None };
        let after = State { read: Rc::new([label]), final_weight: Some(Rc::default()) };
        let step = Move { source: 0, label, target: 1, factors: Rc::default() };
        Self { states: vec![before, after], moves: vec![step], parts: Parts::Whole }
    }

    pub(super) fn alphabet(&self) -> Vec<Label> {
        sorted_set(self.moves.iter().map(|step| step.label))
    }

    /// Whether it reads one symbol at most.
    pub(super) fn is_unary(&self) -> bool {
        self.moves.windows(2).all(|pair| pair[0].label == pair[1].label)
    }

    pub(super) fn size(&self) -> Size {
        let finals = self.states.iter().flat_map(|state| &state.final_weight);
        let in_finals: usize = finals.map(|factors| factors.len()).sum();
        let in_moves: usize = self.moves.iter().map(|step| 1 + step.factors.len()).sum();
        Size { states: self.states.len() as f64, arcs: (in_finals + in_moves) as f64 }
    }

    /// Drops the states from which no final state is reached, and gives the old numbers of the
    /// rest. A path between two states that stay passes none of those dropped, so the entries of
    /// μ(a)μ(b) that stay are unchanged and the matrices still commute.
    pub(super) fn trim(&mut self) -> Vec<u32> {
        let is_live = self.coaccessible();
        let numbers = ranks(&is_live);
        self.moves.retain(|step| is_live[step.target as usize]);
        for step in &mut self.moves {
            step.source = numbers[step.source as usize];
            step.target = numbers[step.target as usize];
        }
        let kept: Vec<u32> = (0..is_live.len() as u32).filter(|&q| is_live[q as usize]).collect();
        for (new, &old) in kept.iter().enumerate() {
            self.states.swap(new, old as usize);
        }
        self.states.truncate(kept.len());
        kept
    }

    /// By state, whether a final state is reached from it.
    fn coaccessible(&self) -> Vec<bool> {
        let targets = self.moves.iter().map(|step| step.target as usize);
        let (offsets, entering) = group_by_key(self.states.len(), targets);
        let mut is_live: Vec<bool> =
            self.states.iter().map(|state| state.final_weight.is_some()).collect();
        let mut pending: Vec<usize> = (0..is_live.len()).filter(|&state| is_live[state]).collect();
        while let Some(state) = pending.pop() {
            for &step in &entering[offsets[state] as usize..offsets[state + 1] as usize] {
                let source = self.moves[step as usize].source as usize;
                if !is_live[source] {
                    is_live[source] = true;
                    pending.push(source);
                }
            }
        }
        is_live
    }
}

/// What counts against the limits. Doubles, since a product's size may overflow any integer.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub states: f64,
    /// Arcs, and the factors of all weights, each of which takes as much room.
    pub arcs: f64,
}

impl Size {
    pub fn plus(self, other: Self) -> Self {
        Self { states: self.states + other.states, arcs: self.arcs + other.arcs }
    }

    /// The size of a shuffle product before trimming.
    pub fn times(self, other: Self) -> Self {
        let arcs = self.arcs * other.states + self.states * other.arcs;
        Self { states: self.states * other.states, arcs }
    }
}

/// For each flag, how many before it are set.
pub(super) fn ranks(flags: &[bool]) -> Vec<u32> {
    let mut ranks = Vec::with_capacity(flags.len());
    let mut set = 0;
    for &flag in flags {
        ranks.push(set);
        set += u32::from(flag);
    }
    ranks
}

fn sorted_set(labels: impl Iterator<Item = Label>) -> Vec<Label> {
    let mut labels: Vec<Label> = labels.collect();
    labels.sort_unstable();
    labels.dedup();
    labels
}
