//! The line at the bottom on which commands, searches and weights are typed.

use super::action::Action;
use super::screen::{Screen, span, take_top};
use crate::base::text::{counted, printable, width};
use crate::base::{Error, Result, Wide};
use crate::machine::Scale;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use tui_input::{Input, InputRequest};

/// Each key costs time in proportion to the line, and past this length that would be felt.
const LONGEST_LINE: usize = 1 << 20;

pub(super) enum Purpose {
    Command,
    Find,
    Weight(WeightEntry),
}

/// A new value for one weight.
pub(super) struct WeightEntry {
    name: String,
    scale: Scale,
    /// What the text first shown stands for, to all its digits.
    shown: Wide,
    /// Whether that text is still there, so that typing replaces it.
    untouched: bool,
}

/// The lines that Tab goes through.
#[derive(Default)]
struct Completions {
    /// Sorted.
    lines: Vec<String>,
    /// Which is in the input.
    chosen: Option<usize>,
}

/// How far ↑ has gone through the earlier lines.
struct Recall {
    /// What had been typed before that.
    stem: String,
    steps_back: usize,
}

pub(super) struct Prompt {
    purpose: Purpose,
    input: Input,
    completions: Completions,
    recall: Option<Recall>,
}

impl Prompt {
    pub fn new(purpose: Purpose, text: impl Into<String>) -> Self {
        let input = Input::new(text.into());
        Self { purpose, input, completions: Completions::default(), recall: None }
    }

    /// Asks for the weight of this name, which is now `old`.
    pub fn weight(name: String, scale: Scale, old: Wide) -> Self {
        let entry = WeightEntry { name, scale, shown: old, untouched: true };
        Self::new(Purpose::Weight(entry), scale.number(old).to_string())
    }

    /// Whether Backspace has nothing left to delete but the `:` or `/`.
    pub fn is_spent(&self) -> bool {
        self.input.value().is_empty() && !matches!(self.purpose, Purpose::Weight(_))
    }

    /// The command that the prompt stands for.
    pub fn line(&self) -> Result<String> {
        let text = self.input.value();
        Ok(match &self.purpose {
            Purpose::Command => text.trim_ascii_start().to_owned(),
            Purpose::Find => format!("find {text}"),
            Purpose::Weight(entry) => format!("set {}={}", entry.name, entry.read(text)?),
        })
    }

    /// Inserts all of `text`, with a space for each line break, or none of it.
    pub fn paste(&mut self, text: &str) -> Result<()> {
        if self.input.value().len() + text.len() > LONGEST_LINE {
            let size = counted(text.len(), "byte");
            return Err(Error::limit(format!(
                "nothing was pasted: {size} is too much for one line; :text reads a file"
            )));
        }
        let text = text.trim_end_matches(['\r', '\n']).replace(char::is_control, " ");
        self.touch(true);
        let (before, after) = self.around_cursor();
        self.input = joined(&(before.to_owned() + &text), after);
        Ok(())
    }

    /// Takes any key that leaves the prompt open. `earlier` has the lines typed so far, and
    /// `complete` gives the sorted lines that a command may be the beginning of.
    pub fn key(
        &mut self,
        key: KeyEvent,
        earlier: &[String],
        complete: impl FnOnce(&str) -> Vec<String>,
    ) {
        let onward = matches!(key.code, KeyCode::Tab | KeyCode::Down);
        match (key.code, &mut self.purpose) {
            (KeyCode::Tab | KeyCode::BackTab, Purpose::Weight(entry)) => {
                self.input = Input::new(entry.rescale(self.input.value(), onward));
            }
            (KeyCode::Tab | KeyCode::BackTab, Purpose::Command) => self.complete(complete, onward),
            (KeyCode::Up | KeyCode::Down, Purpose::Command) => self.recall(earlier, "", onward),
            (KeyCode::Up | KeyCode::Down, Purpose::Find) => self.recall(earlier, "find ", onward),
            _ => {
                if let Some(request) = editing_request(key) {
                    self.edit(request);
                }
            }
        }
    }

    fn edit(&mut self, request: InputRequest) {
        self.touch(matches!(request, InputRequest::InsertChar(_)));
        let (before, after) = self.around_cursor();
        // Ctrl-U first clears the argument, and only then the command's name.
        if request == InputRequest::DeleteFromStart
            && matches!(self.purpose, Purpose::Command)
            && let Some((name, argument)) = before.split_once(' ')
            && !argument.is_empty()
        {
            self.input = joined(&format!("{name} "), after);
        } else {
            self.input.handle(request);
        }
    }

    /// Prepares for a change by hand, which ends completing and recalling.
    fn touch(&mut self, inserts: bool) {
        if let Purpose::Weight(entry) = &mut self.purpose {
            if entry.untouched && inserts {
                self.input.reset();
            }
            entry.untouched = false;
        }
        self.completions = Completions::default();
        self.recall = None;
    }

    fn around_cursor(&self) -> (&str, &str) {
        let text = self.input.value();
        let cursor = text.char_indices().nth(self.input.cursor());
        text.split_at(cursor.map_or(text.len(), |(byte, _)| byte))
    }

    /// The first Tab fills in what all completions share; later ones go through them.
    fn complete(&mut self, complete: impl FnOnce(&str) -> Vec<String>, onward: bool) {
        let Completions { lines, chosen } = &mut self.completions;
        if lines.is_empty() {
            let found = complete(self.input.value());
            if !found.is_empty() {
                self.input = Input::new(common_prefix(&found).to_owned());
            }
            if found.len() > 1 {
                *lines = found;
            }
        } else {
            let step = if onward { 1 } else { lines.len() - 1 };
            let next = chosen.map_or(0, |chosen| (chosen + step) % lines.len());
            *chosen = Some(next);
            self.input = Input::new(lines[next].clone());
        }
    }

    /// Goes back or on through the earlier lines that, after `prefix`, begin as this one did.
    fn recall(&mut self, earlier: &[String], prefix: &str, onward: bool) {
        let fresh = || Recall { stem: self.input.value().to_owned(), steps_back: 0 };
        let Recall { stem, steps_back } = self.recall.take().unwrap_or_else(fresh);
        let lines: Vec<&str> = earlier
            .iter()
            .rev()
            .filter_map(|line| line.strip_prefix(prefix))
            .filter(|line| line.starts_with(&stem))
            .collect();
        let steps_back =
            if onward { steps_back.saturating_sub(1) } else { lines.len().min(steps_back + 1) };
        let line = if steps_back == 0 { &stem } else { lines[steps_back - 1] };
        self.input = Input::new(line.to_owned());
        self.recall = Some(Recall { stem, steps_back });
    }

    /// Draws the line, and above it the completions or a hint. Needs two rows.
    pub fn draw(&self, screen: &mut Screen, mut area: Rect) {
        let mut above = take_top(&mut area, 1);
        if self.completions.lines.is_empty() {
            screen.line(&mut above, &[span(self.hint(), screen.theme.faint)]);
        } else {
            self.completions.draw(screen, above);
        }
        let (lead, style) = match &self.purpose {
            Purpose::Command => (":".to_owned(), Style::new()),
            Purpose::Find => ("/".to_owned(), Style::new()),
            Purpose::Weight(WeightEntry { scale, untouched, .. }) => {
                (format!("{scale} = "), if *untouched { screen.theme.cursor } else { Style::new() })
            }
        };
        screen.put(&mut area, &lead, screen.theme.accent.bold());
        // A long line scrolls so that the cursor stays in view.
        let (before, _) = self.around_cursor();
        let cells_from = |start: usize| width(&printable(&before[start..]));
        let starts = before.char_indices().rev().map(|(start, _)| start);
        let fitting = starts.take_while(|&start| cells_from(start) + 1 < area.width.into());
        let start = fitting.last().unwrap_or(before.len());
        if !area.is_empty() {
            screen.cursor = Some(Position::new(area.x + cells_from(start) as u16, area.y));
        }
        screen.put(&mut area, &self.input.value()[start..], style);
    }

    fn hint(&self) -> String {
        let name = self.input.value().split(' ').next().unwrap_or_default();
        match (&self.purpose, Action::named(name).map(Action::entry)) {
            (Purpose::Find, _) => Action::Find.entry().help.to_owned(),
            (Purpose::Weight(entry), _) => {
                format!("Tab: next scale · Enter: set · Esc: leave · {}", entry.name)
            }
            (Purpose::Command, Some(entry)) => format!("{}: {}", entry.usage, entry.help),
            (Purpose::Command, None) => "Tab completes, ↑ recalls".to_owned(),
        }
    }
}

impl WeightEntry {
    /// The weight typed: a number in the scale shown, or after the name of another scale.
    fn read(&self, text: &str) -> Result<Wide> {
        if self.untouched {
            return Ok(self.shown);
        }
        let text = text.trim();
        let named =
            text.split_once(' ').and_then(|(name, number)| Some((name.parse().ok()?, number)));
        let (scale, number) = named.unwrap_or((self.scale, text));
        scale.parse(number)
    }

    /// Goes to the next scale or the one before, and returns the typed weight as written in that.
    fn rescale(&mut self, text: &str, onward: bool) -> String {
        let step = if onward { 1 } else { Scale::ALL.len() - 1 };
        self.shown = self.read(text).unwrap_or(self.shown);
        self.untouched = true;
        self.scale = Scale::ALL[(self.scale as usize + step) % Scale::ALL.len()];
        self.scale.number(self.shown).to_string()
    }
}

impl Completions {
    /// Lists them from a little before the chosen one, without the words or folders they share.
    fn draw(&self, screen: &mut Screen, mut area: Rect) {
        let shared = common_prefix(&self.lines).rfind([' ', '/']).map_or(0, |end| end + 1);
        let first = self.chosen.unwrap_or(0).saturating_sub(2);
        for (position, line) in self.lines.iter().enumerate().skip(first) {
            let is_chosen = Some(position) == self.chosen;
            let style = if is_chosen { screen.theme.cursor } else { screen.theme.accent };
            screen.put(&mut area, line[shared..].trim_end(), style);
            screen.put(&mut area, "  ", Style::new());
        }
    }
}

/// An input with its cursor between these two texts.
fn joined(before: &str, after: &str) -> Input {
    Input::new(format!("{before}{after}")).with_cursor(before.chars().count())
}

/// What all of these sorted lines begin with.
fn common_prefix(lines: &[String]) -> &str {
    let (Some(first), Some(last)) = (lines.first(), lines.last()) else { return "" };
    let shared = first.chars().zip(last.chars()).take_while(|(a, b)| a == b);
    &first[..shared.map(|(c, _)| c.len_utf8()).sum()]
}

/// The usual keys of a shell's line editor.
fn editing_request(key: KeyEvent) -> Option<InputRequest> {
    use {InputRequest::*, KeyCode::*};
    let control = key.modifiers.contains(KeyModifiers::CONTROL);
    let alt = key.modifiers.contains(KeyModifiers::ALT);
    Some(match (key.code, control, alt) {
        (Left, true, _) | (Char('b'), false, true) => GoToPrevWord,
        (Right, true, _) | (Char('f'), false, true) => GoToNextWord,
        (Left, ..) | (Char('b'), true, false) => GoToPrevChar,
        (Right, ..) | (Char('f'), true, false) => GoToNextChar,
        (Home, ..) | (Char('a'), true, false) => GoToStart,
        (End, ..) | (Char('e'), true, false) => GoToEnd,
        (Backspace, _, true) | (Char('w'), true, false) => DeletePrevWord,
        (Backspace, ..) | (Char('h'), true, false) => DeletePrevChar,
        (Delete, ..) | (Char('d'), true, false) => DeleteNextChar,
        (Char('u'), true, false) => DeleteFromStart,
        (Char('k'), true, false) => DeleteTillEnd,
        // AltGr arrives as Ctrl and Alt together.
        (Char(c), ..) if control == alt => InsertChar(c),
        _ => return None,
    })
}
