//! The row of tabs and the key bar, each made to fit its width.

use super::action::Action;
use super::pane::PANES;
use super::screen::{Hit, Screen, take_left};
use crate::base::text::width;
use ratatui::layout::Rect;
use ratatui::style::Style;

/// From this width the key bar has room to name the command line too.
const WIDE: u16 = 100;

struct Tab {
    action: Action,
    name: &'static str,
    is_current: bool,
}

/// `current` is the pane that has the screen; none in the overview.
pub(super) fn tabs(screen: &mut Screen, current: Option<usize>, mut area: Rect) {
    let tabs = |long: bool, with_overview: bool| {
        let overview =
            Tab { action: Action::Overview, name: "Overview", is_current: current.is_none() };
        let panes = PANES.iter().enumerate().map(|(index, pane)| Tab {
            action: pane.action,
            name: if long { pane.name } else { pane.short },
            is_current: current == Some(index),
        });
        with_overview.then_some(overview).into_iter().chain(panes).collect::<Vec<_>>()
    };
    let keymap = screen.keymap;
    let room = usize::from(area.width);
    let fits = |tabs: &[Tab], gap: usize| {
        let cells = |tab: &Tab| gap + width(&keymap.hint(tab.action)) + 1 + width(tab.name);
        tabs.iter().map(cells).sum::<usize>() <= room
    };
    // From the roomiest to the tightest, which has a name only on the current tab.
    let choices =
        [(tabs(true, true), 2), (tabs(false, true), 1), (tabs(false, current.is_none()), 1)];
    let fitting = choices.iter().find(|(tabs, gap)| fits(tabs, *gap));
    let (tabs, gap) = fitting.unwrap_or(&choices[2]);
    take_left(&mut area, 1);
    for tab in tabs {
        let key = keymap.hint(tab.action);
        let place = if tab.is_current {
            let style = screen.theme.accent.patch(screen.theme.cursor);
            screen.put(&mut area, &format!("{key}▸{}", tab.name), style)
        } else {
            let name = if fitting.is_some() { format!(" {}", tab.name) } else { String::new() };
            let key = screen.put(&mut area, &key, screen.theme.accent);
            key.union(screen.put(&mut area, &name, Style::new()))
        };
        screen.on_click(place, Hit::Action(tab.action));
        take_left(&mut area, *gap);
    }
}

/// One entry of the key bar.
struct Key {
    action: Action,
    key: String,
    word: String,
}

impl Key {
    fn cells(&self) -> usize {
        width(&self.key) + 1 + width(&self.word) + 2
    }
}

/// The `offered` keys as far as they fit, and always those for help and quitting. `nudge` is the
/// factor of a nudge, which the bar gives since the word alone does not say.
pub(super) fn keys(screen: &mut Screen, offered: &[(Action, &str)], nudge: f64, mut area: Rect) {
    let keymap = screen.keymap;
    let entry = |&(action, word): &(Action, &str)| {
        let pair = |opposite| format!("{}/{}", keymap.hint(action), keymap.hint(opposite));
        match action {
            Action::Raise => {
                Key { action, key: pair(Action::Lower), word: format!("{word} ×{nudge}") }
            }
            Action::RaiseAcoustic => {
                Key { action, key: pair(Action::LowerAcoustic), word: word.into() }
            }
            _ => Key { action, key: keymap.hint(action), word: word.into() },
        }
    };
    let always = [(Action::Command, "command"), (Action::Help, "help"), (Action::Quit, "quit")];
    let always: Vec<Key> = always.iter().skip(usize::from(area.width < WIDE)).map(entry).collect();
    // The bar begins with one space, and its last entry needs no two after it.
    let mut used = always.iter().map(Key::cells).sum::<usize>() - 1;
    let mut shown = Vec::new();
    for key in offered.iter().map(entry) {
        used += key.cells();
        if used > area.width.into() {
            break;
        }
        shown.push(key);
    }
    take_left(&mut area, 1);
    for Key { action, key, word } in shown.into_iter().chain(always) {
        let key = screen.put(&mut area, &key, screen.theme.accent.bold());
        let word = screen.put(&mut area, &format!(" {word}"), Style::new());
        screen.on_click(key.union(word), Hit::Action(action));
        take_left(&mut area, 2);
    }
}
