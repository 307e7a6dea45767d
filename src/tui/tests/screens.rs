//! Every view at two sizes and in ASCII. `INSTA_UPDATE=always cargo test` accepts a change.

use super::*;
use crate::tui::pane::PANES;

/// Each view of one pane, on a model where it has something to show.
fn views(pane: usize, config: &str, size: (u16, u16)) -> String {
    let model = [
        "cyclic", "trigram", "crf", "cyclic", "cyclic", "cyclic", "trigram", "leaky", "cyclic",
        "leaky",
    ][pane];
    let mut bench = Bench::new(config, size).with(&format!("example:{model}"));
    match PANES[pane].name {
        "Score" => _ = bench.command("sentence the dog sat on a zebra"),
        "Edits" => {
            _ = ["open example:trigram", "set ngram the cat=0.25"].map(|line| bench.command(line))
        }
        _ => {}
    }
    bench.app.message = None;
    let mut screens = String::new();
    for (index, view) in PANES[pane].views.iter().enumerate() {
        bench.app.show(pane, index);
        if view.id == "compare" {
            // Times differ from run to run, so its rows are filtered down to none.
            bench.command("filter no such row");
        }
        screens += &bench.screen();
    }
    screens
}

#[test]
fn every_view_of_every_pane() {
    for (index, pane) in PANES.iter().enumerate() {
        let ascii = views(index, "theme.characters = 'ascii'", (80, 24));
        assert!(ascii.is_ascii());
        insta::assert_snapshot!(
            pane.action.name(),
            [views(index, "", (80, 24)), views(index, "", (132, 30)), ascii].join("\n")
        );
    }
}

#[test]
fn neighbourhood_help_examples_and_two_panes() {
    let mut none = Bench::new("", (80, 24));
    none.app.start(Vec::new(), ReadOptions::default(), Vec::new());
    let mut trigram = Bench::open("example:trigram");
    let wide = Bench::new("", (200, 24)).with("example:lattice").screen();
    let screens = [
        none.screen(),
        trigram.command("goto the cat"),
        trigram.keys("?"),
        Bench::open("example:diverges").screen(),
        wide,
    ];
    insta::assert_snapshot!("others", screens.join("\n"));
}
