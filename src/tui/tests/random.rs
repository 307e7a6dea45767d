//! Thousands of random keys, clicks and sizes.

use super::*;
use crate::bundled::EXAMPLES;
use crate::tui::action::{ACTIONS, Action};
use crate::tui::jobs::BUG;
use crossterm::event::{KeyModifiers, MouseButton, MouseEvent, MouseEventKind};

const LINES: &[&str] = &[
    "op reverse",
    "op trim",
    "op union 1",
    "op push",
    "add ngram a bird=0.1",
    "add ngram bird=0.1",
    "add arc 0 é 日本=2",
    "set start 0=0",
    "sentence the cat a b",
    "filter a",
    "filter count>0.1",
    "sort weight",
    "find t",
    "r params",
    "t symbols",
    "length 3",
    "overview",
    "acoustic-scale 2",
    "close",
];

#[test]
fn nothing_panics() {
    // Left out is whatever would write a file of a random name into the working directory.
    let writes = [Action::Write, Action::Export, Action::Command];
    let keys = ACTIONS
        .iter()
        .filter(|entry| !writes.contains(&entry.action))
        .flat_map(|entry| entry.keys.split_whitespace());
    let keys: Vec<KeyEvent> =
        keys.chain(["y", "n", "enter", "esc", "esc", "enter"]).filter_map(parse_key).collect();
    let empty = "format = 1\narcs = []\n";
    for seed in 0..=EXAMPLES.len() {
        let mut random = fastrand::Rng::with_seed(seed as u64);
        let mut bench = EXAMPLES.get(seed).map_or_else(
            || Bench::on_file("empty.toml", empty),
            |example| Bench::open(&example.path()),
        );
        for _ in 0..900 {
            match random.u8(..40) {
                0 | 1 => bench.size = (random.u16(..40), random.u16(..12)),
                2..=4 => bench.size = (random.u16(40..220), random.u16(..50)),
                5 if bench.app.prompt.is_none() && bench.app.overlays.is_empty() => {
                    bench.line(&format!(":{}", LINES[random.usize(..LINES.len())]))
                }
                6 | 7 => {
                    let kind = MouseEventKind::Down(MouseButton::Left);
                    let modifiers = KeyModifiers::NONE;
                    let click = MouseEvent {
                        kind,
                        modifiers,
                        column: random.u16(..=bench.size.0),
                        row: random.u16(..=bench.size.1),
                    };
                    bench.app.receive(Message::Input(Event::Mouse(click)));
                }
                8..=14 => bench.press(
                    parse_key(["tab", "down", "right", "esc", "up"][random.usize(..5)]).unwrap(),
                ),
                _ => bench.press(keys[random.usize(..keys.len())]),
            }
            let screen = if random.bool() { bench.screen() } else { bench.frame() };
            assert!(
                !screen.contains(&BUG[..16])
                    && !bench.app.messages.iter().any(|message| message.contains(BUG)),
                "{screen}"
            );
        }
    }
}
