//! Training against finite differences and against maxima known in closed form.

use super::objective::{Objective, Penalty, logarithms};
use super::stationary::unsettled_weight;
use super::*;
use crate::algorithm::multiset::tests::{Bag, automaton, labels, parse};
use crate::algorithm::multiset::weight;
use crate::algorithm::testing::{Recipe, assert_close, string_weight, z_with};
use crate::algorithm::total;
use crate::{ErrorKind, Wide};
use fastrand::Rng;

fn lines(machine: &Machine, bags: &[Bag]) -> Vec<Vec<Label>> {
    bags.iter().map(|&bag| labels(machine, bag).unwrap()).collect()
}

fn fit(machine: &Machine, bags: &[Bag], options: &TrainOptions) -> Result<Trained> {
    train(machine, &lines(machine, bags), options, &Control::default(), |_, _| {})
}

fn numbers(machine: &Machine) -> Vec<f64> {
    machine.params().map(|param| machine.weight(param).to_f64()).collect()
}

/// The failures before the first success.
fn geometric(random: &mut Rng, again: f64) -> usize {
    std::iter::repeat_with(|| random.f64()).take_while(|&draw| draw < again).count()
}

fn probability(machine: &Machine) -> impl Fn(Bag) -> f64 {
    let z = total(machine, &Control::default()).unwrap().z;
    move |bag| (weight(machine, &labels(machine, bag).unwrap()) / z).to_f64()
}

/// Half the summed difference in probability, over multisets of `a` and `b`.
fn distance(a: &Machine, b: &Machine) -> f64 {
    let [p, q] = [a, b].map(probability);
    (0..400).map(|k| [k / 20, k % 20, 0]).map(|bag| (p(bag) - q(bag)).abs()).sum::<f64>() / 2.0
}

fn check_gradient(
    machine: &Machine,
    data: &[Vec<Label>],
    max_length: Option<usize>,
    penalty: Penalty,
) -> f64 {
    let control = Control::default();
    let likelihood = Likelihood::new(machine, data, max_length, &control).unwrap();
    let objective = Objective::new(&likelihood, machine.clone(), &control).unwrap();
    let at = objective.evaluate(logarithms(machine), penalty).unwrap().unwrap();
    for i in 0..at.x.len() {
        let [up, down] = [1e-6, -1e-6].map(|step| {
            let x = at.x.map_with_location(|row, _, ln| if row == i { ln + step } else { ln });
            objective.evaluate(x, penalty).unwrap().unwrap().value
        });
        assert_close(1.0 + at.gradient[i].abs(), 1.0 + (up - down).abs() / 2e-6, 1e-5);
        assert!(at.gradient[i] * (up - down) >= -1e-15);
    }
    at.value
}

#[test]
fn gradients_match_differences() {
    let bags = [[2, 1, 0], [0, 1, 0], [3, 0, 1], [2, 1, 0]];
    let expression = parse("(0.2 a (0.3 a)* | 0.1 a a)* (b | 2 c (0.5 a)*)");
    let free = random_start(&["a", "b", "c"], 2, 1, &Control::default()).unwrap();
    for max_length in [None, Some(5)] {
        check_gradient(&expression, &lines(&expression, &bags), max_length, Penalty::None);
        for penalty in [Penalty::Norms(30.0), Penalty::Ratios(0.5)] {
            check_gradient(&free, &lines(&free, &bags), max_length, penalty);
        }
    }
}

#[test]
fn string_likelihoods_follow_failure_arcs() {
    let mut random = Rng::with_seed(3);
    let mut checked = 0;
    for _ in 0..60 {
        let machine =
            Recipe { epsilons: false, symbols: 2, heaviest: 0.15, ..Recipe::any(&mut random) }
                .draw(&mut random);
        let words = ["b", "a"];
        let want = z_with(&machine, |param| machine.weight(param).to_f64())
            / string_weight(&machine, &words);
        if want.is_finite() {
            let data = [words.map(|word| machine.symbols().find(word).unwrap()).to_vec()];
            assert_close(check_gradient(&machine, &data, None, Penalty::None), want.ln(), 1e-10);
            check_gradient(&machine, &data, Some(3), Penalty::None);
            checked += 1;
        }
    }
    assert!(checked > 10);
}

#[test]
fn the_closed_form_maximum_is_reached_from_any_start() {
    let bags = [[0, 1, 0], [4, 0, 1], [1, 0, 1], [0, 0, 1]];
    for start in [
        "(0.5 a)* (b | 2 c)",
        "(7 a)* (b | 1e9 c)",
        "(1e-200 a)* (b | 1e-900 c)",
        "(0.99999 a)* (b | 1 c)",
    ] {
        let trained = fit(&parse(start), &bags, &TrainOptions::default()).unwrap();
        assert!(
            trained.converged && trained.epochs.windows(2).all(|pair| pair[1].nll <= pair[0].nll)
        );
        assert_close(numbers(&trained.machine)[0], 5.0 / 9.0, 1e-6);
        assert_close(numbers(&trained.machine)[1], 3.0, 1e-6);
    }
}

/// A weight that is ordinary, next to 1, or up to 300 orders of magnitude from it.
fn extreme_weight(random: &mut Rng) -> Wide {
    match random.u8(..5) {
        0 => Wide::from(0.01 + random.f64()),
        1 => Wide::from(1.0 - 10f64.powf(-15.0 * random.f64())),
        2 => Wide::from_log10(600.0 * (random.f64() - 0.5)),
        _ => Wide::from_log10(-60.0 * random.f64()),
    }
}

#[test]
fn extreme_starts_reach_the_known_optimum() {
    // Each line matches in one way, so the optimum follows from counting.
    let cases: [(&str, &[Bag], &[f64]); 3] = [
        ("(1 a)* 1 b | c", &[[3, 1, 0], [1, 1, 0], [0, 0, 1]], &[2.0 / 3.0, 2.0 / 3.0]),
        (
            "(1 a)* (b (1 b)* | 1 c (1 c)*)",
            &[[2, 1, 0], [0, 5, 0], [7, 0, 2]],
            &[0.75, 2.0 / 3.0, 0.75, 0.5],
        ),
        (
            "1 a (1 a)* | 1 b (1 b)* | c",
            &[[40, 0, 0], [0, 1, 0], [0, 3, 0], [0, 0, 1]],
            &[0.025, 0.975, 1.0, 0.5],
        ),
    ];
    let mut random = Rng::with_seed(12);
    for (text, bags, optimum) in cases {
        let shape = parse(text);
        for _ in 0..40 {
            let start = shape.map_weights(|_, _| extreme_weight(&mut random)).unwrap();
            let trained = fit(&start, bags, &TrainOptions::default()).unwrap();
            assert!(trained.converged, "from {:?}", start.expression());
            for (got, &want) in numbers(&trained.machine).into_iter().zip(optimum) {
                assert_close(got, want, 1e-5);
            }
        }
    }
}

#[test]
fn ordinary_weights_that_hide_a_star_do_not_stop_training() {
    let start = parse(&format!("(0.5 a)* {} b | c", "0.01 ".repeat(20)));
    let trained = fit(&start, &[[30, 1, 0], [10, 1, 0], [0, 0, 1]], &TrainOptions::default());
    assert_close(numbers(&trained.unwrap().machine)[0], 20.0 / 21.0, 1e-6);
}

#[test]
fn a_part_of_a_mixture_comes_back_from_nothing() {
    let bags = [0, 0, 0, 0, 0, 1, 1, 30, 45].map(|a| [a, 0, 0]);
    let nll = |start| {
        let trained = fit(&parse(start), &bags, &TrainOptions::default()).unwrap();
        trained.epochs.last().unwrap().nll
    };
    let good = nll("1 (0.9 a)* | (0.1 a)*");
    assert_close(nll("1e-80 (0.5 a)* | (0.6 a)*"), good, 1e-9);
    // Lowering these until Z is finite makes the two parts equal.
    assert_close(nll("1 (2 a)* | 1 (3 a)*"), good, 1e-9);
}

#[test]
fn a_point_that_is_not_stationary_is_not_called_so() {
    let control = Control::default();
    let bags = [[3, 1, 0], [1, 1, 0], [0, 0, 1]];
    let is_stationary = |text| {
        let machine = parse(text);
        let likelihood = Likelihood::new(&machine, &lines(&machine, &bags), None, &control);
        let fit = likelihood.unwrap().fit(machine, &control).unwrap().unwrap();
        unsettled_weight(&fit, &control).unwrap().is_none()
    };
    assert!(!is_stationary("(0.99999999 a)* 1e-30 b | c"));
    assert!(!is_stationary("(0.667 a)* 0.666 b | c"));
    assert!(is_stationary("(0.6666667 a)* 0.6666667 b | c"));

    let start = parse("(0.5 a)* 1e-30 b | c");
    let options = TrainOptions { epochs: 5, ..Default::default() };
    let trained = train(&start, &lines(&start, &bags), &options, &control, |_, _| {}).unwrap();
    assert!(!trained.converged && trained.epochs.len() == 6);
    assert!(control.take_notes()[0].contains("not converged after 5 epochs"));
}

#[test]
fn a_bound_on_size_allows_weights_that_diverge() {
    let bags = [0, 1, 1, 2, 2, 2, 2].map(|a| [a, 0, 0]);
    let trained =
        fit(&parse("(0.5 a)*"), &bags, &TrainOptions { max_length: Some(2), ..Default::default() });
    assert_close(numbers(&trained.unwrap().machine)[0], 2.0, 1e-6);
}

#[test]
fn an_expression_is_recovered_from_its_samples() {
    let mut random = Rng::with_seed(4);
    let mut draw = || {
        let a = geometric(&mut random, 0.6);
        if random.f64() < 0.25 { [a, 1, 0] } else { [a, 0, 1 + geometric(&mut random, 0.3)] }
    };
    let bags: Vec<Bag> = (0..20_000).map(|_| draw()).collect();
    let trained =
        fit(&parse("(0.1 a)* (b | 0.1 c (0.9 c)*)"), &bags, &TrainOptions::default()).unwrap();
    for (got, want) in numbers(&trained.machine).into_iter().zip([0.6, 2.1, 0.3]) {
        assert_close(got, want, 0.04);
    }
}

/// Samples of `(0.5 a)* b?` or else `(0.4 b)*`, and that model.
fn mixture(count: usize) -> (Vec<Bag>, Machine) {
    let mut random = Rng::with_seed(5);
    let mut draw = || match random.bool() {
        true => [geometric(&mut random, 0.5), 1, 0],
        false => [0, geometric(&mut random, 0.4), 0],
    };
    ((0..count).map(|_| draw()).collect(), parse("0.5 (0.5 a)* b | 0.6 (0.4 b)*"))
}

#[test]
fn a_free_automaton_recovers_a_model_and_commutes() {
    let (bags, truth) = mixture(5000);
    let control = Control::default();
    let start = random_start(&["a", "b"], 3, 0, &control).unwrap();
    assert!(start.check_commuting().is_err());
    let options = TrainOptions { epochs: 400, ..Default::default() };
    let commutes = |_: &Epoch, machine: &Machine| machine.check_commuting().unwrap();
    let trained = train(&start, &lines(&start, &bags), &options, &control, commutes).unwrap();
    assert!(distance(&trained.machine, &truth) < 0.03, "{}", distance(&trained.machine, &truth));
    let p = probability(&trained.machine);
    assert_close(
        trained.epochs.last().unwrap().nll,
        bags.iter().map(|&bag| -p(bag).ln()).sum(),
        1e-9,
    );
    assert!(trained.epochs.len() <= 401);
}

#[test]
fn a_given_automaton_keeps_commuting() {
    let square = [(0, "a", 1, 1.0), (1, "b", 3, 1.0), (0, "b", 2, 1.0), (2, "a", 3, 1.0)];
    let machine = automaton(&[1.0, 0.0, 0.0, 0.0], &square, &[1.0; 4]);
    let bags =
        [[0, 0, 0], [1, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0], [1, 1, 0], [1, 1, 0], [1, 1, 0]];
    let trained = fit(&machine, &bags, &TrainOptions::default()).unwrap();
    trained.machine.check_commuting().unwrap();
    assert!(trained.converged);
    assert_close(probability(&trained.machine)([1, 1, 0]), 0.5, 1e-5);
    assert_close(probability(&trained.machine)([1, 0, 0]), 0.25, 1e-5);
}

#[test]
fn hopeless_requests_are_refused() {
    let options = TrainOptions::default();
    let error = |text, bags: &[Bag], options| fit(&parse(text), bags, options).unwrap_err();
    assert_eq!(error("(0.5 a)* b", &[[1, 1, 0], [1, 2, 0]], &options).line(), Some(2));
    let bounded = TrainOptions { max_length: Some(1), ..Default::default() };
    assert_eq!(error("(0.5 a)*", &[[0; 3], [1, 0, 0], [2, 0, 0]], &bounded).line(), Some(3));
    assert_eq!(error("a* 2 b", &[[1, 1, 0]], &options).kind(), ErrorKind::Undefined);
    assert!(error("a b", &[[1, 1, 0]], &options).cause().contains("no weight to train"));
    assert!(error("2 a", &[], &options).cause().contains("no data"));
}

#[test]
fn cancelling_stops_at_that_epoch() {
    let machine = parse("(0.1 a)* (b | 9 c)");
    let control = Control::default();
    let mut last = 0;
    let stop = |epoch: &Epoch, _: &Machine| {
        last = epoch.epoch;
        if last == 2 {
            control.cancel();
        }
    };
    let result = train(
        &machine,
        &lines(&machine, &[[3, 1, 0], [0, 0, 1]]),
        &TrainOptions::default(),
        &control,
        stop,
    );
    assert_eq!((result.unwrap_err().kind(), last), (ErrorKind::Cancelled, 2));
}
