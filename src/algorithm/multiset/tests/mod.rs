//! Random expressions, and their weights straight from the definition, with no automaton.

mod expressions;
mod inside;
mod solving;

use crate::{Builder, Control, Label, Machine, StateId};
use fastrand::Rng;
use std::collections::BTreeMap;

/// How often a multiset holds `a`, `b` and `c`.
pub(super) type Bag = [usize; 3];
const NAMES: [&str; 3] = ["a", "b", "c"];

/// An expression, with the weight of each multiset of at most [`SIZE`] symbols.
struct Series {
    text: String,
    weights: BTreeMap<Bag, f64>,
}

const SIZE: usize = 5;

fn bags() -> impl Iterator<Item = Bag> {
    let all =
        (0..=SIZE).flat_map(|a| (0..=SIZE).flat_map(move |b| (0..=SIZE).map(move |c| [a, b, c])));
    all.filter(|bag| bag.iter().sum::<usize>() <= SIZE)
}

impl Series {
    fn term(text: impl ToString, bag: Bag, weight: f64) -> Self {
        Self { text: text.to_string(), weights: [(bag, weight)].into() }
    }

    fn weight(&self, bag: Bag) -> f64 {
        self.weights.get(&bag).copied().unwrap_or(0.0)
    }

    fn union(mut self, other: &Self) -> Self {
        for (bag, weight) in &other.weights {
            *self.weights.entry(*bag).or_default() += weight;
        }
        Self { text: format!("({} | {})", self.text, other.text), ..self }
    }

    fn times(&self, other: &Self) -> Self {
        let mut weights = BTreeMap::new();
        for (u, x) in &self.weights {
            for (v, y) in &other.weights {
                let bag: Bag = std::array::from_fn(|i| u[i] + v[i]);
                if bag.iter().sum::<usize>() <= SIZE {
                    *weights.entry(bag).or_default() += x * y;
                }
            }
        }
        Self { text: format!("{} {}", self.text, other.text), weights }
    }

    fn star(&self) -> Self {
        let one = || Self::term("", [0; 3], 1.0);
        let sum = (0..SIZE).fold(one(), |sum, _| one().union(&self.times(&sum)));
        Self { text: format!("({})*", self.text), ..sum }
    }

    fn symbol(i: usize) -> Self {
        Self::term(NAMES[i], std::array::from_fn(|k| usize::from(k == i)), 1.0)
    }

    fn number(random: &mut Rng) -> Self {
        let number = f64::from(random.u8(1..30)) / 100.0;
        Self::term(number, [0; 3], number)
    }

    /// An mc-regular expression over the one symbol `only`, if that is given.
    fn draw(random: &mut Rng, depth: usize, only: Option<usize>) -> Self {
        let symbol = only.unwrap_or(random.usize(..3));
        let mut inner = |only| Self::draw(&mut random.fork(), depth - 1, only);
        if depth == 0 {
            return match random.u8(..16) {
                0 => Self::term("ε", [0; 3], 1.0),
                1 => Self::term("<empty>", [0; 3], 0.0),
                _ => Self::symbol(symbol),
            };
        }
        let left = inner(only);
        let right = inner(only);
        let unary = inner(Some(symbol));
        match random.u8(..8) {
            0 | 1 => left.union(&right),
            2..5 => left.times(&right),
            5 => Self::number(random).times(&left),
            6 if unary.weight([0; 3]) == 0.0 => Self::number(random).times(&unary).star(),
            _ => Self::number(random).times(&Self::symbol(symbol)).times(&unary).star(),
        }
    }
}

/// Seeded expressions with their machines.
fn expressions(seed: u64, count: usize) -> impl Iterator<Item = (Series, Machine)> {
    let mut random = Rng::with_seed(seed);
    (0..count).map(move |i| Series::draw(&mut random, 1 + i % 3, None)).map(|series| {
        let machine = parse(&series.text);
        (series, machine)
    })
}

pub(super) fn parse(text: &str) -> Machine {
    Machine::from_expression(text, &Control::default())
        .unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// The labels of a multiset; none if the machine lacks one of its symbols.
pub(super) fn labels(machine: &Machine, bag: Bag) -> Option<Vec<Label>> {
    let names = NAMES.iter().zip(bag).flat_map(|(name, count)| std::iter::repeat_n(name, count));
    names.map(|name| machine.symbols().find(name)).collect()
}

/// A multiset automaton from its start weights, arcs and final weights.
pub(super) fn automaton(start: &[f64], arcs: &[(usize, &str, usize, f64)], end: &[f64]) -> Machine {
    let mut builder = Builder::with_states(start.len());
    for &(source, name, target, weight) in arcs {
        let label = builder.label(name);
        builder.arc(StateId::new(source), label, StateId::new(target), weight);
    }
    for state in 0..start.len() {
        builder
            .start(StateId::new(state), start[state])
            .final_weight(StateId::new(state), end[state]);
    }
    builder.multiset(true);
    builder.build().unwrap()
}
