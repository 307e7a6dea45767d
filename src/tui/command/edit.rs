//! Changing the model, undoing that, and keeping a journal of it.

use crate::algorithm::Change;
use crate::base::text::{counted, rounded};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Edit, Machine};
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
use crate::tui::model::Model;
use crate::tui::overlay::Overlay;
use crate::tui::prompt::Prompt;

/// The name of a new weight at the selected state, as far as it is known.
pub(super) fn beginning_of_addition(model: &Model) -> String {
    let machine = model.machine();
    match model.selection.state.map(|state| machine.state_name(state)) {
        Some(name) if machine.is_ngram() => {
            format!("ngram {}", if name == "<root>" { String::new() } else { name + " " })
        }
        Some(name) => format!("arc {name} "),
        None => String::new(),
    }
}

/// Each change with the machine after it.
pub(super) type Steps = Vec<(Change, Machine)>;

pub(super) fn replay(changes: Vec<Change>, machine: &Machine, control: &Control) -> Result<Steps> {
    changes.into_iter().try_fold(Steps::new(), |mut steps, change| {
        let next = change.apply(steps.last().map_or(machine, |step| &step.1).clone(), control)?;
        steps.push((change, next));
        Ok(steps)
    })
}

impl App {
    /// Holds back an action that must see the result of a change still being made. True if it did.
    pub(super) fn defer(&mut self, action: Action, argument: &str) -> Result<bool> {
        let of_selection =
            matches!(action, Action::Raise | Action::Lower | Action::Remove) && argument.is_empty();
        let ordered = (action.entry().group == "Editing" && action != Action::Edit)
            || matches!(
                action,
                Action::Write
                    | Action::Reload
                    | Action::Export
                    | Action::ExportAll
                    | Action::CopyTable
                    | Action::Batch
            );
        let Some(model) = self.model().ok().filter(|model| model.changing && ordered) else {
            return Ok(false);
        };
        let argument = if of_selection {
            model.machine().param_name(model.subject()?)
        } else {
            argument.to_owned()
        };
        model.queue.push_back((action, argument));
        Ok(true)
    }

    /// Does what was held back, as far as it now can be.
    pub(in crate::tui) fn catch_up(&mut self) {
        while let Some(model) =
            self.models.iter_mut().find(|model| !model.changing && !model.queue.is_empty())
        {
            let (id, next) = (model.id, model.queue.pop_front());
            let in_view = std::mem::replace(&mut self.current[0], id);
            let outcome = next.map_or(Ok(()), |(action, argument)| self.perform(action, &argument));
            self.current[0] = in_view;
            self.report(outcome);
        }
        if let Some(action) = self.leaving.take() {
            let outcome = self.perform(action, "");
            self.report(outcome);
        }
    }

    pub(super) fn edit(&mut self, action: Action, argument: &str) -> Result<()> {
        if action.entry().group != "Editing" {
            return Ok(());
        }
        let factor = self.config.numbers.nudge;
        let model = self.model()?;
        let subject = || {
            if argument.is_empty() { model.subject() } else { model.machine().find_param(argument) }
        };
        let edit = match action {
            Action::Edit => {
                let (param, machine) = (subject()?, model.machine());
                self.prompt = Some(Prompt::weight(
                    machine.param_name(param),
                    machine.scale(),
                    machine.weight(param),
                ));
                return Ok(());
            }
            Action::Raise | Action::Lower => {
                let (param, up) = (subject()?, action == Action::Raise);
                Edit::Set(model.machine().param_name(param), nudged(model, param, factor, up))
            }
            Action::Set => Edit::parse_set(argument)?,
            Action::Add => Edit::parse_add(argument)?,
            Action::Remove => Edit::Remove(model.machine().param_name(subject()?)),
            Action::Renormalize => return self.change(vec![Change::Renormalize]),
            Action::KeepNormalized => {
                model.keep_normalized = !model.keep_normalized;
                let text = [
                    "edits are left as they are",
                    "each edit is now followed by renormalizing what it touches",
                ];
                let text = text[usize::from(model.keep_normalized)];
                self.say(text, Tone::Plain);
                return Ok(());
            }
            Action::Undo | Action::Redo => {
                let (word, done) =
                    (action.name(), if action == Action::Undo { "undone" } else { "redone" });
                let label = model.revise(|history| history.step(action == Action::Redo));
                self.say(
                    label.map_or(format!("there is nothing to {word}"), |label| {
                        format!("{done}: {label}")
                    }),
                    Tone::Plain,
                );
                return Ok(());
            }
            _ => return Ok(()),
        };
        let change =
            if model.keep_normalized { Change::Normalized(edit) } else { Change::Edit(edit) };
        self.change(vec![change])
    }

    /// Makes the changes, all or none: a new weight at once, and anything else off the drawing thread.
    pub(super) fn change(&mut self, changes: Vec<Change>) -> Result<()> {
        let control = self.config.control();
        let model = self.model()?;
        let (id, machine) = (model.id, model.machine().clone());
        if let [Change::Edit(Edit::Set(..))] = changes[..] {
            return self.changed(id, replay(changes, &machine, &control)?);
        }
        model.changing = true;
        self.start_task(
            "changing",
            true,
            move |control| replay(changes, &machine, control),
            move |app, steps| {
                app.find_model(id)?.changing = false;
                app.changed(id, steps?)
            },
        );
        Ok(())
    }

    fn changed(&mut self, id: u64, steps: Steps) -> Result<()> {
        let hint = self.keymap.hint(Action::KeepNormalized);
        let model = self.find_model(id)?;
        let (before, last) = (model.machine().clone(), steps.last().map(|step| step.0.clone()));
        let first_edit = model.revision() == 0;
        model.revise(|history| {
            steps.into_iter().for_each(|(change, machine)| history.push(change, machine))
        });
        let machine = model.machine().clone();
        match last {
            Some(
                Change::Edit(Edit::Set(name, _) | Edit::Add(name, _))
                | Change::Normalized(Edit::Set(name, _) | Edit::Add(name, _)),
            ) => {
                let param = machine
                    .find_param(&name)
                    .ok()
                    .filter(|&param| model.selection.param != Some(param));
                param.into_iter().for_each(|param| model.jump(crate::report::Anchor::Param(param)));
                if first_edit && machine.is_ngram() && !model.keep_normalized {
                    self.say(
                        format!("this history may no longer sum to 1; {hint} keeps the model normalized as you edit"),
                        Tone::Plain,
                    );
                }
            }
            Some(Change::Renormalize) if machine.same_shape(&before) => {
                let count = counted(machine.changed_params(&before).count(), "weight");
                self.say(format!("renormalized: {count} changed"), Tone::Plain);
            }
            Some(change) => self.say(format!("done: {change}"), Tone::Plain),
            None => {}
        }
        if machine.is_multiset() && machine.tying().is_none() {
            machine
                .check_commuting()
                .err()
                .into_iter()
                .for_each(|error| self.say(error.to_string(), Tone::Warning));
        }
        Ok(())
    }

    pub(in crate::tui) fn keep_journals(&mut self) {
        let mut failures = Vec::new();
        for model in &mut self.models {
            let pending = if model.is_unsaved() { model.history.pending() } else { &[] };
            if let Some(Err(error)) = model.journal.as_mut().map(|journal| journal.record(pending))
            {
                failures.push(format!(
                    "edits to {} will not survive a hang-up: no journal can be kept ({error})",
                    model.name
                ));
                model.journal = None;
            }
        }
        failures.into_iter().for_each(|failure| self.say(failure, Tone::Warning));
    }

    /// Offers the edits that an earlier run left unsaved.
    pub(super) fn offer_recovery(&mut self, id: u64) -> Result<()> {
        let model = self.find_model(id)?;
        let Some(found) = model.journal.as_ref().and_then(|journal| journal.abandoned()) else {
            return Ok(());
        };
        let shown: Vec<String> = found.changes.iter().take(4).map(Change::to_string).collect();
        let (count, more) = (
            counted(found.changes.len(), "unsaved edit"),
            if found.changes.len() > 4 { "; …" } else { "" },
        );
        let text = format!(
            "An earlier run ended with {count} to {}: {}{more}",
            model.name,
            shown.join("; ")
        );
        let answers =
            [('y', "recover them"), ('n', "leave them for next time"), ('d', "discard them")];
        self.overlays.push_back(Overlay::question(
            "Recover edits",
            text,
            &answers,
            move |app, answer| {
                if answer == 'd' {
                    found.delete();
                } else if answer == 'y' {
                    let model = app.find_model(id)?;
                    let (machine, changes) = (model.machine().clone(), found.changes.clone());
                    model.changing = true;
                    app.start_task(
                        "recovering",
                        true,
                        move |control| replay(changes, &machine, control),
                        move |app, steps| {
                            app.find_model(id)?.changing = false;
                            let kept = |error: Error| {
                                Error::new(
                                    error.kind(),
                                    format!("{error}; the edits stay in {}", found.path.display()),
                                )
                            };
                            app.changed(id, steps.map_err(kept)?)?;
                            app.keep_journals();
                            found.delete();
                            app.say(format!("recovered {count}"), Tone::Plain);
                            Ok(())
                        },
                    );
                }
                Ok(())
            },
        ));
        Ok(())
    }
}

/// The weight one step up or down. A step back to within rounding of the saved value lands on it exactly.
fn nudged(model: &Model, param: crate::ParamId, factor: f64, up: bool) -> Wide {
    let (weight, saved) = (model.machine().weight(param), &model.history.saved);
    let next = match up {
        true if weight.is_zero() => Wide::from(0.001),
        true => weight * factor.into(),
        false => weight / factor.into(),
    };
    let next = rounded(next, 12).parse().unwrap_or(next);
    let saved = saved.same_shape(model.machine()).then(|| saved.weight(param));
    saved.filter(|&saved| (saved - next).abs() < next * Wide::from(1e-9)).unwrap_or(next)
}
