use super::*;
use crate::algorithm::lm::Scorer;
use crate::algorithm::ops::tests::bigram;
use crate::algorithm::testing::assert_close;
use crate::format;
use crate::machine::{Lattice, LatticeArc, LatticeFinal, LatticeForm, LatticeLabel, LatticeWeight};

fn trigram() -> Machine {
    let text = include_bytes!("../../../../assets/trigram.arpa");
    format::read_bytes("trigram.arpa", text, &Default::default(), &Control::default())
        .unwrap()
        .machine
}

/// An acyclic lattice over these words and ε, each arc with an alignment of its own.
fn lattice(random: &mut Rng, words: &[&str]) -> Lattice {
    let mut lattice = Lattice::new("utterance".to_owned(), LatticeForm::Compact);
    let label =
        |(word, id): (&&str, u32)| LatticeLabel { id: Some(id), name: Some(word.to_string()) };
    lattice.labels.extend(words.iter().zip(1..).map(label));
    lattice.state_count = random.usize(2..6);
    lattice.start = Some(0);
    let weight = |random: &mut Rng, id| LatticeWeight {
        graph: 5.0 * random.f64(),
        acoustic: 1000.0 * random.f64(),
        alignment: [id].into(),
    };
    for source in 0..lattice.state_count - 1 {
        for _ in 0..random.usize(1..4) {
            let word = random.usize(..=words.len());
            let target = random.usize(source + 1..lattice.state_count);
            let weight = weight(random, lattice.arcs.len() as u32);
            lattice.arcs.push(LatticeArc { source, target, input: word, word, weight });
        }
    }
    lattice
        .finals
        .push(LatticeFinal { state: lattice.state_count - 1, weight: weight(random, 99) });
    lattice
}

#[derive(Clone, Default)]
struct Sentence {
    words: String,
    graph: f64,
    acoustic: f64,
}

/// Every complete path, by its alignment.
fn paths(lattice: &Lattice) -> BTreeMap<Vec<u32>, Sentence> {
    let mut paths = BTreeMap::new();
    let mut pending = vec![(lattice.start.unwrap(), Vec::new(), Sentence::default())];
    while let Some((state, alignment, so_far)) = pending.pop() {
        let extended = |weight: &LatticeWeight, word: usize| {
            let name = lattice.labels[word].name.as_deref().unwrap_or_default();
            let sentence = Sentence {
                words: format!("{} {name}", so_far.words),
                graph: so_far.graph + weight.graph,
                acoustic: so_far.acoustic + weight.acoustic,
            };
            ([&alignment[..], &weight.alignment].concat(), sentence)
        };
        for arc in lattice.arcs.iter().filter(|arc| arc.source == state) {
            let (alignment, sentence) = extended(&arc.weight, arc.word);
            pending.push((arc.target, alignment, sentence));
        }
        for last in lattice.finals.iter().filter(|last| last.state == state) {
            let (alignment, sentence) = extended(&last.weight, 0);
            assert!(paths.insert(alignment, sentence).is_none(), "a path is there twice");
        }
    }
    paths
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn each_path_gets_the_score_of_its_words(seed: u64, swaps: bool) {
        let control = Control::default();
        let [new, old] = [trigram(), bigram()];
        let symbols = new.symbols();
        let words: Vec<&str> = symbols.labels().map(|word| symbols.name(word)).collect();
        let before = lattice(&mut Rng::with_seed(seed), &words);
        let after = Rescorer::new(&new, swaps.then_some(&old)).unwrap().rescore(&before, &control);
        let after = after.unwrap();
        assert!(after.arcs.iter().all(|arc| arc.source < arc.target));
        let cost = |model, words: &str| {
            -Scorer::new(model, &control).unwrap().score(words, &control).unwrap().weight.ln()
        };
        let [want, got] = [&before, &after].map(paths);
        assert!(want.keys().eq(got.keys()));
        for (want, got) in want.values().zip(got.values()) {
            let kept = if swaps { want.graph - cost(&old, &want.words) } else { 0.0 };
            assert_eq!((&got.words, got.acoustic), (&want.words, want.acoustic));
            assert_close(got.graph - kept, cost(&new, &want.words), 1e-12);
        }
    }
}

#[test]
fn faults_of_a_lattice_are_named() {
    let control = Control::default();
    let model = written("s a s 0.5; s 0.5");
    let rescorer = Rescorer::new(&model, None).unwrap();
    let fault = |lattice: &Lattice| rescorer.rescore(lattice, &control).unwrap_err().to_string();
    let mut sound = lattice(&mut Rng::with_seed(1), &["a"]);
    sound.arcs[0].word = 1;
    let changed = |change: fn(&mut Lattice)| {
        let mut lattice = sound.clone();
        change(&mut lattice);
        fault(&lattice)
    };
    assert!(changed(|lattice| lattice.labels[1].name = Some("zebra".into())).contains("zebra"));
    assert!(changed(|lattice| lattice.labels[1].name = None).contains("has ids"));
    assert!(changed(|lattice| lattice.arcs[0].target = 0).contains("cycle"));
    assert!(changed(|lattice| lattice.arcs[0].target = 77).contains("does not have"));
    assert!(changed(|lattice| lattice.finals.clear()).contains("cut short"));
    assert!(Rescorer::new(&written("s a s 0.5; s a t 0.5; t 1"), None).is_err());
}

#[test]
fn a_machine_with_one_weight_swaps_one_model_for_another() {
    let [new, old] = ["s a s 0.5; s 0.5", "s a s 0.1; s 0.9"].map(written);
    let rescorer = Rescorer::new(&new, Some(&old)).unwrap();
    let result =
        rescorer.rescore_machine(&written("p a q 0.18; q 1"), &Control::default()).unwrap();
    assert_near(sums_by_output(&result).into_values().sum(), Wide::from(0.5));
}
