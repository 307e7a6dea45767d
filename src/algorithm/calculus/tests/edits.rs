//! The subtracting system through long runs of edits, against fresh solves without subtraction.

use super::*;
use crate::algorithm::testing::{assert_close, random_edit, random_model};
use crate::base::Wide;
use crate::machine::Edit;
use std::sync::Mutex;

fn exact(machine: &Machine) -> Option<Solution> {
    Solution::analyse_from(usize::MAX, machine, None, &Control::default()).unwrap().1
}

/// Panics unless Z, every derivative and every state's weights are within `accuracy` of their
/// value.
#[track_caller]
fn assert_within(got: &Solution, want: &Solution, accuracy: f64) {
    let machine = want.machine();
    let check = |what: String, got: Wide, want: Wide| {
        let is_close = got == want || (got - want).abs() <= want * accuracy.into();
        assert!(is_close, "{what}: got {got}, want {want}, to within {accuracy}");
    };
    check("Z".to_owned(), got.z(), want.z());
    for param in machine.params() {
        check(machine.param_name(param), got.dz(param), want.dz(param));
    }
    for state in machine.states() {
        check(machine.state_name(state), got.forward(state), want.forward(state));
        check(machine.state_name(state), got.backward(state), want.backward(state));
    }
}

#[test]
fn every_estimate_keeps_its_bound_through_long_runs_of_edits() {
    let mut random = Rng::with_seed(20);
    let control = Control::default();
    let mut solves = 0;
    let mut subtracted = 0;
    for _ in 0..12 {
        let mut model = random_model(&mut random);
        let mut previous = None;
        for _ in 0..60 {
            let mut edited = model.clone();
            for _ in 0..random.usize(1..3) {
                _ = edited.apply(&random_edit(&edited, &mut random), &control);
            }
            let want = exact(&edited);
            // A run may be cut short at any stage, so the next edit starts from a rough solution
            // too.
            for tolerance in [1e-3, 1e-8, 1e-12].into_iter().take(random.usize(1..=3)) {
                let loosened = control.loosened(tolerance);
                let (total, got) =
                    Solution::analyse_from(0, &edited, previous.as_ref(), &loosened).unwrap();
                assert_eq!(got.is_some(), want.is_some());
                let (Some(got), Some(want)) = (got, &want) else { break };
                assert!((total.z - want.z()).abs() <= want.z() * (total.error + 1e-14).into());
                assert_within(&got, want, got.accuracy().max(1e-10));
                assert!(!got.is_final(&control) || got.accuracy() < 1e-7);
                solves += 1;
                subtracted += usize::from(got.system().subtracts());
                previous = Some(got);
            }
            if want.is_some_and(|want| want.z() > 1e-6.into()) {
                model = edited;
            }
        }
    }
    assert!(subtracted > solves * 3 / 4, "{subtracted} of {solves}");
}

#[test]
fn the_first_estimate_is_right_to_first_order() {
    let mut random = Rng::with_seed(21);
    let control = Control::default();
    let mut tried = 0;
    for _ in 0..150 {
        let model = random_model(&mut random);
        let before = as_large(&model, None).unwrap();
        before.gradient();
        // An n-gram that is added at nearly its backed-off probability changes little.
        let edit = match random_edit(&model, &mut random) {
            Edit::Set(name, _) => {
                let weight = model.weight(model.find_param(&name).unwrap());
                Edit::Set(name, weight * 1.001.into())
            }
            Edit::Add(name, _) => {
                let words = name.split(' ').skip(1).map(|word| model.word(word.as_bytes()));
                let Some(words) = words.collect::<Option<Vec<_>>>() else { continue };
                let (&word, history) = words.split_last().unwrap();
                let Some(state) = model.history_state(history) else { continue };
                let (edge, paid) = model.inherited_edge(state, word).unwrap();
                Edit::Add(name, paid * model.weights().get(edge) * 1.001.into())
            }
            _ => continue,
        };
        let mut edited = model.clone();
        if edited.apply(&edit, &control).is_err() || !before.system().subtracts() {
            continue;
        }
        let estimates = Mutex::new(Vec::new());
        let on_estimate = |z| estimates.lock().unwrap().push(z);
        Solution::analyse_watching(&edited, Some(&before), &on_estimate, &control).unwrap();
        let z = exact(&edited).unwrap().z();
        let first = estimates.into_inner().unwrap()[0];
        let allowed = (z - before.z()).abs() * 0.01.into() + 1e-11.into();
        for estimate in before.z_after(&edited).into_iter().chain([first]) {
            assert!((estimate - z).abs() <= allowed, "{edit}");
        }
        tried += 1;
    }
    assert!(tried > 50, "{tried}");
}

#[test]
fn a_step_is_one_of_the_expansion() {
    let mut random = Rng::with_seed(22);
    for _ in 0..30 {
        let model = random_model(&mut random);
        let system = crate::algorithm::system::Backoff::new(&model, &Control::default());
        let (_, w, end) =
            crate::algorithm::testing::matrices(&model, |p| model.weight(p).to_f64(), |_| true);
        let x = nalgebra::DVector::from_fn(w.nrows(), |_, _| random.f64().powi(20));
        let padded = [x.as_slice(), &[0.5, 0.0]].concat();
        let got = system.unwrap().unwrap().checked_step(&padded).unwrap();
        for (got, want) in got.iter().zip(&(w * x + end * 0.5)) {
            assert_close(got / want, 1.0, 1e-11);
        }
    }
}
