//! Changing the model, and undoing that.

use super::replay::Replay;
use crate::algorithm::Change;
use crate::base::text::{counted, rounded};
use crate::base::{Control, Result, Wide};
use crate::machine::{Edit, Machine, ParamId};
use crate::report::Anchor;
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
use crate::tui::history::Stuck;
use crate::tui::model::Model;
use crate::tui::prompt::Prompt;

/// Where a nudge up takes a weight of zero, which no factor would move.
const FIRST_NUDGE: f64 = 0.001;

/// The digits that a nudged weight keeps, so that 0.5 · 1.1 is 0.55 and not 0.55000000000000004.
const NUDGE_DIGITS: usize = 12;

/// A nudge that comes this close to the saved weight, which is all that the rounding of a long run
/// of nudges adds up to, lands on it.
const NUDGE_SNAP: f64 = 1e-9;

/// The name of a new weight at the selected state, as far as it is known.
pub(super) fn beginning_of_addition(model: &Model) -> String {
    let machine = model.machine();
    match model.selection.state.map(|state| machine.state_name(state)) {
        Some(name) if machine.is_ngram() && name == "<root>" => "ngram ".to_owned(),
        Some(name) if machine.is_ngram() => format!("ngram {name} "),
        Some(name) => format!("arc {name} "),
        None => String::new(),
    }
}

/// Whether an action must see the result of every change asked for before it.
fn needs_latest(action: Action) -> bool {
    use Action::{Batch, CopyTable, Export, ExportAll, Op, Reading, Reload, Train, Write};
    // `Edit` only opens a prompt.
    (action.entry().group == "Editing" && action != Action::Edit)
        || matches!(action, Write | Reload | Export | ExportAll | CopyTable | Batch)
        || matches!(action, Op | Reading | Train)
}

/// Holding actions back while a model changes.
impl App {
    /// Holds back an action that must see the result of a change still being made. True if it did.
    pub(super) fn defer(&mut self, action: Action, argument: &str) -> Result<bool> {
        let Some(model) = self.model().ok().filter(|model| model.changing && needs_latest(action))
        else {
            return Ok(false);
        };
        let mut argument = argument.to_owned();
        // The selection may have moved on by the time the action is done.
        if matches!(action, Action::Raise | Action::Lower | Action::Remove) && argument.is_empty() {
            argument = model.machine().param_name(model.subject()?);
        }
        model.queue.push_back((action, argument));
        Ok(true)
    }

    /// Does what was held back, as far as it now can be.
    pub(in crate::tui) fn catch_up(&mut self) {
        let is_ready = |model: &&mut Model| !model.changing && !model.queue.is_empty();
        while let Some(model) = self.models.iter_mut().find(is_ready) {
            let Some((action, argument)) = model.queue.pop_front() else { break };
            let in_view = std::mem::replace(&mut self.current, model.id);
            let outcome = self.perform(action, &argument);
            self.current = in_view;
            self.report(outcome);
        }
        if let Some(action) = self.leaving.take() {
            let outcome = self.perform(action, "");
            self.report(outcome);
        }
    }
}

/// Editing.
impl App {
    pub(super) fn edit(&mut self, action: Action, argument: &str) -> Result<()> {
        if action.entry().group != "Editing" {
            return Ok(());
        }
        let factor = self.config.numbers.nudge;
        let model = self.model()?;
        let machine = model.machine();
        let subject =
            || if argument.is_empty() { model.subject() } else { machine.find_param(argument) };
        let edit = match action {
            Action::Set => Edit::parse_set(argument)?,
            Action::Add => Edit::parse_add(argument)?,
            Action::Remove => Edit::Remove(machine.param_name(subject()?)),
            Action::Raise | Action::Lower => {
                let param = subject()?;
                let weight = nudged(model, param, factor, action == Action::Raise);
                Edit::Set(machine.param_name(param), weight)
            }
            Action::Edit => {
                let param = subject()?;
                let name = machine.param_name(param);
                self.prompt = Some(Prompt::weight(name, machine.scale(), machine.weight(param)));
                return Ok(());
            }
            Action::Renormalize => return self.change(vec![Change::Renormalize]),
            Action::KeepNormalized => return self.toggle_keep_normalized(),
            Action::Undo => return self.step_history(false),
            Action::Redo => return self.step_history(true),
            _ => return Ok(()),
        };
        let change =
            if model.keep_normalized { Change::Normalized(edit) } else { Change::Edit(edit) };
        self.change(vec![change])
    }

    fn toggle_keep_normalized(&mut self) -> Result<()> {
        let model = self.model()?;
        model.keep_normalized = !model.keep_normalized;
        let text = match model.keep_normalized {
            true => "each edit is now followed by renormalizing what it touches",
            false => "edits are left as they are",
        };
        self.say(text, Tone::Plain);
        Ok(())
    }

    fn step_history(&mut self, forward: bool) -> Result<()> {
        let (verb, done) = if forward { ("redo", "redone") } else { ("undo", "undone") };
        let text = match self.model()?.revise(|history| history.step(forward)) {
            Ok(label) => format!("{done}: {label}"),
            Err(Stuck::AtEnd) => format!("there is nothing to {verb}"),
            Err(Stuck::AtSave) => format!("cannot {verb} an addition or a removal across a save"),
        };
        self.say(text, Tone::Plain);
        Ok(())
    }

    /// Makes the changes, all or none: a new weight at once, anything else off the drawing thread.
    pub(super) fn change(&mut self, changes: Vec<Change>) -> Result<()> {
        let control = self.config.control();
        let model = self.model()?;
        let id = model.id;
        let machine = model.machine().clone();
        if let [Change::Edit(Edit::Set(..))] = changes[..] {
            return self.changed(id, Replay::all(changes, &machine, &control)?);
        }
        model.changing = true;
        let work = move |control: &Control| Replay::all(changes, &machine, control);
        self.start_task("changing", true, work, move |app, replay| {
            app.find_model(id)?.changing = false;
            app.changed(id, replay?)
        });
        Ok(())
    }

    /// Takes in changes that have been made, and says what came of the last.
    pub(super) fn changed(&mut self, id: u64, replay: Replay) -> Result<()> {
        let Some(last) = replay.steps.last().map(|step| step.change.clone()) else { return Ok(()) };
        let hint = self.keymap.hint(Action::KeepNormalized);
        let model = self.find_model(id)?;
        let before = model.machine().clone();
        let is_first_edit = model.revision() == 0;
        model.revise(|history| replay.push_onto(history));
        let machine = model.machine().clone();
        match last {
            Change::Edit(Edit::Set(name, _) | Edit::Add(name, _))
            | Change::Normalized(Edit::Set(name, _) | Edit::Add(name, _)) => {
                let edited = machine.find_param(&name).ok();
                if let Some(param) = edited.filter(|_| edited != model.selection.param) {
                    model.jump(Anchor::Param(param));
                }
                if is_first_edit && machine.is_ngram() && !model.keep_normalized {
                    let text = format!(
                        "this history may no longer sum to 1; {hint} keeps the model normalized \
                         as you edit"
                    );
                    self.say(text, Tone::Plain);
                }
            }
            Change::Renormalize if machine.same_shape(&before) => {
                let count = counted(machine.changed_params(&before).count(), "weight");
                self.say(format!("renormalized: {count} changed"), Tone::Plain);
            }
            change => self.say(format!("done: {change}"), Tone::Plain),
        }
        self.warn_unless_commuting(&machine);
        Ok(())
    }

    fn warn_unless_commuting(&mut self, machine: &Machine) {
        // The weights of an expression commute whatever its numbers are.
        if machine.is_multiset()
            && machine.tying().is_none()
            && let Err(error) = machine.check_commuting()
        {
            self.say(error.to_string(), Tone::Warning);
        }
    }
}

/// The weight one step up or down.
fn nudged(model: &Model, param: ParamId, factor: f64, up: bool) -> Wide {
    let weight = model.machine().weight(param);
    let next = match up {
        true if weight.is_zero() => Wide::from(FIRST_NUDGE),
        true => weight * factor.into(),
        false => weight / factor.into(),
    };
    let next = rounded(next, NUDGE_DIGITS).parse().unwrap_or(next);
    let saved = &model.history.saved;
    let saved = saved.same_shape(model.machine()).then(|| saved.weight(param));
    saved.filter(|&saved| (saved - next).abs() < next * Wide::from(NUDGE_SNAP)).unwrap_or(next)
}
