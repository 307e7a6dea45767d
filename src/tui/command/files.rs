//! Opening and reloading models.

use super::edit::replay;
use crate::algorithm::Change;
use crate::base::text::counted;
use crate::base::{Control, Error, ErrorKind, Result};
use crate::bundled::{self, EXAMPLES};
use crate::format::{self, Document, ReadOptions};
use crate::machine::Machine;
use crate::tui::action::Action;
use crate::tui::app::{App, Effect, Tone};
use crate::tui::argument::expand_home;
use crate::tui::jobs::Jobs;
use crate::tui::journal::Journal;
use crate::tui::model::{Model, Source, Stamp};
use crate::tui::overlay::Overlay;
use std::path::{Path, PathBuf};

/// A path typed in the workbench, where the standard streams are the terminal.
pub(super) fn file_path(text: &str) -> Result<PathBuf> {
    let unquoted =
        ['"', '\''].iter().find_map(|&quote| text.strip_prefix(quote)?.strip_suffix(quote));
    match unquoted.unwrap_or(text) {
        "-" | "/dev/stdin" | "/dev/stdout" | "/dev/stderr" | "/dev/tty" => {
            Err(Error::input("name a file: the terminal is in use"))
        }
        text => Ok(expand_home(text)),
    }
}

pub(super) fn stamp(path: &Path) -> Stamp {
    std::fs::metadata(path).and_then(|metadata| Ok((metadata.len(), metadata.modified()?))).ok()
}

pub(super) fn read(path: &Path, options: &ReadOptions, control: &Control) -> Result<Document> {
    bundled::read(path, options, control).unwrap_or_else(|| format::read(path, options, control))
}

/// An entry of an archive: its key and size, and the machine itself where the input cannot be read twice.
type Listed = (String, String, Option<Document>);

enum Opened {
    One(Box<Document>),
    Archive(Vec<Listed>),
}

fn open(path: &Path, options: &ReadOptions, control: &Control) -> Result<Opened> {
    if let Some(example) = bundled::read(path, options, control) {
        return Ok(Opened::One(Box::new(example?)));
    }
    let mut entries = Vec::new();
    for document in format::read_all(path, options, control)? {
        let document = document?;
        let Some(key) = document.entry.clone().filter(|_| options.entry.is_none()) else {
            return Ok(Opened::One(Box::new(document)));
        };
        let size = format!(
            "{}, {}",
            counted(document.machine.state_count(), "state"),
            counted(document.machine.arc_count(), "arc")
        );
        entries.push((key, size, (entries.is_empty() || !path.is_file()).then_some(document)));
    }
    match &mut entries[..] {
        [(_, _, only)] => only
            .take()
            .map(Box::new)
            .map(Opened::One)
            .ok_or_else(|| Error::input("it holds no machine")),
        _ => Ok(Opened::Archive(entries)),
    }
}

impl App {
    /// Opens the files of the command line one after another, or offers the examples.
    pub(in crate::tui) fn start(
        &mut self,
        mut files: Vec<PathBuf>,
        options: ReadOptions,
        edits: Vec<Change>,
    ) {
        if files.is_empty() {
            return self.offer_examples();
        }
        let first = files.remove(0);
        self.load(first, options.clone(), move |app, _| {
            if !edits.is_empty() {
                let outcome = app.change(edits);
                app.report(outcome);
            }
            app.load_behind(files, options);
        });
    }

    /// Opens more files, leaving in view the model that is.
    fn load_behind(&mut self, mut files: Vec<PathBuf>, options: ReadOptions) {
        if !files.is_empty() {
            self.load(files.remove(0), options.clone(), move |app, _| {
                app.switch_to(app.current[1]);
                app.load_behind(files, options);
            });
        }
    }

    fn offer_examples(&mut self) {
        let items = EXAMPLES
            .iter()
            .map(|example| (example.file.to_owned(), example.about.to_owned()))
            .collect();
        self.overlays.push_back(Overlay::picker(
            "Open a bundled example, or press o for a file".to_owned(),
            items,
            |app, chosen| {
                app.load(EXAMPLES[chosen].path().into(), ReadOptions::default(), |_, _| {});
                Ok(())
            },
        ));
    }

    /// Reads a model and shows it, then calls `then` with its id. An archive asks which entry first.
    pub(super) fn load(
        &mut self,
        path: PathBuf,
        options: ReadOptions,
        then: impl FnOnce(&mut App, u64) + Send + 'static,
    ) {
        let (label, request) = (
            path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            (path.clone(), options.clone()),
        );
        let is_first = self.current[0] == 0 && self.typed.is_empty();
        self.start_task(
            label,
            false,
            move |control| open(&request.0, &request.1, control),
            move |app, opened| {
                match opened {
                    Err(error) if is_first && error.kind() != ErrorKind::Cancelled => {
                        app.failure = Some(error);
                        app.effects.push(Effect::Quit);
                    }
                    Err(error) => return Err(error),
                    Ok(Opened::One(document)) => app.opened(*document, path, options, then)?,
                    Ok(Opened::Archive(mut entries)) => {
                        let items = entries
                            .iter()
                            .map(|(key, size, _)| (key.clone(), size.clone()))
                            .collect();
                        let title = format!(
                            "{} holds {}",
                            path.display(),
                            counted(entries.len(), "machine")
                        );
                        app.overlays.push_back(Overlay::picker(
                            title,
                            items,
                            move |app, chosen| {
                                let (key, _, document) = entries.swap_remove(chosen);
                                let options = ReadOptions { entry: Some(key), ..options };
                                match document {
                                    Some(document) => app.opened(document, path, options, then)?,
                                    None => app.load(path, options, then),
                                }
                                Ok(())
                            },
                        ));
                    }
                }
                Ok(())
            },
        );
    }

    fn opened(
        &mut self,
        document: Document,
        path: PathBuf,
        options: ReadOptions,
        then: impl FnOnce(&mut App, u64),
    ) -> Result<()> {
        let Document { machine, entry, origin, .. } = document;
        let id = self.add_model(String::new(), machine);
        self.bind(id, Source { path, options: ReadOptions { entry, ..options }, origin })?;
        self.offer_recovery(id)?;
        then(self, id);
        Ok(())
    }

    /// Shows a machine that has no file yet.
    pub(in crate::tui) fn add_model(&mut self, name: String, machine: Machine) -> u64 {
        let (id, jobs) = (self.fresh_id(), Jobs::new(self.config.clone(), self.wake.clone()));
        self.models.push(Model::new(id, name, machine, jobs));
        self.switch_to(id);
        id
    }

    /// Ties a model to its file, which gives it its name and its journal.
    pub(super) fn bind(&mut self, id: u64, source: Source) -> Result<()> {
        let folder = self.state_folder.clone();
        let model = self.find_model(id)?;
        let (file, entry) = (
            Path::new(source.origin.name()).file_name().unwrap_or_default(),
            source.options.entry.as_ref(),
        );
        let entry = entry.map_or(String::new(), |entry| format!("[{entry}]"));
        // A pipe has no name by which to know it again, so its machine's size stands in.
        let place = std::fs::canonicalize(&source.path)
            .ok()
            .filter(|path| path.is_file())
            .map(|path| path.display().to_string());
        let size = || {
            format!(
                "{} {} {}",
                source.path.display(),
                model.machine().state_count(),
                model.machine().edge_count()
            )
        };
        let journal = folder
            .map(|folder| Journal::new(&folder, format!("{}{entry}", place.unwrap_or_else(size))));
        let reading = if source.reads_epsilon_as_failure() { " as φ" } else { "" };
        model.name = format!("{}{entry}{reading}", file.to_string_lossy());
        std::mem::replace(&mut model.journal, journal)
            .iter_mut()
            .for_each(|old| _ = old.record(&[]));
        (model.stamps, model.source) = ([stamp(&source.path); 2], Some(source));
        Ok(())
    }

    pub(super) fn manage_files(&mut self, action: Action, argument: &str) -> Result<()> {
        match action {
            Action::Open if argument.is_empty() => self.offer_examples(),
            Action::Open => self.load(file_path(argument)?, ReadOptions::default(), |_, _| {}),
            Action::Entry => {
                let source = self
                    .model()?
                    .source
                    .clone()
                    .filter(|source| source.options.entry.is_some() && source.path.is_file());
                let source =
                    source.ok_or_else(|| Error::input("this model is not from an archive file"))?;
                self.load(source.path, ReadOptions { entry: None, ..source.options }, |_, _| {});
            }
            Action::NextFile | Action::PreviousFile if self.models.len() < 2 => {
                return Err(Error::input("no other model is open"));
            }
            Action::NextFile | Action::PreviousFile => {
                let (at, count) = (
                    self.models.iter().position(|model| model.id == self.current[0]).unwrap_or(0),
                    self.models.len(),
                );
                self.switch_to(
                    self.models
                        [(at + if action == Action::NextFile { 1 } else { count - 1 }) % count]
                        .id,
                );
            }
            Action::Reload => self.reload(self.current[0])?,
            Action::Write => self.save(argument)?,
            Action::WriteQuit => {
                self.perform(Action::Write, argument)?;
                self.perform(Action::Quit, "")?;
            }
            Action::Quit | Action::Abandon | Action::Close => self.leave(action)?,
            _ => {}
        }
        Ok(())
    }

    /// Reloads each model whose file has changed and then stayed the same for one look.
    pub(in crate::tui) fn watch_files(&mut self) {
        let mut changed = Vec::new();
        for model in self.models.iter_mut().filter(|model| !model.changing) {
            let Some(now) = model
                .source
                .as_ref()
                .and_then(|source| source.origin.path())
                .filter(|path| path.is_file())
                .map(stamp)
            else {
                continue;
            };
            if std::mem::replace(&mut model.stamps[0], now) == now
                && std::mem::replace(&mut model.stamps[1], now) != now
            {
                changed.push(model.id);
            }
        }
        for id in changed {
            let outcome = self.reload(id);
            self.report(outcome);
        }
    }

    /// Reads the file again and makes the pending changes to it. If either fails, the model stays as it is.
    fn reload(&mut self, id: u64) -> Result<()> {
        let model = self.find_model(id)?;
        let source = model.source.clone().filter(|source| source.path.is_file());
        let (source, changes) = (
            source.ok_or_else(|| Error::input("this model has no file"))?,
            model.history.pending().to_vec(),
        );
        model.changing = true;
        let work = move |control: &_| {
            let document = read(&source.path, &source.options, control)?;
            Ok((replay(changes, &document.machine, control)?, document))
        };
        self.start_task("reloading", false, work, move |app, reloaded| {
            let model = app.find_model(id)?;
            model.changing = false;
            let kept = |error: Error| {
                Error::new(
                    error.kind(),
                    format!("{} was not reloaded, and stays as you had it: {error}", model.name),
                )
            };
            let (steps, Document { machine, origin, .. }) = reloaded.map_err(kept)?;
            let text =
                format!("reloaded {} and made {} again", model.name, counted(steps.len(), "edit"));
            model.revise(|history| {
                history.restart(machine);
                steps.into_iter().for_each(|(change, machine)| history.push(change, machine));
            });
            model.source.iter_mut().for_each(|source| source.origin = origin.clone());
            app.say(text, Tone::Warning);
            Ok(())
        });
        Ok(())
    }
}
