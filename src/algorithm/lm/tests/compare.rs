use super::*;
use crate::algorithm::lm::{kl, kl_gradient};
use crate::algorithm::testing::z_with;
use nalgebra::{DMatrix, DVector};
use std::collections::BTreeMap;

/// KL from the full product of the two expansions.
fn expanded_kl(a: &Machine, b: &Machine) -> f64 {
    let width = b.state_count() + 1;
    let edges_b = expansion(b);
    let len = a.state_count() * width;
    let mut w = DMatrix::<f64>::zeros(len, len);
    let mut end = DVector::<f64>::zeros(len);
    let mut steps = Vec::new();
    for (edge, q) in expansion(a).iter().flat_map(|edge| (0..width).map(move |q| (edge, q))) {
        let name = a.symbols().name(edge.label);
        let other =
            edges_b.iter().find(|other| other.source == q && b.symbols().name(other.label) == name);
        let from = edge.source * width + q;
        let weight = product(a, &edge.factors);
        let to = edge
            .target
            .map(|p| p * width + other.and_then(|other| other.target).unwrap_or(width - 1));
        *to.map_or(&mut end[from], |to| &mut w[(from, to)]) += weight;
        steps.push((from, to, weight, other.map_or(0.0, |other| product(b, &other.factors))));
    }
    let [(p, start_a), (q, start_b)] = [a, b].map(|machine| machine.starts().next().unwrap());
    let star = (DMatrix::identity(len, len) - w).try_inverse().unwrap();
    let first = p.index() * width + q.index();
    let onward = &star * end;
    let mut mean = (product(a, &[start_a]) / product(b, &[start_b])).ln();
    for (from, to, weight, other) in steps {
        let count = star[(first, from)] * weight * to.map_or(1.0, |to| onward[to]) / onward[first];
        mean += if count > 1e-14 { count * (weight / other).ln() } else { 0.0 };
    }
    mean + (z_with(b, |p| product(b, &[p])) / z_with(a, |p| product(a, &[p]))).ln()
}

#[test]
fn kl_matches_the_expanded_product() {
    let mut random = Rng::with_seed(1);
    let machines = std::iter::repeat_with(|| {
        let recipe = Recipe {
            deterministic: true,
            epsilons: false,
            symbols: random.usize(1..3),
            ..Recipe::any(&mut random)
        };
        recipe.draw(&mut random)
    });
    let fits = |m: &Machine| {
        m.starts().len() == 1 && radius(m, false) < 0.9 && z_with(m, |p| product(m, &[p])) > 1e-9
    };
    let (machines, mut finite): (Vec<Machine>, _) = (machines.filter(fits).take(400).collect(), 0);
    for pair in machines.windows(2) {
        let got = kl(&pair[0], &pair[1], &control()).unwrap();
        let want = expanded_kl(&pair[0], &pair[1]);
        assert_eq!(got.is_finite(), want.is_finite());
        assert_close(got, want, 1e-8);
        finite += usize::from(want.is_finite());
    }
    assert!(finite > 40, "only {finite} finite cases");
}

#[test]
fn kl_of_ngram_models_of_any_structure() {
    let mut random = Rng::with_seed(2);
    for _ in 0..6 {
        let a = random_model(&mut random, 2, 4);
        let b = random_model(&mut random, 3, 3);
        let same_shape = edited(a.clone(), &["set ngram w0=0.01"]);
        for b in [&b, &same_shape, &a] {
            assert_close(kl(&a, b, &control()).unwrap(), expanded_kl(&a, b), 1e-8);
        }
        assert_eq!(kl(&b, &a, &control()).unwrap(), f64::INFINITY);
    }
    let ambiguous = read("0 1 a 1\n0 2 a 1\n1\n2\n");
    assert!(
        kl(&trigram(), &ambiguous, &control()).unwrap_err().cause().contains("two arcs on `a`")
    );
}

#[test]
fn diff_lists_the_names_whose_weights_differ() {
    let named = |m: &Machine| -> BTreeMap<String, Wide> {
        m.params().map(|p| (m.param_name(p), m.weight(p))).collect()
    };
    let mut random = Rng::with_seed(3);
    let coarse = |machine: Machine| {
        machine.map_weights(|_, w| if w < 0.2.into() { 0.1 } else { 0.3 }.into()).unwrap()
    };
    let models: Vec<Machine> = (0..30).map(|_| random_model(&mut random, 4, 12)).collect();
    let machines: Vec<Machine> = convergent(4, 200).chain(models).map(coarse).collect();
    for pair in machines.windows(2) {
        let a = named(&pair[0]);
        let b = named(&pair[1]);
        let mut want: Vec<&String> =
            a.keys().chain(b.keys()).filter(|&name| a.get(name) != b.get(name)).collect();
        let mut got = texts(&report::lm::diff(&pair[0], &pair[1], &control()).unwrap(), "param");
        // A failure arc that leads elsewhere is listed though its weight is the same.
        got.retain(|name| !name.starts_with("phi") || a.get(name) != b.get(name));
        want.sort();
        want.dedup();
        got.sort();
        got.dedup();
        assert_eq!(got.iter().collect::<Vec<_>>(), want);
    }
}

/// Asserts the gradient against central differences, and gives how many weights it could test.
fn assert_kl_gradient(a: &Machine, b: &Machine) -> usize {
    const STEP: f64 = 1e-5;
    let gradient = kl_gradient(a, b, &control()).unwrap();
    let positive: Vec<ParamId> = a.params().filter(|&param| !a.weight(param).is_zero()).collect();
    for &param in &positive {
        let [low, high] = [1.0 - STEP, 1.0 + STEP].map(|factor| {
            let mut moved = a.clone();
            moved.set_weight(param, a.weight(param) * Wide::from(factor)).unwrap();
            kl(&moved, b, &control()).unwrap()
        });
        let got = (gradient.get(param) * a.weight(param)).to_f64();
        let want = (high - low) / (2.0 * STEP);
        assert!((got - want).abs() <= 1e-6 * (1.0 + want.abs()), "got {got}, want {want}");
    }
    positive.len()
}

#[test]
fn the_gradient_of_kl_matches_finite_differences() {
    let mut random = Rng::with_seed(4);
    for _ in 0..5 {
        let a = edited(random_model(&mut random, 2, 6), &["set ngram w1=0.05"]);
        assert_kl_gradient(&a, &random_model(&mut random, 3, 8));
        assert_kl_gradient(&a, &edited(a.clone(), &["set ngram w0=0.01"]));
    }
    let mut tested = 0;
    let mut draw = || {
        let recipe = Recipe::any(&mut random);
        Recipe { deterministic: true, epsilons: false, symbols: 2, ..recipe }.draw(&mut random)
    };
    for _ in 0..400 {
        let a = draw();
        let b = draw();
        if radius(&a, false) < 0.9 && kl(&a, &b, &control()).is_ok_and(f64::is_finite) {
            tested += assert_kl_gradient(&a, &b);
        }
    }
    assert!(tested > 100, "only {tested} weights");
}

#[test]
fn at_a_weight_of_zero_the_slope_of_kl_is_infinite() {
    let a = edited(read("0 1 a 1\n0 1 b 1\n0 1 c 1\n1\n"), &["set arc 0 b 1=0", "set arc 0 c 1=0"]);
    let b = read("0 1 a 1\n0 1 b 1\n1\n");
    let gradient = kl_gradient(&a, &b, &control()).unwrap();
    let slopes = ["arc 0 b 1", "arc 0 c 1"].map(|name| gradient.get(a.find_param(name).unwrap()));
    assert_eq!(slopes, [-Wide::INFINITY, Wide::INFINITY]);
    assert!(kl_gradient(&b, &a, &control()).unwrap_err().cause().contains("infinite"));
}
