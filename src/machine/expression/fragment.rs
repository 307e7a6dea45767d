//! The automaton of a subexpression (DeBenedetto and Chiang, §3.2).
//!
//! Every start weight is 1 and no arc enters a start state. All paths into a state read the same set of
//! symbols, so the paper's κ(a) is 1 at the states whose set lacks a.

use super::syntax::{Node, fault};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, group_by_key};
use crate::machine::{Label, MAX_IDS, Symbols};
use hashbrown::HashMap;
use std::rc::Rc;

/// The positions of the numbers whose product a weight is.
pub(crate) type Factors = Rc<[u32]>;

#[derive(Clone)]
pub(crate) struct State {
    /// The symbols read on the way here, ascending. A start state is one that has read none.
    read: Rc<[Label]>,
    /// Its final weight.
    pub end: Option<Factors>,
}

impl State {
    pub fn is_start(&self) -> bool {
        self.read.is_empty()
    }
}

#[derive(Clone)]
pub(crate) struct Move {
    pub source: u32,
    pub label: Label,
    pub target: u32,
    pub factors: Factors,
}

/// An automaton whose every state lies on a complete path.
#[derive(Default)]
pub(crate) struct Fragment {
    pub states: Vec<State>,
    pub moves: Vec<Move>,
}

impl Fragment {
    fn unit(factors: &[u32]) -> Self {
        Self {
            states: vec![State { read: Rc::default(), end: Some(factors.into()) }],
            moves: Vec::new(),
        }
    }

    fn alphabet(&self) -> Vec<Label> {
        sorted_set(self.moves.iter().map(|step| step.label))
    }

    /// The size that counts against the limit on arcs: arcs, and the factors of all weights.
    fn bulk(&self) -> f64 {
        let ends = self.states.iter().flat_map(|state| &state.end).map(|end| end.len());
        ends.chain(self.moves.iter().map(|step| 1 + step.factors.len())).sum::<usize>() as f64
    }

    /// Drops the states from which no final state is reached. A path between two states that stay passes
    /// none of them, so the entries of μ(a)μ(b) that stay are unchanged and the matrices still commute.
    fn trimmed(mut self) -> Self {
        let (offsets, entering) =
            group_by_key(self.states.len(), self.moves.iter().map(|step| step.target as usize));
        let mut live: Vec<bool> = self.states.iter().map(|state| state.end.is_some()).collect();
        let mut pending: Vec<usize> = (0..live.len()).filter(|&state| live[state]).collect();
        while let Some(state) = pending.pop() {
            for &step in &entering[offsets[state] as usize..offsets[state + 1] as usize] {
                let source = self.moves[step as usize].source as usize;
                if !std::mem::replace(&mut live[source], true) {
                    pending.push(source);
                }
            }
        }
        let ids = ranks(live.iter().copied());
        self.moves.retain_mut(|step| {
            let keep = live[step.target as usize];
            (step.source, step.target) = (ids[step.source as usize], ids[step.target as usize]);
            keep
        });
        let mut live = live.into_iter();
        self.states.retain(|_| live.next() == Some(true));
        self
    }
}

/// For each flag, how many before it are set.
fn ranks(flags: impl Iterator<Item = bool>) -> Vec<u32> {
    flags.scan(0, |next, flag| Some(std::mem::replace(next, *next + u32::from(flag)))).collect()
}

fn sorted_set(labels: impl Iterator<Item = Label>) -> Vec<Label> {
    let mut labels: Vec<Label> = labels.collect();
    labels.sort_unstable();
    labels.dedup();
    labels
}

fn joined(left: &Factors, right: &Factors) -> Factors {
    if right.is_empty() { left.clone() } else { left.iter().chain(right.iter()).copied().collect() }
}

/// Builds the automata of one expression's subexpressions.
pub(crate) struct Construction<'a> {
    pub text: &'a str,
    pub symbols: &'a Symbols,
    pub control: &'a Control,
}

impl Construction<'_> {
    pub fn build(&self, node: &Node) -> Result<Fragment> {
        self.control.check()?;
        match node {
            Node::Number(position) => Ok(Fragment::unit(&[*position])),
            &Node::Symbol(label) => Ok(Fragment {
                states: vec![
                    State { read: Rc::default(), end: None },
                    State { read: Rc::new([label]), end: Some(Rc::default()) },
                ],
                moves: vec![Move { source: 0, label, target: 1, factors: Rc::default() }],
            }),
            Node::Union(members) => self.union(members),
            Node::Product(members) => self.product(members),
            Node::Star(inner, at) => self.star(&self.build(inner)?, *at),
        }
    }

    fn admit(&self, states: f64, bulk: f64) -> Result<()> {
        let limits = self.control.limits();
        for (size, most, what) in [(states, limits.states, "states"), (bulk, limits.arcs, "arcs")] {
            let most = most.min(MAX_IDS as u64 / 2);
            if size > most as f64 {
                return Err(Error::limit(format!(
                    "the expression's automaton needs over {} {what} (limits.{what}): \
                     parts written side by side multiply their sizes",
                    grouped(most)
                )));
            }
        }
        self.control.check()
    }

    fn union(&self, members: &[Node]) -> Result<Fragment> {
        let (mut all, mut bulk) = (Fragment::default(), 0.0);
        for member in members {
            let (part, shift) = (self.build(member)?, all.states.len() as u32);
            bulk += part.bulk();
            self.admit((all.states.len() + part.states.len()) as f64, bulk)?;
            all.states.extend(part.states);
            let shifted = |step: Move| Move {
                source: step.source + shift,
                target: step.target + shift,
                ..step
            };
            all.moves.extend(part.moves.into_iter().map(shifted));
        }
        Ok(all)
    }

    fn product(&self, members: &[Node]) -> Result<Fragment> {
        let (mut parts, mut held, mut users) =
            (Vec::new(), (0.0, 0.0), HashMap::<Label, usize>::new());
        for member in members {
            let part = self.build(member)?;
            held = (held.0 + part.states.len() as f64 - 1.0, held.1 + part.bulk());
            self.admit(held.0, held.1)?;
            part.alphabet().into_iter().for_each(|label| *users.entry(label).or_default() += 1);
            parts.push(part);
        }
        if parts.iter().any(|part| part.states.is_empty()) {
            return Ok(Fragment::default());
        }
        // A part that shares no symbol loses no state to trimming, so its effect on the size is known now.
        let (apart, sharing): (Vec<_>, Vec<_>) = parts
            .into_iter()
            .partition(|part| part.alphabet().iter().all(|label| users[label] == 1));
        let foresee = |core: &Fragment| {
            let grown = |(states, bulk): (f64, f64), part: &Fragment| {
                (
                    states * part.states.len() as f64,
                    bulk * part.states.len() as f64 + states * part.moves.len() as f64,
                )
            };
            let (states, bulk) = apart.iter().fold((core.states.len() as f64, core.bulk()), grown);
            self.admit(states, bulk)
        };
        let mut all = Fragment::unit(&[]);
        for part in &sharing {
            all = self.shuffle(&all, part)?;
        }
        foresee(&all)?;
        apart.iter().try_fold(all, |all, part| self.shuffle(&all, part))
    }

    /// μ(a) = μ₁(a) ⊗ κ₂(a) + I ⊗ μ₂(a): the left side may read a symbol until the right side has.
    fn shuffle(&self, left: &Fragment, right: &Fragment) -> Result<Fragment> {
        let (rows, width) = (left.states.len() as f64, right.states.len() as u32);
        self.admit(rows * f64::from(width), left.bulk() * f64::from(width) + rows * right.bulk())?;
        let mut pairs = Fragment::default();
        for (p, row) in left.states.iter().zip(0..) {
            self.control.check()?;
            pairs.states.extend(right.states.iter().map(|q| State {
                read: match q.read.iter().all(|label| p.read.contains(label)) {
                    true => p.read.clone(),
                    false => sorted_set(p.read.iter().chain(q.read.iter()).copied()).into(),
                },
                end: p.end.as_ref().zip(q.end.as_ref()).map(|(p, q)| joined(p, q)),
            }));
            pairs.moves.extend(right.moves.iter().map(|step| Move {
                source: row * width + step.source,
                target: row * width + step.target,
                ..step.clone()
            }));
        }
        for step in &left.moves {
            self.control.check()?;
            let open = right.states.iter().zip(0..).filter(|(q, _)| !q.read.contains(&step.label));
            pairs.moves.extend(open.map(|(_, column)| Move {
                source: step.source * width + column,
                target: step.target * width + column,
                ..step.clone()
            }));
        }
        Ok(pairs.trimmed())
    }

    /// The start states become one, which is final with weight 1. The paper makes each of them final,
    /// which weighs the empty multiset once for each.
    fn star(&self, inner: &Fragment, at: usize) -> Result<Fragment> {
        self.check_starrable(inner, at)?;
        let is_start = |state: u32| inner.states[state as usize].is_start();
        let ranks = ranks(inner.states.iter().map(|state| !state.is_start()));
        let id = |state: u32| if is_start(state) { 0 } else { 1 + ranks[state as usize] };
        let mut all = Fragment::unit(&[]);
        all.states.extend(inner.states.iter().filter(|state| !state.is_start()).cloned());
        let renumbered =
            |step: &Move| Move { source: id(step.source), target: id(step.target), ..step.clone() };
        all.moves.extend(inner.moves.iter().map(renumbered));
        let firsts: Vec<Move> = all.moves.iter().filter(|step| step.source == 0).cloned().collect();
        let ends = all
            .states
            .iter()
            .zip(0..)
            .skip(1)
            .filter_map(|(state, id)| Some((id, state.end.as_ref()?)));
        let first_factors: usize = firsts.iter().map(|step| step.factors.len()).sum();
        let added = ends
            .clone()
            .map(|(_, end)| (1 + end.len()) as f64 * firsts.len() as f64 + first_factors as f64);
        self.admit(all.states.len() as f64, all.bulk() + added.sum::<f64>())?;
        for (source, end) in ends {
            self.control.check()?;
            let again =
                |step: &Move| Move { source, factors: joined(end, &step.factors), ..step.clone() };
            all.moves.extend(firsts.iter().map(again));
        }
        Ok(all)
    }

    /// Definition 4: what is starred must be proper and unary.
    fn check_starrable(&self, inner: &Fragment, at: usize) -> Result<()> {
        let cause = match inner.alphabet()[..] {
            [a, b, ..] => {
                let [a, b] = [a, b].map(|label| self.symbols.name(label));
                format!(
                    "this star covers both `{a}` and `{b}`; star each symbol on its own, as in `{a}* {b}*`"
                )
            }
            _ if inner.states.iter().any(|state| state.is_start() && state.end.is_some()) => {
                "what this star covers matches the empty multiset; make it read at least one symbol"
                    .to_owned()
            }
            _ => return Ok(()),
        };
        Err(fault(self.text, at, &format!("not mc-regular: {cause}")))
    }
}
