use super::*;
use crate::algorithm::testing::{assert_close, matrices, z_with};
use crate::base::Wide;
use crate::machine::{Label, ParamId};
use nalgebra::{DMatrix, DVector};

fn pick(machine: &Machine, random: &mut Rng) -> ParamId {
    ParamId::new(random.usize(machine.param_range()))
}

/// The derivative of `f` at 0, by a five-point stencil.
fn slope(f: impl Fn(f64) -> f64) -> f64 {
    let h = 2e-4;
    (8.0 * (f(h) - f(-h)) - (f(2.0 * h) - f(-2.0 * h))) / (12.0 * h)
}

/// The slope in `param` of any result, by solving again on either side.
fn differenced(solution: &Solution, param: ParamId, lower: impl Fn(&Solution) -> f64) -> f64 {
    slope(|step| {
        let mut machine = solution.machine().clone();
        machine.set_weight(param, machine.weight(param) + step.into()).unwrap();
        lower(&Solution::new(&machine, &Control::default()).unwrap())
    })
}

fn positive(solution: &Solution) -> bool {
    solution.machine().params().all(|param| !solution.machine().weight(param).is_zero())
}

#[test]
fn every_form_of_the_hessian_matches_differences_of_the_expansion() {
    let mut random = Rng::with_seed(10);
    let control = Control::default();
    for solution in solutions(10, 40) {
        let machine = solution.machine();
        let whole = solution.hessian(&control).unwrap();
        let [p, q] = [(); 2].map(|()| pick(machine, &mut random));
        let shift = |r, a, b| if r == p { a } else { 0.0 } + if r == q { b } else { 0.0 };
        let want =
            slope(|a| slope(|b| z_with(machine, |r| machine.weight(r).to_f64() + shift(r, a, b))));
        assert!((whole.get(p, q).to_f64() - want).abs() < 1e-5 * want.abs().max(0.1), "{want}");
        let unit = DVector::from_fn(machine.params().len(), |i, _| f64::from(i == p.index()));
        let row = solution.hessian_row(p, &control).unwrap();
        let product = solution.hessian_vector(&unit, &control).unwrap();
        for other in machine.params() {
            assert_close(row.get(other), whole.get(p, other).to_f64(), 1e-9);
            assert_close(product[other.index()], whole.get(p, other).to_f64(), 1e-9);
        }
        assert_close(
            solution.hessian_block(&[p, q, p], &control).unwrap()[(2, 1)],
            whole.get(p, q).to_f64(),
            1e-9,
        );
    }
}

#[test]
fn each_order_is_the_slope_of_the_one_before() {
    let mut random = Rng::with_seed(11);
    let control = Control::default();
    for solution in solutions(11, 40).into_iter().filter(positive) {
        let pool = [(); 3].map(|()| pick(solution.machine(), &mut random));
        let params = [(); 5].map(|()| pool[random.usize(..3)]);
        for order in 1..=5 {
            let last = params[order - 1];
            let rest = &params[..order - 1];
            let got = solution.derivative(&params[..order], &control).unwrap().to_f64();
            assert_close(
                got,
                differenced(&solution, last, |s| s.derivative(rest, &control).unwrap().to_f64()),
                1e-6,
            );
            assert_close(solution.derivative_row(rest, &control).unwrap().get(last), got, 1e-8);
        }
        let third = solution.derivative(&params[..3], &control).unwrap().to_f64();
        let fourth = solution.derivative(&params[..4], &control).unwrap().to_f64();
        assert_close(
            solution.tensor_slice(&params[..2], 2, &control).unwrap().get(&params[2..4]),
            fourth,
            1e-8,
        );
        assert_close(solution.tensor(3, &control).unwrap().get(&params[..3]), third, 1e-8);
        assert_close(
            solution.derivative_block(&params[..2], &params[2..3], &control).unwrap()[(0, 1)].value,
            third,
            1e-8,
        );
    }
}

#[test]
fn moments_are_derivatives_of_the_tilted_expansion() {
    let mut random = Rng::with_seed(12);
    let control = Control::default();
    for solution in solutions(12, 30).into_iter().filter(|solution| !solution.z().is_zero()) {
        let machine = solution.machine();
        let values: Vec<f64> = machine.params().map(|_| random.f64() - 0.5).collect();
        let risk = Feature::custom("risk", machine.params().zip(values.iter().copied()).collect());
        let reads = |p: ParamId| {
            machine.inputs().get(p.index()).is_some_and(|&l| l != Label::EPSILON && l != Label::END)
        };
        let tilted = |u: f64, v: f64| {
            z_with(machine, |p| {
                machine.weight(p).to_f64() * (u * values[p.index()] + v * f64::from(reads(p))).exp()
            })
            .ln()
        };
        let mean = slope(|u| tilted(u, 0.0));
        let covariance = slope(|u| slope(|v| tilted(u, v)));
        let long: Vec<Feature> = std::iter::repeat_n(risk.clone(), 70).collect();
        for rows in [&long[..1], &long] {
            let moments = solution.second_order(rows, &[Feature::Length], &control).unwrap();
            assert_close(moments.r_means[0], mean, 1e-7);
            assert!(
                (moments.covariance[(0, 0)] - covariance).abs() < 1e-6 * covariance.abs().max(1.0)
            );
            let swapped = solution.second_order(&[Feature::Length], rows, &control).unwrap();
            assert_close(swapped.e2(0, 0), moments.e2(0, 0), 1e-9);
        }
        let param = pick(machine, &mut random);
        let own = solution.covariance(
            param,
            param,
            solution.hessian_row(param, &control).unwrap().get(param),
        );
        assert_close(own, solution.variances(&[Feature::Param(param)], &control).unwrap()[0], 1e-8);
    }
}

#[test]
fn entropy_and_its_gradient_match_differences() {
    let mut random = Rng::with_seed(13);
    let control = Control::default();
    for solution in
        solutions(13, 40).into_iter().filter(positive).filter(|solution| !solution.z().is_zero())
    {
        let machine = solution.machine();
        let ln_z =
            |power: f64| z_with(machine, |p| machine.weight(p).to_f64().powf(1.0 + power)).ln();
        assert_close(solution.entropy().unwrap() + 1.0, ln_z(0.0) - slope(ln_z) + 1.0, 1e-6);
        let param = pick(machine, &mut random);
        let want = differenced(&solution, param, |solution| solution.entropy().unwrap());
        assert_close(solution.entropy_gradient(&control).unwrap().get(param), want, 1e-6);
    }
}

#[test]
fn headroom_is_where_the_expansion_reaches_radius_one() {
    let control = Control::default();
    for solution in solutions(14, 25) {
        for param in solution.machine().params() {
            let with = |weight: Wide| {
                solution
                    .machine()
                    .map_weights(|p, old| if p == param { weight } else { old })
                    .unwrap()
            };
            let limit = solution.headroom(param, &control).unwrap();
            if limit.is_finite() {
                assert!(
                    radius(&with(limit * 0.99999.into()), true) < 1.0
                        && radius(&with(limit * 1.00001.into()), true) > 1.0,
                    "{limit} {solution:?}"
                );
            } else {
                assert!(radius(&with(1e9.into()), true) < 1.0);
            }
            let lower = solution.machine().weight(param) * 0.3.into();
            let want = z_with(&with(lower), |p| with(lower).weight(p).to_f64());
            assert_close(solution.curve(param, &[lower], &control).unwrap()[0], want, 1e-9);
        }
    }
}

#[test]
fn the_dense_form_agrees_with_the_sparse_one() {
    let mut random = Rng::with_seed(15);
    let control = Control::default();
    let recipe = Recipe {
        states: 3,
        symbols: 2,
        cyclic: true,
        failures: false,
        epsilons: false,
        ..Recipe::any(&mut random)
    };
    for machine in (0..10).map(|_| Recipe { heaviest: 0.2, ..recipe }.draw(&mut random)) {
        let on = |label| matrices(&machine, |p| machine.weight(p).to_f64(), |l| l == label);
        let (start, _, end) = on(Label::EPSILON);
        let weights: Vec<DMatrix<f64>> =
            machine.symbols().labels().map(|label| on(label).1).collect();
        let dense = Dense::new(&start, &weights, &end, &control).unwrap();
        let sparse = Solution::new(&machine, &control).unwrap();
        let hessian = dense.hessian(&control).unwrap();
        let tensor = dense.tensor(3, &control).unwrap();
        let index = |state: crate::StateId, arc: crate::Transition| {
            (arc.input.index() - 1) * 9 + state.index() * 3 + arc.target.index()
        };
        let arcs: Vec<_> = machine
            .states()
            .flat_map(|q| machine.arcs(q).map(move |arc| (arc.param, index(q, arc))))
            .collect();
        for (&(p, i), &(q, j)) in arcs.iter().zip(arcs.iter().rev()) {
            assert_close(sparse.dz(p), dense.gradient()[(i / 3 % 3, i % 3)], 1e-12);
            assert_close(sparse.derivative(&[p, q], &control).unwrap(), hessian[(i, j)], 1e-12);
            assert_close(
                sparse.derivative(&[p, q, q], &control).unwrap(),
                tensor[(i * 18 + j) * 18 + j],
                1e-12,
            );
            assert_close(dense.derivative(&[j, i], &control).unwrap(), hessian[(i, j)], 1e-12);
        }
        let flat = DVector::from_iterator(
            18,
            weights.iter().flat_map(|w| w.transpose().as_slice().to_vec()),
        );
        assert_close(dense.hessian_vector(&weights).unwrap()[(1, 2)], (hessian * flat)[5], 1e-12);
    }
}

#[test]
fn results_too_large_are_refused_with_their_size() {
    let solution = solutions(16, 1).remove(0);
    let error = solution.tensor(40, &Control::default()).unwrap_err();
    assert_eq!(error.kind(), crate::ErrorKind::Limit);
    assert!(error.cause().contains("GB") && error.to_string().contains("`param`"));
}

#[test]
fn a_weight_is_found_that_hits_each_target() {
    let mut random = Rng::with_seed(17);
    let control = Control::default();
    let mut hits = 0;
    for solution in solutions(17, 15).into_iter().filter(positive) {
        let param = pick(solution.machine(), &mut random);
        if solution.z().is_zero() || solution.count(param).is_zero() {
            continue;
        }
        let with = |weight| Solution::new(&solution.machine_with(param, weight).unwrap(), &control);
        let lower = with(solution.machine().weight(param) * 0.4.into()).unwrap();
        let length = |solution: &Solution| solution.means(&[Feature::Length]).unwrap()[0];
        let found = |target| with(solution.weight_for(param, target, &control).unwrap()).unwrap();
        assert_close(found(Target::Z(lower.z())).z(), lower.z().to_f64(), 1e-7);
        if (length(&lower) - length(&solution)).abs() > 1e-6 {
            assert_close(length(&found(Target::Length(length(&lower)))), length(&lower), 1e-7);
        }
        let count = lower.count(param).to_f64();
        if count < 0.999 * solution.count(param).to_f64() {
            assert_close(found(Target::Count(count)).count(param), count, 1e-7);
            hits += 1;
            let error = solution.weight_for(param, Target::Z(1e-300.into()), &control).unwrap_err();
            assert!(error.cause().contains("only from"), "{error}");
        }
    }
    assert!(hits > 5, "{hits}");
}
