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

/// The default keys that a config must free before it can use them, which catches a slip. Every
/// other default gives way to the config, so that a new action never breaks a user's file.
const GUARDED: &str = "up down left right pageup pagedown home end enter tab shift-tab backspace \
    esc f1 ctrl-b ctrl-c ctrl-d ctrl-f ctrl-l ctrl-o ctrl-r ctrl-s ctrl-u ctrl-y ctrl-z \
    0 1 2 3 4 5 6 7 8 9 a c e f g h i j k l m n o p q r s t u v x y z \
    A B C D F G J K L M N O P R S T U X Y [ ] / & + = - _ # < > : ?";

/// The key that a name such as `G`, `ctrl-r` or `pageup` stands for.
pub(super) fn parse_key(name: &str) -> Option<KeyEvent> {
    for (prefix, modifier) in [("ctrl-", KeyModifiers::CONTROL), ("alt-", KeyModifiers::ALT)] {
        if let Some(key) = name.strip_prefix(prefix).and_then(parse_key) {
            return Some(KeyEvent::new(key.code, key.modifiers | modifier));
        }
    }
    let named = NAMED.iter().find(|(known, _)| *known == name).map(|&(_, code)| code);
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
    /// The default keys, with the config's in their place. Fails on an unknown name or a clash.
    pub fn new(config: &Config) -> Result<Self> {
        let fault = |action: &str, cause: String| config.fault(action, Error::input(cause));
        let gives_way = |key: &str| {
            config.keys.values().flatten().any(|taken| taken == key)
                && !GUARDED.split_whitespace().any(|guarded| guarded == key)
        };
        let defaults = |keys: &str| -> Vec<String> {
            keys.split_whitespace().filter(|key| !gives_way(key)).map(str::to_owned).collect()
        };
        let mut names: Vec<_> = ACTIONS.iter().map(|entry| defaults(entry.keys)).collect();
        for (name, keys) in &config.keys {
            let unknown = format!("there is no action `{name}`; `pathsum config` lists them");
            let action = Action::named(name).ok_or_else(|| fault(name, unknown))?;
            names[action as usize].clone_from(keys);
        }
        let mut actions = HashMap::new();
        for (entry, keys) in ACTIONS.iter().zip(&names) {
            let name = entry.action.name();
            for key in keys {
                let unknown = format!("`{key}` is not a key: write `x`, `ctrl-x` or `pageup`");
                let event = parse_key(key).ok_or_else(|| fault(name, unknown))?;
                let taken = actions.insert(essence(event), entry.action);
                if let Some(other) = taken.map(Action::name).filter(|&other| other != name) {
                    let at_fault = if config.keys.contains_key(name) { name } else { other };
                    let clash = format!("the key `{key}` is bound to both `{other}` and `{name}`");
                    return Err(fault(at_fault, clash));
                }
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
