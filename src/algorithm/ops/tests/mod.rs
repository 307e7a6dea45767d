//! Every operation is held to the weights of all short strings, found by explicit failure
//! expansion.

mod combining;
pub(crate) mod composing;
mod forms;
mod listing;
mod transforming;

use crate::algorithm::semiring::Kind;
use crate::algorithm::testing::{Recipe, expansion, radius};
use crate::base::{Control, Limits, Wide};
use crate::machine::{Builder, Label, Machine, StateId};
use fastrand::Rng;
use std::collections::BTreeMap;

const LENGTH: usize = 3;
const SUMS: [Kind; 3] = [Kind::Real, Kind::Tropical, Kind::Boolean];

/// The weight of each string that has any. A transducer's symbols are its pairs, `IN:OUT`.
type Weights = BTreeMap<Vec<String>, Wide>;

fn add(kind: Kind, sum: &mut Wide, term: Wide) {
    *sum = match kind {
        Kind::Real | Kind::Log => *sum + term,
        Kind::Tropical => sum.max(term),
        Kind::Boolean => sum.max(if term.is_zero() { term } else { Wide::ONE }),
    };
}

fn collect(kind: Kind, terms: impl IntoIterator<Item = (Vec<String>, Wide)>) -> Weights {
    let mut weights = Weights::new();
    for (string, weight) in
        terms.into_iter().filter(|(string, weight)| string.len() <= LENGTH && !weight.is_zero())
    {
        add(kind, weights.entry(string).or_default(), weight);
    }
    weights
}

fn enumerate(machine: &Machine, kind: Kind) -> Weights {
    let (mut arcs, mut ends) = (BTreeMap::<String, Vec<_>>::new(), Vec::new());
    for edge in expansion(machine) {
        let weight: Wide = edge.factors.iter().map(|&param| machine.weight(param)).product();
        let label = machine.edge_label(edge.factors[edge.factors.len() - 1].index());
        match edge.target {
            Some(target) => arcs.entry(label).or_default().push((edge.source, target, weight)),
            None => ends.push((edge.source, weight)),
        }
    }
    let (epsilons, zeros) =
        (arcs.remove("<eps>").unwrap_or_default(), vec![Wide::ZERO; machine.state_count()]);
    let step = |arcs: &[(usize, usize, Wide)], from: &[Wide], mut into: Vec<Wide>| {
        arcs.iter().for_each(|&(source, target, weight)| {
            add(kind, &mut into[target], from[source] * weight)
        });
        into
    };
    let mut start = zeros.clone();
    machine
        .starts()
        .for_each(|(state, param)| add(kind, &mut start[state.index()], machine.weight(param)));
    let mut pending = vec![(Vec::new(), start)];
    let mut terms = Vec::new();
    while let Some((string, entered)) = pending.pop() {
        let mut closed = entered.clone();
        loop {
            let next = step(&epsilons, &closed, entered.clone());
            if std::mem::replace(&mut closed, next) == closed {
                break;
            }
        }
        terms.extend(ends.iter().map(|&(state, weight)| (string.clone(), closed[state] * weight)));
        for (label, arcs) in arcs.iter().filter(|_| string.len() < LENGTH && closed != zeros) {
            pending.push((
                [&string[..], std::slice::from_ref(label)].concat(),
                step(arcs, &closed, zeros.clone()),
            ));
        }
    }
    collect(kind, terms)
}

#[track_caller]
pub(crate) fn assert_near(got: Wide, want: Wide) {
    assert!(got == want || ((got / want).to_f64() - 1.0).abs() < 1e-9, "got {got}, want {want}");
}

#[track_caller]
fn assert_weights(machine: &Machine, kind: Kind, want: &Weights) {
    let got = enumerate(machine, kind);
    assert_eq!(got.keys().collect::<Vec<_>>(), want.keys().collect::<Vec<_>>());
    got.values().zip(want.values()).for_each(|(&got, &want)| assert_near(got, want));
}

/// Seeded machines with a finite Z. Their symbols are numbered in any order, and some have named
/// states, weights far outside the range of a double or, if `transducers`, outputs.
pub(crate) fn machines(
    seed: u64,
    count: usize,
    transducers: bool,
) -> impl Iterator<Item = Machine> {
    let mut random = Rng::with_seed(seed);
    let draw = move || {
        let recipe = Recipe { symbols: random.usize(1..4), ..Recipe::any(&mut random) };
        let plain = recipe.draw(&mut random);
        let writes = transducers && random.u8(..3) == 0;
        (radius(&plain, false) < 0.9).then(|| disguised(&plain, writes, &mut random))
    };
    std::iter::repeat_with(draw).flatten().take(count)
}

fn disguised(machine: &Machine, writes: bool, random: &mut Rng) -> Machine {
    let mut builder = Builder::new();
    let named = random.bool();
    let range = if random.u8(..4) == 0 { 3000.0 } else { 0.0 };
    for state in machine.states() {
        _ = if named { builder.state(&format!("q{}", state.index())) } else { builder.add_state() };
    }
    let mut names = ["a", "b", "c"];
    random.shuffle(&mut names);
    names.iter().for_each(|name| _ = builder.label(name));
    let scales: Vec<Wide> = machine.states().map(|_| Wide::from_ln(range * random.f64())).collect();
    let moved = |from: StateId, to: StateId| scales[to.index()] / scales[from.index()];
    for state in machine.states() {
        for arc in machine.arcs(state) {
            let input = builder.label(machine.symbols().name(arc.input));
            let output = if writes && random.bool() {
                builder.label(["<eps>", "x"][random.usize(..2)])
            } else {
                input
            };
            builder.transducer_arc(
                state,
                input,
                output,
                arc.target,
                arc.weight * moved(state, arc.target),
            );
        }
        if let Some((fallback, param)) = machine.failure(state) {
            builder.failure(state, fallback, machine.weight(param) * moved(state, fallback));
        }
        if let Some(param) = machine.final_param(state) {
            builder.final_weight(state, machine.weight(param) / scales[state.index()]);
        }
    }
    machine.starts().for_each(|(state, param)| {
        _ = builder.start(state, machine.weight(param) * scales[state.index()])
    });
    builder.phi_final(machine.phi_final());
    builder.build().unwrap()
}

/// A machine from lines `SOURCE LABEL TARGET WEIGHT` and `STATE WEIGHT`, set apart by `;`. It
/// starts in the first state, and the label `phi` makes a failure arc.
pub(crate) fn written(text: &str) -> Machine {
    let mut builder = Builder::new();
    for line in text.split(';') {
        let words: Vec<&str> = line.split_whitespace().collect();
        let source = builder.state(words[0]);
        let weight = words[words.len() - 1].parse::<Wide>().unwrap();
        let target = if words.len() == 4 { builder.state(words[2]) } else { source };
        match words[1] {
            _ if words.len() == 2 => builder.final_weight(source, weight),
            "phi" => builder.failure(source, target, weight),
            name => {
                let label = builder.label(name);
                builder.arc(source, label, target, weight)
            }
        };
    }
    builder.start(StateId::new(0), 1.0);
    builder.build().unwrap()
}

/// A bigram model over `a`, `b` and `<unk>`.
pub(crate) fn bigram() -> Machine {
    use crate::machine::ngram::{NgramList, build};
    let mut symbols = crate::machine::Symbols::default();
    let [a, b, unknown] = ["a", "b", "<unk>"].map(|name| symbols.intern(name));
    let mut lists = vec![NgramList::default(); 2];
    for (word, p, backoff) in
        [(Label::BEGIN, 0.0, 0.5), (a, 0.4, 0.7), (b, 0.3, 0.9), (unknown, 0.1, 0.8)]
    {
        lists[0].push(&[word], p, backoff);
    }
    lists[0].push(&[Label::END], 0.2, 1.0);
    for (words, p) in [
        ([Label::BEGIN, a], 0.6),
        ([a, b], 0.5),
        ([a, unknown], 0.05),
        ([unknown, Label::END], 0.35),
    ] {
        lists[1].push(&words, p, 1.0);
    }
    build(symbols, lists, &Control::default()).unwrap()
}

/// The multiset automaton of (x a)* (y b)*.
fn bags(x: f64, y: f64) -> Machine {
    let mut builder = Builder::copy_of(&written(&format!("s b s {y}; s a s {x}; s 1")), |_| true);
    builder.multiset(true);
    builder.build().unwrap()
}

pub(crate) fn limited(change: impl FnOnce(&mut Limits)) -> Control {
    let mut limits = Limits::default();
    change(&mut limits);
    Control::new(limits)
}
