//! Compact inside weights against products of matrices.

use super::*;
use crate::Wide;
use crate::algorithm::multiset::{Inside, InsideForm, InsideWeight, PartialRuns, Scorer, weight};
use crate::algorithm::semiring::{Real, Tropical};
use crate::algorithm::testing::{assert_close, matrices};
use nalgebra::{DMatrix, DVector};

fn matrix(machine: &Machine, symbols: &[Label]) -> DMatrix<f64> {
    let on =
        |label| matrices(machine, |param| machine.weight(param).to_f64(), |other| other == label).1;
    symbols
        .iter()
        .fold(DMatrix::identity(machine.state_count(), machine.state_count()), |all, &label| {
            all * on(label)
        })
}

/// The matrix expanded from the coefficients `x`.
fn expanded(machine: &Machine, inside: &Inside<Real>, x: &InsideWeight<Real>) -> DMatrix<f64> {
    let mut dense = DMatrix::zeros(machine.state_count(), machine.state_count());
    for entry in inside.matrix(x, &Control::default()).unwrap() {
        dense[(entry.source.index(), entry.target.index())] = entry.weight.0.to_f64();
    }
    dense
}

#[track_caller]
fn assert_same_matrix(got: &DMatrix<f64>, want: &DMatrix<f64>) {
    let scale = want.iter().copied().fold(1e-3, f64::max);
    assert!((got - want).iter().all(|gap| gap.abs() <= 1e-9 * scale), "got {got} want {want}");
}

/// The automaton with these matrices for the symbols `s0`, `s1`, ….
fn of_matrices(matrices: &[DMatrix<f64>]) -> Machine {
    let names: Vec<String> = (0..matrices.len()).map(|index| format!("s{index}")).collect();
    let states = matrices[0].nrows();
    let mut arcs = Vec::new();
    for (name, mu) in names.iter().zip(matrices) {
        let places = (0..states * states).map(|k| (k / states, k % states));
        arcs.extend(places.filter(|&at| mu[at] > 0.0).map(|(i, j)| (i, &name[..], j, mu[(i, j)])));
    }
    automaton(&vec![1.0; states], &arcs, &vec![0.5; states])
}

fn basis_size(machine: &Machine) -> usize {
    let control = Control::default();
    let (form, size) = InsideForm::of(machine, &control).unwrap().unwrap();
    assert_eq!(form, InsideForm::Basis);
    size as usize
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
    let mut random = Rng::with_seed(6);
    let control = Control::default();
    let mut forms = Vec::new();
    let triangle: Vec<_> =
        (0..9).filter(|k| k % 4 > 0).map(|k| (k / 3, "a", k % 3, 0.1 * k as f64)).collect();
    let drawn = (0..150).map(|i| unary(&mut random, 1 + i % 5, 1 + i % 9));
    for machine in drawn.chain([automaton(&[1.0; 3], &triangle, &[0.5; 3])]) {
        let inside = Inside::<Real>::new(&machine, &control).unwrap();
        let a = Label::new(1);
        let mu = matrix(&machine, &[a]);
        assert_eq!(inside.form() == InsideForm::CayleyHamilton, has_disjoint_cycles(&mu));
        assert_eq!(inside.dimension(), machine.state_count());
        let x = inside
            .product(&inside.sum(&inside.of(&[a; 2]), &inside.of(&[a; 5])), &inside.of(&[a; 4]));
        let terms = x.coefficients().iter().zip(0..).map(|(c, k)| mu.pow(k) * c.0.to_f64());
        let want = mu.pow(6) + mu.pow(9);
        assert!((terms.sum::<DMatrix<f64>>() - &want).amax() <= 1e-10 * want.amax().max(1e-3));
        assert_same_matrix(&expanded(&machine, &inside, &x), &want);
        assert_close(inside.weight(&x).0, 0.5 * want.sum(), 1e-9);
        forms.push(inside.form());
    }
    assert!(
        forms.contains(&InsideForm::CayleyHamilton) && forms.last() == Some(&InsideForm::Cycles)
    );
}

#[test]
fn the_cycle_form_finds_best_paths() {
    let mut random = Rng::with_seed(7);
    let control = Control::default();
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
    let mut random = Rng::with_seed(8);
    let control = Control::default();
    let mut positive = 0;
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
            let product = inside.product(&inside.of(u), &sum);
            let dense = matrix(&machine, u) * (matrix(&machine, v) + matrix(&machine, w) * 3.0);
            assert_same_matrix(&expanded(&machine, &inside, &product), &dense);
            let want = start.dot(&(dense * &end));
            assert_close(inside.weight(&product).0, want, 1e-9);
            positive += usize::from(want > 0.0 && inside.form() == InsideForm::Generators);
        }
    }
    assert!(positive > 200);
}

#[test]
fn factors_that_share_symbols_keep_their_order() {
    let control = Control::default();
    for text in ["a b a b", "a* (2 a | b) 3 a", "(a b | a)(a | ε)(b a*)", "(ε | 2 ε) a* b a"] {
        let machine = parse(text);
        let inside = Inside::<Real>::without_subtraction(&machine, &control).unwrap();
        for symbols in bags().filter_map(|bag| labels(&machine, bag)) {
            let got = expanded(&machine, &inside, &inside.of(&symbols));
            assert_same_matrix(&got, &matrix(&machine, &symbols));
        }
    }
    assert_eq!(Inside::<Real>::new(&parse("a b a b"), &control).unwrap().dimension(), 9);
}

#[test]
fn a_basis_has_the_rank_of_all_products_and_multiplies_as_they_do() {
    let control = Control::default();
    let mut checked = 0;
    for (_, tied) in expressions(10, 150).filter(|(_, tied)| (2..12).contains(&tied.state_count()))
    {
        let machine = Builder::copy_of(&tied, |_| true).build().unwrap();
        let inside = Inside::<Real>::over_basis(&machine, &control).unwrap();
        let mut products = Vec::new();
        for symbols in bags().filter_map(|bag| labels(&machine, bag)) {
            let (u, v) = symbols.split_at(symbols.len() / 2);
            let product = inside.product(&inside.of(v), &inside.of(u));
            let want = matrix(&machine, &symbols);
            assert_same_matrix(&expanded(&machine, &inside, &product), &want);
            assert_close(inside.weight(&product).0, weight(&machine, &symbols).to_f64(), 1e-9);
            products.extend(DVector::from_column_slice(want.as_slice()).try_normalize(0.0));
        }
        // Multisets of up to SIZE symbols span everything if the basis needs no larger one.
        if inside.generators().all(|powers| powers.iter().map(|&(_, n)| n).sum::<usize>() < SIZE) {
            assert_eq!(inside.dimension(), DMatrix::from_columns(&products).rank(1e-11));
            checked += 1;
        }
    }
    assert!(checked > 50, "{checked}");
}

#[test]
fn two_symbols_need_no_more_coefficients_than_states() {
    let mut random = Rng::with_seed(11);
    for states in 2..8 {
        let a = DMatrix::from_fn(states, states, |_, _| random.f64());
        assert_eq!(basis_size(&of_matrices(&[a.clone(), &a * &a * 0.3 + &a * 0.1])), states);
        // Neither of these is a polynomial in the other.
        let small = DMatrix::from_fn(3, 3, |_, _| random.f64());
        let left = a.kronecker(&DMatrix::identity(3, 3));
        let right = DMatrix::identity(states, states).kronecker(&small);
        assert_eq!(basis_size(&of_matrices(&[left, right])), 3 * states);
    }
}

#[test]
fn four_symbols_and_more_reach_the_bound() {
    // Each symbol leads from one state of the first half to one of the second.
    for states in 4..10 {
        let half = states / 2;
        let arc = |k: usize| {
            let place = (k % half, half + k / half);
            DMatrix::from_fn(states, states, |i, j| f64::from((i, j) == place))
        };
        let matrices: Vec<_> = (0..half * (states - half)).map(arc).collect();
        assert_eq!(basis_size(&of_matrices(&matrices)), states * states / 4 + 1);
    }
}

#[test]
fn a_basis_tells_a_small_weight_from_rounding() {
    let with_b = |first: f64, second: f64| {
        let arcs = [(0, "a", 1, 0.1), (0, "a", 2, 0.7), (0, "b", 1, first), (0, "b", 2, second)];
        basis_size(&automaton(&[1.0; 3], &arcs, &[1.0; 3]))
    };
    assert_eq!(with_b(0.3, 2.1), 2);
    assert_eq!(with_b(0.3, 2.100_001), 3);
    assert_eq!(with_b(1e-300, 1e-300), 3);
}

#[test]
fn digits_that_cancel_are_not_shown() {
    let control = Control::default();
    let machine = automaton(&[1.0, 0.0], &[(0, "a", 0, 0.1), (1, "a", 1, 0.9)], &[1.0; 2]);
    let runs = |text: &str| {
        let inside = Inside::new(&machine, &control).unwrap();
        PartialRuns::new(&machine, inside, text, &control).unwrap()
    };
    runs("a a a").matrix(&control).unwrap();
    assert!(control.take_notes().is_empty());
    let long = runs(&"a ".repeat(40));
    assert_close(long.result().weight * Wide::from(1e40), 1.0, 1e-12);
    assert_close(long.matrix(&control).unwrap()[0].weight.0 * Wide::from(1e40), 1.0, 1e-12);
    assert!(control.take_notes()[0].contains("lose digits"));
}

#[test]
fn the_scorer_squares_only_where_that_pays_and_is_safe() {
    let control = Control::default();
    let machine = parse("(0.2 a a)* (b | 2 c)");
    let scorer = Scorer::new(&machine, &control).unwrap();
    let [short, long] = [[3, 0, 1], [20_000, 0, 1]].map(|bag| labels(&machine, bag).unwrap());
    assert_eq!(scorer.compact_weight(&short), None);
    assert_close(scorer.compact_weight(&long).unwrap() / weight(&machine, &long), 1.0, 1e-10);
    let two_loops = automaton(&[1.0, 0.0], &[(0, "a", 0, 0.1), (1, "a", 1, 0.9)], &[1.0; 2]);
    let scorer = Scorer::new(&two_loops, &control).unwrap();
    assert_eq!(scorer.compact_weight(&[Label::new(1); 20_000]), None);
}
