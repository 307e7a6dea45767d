//! Saving a model, and leaving it without losing edits.

use super::files::{file_path, stamp};
use crate::base::{Error, Result};
use crate::format::{self, Origin, ReadOptions, WriteOptions};
use crate::tui::action::Action;
use crate::tui::app::{App, Effect, Tone};
use crate::tui::jobs::discard;
use crate::tui::model::{Model, Source};
use crate::tui::overlay::Overlay;
use std::path::{Path, PathBuf};

impl App {
    /// Quits or closes once writes have ended, asking first if that would lose something.
    pub(super) fn leave(&mut self, action: Action) -> Result<()> {
        if self.tasks.iter().any(|task| task.must_finish) {
            self.leaving = Some(action);
            return Ok(());
        }
        let (id, closing) = (self.current[0], action == Action::Close);
        let finish = move |app: &mut App| {
            for model in app.models.iter_mut().filter(|model| !closing || model.id == id) {
                model.journal.take().iter_mut().for_each(|journal| _ = journal.record(&[]));
            }
            if closing {
                discard(app.models.extract_if(.., |model| model.id == id).collect::<Vec<_>>());
                app.current = [
                    app.peek(app.current[1]).or(app.models.first()).map_or(id, |model| model.id),
                    id,
                ];
            } else {
                app.effects.push(Effect::Quit);
            }
        };
        let unsaved: Vec<&Model> = self
            .models
            .iter()
            .filter(|model| model.is_unsaved() && (!closing || model.id == id))
            .collect();
        let (Some(first), false) =
            (unsaved.first().map(|model| model.id), action == Action::Abandon)
        else {
            finish(self);
            return Ok(());
        };
        let names: Vec<&str> = unsaved.iter().map(|model| &model.name[..]).collect();
        let text = format!(
            "There are unsaved edits in {}. {} anyway?",
            names.join(", "),
            if closing { "Close it" } else { "Quit" }
        );
        let answers = [('y', "yes, discard them"), ('s', "save first"), ('n', "no, stay")];
        self.overlays.push_front(Overlay::question(
            "Unsaved edits",
            text,
            &answers,
            move |app, answer| {
                if answer == 'y' {
                    finish(app);
                } else if answer == 's' {
                    app.switch_to(first);
                    app.save("")?;
                    app.leaving = (!app.tasks.is_empty()).then_some(action);
                }
                Ok(())
            },
        ));
        Ok(())
    }

    /// Does `write` at once, or after asking if it would replace a file that has content.
    pub(super) fn unless_it_replaces(
        &mut self,
        path: &Path,
        write: impl FnOnce(&mut App) -> Result<()> + 'static,
    ) -> Result<()> {
        match stamp(path).filter(|stamp| stamp.0 > 0 && path.is_file()) {
            Some(_) => self.confirm(format!("{} exists. Replace it?", path.display()), write),
            None => write(self),
        }
    }

    fn confirm(
        &mut self,
        text: String,
        write: impl FnOnce(&mut App) -> Result<()> + 'static,
    ) -> Result<()> {
        let then = move |app: &mut App, answer| if answer == 'y' { write(app) } else { Ok(()) };
        self.overlays.push_back(Overlay::question(
            "Replace",
            text,
            &[('y', "replace it"), ('n', "keep it")],
            then,
        ));
        Ok(())
    }

    pub(super) fn save(&mut self, argument: &str) -> Result<()> {
        let model = self.model()?;
        let (id, origin) = (model.id, model.source.as_ref().map(|source| source.origin.clone()));
        let own = origin.as_ref().and_then(Origin::path).map(Path::to_owned);
        let path = if argument.is_empty() { own.clone() } else { Some(file_path(argument)?) };
        let path = path.ok_or_else(|| Error::input("this model has no file yet: write :w PATH"))?;
        let is_own = own.is_some_and(|own| {
            own == path
                || std::fs::canonicalize(own)
                    .is_ok_and(|own| std::fs::canonicalize(&path).is_ok_and(|path| own == path))
        });
        let (target, write) = (path.clone(), move |app: &mut App| app.write(id, path, is_own));
        match is_own {
            true if origin.is_some_and(|origin| origin.changed_on_disk()) => self.confirm(
                format!(
                    "{} has changed on disk since it was read. Replace it? (:reload merges instead.)",
                    target.display()
                ),
                write,
            ),
            true => write(self),
            false => self.unless_it_replaces(&target, write),
        }
    }

    fn write(&mut self, id: u64, path: PathBuf, is_own: bool) -> Result<()> {
        let model = self.find_model(id)?;
        let (machine, source, target) =
            (model.machine().clone(), model.source.clone(), path.clone());
        let origin = source.as_ref().map(|source| source.origin.clone());
        model.changing = true;
        let write = move |control: &_| {
            format::write(&machine, origin.as_ref(), &target, &WriteOptions::default(), control)
        };
        self.start_task("saving", true, write, move |app, written| {
            app.leaving = app.leaving.filter(|_| written.is_ok());
            let model = app.find_model(id)?;
            model.changing = false;
            let origin = written?;
            // In another format the weights have other names, so that file is a copy and not the model's own.
            let same_format =
                source.as_ref().is_none_or(|source| source.origin.format() == origin.format());
            let (is_model, has_file) = (
                origin.format() != format::Format::Dot,
                source.iter().any(|source| source.origin.path().is_some()),
            );
            model.kept = (is_model && !has_file).then_some(model.revision()).or(model.kept);
            app.say(
                format!(
                    "saved {}{}",
                    if same_format && is_model { "" } else { "a copy as " },
                    path.display()
                ),
                Tone::Plain,
            );
            if same_format && is_model {
                let model = app.find_model(id)?;
                model.history.mark_saved();
                model.kept = None;
                let options = source.map(|source| source.options).unwrap_or_default();
                let entry = options.entry.clone().filter(|_| is_own);
                app.bind(id, Source { path, options: ReadOptions { entry, ..options }, origin })?;
            }
            Ok(())
        });
        Ok(())
    }
}
