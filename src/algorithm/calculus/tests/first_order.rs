use super::*;
use crate::algorithm::testing::{assert_close, matrices, z_with};
use crate::base::Wide;
use crate::machine::{Builder, ParamId, Place, StateId};
use nalgebra::DMatrix;

#[test]
fn z_and_state_weights_match_the_expansion() {
    for solution in solutions(1, 200) {
        let machine = solution.machine();
        let (start, w, end) = matrices(machine, |param| machine.weight(param).to_f64(), |_| true);
        let closure = (DMatrix::identity(w.nrows(), w.nrows()) - w).try_inverse().unwrap();
        let forward = closure.tr_mul(&start);
        let backward = &closure * end;
        assert_close(solution.z(), start.dot(&backward), 1e-10);
        assert_close(total(machine, &Control::default()).unwrap().z, start.dot(&backward), 1e-10);
        for state in machine.states() {
            assert_close(solution.forward(state), forward[state.index()], 1e-10);
            assert_close(solution.backward(state), backward[state.index()], 1e-10);
        }
    }
}

#[test]
fn the_gradient_matches_finite_differences() {
    for solution in solutions(2, 40) {
        let machine = solution.machine();
        for param in machine.params() {
            let z = |step: f64| {
                z_with(machine, |p| {
                    machine.weight(p).to_f64() + if p == param { step } else { 0.0 }
                })
            };
            assert_close(solution.dz(param), (z(1e-5) - z(-1e-5)) / 2e-5, 1e-6);
        }
    }
}

#[test]
fn divergence_follows_the_radius_of_the_trimmed_expansion() {
    let mut random = Rng::with_seed(3);
    let mut divergent = 0;
    for _ in 0..400 {
        let machine = Recipe { heaviest: 1.0, ..Recipe::any(&mut random) }.draw(&mut random);
        let (total, solution) =
            Solution::analyse_from(0, &machine, None, &Control::default()).unwrap();
        let radius = radius(&machine, true);
        assert_eq!(
            (total.status() == Status::Diverges, solution.is_none()),
            (radius >= 1.0, radius >= 1.0)
        );
        if let Some(divergence) = total.divergence {
            let (_, w, _) = matrices(&machine, |param| machine.weight(param).to_f64(), |_| true);
            let mut part = Builder::with_states(machine.state_count());
            for (&from, &to) in
                divergence.states.iter().flat_map(|a| divergence.states.iter().map(move |b| (a, b)))
            {
                part.arc(from, crate::Label::EPSILON, to, w[(from.index(), to.index())]);
            }
            assert_close(
                divergence.radius,
                crate::algorithm::testing::radius(&part.build().unwrap(), false),
                1e-8,
            );
            divergent += 1;
        }
    }
    assert!(divergent > 50);
}

/// The same distribution over paths, with each state's weights moved by a factor of up to e^±5000.
pub(super) fn regauged(machine: &Machine, random: &mut Rng) -> Machine {
    let potentials: Vec<Wide> =
        machine.states().map(|_| Wide::from_ln(1e4 * (random.f64() - 0.5))).collect();
    let potential = |state: StateId| potentials[state.index()];
    let moved = |param, weight: Wide| match machine.place(param) {
        Place::Arc(source, arc) => weight * potential(arc.target) / potential(source),
        Place::Final(state) => weight / potential(state),
        Place::Failure(state) => {
            weight * potential(machine.fallback(state).unwrap()) / potential(state)
        }
        Place::Start(state) => weight * potential(state) * Wide::from_ln(-9000.0),
        Place::Expression(_) => weight,
    };
    machine.map_weights(moved).unwrap()
}

#[test]
fn costs_in_the_thousands_leave_counts_alone() {
    let mut random = Rng::with_seed(4);
    for plain in solutions(4, 60).into_iter().filter(|solution| !solution.z().is_zero()) {
        let wild = as_large(&regauged(plain.machine(), &mut random), None).unwrap();
        assert_close(wild.z().ln() + 9000.0 + 1.0, plain.z().ln() + 1.0, 1e-8);
        plain
            .machine()
            .params()
            .for_each(|param| assert_close(wild.count(param), plain.count(param).to_f64(), 1e-9));
    }
}

#[test]
fn a_huge_backoff_weight_does_not_cancel() {
    for (backoff, unshadowed) in [(1e100, 0.0), (1e18, 3e-19), (1e7, 3e-8)] {
        let mut builder = Builder::new();
        let [top, root] = [(); 2].map(|()| builder.add_state());
        let [a, b] = ["a", "b"].map(|name| builder.label(name));
        builder
            .start(top, 1.0)
            .arc(top, a, top, 0.2)
            .final_weight(top, 0.1)
            .failure(top, root, backoff);
        builder.arc(root, a, top, 0.7).arc(root, b, top, unshadowed).final_weight(root, 0.3);
        let solution = as_large(&builder.build().unwrap(), None).unwrap();
        assert_close(solution.z(), 0.1 / (0.8 - backoff * unshadowed), 1e-13);
    }
}

#[test]
fn hundreds_of_edits_stay_as_accurate_as_a_fresh_solve() {
    let mut random = Rng::with_seed(5);
    let mut by_rank_one = 0;
    for mut solution in solutions(5, 6) {
        let original = solution.machine().clone();
        for _ in 0..300 {
            let mut machine = solution.machine().clone();
            let param = ParamId::new(random.usize(original.param_range()));
            let factor = [0.0, 1e-9, 0.5, 0.9, 1.1, 1.5, 4.0][random.usize(..7)];
            machine
                .set_weight(param, original.weight(param).max(0.05.into()) * factor.into())
                .unwrap();
            let updated = as_large(&machine, Some(&solution));
            let fresh = Solution::new(&machine, &Control::default());
            assert_eq!(updated.is_some(), fresh.is_ok());
            let (Some(updated), Ok(fresh)) = (updated, fresh) else { continue };
            for (got, want) in updated.gradient().iter().zip(fresh.gradient().iter()) {
                assert!(
                    got == want || ((got - want) / want).abs() < 1e-7.into(),
                    "got {got}, want {want}"
                );
            }
            let rows = [&updated, &fresh]
                .map(|solution| solution.hessian_row(param, &Control::default()).unwrap());
            machine.params().for_each(|other| {
                assert_close(rows[0].get(other), rows[1].get(other).to_f64(), 1e-7)
            });
            by_rank_one += usize::from(updated.total().method == "rank-one update");
            solution = updated;
        }
    }
    assert!(by_rank_one > 1000, "{by_rank_one}");
}
