use super::*;
use crate::ErrorKind;
use crate::algorithm::ops::{Strings, partial_total, totals_by_length};
use crate::algorithm::{Status, total};

fn listed(
    machine: &Machine,
    max_length: Option<usize>,
    kind: Kind,
    control: &Control,
) -> Vec<(String, Wide)> {
    let language = Strings::new(machine, max_length, kind, control).unwrap();
    (0..language.len())
        .map(|string| (machine.spell(&language.labels(string)), language.weight(string)))
        .collect()
}

#[test]
fn partial_sums_and_strings_agree_with_enumeration() {
    let control = Control::default();
    for (machine, kind) in machines(20, 450, false).zip(SUMS.into_iter().cycle()) {
        let mut want: Vec<_> = enumerate(&machine, kind).into_iter().collect();
        want.sort_by_key(|(string, _)| string.len());
        let got = listed(&machine, Some(LENGTH), kind, &control);
        assert!(got.iter().map(|row| row.0.clone()).eq(want.iter().map(|row| row.0.join(" "))));
        got.iter().zip(&want).for_each(|(got, want)| assert_near(got.1, want.1));
        let by_length = totals_by_length(&machine, LENGTH, kind, &control).unwrap();
        let mut sum = Wide::ZERO;
        for length in 0..=LENGTH {
            let mut exactly = Wide::ZERO;
            want.iter()
                .filter(|row| row.0.len() == length)
                .for_each(|row| add(kind, &mut exactly, row.1));
            add(kind, &mut sum, exactly);
            assert_near(by_length.get(length).copied().unwrap_or_default(), exactly);
            assert_near(partial_total(&machine, length, kind, &control).unwrap().z, sum);
        }
    }
}

#[test]
fn partial_sums_reach_z_and_stop_there() {
    let control = Control::default();
    for machine in machines(21, 100, true) {
        let z = total(&machine, &control).unwrap().z;
        assert_near(partial_total(&machine, usize::MAX, Kind::Real, &control).unwrap().z, z);
    }
}

#[test]
fn a_thin_frontier_passes_through_a_large_failure_tree() {
    let words = (0..400).map(|w| format!("; root w{w} end 0.5")).collect::<String>();
    let machine =
        written(&format!("p phi q 0.5; q phi root 0.5; p w7 end 1; q w300 end 3; end 1{words}"));
    let got = partial_total(&machine, 1, Kind::Real, &Control::default()).unwrap().z;
    assert_near(got, Wide::from(1.0 + 1.5 + 398.0 * 0.125));
}

#[test]
fn partial_sums_exist_where_z_diverges() {
    let status = |text, length| {
        partial_total(&written(text), length, Kind::Real, &Control::default()).unwrap().status()
    };
    let late = "p a q 1; q <eps> q 1; q a r 1; r 1; p 1";
    assert_eq!([status(late, 1), status(late, 2)], [Status::Finite, Status::Diverges]);
    let growing = written("p a p 2; p 1");
    let got = partial_total(&growing, 4999, Kind::Real, &Control::default()).unwrap().z;
    assert_near(got, Wide::from_ln(5000.0 * 2f64.ln()));
    let endless =
        partial_total(&growing, usize::MAX, Kind::Real, &limited(|limits| limits.work = 10_000));
    assert_eq!(endless.unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_transducer_lists_what_it_reads() {
    let mut builder = Builder::copy_of(&written("p a q 0.5; r 1"), |_| true);
    let ([p, q, r], [a, x]) =
        (["p", "q", "r"].map(|name| builder.state(name)), ["a", "x"].map(|l| builder.label(l)));
    builder.transducer_arc(p, a, x, q, 0.25).transducer_arc(q, Label::EPSILON, x, r, 1.0);
    assert_eq!(
        listed(&builder.build().unwrap(), None, Kind::Real, &Control::default()),
        [("a".into(), 0.75.into())]
    );
}

#[test]
fn each_multiset_counts_once() {
    let machine = bags(0.5, 0.25);
    let control = Control::default();
    let weights: Vec<f64> =
        listed(&machine, Some(2), Kind::Real, &control).iter().map(|row| row.1.to_f64()).collect();
    assert_eq!(weights, [1.0, 0.5, 0.25, 0.25, 0.125, 0.0625]);
    assert_eq!(
        partial_total(&machine, 2, Kind::Real, &control).unwrap().z.to_f64(),
        weights.iter().sum::<f64>()
    );
}

#[test]
fn only_too_many_strings_are_refused() {
    let control = limited(|limits| limits.entries = 10);
    let refusal = |text, bound| {
        Strings::new(&written(text), bound, Kind::Real, &control).err().unwrap().to_string()
    };
    assert!(refusal("p a p 0.5; p 1", None).contains("max_length"));
    assert!(refusal("p a p 0.5; p b p 0.5; p 1", Some(3)).contains("15 strings"));
    assert!(refusal("p a p 0.5; p b p 0.5; p 1", Some(usize::MAX)).contains("limits.entries"));
    let ambiguous = written("p a p 1; p a q 1; q a p 1; q a q 1; p b r 1; r 1");
    assert_eq!(listed(&ambiguous, Some(8), Kind::Real, &control).len(), 8);
    assert_eq!(
        listed(&written("p <eps> p 0.5; p a q 1; q a q 1; p 1"), None, Kind::Real, &control).len(),
        1
    );
}
