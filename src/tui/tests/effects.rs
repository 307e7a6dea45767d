//! What an edit did: the marks, what moved most, sliding, and aiming at a target.
//!
//! The machine is a loop of weight w, so Z = 1/(1 − w) and the loop's count is w/(1 − w).

use super::*;
use crate::tui::app::Tone;

fn on_loop() -> Bench {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    bench.size = (100, 24);
    bench
}

fn pending(bench: &mut Bench) -> Vec<String> {
    bench.app.model().unwrap().history.pending().iter().map(ToString::to_string).collect()
}

#[test]
fn changes_are_marked_against_the_last_edit_or_the_saved_file() {
    let mut bench = on_loop();
    assert!(!bench.keys("4").contains("▲×"));
    bench.command("set arc s a s=0.75");
    let screen = bench.command("set arc s a s=0.8");
    assert_shows(&screen, "Z 5 (+1)");
    assert_shows(&screen, "len 4 (+1)");
    assert_eq!(row(&screen, "▸ arc s a s"), "▸ arc s a s 0.8 ▲6.7% 25 ▲56% 4 ▲33%");
    let screen = bench.keys("b");
    assert_shows(&screen, "Z 5 (+3)");
    assert_eq!(row(&screen, "▸ arc s a s"), "▸ arc s a s 0.8 ▲60% 25 ▲×6.3 4 ▲×4");
    assert_shows(&bench.keys("ctrl-s"), "Z 5  ");
}

#[test]
fn an_edit_made_before_the_first_solve_still_gets_its_marks() {
    let mut bench = Bench::new("", (100, 24));
    let machine = Bench::on_file("loop.toml", LOOP).app.model().unwrap().machine().clone();
    bench.app.add_model("loop".to_owned(), machine);
    assert_shows(&bench.command("set arc s a s=0.75"), "Z 4 (+2)");
}

#[test]
fn marks_find_their_rows_again_when_the_shape_changes() {
    let mut bench = on_loop();
    bench.keys("4");
    let screen = bench.command("add arc s b s=0.25");
    assert_eq!(row(&screen, "arc s a s"), "arc s a s 0.5 16 ▲×4 2 ▲×2");
    assert_eq!(row(&screen, "▸ arc s b s"), "▸ arc s b s 0.25 16 1");
}

#[test]
fn what_moved_is_ranked_and_exported_with_removed_weights() {
    let mut bench = on_loop();
    assert_shows(&bench.keys("d"), "Edit a weight");
    bench.command("add arc s b s=0.25");
    bench.command("remove arc s a s");
    bench.command(&format!("export {}", bench.path("moved.csv")));
    let text = std::fs::read_to_string(bench.path("moved.csv")).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows[0], ["param", "was", "count", "change", "percent"]);
    assert_eq!(rows[1], ["arc s a s", "2", "0", "-2", "-100"]);
    assert_eq!((rows[2][0], rows.len()), ("arc s b s", 3));
    assert!((rows[2][3].parse::<f64>().unwrap() - (1.0 / 3.0 - 1.0)).abs() < 1e-12);
}

#[test]
fn the_top_line_follows_the_perplexity_of_a_text() {
    let mut bench = on_loop();
    // `a` and the end are two tokens, so the perplexity is w^(−1/2).
    assert_shows(&bench.command("sentence a"), "perplexity 1.414");
    assert_shows(&bench.command("set arc s a s=0.25"), "perplexity 2 (+0.59)");
}

#[test]
fn a_slide_is_one_edit_and_stops_short_of_divergence() {
    let mut bench = on_loop();
    let screen = bench.keys("E pageup pageup left left left left");
    assert_shows(&screen, "sliding");
    assert_shows(&screen, "was 0.5 ");
    let weight: f64 = pending(&mut bench)[0].rsplit('=').next().unwrap().parse().unwrap();
    assert!((weight - 0.75).abs() < 1e-3, "{weight}");
    assert!(!bench.keys("pageup pageup pageup enter").contains("Z diverges ("));
    assert_shows(&bench.keys("u"), "loop.toml   Z 2 ");
    assert_shows(&bench.keys("u"), "nothing to undo");
}

#[test]
fn escape_puts_a_slid_weight_back_and_spares_earlier_edits() {
    let mut bench = on_loop();
    bench.command("set final s=2");
    bench.command("goto arc s a s");
    for keys in ["E esc", "E right right esc", "E right left enter", "K E right right left esc"] {
        bench.keys(keys);
        assert_eq!(pending(&mut bench), ["set final s=2"], "{keys}");
    }
}

#[test]
fn a_target_offers_the_weight_that_hits_it() {
    let mut bench = on_loop();
    assert_shows(&bench.command("target z=5"), "Z is 5 where `arc s a s` has prob 0.8");
    assert_shows(&bench.keys("enter"), "Z 5 (+3)");
    assert_shows(&bench.command("target length 3"), "prob 0.75");
    assert_shows(&bench.keys("esc"), "Z 5 ");
    assert_shows(&bench.command("target count=0.25"), "prob 0.2");
    bench.keys("esc");
    assert_shows(&bench.command("target entropy=1"), "write z=X");
    // No weight gives a Z below 1.
    bench.command("target z=0.5");
    assert!(bench.app.prompt.is_none() && matches!(bench.app.message, Some((_, Tone::Error))));
}
