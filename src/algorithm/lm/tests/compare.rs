use super::*;
use crate::algorithm::lm::kl;
use crate::algorithm::testing::z_with;
use nalgebra::{DMatrix, DVector};
use std::collections::BTreeMap;

/// KL from the full product of the two expansions.
fn expanded_kl(a: &Machine, b: &Machine) -> f64 {
    let (width, edges_b) = (b.state_count() + 1, expansion(b));
    let len = a.state_count() * width;
    let (mut w, mut end, mut steps) =
        (DMatrix::<f64>::zeros(len, len), DVector::<f64>::zeros(len), Vec::new());
    for (edge, q) in expansion(a).iter().flat_map(|edge| (0..width).map(move |q| (edge, q))) {
        let name = a.symbols().name(edge.label);
        let other =
            edges_b.iter().find(|other| other.source == q && b.symbols().name(other.label) == name);
        let (from, weight) = (edge.source * width + q, product(a, &edge.factors));
        let to = edge
            .target
            .map(|p| p * width + other.and_then(|other| other.target).unwrap_or(width - 1));
        *to.map_or(&mut end[from], |to| &mut w[(from, to)]) += weight;
        steps.push((from, to, weight, other.map_or(0.0, |other| product(b, &other.factors))));
    }
    let [(p, start_a), (q, start_b)] = [a, b].map(|machine| machine.starts().next().unwrap());
    let (star, first) =
        ((DMatrix::identity(len, len) - w).try_inverse().unwrap(), p.index() * width + q.index());
    let (onward, mut mean) = (&star * end, (product(a, &[start_a]) / product(b, &[start_b])).ln());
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
        let (got, want) =
            (kl(&pair[0], &pair[1], &control()).unwrap(), expanded_kl(&pair[0], &pair[1]));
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
        let (a, b) = (random_model(&mut random, 2, 4), random_model(&mut random, 3, 3));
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
        let (a, b) = (named(&pair[0]), named(&pair[1]));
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
