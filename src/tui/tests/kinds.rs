//! Each kind of model opens on what its owner wants, and follows the files that it was given.

use super::*;
use crate::tui::app::Effect;

/// Two paths. The first arc of `1 3` is by far the cheaper, yet `2 4` is cheaper in all: at an
/// acoustic scale s they cost 3 − 500s and 2 − 502s.
const LATTICE: &str = "utt\n0 1 1 1,-520,\n0 2 2 1,-10,\n1 3 3 2,20,\n2 3 4 1,-492,\n3 0,0,\n\n";

#[test]
fn a_lattice_shows_costs_and_posteriors() {
    let mut bench = Bench::on_file("lat.txt", LATTICE);
    // 1/(1 + e^−3)
    assert_shows(&bench.screen(), "posterior 0.952574");
    assert_shows(&bench.screen(), "cost -9 ");
    let screen = bench.keys("4");
    assert_eq!(row(&screen, "param"), "param cost posterior↓");
    assert_eq!(row(&screen, "arc 0 1 1"), "arc 0 1 1 -519 0.0474259");
    assert_shows(&bench.command("sentence 2 4"), "cost -500, posterior 0.9525741.");
    assert!(!bench.screen().contains("perplexity"));
}

#[test]
fn the_batch_command_of_a_table_in_costs_names_the_columns_that_it_prints() {
    let mut bench = Bench::on_file("lat.txt", LATTICE);
    bench.keys("4");
    bench.command("filter posterior>0.5");
    bench.command("sort cost");
    bench.keys("C");
    let Some(Effect::Copy(command)) = bench.app.effects.last() else { panic!("nothing copied") };
    assert_shows(command, "--filter 'count>0.5' --sort weight --ascending");
}

#[test]
fn the_acoustic_scale_changes_live() {
    let mut bench = Bench::on_file("lat.txt", LATTICE);
    bench.size = (120, 24);
    // 1/(1 + e^−2)
    assert_shows(&bench.command("acoustic-scale 0.5"), "posterior 0.880797");
    assert_shows(&bench.keys("{"), "acoustic ×0.4");
    assert_shows(&bench.keys("} } } }"), "acoustic ×1 ");
    assert_shows(&bench.command("acoustic-scale much"), "`much` is no scale");
    assert_shows(&Bench::open("example:cyclic").keys("}"), "no acoustic scores");
}

#[test]
fn check_begins_with_its_verdict() {
    assert_shows(&Bench::open("example:trigram").keys("8"), "No faults; every history sums to 1");
    let mut leaky = Bench::open("example:leaky");
    assert_shows(&leaky.keys("8"), " off, ");
    assert_shows(&leaky.keys("enter"), "filter `^mass$`");
}

#[test]
fn a_table_opens_at_its_top_until_something_is_selected() {
    let mut bench = Bench::open("example:trigram");
    assert_shows(&bench.keys("4"), " 1/");
    let top = bench.app.model().unwrap().selection;
    // The weight sinks in the table, and the selection must go with it.
    bench.keys("- - - - - - - - - -");
    assert_eq!(bench.app.model().unwrap().selection, top);
}

#[test]
fn the_detail_panel_follows_the_token() {
    let mut bench = Bench::open("example:trigram");
    assert_shows(&bench.command("sentence the dog mat zebra"), "\n ngram <s> the ");
    let screen = bench.keys("down down");
    assert_shows(&screen, "\n ngram mat ");
    assert_shows(&screen, "paid backoff the dog (");
    assert_shows(&bench.keys("down"), "\n ngram <unk> ");
    bench.command("open example:lattice");
    bench.command("sentence wreck zebra");
    assert_shows(&bench.keys("down"), "does not know this word");
    assert_shows(&bench.keys("+"), "`zebra` has no weight to edit");
}

#[test]
fn edits_lists_what_was_done_before_what_followed() {
    let mut bench = Bench::open("example:trigram");
    bench.command("set ngram the cat=0.6");
    let screen = bench.keys("R 0");
    assert_shows(&screen, "1. set ngram the cat=0.6");
    assert_shows(&screen, "2. renormalize");
    let first = screen.lines().skip_while(|line| !line.contains("saved")).nth(1).unwrap();
    assert!(first.contains("ngram the cat ") && first.contains("true"), "{screen}");
}

#[test]
fn a_text_that_changes_on_disk_is_scored_anew() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    let text = bench.path("text.txt");
    std::fs::write(&text, "a\n").unwrap();
    assert_shows(&bench.command(&format!("text {text}")), "1 line, 2 tokens");
    std::fs::write(&text, "a a\na\n").unwrap();
    // No frame is drawn in between.
    bench.command(&format!("export {}", bench.path("lines.csv")));
    assert_eq!(std::fs::read_to_string(bench.path("lines.csv")).unwrap().lines().count(), 3);
    assert_shows(&bench.screen(), "2 lines, 5 tokens");
    std::fs::remove_file(&text).unwrap();
    assert!(!bench.screen().contains("2 lines"));
}

#[test]
fn a_feature_table_that_changes_on_disk_is_read_anew() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    let features = bench.path("a,b.csv");
    let write =
        |value| std::fs::write(&features, format!("param,feature,value\narc s a s,f,{value}\n"));
    write("1").unwrap();
    bench.command("t length");
    // The length is geometric, with E[n²] = 3.
    assert_eq!(row(&bench.command(&format!("r {features}")), "▸ f"), "▸ f length 3 2");
    write("10").unwrap();
    bench.command(&format!("export {}", bench.path("e2.csv")));
    assert_eq!(
        std::fs::read_to_string(bench.path("e2.csv")).unwrap(),
        "r,t,e2,cov\nf,length,30,20\n"
    );
}

#[test]
fn control_u_keeps_the_command_and_a_paste_is_whole_or_refused() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    assert!(bench.keys("r ctrl-u").ends_with("\n:r\n"));
    assert!(bench.keys("ctrl-u").ends_with("\n:\n"));
    bench.keys("esc i");
    let mut paste = |words: usize| {
        bench.app.receive(Message::Input(Event::Paste("a ".repeat(words))));
        bench.screen()
    };
    assert_shows(&paste(1 << 20), "nothing was pasted");
    paste(10_000);
    assert_shows(&bench.keys("enter"), "10,001 tokens");
}
