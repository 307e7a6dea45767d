//! Adapting a language model through the binary, and the results in other toolkits.
#![cfg(feature = "cli")]

mod support;

use support::Home;

const TEXT: &str = "the cat sat on the mat\nthe cat saw the cat\ncat\n";

/// Each operation, short of its `-o`.
const OPERATIONS: [&str; 7] = [
    "op mix example:trigram example:leaky --lambda 0.7,0.3",
    "op mix example:trigram example:leaky --tune text",
    "op prune example:trigram --size 20",
    "op prune example:leaky --threshold 0.01 --keep-weights",
    "op restrict example:trigram --vocabulary text",
    "op boost example:leaky --word cat --factor 3 --factors factors",
    "op add-word example:trigram --word bird --word fox --like cat",
];

fn home() -> Home {
    Home::with(&[("text", TEXT), ("factors", "word,factor\nmat,0.5\n")])
}

fn number(home: &Home, command: &str, column: &str) -> f64 {
    home.rows(command)[0][column].as_f64().unwrap()
}

#[test]
fn every_result_sums_to_one() {
    let home = home();
    for operation in OPERATIONS {
        home.run(&format!("{operation} -o out.arpa")).assert(0, "");
        home.run("check out.arpa --tolerance 1e-6").assert(0, "no faults");
        assert!((number(&home, "z out.arpa", "z") - 1.0).abs() < 1e-5, "{operation}");
    }
}

#[test]
fn pruning_reports_the_kl_that_diff_finds() {
    let home = home();
    let reported = number(&home, "op prune example:trigram --size 20 -o out.arpa", "kl");
    let found = number(&home, "diff example:trigram out.arpa --kl", "kl");
    assert!(reported > 0.01 && (reported - found).abs() < 1e-6, "{reported} is not {found}");
    let curve = home.rows("op prune example:trigram --curve --text text");
    assert!(curve.len() > 3 && curve[0]["perplexity"].is_number());
}

#[test]
fn the_greatest_disagreement_comes_first() {
    let rows = home().rows("grad example:trigram --text text");
    let sizes = rows.iter().map(|row| -row["excess"].as_f64().unwrap().abs());
    assert!(rows.len() > 10 && sizes.is_sorted());
}

#[test]
fn bad_input_writes_nothing() {
    let home = home();
    for (operation, status, message) in [
        ("mix example:trigram example:leaky --lambda 0.7,0.7", 2, "sum to 1.4"),
        ("mix example:trigram example:leaky --lambda 1", 2, "1 share for 2 models"),
        ("mix example:trigram example:leaky", 2, "--lambda or --tune"),
        ("prune example:trigram --size 2", 2, "below the vocabulary"),
        ("prune example:lattice --size 20", 2, "no backoff model"),
        ("prune example:trigram --size 20 --set 'ngram the cat=90'", 3, "diverges"),
        ("boost example:trigram --word zebra --factor 2", 2, "no word `zebra`"),
        ("boost example:trigram --factors text", 2, "text:1:"),
        ("add-word example:trigram --word zebra", 2, "--like"),
        ("reverse example:trigram --size 3", 2, "--size is for prune"),
    ] {
        home.run(&format!("op {operation} -o out.arpa")).assert(status, message);
        assert!(!home.file("out.arpa").exists(), "{operation}");
    }
}

/// Asserts that a peer gives the text our score under each result. `script` prints that as a log₁₀.
fn assert_peer_agrees(script: &str, tolerance: f64) {
    let home = home();
    for operation in OPERATIONS {
        home.run(&format!("{operation} -o out.arpa")).assert(0, "");
        let ours = number(&home, "score out.arpa text --total", "log10p");
        let outcome = home.shell(script);
        let theirs: f64 = outcome.stdout.trim().parse().unwrap_or_else(|_| panic!("{outcome:?}"));
        assert!((ours - theirs).abs() < tolerance, "{operation}: {ours} is not {theirs}");
    }
}

#[test]
#[ignore = "needs IRSTLM"]
fn irstlm_scores_the_results_alike() {
    let script = "sed 's|.*|<s> & </s>|' text > marked && \
        irstlm compile-lm out.arpa --eval=marked --debug=1 2>&1 | sed -n 's/.*logPr=//p'";
    // It prints two decimals.
    assert_peer_agrees(script, 0.006);
}
