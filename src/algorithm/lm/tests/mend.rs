use super::*;
use crate::algorithm::lm::mass::masses;
use crate::algorithm::lm::reach::{Reach, entered_in_network, reach};
use crate::algorithm::lm::renormalize::{edit_normalized, renormalize, renormalize_after};
use crate::report::lm::Review;

fn findings(machine: &Machine) -> (Vec<String>, bool) {
    let (table, fault) = report::lm::check(machine, None, None, 1e-4, &control()).unwrap();
    let rows = texts(&table, "kind").into_iter().zip(texts(&table, "state"));
    (rows.map(|(kind, state)| format!("{kind} {state}")).collect(), fault)
}

fn changed(a: &Machine, b: &Machine) -> Vec<String> {
    a.changed_params(b).map(|param| a.param_name(param)).collect()
}

#[test]
fn masses_match_the_expansion_under_huge_failure_weights() {
    let mut random = Rng::with_seed(1);
    for machine in convergent(3, 400) {
        let is_failure = |param| matches!(machine.place(param), crate::Place::Failure(_));
        let stretch = |param, weight| {
            weight
                * Wide::from_log10(
                    f64::from(random.i32(0..3)) * if is_failure(param) { 20.0 } else { -9.0 },
                )
        };
        let machine = machine.map_weights(stretch).unwrap();
        for (got, want) in
            masses(&machine, &control()).unwrap().iter().zip(expanded_masses(&machine))
        {
            assert!((got.to_f64() - want).abs() <= 1e-10 * want, "got {got}, want {want}");
        }
    }
}

#[test]
fn reachable_states_are_those_of_the_expansion() {
    for machine in convergent(4, 400) {
        let (start, w, end) = matrices(&machine, |param| machine.weight(param).to_f64(), |_| true);
        let paths = (nalgebra::DMatrix::identity(end.len(), end.len()) + w).pow(end.len() as u32);
        let entered: Vec<bool> =
            reach(&machine, &control()).unwrap().iter().map(|&r| r == Reach::Entered).collect();
        assert_eq!(entered, paths.tr_mul(&start).iter().map(|&x| x > 0.0).collect::<Vec<_>>());
        assert_eq!(entered, entered_in_network(&machine, &control()).unwrap());
    }
}

#[test]
fn renormalising_makes_every_mass_one_that_can_be() {
    for machine in convergent(5, 300) {
        let mended = renormalize(&machine, &control()).unwrap();
        for (before, after) in expanded_masses(&machine).into_iter().zip(expanded_masses(&mended)) {
            assert!(
                (after - 1.0).abs() < 1e-10 || (before == 0.0 && after == 0.0),
                "{before} became {after}"
            );
        }
    }
}

#[test]
fn mending_a_leak_changes_backoff_weights_alone() {
    assert_eq!(changed(&trigram(), &renormalize(&trigram(), &control()).unwrap()), [""; 0]);
    let leaky = read(include_str!("../../../../assets/leaky.arpa"));
    let mended = renormalize(&leaky, &control()).unwrap();
    assert!(findings(&leaky).1 && !findings(&mended).1);
    assert!(changed(&leaky, &mended).iter().all(|name| name.starts_with("backoff")));
}

#[test]
fn small_errors_are_mended_where_they_add_up() {
    let mut builder = Builder::with_states(2);
    let often = StateId(0);
    let rarely = StateId(1);
    let a = builder.label("a");
    builder.scale(crate::Scale::Cost).start(often, 1.0).arc(often, a, often, 0.998).arc(
        often,
        a,
        rarely,
        0.002 - 2e-6,
    );
    let machine = builder.final_weight(rarely, 1.0 - 2e-6).clone().build().unwrap();
    assert_eq!(
        changed(&machine, &renormalize(&machine, &control()).unwrap()),
        ["arc 0 a 0", "arc 0 a 1"]
    );
}

#[test]
fn an_edit_is_kept_and_the_model_stays_normalised() {
    let mut random = Rng::with_seed(6);
    for _ in 0..200 {
        let mut model = random_model(&mut random, 5, 15);
        let param = crate::ParamId::new(random.usize(..model.weight_count() - 1));
        model.set_weight(param, 0.05 + 0.9 * random.f64()).unwrap();
        let mended = renormalize_after(&model, param, &control()).unwrap();
        let owner = model.owner(param).unwrap();
        expanded_masses(&mended).into_iter().for_each(|mass| assert_close(mass, 1.0, 4e-6));
        assert!(mended.weight(param) == model.weight(param) || model.edges(owner).is_empty());
        for other in model.changed_params(&mended) {
            assert!(
                model.failure_chain(model.owner(other).unwrap()).any(|(state, _)| state == owner)
            );
        }
    }
}

#[test]
fn check_knows_each_kind() {
    let model = read(
        "\\data\\\nngram 1=4\nngram 2=3\nngram 3=1\n\\1-grams:\n-1 <s>\n-0.5 </s>\n-0.5 a\n-99 b\n\
         \\2-grams:\n-2 <s> a\n-2 <s> a\n0.1 a a\n\\3-grams:\n-0.5 b a a\n\\end\\\n",
    );
    let (rows, fault) = findings(&model);
    assert!(fault && rows[0].starts_with("diverges"));
    let wanted = [
        "above_one a",
        "mass <root>",
        "unreachable b",
        "missing_prefix b",
        "repeated <s>",
        "begin <root>",
        "below_backoff <s>",
    ];
    wanted
        .iter()
        .for_each(|row| assert!(rows.iter().any(|found| found == row), "no {row} in {rows:?}"));
    assert!(!rows.contains(&"unreachable <root>".to_owned()));
    let (rows, fault) = findings(&edited(trigram(), &["set start <s>=0.5"]));
    assert!(fault && rows[0] == "start <s>");
    assert_eq!(findings(&Builder::new().build().unwrap()), (vec!["zero ".to_owned()], true));
}

#[test]
fn mass_is_a_fault_only_where_it_is_meant_to_be_one() {
    let lattice = read("0 1 a 3\n0 1 b 4\n1 2 c 0\n2 3 d 0\n3\n");
    assert_eq!(findings(&lattice), (vec!["mass 0".to_owned()], false));
    let (rows, fault) = findings(&edited(lattice.clone(), &["add arc 1 e 4=0.5"]));
    assert!(fault && rows[0] == "dead 4");
    let stochastic =
        renormalize(&edited(lattice, &["add arc 1 e 2=1", "add arc 2 e 3=1"]), &control()).unwrap();
    assert_eq!(
        findings(&edited(stochastic, &["set arc 1 e 2=0.1"])),
        (vec!["mass 1".to_owned()], true)
    );
}

#[test]
fn ngrams_and_words_come_and_go() {
    let edits = ["add ngram bird=0.05", "add ngram the bird=0.1", "add ngram the bird sat=0.5"];
    let extended = edited(trigram(), &edits);
    let table = report::lm::tokens(&extended, &["the bird sat".into()], &control()).unwrap();
    assert_eq!(texts(&table, "ngram")[1..3], ["ngram the bird", "ngram the bird sat"]);
    assert!(!findings(&renormalize(&extended, &control()).unwrap()).1);
    for (edit, cause) in [
        ("remove ngram the bird", "needs"),
        ("remove ngram bird", "needs"),
        ("add ngram the fish=0.1", "new word"),
        ("add ngram bird=0.1", "already"),
        ("add ngram a a a a=0.1", "longer"),
        ("add ngram a <s>=0.1", "predicts"),
    ] {
        assert!(
            extended
                .clone()
                .apply(&edit.parse().unwrap(), &control())
                .unwrap_err()
                .cause()
                .contains(cause)
        );
    }
    let back = edited(
        extended,
        &["remove ngram the bird sat", "remove ngram the bird", "remove ngram bird"],
    );
    assert!(report::lm::diff(&trigram(), &back, &control()).unwrap().is_empty());
    assert_eq!(
        texts(&report::lm::tokens(&back, &["bird".into()], &control()).unwrap(), "ngram")[0],
        "ngram <unk>"
    );
}

/// State k lists `wk` and fails to state k + 1, and the last lists every word.
fn deep_chain(depth: usize, failure: f64) -> Machine {
    let mut builder = Builder::with_states(depth + 1);
    let root = StateId::new(depth);
    for state in (0..depth).map(StateId::new) {
        let word = builder.label(&format!("w{}", state.index()));
        builder.arc(state, word, root, 0.5).failure(state, StateId(state.0 + 1), failure);
        builder.arc(root, word, root, 0.5 / depth as f64);
    }
    builder.start(StateId(0), 1.0).final_weight(root, 0.5);
    builder.build().unwrap()
}

#[test]
fn a_deep_failure_chain_is_summed_and_mended() {
    for failure in [0.5, 1.0, 3.0] {
        let chain = deep_chain(60, failure);
        for (got, want) in masses(&chain, &control()).unwrap().iter().zip(expanded_masses(&chain)) {
            assert_close(got.to_f64() / want, 1.0, 1e-10);
        }
    }
    let mended = renormalize(&deep_chain(3000, 0.9), &control()).unwrap();
    assert!(!findings(&mended).1);
}

#[test]
fn a_failure_weight_of_zero_stays_and_is_noted() {
    let model = edited(trigram(), &["set backoff the=0"]);
    let control = control();
    let mended = renormalize(&model, &control).unwrap();
    assert!(mended.weight(mended.find_param("backoff the").unwrap()).is_zero());
    assert!(!findings(&mended).1);
    assert!(control.take_notes()[0].contains("`backoff the`"));
}

#[test]
fn additions_and_removals_keep_the_model_normalised() {
    let mut model = trigram();
    for edit in ["add ngram the sat=0.2", "remove ngram the sat", "remove ngram <unk>"] {
        model = edit_normalized(&model, &edit.parse().unwrap(), &control()).unwrap();
        expanded_masses(&model).into_iter().for_each(|mass| assert_close(mass, 1.0, 4e-6));
    }
}

#[test]
fn the_verdict_is_one_sentence_and_findings_come_by_kind() {
    let review = |machine: &Machine| Review::new(machine, None, None, 1e-4, &control()).unwrap();
    assert_eq!(review(&trigram()).verdict(), "no faults; every history sums to 1 within 1e-4");
    let leaky = review(&read(include_str!("../../../../assets/leaky.arpa")));
    assert_eq!(leaky.verdict(), "5 states are off, from 0.7727 to 1.15");
    assert_eq!(texts(&leaky.kinds(), "kind"), ["mass", "below_backoff"]);
    assert_eq!(numbers(&leaky.kinds(), "count"), [5.0, 1.0]);
    let lattice = review(&read("0 1 a 0\n0 1 b 0\n1\n"));
    assert_eq!(lattice.verdict(), "no faults; 1 state is not normalised, at 2");
}
