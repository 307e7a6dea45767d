//! Compact inside weights against products of matrices.

use super::*;
use crate::Wide;
use crate::algorithm::multiset::{Inside, InsideForm, Scorer, weight};
use crate::algorithm::semiring::{Real, Tropical};
use crate::algorithm::testing::{assert_close, matrices};
use nalgebra::DMatrix;

fn matrix(machine: &Machine, symbols: &[Label]) -> DMatrix<f64> {
    let on =
        |label| matrices(machine, |param| machine.weight(param).to_f64(), |other| other == label).1;
    symbols
        .iter()
        .fold(DMatrix::identity(machine.state_count(), machine.state_count()), |all, &label| {
            all * on(label)
        })
}

fn unary(random: &mut Rng, states: usize, arcs: usize) -> Machine {
    let arcs: Vec<_> = (0..arcs)
        .map(|_| (random.usize(..states), "a", random.usize(..states), random.f64()))
        .collect();
    automaton(&vec![1.0; states], &arcs, &vec![0.5; states])
}

/// Whether two sets of states that do not meet each hold a cycle.
fn has_disjoint_cycles(mu: &DMatrix<f64>) -> bool {
    let inside = |set: usize| {
        mu.map_with_location(|i, j, w| if set >> i & set >> j & 1 == 1 { w } else { 0.0 })
    };
    let cyclic = |set| inside(set).pow(mu.nrows() as u32).sum() > 0.0;
    (0..1 << mu.nrows()).any(|set| cyclic(set) && cyclic(!set))
}

#[test]
fn polynomials_give_the_powers_of_the_matrix() {
    let (mut random, control, mut forms) = (Rng::with_seed(6), Control::default(), Vec::new());
    let triangle: Vec<_> =
        (0..9).filter(|k| k % 4 > 0).map(|k| (k / 3, "a", k % 3, 0.1 * k as f64)).collect();
    let drawn = (0..150).map(|i| unary(&mut random, 1 + i % 5, 1 + i % 9));
    for machine in drawn.chain([automaton(&[1.0; 3], &triangle, &[0.5; 3])]) {
        let (inside, a) = (Inside::<Real>::new(&machine, &control).unwrap(), Label::new(1));
        let mu = matrix(&machine, &[a]);
        assert_eq!(inside.form() == InsideForm::CayleyHamilton, has_disjoint_cycles(&mu));
        assert_eq!(inside.dimension(), machine.state_count());
        let x = inside
            .product(&inside.sum(&inside.of(&[a; 2]), &inside.of(&[a; 5])), &inside.of(&[a; 4]));
        let terms = x.coefficients().iter().zip(0..).map(|(c, k)| mu.pow(k) * c.0.to_f64());
        let want = mu.pow(6) + mu.pow(9);
        assert!((terms.sum::<DMatrix<f64>>() - &want).amax() <= 1e-10 * want.amax().max(1e-3));
        assert_close(inside.weight(&x).0, 0.5 * want.sum(), 1e-9);
        forms.push(inside.form());
    }
    assert!(
        forms.contains(&InsideForm::CayleyHamilton) && forms.last() == Some(&InsideForm::Cycles)
    );
}

#[test]
fn the_cycle_form_finds_best_paths() {
    let (mut random, control) = (Rng::with_seed(7), Control::default());
    for machine in (0..150).map(|i| unary(&mut random, 1 + i % 5, 1 + i % 9)) {
        let Ok(inside) = Inside::<Tropical>::without_subtraction(&machine, &control) else {
            assert!(has_disjoint_cycles(&matrix(&machine, &[Label::new(1)])));
            continue;
        };
        let mut best = vec![0.5; machine.state_count()];
        for size in 0..14 {
            let want = best.iter().copied().fold(0.0, f64::max);
            assert_close(inside.weight(&inside.of(&vec![Label::new(1); size])).0, want, 1e-12);
            let onward = |state| {
                machine.arcs(state).map(|arc| arc.weight.to_f64() * best[arc.target.index()])
            };
            best = machine.states().map(|state| onward(state).fold(0.0, f64::max)).collect();
        }
    }
}

#[test]
fn generators_multiply_and_add_as_the_matrices_do() {
    let (mut random, control, mut positive) = (Rng::with_seed(8), Control::default(), 0);
    for (series, machine) in expressions(9, 200).filter(|(_, machine)| machine.state_count() < 30) {
        let inside = Inside::<Real>::new(&machine, &control).unwrap();
        assert_eq!(
            InsideForm::of(&machine, &control).unwrap(),
            Some((inside.form(), inside.dimension() as f64))
        );
        let (start, _, end) = matrices(&machine, |param| machine.weight(param).to_f64(), |_| false);
        for mut whole in series.weights.keys().take(12).filter_map(|&bag| labels(&machine, bag)) {
            random.shuffle(&mut whole);
            let (u, v) = whole.split_at(random.usize(..=whole.len()));
            let w = &v[..v.len() / 2];
            let sum =
                inside.sum(&inside.of(v), &inside.scaled(&Real(Wide::from(3.0)), &inside.of(w)));
            let want = start.dot(
                &(matrix(&machine, u) * (matrix(&machine, v) + matrix(&machine, w) * 3.0) * &end),
            );
            assert_close(inside.weight(&inside.product(&inside.of(u), &sum)).0, want, 1e-9);
            positive += usize::from(want > 0.0 && inside.form() == InsideForm::Generators);
        }
    }
    assert!(positive > 200);
}

#[test]
fn the_scorer_squares_only_where_that_pays_and_is_safe() {
    let control = Control::default();
    let machine = parse("(0.2 a a)* (b | 2 c)");
    let scorer = Scorer::new(&machine, &control).unwrap();
    let [short, long] = [[3, 0, 1], [20_000, 0, 1]].map(|bag| labels(&machine, bag).unwrap());
    assert!(scorer.compact_for(&short).is_none() && scorer.compact_for(&long).is_some());
    assert_close(scorer.weight(&long) / weight(&machine, &long), 1.0, 1e-10);
    let two_loops = automaton(&[1.0, 0.0], &[(0, "a", 0, 0.1), (1, "a", 1, 0.9)], &[1.0; 2]);
    assert!(
        Scorer::new(&two_loops, &control).unwrap().compact_for(&[Label::new(1); 20_000]).is_none()
    );
}
