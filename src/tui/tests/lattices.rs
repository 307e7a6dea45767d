//! Confidence, rescoring, transducers and the language semiring.

use super::*;

/// `a cat` costs 1, `a dog` 2 and `the dog` 2.5; the acoustic costs alone prefer `dog`.
const LATTICE: &str =
    "utterance\n0 1 a 0,0,1\n0 1 the 0.5,0,1\n1 2 cat 0,1,2\n1 2 dog 2,0,2\n2 0,0,\n\n";
const LIKES_DOGS: &str = "\\data\\\nngram 1=6\n\\1-grams:\n-99 <s>\n-1 </s>\n-0.5 a\n-1 the\n\
                          -2 cat\n-0.5 dog\n\\end\\\n";
/// Reads the bytes of `hi`, and writes those of `yo` or of `é`.
const BYTES: &str = "0 1 104 121 0.5\n1 2 105 111 0\n0 3 104 195 2\n3 2 105 169 0\n2\n";

#[test]
fn confidence_follows_edits_and_the_acoustic_scale() {
    let mut bench = Bench::on_file("one.lat", LATTICE);
    let screen = bench.command("confidence");
    assert_eq!(row(&screen, "a "), "a cat");
    assert_eq!(row(&screen, "0.62"), "0.62 0.73");
    assert_eq!(row(&screen, "the 0.38"), "the 0.38 dog 0.27");
    assert_eq!(row(&bench.command("acoustic-scale 4"), "a "), "a dog");
    assert_eq!(row(&bench.command("set arc 0 the 1=9"), "the "), "the dog");
}

#[test]
fn the_best_paths_have_posteriors() {
    assert_eq!(row(&Bench::on_file("one.lat", LATTICE).keys("9"), "2 "), "2 1.5 the cat 0.276004");
}

#[test]
fn rescoring_shows_the_words_that_changed() {
    let mut bench = Bench::on_file("one.lat", LATTICE);
    std::fs::write(bench.path("dogs.arpa"), LIKES_DOGS).unwrap();
    let screen = bench.command(&format!("op rescore {}", bench.path("dogs.arpa")));
    assert_eq!(row(&screen, "before"), "before a [cat]");
    assert_eq!(row(&screen, "after"), "after a [dog]");
    assert_shows(&bench.command("op rescore"), "MODEL");
}

#[test]
fn a_byte_machine_is_typed_into_and_read_as_text() {
    let mut bench = Bench::on_file("bytes.txt", BYTES);
    assert_shows(&bench.command("sentence hi"), ":units bytes");
    let screen = bench.command("units bytes");
    assert_eq!(row(&screen, "▸1"), "▸1 yo cost 0.5");
    assert_eq!(row(&screen, "2 é"), "2 é cost 2");
    assert_shows(&row(&screen, "1 h y"), "0.5");
    assert_eq!(row(&bench.keys("9"), "2 "), "2 2 hi é 0.182426");
}

#[test]
fn under_the_language_semiring_z_is_a_set_of_strings() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    bench.command("length 2");
    assert_shows(&bench.keys("S S S S"), "language Z {ε, a, a a, …}");
    assert_shows(&bench.command("op push"), "language semiring");
    assert!(!bench.keys("S").lines().next().unwrap().contains("language"));
}
