//! Every view at two sizes, in ASCII and with its styles. `INSTA_UPDATE=always cargo test` accepts
//! a change.

use super::*;
use crate::report::Table;
use crate::tui::action::Action;
use crate::tui::listing::Listing;
use crate::tui::pane::PANES;
use crate::tui::view::Pane;
use ratatui::style::{Color, Modifier, Style};

/// A model on which a pane has something to show, and the commands that bring that about.
fn setting(pane: &Pane) -> (&'static str, &'static [&'static str]) {
    match pane.action {
        Action::Trees => ("trigram", &[]),
        Action::Order => ("crf", &[]),
        Action::Gradient | Action::Hessian | Action::E2 => ("cyclic", &["raise"]),
        Action::Score => ("trigram", &["sentence the dog sat on a zebra", "down", "down"]),
        Action::Check => ("leaky", &[]),
        Action::Edits => (
            "leaky",
            &["open example:trigram", "set ngram the cat=0.25", "renormalize", "goto nowhere"],
        ),
        _ => ("cyclic", &[]),
    }
}

/// Each view of one pane, as `read` gives it.
fn views(index: usize, config: &str, size: (u16, u16), read: fn(&Buffer) -> String) -> String {
    const TRAINING: &str =
        concat!("train '", env!("CARGO_MANIFEST_DIR"), "/assets/multiset-data.txt' epochs=6");
    let (model, commands) = setting(PANES[index]);
    let mut bench = Bench::new(config, size).with(&format!("example:{model}"));
    for command in commands {
        bench.command(command);
    }
    let mut screens = String::new();
    for (position, view) in PANES[index].views.iter().enumerate() {
        if view.name == "inside" {
            bench.command("open example:multiset");
            bench.command("inside a a b");
        }
        if view.name == "training" {
            bench.command("open example:multiset");
            bench.command(TRAINING);
        }
        bench.app.show(index, position);
        bench.screen();
        if view.name == "compare" {
            without_times(&mut bench);
        }
        bench.app.message = None;
        screens += &read(&bench.buffer());
    }
    screens
}

/// Puts the same time in every row of the table in view, since real ones differ from run to run.
fn without_times(bench: &mut Bench) {
    let view = bench.app.view();
    let model = bench.app.model().unwrap();
    let mut listing = Listing::clone(&model.jobs.last(view.id).unwrap());
    let timed = listing.table;
    listing.table = Table::new(timed.len());
    for (column, name) in timed.columns().enumerate() {
        let is_time = name == "seconds";
        listing.table = listing.table.column_of(name, &timed, move |timed, row| {
            if is_time { 0.001.into() } else { timed.cell(row, column) }
        });
    }
    model.jobs.replace_last(view.id, listing);
    view.rows(model).widths.clear();
}

/// The frame with a letter for each cell's style, then what the letters stand for.
fn styles_of(buffer: &Buffer) -> String {
    let mut styles: Vec<Style> = Vec::new();
    let mut text = String::new();
    for row in buffer.content.chunks(buffer.area.width.into()) {
        let mut line = String::new();
        for cell in row {
            let is_filled = cell.bg != Color::Reset || cell.modifier.contains(Modifier::REVERSED);
            let is_plain = cell.fg == Color::Reset && cell.modifier.is_empty();
            if !is_filled && (is_plain || cell.symbol() == " ") {
                line.push(if cell.symbol() == " " { ' ' } else { '.' });
                continue;
            }
            if !styles.contains(&cell.style()) {
                styles.push(cell.style());
            }
            line.push(letter(styles.iter().position(|&style| style == cell.style()).unwrap()));
        }
        text += line.trim_end();
        text.push('\n');
    }
    for (index, style) in styles.iter().enumerate() {
        let [fg, bg] = [style.fg, style.bg].map(Option::unwrap_or_default);
        text += &format!("{}: {fg} on {bg}, {:?}\n", letter(index), style.add_modifier);
    }
    text
}

fn letter(index: usize) -> char {
    ('a'..='z').chain('A'..='Z').chain('α'..='ω').chain('а'..='я').nth(index).unwrap()
}

fn with_styles(buffer: &Buffer) -> String {
    text_of(buffer) + &styles_of(buffer)
}

fn screens_of_pane(index: usize) -> String {
    const COLOURS: &str = "theme.colors = '256'";
    const ASCII: &str = "theme = { characters = 'ascii', colors = 'none' }";
    let narrow = views(index, COLOURS, (80, 24), with_styles);
    let wide = views(index, COLOURS, (132, 30), text_of);
    let ascii = views(index, ASCII, (80, 24), text_of);
    assert!(ascii.is_ascii());
    [narrow, wide, ascii].join("\n")
}

#[test]
fn every_view_of_every_pane() {
    let drawing: Vec<_> =
        (0..PANES.len()).map(|index| std::thread::spawn(move || screens_of_pane(index))).collect();
    for (pane, screens) in PANES.iter().zip(drawing) {
        insta::assert_snapshot!(pane.action.name(), screens.join().unwrap());
    }
}

#[test]
fn the_overview_after_an_edit() {
    let mut bench = Bench::new("theme.colors = '256'", (140, 40)).with("example:trigram");
    bench.command("goto ngram the cat");
    bench.keys("+ esc");
    insta::assert_snapshot!("overview", with_styles(&bench.buffer()));
}

#[test]
fn neighbourhood_help_examples_sliding_and_two_panes() {
    let mut none = Bench::new("", (80, 24));
    none.app.start(Vec::new(), ReadOptions::default(), Vec::new());
    let mut trigram = Bench::open("example:trigram");
    let screens = [
        none.screen(),
        trigram.command("goto the cat"),
        trigram.keys("?"),
        trigram.keys("esc E right right"),
        Bench::open("example:diverges").screen(),
        Bench::new("", (200, 24)).with("example:lattice").keys("4"),
    ];
    insta::assert_snapshot!("others", screens.join("\n"));
}
