//! Random machines, and answers for them by explicit failure expansion, which shares no code with
//! the solvers.

use crate::base::Control;
use crate::machine::ngram::{self, NgramList};
use crate::machine::{Builder, Edit, Label, Machine, ParamId, PhiFinal, StateId, Symbols};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

/// What kind of machine to draw.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    pub states: usize,
    pub symbols: usize,
    pub cyclic: bool,
    pub failures: bool,
    pub epsilons: bool,
    pub deterministic: bool,
    pub zeros: bool,
    pub phi_final: PhiFinal,
    /// The largest weight of an arc.
    pub heaviest: f64,
}

impl Recipe {
    /// Any mix of features, with weights at which most cyclic machines converge.
    pub fn any(random: &mut Rng) -> Self {
        Self {
            states: random.usize(1..8),
            symbols: random.usize(1..5),
            cyclic: random.u8(..4) > 0,
            failures: random.u8(..4) > 0,
            epsilons: random.bool(),
            deterministic: random.bool(),
            zeros: random.u8(..3) == 0,
            phi_final: if random.u8(..3) == 0 { PhiFinal::Own } else { PhiFinal::Inherit },
            heaviest: 0.35,
        }
    }

    /// Labels are named `a`, `b`, … and states by number. Failure arcs, and all arcs of an acyclic
    /// machine, lead to higher numbers.
    pub fn draw(self, random: &mut Rng) -> Machine {
        let mut builder = Builder::with_states(self.states);
        let name = |i: usize| {
            if i < 26 { char::from(b'a' + i as u8).to_string() } else { format!("s{i}") }
        };
        let mut labels: Vec<Label> = (0..self.symbols).map(|i| builder.label(&name(i))).collect();
        labels.extend(self.epsilons.then_some(Label::EPSILON));
        let weight = |random: &mut Rng, most: f64| match self.zeros && random.u8(..6) == 0 {
            true => 0.0,
            false => most * (0.1 + 0.9 * random.f64()),
        };
        for source in 0..self.states {
            let state = StateId::new(source);
            let later = source + 1..self.states;
            let targets = if self.cyclic { 0..self.states } else { later.clone() };
            for &label in labels.iter().filter(|_| !targets.is_empty()) {
                for _ in 0..random.usize(..if self.deterministic { 2 } else { 3 }) {
                    builder.arc(
                        state,
                        label,
                        StateId::new(random.usize(targets.clone())),
                        weight(random, self.heaviest),
                    );
                }
            }
            if self.failures && !later.is_empty() && random.u8(..4) > 0 {
                builder.failure(state, StateId::new(random.usize(later)), weight(random, 1.3));
            }
            if random.bool() || source + 1 == self.states {
                builder.final_weight(state, weight(random, 1.0));
            }
            if source == 0 || random.u8(..6) == 0 {
                builder.start(state, weight(random, 1.0));
            }
        }
        builder.phi_final(self.phi_final);
        builder.build().unwrap()
    }
}

/// An arc or final weight of the expansion, with the weights whose product it is.
pub(crate) struct Expanded {
    pub source: usize,
    pub label: Label,
    /// None for a final weight.
    pub target: Option<usize>,
    pub factors: Vec<ParamId>,
}

pub(crate) fn expansion(machine: &Machine) -> Vec<Expanded> {
    let mut edges = Vec::new();
    for source in machine.states() {
        let mut at = source;
        let mut paid = Vec::new();
        let mut shadowed = Vec::new();
        loop {
            let arcs = machine.arcs(at).map(|arc| (arc.input, Some(arc.target.index()), arc.param));
            let own: Vec<_> = arcs
                .chain(machine.final_param(at).map(|param| (Label::END, None, param)))
                .collect();
            for &(label, target, param) in &own {
                let stays = label == Label::EPSILON
                    || (label == Label::END && machine.phi_final() == PhiFinal::Own);
                if at == source || !(stays || shadowed.contains(&label)) {
                    edges.push(Expanded {
                        source: source.index(),
                        label,
                        target,
                        factors: [&paid[..], &[param]].concat(),
                    });
                }
            }
            shadowed.extend(own.iter().map(|edge| edge.0));
            let Some((fallback, param)) = machine.failure(at) else { break };
            paid.push(param);
            at = fallback;
        }
    }
    edges
}

/// α, W and ω of the expansion under any weights, counting only the arcs whose label `keep` passes.
pub(crate) fn matrices(
    machine: &Machine,
    weight: impl Fn(ParamId) -> f64,
    keep: impl Fn(Label) -> bool,
) -> (DVector<f64>, DMatrix<f64>, DVector<f64>) {
    let len = machine.state_count();
    let mut start = DVector::zeros(len);
    let mut w = DMatrix::zeros(len, len);
    let mut end = DVector::zeros(len);
    machine.starts().for_each(|(state, param)| start[state.index()] = weight(param));
    for edge in expansion(machine) {
        let product: f64 = edge.factors.iter().map(|&param| weight(param)).product();
        match edge.target {
            Some(target) if keep(edge.label) => w[(edge.source, target)] += product,
            Some(_) => {}
            None => end[edge.source] += product,
        }
    }
    (start, w, end)
}

/// Z under any weights, as α·(I − W)⁻¹·ω. It means nothing unless [`radius`] is below 1.
pub(crate) fn z_with(machine: &Machine, weight: impl Fn(ParamId) -> f64) -> f64 {
    let (start, w, end) = matrices(machine, weight, |_| true);
    start.dot(&(DMatrix::identity(w.nrows(), w.nrows()) - w).lu().solve(&end).unwrap())
}

/// The spectral radius of the expansion, on the states of complete paths if `trimmed`, by repeated
/// squaring.
pub(crate) fn radius(machine: &Machine, trimmed: bool) -> f64 {
    let (start, w, end) = matrices(machine, |param| machine.weight(param).to_f64(), |_| true);
    let reach = (DMatrix::identity(w.nrows(), w.nrows()) + w.map(|w| f64::from(w > 0.0)))
        .pow(w.nrows() as u32);
    let from_start = reach.tr_mul(&start);
    let to_end = &reach * end;
    let useful = |i: usize| !trimmed || (from_start[i] > 0.0 && to_end[i] > 0.0);
    let mut power = w.map_with_location(|i, j, w| if useful(i) && useful(j) { w } else { 0.0 });
    let mut ln = 0.0;
    for squarings in 0..45 {
        let norm = power.norm();
        if norm == 0.0 {
            return 0.0;
        }
        ln += norm.ln() / 2f64.powi(squarings);
        power = (power / norm).pow(2);
    }
    ln.exp()
}

/// The weight of one string, summed over its paths in the expansion. Unknown names weigh nothing.
pub(crate) fn string_weight(machine: &Machine, string: &[&str]) -> f64 {
    let on = |label: Option<Label>| {
        matrices(machine, |param| machine.weight(param).to_f64(), |l| Some(l) == label)
    };
    let (start, epsilons, end) = on(Some(Label::EPSILON));
    let closure = (DMatrix::identity(start.len(), start.len()) - epsilons).try_inverse().unwrap();
    let step = |x: DVector<f64>, name: &&str| {
        on(machine.symbols().find(name)).1.tr_mul(&closure.tr_mul(&x))
    };
    closure.tr_mul(&string.iter().fold(start, step)).dot(&end)
}

/// `count` seeded machines of every kind whose expansion has a radius below 0.9 on all its states.
pub(crate) fn convergent(seed: u64, count: usize) -> impl Iterator<Item = Machine> {
    let mut random = Rng::with_seed(seed);
    let machines = std::iter::repeat_with(move || Recipe::any(&mut random).draw(&mut random));
    machines.filter(|machine| radius(machine, false) < 0.9).take(count)
}

/// Panics unless the two agree to `tolerance`, relative to the larger or to 1e-3.
#[track_caller]
pub(crate) fn assert_close(got: impl Into<crate::Wide>, want: f64, tolerance: f64) {
    let got = got.into().to_f64();
    assert!(
        got == want || (got - want).abs() <= tolerance * want.abs().max(1e-3),
        "got {got}, want {want}"
    );
}

/// The words of [`random_model`].
const WORDS: [&str; 5] = ["a", "b", "c", "d", "</s>"];

/// The name of a random n-gram, which may begin a sentence.
fn random_ngram(order: usize, random: &mut Rng) -> String {
    let mut words: Vec<&str> = (1..order).map(|_| WORDS[random.usize(..4)]).collect();
    if order > 1 && random.u8(..5) == 0 {
        words[0] = "<s>";
    }
    words.push(WORDS[random.usize(..5)]);
    words.join(" ")
}

/// A convergent n-gram model of order 2 to 4, in which suffixes and prefixes are often missing.
pub(crate) fn random_model(random: &mut Rng) -> Machine {
    let mut symbols = Symbols::default();
    let mut label = |word: &str| match word {
        "<s>" => Label::BEGIN,
        "</s>" => Label::END,
        _ => symbols.intern(word),
    };
    let mut lists = vec![NgramList::default(); random.usize(2..=4)];
    for word in WORDS.into_iter().chain(["<s>"]) {
        lists[0].push(&[label(word)], 0.1 + 0.05 * random.f64(), 0.5 + 0.6 * random.f64());
    }
    for order in 2..=lists.len() {
        for _ in 0..random.usize(..12) {
            let words: Vec<Label> =
                random_ngram(order, random).split(' ').map(&mut label).collect();
            lists[order - 1].push(&words, 0.2 * random.f64(), 0.5 + 0.6 * random.f64());
        }
    }
    ngram::build(symbols, lists, &Control::default()).unwrap()
}

/// An edit of a [`random_model`], which may well be refused.
pub(crate) fn random_edit(model: &Machine, random: &mut Rng) -> Edit {
    // The start weight, which is last, is left alone.
    let param = ParamId::new(random.usize(..model.params().len() - 1));
    let weight = 0.25 * random.f64();
    match random.u8(..10) {
        0..3 => {
            Edit::Add(format!("ngram {}", random_ngram(random.usize(2..=4), random)), weight.into())
        }
        3 => Edit::Add(format!("ngram new{}", random.u8(..40)), (0.01 * weight).into()),
        4..6 => Edit::Remove(model.param_name(param)),
        6 => Edit::Set(
            model.param_name(param),
            [0.0, 1e-9, 1e-120, 1e-200][random.usize(..4)].into(),
        ),
        _ => Edit::Set(model.param_name(param), weight.into()),
    }
}
