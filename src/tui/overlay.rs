//! What is drawn over the panes and takes the keys until it is dismissed: help, a question, a list to pick from.

use super::action::{ACTIONS, Action};
use super::app::App;
use super::pane::{PANES, View};
use super::screen::{Screen, Span, plain, span, take_bottom, wrap};
use super::widget::rows::stepped;
use crate::base::Result;
use crate::base::text::{clip, width};
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::Rect;

type Then<T> = Box<dyn FnOnce(&mut App, T) -> Result<()>>;

pub(super) enum Overlay {
    Help {
        scroll: usize,
    },
    /// A question, and each answer's key and meaning. Esc gives none. With no answers, any key dismisses it.
    Question {
        title: &'static str,
        text: String,
        answers: Vec<(char, &'static str)>,
        then: Then<char>,
    },
    /// Names with a description each; typing narrows them.
    Picker {
        title: String,
        items: Vec<(String, String)>,
        query: String,
        cursor: usize,
        then: Then<usize>,
    },
}

impl Overlay {
    pub fn question(
        title: &'static str,
        text: String,
        answers: &[(char, &'static str)],
        then: impl FnOnce(&mut App, char) -> Result<()> + 'static,
    ) -> Self {
        Self::Question { title, text, answers: answers.to_vec(), then: Box::new(then) }
    }

    pub fn picker(
        title: String,
        items: Vec<(String, String)>,
        then: impl FnOnce(&mut App, usize) -> Result<()> + 'static,
    ) -> Self {
        Self::Picker { title, items, query: String::new(), cursor: 0, then: Box::new(then) }
    }

    pub fn draw(&mut self, screen: &mut Screen, view: &View, pane: usize, whole: Rect) {
        let (theme, cells) = (screen.theme, usize::from(whole.width.min(96)).saturating_sub(4));
        let (title, lines, hint, first): (String, Vec<Vec<Span>>, String, &mut usize) = match self {
            Self::Help { scroll } => (
                format!("Help: {}, {}", PANES[pane].name, view.name),
                help(screen, view, cells),
                "↑ ↓ scroll · esc closes".to_owned(),
                scroll,
            ),
            Self::Question { title, text, answers, .. } => {
                let mut lines: Vec<Vec<Span>> =
                    wrap(text, cells).into_iter().map(|line| vec![plain(line)]).collect();
                lines.extend((!answers.is_empty()).then(Vec::new));
                lines.extend(answers.iter().map(|(key, meaning)| {
                    vec![span(format!("{key}  "), theme.accent.bold()), plain(*meaning)]
                }));
                ((*title).to_owned(), lines, "esc closes".to_owned(), &mut 0)
            }
            Self::Picker { title, items, query, cursor, .. } => {
                let (matching, page) =
                    (matching(items, query), usize::from(whole.height).saturating_sub(2).max(1));
                *cursor = (*cursor).min(matching.len().saturating_sub(1));
                let shown = || {
                    matching
                        .iter()
                        .enumerate()
                        .skip(*cursor / page * page)
                        .take(page)
                        .map(|(row, &i)| (row, &items[i]))
                };
                let names =
                    shown().map(|(_, item)| width(&clip(&item.0, cells / 2))).max().unwrap_or(0);
                let line = |(row, (name, about)): (usize, &(String, String))| {
                    let (name, chosen) = (clip(name, cells / 2), row == *cursor);
                    let gap = " ".repeat(names + 2 - width(&name));
                    vec![
                        span(if chosen { "▸ " } else { "  " }, theme.accent),
                        span(name, if chosen { theme.cursor } else { theme.strong }),
                        plain(gap + about),
                    ]
                };
                let hint = if query.is_empty() {
                    "↑ ↓ choose · enter opens · / narrows · esc closes".to_owned()
                } else {
                    query.clone()
                };
                (title.clone(), shown().map(line).collect(), hint, &mut 0)
            }
        };
        let (across, down) =
            (whole.width.min(96), whole.height.min(lines.len().clamp(1, 1000) as u16 + 2));
        let area = Rect::new(
            whole.x + (whole.width - across) / 2,
            whole.y + (whole.height - down) / 2,
            across,
            down,
        );
        let [mut inside, mut top, mut bottom] = screen.frame(area, theme.accent);
        screen.put(&mut top, &format!(" {title} "), theme.strong);
        screen.put_right(&mut take_bottom(&mut bottom, 1), &format!(" {hint} "), theme.faint);
        *first = (*first).min(lines.len().saturating_sub(inside.height.into()));
        for line in lines.iter().skip(*first).take(inside.height.into()) {
            screen.line(&mut inside, &[&[plain(" ")], &line[..]].concat());
        }
    }
}

/// The items whose name holds what follows the `/` of `query`.
fn matching(items: &[(String, String)], query: &str) -> Vec<usize> {
    (0..items.len()).filter(|&i| items[i].0.contains(query.get(1..).unwrap_or_default())).collect()
}

/// What the view shows and its own keys, then every action by group.
fn help(screen: &Screen, view: &View, cells: usize) -> Vec<Vec<Span>> {
    let mut lines: Vec<Vec<Span>> =
        wrap(view.about, cells).into_iter().map(|line| vec![plain(line)]).collect();
    let own = view
        .keys
        .iter()
        .map(|key| ("Here", key.0.entry()))
        .chain([("Here", Action::NextView.entry())]);
    let mut group = "";
    for (heading, entry) in own.chain(ACTIONS.iter().map(|entry| (entry.group, entry))) {
        if std::mem::replace(&mut group, heading) != heading {
            lines.extend([Vec::new(), vec![span(heading, screen.theme.strong)]]);
        }
        let keys =
            screen.keymap.keys(entry.action).iter().take(2).cloned().collect::<Vec<_>>().join(" ");
        let mut heads = [format!("{keys:<16}"), format!("{:<18}", format!(":{} ", entry.usage))];
        for text in wrap(entry.help, cells.saturating_sub(width(&heads.concat())).max(20)) {
            let blank = heads.clone().map(|head| " ".repeat(width(&head)));
            let [keys, usage] = std::mem::replace(&mut heads, blank);
            lines.push(vec![
                span(keys, screen.theme.accent.bold()),
                span(usage, screen.theme.faint),
                plain(text),
            ]);
        }
    }
    lines
}

impl App {
    pub(super) fn overlay_key(&mut self, key: KeyEvent, action: Option<Action>) -> Result<()> {
        let Some(mut overlay) = self.overlays.pop_front() else { return Ok(()) };
        let typed = key.code.as_char().filter(|_| !key.modifiers.contains(KeyModifiers::CONTROL));
        if key.code == KeyCode::Esc || action == Some(Action::Cancel) {
            return Ok(());
        }
        let moved = |at: usize| action.and_then(|action| stepped(at, action, 12));
        match (&mut overlay, typed) {
            (Overlay::Help { scroll }, _) => {
                match moved(*scroll).or((typed == Some(' ')).then_some(scroll.saturating_add(12))) {
                    Some(to) => *scroll = to,
                    None if matches!(
                        action,
                        None | Some(Action::Help | Action::Quit | Action::Select)
                    ) =>
                    {
                        return Ok(());
                    }
                    None => return action.map_or(Ok(()), |action| self.press(action)),
                }
            }
            (Overlay::Question { answers, .. }, _) if answers.is_empty() => {
                // Otherwise the letters of a command would be taken for keys.
                return if action == Some(Action::Command) {
                    self.press(Action::Command)
                } else {
                    Ok(())
                };
            }
            (Overlay::Picker { query, .. }, Some(c)) if c == '/' || !query.is_empty() => {
                query.push(c)
            }
            (Overlay::Picker { query, .. }, _) if key.code == KeyCode::Backspace => _ = query.pop(),
            (Overlay::Picker { cursor, .. }, _) => *cursor = moved(*cursor).unwrap_or(*cursor),
            (Overlay::Question { .. }, _) => {}
        }
        match (overlay, typed.map(|c| c.to_ascii_lowercase())) {
            (Overlay::Question { answers, then, .. }, Some(c))
                if answers.iter().any(|answer| answer.0 == c) =>
            {
                return then(self, c);
            }
            (Overlay::Picker { items, query, cursor, then, .. }, _)
                if key.code == KeyCode::Enter =>
            {
                let matching = matching(&items, &query);
                return matching
                    .get(cursor)
                    .or(matching.last())
                    .map_or(Ok(()), |&chosen| then(self, chosen));
            }
            (Overlay::Picker { query, .. }, _)
                if query.is_empty()
                    && matches!(
                        action,
                        Some(Action::Quit | Action::Open | Action::Command | Action::Help)
                    ) =>
            {
                return action.map_or(Ok(()), |action| self.press(action));
            }
            (overlay, _) => self.overlays.push_front(overlay),
        }
        Ok(())
    }
}
