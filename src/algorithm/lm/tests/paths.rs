use super::*;
use crate::algorithm::decode::sample;
use crate::algorithm::paths::best::{best_path, best_paths};
use crate::algorithm::system::System;
use crate::algorithm::{Feature, Solution};
use crate::base::ErrorKind;

/// The weights of all complete paths of at least `least`, heaviest first, where no step weighs more
/// than one.
fn enumerated(machine: &Machine, least: f64) -> Vec<f64> {
    let edges = expansion(machine);
    let mut found = Vec::new();
    let mut pending: Vec<_> =
        machine.starts().map(|(q, param)| (q.index(), product(machine, &[param]))).collect();
    while let Some((state, so_far)) = pending.pop() {
        for edge in edges.iter().filter(|edge| edge.source == state) {
            match (so_far * product(machine, &edge.factors), edge.target) {
                (weight, _) if weight < least => {}
                (weight, Some(target)) => pending.push((target, weight)),
                (weight, None) => found.push(weight),
            }
        }
    }
    found.sort_by(|a, b| b.total_cmp(a));
    found
}

#[test]
fn the_best_paths_are_the_heaviest_of_the_expansion() {
    let tame = |machine: &Machine| {
        expansion(machine).iter().all(|edge| product(machine, &edge.factors) <= 1.0)
    };
    for machine in convergent(7, 200).filter(tame) {
        let want = enumerated(&machine, 1e-3);
        let paths = best_paths(&machine, 25, &control()).unwrap();
        let got: Vec<f64> = paths
            .iter()
            .map(|path| product(&machine, &path.params))
            .filter(|&w| w >= 1e-3)
            .collect();
        assert_eq!(got.len(), want.len().min(25));
        got.iter().zip(want).for_each(|(&got, want)| assert_close(got, want, 1e-10));
    }
}

#[test]
fn cycles_of_weight_one_tie_and_heavier_ones_leave_no_best() {
    let machine = read("0 1 a 0\n1 0 b 0\n1 2 c 0\n2\n");
    let table = report::lm::best(&machine, 3, &control()).unwrap();
    assert_eq!(texts(&table, "labels"), ["a c", "a b a c", "a b a b a c"]);
    let error =
        report::lm::best(&edited(machine, &["set arc 1 b 0=2"]), 1, &control()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Undefined);
}

#[test]
fn the_best_path_lists_its_failure_arcs() {
    let model = edited(trigram(), &["set ngram </s>=0.9"]);
    let names: Vec<String> =
        best_path(&model, &control()).unwrap().iter().map(|&p| model.param_name(p)).collect();
    assert_eq!(names, ["start <s>", "backoff <s>", "ngram </s>"]);
}

/// Sampled lengths and backoffs lie within 4.5 standard errors of their expectations.
fn assert_samples_agree(solution: &Solution, count: usize) {
    let machine = solution.machine();
    let control = control();
    let features = [Feature::Length, Feature::Backoffs];
    let mut sums = [0, 0];
    for path in sample(solution, count, 7, &control).unwrap() {
        let path = path.unwrap();
        assert!(!path.weight.is_zero());
        sums[0] += path.input(machine).len();
        sums[1] += path
            .params
            .iter()
            .filter(|&&param| matches!(machine.place(param), crate::Place::Failure(_)))
            .count();
    }
    let means = solution.means(&features).unwrap();
    let variances = solution.variances(&features, &control).unwrap();
    for i in 0..2 {
        let got = sums[i] as f64 / count as f64;
        let spread = (variances[i].max(0.0) / count as f64).sqrt();
        assert!(
            (got - means[i]).abs() <= 4.5 * spread + 1e-9,
            "sampled {got}, expected {}",
            means[i]
        );
    }
}

#[test]
fn sampled_lengths_agree_with_their_expectation() {
    let solutions = convergent(8, 40)
        .chain([trigram()])
        .map(|machine| Solution::new(&machine, &control()).unwrap());
    solutions
        .filter(|solution| !solution.z().is_zero())
        .for_each(|solution| assert_samples_agree(&solution, 2000));
}

#[test]
fn so_do_those_of_a_model_solved_by_subtraction() {
    let leaky = edited(random_model(&mut Rng::with_seed(9), 6, 30), &["set ngram w0=0.01"]);
    // After `<s>` nearly all that the root offers is shadowed, so rejection gives up.
    let shadowing = read(
        "\\data\\\nngram 1=4\nngram 2=2\n\\1-grams:\n-99 <s> 2.5\n-0.3 </s>\n-0.31 a\n-3 b\n\
         \\2-grams:\n-0.5 <s> a\n-0.5 <s> </s>\n\\end\\\n",
    );
    for machine in [leaky, shadowing] {
        let solution = Solution::analyse_from(0, &machine, None, &control()).unwrap().1.unwrap();
        assert!(matches!(solution.system(), System::Backoff(_)));
        assert_samples_agree(&solution, 4000);
    }
}

#[test]
fn sampling_repeats_under_a_seed_and_refuses_endless_paths() {
    let solution = Solution::new(&trigram(), &control()).unwrap();
    let draw = |seed| texts(&report::lm::sample(&solution, 9, seed, &control()).unwrap(), "labels");
    assert!(draw(1) == draw(1) && draw(1) != draw(2));
    let critical = Solution::new(&read("0 0 a 1e-10\n0 0\n"), &control()).unwrap();
    assert_eq!(
        report::lm::sample(&critical, 1, 1, &control()).unwrap_err().kind(),
        ErrorKind::Limit
    );
}
