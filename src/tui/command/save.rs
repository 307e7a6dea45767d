//! Saving a model, and leaving it without losing edits.

use super::files::file_path;
use crate::base::{Control, Error, ErrorKind, Result};
use crate::format::fingerprint::{Fingerprint, Stat};
use crate::format::output::{self, Guard, Sighting};
use crate::format::{self, Format, Origin, ReadOptions, WriteOptions};
use crate::machine::Machine;
use crate::report::Form;
use crate::tui::action::Action;
use crate::tui::app::{App, Effect, Tone};
use crate::tui::jobs::discard;
use crate::tui::model::Model;
use crate::tui::overlay::Overlay;
use crate::tui::source::{Save, Seen, Source};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A save that has been asked for.
#[derive(Clone)]
struct Target {
    model: u64,
    path: PathBuf,
    /// Whether that is the file which the model was read from.
    is_own: bool,
    /// What may be replaced. None for whatever is there when the writing begins.
    expected: Option<Fingerprint>,
}

enum Outcome {
    Written(Box<Origin>, Seen),
    /// The file holds this, which somebody else wrote.
    Conflict(Fingerprint),
}

fn write(
    machine: &Machine,
    origin: Option<&Origin>,
    target: &Target,
    control: &Control,
) -> Result<Outcome> {
    let path = &target.path;
    let guard = Guard::expecting(target.expected.unwrap_or_else(|| Fingerprint::of(path)));
    let options = WriteOptions { guard: Some(guard.clone()), ..WriteOptions::default() };
    let written = format::write(machine, origin, path, &options, control);
    if let Sighting::Refused(found) = guard.sighting() {
        return Ok(Outcome::Conflict(found));
    }
    let origin = written?;
    // The journal is given up only when the file is seen to hold what was written.
    let seen = Seen::now(path);
    Ok(match guard.sighting() {
        Sighting::Written(content) if !content.matches(seen.content) => {
            Outcome::Conflict(seen.content)
        }
        _ => Outcome::Written(Box::new(origin), seen),
    })
}

/// Whether saving to one path replaces the other. It does not replace a hard link.
fn is_same_place(first: &Path, second: &Path) -> bool {
    first == second
        || first.canonicalize().is_ok_and(|first| Some(first) == second.canonicalize().ok())
}

/// Saving.
impl App {
    /// Does `write` at once, or after asking if it would replace a file that has content.
    pub(super) fn unless_it_replaces(
        &mut self,
        path: &Path,
        write: impl FnOnce(&mut App) -> Result<()> + 'static,
    ) -> Result<()> {
        if Stat::of(path).is_none_or(|stat| stat.bytes == 0) {
            return write(self);
        }
        let text = format!("{} exists. Replace it?", path.display());
        let answers = [('y', "replace it"), ('n', "keep it")];
        let then = move |app: &mut App, answer| if answer == 'y' { write(app) } else { Ok(()) };
        self.overlays.push_back(Overlay::question("Replace", text, &answers, then));
        Ok(())
    }

    pub(super) fn save(&mut self, argument: &str) -> Result<()> {
        let model = self.model()?;
        let own = model.source.as_ref().and_then(|source| source.origin.path());
        let path = match (argument, own) {
            ("", Some(own)) => own.to_owned(),
            ("", None) => return Err(Error::input("this model has no file yet: write :w PATH")),
            _ => file_path(argument)?,
        };
        let is_own = own.is_some_and(|own| is_same_place(own, &path));
        let mut target = Target { model: model.id, path: path.clone(), is_own, expected: None };
        if is_own {
            target.expected = model.source.as_ref().map(|source| source.content);
            return self.start_saving(target);
        }
        if let Some(extension) = output::foreign_extension(&path) {
            return Err(Error::input(format!("a machine cannot be written as .{extension}")));
        }
        if Form::is_promised_by(&path) {
            return Err(Error::input("that is a name for a table, which :export writes"));
        }
        if !path.exists() {
            target.expected = Some(Fingerprint::Absent);
        }
        self.unless_it_replaces(&path, move |app| app.start_saving(target))
    }

    fn start_saving(&mut self, target: Target) -> Result<()> {
        let model = self.find_model(target.model)?;
        // An answer to a question is not held back as a key is.
        if model.changing {
            return Err(Error::input("not saved, as the model is still changing: save again"));
        }
        model.changing = true;
        let machine = model.machine().clone();
        let origin = model.source.as_ref().map(|source| source.origin.clone());
        let asked = target.clone();
        let work = move |control: &Control| write(&machine, origin.as_ref(), &asked, control);
        self.start_task("saving", true, work, move |app, outcome| {
            app.find_model(target.model)?.changing = false;
            if !matches!(outcome, Ok(Outcome::Written(..))) {
                app.leaving = None;
            }
            match outcome? {
                Outcome::Written(origin, seen) => app.saved(target, *origin, seen),
                Outcome::Conflict(found) => Err(app.ask_about_conflict(target, found)),
            }
        });
        Ok(())
    }

    /// Asks what to do about a file that somebody else wrote, and returns the error to show.
    fn ask_about_conflict(&mut self, target: Target, found: Fingerprint) -> Error {
        let path = target.path.display();
        let error = Error::new(ErrorKind::Io, format!("not written: {path} has changed on disk"));
        let text = format!("{path} has changed on disk, and does not have your edits.");
        let mut answers = vec![('y', "replace it, and lose that change"), ('n', "keep it")];
        if target.is_own {
            answers.insert(0, ('m', "merge: reload it, and make your edits again"));
        }
        let then = move |app: &mut App, answer| match answer {
            'm' => app.reload(target.model),
            'y' => app.start_saving(Target { expected: Some(found), ..target }),
            _ => Ok(()),
        };
        self.overlays.push_back(Overlay::question("Changed on disk", text, &answers, then));
        error
    }

    fn saved(&mut self, target: Target, origin: Origin, seen: Seen) -> Result<()> {
        let Target { model: id, path, is_own, .. } = target;
        let model = self.find_model(id)?;
        let old = model.source.as_ref();
        // A drawing cannot be read back, and a device or a pipe keeps nothing.
        let holds_machine = origin.format() != Format::Dot && seen.stat.is_some();
        // In another format the weights have other names, so that file is only a copy.
        if !holds_machine || old.is_some_and(|old| old.origin.format() != origin.format()) {
            // A copy is all that can be asked of a model whose own file cannot be written.
            let can_be_saved = |old: &Source| {
                old.origin.path().is_some()
                    && format::writable().any(|it| it == old.origin.format())
            };
            if holds_machine && !old.is_some_and(can_be_saved) {
                model.kept = Some(model.revision());
            }
            self.say(format!("saved a copy as {}", path.display()), Tone::Plain);
            return Ok(());
        }
        let options = old.map(|old| old.options.clone()).unwrap_or_default();
        let options = ReadOptions { entry: options.entry.clone().filter(|_| is_own), ..options };
        let mut source = Source::new(path.clone(), options, origin, seen);
        source.last_save = Some(Arc::new(Save {
            before: model.history.saved.clone(),
            changes: model.history.pending().to_vec(),
            after: model.machine().clone(),
        }));
        model.history.mark_saved();
        model.kept = None;
        self.bind(id, source)?;
        self.say(format!("saved {}", path.display()), Tone::Plain);
        Ok(())
    }
}

/// Leaving.
impl App {
    /// Quits or closes once writes have ended, asking first if that would lose something.
    pub(super) fn leave(&mut self, action: Action) -> Result<()> {
        if self.has_work_to_finish() {
            self.leaving = Some(action);
            return Ok(());
        }
        // The one model to close, or none to quit.
        let closing = (action == Action::Close).then_some(self.current);
        let is_at_stake = |model: &&Model| closing.is_none_or(|id| model.id == id);
        let unsaved: Vec<&Model> =
            self.models.iter().filter(is_at_stake).filter(|model| model.is_unsaved()).collect();
        let Some(first) =
            unsaved.first().map(|model| model.id).filter(|_| action != Action::Abandon)
        else {
            self.depart(closing);
            return Ok(());
        };
        let names: Vec<&str> = unsaved.iter().map(|model| &model.name[..]).collect();
        let verb = if closing.is_some() { "Close it" } else { "Quit" };
        let text = format!("There are unsaved edits in {}. {verb} anyway?", names.join(", "));
        let answers = [('y', "yes, discard them"), ('s', "save first"), ('n', "no, stay")];
        let then = move |app: &mut App, answer| {
            if answer == 'y' {
                app.depart(closing);
            } else if answer == 's' {
                app.switch_to(first);
                app.perform(Action::Write, "")?;
                app.leaving = (!app.tasks.is_empty()).then_some(action);
            }
            Ok(())
        };
        self.overlays.push_front(Overlay::question("Unsaved edits", text, &answers, then));
        Ok(())
    }

    /// Closes one model, or with none quits, and gives up their journals.
    fn depart(&mut self, closing: Option<u64>) {
        for model in self.models.iter_mut().filter(|model| closing.is_none_or(|id| model.id == id))
        {
            if let Some(mut journal) = model.journal.take() {
                journal.erase();
            }
        }
        let Some(id) = closing else { return self.effects.push(Effect::Quit) };
        discard(self.models.extract_if(.., |model| model.id == id).collect::<Vec<_>>());
        let next = self.peek(self.previous).or(self.models.first());
        self.current = next.map_or(id, |model| model.id);
        self.previous = id;
    }
}
