//! Z on acyclic machines.

use super::super::backward::Backward;

use super::super::*;
use super::{by_expansion, lattices};
use crate::algorithm::semiring::{Divisible, Kind, Language, Numeric, Ring, Semiring, in_semiring};
use crate::algorithm::testing::{self, assert_close};
use crate::{Builder, Control, ErrorKind, Label, Limits, Machine, ParamId, StateId, Wide};
use nalgebra::Matrix2;

fn with(algorithm: Algorithm) -> Options {
    Options { algorithm, ..Options::default() }
}

#[test]
fn every_algorithm_semiring_order_and_split_agrees_with_expansion() {
    for machine in lattices(1, 120, 16) {
        for &kind in Kind::ALL {
            let want = in_semiring!(kind, S => {
                by_expansion(&machine, |param| S::from_weight(machine.weight(param))).to_weight()
            });
            for options in Options::all(kind) {
                match total(&machine, &options, &Control::default()) {
                    Ok(got) => assert!(
                        (got.z - want).abs() <= want * 1e-10.into(),
                        "{options:?}: {got:?}, not {want}"
                    ),
                    Err(_)
                        if options.algorithm.subtracts()
                            && matches!(kind, Kind::Tropical | Kind::Boolean) => {}
                    // Where the true sum is zero, what subtraction leaves over is all error.
                    Err(error) => assert!(
                        want.is_zero() && error.kind() == ErrorKind::NotConverged,
                        "{error}"
                    ),
                }
            }
        }
    }
}

#[test]
fn products_keep_the_order_of_the_path() {
    for machine in lattices(2, 100, 6) {
        let name = |param: ParamId| Language::of([param.index()]);
        let want = by_expansion(&machine, name);
        for options in
            Options::all(Kind::Real).iter().filter(|options| !options.algorithm.subtracts())
        {
            assert_eq!(
                pathsum(&machine, name, options, &Control::default()).unwrap(),
                want,
                "{options:?}"
            );
        }
    }
}

/// A ring whose product does not commute.
#[derive(Clone)]
struct Square(Matrix2<f64>);

impl Semiring for Square {
    fn zero() -> Self {
        Self(Matrix2::zeros())
    }
    fn one() -> Self {
        Self(Matrix2::identity())
    }
    fn plus(&self, other: &Self) -> Self {
        Self(self.0 + other.0)
    }
    fn times(&self, other: &Self) -> Self {
        Self(self.0 * other.0)
    }
    fn is_zero(&self) -> bool {
        self.0 == Matrix2::zeros()
    }
}

impl Ring for Square {
    fn minus(&self, other: &Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Divisible for Square {
    fn divided_by(&self, divisor: &Self) -> Self {
        Self(divisor.0.try_inverse().unwrap() * self.0)
    }
}

/// One failure chain whose states each list a few of the symbols, so that many are inherited from
/// afar.
fn deep_chain(states: usize, symbols: usize, listed: usize) -> Machine {
    let mut builder = Builder::with_states(states + 1);
    let mut random = fastrand::Rng::with_seed(states as u64);
    let labels: Vec<Label> = (0..symbols).map(|i| builder.label(&format!("s{i}"))).collect();
    for state in 0..states {
        for _ in 0..listed {
            builder.arc(
                StateId::new(state),
                labels[random.usize(..symbols)],
                StateId::new(states),
                random.f64(),
            );
        }
        if state + 1 < states {
            builder.failure(StateId::new(state), StateId::new(state + 1), 0.9 + 0.2 * random.f64());
        }
    }
    builder.start(StateId(0), 1.0).final_weight(StateId::new(states), 1.0);
    builder.build().unwrap()
}

#[test]
fn the_ring_algorithms_keep_the_order_of_products_too() {
    let control = Control::default();
    for machine in lattices(3, 40, 10).chain([deep_chain(40, 30, 2)]) {
        let weight = |param: ParamId| {
            let skew = (param.index() as f64).sin() / 4.0;
            Square(Matrix2::new(1.0, skew, skew * skew, 0.9) * machine.weight(param).to_f64())
        };
        let want = by_expansion(&machine, weight).0;
        for options in
            Options::all(Kind::Real).iter().filter(|options| options.algorithm.subtracts())
        {
            let mut backward = Backward::new(&machine, weight, &control).unwrap();
            backward.subtract(options).unwrap();
            assert!((backward.z().0 - want).norm() <= 1e-10 * want.norm().max(1e-3), "{options:?}");
        }
    }
}

#[test]
fn a_long_failure_chain_does_not_recurse() {
    let machine = deep_chain(20_000, 8, 1);
    let control = Control::default();
    let want = crate::algorithm::total(&machine, &control).unwrap().z.to_f64();
    for &algorithm in Algorithm::ALL {
        assert_close(total(&machine, &with(algorithm), &control).unwrap().z, want, 1e-9);
    }
    let split = Options { split: Split::Static, ..with(Algorithm::General) };
    assert_eq!(total(&machine, &split, &control).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn the_ring_searches_no_chain_for_a_symbol_that_is_new() {
    const DEPTH: usize = 300;
    let mut builder = Builder::with_states(DEPTH + 1);
    let end = StateId::new(DEPTH);
    for state in 0..DEPTH {
        let label = builder.label(&format!("s{state}"));
        builder.arc(StateId::new(state), label, end, 1.0);
        if state > 0 {
            builder.failure(StateId::new(state), StateId::new(state - 1), 1.0);
        }
    }
    builder.start(StateId::new(DEPTH - 1), 1.0).final_weight(end, 1.0);
    let control = Control::new(Limits { entries: 1000, ..Limits::default() });
    let found = total(&builder.build().unwrap(), &with(Algorithm::Ring), &control).unwrap();
    assert_eq!(found.z.to_f64(), DEPTH as f64);
}

#[test]
fn weights_beyond_a_double_keep_their_logarithm() {
    let machine = deep_chain(9, 4, 2);
    let tiny = machine.map_weights(|p, w| {
        if p.index() < machine.edge_count() { w * Wide::from_ln(-9000.0) } else { w }
    });
    let tiny = tiny.unwrap();
    let control = Control::default();
    let want = testing::z_with(&machine, |param| machine.weight(param).to_f64()).ln() - 18_000.0;
    for options in [Kind::Real, Kind::Log].into_iter().flat_map(Options::all) {
        assert_close(total(&tiny, &options, &control).unwrap().z.ln(), want, 1e-13);
    }
}

/// A state that lists all its fallback's symbols, so that its huge failure weight is never paid.
fn cancelling(matters: bool) -> Machine {
    let mut builder = Builder::new();
    let [start, full, root, end] = ["start", "full", "root", "end"].map(|name| builder.state(name));
    let middle = builder.state("middle");
    for (name, weight) in [("a", 0.1), ("b", 0.7), ("c", 0.2)] {
        let label = builder.label(name);
        builder.arc(full, label, end, 0.25).arc(root, label, end, weight);
    }
    let b = builder.label("b");
    builder.arc(middle, b, end, 0.3).failure(middle, root, 0.7).failure(full, middle, 1e99);
    builder
        .arc(start, b, if matters { full } else { root }, 1.0)
        .start(start, 1.0)
        .final_weight(end, 1.0);
    builder.build().unwrap()
}

#[test]
fn a_cancelled_sum_is_refused_and_only_where_it_matters() {
    let control = Control::default();
    let mut refusals = 0;
    for options in Options::all(Kind::Real) {
        assert_close(total(&cancelling(false), &options, &control).unwrap().z, 1.0, 1e-12);
        match total(&cancelling(true), &options, &control) {
            Ok(got) => assert_close(got.z, 0.75, 1e-12),
            Err(error) => {
                assert!(options.algorithm.subtracts() && error.kind() == ErrorKind::NotConverged);
                refusals += 1;
            }
        }
    }
    assert!(refusals > 0);
}

#[test]
fn the_error_of_a_ring_covers_its_distance_from_the_truth() {
    let control = Control::default();
    let mut random = fastrand::Rng::with_seed(4);
    for machine in lattices(4, 150, 12) {
        let machine = machine
            .map_weights(|_, weight| weight * Wide::from_log10(random.f64() * 12.0 - 6.0))
            .unwrap();
        let want =
            by_expansion(&machine, |param| crate::algorithm::semiring::Real(machine.weight(param)))
                .0;
        for &algorithm in Algorithm::ALL.iter().filter(|algorithm| algorithm.subtracts()) {
            if let Ok(got) = total(&machine, &with(algorithm), &control) {
                assert!(
                    got.error < 2e-9 && (got.z - want).abs() <= want * got.error.into(),
                    "{got:?}, not {want}"
                );
            }
        }
    }
}

#[test]
fn a_cycle_through_shadowed_arcs_alone_leaves_z_finite() {
    let mut builder = Builder::new();
    let [p, q, end] = ["p", "q", "end"].map(|q| builder.state(q));
    let [a, b] = ["a", "b"].map(|a| builder.label(a));
    builder.start(q, 1.0).arc(q, a, p, 3.0).arc(q, b, end, 0.5).final_weight(end, 1.0);
    builder.arc(p, a, end, 0.25).failure(p, q, 2.0);
    let machine = builder.build().unwrap();
    let control = Control::default();
    for algorithm in [Algorithm::Auto, Algorithm::Expand] {
        assert_close(
            total(&machine, &with(algorithm), &control).unwrap().z,
            0.5 + 3.0 * (0.25 + 1.0),
            1e-14,
        );
    }
    assert!(
        total(&machine, &with(Algorithm::General), &control).unwrap_err().cause().contains("cycle")
    );
}

#[test]
fn auto_follows_the_density() {
    let method =
        |machine| total(&machine, &Options::default(), &Control::default()).unwrap().method;
    assert_eq!(method(deep_chain(300, 200, 1)), "general (greedy order)");
    assert_eq!(method(deep_chain(10, 8, 8)), "memo");
}

#[test]
fn expansion_and_its_counts_match_the_definition() {
    let control = Control::default();
    for machine in testing::convergent(5, 200) {
        let plain = expand(&machine, &control).unwrap();
        let edges = testing::expansion(&machine);
        let on = |machine: &Machine, label| {
            testing::matrices(machine, |p| machine.weight(p).to_f64(), |l| l == label)
        };
        for label in machine.symbols().labels().chain([Label::EPSILON]) {
            let got = on(&plain, label);
            let want = on(&machine, label);
            assert!(got.0 == want.0 && (got.1 - want.1).norm() + (got.2 - want.2).norm() < 1e-14);
        }
        let arcs = edges.iter().filter(|edge| edge.target.is_some());
        let symbols = arcs
            .clone()
            .filter(|edge| edge.label != Label::EPSILON)
            .map(|edge| (edge.source, edge.label));
        let found = Statistics::new(&machine, &control).unwrap();
        assert_eq!((plain.failure_count(), plain.arc_count()), (0, arcs.count()));
        assert_eq!(found.expanded_arcs, plain.arc_count() as u64);
        assert_eq!(found.offered, symbols.collect::<std::collections::HashSet<_>>().len() as u64);
    }
}

#[test]
fn limits_are_obeyed() {
    let machine = deep_chain(300, 200, 1);
    let tight = Control::new(Limits { arcs: 1000, work: 1000, ..Limits::default() });
    assert_eq!(expand(&machine, &tight).unwrap_err().kind(), ErrorKind::Limit);
    for algorithm in [Algorithm::Expand, Algorithm::Memo, Algorithm::General] {
        assert_eq!(total(&machine, &with(algorithm), &tight).unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn a_machine_without_states_sums_to_zero() {
    let machine = Builder::new().build().unwrap();
    for options in Options::all(Kind::Real) {
        assert!(total(&machine, &options, &Control::default()).unwrap().z.is_zero());
    }
}
