//! Results that a naive subtraction would leave as noise, against their closed forms.

use super::*;
use crate::algorithm::testing::{assert_close, random_model};
use crate::base::Wide;
use crate::machine::{Builder, ParamId};
use crate::report;

/// Two paths whose costs differ by `gap`.
fn two_paths(gap: f64) -> Solution {
    let mut builder = Builder::new();
    let [start, end] = [(); 2].map(|()| builder.add_state());
    let [a, b] = ["a", "b"].map(|name| builder.label(name));
    builder.start(start, 1.0).final_weight(end, 1.0);
    builder.arc(start, a, end, Wide::from_ln(-500.0));
    builder.arc(start, b, end, Wide::from_ln(-500.0 - gap));
    Solution::new(&builder.build().unwrap(), &Control::default()).unwrap()
}

#[test]
fn where_one_path_dominates_entropy_and_covariances_keep_their_digits() {
    let control = Control::default();
    for gap in [35.0_f64, 80.0] {
        let solution = two_paths(gap);
        let rare = (-gap).exp();
        let [a, b] = [0, 1].map(ParamId::new);
        assert_close(solution.entropy().unwrap() / (rare * (gap + 1.0)), 1.0, 1e-10);
        let variances = solution.variances(&[Feature::Param(a), Feature::LogWeight], &control);
        assert_close(variances.as_ref().unwrap()[0] / rare, 1.0, 1e-10);
        assert_close(variances.unwrap()[1] / (rare * gap * gap), 1.0, 1e-10);
        let slope = solution.entropy_gradient(&control).unwrap().get(a);
        assert_close(slope * solution.machine().weight(a) / (-rare * gap).into(), 1.0, 1e-10);
        let row = report::hessian_row(&solution, a, &control).unwrap();
        assert_close(row.cell(a.index(), 2).number().unwrap() / rare.into(), 1.0, 1e-10);
        assert_close(row.cell(b.index(), 2).number().unwrap() / rare.into(), -1.0, 1e-10);
    }
}

#[test]
fn a_covariance_that_is_only_rounding_is_shown_as_zero_with_a_note() {
    let control = Control::default();
    let table = report::hessian_matrix(&two_paths(35.0), None, &control).unwrap();
    let cell = |name| table.cell(0, table.find_column(name).unwrap()).number();
    assert_eq!(cell("cov"), Some(Wide::ZERO));
    assert_eq!(cell("corr"), None);
    assert!(control.take_notes().iter().any(|note| note.contains("cancellation")));
}

#[test]
fn a_state_that_lists_nearly_all_of_its_fallback_keeps_its_derivatives() {
    let control = Control::default();
    let mut builder = Builder::new();
    let [top, root] = [(); 2].map(|()| builder.add_state());
    let [a, b, rare] = ["a", "b", "rare"].map(|name| builder.label(name));
    for state in [top, root] {
        builder.arc(state, a, top, 0.3).arc(state, b, root, 0.2).final_weight(state, 0.5);
    }
    builder.start(top, 1.0).arc(root, rare, root, 1e-23).failure(top, root, 0.5);
    let solution = as_large(&builder.build().unwrap(), None).unwrap();
    assert!(solution.system().subtracts());
    let failure = solution.machine().find_param("phi 0").unwrap();
    // The top state is visited 1.6 times, and every state's sum is 1.
    let dz = Wide::from(1.6e-23);
    assert_close(solution.dz(failure) / dz, 1.0, 1e-10);
    assert_close(solution.derivative(&[failure], &control).unwrap() / dz, 1.0, 1e-10);
    let variance = solution.variances(&[Feature::Param(failure)], &control).unwrap()[0];
    assert_close(variance / 0.8e-23, 1.0, 1e-10);
}

#[test]
fn second_derivatives_under_subtraction_are_within_their_stated_errors() {
    let mut random = Rng::with_seed(30);
    let control = Control::default();
    for _ in 0..25 {
        let model = random_model(&mut random);
        let shrink =
            |_, weight: Wide| weight * [1.0, 1.0, 1.0, 1e-4, 1e-9][random.usize(..5)].into();
        let model = model.map_weights(shrink).unwrap();
        let subtracting = as_large(&model, None).unwrap();
        let exact = Solution::new(&model, &control).unwrap();
        for param in model.params().step_by(3) {
            let [got, want] =
                [&subtracting, &exact].map(|it| it.hessian_row(param, &control).unwrap());
            for other in model.params() {
                let got = got.inexact(other);
                let allowed = got.error + want.get(other) * (subtracting.accuracy() + 1e-8).into();
                let names = [param, other].map(|param| model.param_name(param));
                assert!(
                    (got.value - want.get(other)).abs() <= allowed,
                    "{names:?} {got:?} {}",
                    want.get(other)
                );
            }
        }
    }
}
