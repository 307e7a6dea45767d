use super::*;
use crate::algorithm::ops::{compose, intersect};
use crate::machine::PhiFinal;
use proptest::prelude::{ProptestConfig, proptest};
use proptest::test_runner::RngSeed;

/// By output string, the sum over the paths of the expansion that read `input`, one path at a time.
/// The arcs that read ε must form no cycle.
pub(crate) fn outputs(machine: &Machine, input: &[String]) -> BTreeMap<Vec<String>, f64> {
    let edges = expansion(machine);
    let name = |label| machine.symbols().name(label);
    let mut sums = BTreeMap::new();
    let start =
        |(state, param): (StateId, _)| (state.index(), input, vec![], machine.weight(param));
    let mut pending: Vec<_> = machine.starts().map(start).collect();
    while let Some((state, unread, written, so_far)) = pending.pop() {
        for edge in edges.iter().filter(|edge| edge.source == state) {
            let weight =
                edge.factors.iter().fold(so_far, |sum, &param| sum * machine.weight(param));
            let arc = machine.edge(edge.factors[edge.factors.len() - 1].index());
            let unread = match (edge.target, unread) {
                _ if weight.is_zero() => continue,
                (None, []) => {
                    *sums.entry(written.clone()).or_default() += weight.to_f64();
                    continue;
                }
                (Some(_), _) if arc.input == Label::EPSILON => unread,
                (Some(_), [next, rest @ ..]) if next == name(arc.input) => rest,
                _ => continue,
            };
            let mut written = written.clone();
            written.extend((arc.output != Label::EPSILON).then(|| name(arc.output).to_owned()));
            pending.push((arc.target.index(), unread, written, weight));
        }
    }
    sums
}

/// Every string of `a`, `b` and `c` up to this length.
pub(crate) fn inputs(length: usize) -> Vec<Vec<String>> {
    let mut strings = vec![Vec::new()];
    for shorter in 0.. {
        if strings[shorter].len() == length {
            break;
        }
        let longer = ["a", "b", "c"].map(|last| [&strings[shorter][..], &[last.into()]].concat());
        strings.extend(longer);
    }
    strings
}

/// A cyclic transducer over `a`, `b` and `c`, with ε on either tape, zeros and failure arcs.
pub(crate) fn transducer(random: &mut Rng) -> Machine {
    let states = random.usize(1..5);
    let mut builder = Builder::with_states(states);
    let labels = ["<eps>", "a", "b", "c"].map(|name| builder.label(name));
    let is_acceptor = random.u8(..4) == 0;
    let fails = random.bool();
    let weight = |random: &mut Rng| if random.u8(..8) == 0 { 0.0 } else { 0.1 + random.f64() };
    for source in 0..states {
        let state = StateId::new(source);
        for _ in 0..random.usize(..5) {
            let [input, output] = [(); 2].map(|()| labels[random.usize(..4)]);
            let target = random.usize(..states);
            if input != Label::EPSILON || target > source {
                let output = if is_acceptor { input } else { output };
                builder.transducer_arc(state, input, output, StateId::new(target), weight(random));
            }
        }
        if fails && source + 1 < states && random.bool() {
            builder.failure(state, StateId::new(random.usize(source + 1..states)), weight(random));
        }
        if random.bool() {
            builder.final_weight(state, weight(random));
        }
        if source == 0 || random.u8(..6) == 0 {
            builder.start(state, weight(random));
        }
    }
    builder.phi_final(if random.u8(..4) == 0 { PhiFinal::Own } else { PhiFinal::Inherit });
    builder.build().unwrap()
}

/// A loop of words spelled in `a`, `b` and `c`, each written on any one of its arcs, or not at all.
fn lexicon(random: &mut Rng, words: &[&str], count: usize) -> Machine {
    let mut builder = Builder::new();
    let start = builder.add_state();
    let letters = ["a", "b", "c"].map(|name| builder.label(name));
    builder.start(start, 1.0).final_weight(start, 1.0);
    for _ in 0..count {
        let word = builder.label(words[random.usize(..words.len())]);
        let length = random.usize(1..4);
        let written_at = random.usize(..length);
        let mut state = start;
        for at in 0..length {
            let next = if at + 1 == length { start } else { builder.add_state() };
            let output = if at == written_at { word } else { Label::EPSILON };
            let input = letters[random.usize(..3)];
            builder.transducer_arc(state, input, output, next, 0.1 + random.f64());
            if at + 1 < length && random.u8(..6) == 0 {
                builder.transducer_arc(next, input, word, start, 0.5);
            }
            state = next;
        }
    }
    builder.build().unwrap()
}

fn assert_composes(a: &Machine, b: &Machine) {
    let both = compose(a, b, &Control::default()).unwrap();
    for input in inputs(3) {
        let mut want: BTreeMap<_, f64> = BTreeMap::new();
        for (middle, first) in outputs(a, &input) {
            for (output, second) in outputs(b, &middle) {
                *want.entry(output).or_default() += first * second;
            }
        }
        let got = outputs(&both, &input);
        assert_eq!(got.keys().collect::<Vec<_>>(), want.keys().collect::<Vec<_>>(), "{input:?}");
        for (&got, &want) in got.values().zip(want.values()) {
            assert_near(got.into(), want.into());
        }
    }
}

/// The same cases on every run.
pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(18);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn composition_sums_over_every_pair_of_paths(first: u64, second: u64) {
        let [a, b] = [first, second].map(|seed| transducer(&mut Rng::with_seed(seed)));
        assert_composes(&a, &b);
    }

    #[test]
    fn so_it_does_for_a_lexicon(seed: u64, words in 1..22usize) {
        let mut random = Rng::with_seed(seed);
        let a = lexicon(&mut random, &["<eps>", "a", "b", "c", "c", "d"], words);
        assert_composes(&a, &transducer(&mut random));
    }
}

#[test]
fn a_lexicon_and_a_model_give_a_few_states_for_each_ngram() {
    const WORDS: usize = 600;
    let mut builder = Builder::new();
    let start = builder.add_state();
    builder.start(start, 1.0).final_weight(start, 1.0);
    let mut model = String::from("root 0.1");
    for word in 0..WORDS {
        let mut output = builder.label(&format!("w{word}"));
        let mut state = start;
        for (at, digit) in format!("{word:03}").chars().enumerate() {
            let next = if at == 2 { start } else { builder.add_state() };
            let input = builder.label(&digit.to_string());
            builder.transducer_arc(state, input, std::mem::take(&mut output), next, 1.0);
            state = next;
        }
        model += &format!("; root w{word} h{word} 0.001; h{word} phi root 0.5");
        model += &format!("; h{word} w{0} h{0} 0.3", word * 7 % WORDS);
    }
    let model = written(&model);
    let control = Control::default();
    let both = compose(&builder.build().unwrap(), &model, &control).unwrap();
    assert!(both.failure_count() >= WORDS && both.arc_count() < 10 * WORDS, "{}", both.arc_count());
    let z = |machine| crate::algorithm::total(machine, &control).unwrap().z;
    assert_near(z(&both), z(&model));
}

#[test]
fn a_model_scores_a_word_of_the_lexicon_that_it_lacks_as_unknown() {
    let lexicon = lexicon(&mut Rng::with_seed(2), &["a", "b", "zebra"], 9);
    let model = bigram();
    let both = compose(&lexicon, &model, &Control::default()).unwrap();
    let mut unknown = 0;
    for input in inputs(3) {
        let got = outputs(&both, &input);
        for (words, weight) in outputs(&lexicon, &input) {
            let known: Vec<String> = words.iter().map(|w| w.replace("zebra", "<unk>")).collect();
            unknown += usize::from(known != words);
            assert_near(got[&words].into(), (weight * outputs(&model, &known)[&known]).into());
        }
    }
    assert!(unknown > 0);
}

#[test]
fn intersecting_a_lexicon_with_its_model_points_to_composition() {
    let control = Control::default();
    let lexicon = lexicon(&mut Rng::with_seed(1), &["x", "y"], 4);
    intersect(&lexicon, &written("s x s 0.5; s y s 0.5; s 1"), &control).unwrap();
    let note = &control.take_notes()[0];
    assert!(note.contains("share no symbol") && note.contains("compose"), "{note}");
}
