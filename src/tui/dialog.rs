//! What is drawn over the panes until it is dismissed: help, a question, a list to pick from.
//!
//! A dialog holds what to do with its answer, to a value of any type `A`. That type is the
//! workbench, which in turn holds the dialogs.

use super::action::{ACTIONS, Action};
use super::screen::{Frame, Screen, Span, plain, span, wrap};
use super::view::View;
use crate::base::Result;
use crate::base::text::{clip, width};
use ratatui::layout::{Constraint, Flex, Layout, Rect};

/// Lines longer than this are hard to read.
const WIDEST: u16 = 96;

type Then<A, T> = Box<dyn FnOnce(&mut A, T) -> Result<()>>;

pub(super) enum Dialog<A> {
    Help { scroll: usize },
    Question(Question<A>),
    Picker(Picker<A>),
}

/// Esc gives no answer. With no answers to give, any key dismisses it.
pub(super) struct Question<A> {
    title: &'static str,
    text: String,
    /// Each answer's key and meaning.
    pub answers: Vec<(char, &'static str)>,
    pub then: Then<A, char>,
}

pub(super) struct Picker<A> {
    title: String,
    /// Each item's name and description.
    items: Vec<(String, String)>,
    /// Empty, or `/` and the text that narrows the list.
    pub query: String,
    /// A position in the narrowed list.
    pub cursor: usize,
    pub then: Then<A, usize>,
}

/// What a dialog shows.
struct Page {
    title: String,
    lines: Vec<Vec<Span>>,
    hint: String,
}

impl<A> Dialog<A> {
    pub fn question(
        title: &'static str,
        text: String,
        answers: &[(char, &'static str)],
        then: impl FnOnce(&mut A, char) -> Result<()> + 'static,
    ) -> Self {
        Self::Question(Question { title, text, answers: answers.to_vec(), then: Box::new(then) })
    }

    pub fn picker(
        title: String,
        items: Vec<(String, String)>,
        then: impl FnOnce(&mut A, usize) -> Result<()> + 'static,
    ) -> Self {
        Self::Picker(Picker { title, items, query: String::new(), cursor: 0, then: Box::new(then) })
    }

    /// Draws it in the middle of `whole`. The help is about `view`, which `place` names.
    pub fn draw(&mut self, screen: &mut Screen, view: &View, place: &str, whole: Rect) {
        let across = whole.width.min(WIDEST);
        // Less the frame and a margin on each side.
        let columns = usize::from(across).saturating_sub(4);
        let rows = usize::from(whole.height).saturating_sub(2);
        let page = match self {
            Self::Help { scroll } => {
                let mut lines = help(screen, view, columns);
                *scroll = (*scroll).min(lines.len().saturating_sub(rows));
                lines.drain(..*scroll);
                let hint = "↑ ↓ scroll · esc closes".to_owned();
                Page { title: format!("Help: {place}"), lines, hint }
            }
            Self::Question(question) => question.page(screen, columns),
            Self::Picker(picker) => picker.page(screen, columns, rows.max(1)),
        };
        let down = page.lines.len().min(rows).max(1) as u16 + 2;
        let [band] = Layout::vertical([Constraint::Length(down)]).flex(Flex::Center).areas(whole);
        let area = Rect { x: whole.x + (whole.width - across) / 2, width: across, ..band };
        let Frame { mut inside, mut top, mut bottom } = screen.frame(area, screen.theme.accent);
        screen.put(&mut top, &format!(" {} ", page.title), screen.theme.strong);
        screen.put_right(&mut bottom, &format!(" {} ", page.hint), screen.theme.faint);
        for line in page.lines.iter().take(rows) {
            screen.line(&mut inside, &[&[plain(" ")], &line[..]].concat());
        }
    }
}

fn prose(text: &str, columns: usize) -> Vec<Vec<Span>> {
    wrap(text, columns).into_iter().map(|line| vec![plain(line)]).collect()
}

impl<A> Question<A> {
    fn page(&self, screen: &Screen, columns: usize) -> Page {
        let mut lines = prose(&self.text, columns);
        if !self.answers.is_empty() {
            lines.push(Vec::new());
        }
        for (key, meaning) in &self.answers {
            lines.push(vec![span(format!("{key}  "), screen.theme.accent.bold()), plain(*meaning)]);
        }
        Page { title: self.title.to_owned(), lines, hint: "esc closes".to_owned() }
    }
}

impl<A> Picker<A> {
    /// The positions of the items whose names hold the query.
    fn matching(&self) -> Vec<usize> {
        let sought = self.query.strip_prefix('/').unwrap_or_default();
        (0..self.items.len()).filter(|&item| self.items[item].0.contains(sought)).collect()
    }

    /// The position of the item under the cursor.
    pub fn chosen(&self) -> Option<usize> {
        let matching = self.matching();
        matching.get(self.cursor).or(matching.last()).copied()
    }

    fn page(&mut self, screen: &Screen, columns: usize, rows: usize) -> Page {
        let theme = screen.theme;
        let matching = self.matching();
        self.cursor = self.cursor.min(matching.len().saturating_sub(1));
        let first = self.cursor / rows * rows;
        let shown: Vec<(String, &String)> = matching[first..]
            .iter()
            .take(rows)
            .map(|&item| (clip(&self.items[item].0, columns / 2), &self.items[item].1))
            .collect();
        let widest = shown.iter().map(|(name, _)| width(name)).max().unwrap_or(0);
        let mut lines = Vec::new();
        for (row, (name, about)) in (first..).zip(shown) {
            let is_chosen = row == self.cursor;
            let gap = " ".repeat(widest + 2 - width(&name));
            lines.push(vec![
                span(if is_chosen { "▸ " } else { "  " }, theme.accent),
                span(name, if is_chosen { theme.cursor } else { theme.strong }),
                plain(gap + about),
            ]);
        }
        let hint = match self.query.is_empty() {
            true => "↑ ↓ choose · enter opens · / narrows · esc closes".to_owned(),
            false => self.query.clone(),
        };
        Page { title: self.title.clone(), lines, hint }
    }
}

/// What the view shows and its own keys, then every action by group.
fn help(screen: &Screen, view: &View, columns: usize) -> Vec<Vec<Span>> {
    let mut lines = prose(view.about, columns);
    let own = view.keys.iter().map(|&(action, _)| action).chain([Action::NextView]);
    let all = ACTIONS.iter().map(|entry| (entry.group, entry.action));
    let mut last_heading = "";
    for (heading, action) in own.map(|action| ("Here", action)).chain(all) {
        if heading != last_heading {
            lines.push(Vec::new());
            lines.push(vec![span(heading, screen.theme.strong)]);
            last_heading = heading;
        }
        lines.extend(help_on(screen, action, columns));
    }
    lines
}

/// An action's first two keys and its command, and beside them what it does.
fn help_on(screen: &Screen, action: Action, columns: usize) -> Vec<Vec<Span>> {
    const NARROWEST_TEXT: usize = 20;
    let keys = screen.keymap.keys(action);
    let keys = format!("{:<16}", keys[..keys.len().min(2)].join(" "));
    let usage = format!("{:<18}", format!(":{} ", action.entry().usage));
    let indent = width(&keys) + width(&usage);
    let mut lead = vec![span(keys, screen.theme.accent.bold()), span(usage, screen.theme.faint)];
    let mut lines = Vec::new();
    for text in wrap(action.entry().help, columns.saturating_sub(indent).max(NARROWEST_TEXT)) {
        lead.push(plain(text));
        lines.push(lead);
        lead = vec![plain(" ".repeat(indent))];
    }
    lines
}
