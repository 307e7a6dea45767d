//! The automata of expressions against the definition, and the errors of the parser.

use super::*;
use crate::algorithm::multiset::{totals_by_size, weight};
use crate::algorithm::semiring::Kind;
use crate::algorithm::testing::{assert_close, string_weight};
use crate::{ErrorKind, Limits};

#[test]
fn weights_follow_the_definition_in_every_order() {
    let mut random = Rng::with_seed(2);
    for (series, machine) in expressions(1, 240) {
        for bag in bags() {
            let Some(mut labels) = labels(&machine, bag) else {
                assert_eq!(series.weight(bag), 0.0);
                continue;
            };
            random.shuffle(&mut labels);
            assert_close(weight(&machine, &labels), series.weight(bag), 1e-12);
            assert_close(
                super::super::run::sequence_weight(&machine, &labels),
                series.weight(bag),
                1e-12,
            );
        }
    }
}

#[test]
fn trimmed_matrices_commute_and_stay_within_the_bound() {
    for (series, machine) in expressions(3, 300) {
        Builder::copy_of(&machine, |_| true).build().unwrap().check_commuting().unwrap();
        let written = series.text.replace("<empty>", "ε").matches(['a', 'b', 'c', 'ε']).count();
        assert!(machine.state_count() <= 1 << written, "{}", series.text);
    }
    assert_eq!(parse(&"a ".repeat(100)).state_count(), 101);
}

#[test]
fn totals_by_size_add_each_multiset_once() {
    for (series, machine) in expressions(4, 120) {
        let [real, boolean] = [Kind::Real, Kind::Boolean]
            .map(|kind| totals_by_size(&machine, SIZE, kind, &Control::default()).unwrap());
        for size in 0..=SIZE {
            let want: f64 = bags()
                .filter(|bag| bag.iter().sum::<usize>() == size)
                .map(|bag| series.weight(bag))
                .sum();
            assert_close(real.get(size).copied().unwrap_or_default(), want, 1e-12);
            assert_close(
                boolean.get(size).copied().unwrap_or_default(),
                f64::from(want > 0.0),
                0.0,
            );
        }
    }
    let best = totals_by_size(&parse("(0.5 a)* (b | 3 c)"), 2, Kind::Tropical, &Control::default())
        .unwrap();
    assert_eq!(best.iter().map(|weight| weight.to_f64()).collect::<Vec<_>>(), [0.0, 3.0, 1.5]);
}

#[test]
fn stars_numbers_and_names_mean_what_they_should() {
    let cases: [(&str, &[&str], f64); 9] = [
        ("(a | a a)*", &[], 1.0),
        ("(a | a a)*", &["a"; 5], 8.0),
        ("3 a*", &["a"; 2], 3.0),
        ("(3 a)*", &["a"; 2], 9.0),
        ("3 a ∪ b", &["b"], 1.0),
        ("∅* 2 <eps>", &[], 2.0),
        ("(a | b ∅)*", &["a"; 2], 1.0),
        ("2(the'|'2nd') \"|\" λέξη", &["λέξη", "|", "2nd"], 2.0),
        ("ab 1e-1 ba", &["ba", "ab"], 0.1),
    ];
    for (text, words, want) in cases {
        assert_close(string_weight(&parse(text), words), want, 1e-14);
    }
}

#[test]
fn errors_name_the_column() {
    let cases = [
        ("(a b)*", 6, "mc-regular"),
        ("(a | ε)*", 8, "empty multiset"),
        ("(a*)*", 5, "empty multiset"),
        ("a**", 3, "must follow"),
        ("2* a", 2, "must follow"),
        ("é (a", 3, "never closed"),
        ("a)", 2, "closes nothing"),
        ("a | | b", 5, "expected"),
        ("", 1, "expected"),
        ("a 2", 3, "scales nothing"),
        ("0.5a", 1, "not a number"),
        ("b -1 a", 3, "negative"),
        ("a+", 2, "not operators"),
        ("a\n 'b", 2, "line 2"),
    ];
    for (text, column, words) in cases {
        let error = Machine::from_expression(text, &Control::default()).unwrap_err().to_string();
        assert!(
            error.contains(&format!("column {column} ")) && error.contains(words),
            "{text}: {error}"
        );
    }
}

#[test]
fn limits_stop_large_expressions() {
    let refuses = |text: &str, limits| {
        Machine::from_expression(text, &Control::new(limits)).unwrap_err().kind()
    };
    let many: String = (0..60).map(|i| format!("w{i} ")).collect();
    assert_eq!(refuses(&many, Limits::default()), ErrorKind::Limit);
    assert_eq!(
        refuses(&"(".repeat(100_000), Limits { nesting: u64::MAX, ..Limits::default() }),
        ErrorKind::Limit
    );
    assert_eq!(
        refuses(&"(a | b) ".repeat(30), Limits { states: 1000, ..Limits::default() }),
        ErrorKind::Limit
    );
    let deep = format!("{}a{}", "(b | ".repeat(400), ")".repeat(400));
    let control = Control::new(Limits { nesting: 400, ..Limits::default() });
    assert_eq!(Machine::from_expression(&deep, &control).unwrap().state_count(), 802);
}

#[test]
fn edited_numbers_are_written_back() {
    let mut machine = parse("(0.50 a)* (b | 2 c)");
    machine
        .set_weight(machine.find_param("weight 2").unwrap(), crate::Wide::from_log10(-900.0))
        .unwrap();
    assert_eq!(machine.expression().unwrap(), "(0.50 a)* (b | 1e-900 c)");
    assert_eq!(parse(&machine.expression().unwrap()).params().len(), 2);
}

#[test]
fn commuting_is_judged_entry_by_entry() {
    let square = |last: f64| {
        let arcs = [
            (0, "a", 1, 1e-9),
            (1, "b", 3, 2.0),
            (0, "b", 2, 1e-9),
            (2, "a", 3, last),
            (4, "a", 4, 9.0),
        ];
        automaton(&[1.0; 5], &arcs, &[1.0; 5]).check_commuting()
    };
    square(2.000_000_1).unwrap();
    let error = square(1.0).unwrap_err().to_string();
    assert!(
        error.contains("`a` and `b` do not commute") && error.contains("differ by 0.5"),
        "{error}"
    );
}
