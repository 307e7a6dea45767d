use super::*;
use crate::ErrorKind;
use crate::algorithm::graph::components::has_cycle;
use crate::algorithm::ops::*;
use crate::algorithm::total;

fn cases(seed: u64, count: usize) -> impl Iterator<Item = (Machine, Kind)> {
    machines(seed, count, true).zip(SUMS.into_iter().cycle())
}

/// The sum of what each state offers, in the expansion.
fn masses(machine: &Machine, kind: Kind) -> Vec<Wide> {
    let mut masses = vec![Wide::ZERO; machine.state_count()];
    for edge in expansion(machine) {
        add(
            kind,
            &mut masses[edge.source],
            edge.factors.iter().map(|&param| machine.weight(param)).product(),
        );
    }
    masses
}

#[test]
fn reverse_mirrors_every_string() {
    for (machine, kind) in cases(10, 200) {
        let mirrored = enumerate(&machine, kind)
            .into_iter()
            .map(|(s, weight)| (s.into_iter().rev().collect(), weight));
        assert_weights(
            &reverse(&machine, &Control::default()).unwrap(),
            kind,
            &collect(kind, mirrored),
        );
    }
}

#[test]
fn trim_keeps_weights_and_leaves_nothing_to_trim() {
    let control = Control::default();
    for (machine, kind) in cases(11, 600) {
        let once = trim(&machine, &control).unwrap();
        assert_weights(&once, kind, &enumerate(&machine, kind));
        let twice = trim(&once, &control).unwrap();
        assert_eq!(
            (twice.state_count(), twice.weight_count()),
            (once.state_count(), once.weight_count())
        );
        assert!(once.states().all(|state| machine.find_state(&once.state_name(state)).is_ok()));
        assert!(has_cycle(&machine, &control).unwrap() || !has_cycle(&once, &control).unwrap());
    }
}

#[test]
fn trim_leaves_a_shadow_where_a_dead_arc_hid_a_live_one() {
    let machine =
        written("p a dead 1; p c dead 1; p phi r 1; r a end 1; r b r 0.5; lost a p 1; end 1");
    let trimmed = trim(&machine, &Control::default()).unwrap();
    assert_eq!((trimmed.state_count(), trimmed.arc_count()), (3, 3));
    assert!(trimmed.weight(trimmed.find_param("arc p a end").unwrap()).is_zero());
}

#[test]
fn rmphi_keeps_weights_without_failure_arcs() {
    for (machine, kind) in cases(12, 400) {
        let plain = rmphi(&machine, &Control::default()).unwrap();
        assert_eq!(plain.failure_count(), 0);
        assert_weights(&plain, kind, &enumerate(&machine, kind));
    }
}

#[test]
fn rmphi_is_far_smaller_than_expansion() {
    const WORDS: usize = 512;
    let lines = (0..WORDS).map(|w| {
        format!("root w{w} h{w} 0.001; h{w} w{} root 0.3; h{w} phi root 0.5", w * 7 % WORDS)
    });
    let (model, control) =
        (written(&(lines.collect::<Vec<_>>().join(";") + "; root 0.1")), Control::default());
    let plain = rmphi(&model, &control).unwrap();
    assert!(plain.arc_count() < WORDS * 14, "{}", plain.arc_count());
    assert_near(total(&plain, &control).unwrap().z, total(&model, &control).unwrap().z);
}

#[test]
fn the_two_readings_of_backoff_undo_each_other() {
    let control = Control::default();
    for machine in
        machines(13, 200, true).filter(|m| !m.inputs().contains(&Label::EPSILON)).chain([bigram()])
    {
        let loose = failure_as_epsilon(&machine, &control).unwrap();
        assert_eq!(
            (loose.failure_count(), loose.arc_count()),
            (0, machine.arc_count() + machine.failure_count())
        );
        let back = epsilon_as_failure(&loose, &control).unwrap();
        assert!(
            machine.states().all(
                |q| back.fallback(q) == machine.fallback(q) && back.arcs(q).eq(machine.arcs(q))
            )
        );
        assert_weights(&back, Kind::Real, &enumerate(&machine, Kind::Real));
    }
    for text in ["p <eps> q 1; p <eps> r 1", "p <eps> q 1; q <eps> p 1", "p <eps> q 1; p phi r 1"] {
        assert!(
            epsilon_as_failure(&written(text), &control).unwrap_err().cause().contains("forest")
        );
    }
}

#[test]
fn rmepsilon_keeps_weights_and_one_start() {
    let mut with_failures = 0;
    for (machine, kind) in cases(14, 600) {
        let result = rmepsilon(&machine, kind, &Control::default()).unwrap();
        assert_weights(&result, kind, &enumerate(&machine, kind));
        assert!((0..result.edge_count()).all(|edge| result.edge_label(edge) != "<eps>"));
        assert!(machine.starts().len() > 1 || result.starts().len() <= 1);
        with_failures +=
            usize::from(machine.inputs().contains(&Label::EPSILON) && result.failure_count() > 0);
    }
    assert!(with_failures > 50);
}

#[test]
fn a_divergent_epsilon_cycle_matters_only_on_a_complete_path() {
    let control = Control::default();
    let unit = written("p <eps> q 0.1; q <eps> p 10; q a r 0.5; r 1");
    assert_eq!(rmepsilon(&unit, Kind::Real, &control).unwrap_err().kind(), ErrorKind::Undefined);
    assert_near(
        total(&rmepsilon(&unit, Kind::Tropical, &control).unwrap(), &control).unwrap().z,
        Wide::from(0.05),
    );
    let gaining = written("p <eps> q 0.2; q <eps> p 10; q 1");
    assert_eq!(
        rmepsilon(&gaining, Kind::Tropical, &control).unwrap_err().kind(),
        ErrorKind::Undefined
    );
    assert_eq!(
        rmepsilon(&written("p <eps> q 1; q <eps> q 2; p 1"), Kind::Real, &control)
            .unwrap()
            .state_count(),
        1
    );
}

#[test]
fn push_keeps_weights_and_makes_each_state_sum_to_one() {
    let control = Control::default();
    for (machine, kind) in cases(15, 300).filter(|case| case.1 != Kind::Boolean) {
        let pushed = push(&machine, kind, &control).unwrap();
        assert!(pushed.same_shape(&machine));
        assert_weights(&pushed, kind, &enumerate(&machine, kind));
        masses(&pushed, kind)
            .into_iter()
            .filter(|mass| !mass.is_zero())
            .for_each(|mass| assert_near(mass, Wide::ONE));
    }
    for kind in [Kind::Real, Kind::Tropical] {
        assert_eq!(
            push(&written("p a p 2; p 1"), kind, &control).unwrap_err().kind(),
            ErrorKind::Undefined
        );
    }
    assert!(
        push(&written("p 1"), Kind::Boolean, &control).unwrap_err().cause().contains("boolean")
    );
}

#[test]
fn renormalize_ends_at_one_wherever_there_is_a_path() {
    let control = Control::default();
    for (machine, kind) in cases(16, 600).filter(|case| case.1 != Kind::Boolean) {
        let result = renormalize(&machine, kind, &control);
        if total(&machine, &control).unwrap().z.is_zero() {
            continue;
        }
        let result = result.unwrap();
        match kind {
            Kind::Real => crate::algorithm::testing::assert_close(
                total(&result, &control).unwrap().z,
                1.0,
                1e-6,
            ),
            _ => masses(&result, kind)
                .into_iter()
                .filter(|m| !m.is_zero())
                .for_each(|m| assert_near(m, Wide::ONE)),
        }
    }
    assert_eq!(
        renormalize(&written("p a q 1"), Kind::Real, &control).unwrap_err().kind(),
        ErrorKind::Undefined
    );
}

#[test]
fn renormalize_keeps_proportions_or_listed_weights() {
    let control = Control::default();
    let weight = |machine: &Machine, name| machine.weight(machine.find_param(name).unwrap());
    let plain = renormalize(&written("p a p 6; p b dead 5; p 2"), Kind::Real, &control).unwrap();
    assert_eq!(
        ["arc p a p", "arc p b dead", "final p"].map(|name| weight(&plain, name).to_f64()),
        [0.75, 0.0, 0.25]
    );
    let model = renormalize(&bigram(), Kind::Real, &control).unwrap();
    assert_near(weight(&model, "ngram a b"), Wide::from(0.5));
    assert_near(weight(&model, "backoff a"), Wide::from(0.45 / 0.6));
}

#[test]
fn renormalize_pushes_where_a_cycle_would_round_to_one() {
    let control = Control::default();
    let result = renormalize(&written("p a p 0.5; p 1e-400"), Kind::Real, &control).unwrap();
    assert_near(total(&result, &control).unwrap().z, Wide::ONE);
    assert!(control.take_notes()[0].contains("pushed"));
    assert!(renormalize(&written("p a p 2; p 1e-400"), Kind::Real, &control).is_err());
}

#[test]
fn determinize_keeps_weights_or_stops() {
    let control = limited(|limits| limits.determinize_states = 300);
    let mut cyclic = 0;
    for (machine, kind) in cases(17, 600) {
        let has_cycle = has_cycle(&machine, &control).unwrap();
        match determinize(&machine, kind, &control) {
            Ok(result) => {
                assert!(is_deterministic(&result));
                assert_weights(&result, kind, &enumerate(&machine, kind));
                cyclic += usize::from(has_cycle && !is_deterministic(&machine));
            }
            Err(error) => assert!(
                has_cycle && kind != Kind::Boolean && error.kind() == ErrorKind::Limit,
                "{error}"
            ),
        }
    }
    assert!(cyclic > 100);
}

#[test]
fn determinize_tells_drift_from_rounding() {
    let control = limited(|limits| limits.determinize_states = 2000);
    let rivals = |[a, b, c, d]: [Wide; 4]| {
        written(&format!(
            "s a p 0.3; s a q 0.7; p b P {a}; P b p {b}; q b Q {c}; Q b q {d}; \
             p c e 1; q d e 1; e 1"
        ))
    };
    for kind in [Kind::Real, Kind::Tropical] {
        let costs = [-1000.1, -2000.3, -1500.7, -1499.7].map(Wide::from_ln);
        for twins in
            [[0.1, 0.6, 0.2, 0.3].map(Wide::from), [0.1, 0.7, 0.35, 0.2].map(Wide::from), costs]
        {
            assert_eq!(determinize(&rivals(twins), kind, &control).unwrap().state_count(), 4);
        }
        for other in [0.25, 0.4999, 0.5 - 1e-10] {
            let error =
                determinize(&rivals([0.5, 1.0, other, 1.0].map(Wide::from)), kind, &control)
                    .unwrap_err();
            assert!(
                ["determiniz", "twins"].iter().all(|word| error.cause().contains(word)),
                "{error}"
            );
        }
    }
}

#[test]
fn a_long_chain_needs_no_recursion_and_no_quadratic_work() {
    const STATES: usize = 30_000;
    let mut builder = Builder::with_states(STATES + 1);
    let control = Control::default();
    let a = builder.label("a");
    for state in 0..STATES {
        let label = if state < STATES / 2 { Label::EPSILON } else { a };
        builder.arc(StateId::new(state), label, StateId::new(state + 1), 0.5);
    }
    builder.start(StateId::new(0), 1.0).final_weight(StateId::new(STATES), 1.0);
    let chain = builder.build().unwrap();
    let z = Wide::from_ln(STATES as f64 * 0.5f64.ln());
    let result = determinize(&reverse(&chain, &control).unwrap(), Kind::Real, &control).unwrap();
    assert_eq!(result.state_count(), STATES / 2 + 1);
    assert_near(partial_total(&result, usize::MAX, Kind::Real, &control).unwrap().z, z);
    assert_near(Strings::new(&chain, None, Kind::Real, &control).unwrap().weight(0), z);
}
