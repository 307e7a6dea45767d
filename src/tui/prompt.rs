//! The line at the bottom on which commands, searches and weights are typed.

use super::action::Action;
use super::app::App;
use super::complete;
use super::screen::{Screen, span, take_top};
use crate::base::text::{printable, width};
use crate::base::{Result, Wide};
use crate::machine::Scale;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use tui_input::{Input, InputRequest};

pub(super) enum Purpose {
    Command,
    Find,
    /// A new value for the weight of this name. What is first shown stands for `old`, and typing replaces it.
    Weight {
        name: String,
        scale: Scale,
        old: Wide,
        untouched: bool,
    },
}

pub(super) struct Prompt {
    purpose: Purpose,
    input: Input,
    /// The lines that Tab goes through, and which is in the input.
    completions: (Vec<String>, Option<usize>),
    /// While going through earlier lines: what had been typed, and how many back this one is.
    recalled: Option<(String, usize)>,
}

impl Prompt {
    pub fn new(purpose: Purpose, text: impl Into<String>) -> Self {
        Self {
            purpose,
            input: Input::new(text.into()),
            completions: Default::default(),
            recalled: None,
        }
    }

    pub fn weight(name: String, scale: Scale, old: Wide) -> Self {
        Self::new(
            Purpose::Weight { name, scale, old, untouched: true },
            scale.number(old).to_string(),
        )
    }

    pub fn insert(&mut self, text: &str) {
        let characters = text
            .trim_end_matches(['\r', '\n'])
            .chars()
            .map(|c| if c.is_control() { ' ' } else { c });
        characters.take(1 << 14).for_each(|c| self.change(InputRequest::InsertChar(c)));
    }

    fn change(&mut self, request: InputRequest) {
        if let Purpose::Weight { untouched, .. } = &mut self.purpose
            && std::mem::take(untouched)
            && matches!(request, InputRequest::InsertChar(_))
        {
            self.input.reset();
        }
        self.input.handle(request);
        (self.completions, self.recalled) = Default::default();
    }

    /// The weight typed: a number in the scale shown, or after the name of another scale.
    fn typed_weight(&self) -> Option<Result<Wide>> {
        let Purpose::Weight { scale, old, untouched, .. } = self.purpose else { return None };
        let text = self.input.value().trim();
        let named =
            text.split_once(' ').and_then(|(name, number)| Some((name.parse().ok()?, number)));
        let (scale, number) = named.unwrap_or((scale, text));
        Some(if untouched { Ok(old) } else { scale.parse(number) })
    }

    /// Shows the same weight in the next scale.
    fn rescale(&mut self, step: usize) {
        let weight = self.typed_weight().and_then(Result::ok);
        if let Purpose::Weight { scale, old, untouched, .. } = &mut self.purpose {
            *scale = Scale::ALL[(*scale as usize + step) % Scale::ALL.len()];
            (*old, *untouched) = (weight.unwrap_or(*old), true);
            self.input = Input::new(scale.number(*old).to_string());
        }
    }

    /// Goes back or on through the earlier lines that begin as this one did.
    fn recall(&mut self, typed: &[String], back: bool) {
        let (stem, steps) = self.recalled.take().unwrap_or((self.input.value().to_owned(), 0));
        let prefix = if matches!(self.purpose, Purpose::Find) { "find " } else { "" };
        let lines: Vec<&str> = typed
            .iter()
            .rev()
            .filter_map(|line| line.strip_prefix(prefix))
            .filter(|line| line.starts_with(&stem))
            .collect();
        let steps = if back { lines.len().min(steps + 1) } else { steps.saturating_sub(1) };
        self.input = Input::new(steps.checked_sub(1).map_or(&stem[..], |i| lines[i]).to_owned());
        self.recalled = Some((stem, steps));
    }

    /// Draws the line, and above it the completions or a hint. Needs two rows.
    pub fn draw(&self, screen: &mut Screen, mut area: Rect) {
        let (theme, text) = (screen.theme, self.input.value());
        let mut above = take_top(&mut area, 1);
        let (lead, hint) = match &self.purpose {
            Purpose::Find => ("/".to_owned(), Action::Find.entry().help.to_owned()),
            Purpose::Weight { name, scale, .. } => (
                format!("{scale} = "),
                format!("Tab: next scale · Enter: set · Esc: leave · {name}"),
            ),
            Purpose::Command => {
                let entry =
                    Action::named(text.split(' ').next().unwrap_or_default()).map(Action::entry);
                (
                    ":".to_owned(),
                    entry.map_or("Tab completes, ↑ recalls".to_owned(), |entry| {
                        format!("{}: {}", entry.usage, entry.help)
                    }),
                )
            }
        };
        let (lines, chosen) = &self.completions;
        let shared = lines.first().map_or(0, |first| {
            complete::common_prefix(lines)
                .rfind([' ', '/'])
                .map_or(0, |end| end + 1)
                .min(first.len())
        });
        for (i, line) in lines.iter().enumerate().skip(chosen.unwrap_or(0).saturating_sub(2)) {
            screen.put(
                &mut above,
                line[shared..].trim_end(),
                if Some(i) == *chosen { theme.cursor } else { theme.accent },
            );
            screen.put(&mut above, "  ", Style::new());
        }
        screen.line(
            &mut above,
            &[span(if lines.is_empty() { hint } else { String::new() }, theme.faint)],
        );
        screen.put(&mut area, &lead, theme.accent.bold());
        // Long lines scroll so that the cursor stays in view.
        let cursor = text.char_indices().nth(self.input.cursor()).map_or(text.len(), |(i, _)| i);
        let cells = |from: usize| width(&printable(&text[from..cursor]));
        let starts = text[..cursor].char_indices().rev().map(|(i, _)| i);
        let from =
            starts.take_while(|&i| cells(i) + 1 < area.width.into()).last().unwrap_or(cursor);
        screen.cursor =
            (!area.is_empty()).then(|| Position::new(area.x + cells(from) as u16, area.y));
        let replaced = matches!(self.purpose, Purpose::Weight { untouched: true, .. });
        screen.put(&mut area, &text[from..], if replaced { theme.cursor } else { Style::new() });
    }
}

fn request(key: KeyEvent) -> Option<InputRequest> {
    let (control, alt) =
        (key.modifiers.contains(KeyModifiers::CONTROL), key.modifiers.contains(KeyModifiers::ALT));
    Some(match (key.code, control, alt) {
        (KeyCode::Left, true, _) | (KeyCode::Char('b'), false, true) => InputRequest::GoToPrevWord,
        (KeyCode::Right, true, _) | (KeyCode::Char('f'), false, true) => InputRequest::GoToNextWord,
        (KeyCode::Left, ..) | (KeyCode::Char('b'), true, false) => InputRequest::GoToPrevChar,
        (KeyCode::Right, ..) | (KeyCode::Char('f'), true, false) => InputRequest::GoToNextChar,
        (KeyCode::Home, ..) | (KeyCode::Char('a'), true, false) => InputRequest::GoToStart,
        (KeyCode::End, ..) | (KeyCode::Char('e'), true, false) => InputRequest::GoToEnd,
        (KeyCode::Backspace, _, true) | (KeyCode::Char('w'), true, false) => {
            InputRequest::DeletePrevWord
        }
        (KeyCode::Backspace, ..) | (KeyCode::Char('h'), true, false) => {
            InputRequest::DeletePrevChar
        }
        (KeyCode::Delete, ..) | (KeyCode::Char('d'), true, false) => InputRequest::DeleteNextChar,
        (KeyCode::Char('u'), true, false) => InputRequest::DeleteFromStart,
        (KeyCode::Char('k'), true, false) => InputRequest::DeleteTillEnd,
        (KeyCode::Char(c), ..) if control == alt => InputRequest::InsertChar(c),
        _ => return None,
    })
}

impl App {
    pub(super) fn prompt_key(&mut self, key: KeyEvent) -> Result<()> {
        let Some(mut prompt) = self.prompt.take() else { return Ok(()) };
        let (control, is_weight) = (
            key.modifiers.contains(KeyModifiers::CONTROL),
            matches!(prompt.purpose, Purpose::Weight { .. }),
        );
        match key.code {
            KeyCode::Esc => return Ok(()),
            KeyCode::Char('c') if control => return Ok(()),
            KeyCode::Backspace if prompt.input.value().is_empty() && !is_weight => return Ok(()),
            KeyCode::Enter => return self.submit(prompt),
            KeyCode::Char('j') if control => return self.submit(prompt),
            KeyCode::Tab | KeyCode::BackTab if is_weight => {
                prompt.rescale(if key.code == KeyCode::Tab { 1 } else { 3 })
            }
            KeyCode::Tab | KeyCode::BackTab if matches!(prompt.purpose, Purpose::Command) => {
                self.complete(&mut prompt, key.code == KeyCode::Tab)
            }
            KeyCode::Up | KeyCode::Down if !is_weight => {
                prompt.recall(&self.typed, key.code == KeyCode::Up)
            }
            _ => request(key).into_iter().for_each(|request| prompt.change(request)),
        }
        self.prompt = Some(prompt);
        Ok(())
    }

    /// The first Tab fills in what all completions share; later ones go through them.
    fn complete(&self, prompt: &mut Prompt, onward: bool) {
        let (lines, chosen) = &mut prompt.completions;
        if lines.is_empty() {
            *lines = complete::lines(self, prompt.input.value());
            if !lines.is_empty() {
                prompt.input = Input::new(complete::common_prefix(lines).to_owned());
            }
            lines.truncate(if lines.len() == 1 { 0 } else { usize::MAX });
        } else {
            let next =
                chosen.map_or(0, |i| (i + if onward { 1 } else { lines.len() - 1 }) % lines.len());
            (prompt.input, *chosen) = (Input::new(lines[next].clone()), Some(next));
        }
    }

    fn submit(&mut self, prompt: Prompt) -> Result<()> {
        let line = match (prompt.typed_weight(), &prompt.purpose) {
            (Some(Err(error)), _) => {
                self.prompt = Some(prompt);
                return Err(error);
            }
            (Some(Ok(weight)), Purpose::Weight { name, .. }) => format!("set {name}={weight}"),
            (_, Purpose::Find) => format!("find {}", prompt.input.value()),
            _ => prompt.input.value().trim_ascii_start().to_owned(),
        };
        self.typed.retain(|earlier| *earlier != line);
        self.typed.extend(Some(line.clone()).filter(|line| !line.is_empty()));
        self.command(&line)
    }
}
