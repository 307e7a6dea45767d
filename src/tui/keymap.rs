//! Keys become actions here and nowhere else.

use super::action::{ACTIONS, Action};
use crate::base::{Error, Result};
use crate::config::Config;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use std::collections::HashMap;

const NAMED: [(&str, KeyCode); 16] = [
    ("up", KeyCode::Up),
    ("down", KeyCode::Down),
    ("left", KeyCode::Left),
    ("right", KeyCode::Right),
    ("pageup", KeyCode::PageUp),
    ("pagedown", KeyCode::PageDown),
    ("home", KeyCode::Home),
    ("end", KeyCode::End),
    ("enter", KeyCode::Enter),
    ("tab", KeyCode::Tab),
    ("shift-tab", KeyCode::BackTab),
    ("backspace", KeyCode::Backspace),
    ("delete", KeyCode::Delete),
    ("insert", KeyCode::Insert),
    ("esc", KeyCode::Esc),
    ("space", KeyCode::Char(' ')),
];

/// The key that a name such as `G`, `ctrl-r` or `pageup` stands for.
pub(super) fn parse_key(name: &str) -> Option<KeyEvent> {
    for (prefix, modifier) in [("ctrl-", KeyModifiers::CONTROL), ("alt-", KeyModifiers::ALT)] {
        if let Some(key) = name.strip_prefix(prefix).and_then(parse_key) {
            return Some(KeyEvent::new(key.code, key.modifiers | modifier));
        }
    }
    let named = NAMED.iter().find(|named| named.0 == name).map(|named| named.1);
    let function =
        || name.strip_prefix('f')?.parse().ok().filter(|n| (1..=12).contains(n)).map(KeyCode::F);
    named.or_else(function).or_else(|| name.parse().ok().map(KeyCode::Char)).map(KeyEvent::from)
}

/// Shift is already in the character.
fn essence(key: KeyEvent) -> (KeyCode, KeyModifiers) {
    (key.code, key.modifiers - KeyModifiers::SHIFT)
}

pub(super) struct Keymap {
    actions: HashMap<(KeyCode, KeyModifiers), Action>,
    /// By action.
    names: Vec<Vec<String>>,
}

impl Keymap {
    /// The default keys, with those of the config in their place. Fails on an unknown name or a clash.
    pub fn new(config: &Config) -> Result<Self> {
        let fault = |action: &str, cause: String| config.fault(action, Error::input(cause));
        let mut names: Vec<Vec<String>> = ACTIONS
            .iter()
            .map(|entry| entry.keys.split_whitespace().map(str::to_owned).collect())
            .collect();
        for (name, keys) in &config.keys {
            let unknown =
                || fault(name, format!("there is no action `{name}`; `pathsum config` lists them"));
            names[Action::named(name).ok_or_else(unknown)? as usize].clone_from(keys);
        }
        let mut actions = HashMap::new();
        for (action, key) in ACTIONS
            .iter()
            .zip(&names)
            .flat_map(|(entry, keys)| keys.iter().map(|key| (entry.action, key)))
        {
            let unknown = || {
                fault(
                    action.name(),
                    format!("`{key}` is not a key: write it as in `x`, `ctrl-x` or `pageup`"),
                )
            };
            let taken = actions.insert(essence(parse_key(key).ok_or_else(unknown)?), action);
            if let Some(other) = taken.filter(|&other| other != action) {
                let set = if config.keys.contains_key(action.name()) { action } else { other };
                let [first, second] = [other, action].map(Action::name);
                return Err(fault(
                    set.name(),
                    format!("the key `{key}` is bound to both `{first}` and `{second}`"),
                ));
            }
        }
        Ok(Self { actions, names })
    }

    pub fn action(&self, key: KeyEvent) -> Option<Action> {
        self.actions.get(&essence(key)).copied()
    }

    pub fn keys(&self, action: Action) -> &[String] {
        &self.names[action as usize]
    }

    /// How to ask for an action: its first key, or else its command.
    pub fn hint(&self, action: Action) -> String {
        match self.keys(action).first().map(String::as_str) {
            Some("up") => "↑".to_owned(),
            Some("down") => "↓".to_owned(),
            Some("left") => "←".to_owned(),
            Some("right") => "→".to_owned(),
            Some(key) => key.to_owned(),
            None => format!(":{}", action.name()),
        }
    }
}
