//! Adapting a language model from the keyboard.

use super::{Bench, assert_shows};

fn trigram() -> Bench {
    let mut bench = Bench::new("", (120, 30));
    // Laying out the graph would take longer than all the rest.
    bench.app.show_view("tokens");
    bench.with("example:trigram")
}

#[test]
fn an_unknown_word_is_added_from_score_in_one_step_of_undo() {
    let mut bench = trigram();
    bench.command("sentence the zebra sat");
    assert_shows(&bench.keys("7 j"), "I adds `zebra`");
    assert_shows(&bench.keys("I"), "add-word zebra like");
    bench.line("cat");
    let screen = bench.screen();
    assert_shows(&screen, "ngram <s> the zebra");
    assert_shows(&screen, "`zebra` per sentence 0 →");
    assert_shows(&screen, "perplexity");
    assert_shows(&bench.keys("u"), "ngram <unk>");
}

#[test]
fn boosting_and_restricting_tell_their_effect() {
    let mut bench = trigram();
    assert_shows(&bench.command("boost dog 3"), "`dog` per sentence");
    assert_shows(&bench.command("boost zebra 3"), "no word `zebra`");
    std::fs::write(bench.path("words"), "the\ncat\n").unwrap();
    assert_shows(&bench.command(&format!("restrict {}", bench.path("words"))), "n-grams");
    assert_shows(&bench.keys("0"), "2. restrict the cat");
}

#[test]
fn a_point_of_the_pruning_curve_can_be_picked() {
    let mut bench = trigram();
    bench.command("sentence the cat sat");
    let screen = bench.command("prune");
    assert_shows(&screen, "KL│");
    assert_shows(&screen, "perplexity│");
    assert_shows(&bench.keys("j enter"), "KL 0.");
    assert_shows(&bench.keys("u"), "undone: prune");
}

#[test]
fn a_mixture_opens_as_a_model_and_can_be_compared() {
    let mut bench = trigram();
    assert_shows(&bench.command("mix example:leaky"), "give the shares");
    assert_shows(&bench.command("mix example:leaky 0.5,0.6"), "sum to 1.1");
    bench.command("sentence the dog sat on the mat");
    assert_shows(&bench.command("mix example:leaky 0.5,0.5"), "under the true one");
    bench.app.show_view("closer");
    assert_shows(&bench.screen(), "d_kl");
    bench.app.show_view("disagreement");
    assert_shows(&bench.screen(), "observed");
}
