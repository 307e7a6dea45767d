//! Machines large enough for each method, built so that the answer is known.

use super::first_order::regauged;
use super::*;
use crate::algorithm::testing::assert_close;
use crate::base::Wide;
use crate::machine::{Builder, Label, StateId};

/// Each state stops with probability `stop` and otherwise moves to one of its neighbours, so Z = 1
/// and the length is geometric. Every arc is then multiplied by `gain`.
fn walk(
    states: usize,
    stop: f64,
    gain: f64,
    mut neighbours: impl FnMut(usize) -> Vec<usize>,
) -> Machine {
    let mut builder = Builder::with_states(states);
    let a: Label = builder.label("a");
    for state in 0..states {
        let targets = neighbours(state);
        for &target in &targets {
            builder.arc(
                StateId::new(state),
                a,
                StateId::new(target),
                gain * (1.0 - stop) / targets.len() as f64,
            );
        }
        builder.final_weight(StateId::new(state), stop);
    }
    builder.start(StateId::new(0), 1.0);
    builder.build().unwrap()
}

fn tangle(states: usize, degree: usize, gain: f64) -> Machine {
    let mut random = Rng::with_seed(6);
    walk(states, 0.01, gain, |state| {
        (1..degree).map(|_| random.usize(..states)).chain([(state + 1) % states]).collect()
    })
}

fn check_walk(machine: &Machine, stop: f64, method: &str) {
    let control = Control::default();
    for machine in [machine.clone(), regauged(machine, &mut Rng::with_seed(7))] {
        let solution = Solution::new(&machine, &control).unwrap();
        assert_eq!(solution.total().method, method);
        assert!(solution.z().ln().abs() < 1e-9 || (solution.z().ln() + 9000.0).abs() < 1e-9);
        assert_close(solution.means(&[Feature::Length]).unwrap()[0], (1.0 - stop) / stop, 1e-8);
        assert_close(
            solution.variances(&[Feature::Length], &control).unwrap()[0],
            (1.0 - stop) / stop / stop,
            1e-8,
        );
    }
}

#[test]
fn a_dense_component_goes_to_lu() {
    check_walk(&tangle(210, 40, 1.0), 0.01, "dense LU");
}

#[test]
fn a_large_tangle_goes_to_iteration() {
    check_walk(&tangle(3500, 4, 1.0), 0.01, "BiCGSTAB");
}

/// A torus of 100 × 40 states. With a `hub`, every state also leads to the first, and that to all.
fn torus(stop: f64, gain: f64, hub: bool) -> Machine {
    walk(4000, stop, gain, |state| {
        let x = state / 40;
        let y = state % 40;
        let near = [(x + 1, y), (x + 99, y), (x, y + 1), (x, y + 39), (x + 1, y + 1)]
            .map(|(x, y)| x % 100 * 40 + y % 40);
        if hub && state == 0 {
            (0..4000).collect()
        } else {
            near.into_iter().chain(hub.then_some(0)).collect()
        }
    })
}

#[test]
fn a_grid_goes_to_sparse_lu() {
    for (stop, hub) in [(0.01, false), (0.01, true), (0.999_999, false)] {
        check_walk(&torus(stop, 1.0, hub), stop, "sparse LU");
    }
    assert_close(
        total(&torus(0.01, 1.02, false), &Control::default()).unwrap().divergence.unwrap().radius,
        0.99 * 1.02,
        1e-9,
    );
}

#[test]
fn sparse_lu_gives_the_farthest_corner_all_its_digits() {
    for stop in [0.5, 0.999_999] {
        let machine = torus(stop, 1.0, false);
        let solution = Solution::new(&machine, &Control::default()).unwrap();
        let mut entering = vec![Wide::ZERO; machine.state_count()];
        entering[0] = Wide::ONE;
        for (state, arc) in
            machine.states().flat_map(|state| machine.arcs(state).map(move |arc| (state, arc)))
        {
            entering[arc.target.index()] += solution.forward(state) * arc.weight;
        }
        machine
            .states()
            .zip(entering)
            .for_each(|(state, sum)| assert_close(solution.forward(state) / sum, 1.0, 1e-12));
    }
}

#[test]
fn a_long_ring_goes_to_elimination() {
    check_walk(&walk(5000, 1e-4, 1.0, |state| vec![(state + 1) % 5000]), 1e-4, "elimination");
}

#[test]
fn every_method_sees_divergence_and_its_radius() {
    for machine in [
        tangle(210, 40, 1.02),
        tangle(3500, 4, 1.02),
        walk(500, 0.01, 1.02, |state| vec![(state + 1) % 500]),
    ] {
        let divergence = total(&machine, &Control::default()).unwrap().divergence.unwrap();
        assert_eq!(divergence.states.len(), machine.state_count());
        assert_close(divergence.radius, 0.99 * 1.02, 1e-9);
    }
}

#[test]
fn a_large_component_far_past_divergence_needs_no_elimination() {
    let control = Control::new(crate::Limits { work: 0, ..Default::default() });
    for weight in [1e30, 1e300] {
        let mut machine = tangle(3500, 4, 1.0);
        machine.set_weight(crate::ParamId::new(0), weight).unwrap();
        let divergence = total(&machine, &control).unwrap().divergence.unwrap();
        assert!(divergence.states.len() == 3500 && divergence.radius > Wide::from(2.0));
    }
}

#[test]
fn a_huge_weight_in_a_backoff_model_gives_a_true_bound_on_the_radius() {
    let control = Control::default();
    let options = Default::default();
    let machine = crate::bundled::read("example:trigram".as_ref(), &options, &control)
        .unwrap()
        .unwrap()
        .machine;
    for (name, weight) in
        [("ngram the", 1e20), ("ngram <unk>", 1e20), ("ngram the cat", 1e200), ("backoff the", 1e9)]
    {
        let mut machine = machine.clone();
        machine.set_weight(machine.find_param(name).unwrap(), weight).unwrap();
        let [found, exact] = [0, usize::MAX]
            .map(|large| Solution::analyse_from(large, &machine, None, &control).unwrap().0);
        assert_eq!(found.method, "power iteration", "{name}");
        let found = found.divergence.unwrap();
        let exact = exact.divergence.unwrap();
        assert_eq!(found.states, exact.states);
        match found.radius_is_bound {
            true => assert!(Wide::ONE < found.radius && found.radius <= exact.radius),
            false => assert_close(found.radius, exact.radius.to_f64(), 1e-8),
        }
    }
}

#[test]
fn a_tiny_weight_in_a_backoff_model_keeps_its_digits_under_subtraction() {
    let control = Control::default();
    let options = Default::default();
    let machine = crate::bundled::read("example:trigram".as_ref(), &options, &control)
        .unwrap()
        .unwrap()
        .machine;
    let mut subtracted = 0;
    for tiny in machine.params() {
        let mut machine = machine.clone();
        machine.set_weight(tiny, 1e-90).unwrap();
        let [found, exact] = [0, usize::MAX].map(|large| {
            Solution::analyse_from(large, &machine, None, &control).unwrap().1.unwrap()
        });
        for param in
            machine.params().filter(|&param| machine.param_name(param).starts_with("ngram"))
        {
            let found = found.count(param);
            let exact = exact.count(param);
            assert!((found - exact).abs() <= exact * Wide::from(1e-8), "{found} for {exact}");
        }
        subtracted += usize::from(found.total().method == "iteration");
    }
    assert!(subtracted > 50, "{subtracted}");
}

#[test]
fn a_deep_chain_overflows_neither_z_nor_the_stack() {
    let len = 100_000;
    let mut builder = Builder::with_states(100_001);
    let [a, b] = ["a", "b"].map(|name| builder.label(name));
    for (state, next) in (0..len).map(|i| (StateId::new(i), StateId::new(i + 1))) {
        builder.arc(state, a, next, 1.0).arc(state, b, next, 1.0).failure(state, next, 0.5);
    }
    builder
        .start(StateId::new(0), 1.0)
        .final_weight(StateId::new(len), 1.0)
        .phi_final(PhiFinal::Own);
    let solution = Solution::new(&builder.build().unwrap(), &Control::default()).unwrap();
    assert_close(solution.z().ln(), len as f64 * 2f64.ln(), 1e-13);
    let variances =
        solution.variances(&[Feature::Length, Feature::Symbol(a)], &Control::default()).unwrap();
    assert_eq!(variances[0], 0.0);
    assert_close(variances[1], len as f64 / 4.0, 1e-9);
}

#[test]
fn a_solver_that_cannot_converge_says_so() {
    let limits = crate::Limits { work: 0, ..Default::default() };
    let error = total(&tangle(3100, 3, 1.0 / 0.99), &Control::new(limits)).unwrap_err();
    assert_eq!(error.kind(), crate::ErrorKind::NotConverged);
}

#[test]
fn cancelled_work_stops() {
    let control = Control::default();
    control.cancel();
    assert_eq!(
        total(&tangle(3500, 4, 1.0), &control).unwrap_err().kind(),
        crate::ErrorKind::Cancelled
    );
}

#[test]
fn weakly_linked_clusters_go_to_sparse_lu() {
    const CLUSTERS: usize = 32;
    const SIZE: usize = 100;
    const STOP: f64 = 1e-7;
    const LINK: f64 = 1e-3;
    let mut random = Rng::with_seed(8);
    let mut builder = Builder::with_states(CLUSTERS * SIZE);
    let inside = builder.label("inside");
    let link = builder.label("link");
    for state in 0..CLUSTERS * SIZE {
        let first = state - state % SIZE;
        let source = StateId::new(state);
        let mut staying = 1.0 - STOP;
        if state == first {
            builder.arc(source, link, StateId::new((first + SIZE) % (CLUSTERS * SIZE)), LINK);
            staying -= LINK;
        }
        let [a, b, c] = std::array::from_fn(|_| random.usize(..SIZE));
        for target in [(state + 1) % SIZE, a, b, c] {
            builder.arc(source, inside, StateId::new(first + target), staying / 4.0);
        }
        builder.final_weight(source, STOP);
    }
    builder.start(StateId::new(0), 1.0);
    let solution = Solution::new(&builder.build().unwrap(), &Control::default()).unwrap();
    assert_eq!(solution.total().method, "sparse LU");
    // Every state's weights sum to one, so a path stops after 1/STOP visits on average.
    assert_close(solution.z(), 1.0, 1e-7);
    let visits: Wide = solution.machine().states().map(|state| solution.visits(state)).sum();
    assert_close(visits, 1.0 / STOP, 1e-7);
}
