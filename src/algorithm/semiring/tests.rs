//! The laws, stated once and checked for every semiring.

use super::*;
use fastrand::Rng;

fn check_laws<S: Semiring + std::fmt::Debug>(
    draw: impl Fn(&mut Rng) -> S,
    same: impl Fn(&S, &S) -> bool,
) {
    let mut random = Rng::with_seed(1);
    assert!(S::zero().is_zero() && !S::one().is_zero());
    for _ in 0..500 {
        let [a, b, c] = [(); 3].map(|()| draw(&mut random));
        let laws = [
            ("⊕ commutes", a.plus(&b), b.plus(&a)),
            ("⊕ associates", a.plus(&b).plus(&c), a.plus(&b.plus(&c))),
            ("⊗ associates", a.times(&b).times(&c), a.times(&b.times(&c))),
            ("⊗ distributes from the left", a.times(&b.plus(&c)), a.times(&b).plus(&a.times(&c))),
            ("⊗ distributes from the right", a.plus(&b).times(&c), a.times(&c).plus(&b.times(&c))),
            ("0 adds nothing", a.plus(&S::zero()), a.clone()),
            ("1 is neutral on the left", S::one().times(&a), a.clone()),
            ("1 is neutral on the right", a.times(&S::one()), a.clone()),
            ("0 absorbs on the left", S::zero().times(&a), S::zero()),
            ("0 absorbs on the right", a.times(&S::zero()), S::zero()),
        ];
        for (law, left, right) in laws {
            assert!(same(&left, &right), "{law}: {left:?} and {right:?}");
        }
    }
}

fn number<S: Numeric>(random: &mut Rng) -> S {
    let spread = [0.0, 3.0, 3.0, 3000.0][random.usize(..4)];
    S::from_weight(if random.u8(..8) == 0 {
        Wide::ZERO
    } else {
        Wide::from_ln(spread * (random.f64() - 0.5))
    })
}

fn close<S: Numeric>(a: &S, b: &S) -> bool {
    (a.to_weight() - b.to_weight()).abs() <= a.to_weight() * Wide::from(1e-11)
}

#[test]
fn every_semiring_obeys_the_laws() {
    check_laws(number::<Real>, close);
    check_laws(number::<Log>, close);
    check_laws(number::<Tropical>, close);
    check_laws(number::<Boolean>, Boolean::eq);
    let string = |random: &mut Rng| (0..random.usize(..3)).map(|_| random.u8(..2)).collect();
    check_laws(
        |random| Language((0..random.usize(..4)).map(|_| string(random)).collect()),
        Language::eq,
    );
}

#[test]
fn division_and_subtraction_undo_their_operations() {
    fn check<S: Numeric + Divisible>() {
        let mut random = Rng::with_seed(2);
        for _ in 0..200 {
            let [a, b] = [(); 2].map(|()| number::<S>(&mut random));
            assert!(a.is_zero() || close(&a.times(&b).divided_by(&a), &b));
        }
    }
    check::<Real>();
    check::<Log>();
    check::<Tropical>();
    let [a, b] = [0.25, 3.0].map(|weight| Real(weight.into()));
    assert_eq!(a.plus(&b).minus(&b), a);
}

#[test]
fn a_star_is_one_plus_another_turn() {
    fn check<S: Closed>(diverges_at_two: bool) {
        for weight in [0.0, 0.25, 0.999] {
            let turn = S::from_weight(weight.into());
            let star = turn.star().unwrap();
            assert!(close(&star, &S::one().plus(&turn.times(&star))));
        }
        assert_eq!(S::from_weight(2.0.into()).star().is_none(), diverges_at_two);
    }
    check::<Real>(true);
    check::<Log>(true);
    check::<Tropical>(true);
    check::<Boolean>(false);
}

#[test]
fn concatenation_keeps_its_order() {
    assert_eq!(Language::of(['a']).times(&Language::of(['b'])), Language::of(['a', 'b']));
}

#[test]
fn kinds_parse_from_their_names() {
    assert!(Kind::ALL.iter().all(|kind| kind.to_string().parse::<Kind>().unwrap() == *kind));
    assert!("max".parse::<Kind>().unwrap_err().cause().contains("real, log, tropical, boolean"));
    assert!(Named::all().all(|named| named.name().parse::<Named>().unwrap() == named));
}
