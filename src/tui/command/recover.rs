//! Keeping the journals of the open models, and offering what an earlier run left in its own.

use super::replay::{Replay, first_few};
use crate::base::text::counted;
use crate::base::{Control, Error, ErrorKind, Result};
use crate::flags;
use crate::format::{self, ReadOptions, WriteOptions};
use crate::tui::app::{App, Tone};
use crate::tui::jobs::discard;
use crate::tui::journal::{Abandoned, Copying, Head};
use crate::tui::model::Model;
use crate::tui::overlay::Overlay;
use crate::tui::source::Source;
use std::collections::VecDeque;
use std::fmt::Display;
use std::path::PathBuf;
use std::time::Instant;

const ANSWERS: [(char, &str); 3] =
    [('y', "recover"), ('n', "leave for next time"), ('d', "discard")];

/// Journals to ask about one after another, each once the last is dealt with.
struct Offers {
    /// The model that they were found for, if any.
    model: Option<u64>,
    waiting: VecDeque<Abandoned>,
}

/// Keeping journals.
impl App {
    /// Brings each journal in line with its model. It costs nothing while nothing changes.
    pub(in crate::tui) fn keep_journals(&mut self) {
        for position in 0..self.models.len() {
            let model = &mut self.models[position];
            let id = model.id;
            let is_unsaved = model.is_unsaved();
            let settled = model.history.take_settled();
            let Some(journal) = &mut model.journal else { continue };
            if !is_unsaved {
                journal.erase();
            } else if let Err(error) = journal.record(model.history.pending(), settled) {
                self.warn_of_journal(id, error);
            } else if journal.wants_snapshot() {
                self.take_snapshot(id);
            } else if journal.has_warned && journal.is_safe() {
                journal.has_warned = false;
                let text = format!("the journal of {} is kept again, and has it all", model.name);
                self.say(text, Tone::Warning);
            }
        }
    }

    /// Tries again to write the journals that could not be written.
    pub(super) fn resume_journals(&mut self) {
        for journal in self.models.iter_mut().filter_map(|model| model.journal.as_mut()) {
            journal.try_again();
        }
        self.keep_journals();
    }

    fn warn_of_journal(&mut self, id: u64, cause: impl Display) {
        let Ok(Model { name, journal: Some(journal), .. }) = self.find_model(id) else { return };
        if !std::mem::replace(&mut journal.has_warned, true) {
            let text = format!(
                "work on {name} will not survive a hang-up until its journal can be written: \
                 {cause}"
            );
            self.say(text, Tone::Warning);
        }
    }

    /// Writes the machine of a result beside its journal.
    fn take_snapshot(&mut self, id: u64) {
        let Ok(Model { history, journal: Some(journal), .. }) = self.find_model(id) else { return };
        let Some(path) = journal.snapshot() else { return };
        journal.copying = Copying::Running;
        let machine = history.saved.clone();
        let target = path.clone();
        let write = move |control: &Control| {
            let written = format::write(&machine, None, &target, &WriteOptions::default(), control);
            // They are about a file that the user never sees.
            control.take_typed_notes();
            written.map(drop)
        };
        self.start_task("journaling", false, write, move |app, written| {
            app.snapshot_taken(id, path, written);
            Ok(())
        });
    }

    fn snapshot_taken(&mut self, id: u64, path: PathBuf, written: Result<()>) {
        let journal = self.find_model(id).ok().and_then(|model| model.journal.as_mut());
        let Some(journal) = journal.filter(|journal| journal.copying != Copying::NotBegun) else {
            // The model was saved or closed meanwhile.
            _ = std::fs::remove_file(path);
            return;
        };
        journal.copying =
            if written.is_ok() { Copying::Done } else { Copying::Failed(Instant::now()) };
        if let Err(error) = written {
            self.warn_of_journal(id, error.cause());
        }
    }

    /// Whether an edit, a save or an export is being made, or is waiting its turn.
    pub(super) fn has_work_to_finish(&self) -> bool {
        self.tasks.iter().any(|task| task.must_finish)
            || self.models.iter().any(|model| !model.queue.is_empty())
    }

    /// Whether something is being written that ending now would lose.
    pub(in crate::tui) fn is_writing(&self) -> bool {
        let mut journals = self.models.iter().filter_map(|model| model.journal.as_ref());
        self.has_work_to_finish() || journals.any(|journal| journal.copying == Copying::Running)
    }
}

/// Recovering.
impl App {
    /// Offers the edits that earlier runs left unsaved in this model, and the results made from it.
    pub(super) fn offer_recovery(&mut self, id: u64) {
        let journal = self.peek(id).and_then(|model| model.journal.as_ref());
        let Some(model) = journal.map(|journal| journal.head().model.clone()) else { return };
        self.offer_found(Some(id), |head| head.model == model);
    }

    /// Offers every result that was left unsaved, whatever it was made from.
    pub(super) fn offer_results(&mut self) {
        self.offer_found(None, |head| head.result.is_some());
    }

    fn offer_found(&mut self, model: Option<u64>, wanted: impl Fn(&Head) -> bool) {
        let Some(state) = &self.state_folder else { return };
        let mut found = Abandoned::find(state, wanted);
        // Edits come first, while their model is still the one in view.
        found.sort_by_key(|found| found.head.result.is_some());
        self.offer_next(Offers { model, waiting: found.into() });
    }

    fn offer_next(&mut self, mut offers: Offers) {
        let Some(found) = offers.waiting.pop_front() else { return };
        let text = match (&found.head.result, offers.model.and_then(|id| self.peek(id))) {
            (Some(result), _) => describe_result(&result.name, &found.edits),
            (None, Some(model)) => describe_edits(model, &found),
            (None, None) => return,
        };
        self.ask_to_recover(text, found, offers);
    }

    /// Offers edits that this run saved, and that have since gone from the file.
    pub(super) fn offer_undone(&mut self, id: u64, found: Abandoned) {
        let Some(model) = self.peek(id) else { return };
        let text = format!(
            "Something else has written {}, and undone {} that you saved: {}",
            model.name,
            counted(found.edits.len(), "edit"),
            first_few(&found.edits)
        );
        self.ask_to_recover(text, found, Offers { model: Some(id), waiting: VecDeque::new() });
    }

    fn ask_to_recover(&mut self, text: String, found: Abandoned, offers: Offers) {
        let title = if found.head.result.is_some() { "Recover a result" } else { "Recover edits" };
        // Keys that were meant for the model must not be taken for an answer such as "discard".
        if !std::mem::take(&mut self.typed_ahead).is_empty() {
            self.say("the keys typed while it loaded were dropped", Tone::Plain);
        }
        let question = text.clone();
        let then = move |app: &mut App, answer| {
            match (answer, found.snapshot(), offers.model) {
                // The edits of the command line are still being made, and would be written over.
                ('y', None, Some(id)) if app.find_model(id)?.changing => {
                    app.say("the model is still changing: answer again in a moment", Tone::Plain);
                    app.ask_to_recover(question, found, offers);
                }
                ('y', Some(snapshot), _) => app.recover_result(snapshot, found, offers),
                ('y', None, Some(id)) => app.recover_edits(id, found, offers)?,
                ('d', ..) => {
                    found.delete();
                    app.offer_next(offers);
                }
                _ => app.offer_next(offers),
            }
            Ok(())
        };
        self.overlays.push_front(Overlay::question(title, text, &ANSWERS, then));
    }

    fn recover_result(&mut self, snapshot: PathBuf, found: Abandoned, offers: Offers) {
        let edits = found.edits.clone();
        let read = move |control: &Control| {
            let machine = format::read(&snapshot, &ReadOptions::default(), control)?.machine;
            Ok((Replay::of_journal(edits, &machine, control)?, machine))
        };
        self.start_task("recovering", true, read, move |app, read| {
            let (replay, machine) = read?;
            let name = found.head.result.as_ref().map(|result| result.name.clone());
            let id = app.add_model(name.unwrap_or_default(), machine);
            let skips = replay.skips();
            let model = app.find_model(id)?;
            model.journal = Some(found.adopt());
            model.revise(|history| replay.push_onto(history));
            let text = format!("recovered {}; :w PATH saves it", model.name);
            match skips.is_empty() {
                true => app.say(text, Tone::Plain),
                false => app.say(format!("{text}. Not made again: {skips}"), Tone::Warning),
            }
            app.offer_next(offers);
            Ok(())
        });
    }

    /// An edit is a plain weight, which means what it did only if the file is read as it was then.
    /// So under other flags the file is opened anew, with those of the journal.
    fn recover_edits(&mut self, id: u64, found: Abandoned, offers: Offers) -> Result<()> {
        let model = self.find_model(id)?;
        let (Some(flags), Some(source)) = (other_flags(model, &found), &model.source) else {
            return self.replay_journal(id, found, offers);
        };
        if !source.can_be_read_again() {
            let cause = format!("to recover these edits, give the model again {}", with(flags));
            return Err(Error::input(cause));
        }
        let mut options = ReadOptions { entry: source.options.entry.clone(), ..Default::default() };
        flags::parse(flags, &mut options)?;
        let path = source.path.clone();
        model.changing = true;
        let read = move |control: &Control| Source::read(path, options, control);
        self.start_task("recovering", true, read, move |app, read| {
            app.find_model(id)?.changing = false;
            let (machine, source) = read.map_err(still_kept)?;
            let reopened = app.add_source(machine, source)?;
            // What was typed meanwhile is meant for the model with the edits.
            app.find_model(reopened)?.queue = std::mem::take(&mut app.find_model(id)?.queue);
            let is_spare = |model: &mut Model| model.id == id && !model.is_unsaved();
            discard(app.models.extract_if(.., is_spare).collect::<Vec<_>>());
            app.replay_journal(reopened, found, Offers { model: Some(reopened), ..offers })
        });
        Ok(())
    }

    fn replay_journal(&mut self, id: u64, found: Abandoned, offers: Offers) -> Result<()> {
        let model = self.find_model(id)?;
        let machine = model.machine().clone();
        let edits = found.edits.clone();
        model.changing = true;
        let work = move |control: &Control| Replay::of_journal(edits, &machine, control);
        self.start_task("recovering", true, work, move |app, replay| {
            app.find_model(id)?.changing = false;
            app.recovered(id, replay.map_err(still_kept)?, found)?;
            app.offer_next(offers);
            Ok(())
        });
        Ok(())
    }

    fn recovered(&mut self, id: u64, replay: Replay, found: Abandoned) -> Result<()> {
        let made = counted(replay.steps.len(), "unsaved edit");
        let skips = replay.skips();
        let skipped: Vec<String> = replay.skipped.iter().map(|skip| skip.edit.clone()).collect();
        self.changed(id, replay)?;
        self.keep_journals();
        match skipped.len() {
            0 => self.say(format!("recovered {made}"), Tone::Plain),
            count => {
                let text =
                    format!("recovered {made}; kept {count} that no longer applied: {skips}");
                self.say(text, Tone::Warning);
            }
        }
        // The old journal goes only once the new one has its edits.
        let model = self.find_model(id)?;
        if !model.is_unsaved() || model.journal.as_ref().is_some_and(|journal| journal.is_safe()) {
            found.keep_only(skipped);
        }
        Ok(())
    }
}

fn still_kept(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Cancelled => error,
        _ => error.about("the edits are not recovered, and stay in their journal"),
    }
}

/// The flags that a journal's file was read with, if they are known and are not the model's.
fn other_flags<'a>(model: &Model, found: &'a Abandoned) -> Option<&'a [String]> {
    let own = model.journal.as_ref()?.head();
    found.head.flags.as_deref().filter(|_| found.head.flags != own.flags)
}

fn with(flags: &[String]) -> String {
    match shlex::try_join(flags.iter().map(String::as_str)) {
        Ok(line) if !flags.is_empty() => format!("with {line}"),
        _ => "without flags".to_owned(),
    }
}

fn describe_result(name: &str, edits: &[String]) -> String {
    let text = format!("An earlier run ended with the result {name} unsaved");
    match edits.len() {
        0 => text + ".",
        count => format!("{text}, and {} to it: {}", counted(count, "edit"), first_few(edits)),
    }
}

fn describe_edits(model: &Model, found: &Abandoned) -> String {
    let mut text = format!(
        "An earlier run ended with {} to {}: {}.",
        counted(found.edits.len(), "unsaved edit"),
        model.name,
        first_few(&found.edits)
    );
    if let Some(flags) = other_flags(model, found) {
        text += &format!(" It read the file {}, and recovering does so too.", with(flags));
    } else if found.head.flags.is_none() {
        text += " Its journal does not say how the file was read: recover only if you have opened \
                 it with the same flags.";
    }
    let content_now = model.journal.as_ref().and_then(|journal| journal.head().content.as_ref());
    if found.head.content.as_ref().zip(content_now).is_some_and(|(then, now)| then != now) {
        text += " The file has changed since.";
    }
    text
}
