//! How keys, clicks, pastes and finished work reach the workbench.

use super::action::Action;
use super::app::{App, Message, Tone};
use super::screen::Hit;
use super::widget::rows;
use super::{complete, wording};
use crate::base::{Error, Result};
use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::Position;

impl App {
    pub(super) fn receive(&mut self, message: Message) {
        match message {
            Message::Input(event) => self.input(event),
            Message::Done(id, finish) => {
                for note in self.end_task(id) {
                    self.say(wording::note(&note, &self.keymap), Tone::Warning);
                }
                finish(self);
                self.catch_up();
                self.follow_slide();
                for event in std::mem::take(&mut self.typed_ahead) {
                    self.input(event);
                }
            }
            Message::Wake | Message::Signal(_) | Message::HangUp => {}
        }
        for model in &mut self.models {
            model.jobs.collect();
        }
        self.keep_journals();
    }

    fn input(&mut self, event: Event) {
        let outcome = match event {
            Event::Key(KeyEvent { kind: KeyEventKind::Release, .. }) => Ok(()),
            Event::Key(_) | Event::Paste(_) if self.must_wait(&event) => {
                self.typed_ahead.push(event);
                Ok(())
            }
            Event::Key(key) => self.key(key),
            Event::Paste(text) => self.paste(&text),
            Event::Mouse(event) if self.prompt.is_none() => self.click(event),
            _ => Ok(()),
        };
        self.report(outcome);
    }

    /// Whether the event is kept for the first model, which is still being read.
    fn must_wait(&self, event: &Event) -> bool {
        let is_loading =
            self.models.is_empty() && !self.tasks.is_empty() && self.overlays.is_empty();
        let is_urgent = match event.as_key_event().and_then(|key| self.keymap.action(key)) {
            Some(Action::Cancel | Action::Suspend) => true,
            // After other keys, these may be letters of a command.
            Some(Action::Quit | Action::Help) => self.typed_ahead.is_empty(),
            _ => false,
        };
        is_loading && !is_urgent
    }

    fn key(&mut self, key: KeyEvent) -> Result<()> {
        self.message = None;
        match self.keymap.action(key) {
            Some(action @ (Action::Suspend | Action::Refresh)) => self.press(action),
            action if !self.overlays.is_empty() => self.overlay_key(key, action),
            _ if self.prompt.is_some() => self.prompt_key(key),
            Some(action) if self.slide_key(action) => Ok(()),
            Some(action) => self.press(action),
            None => Ok(()),
        }
    }

    fn paste(&mut self, text: &str) -> Result<()> {
        let key = self.keymap.hint(Action::Command);
        match &mut self.prompt {
            Some(prompt) => prompt.paste(text),
            None => Err(Error::input(format!("nothing was pasted: {key} opens the command line"))),
        }
    }

    fn prompt_key(&mut self, key: KeyEvent) -> Result<()> {
        let Some(mut prompt) = self.prompt.take() else { return Ok(()) };
        match (key.code, key.modifiers.contains(KeyModifiers::CONTROL)) {
            (KeyCode::Esc, _) | (KeyCode::Char('c'), true) => Ok(()),
            (KeyCode::Backspace, _) if prompt.is_spent() => Ok(()),
            (KeyCode::Enter, _) | (KeyCode::Char('j'), true) => match prompt.line() {
                Ok(line) => self.submit(line),
                Err(error) => {
                    self.prompt = Some(prompt);
                    Err(error)
                }
            },
            _ => {
                prompt.key(key, &self.typed, |line| complete::lines(self, line));
                self.prompt = Some(prompt);
                Ok(())
            }
        }
    }

    fn submit(&mut self, line: String) -> Result<()> {
        if line.is_empty() {
            return Ok(());
        }
        self.typed.retain(|earlier| *earlier != line);
        self.typed.push(line.clone());
        self.command(&line)
    }

    fn click(&mut self, event: MouseEvent) -> Result<()> {
        let hit = match event.kind {
            MouseEventKind::ScrollUp => Hit::Action(Action::Up),
            MouseEventKind::ScrollDown => Hit::Action(Action::Down),
            MouseEventKind::Down(MouseButton::Left) if self.overlays.is_empty() => {
                let at = Position::new(event.column, event.row);
                // What was drawn last lies on top.
                match self.hits.iter().rev().find(|(area, _)| area.contains(at)) {
                    Some(&(_, hit)) => hit,
                    None => return Ok(()),
                }
            }
            _ => return Ok(()),
        };
        // A click ends a slide, as a key that is no part of it does.
        self.slide_key(Action::Select);
        let view = self.view();
        match hit {
            Hit::Action(action) if !self.overlays.is_empty() => {
                self.overlay_key(KeyCode::Null.into(), Some(action))?;
            }
            Hit::Action(action) => self.press(action)?,
            Hit::View(pane, view) => self.show(pane, view),
            Hit::Row(row) => rows::move_to(self.model()?, view, row),
            Hit::Anchor(anchor) => self.model()?.jump(anchor),
            Hit::Column(column) => {
                view.rows(self.model()?).column = column;
                self.press(Action::Sort)?;
            }
        }
        Ok(())
    }
}
