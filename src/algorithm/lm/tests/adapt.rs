//! Each adaptation against its definition, after every history that a small model can tell apart.

use super::*;
use crate::algorithm::lm::{self, Adaptation, Mixture, PruneOptions, PruneTarget, Scorer};
use crate::base::ErrorKind;
use fastrand::Rng;
use proptest::prelude::*;
use std::collections::BTreeMap;

const WORDS: [&str; 4] = ["w0", "w1", "w2", "w3"];

type Distribution = BTreeMap<String, f64>;

fn after(model: &Machine, history: &[&str]) -> Distribution {
    let scorer = Scorer::new(model, &control()).unwrap();
    let next = scorer.next(&history.join(" "), &control()).unwrap();
    let named = |next: &lm::Next| (model.symbols().name(next.label).to_owned(), next.p.to_f64());
    next.iter().map(named).collect()
}

/// Every history of up to two of these words, or of `<s>` and one of them.
fn histories<'a>(words: &[&'a str]) -> Vec<Vec<&'a str>> {
    let firsts = || words.iter().copied().chain(["<s>"]);
    let pairs = firsts().flat_map(|first| words.iter().map(move |&second| vec![first, second]));
    firsts().map(|word| vec![word]).chain(pairs).collect()
}

/// Asserts that `got` is `want` divided by its sum.
fn assert_proportional(got: &Distribution, want: &Distribution) {
    assert!(got.keys().eq(want.keys()), "{got:?} has other words than {want:?}");
    let sum: f64 = want.values().sum();
    for (word, p) in want {
        assert_close(got[word], p / sum, 1e-10);
    }
}

fn assert_sound(model: &Machine) {
    assert!(!lm::check(model, 1e-9, &control()).unwrap().has_fault());
    for state in model.states().skip(1) {
        let history = model.histories().unwrap().words(state);
        for &word in &model.inputs()[model.edges(state)] {
            assert!(model.ngram_param(&[&history[1..], &[word]].concat()).is_some());
        }
    }
}

fn models() -> impl Strategy<Value = Machine> {
    (any::<u64>(), 0..30usize)
        .prop_map(|(seed, count)| random_model(&mut Rng::with_seed(seed), WORDS.len(), count))
}

/// The same with one weight changed, so that they no longer sum to one.
fn leaky_models() -> impl Strategy<Value = Machine> {
    models().prop_map(|model| edited(model, &["set ngram w1=0.01"]))
}

/// With the suffixes that it lacks.
fn completed(model: &Machine) -> Machine {
    lm::boost(model, &[("</s>", 1.0)], &control()).unwrap()
}

fn pruned(model: &Machine, size: usize, keep_weights: bool) -> lm::Pruned {
    let options = PruneOptions { target: PruneTarget::Size(size), keep_weights };
    lm::prune(model, &options, &control()).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: proptest::test_runner::RngSeed::Fixed(17),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn boost_multiplies_and_divides_by_the_sum(
        model in leaky_models(),
        factor in 0.01..50.0,
        other in 0.2..5.0,
    ) {
        let factors = [("w0", factor), ("</s>", other)];
        let boosted = lm::boost(&model, &factors, &control()).unwrap();
        assert_sound(&boosted);
        for history in histories(&WORDS) {
            let mut want = after(&model, &history);
            for (word, factor) in factors {
                *want.get_mut(word).unwrap() *= factor;
            }
            assert_proportional(&after(&boosted, &history), &want);
        }
    }

    #[test]
    fn restrict_conditions_on_the_vocabulary(model in leaky_models(), kept in 1..=WORDS.len()) {
        let kept = &WORDS[..kept];
        let restricted = lm::restrict(&model, kept, &control()).unwrap();
        assert_sound(&restricted);
        for history in histories(kept) {
            let mut want = after(&model, &history);
            want.retain(|word, _| word == "</s>" || kept.contains(&word.as_str()));
            assert_proportional(&after(&restricted, &history), &want);
        }
    }

    #[test]
    fn a_new_word_shares_and_is_followed_like_the_old(model in leaky_models(), share in 0.01..0.99) {
        let extended = lm::add_word(&model, "new", "w0", share, &control()).unwrap();
        assert_sound(&extended);
        for history in histories(&["w0", "w1", "w2", "new"]) {
            let old: Vec<&str> = history.iter().map(|&w| if w == "new" { "w0" } else { w }).collect();
            let mut want = after(&model, &old);
            let whole = want["w0"];
            want.insert("new".to_owned(), share * whole);
            want.insert("w0".to_owned(), (1.0 - share) * whole);
            assert_proportional(&after(&extended, &history), &want);
        }
    }

    #[test]
    fn a_mixture_lists_every_ngram_at_the_mixed_probability(
        a in models(),
        b in models(),
        size in 5..12usize,
        share in 0.0..=1.0,
    ) {
        // The second has fewer words, and often a lower order.
        let b = pruned(&lm::restrict(&b, &WORDS[1..], &control()).unwrap(), size, false).model;
        let models = [a, b];
        let mixed = lm::mix(&models, &[share, 1.0 - share], &control()).unwrap();
        assert_sound(&mixed);
        let ngrams = |model: &Machine| -> Vec<String> {
            (0..model.edge_count()).map(|edge| model.param_name(ParamId::new(edge))).collect()
        };
        let listed: std::collections::BTreeSet<String> = models.iter().flat_map(ngrams).collect();
        for name in listed {
            let words: Vec<&str> = name.split(' ').skip(1).collect();
            let (word, history) = words.split_last().unwrap();
            let p = |model: &Machine| match history {
                [] => model.find_param(&name).map_or(0.0, |param| product(model, &[param])),
                _ => after(model, history).get(*word).copied().unwrap_or(0.0),
            };
            let want = share * p(&models[0]) + (1.0 - share) * p(&models[1]);
            assert_close(product(&mixed, &[mixed.find_param(&name).unwrap()]), want, 1e-5);
        }
    }

    #[test]
    fn pruning_keeps_to_its_size_and_knows_its_kl(model in leaky_models(), size in 6..30usize) {
        for keep_weights in [false, true] {
            let pruned = pruned(&model, size, keep_weights);
            assert_sound(&pruned.model);
            prop_assert_eq!(pruned.ngrams, size.min(completed(&model).edge_count() + 1));
            let kl = lm::kl(&model, &pruned.model, &control()).unwrap();
            prop_assert!((pruned.kl - kl).abs() < 1e-8, "{} is not {kl}", pruned.kl);
        }
    }

    #[test]
    fn no_nudge_improves_the_refitted_weights(model in models(), size in 6..20usize) {
        let best = pruned(&model, size, false);
        for param in best.model.params() {
            for factor in [0.97, 1.03] {
                let mut nudged = best.model.clone();
                nudged.set_weight(param, nudged.weight(param) * Wide::from(factor)).unwrap();
                let nudged = lm::boost(&nudged, &[("w0", 1.0)], &control()).unwrap();
                let kl = lm::kl(&model, &nudged, &control()).unwrap();
                prop_assert!(kl >= best.kl - 1e-9, "{kl} beats {}", best.kl);
            }
        }
    }
}

#[test]
fn kept_weights_are_the_originals() {
    let model = completed(&trigram());
    let kept = pruned(&model, 20, true).model;
    for param in (0..kept.edge_count()).map(ParamId::new) {
        let original = model.find_param(&kept.param_name(param)).unwrap();
        assert_close(product(&kept, &[param]), product(&model, &[original]), 1e-5);
    }
}

#[test]
fn each_step_of_the_curve_is_what_pruning_to_that_size_gives() {
    let model = completed(&random_model(&mut Rng::with_seed(3), 5, 60));
    let mut sizes = Vec::new();
    let visit = |step: lm::Pruned| {
        assert_eq!(step.kl, pruned(&model, step.ngrams, false).kl);
        sizes.push(step.ngrams);
        Ok(())
    };
    lm::prune_in_steps(&model, false, &control(), visit).unwrap();
    assert_eq!([sizes[0], sizes[sizes.len() - 1]], [model.edge_count() + 1, 7]);
}

#[test]
fn a_higher_threshold_leaves_fewer_ngrams() {
    let model = completed(&random_model(&mut Rng::with_seed(4), 5, 60));
    let sizes = [0.0, 1e-4, 1e-3, 1.0].map(|least| {
        let options = PruneOptions::new(PruneTarget::Threshold(least));
        lm::prune(&model, &options, &control()).unwrap().ngrams
    });
    assert!(sizes.is_sorted_by(|a, b| a > b), "{sizes:?}");
    assert_eq!([sizes[0], sizes[3]], [model.edge_count() + 1, 7]);
}

#[test]
fn tuned_shares_beat_their_neighbours() {
    let mut random = Rng::with_seed(5);
    let mut mixture = Mixture::default();
    for word in ["w0", "w1"] {
        let model = lm::boost(&random_model(&mut random, 3, 12), &[(word, 9.0)], &control());
        mixture.add(&model.unwrap(), &control()).unwrap();
    }
    let lines = ["w0 w0 w1", "w1 w2 strange w0", "w1"].map(str::to_owned);
    let perplexity = |share: f64| {
        let shares = [share, 1.0 - share];
        let mixed = mixture.build(&shares, &control()).unwrap();
        mixture.perplexities(&shares, &mixed, &lines, &control()).unwrap().true_mixture
    };
    let share = mixture.tune(&lines, &control()).unwrap()[0];
    assert!(perplexity(share) < perplexity(share - 1e-3).min(perplexity(share + 1e-3)));
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let refusal = |model: &Machine, text: &str| {
        text.parse::<Adaptation>().and_then(|it| it.apply(model, &control())).unwrap_err()
    };
    for (text, cause) in [
        ("boost zebra 2", "no word `zebra`"),
        ("boost cat -1", "above 0"),
        ("boost cat", "boost WORD FACTOR"),
        ("add-word cat like dog", "already has"),
        ("add-word zebra like yak", "no word `yak`"),
        ("add-word zebra like cat 1", "between 0 and 1"),
        ("add-word </s> like cat", "cannot be a word"),
        ("restrict zebra", "no word of the vocabulary"),
        ("prune 3", "below the vocabulary"),
        ("prune threshold -1", "0 or more"),
    ] {
        assert!(refusal(&trigram(), text).cause().contains(cause), "{text}");
    }
    let divergent = edited(trigram(), &["set ngram the cat=90"]);
    let lattice = read("0 1 cat 1\n0 2 cat 1\n1\n2\n");
    for text in ["boost cat 2", "add-word zebra like cat", "restrict cat", "prune 20"] {
        assert_eq!(refusal(&divergent, text).kind(), ErrorKind::Undefined);
        assert_eq!(refusal(&lattice, text).kind(), ErrorKind::Input);
    }
    let error = lm::mix(&[trigram(), trigram()], &[0.5, 0.6], &control()).unwrap_err();
    assert!(error.cause().contains("sum to 1.1"));
}

#[test]
fn an_adaptation_reads_back_as_it_is_written() {
    let texts = [
        "boost a 2 b 0.5",
        "add-word like like like 0.25",
        "restrict a b",
        "prune 30",
        "prune threshold 1e-7 keep-weights",
    ];
    for text in texts {
        assert_eq!(text.parse::<Adaptation>().unwrap().to_string(), text);
    }
}
