//! The table of actions against the config and the manual.

use super::*;
use crate::tui::action::{ACTIONS, Action};
use crate::tui::keymap::Keymap;

#[test]
fn the_sample_config_lists_every_action_with_its_keys() {
    let listed = Config::parse(&crate::config::DEFAULTS.replace("\n#- ", "\n")).unwrap().keys;
    assert_eq!(listed.len(), ACTIONS.len());
    for entry in ACTIONS {
        assert_eq!(listed[entry.action.name()].join(" "), entry.keys);
    }
}

#[test]
fn the_manual_lists_every_action() {
    let page = include_str!("../../../docs/keys.md");
    for entry in ACTIONS {
        let keys: Vec<String> =
            entry.keys.split_whitespace().map(|key| format!("`{key}`")).collect();
        let row = format!("| {} | `:{}` | {} |", keys.join(" "), entry.usage, entry.help);
        assert!(page.contains(&row), "docs/keys.md lacks\n{row}");
    }
}

#[test]
fn keys_can_be_changed_and_mistakes_are_named() {
    let fault = |config| Keymap::new(&Config::parse(config).unwrap()).err().unwrap().to_string();
    assert_eq!(fault("keys.undo = ['e']"), "the key `e` is bound to both `edit` and `undo`");
    assert!(fault("keys.undoo = ['z']").contains("no action `undoo`"));
    assert!(fault("keys.undo = ['hyper-z']").contains("`hyper-z` is not a key"));
    let yielded = Keymap::new(&Config::parse("keys.undo = ['w']").unwrap()).unwrap();
    assert_eq!(yielded.hint(Action::Overview), ":overview");
    let mut bench =
        Bench::new("keys = { undo = ['ctrl-x'], raise = ['u'] }", (120, 24)).with("example:cyclic");
    assert_shows(&bench.keys("u"), "ctrl-x undo");
    assert_shows(&bench.keys("ctrl-x"), "undone");
}
