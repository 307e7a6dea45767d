//! The workbench's dialogs, and what keys do while one is open.

use super::action::Action;
use super::app::App;
use super::dialog::{Dialog, Picker, Question};
use super::widget::rows::stepped;
use crate::base::Result;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

pub(super) type Overlay = Dialog<App>;

/// The lines by which a page key moves.
const PAGE: usize = 12;

/// The character of a key, unless it was pressed with Ctrl.
fn typed(key: KeyEvent) -> Option<char> {
    key.code.as_char().filter(|_| !key.modifiers.contains(KeyModifiers::CONTROL))
}

impl App {
    /// Takes the first overlay off, and puts it back if the key leaves it open.
    pub(super) fn overlay_key(&mut self, key: KeyEvent, action: Option<Action>) -> Result<()> {
        let Some(overlay) = self.overlays.pop_front() else { return Ok(()) };
        if key.code == KeyCode::Esc || action == Some(Action::Cancel) {
            return Ok(());
        }
        match overlay {
            Overlay::Help { scroll } => self.help_key(scroll, key, action),
            Overlay::Question(question) => self.question_key(question, key, action),
            Overlay::Picker(picker) => self.picker_key(picker, key, action),
        }
    }

    /// A key that does not scroll closes the help, and most then do what they always do.
    fn help_key(&mut self, scroll: usize, key: KeyEvent, action: Option<Action>) -> Result<()> {
        let action = action.or((typed(key) == Some(' ')).then_some(Action::PageDown));
        let Some(action) = action else { return Ok(()) };
        match stepped(scroll, action, PAGE) {
            Some(scroll) => self.overlays.push_front(Overlay::Help { scroll }),
            None if matches!(action, Action::Help | Action::Quit | Action::Select) => {}
            None => self.press(action)?,
        }
        Ok(())
    }

    fn question_key(
        &mut self,
        question: Question<App>,
        key: KeyEvent,
        action: Option<Action>,
    ) -> Result<()> {
        let letter = typed(key).map(|letter| letter.to_ascii_lowercase());
        match question.answers.iter().find(|(answer, _)| Some(*answer) == letter) {
            Some(&(answer, _)) => (question.then)(self, answer)?,
            None if !question.answers.is_empty() => {
                self.overlays.push_front(Overlay::Question(question));
            }
            // If `:` only dismissed a notice, the command's letters would be taken for keys.
            None if action == Some(Action::Command) => self.press(Action::Command)?,
            None => {}
        }
        Ok(())
    }

    fn picker_key(
        &mut self,
        mut picker: Picker<App>,
        key: KeyEvent,
        action: Option<Action>,
    ) -> Result<()> {
        const LEAVING: [Action; 4] = [Action::Quit, Action::Open, Action::Command, Action::Help];
        match (key.code, typed(key), action) {
            (KeyCode::Enter, ..) => {
                return picker.chosen().map_or(Ok(()), |item| (picker.then)(self, item));
            }
            (KeyCode::Backspace, ..) => _ = picker.query.pop(),
            (_, Some(c), _) if c == '/' || !picker.query.is_empty() => picker.query.push(c),
            (.., Some(action)) if LEAVING.contains(&action) => return self.press(action),
            (.., Some(action)) => {
                picker.cursor = stepped(picker.cursor, action, PAGE).unwrap_or(picker.cursor);
            }
            (.., None) => {}
        }
        self.overlays.push_front(Overlay::Picker(picker));
        Ok(())
    }
}
