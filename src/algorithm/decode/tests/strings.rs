use super::*;
use crate::algorithm::ops::Strings;
use crate::algorithm::ops::tests::composing::{inputs, outputs, transducer};
use crate::algorithm::ops::tests::{limited, machines};
use crate::algorithm::semiring::Kind;
use crate::algorithm::testing::Recipe;
use crate::machine::Builder;
use crate::machine::units::IDENTITY;

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn distinct_strings_are_the_heaviest_sums_of_paths(seed: u64) {
        let mut random = Rng::with_seed(seed);
        let recipe = Recipe { cyclic: false, states: 5, symbols: 2, ..Recipe::any(&mut random) };
        let machine = recipe.draw(&mut random);
        let sums = sums_by_output(&machine);
        let mut want: Vec<Wide> = sums.values().copied().collect();
        want.sort_by_key(|weight| std::cmp::Reverse(weight.order_key()));
        let got = best_strings(&machine, 6, &Control::default()).unwrap();
        assert_eq!(got.len(), want.len().min(6));
        for (got, want) in got.iter().zip(want) {
            assert_near(got.weight, want);
            assert_near(got.weight, sums[&got.labels]);
            assert_eq!(got.path.output(&machine), got.labels);
        }
    }

    #[test]
    fn a_transducer_gives_every_output_of_a_line(seed: u64) {
        let machine = transducer(&mut Rng::with_seed(seed));
        let applier = Transducer::new(&machine, Units::Words).unwrap();
        for input in inputs(2) {
            let want = outputs(&machine, &input);
            let apply = |ranking| {
                applier.apply(&input.join(" "), 1000, ranking, &Control::default()).unwrap()
            };
            let [summed, best] = [Ranking::Sum, Ranking::BestPath].map(apply);
            assert_eq!([summed.len(), best.len()], [want.len(); 2]);
            for (words, &weight) in &want {
                let found = summed.iter().find(|output| output.text == words.join(" ")).unwrap();
                assert_near(found.weight, weight.into());
            }
            for output in best {
                assert_near(output.weight, output.path.weight);
                assert_eq!(machine.spell(&output.path.input(&machine)), input.join(" "));
                assert_eq!(machine.spell(&output.path.output(&machine)), output.text);
            }
        }
    }
}

#[test]
fn no_short_string_of_a_cyclic_machine_beats_the_best() {
    let control = Control::default();
    for machine in machines(50, 60, false) {
        let short = Strings::new(&machine, Some(4), Kind::Real, &control).unwrap();
        let heaviest =
            (0..short.len()).map(|string| short.weight(string)).fold(Wide::ZERO, Wide::max);
        match best_strings(&machine, 1, &control).unwrap().first() {
            Some(best) if best.labels.len() > 4 => assert!(best.weight >= heaviest),
            best => assert_near(best.map_or(Wide::ZERO, |best| best.weight), heaviest),
        }
    }
}

#[test]
fn a_transducer_is_ranked_by_what_it_writes() {
    let mut builder = Builder::copy_of(&written("p phi r 0.5; e 1"), |_| true);
    let [p, r, e] = ["p", "r", "e"].map(|name| builder.state(name));
    let [a, b, c, x, y] = ["a", "b", "c", "x", "y"].map(|name| builder.label(name));
    builder.transducer_arc(p, a, x, e, 0.4).transducer_arc(p, b, y, e, 0.3);
    builder.transducer_arc(r, a, y, e, 9.0).transducer_arc(r, c, y, e, 0.5);
    let machine = builder.build().unwrap();
    let best = &best_strings(&machine, 1, &Control::default()).unwrap()[0];
    assert_eq!((&best.labels, best.path.input(&machine)), (&vec![y], vec![b]));
    assert_near(best.weight, Wide::from(0.55));
}

#[test]
fn a_long_lattice_of_equal_strings_is_searched_in_few_steps() {
    let slot = |i| format!("{i} a {0} 0.1; {i} a {0} 0.2; {i} b {0} 0.3; ", i + 1);
    let lattice = written(&((0..200).map(slot).collect::<String>() + "200 1"));
    let best = best_strings(&lattice, 5, &limited(|limits| limits.entries = 100_000)).unwrap();
    assert_near(best[4].weight, Wide::from_ln(200.0 * 0.3f64.ln()));
}

#[test]
fn an_identity_arc_copies_what_the_alphabet_lacks() {
    let mut builder = Builder::copy_of(&written(&format!("s {IDENTITY} s 1; s 1")), |_| true);
    let state = builder.state("s");
    let [a, b] = ["a", "b"].map(|name| builder.label(name));
    builder.transducer_arc(state, a, b, state, 0.5);
    let rule = Transducer::new(&builder.build().unwrap(), Units::Chars).unwrap();
    let apply = |line| rule.apply(line, 2, Ranking::BestPath, &Control::default()).unwrap();
    assert_eq!(apply("cat é")[0].text, "cbt é");
    assert!(apply("b").is_empty());
}

#[test]
fn an_output_that_grows_for_ever_is_an_error() {
    let mut builder = Builder::copy_of(&written("s 1"), |_| true);
    let state = builder.state("s");
    let x = builder.label("x");
    builder.transducer_arc(state, Label::EPSILON, x, state, 2.0);
    let rule = Transducer::new(&builder.build().unwrap(), Units::Words).unwrap();
    for count in [1, 2] {
        let error = rule.apply("", count, Ranking::BestPath, &Control::default()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Undefined);
    }
}
