//! What each action does, a file for each kind.

mod edit;
mod export;
mod files;
mod navigate;
mod operate;
mod save;
mod train;

use super::action::Action;
use super::app::{App, Effect, Tone};
use super::overlay::Overlay;
use super::pane::{PANES, score};
use super::prompt::{Prompt, Purpose};
use crate::base::{Error, Result};
use std::path::PathBuf;

/// A typed path, with a leading `~/` standing for the user's home.
pub(super) fn expand_home(text: &str) -> PathBuf {
    let home = text.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    home.unwrap_or_else(|| PathBuf::from(text))
}

impl App {
    /// An action's key: does it, or opens the command line for its argument.
    pub(super) fn press(&mut self, action: Action) -> Result<()> {
        if !action.asks() {
            return self.perform(action, "");
        }
        let view = self.view();
        let filled = self.model().ok().and_then(|model| match action {
            Action::Filter => model.memory.rows(view).arrangement.filter.clone(),
            Action::RowFeatures => Some(model.memory.e2.r.clone()),
            Action::ColumnFeatures => Some(model.memory.e2.t.clone()),
            Action::Add => Some(edit::beginning_of_addition(model)),
            _ => None,
        });
        self.prompt = Some(match action {
            Action::Find => Prompt::new(Purpose::Find, ""),
            _ => Prompt::new(
                Purpose::Command,
                format!("{} {}", action.name(), filled.unwrap_or_default()),
            ),
        });
        Ok(())
    }

    /// A line typed after `:`.
    pub(super) fn command(&mut self, line: &str) -> Result<()> {
        let (name, argument) = line.split_once(' ').unwrap_or((line, ""));
        let unknown = || Error::input(format!("there is no command `{name}`; ? lists them"));
        match Action::named(name) {
            _ if line.is_empty() => Ok(()),
            Some(Action::Find) if argument.is_empty() => self.perform(Action::FindNext, ""),
            Some(action) if action.needs_argument() && argument.trim_ascii().is_empty() => {
                Err(Error::input(format!("write :{}", action.entry().usage)))
            }
            action => self.perform(action.ok_or_else(unknown)?, argument.trim_ascii()),
        }
    }

    pub(super) fn perform(&mut self, action: Action, argument: &str) -> Result<()> {
        let view = self.view();
        if self.defer(action, argument)?
            || self.model().is_ok_and(|model| (view.act)(model, view, action))
        {
            return Ok(());
        }
        if let Some(pane) = PANES.iter().position(|pane| pane.action == action) {
            self.show(pane, self.views[pane]);
        }
        match action {
            Action::NextView | Action::PreviousView => {
                let (pane, count) = (self.panes[0], PANES[self.panes[0]].views.len());
                self.show(
                    pane,
                    (self.views[pane] + if action == Action::NextView { 1 } else { count - 1 })
                        % count,
                );
            }
            Action::Zoom => self.zoomed = !self.zoomed,
            Action::Command => self.prompt = Some(Prompt::new(Purpose::Command, "")),
            Action::Help => self.overlays.push_front(Overlay::Help { scroll: 0 }),
            Action::Suspend => self.effects.push(Effect::Suspend),
            Action::Mouse => {
                self.mouse = !self.mouse;
                self.effects.push(Effect::Mouse(self.mouse));
                self.say(
                    if self.mouse { "the mouse is on" } else { "the mouse is off" },
                    Tone::Plain,
                );
            }
            Action::Refresh => {
                self.models.iter_mut().for_each(|model| model.jobs.resume());
                self.effects.push(Effect::Repaint);
            }
            Action::Cancel => self.cancel(),
            Action::Sentence if view.id == score::NEXT => {
                self.model()?.memory.score.context = argument.to_owned()
            }
            _ => {
                let kinds =
                    [Self::navigate, Self::edit, Self::operate, Self::export, Self::manage_files];
                kinds.into_iter().try_for_each(|kind| kind(self, action, argument))?;
            }
        }
        Ok(())
    }

    /// Stops what the user last asked for; if there is nothing, the solve and the panes' work.
    fn cancel(&mut self) {
        self.leaving = None;
        match self.tasks.last() {
            Some(task) => task.control.cancel(),
            None if self.is_busy() => self.models.iter_mut().for_each(|model| model.jobs.cancel()),
            None => self.say(
                format!("nothing is running; {} quits", self.keymap.hint(Action::Quit)),
                Tone::Plain,
            ),
        }
    }
}
