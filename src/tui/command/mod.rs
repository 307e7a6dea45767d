//! What each action does, a file for each kind.

mod acoustic;
mod adapt;
mod copy;
mod edit;
mod export;
mod files;
mod navigate;
mod operate;
mod reading;
mod recover;
mod reload;
mod replay;
mod rescore;
mod save;
mod settings;
mod slide;
mod target;
mod train;

use super::action::Action;
use super::app::{App, Effect, Tone};
use super::argument::words;
use super::overlay::Overlay;
use super::pane::{PANES, e2, graph, pruning, score};
use super::prompt::{Prompt, Purpose};
use crate::base::{Error, Result};

impl App {
    /// An action's key: does it, or opens the command line for its argument.
    pub(super) fn press(&mut self, action: Action) -> Result<()> {
        if !action.asks() {
            return self.perform(action, "");
        }
        self.prompt = Some(match action {
            Action::Find => Prompt::new(Purpose::Find, ""),
            _ => {
                let argument = self.suggested_argument(action).unwrap_or_default();
                Prompt::new(Purpose::Command, format!("{} {argument}", action.name()))
            }
        });
        Ok(())
    }

    /// What the command line begins with after the action's name.
    fn suggested_argument(&mut self, action: Action) -> Option<String> {
        let view = self.view();
        let model = self.model().ok()?;
        match action {
            Action::Filter => view.rows(model).arrangement.filter.clone(),
            Action::RowFeatures => Some(model.memory.get::<e2::Memory>().r),
            Action::ColumnFeatures => Some(model.memory.get::<e2::Memory>().t),
            Action::AddWord => score::unknown_word(model, view).map(|word| format!("{word} like ")),
            Action::Add => Some(edit::beginning_of_addition(model)),
            _ => None,
        }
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

    /// Does an action. The view in front has the first say; after that, a new command is one line
    /// of this `match` and a file of its own.
    pub(super) fn perform(&mut self, action: Action, argument: &str) -> Result<()> {
        let view = self.view();
        if self.defer(action, argument)? {
            return Ok(());
        }
        if self.model().is_ok_and(|model| (view.act)(model, view, action)) {
            return Ok(());
        }
        if let Some(pane) = PANES.iter().position(|pane| pane.action == action) {
            self.layout.open_pane(pane);
            return Ok(());
        }
        match action {
            Action::Select if view.id == pruning::VIEW.id => self.prune_to_cursor()?,
            Action::Select => self.jump_to_cursor()?,
            Action::Fallback => self.follow_failure()?,
            Action::Goto => self.go_to(argument)?,
            Action::Back | Action::Forward => self.retrace(action == Action::Forward)?,
            Action::Find | Action::FindNext | Action::FindPrevious => {
                self.find(action, argument)?
            }
            Action::Filter => self.filter(argument)?,
            Action::Sort => self.sort(argument)?,
            Action::Escape => self.escape(),
            Action::Overview => self.layout.open_overview(),
            Action::NextView | Action::PreviousView => self.step_view(action == Action::NextView),
            Action::Zoom => self.layout.toggle_zoom(),
            Action::Target => self.aim(argument)?,
            Action::Slide => self.start_slide()?,
            Action::AcousticScale | Action::RaiseAcoustic | Action::LowerAcoustic => {
                self.rescale(action, argument)?;
            }
            Action::Command => self.prompt = Some(Prompt::new(Purpose::Command, "")),
            Action::Help => self.overlays.push_front(Overlay::Help { scroll: 0 }),
            Action::Suspend => self.effects.push(Effect::Suspend),
            Action::Mouse => self.toggle_mouse(),
            Action::Refresh => self.refresh(),
            Action::Cancel => self.cancel(),
            Action::Labels => graph::label_by(self.model()?, argument)?,
            Action::Op => self.run_operation(&words(argument)?)?,
            Action::Boost | Action::AddWord | Action::Restrict | Action::Prune => {
                self.adapt(action, argument)?;
            }
            Action::Mix => self.mix(argument)?,
            Action::Reading => self.switch_reading()?,
            Action::Train => self.train(&words(argument)?)?,
            _ if action.entry().group == "In panes" => self.adjust(action, argument)?,
            // Each of these families passes over the actions of the others.
            _ => {
                for family in [Self::edit, Self::export, Self::manage_files] {
                    family(self, action, argument)?;
                }
            }
        }
        Ok(())
    }

    fn step_view(&mut self, forward: bool) {
        let model = self.models.iter().find(|model| model.id == self.current);
        self.layout.step(forward, model);
    }

    fn toggle_mouse(&mut self) {
        self.mouse = !self.mouse;
        self.effects.push(Effect::Mouse(self.mouse));
        self.say(if self.mouse { "the mouse is on" } else { "the mouse is off" }, Tone::Plain);
    }

    fn refresh(&mut self) {
        for model in &mut self.models {
            model.jobs.resume();
        }
        self.effects.push(Effect::Repaint);
    }

    /// Stops what the user last asked for; if there is nothing, the solve and the panes' work.
    fn cancel(&mut self) {
        self.leaving = None;
        if let Some(task) = self.tasks.last() {
            task.control.cancel();
        } else if self.is_busy() {
            for model in &mut self.models {
                model.jobs.cancel();
            }
        } else {
            let quit = self.keymap.hint(Action::Quit);
            self.say(format!("nothing is running; {quit} quits"), Tone::Plain);
        }
    }
}
