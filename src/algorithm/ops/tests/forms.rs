//! Semirings of the user's own, and machines whose states carry the labels.

use super::*;
use crate::algorithm::failure;
use crate::algorithm::ops::*;
use crate::algorithm::paths::best::{best_paths, best_weight};
use crate::algorithm::semiring::{Closed, Divisible, Language, Numeric, Semiring};
use crate::machine::StateLabels;

/// Squares of weights, so that the sum of two weights is their Euclidean norm.
#[derive(Clone, Debug)]
struct Squared(Wide);

impl Semiring for Squared {
    fn zero() -> Self {
        Self(Wide::ZERO)
    }
    fn one() -> Self {
        Self(Wide::ONE)
    }
    fn plus(&self, other: &Self) -> Self {
        Self(self.0 + other.0)
    }
    fn times(&self, other: &Self) -> Self {
        Self(self.0 * other.0)
    }
    fn is_zero(&self) -> bool {
        self.0.is_zero()
    }
}

impl Numeric for Squared {
    fn from_weight(weight: Wide) -> Self {
        Self(weight * weight)
    }
    fn to_weight(&self) -> Wide {
        Wide::from_ln(self.0.ln() / 2.0)
    }
}

impl Divisible for Squared {
    fn divided_by(&self, divisor: &Self) -> Self {
        Self(self.0 / divisor.0)
    }
}

impl Closed for Squared {
    fn star(&self) -> Option<Self> {
        (self.0 < Wide::ONE).then(|| Self(Wide::ONE / (Wide::ONE - self.0)))
    }
}

#[test]
fn a_new_semiring_gets_its_own_sum() {
    let control = limited(|limits| limits.determinize_states = 200);
    let squared = |machine: &Machine| machine.map_weights(|_, weight| weight * weight).unwrap();
    for machine in machines(30, 120, false) {
        let want = enumerate(&squared(&machine), Kind::Real);
        let mut results = vec![rmepsilon_in::<Squared>(&machine, &control).unwrap()];
        results.push(push_in::<Squared>(&machine, &control).unwrap());
        results.extend(determinize_in::<Squared>(&machine, &control));
        for result in results {
            assert_weights(&squared(&result), Kind::Real, &want);
        }
        let z = partial_total_in::<Squared>(&machine, LENGTH, &control).unwrap().z;
        assert_near(z * z, want.values().copied().sum());
        if !want.is_empty() {
            let normal = squared(&renormalize_in::<Squared>(&machine, &control).unwrap());
            let z = crate::algorithm::total(&normal, &control).unwrap().z;
            crate::algorithm::testing::assert_close(z, 1.0, 1e-6);
        }
    }
}

#[test]
fn the_language_is_the_sum_in_the_union_concatenation_semiring() {
    let mut random = Rng::with_seed(31);
    let control = Control::default();
    for _ in 0..100 {
        let machine = Recipe { cyclic: false, ..Recipe::any(&mut random) }.draw(&mut random);
        let value = |param| match machine.place(param) {
            _ if machine.weight(param).is_zero() => Language::zero(),
            crate::Place::Arc(_, arc) if arc.input != Label::EPSILON => Language::of([arc.input]),
            _ => Language::one(),
        };
        let want = failure::pathsum(&machine, value, &Default::default(), &control).unwrap();
        assert_eq!(language(&machine, None, &control).unwrap(), want);
    }
}

#[test]
fn a_cycle_of_cost_zero_stays_one_through_every_operation() {
    let control = Control::default();
    for costs in
        [[10000.3, 10000.4, -20000.7], [9181.3, 11478.4, -20659.7], [1e7 + 0.1, 0.2, -1e7 - 0.3]]
    {
        for (last, sign) in [("<eps>", 1.0), ("<eps>", -1.0), ("b", 1.0), ("b", -1.0)] {
            let mut machine =
                written(&format!("p <eps> q 1; q <eps> r 1; r {last} p 1; p a e 1; e 1"));
            let arcs = ["arc p <eps> q", "arc q <eps> r", &format!("arc r {last} p")];
            for (arc, cost) in arcs.into_iter().zip(costs) {
                let param = machine.find_param(arc).unwrap();
                machine.set_weight(param, Wide::from_ln(sign * cost)).unwrap();
            }
            let is_one = |weight: Wide| assert!(weight.ln().abs() < 1e-7, "{weight} {costs:?}");
            is_one(best_paths(&machine, 1, &control).unwrap()[0].weight);
            is_one(partial_total(&machine, 5, Kind::Tropical, &control).unwrap().z);
            for operation in [rmepsilon, push, determinize, renormalize] {
                let result = operation(&machine, Kind::Tropical, &control).unwrap();
                is_one(best_weight(&result, &control).unwrap().weight);
            }
        }
    }
}

#[test]
fn tropical_renormalization_ends_at_one_where_the_best_arc_is_a_loop() {
    let control = Control::default();
    let result = renormalize(&written("p a p 2; p 1"), Kind::Tropical, &control).unwrap();
    assert_near(best_weight(&result, &control).unwrap().weight, Wide::ONE);
    assert!(control.take_notes()[0].contains("0.5"));
}

/// A machine whose states carry the labels, and the same under a name that hides that.
fn labelled(random: &mut Rng) -> [Machine; 2] {
    let seed = random.u64(..);
    [StateLabels::START, "first"].map(|name| {
        let mut random = Rng::with_seed(seed);
        let mut builder = Builder::new();
        let states = ["p", "q", "r"].map(|name| builder.state(name));
        let labels = [0, random.usize(..2), 1].map(|label| builder.label(["a", "b"][label]));
        let start = builder.state(name);
        builder.start(start, 1.0).arc(start, labels[0], states[0], 0.7);
        builder.arc(states[0], labels[2], states[2], 0.25).final_weight(states[2], 0.4);
        for (target, label) in states.into_iter().zip(labels).skip(1) {
            for source in [start, states[1], states[2]] {
                if random.bool() {
                    builder.arc(source, label, target, 0.4 * random.f64());
                }
            }
        }
        builder.build().unwrap()
    })
}

#[test]
fn the_operations_of_the_paper_keep_the_labels_on_the_states() {
    let mut random = Rng::with_seed(32);
    let control = limited(|limits| limits.determinize_states = 100);
    for _ in 0..40 {
        let [first, second] = [(); 2].map(|()| labelled(&mut random));
        for name in
            ["union", "concat", "reverse", "substitute", "renormalize", "push", "determinize"]
        {
            let operation: Operation = name.parse().unwrap();
            let results = [0, 1].map(|form| {
                let both = [first[form].clone(), second[form].clone()];
                let with = [("b".to_owned(), second[form].clone())];
                let machines = &both[..1 + usize::from(operation.combines())];
                let with = &with[..usize::from(operation == Operation::Substitute)];
                operation.apply(machines, with, Kind::Real, &control)
            });
            let [Ok(kept), Ok(on_arcs)] = results else {
                assert_eq!(operation, Operation::Determinize);
                continue;
            };
            assert!(StateLabels::of(&kept).is_some(), "{name}");
            assert_weights(&kept, Kind::Real, &enumerate(&on_arcs, Kind::Real));
        }
    }
}

#[test]
fn a_deep_failure_chain_is_intersected_by_its_index() {
    const DEPTH: usize = 3000;
    let link = |i| format!("{i} phi {} 0.999; {i} w{i} end 0.5; ", i + 1);
    let chain = written(&((0..DEPTH).map(link).collect::<String>() + "end 1"));
    let control = Control::default();
    let both = intersect(&chain, &chain, &control).unwrap();
    let want: f64 = (0..DEPTH).map(|i| 0.25 * 0.999f64.powi(2 * i as i32)).sum();
    assert_near(crate::algorithm::total(&both, &control).unwrap().z, want.into());
}
