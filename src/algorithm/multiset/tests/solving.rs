//! The general solver, under multiset semantics.

use super::*;
use crate::algorithm::testing::{assert_close, matrices};
use crate::algorithm::{Feature, Solution, Status, total};
use crate::{ParamId, Wide};
use nalgebra::DMatrix;

/// λ·Π (I − t·μ(a))⁻¹·ρ.
fn dense_z(machine: &Machine, t: f64) -> f64 {
    let on =
        |label| matrices(machine, |param| machine.weight(param).to_f64(), |other| other == label);
    let (start, none, end) = on(Label::EPSILON);
    let identity = DMatrix::identity(none.nrows(), none.nrows());
    let step = |x, label| (&identity - on(label).1 * t).transpose().lu().solve(&x).unwrap();
    machine.symbols().labels().fold(start, step).dot(&end)
}

fn moved(machine: &Machine, param: ParamId, by: f64) -> Machine {
    machine
        .map_weights(|other, weight| if other == param { weight + Wide::from(by) } else { weight })
        .unwrap()
}

/// A central difference.
fn slope(f: impl Fn(f64) -> f64) -> f64 {
    (f(1e-6) - f(-1e-6)) / 2e-6
}

fn solve(machine: &Machine) -> Solution {
    Solution::new(machine, &Control::default()).unwrap()
}

/// Small machines with a finite Z: from expressions, and the same given directly.
fn solved() -> impl Iterator<Item = (Machine, Solution)> {
    let small = expressions(5, 90)
        .map(|(_, machine)| machine)
        .filter(|machine| (1..14).contains(&machine.state_count()));
    let both = small.flat_map(|tied| [Builder::copy_of(&tied, |_| true).build().unwrap(), tied]);
    both.filter_map(|machine| {
        Some((machine.clone(), Solution::new(&machine, &Control::default()).ok()?))
    })
}

#[test]
fn z_and_its_derivatives_match_differences() {
    let control = Control::default();
    assert!(solved().count() > 100);
    for (machine, solution) in solved() {
        assert_close(solution.z(), dense_z(&machine, 1.0), 1e-11);
        for p in machine.params().take(4) {
            assert_close(solution.dz(p), slope(|h| dense_z(&moved(&machine, p, h), 1.0)), 1e-5);
            let row = solution.hessian_row(p, &control).unwrap();
            for q in machine.params().take(2) {
                let want = slope(|h| solve(&moved(&machine, p, h)).dz(q).to_f64());
                assert_close(row.get(q), want, 1e-5);
                assert_close(solution.hessian(&control).unwrap().get(p, q), want, 1e-5);
                let second = |h| {
                    solve(&moved(&machine, p, h)).derivative(&[p, q], &control).unwrap().to_f64()
                };
                assert_close(
                    solution.derivative(&[p, p, q], &control).unwrap(),
                    slope(second),
                    1e-4,
                );
            }
        }
    }
}

#[test]
fn expectations_match_the_generating_function() {
    let control = Control::default();
    for (machine, solution) in solved() {
        let ln_z = |u: f64| dense_z(&machine, u.exp()).ln();
        let mean = solution.means(&[Feature::Length]).unwrap()[0];
        assert_close(mean, slope(ln_z), 1e-5);
        let variance = solution.variances(&[Feature::Length], &control).unwrap()[0];
        assert_close(
            1.0 + variance,
            1.0 + (ln_z(1e-4) - 2.0 * ln_z(0.0) + ln_z(-1e-4)) / 1e-8,
            1e-4,
        );
        assert_close(
            machine.states().map(|state| solution.visits(state)).sum::<Wide>(),
            mean + 1.0,
            1e-10,
        );
        let ending =
            |state| Some(solution.forward(state) * machine.weight(machine.final_param(state)?));
        assert_close(
            machine.states().filter_map(ending).sum::<Wide>(),
            solution.z().to_f64(),
            1e-10,
        );
        let entropy_gradient = solution.entropy_gradient(&control).unwrap();
        for p in machine.params().take(2) {
            let weight = machine.weight(p).to_f64();
            let want = slope(|h| solve(&moved(&machine, p, h * weight)).entropy().unwrap());
            assert_close(entropy_gradient.get(p).to_f64() * weight, want, 1e-5);
        }
    }
}

#[test]
fn headroom_is_where_z_diverges() {
    let control = Control::default();
    for (machine, solution) in solved().filter(|(machine, _)| machine.tying().is_some()) {
        for p in machine.params() {
            let limit = solution.headroom(p, &control).unwrap().to_f64();
            let weight = machine.weight(p).to_f64();
            let at = |value: f64| total(&moved(&machine, p, value - weight), &control).unwrap();
            assert_eq!(at(limit.min(1e6) * 0.999).status(), Status::Finite);
            assert!(limit.is_infinite() || at(limit * 1.001).status() == Status::Diverges);
            let curve = solution.curve(p, &[Wide::from(weight / 2.0)], &control).unwrap();
            assert_close(curve[0], at(weight / 2.0).z.to_f64(), 1e-10);
        }
    }
}

#[test]
fn edge_cases_have_the_right_totals() {
    let z = |text| total(&parse(text), &Control::default()).unwrap();
    assert_eq!(
        [z("∅").status(), z("a ∅").status(), z("a* b").status()],
        [Status::Zero, Status::Zero, Status::Diverges]
    );
    assert_eq!(
        [z("2 ε").z, z("(0.75 a)* (0.75 b)*").z, z("0 a* | b").z].map(Wide::to_f64),
        [2.0, 16.0, 1.0]
    );
    assert_close(z("b (2 a)*").divergence.unwrap().radius, 2.0, 1e-9);
    let zero = parse("(0 a)* 3 b");
    assert_close(solve(&zero).dz(zero.find_param("weight 1").unwrap()), 3.0, 1e-14);
    assert_close(solve(&parse("(0.5 a)*")).entropy().unwrap(), 4f64.ln(), 1e-14);
}

#[test]
fn a_large_vocabulary_costs_only_its_arcs() {
    let words: Vec<String> = (0..20_000).map(|i| format!("w{i}")).collect();
    let machine = parse(&format!("({}) (0.5 w7)*", words.join(" | ")));
    assert_close(solve(&machine).z(), 40_000.0, 1e-12);
}
