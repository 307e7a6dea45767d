use super::*;
use crate::ErrorKind;
use crate::algorithm::ops::{Operation, concat, intersect, substitute, union};
use crate::algorithm::testing::string_weight;
use crate::algorithm::total;

fn pairs(
    seed: u64,
    count: usize,
    transducers: bool,
) -> impl Iterator<Item = (Machine, Machine, Kind)> {
    let pairs = machines(seed, count, true).zip(machines(seed + 100, count, transducers));
    pairs.zip(SUMS.into_iter().cycle()).map(|((a, b), kind)| (a, b, kind))
}

fn product(kind: Kind, left: &Weights, right: &Weights) -> Weights {
    let terms = left
        .iter()
        .flat_map(|(s, &v)| right.iter().map(move |(t, &w)| ([&s[..], &t[..]].concat(), v * w)));
    collect(kind, terms)
}

#[test]
fn union_adds_weights_and_keeps_failure_arcs() {
    for (a, b, kind) in pairs(1, 200, true) {
        let both = union(&a, &b, &Control::default()).unwrap();
        assert_weights(
            &both,
            kind,
            &collect(kind, enumerate(&a, kind).into_iter().chain(enumerate(&b, kind))),
        );
        assert_eq!(both.failure_count(), a.failure_count() + b.failure_count());
        assert!(a.states().all(|state| both.state_name(state) == a.state_name(state)));
    }
}

#[test]
fn concat_sums_over_the_splits_of_a_string() {
    for (a, b, kind) in pairs(2, 200, true) {
        let both = concat(&a, &b, &Control::default()).unwrap();
        assert_weights(&both, kind, &product(kind, &enumerate(&a, kind), &enumerate(&b, kind)));
        assert_eq!(both.failure_count(), a.failure_count() + b.failure_count());
    }
}

#[test]
fn intersect_multiplies_weights_and_keeps_outputs() {
    let mut with_failures = 0;
    for (a, b, kind) in pairs(3, 450, false) {
        let theirs = enumerate(&b, kind);
        let want = enumerate(&a, kind).into_iter().map(|(string, weight)| {
            let read = string
                .iter()
                .filter_map(|pair| pair.split(':').next())
                .filter(|&input| input != "<eps>");
            let other = theirs
                .get(&read.map(str::to_owned).collect::<Vec<_>>())
                .copied()
                .unwrap_or_default();
            (string, weight * other)
        });
        let want = collect(kind, want);
        for (first, second) in [(&a, &b), (&b, &a)] {
            let both = intersect(first, second, &Control::default()).unwrap();
            assert_weights(&both, kind, &want);
            with_failures += usize::from(both.failure_count() > 0);
        }
    }
    assert!(with_failures > 100);
}

#[test]
fn a_model_rescores_a_lattice_with_unknown_words_and_markers() {
    let model = bigram();
    let control = Control::default();
    let lattice =
        written("s <s> 0 1; 0 a 1 0.5; 0 zebra 1 0.25; 1 yak 2 0.5; 1 b 2 1; 2 </s> 3 1; 3 1");
    let rescored = intersect(&lattice, &model, &control).unwrap();
    assert_eq!(rescored.failure_count(), 0);
    let score = |words: [&str; 2]| {
        Wide::from(string_weight(&rescored, &["<s>", words[0], words[1], "</s>"]))
    };
    assert_near(score(["a", "yak"]), Wide::from(0.25 * 0.6 * 0.05 * 0.35));
    assert_near(score(["zebra", "b"]), Wide::from(0.25 * (0.5 * 0.1) * (0.8 * 0.3) * (0.9 * 0.2)));
    assert!(
        control
            .take_notes()
            .iter()
            .any(|note| note.contains("zebra, yak") && note.contains("<unk>"))
    );
}

#[test]
fn a_model_keeps_its_failure_arcs_against_a_cyclic_machine() {
    let (model, any) = (bigram(), written("s a s 1; s b s 1; s x s 1; s y s 1; s <s> s 0.5; s 1"));
    let both = intersect(&model, &any, &Control::default()).unwrap();
    assert!(both.failure_count() > 0);
    for (string, weight) in enumerate(&any, Kind::Real) {
        let words = string.iter().filter(|&word| word != "<s>");
        let words: Vec<&str> =
            words.map(|word| if word == "x" || word == "y" { "<unk>" } else { word }).collect();
        let got = string_weight(&both, &string.iter().map(String::as_str).collect::<Vec<_>>());
        assert_near(got.into(), weight * Wide::from(string_weight(&model, &words)));
    }
}

#[test]
fn substitute_replaces_each_label_by_a_language() {
    let first = written("s a t 1; t 1");
    let parts = machines(40, 200, true).zip(machines(41, 200, false));
    for ((outer, kind), (x, y)) in machines(4, 200, false).zip(SUMS.into_iter().cycle()).zip(parts)
    {
        // A part that reads at least one symbol keeps the outer strings that matter short.
        let with = [("a", x), ("b", y)].map(|(name, part)| {
            (name.to_owned(), concat(&first, &part, &Control::default()).unwrap())
        });
        let languages: BTreeMap<_, _> =
            with.iter().map(|(name, part)| (name.clone(), enumerate(part, kind))).collect();
        let terms = enumerate(&outer, kind).into_iter().flat_map(|(string, weight)| {
            string.iter().fold(Weights::from([(Vec::new(), weight)]), |so_far, label| {
                let itself = Weights::from([(vec![label.clone()], Wide::ONE)]);
                product(kind, &so_far, languages.get(label).unwrap_or(&itself))
            })
        });
        let result = substitute(&outer, &with, &Control::default()).unwrap();
        assert_weights(&result, kind, &collect(kind, terms));
        assert!(result.failure_count() >= outer.failure_count());
    }
}

#[test]
fn substitute_shares_a_copy_among_the_arcs_into_one_state() {
    let (outer, part) = (written("p X r 0.5; p c q 1; q X r 0.25; r 1"), written("0 a 0 0.5; 0 1"));
    let control = Control::default();
    let result = substitute(&outer, &[("X".to_owned(), part.clone())], &control).unwrap();
    assert_eq!((result.state_count(), total(&result, &control).unwrap().z.to_f64()), (4, 1.5));
    assert!(
        substitute(&outer, &[("Y".to_owned(), part)], &control)
            .unwrap_err()
            .cause()
            .contains("`Y`")
    );
}

#[test]
fn multiset_automata_are_joined_or_refused() {
    let a = bags(0.5, 0.5);
    let b = bags(0.75, 0.0);
    let control = Control::default();
    assert_near(total(&union(&a, &b, &control).unwrap(), &control).unwrap().z, Wide::from(8.0));
    assert!(union(&a, &written("s 1"), &control).is_err());
    let trimmed = Operation::Trim.apply(&[b], &[], Kind::Real, &control).unwrap();
    assert!(trimmed.is_multiset() && trimmed.arc_count() == 1);
    for name in ["concat", "intersect", "push", "renormalize", "determinize"] {
        let operation: Operation = name.parse().unwrap();
        let operands = vec![a.clone(); 1 + usize::from(operation.combines())];
        assert!(
            operation
                .apply(&operands, &[], Kind::Real, &control)
                .unwrap_err()
                .cause()
                .contains("multiset")
        );
    }
}

#[test]
fn every_operation_checks_its_operands_and_takes_an_empty_machine() {
    let empty = Builder::new().build().unwrap();
    let control = Control::default();
    for name in Operation::NAMES {
        let operation: Operation = name.parse().unwrap();
        assert_eq!(operation.to_string(), *name);
        let [right, wrong] = if operation.combines() { [3, 1] } else { [1, 2] }
            .map(|count| vec![empty.clone(); count]);
        assert_eq!(
            operation.apply(&wrong, &[], Kind::Real, &control).unwrap_err().kind(),
            ErrorKind::Input
        );
        match operation.apply(&right, &[], Kind::Real, &control) {
            Ok(result) => assert_eq!(result.state_count(), 0),
            Err(_) => assert!(matches!(operation, Operation::Substitute | Operation::Renormalize)),
        }
    }
}

#[test]
fn results_stop_at_the_limits() {
    let machine = written("p a p 0.1; p a q 0.1; q a p 0.1; q a q 0.1; q 1");
    for control in [limited(|limits| limits.states = 3), limited(|limits| limits.arcs = 7)] {
        for combine in [union, concat, intersect] {
            assert_eq!(combine(&machine, &machine, &control).unwrap_err().kind(), ErrorKind::Limit);
        }
    }
}
