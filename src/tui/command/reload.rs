//! Reading a model's file again, and making the unsaved edits to what it now holds.

use super::replay::Replay;
use crate::algorithm::Change;
use crate::base::text::counted;
use crate::base::{Control, Error, ErrorKind, Result};
use crate::format::ReadOptions;
use crate::format::fingerprint::Fingerprint;
use crate::machine::{Edit, Machine};
use crate::tui::app::{App, Tone};
use crate::tui::overlay::Overlay;
use crate::tui::source::{Source, reading_flags};

/// Why a file is read again.
#[derive(Clone, Copy, PartialEq)]
enum Reason {
    /// It may have changed.
    Touched,
    Asked,
    OtherOptions,
}

/// A file as it is now, and the pending changes made to it.
struct Reloaded {
    machine: Machine,
    source: Source,
    replay: Replay,
    /// The changes of the last save that the file no longer has.
    undone: Vec<Change>,
}

impl App {
    /// Reloads each model whose file has changed, and tries again any journal that has failed.
    pub(in crate::tui) fn watch_files(&mut self) {
        self.resume_journals();
        // An answer must be about the model that the question was about, and a reload may ask a
        // question of its own, which the next letter typed would answer.
        let is_asking = self.overlays.iter().any(|overlay| matches!(overlay, Overlay::Question(_)));
        if is_asking || self.prompt.is_some() {
            return;
        }
        let mut touched = Vec::new();
        for model in self.models.iter_mut().filter(|model| !model.changing) {
            if model.source.as_mut().is_some_and(Source::has_settled_after_change) {
                touched.push(model.id);
            }
        }
        for id in touched {
            let outcome = self.read_again(id, None, Reason::Touched);
            self.report(outcome);
        }
    }

    pub(super) fn reload(&mut self, id: u64) -> Result<()> {
        self.read_again(id, None, Reason::Asked)
    }

    /// Reads a model's file under other options. An unsaved edit is a plain weight, which other
    /// options would give another meaning, so this fails where there are any. The exception is a
    /// new acoustic scale, under which each edited weight keeps its graph cost.
    pub(in crate::tui) fn reread(&mut self, id: u64, options: ReadOptions) -> Result<()> {
        let model = self.find_model(id)?;
        let Some(source) = &model.source else { return Err(no_file()) };
        if reading_flags(&options) == reading_flags(&source.options) {
            return self.read_again(id, Some(options), Reason::Asked);
        }
        let rescaled =
            ReadOptions { acoustic_scale: options.acoustic_scale, ..source.options.clone() };
        let is_rescaling = reading_flags(&options) == reading_flags(&rescaled);
        let carries_over = |change: &Change| matches!(change, Change::Edit(Edit::Set(..)));
        if !model.history.pending().iter().all(|change| is_rescaling && carries_over(change)) {
            let cause = "the unsaved edits would mean something else: save or undo them first";
            return Err(Error::input(cause));
        }
        self.read_again(id, Some(options), Reason::OtherOptions)
    }

    fn read_again(&mut self, id: u64, options: Option<ReadOptions>, reason: Reason) -> Result<()> {
        let model = self.find_model(id)?;
        if model.changing {
            return Err(Error::input("the model is still changing: try again in a moment"));
        }
        let old = model.source.clone().filter(Source::can_be_read_again).ok_or_else(no_file)?;
        let saved = model.history.saved.clone();
        let mut pending = model.history.pending().to_vec();
        model.changing = true;
        let work = move |control: &Control| {
            // A new owner or a new link is no reason to lose the history.
            if reason == Reason::Touched
                && !old.origin.changed_on_disk()
                && Fingerprint::of(&old.path).matches(old.content)
            {
                return Ok(None);
            }
            let options = options.unwrap_or(old.options);
            let (machine, source) = Source::read(old.path, options, control)?;
            let mut undone = Vec::new();
            if reason == Reason::OtherOptions {
                if !pending.is_empty() && !source.content.matches(old.content) {
                    return Err(Error::input("its file has changed too: :reload it first"));
                }
                pending = pending.into_iter().map(|set| rescaled(set, &saved, &machine)).collect();
            } else if let Some(save) = &old.last_save {
                undone = save.undone_in(&machine);
            }
            let replay = Replay::what_applies(pending, &machine, control)?;
            Ok(Some(Reloaded { machine, source, replay, undone }))
        };
        self.start_task("reloading", false, work, move |app, reloaded| {
            let model = app.find_model(id)?;
            model.changing = false;
            match reloaded {
                Ok(None) => Ok(()),
                Ok(Some(new)) if new.replay.skipped.is_empty() => app.take_in(id, new, reason),
                Ok(Some(new)) => app.offer_the_rest(id, new, reason),
                Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
                Err(error) => {
                    let name = &model.name;
                    let cause =
                        format!("{name} was not reloaded, and stays as you had it: {error}");
                    Err(Error::new(error.kind(), cause))
                }
            }
        });
        Ok(())
    }

    fn offer_the_rest(&mut self, id: u64, new: Reloaded, reason: Reason) -> Result<()> {
        let model = self.find_model(id)?;
        let revision = model.revision();
        let text = format!(
            "{} was not reloaded, because {} of {} would be lost: {}",
            model.name,
            new.replay.skipped.len(),
            counted(model.history.pending().len(), "unsaved edit"),
            new.replay.skips()
        );
        let answers = [('y', "reload, and make the other edits again"), ('n', "stay as it is")];
        self.overlays.push_back(Overlay::question("Reload", text, &answers, move |app, answer| {
            let model = app.find_model(id)?;
            match answer {
                // Edits that waited for the reading have been made since.
                'y' if model.revision() != revision || model.changing => app.reload(id),
                'y' => app.take_in(id, new, reason),
                _ => Ok(()),
            }
        }));
        Ok(())
    }

    fn take_in(&mut self, id: u64, new: Reloaded, reason: Reason) -> Result<()> {
        let Reloaded { machine, source, replay, undone } = new;
        let mut text = match reason {
            Reason::OtherOptions => format!("read {} again", source.name()),
            Reason::Touched | Reason::Asked => format!("reloaded {}", source.name()),
        };
        if !replay.steps.is_empty() {
            text += &format!(" and made {} again", counted(replay.steps.len(), "edit"));
        }
        if !replay.skipped.is_empty() {
            text += &format!("; dropped {}", replay.skips());
        }
        self.find_model(id)?.revise(|history| {
            history.restart(machine);
            replay.push_onto(history);
        });
        self.bind(id, source)?;
        self.say(text, if reason == Reason::OtherOptions { Tone::Plain } else { Tone::Warning });
        let journal = self.find_model(id)?.journal.as_ref().filter(|_| !undone.is_empty());
        if let Some(found) = journal.map(|journal| journal.set_aside(&undone)) {
            self.offer_undone(id, found);
        }
        Ok(())
    }
}

fn no_file() -> Error {
    Error::input("this model has no file to read again")
}

/// The edit that changes a weight of `new` by the factor by which `set` changes it in `old`.
fn rescaled(set: Change, old: &Machine, new: &Machine) -> Change {
    let Change::Edit(Edit::Set(name, weight)) = set else { return set };
    let weight_in = |machine: &Machine| machine.find_param(&name).map(|at| machine.weight(at));
    let weight = match (weight_in(old), weight_in(new)) {
        (Ok(old), Ok(new)) if !old.is_zero() => weight / old * new,
        _ => weight,
    };
    Change::Edit(Edit::Set(name, weight))
}
