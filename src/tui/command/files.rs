//! Opening models, and moving between those that are open.

use crate::algorithm::Change;
use crate::base::text::counted;
use crate::base::{Control, Error, ErrorKind, Result};
use crate::bundled::{self, EXAMPLES};
use crate::flags;
use crate::format::{Document, ReadOptions, inputs};
use crate::machine::Machine;
use crate::tui::action::Action;
use crate::tui::app::{App, Effect};
use crate::tui::argument::{expand_home, words};
use crate::tui::jobs::Jobs;
use crate::tui::journal::{Head, Journal};
use crate::tui::model::Model;
use crate::tui::overlay::Overlay;
use crate::tui::source::{Seen, Source};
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

/// Splits what follows `:open` into a path, which needs no quotes, and the words of its flags.
fn path_and_flags(argument: &str) -> Result<(&str, Vec<String>)> {
    let flags_at = if argument.starts_with("--") { Some(0) } else { argument.find(" --") };
    match flags_at.filter(|_| !file_path(argument).is_ok_and(|path| path.exists())) {
        Some(at) => Ok((argument[..at].trim_ascii(), words(&argument[at..])?)),
        None => Ok((argument, Vec::new())),
    }
}

/// What was asked to be read, and the file as that reading saw it.
struct Request {
    path: PathBuf,
    options: ReadOptions,
    seen: Seen,
}

/// One machine of an archive, as the picker lists it.
struct Entry {
    key: String,
    size: String,
    /// Kept for the first entry, and for all where the input cannot be read twice.
    document: Option<Document>,
}

enum Opened {
    One(Box<Document>),
    Archive(Vec<Entry>),
}

fn open(path: &Path, options: &ReadOptions, control: &Control) -> Result<Opened> {
    let mut entries = Vec::new();
    for document in bundled::open_all(path, options, control)? {
        let document = document?;
        let Some(key) = document.entry.clone().filter(|_| options.entry.is_none()) else {
            return Ok(Opened::One(Box::new(document)));
        };
        let states = counted(document.machine.state_count(), "state");
        let arcs = counted(document.machine.arc_count(), "arc");
        let document = (entries.is_empty() || !path.is_file()).then_some(document);
        entries.push(Entry { key, size: format!("{states}, {arcs}"), document });
    }
    if entries.len() > 1 {
        return Ok(Opened::Archive(entries));
    }
    let only = entries.pop().and_then(|entry| entry.document);
    Ok(Opened::One(Box::new(only.ok_or_else(|| Error::input("it holds no machine"))?)))
}

impl App {
    /// Opens the files of the command line one after another, or offers the examples.
    pub(in crate::tui) fn start(
        &mut self,
        mut files: Vec<PathBuf>,
        options: ReadOptions,
        edits: Vec<Change>,
    ) {
        inputs::start_recording();
        if files.is_empty() {
            self.offer_examples();
            return self.offer_results();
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
                app.switch_to(app.previous);
                app.load_behind(files, options);
            });
        }
    }

    fn offer_examples(&mut self) {
        let title = "Open a bundled example, or press o for a file".to_owned();
        let items = EXAMPLES.iter().map(|example| (example.file.into(), example.about.into()));
        self.overlays.push_back(Overlay::picker(title, items.collect(), |app, chosen| {
            app.load(EXAMPLES[chosen].path().into(), ReadOptions::default(), |_, _| {});
            Ok(())
        }));
    }

    /// `:open PATH --flags`. With flags and no path, it reads the model in view again under them.
    fn open_typed(&mut self, argument: &str) -> Result<()> {
        let (path, words) = path_and_flags(argument)?;
        let mut options = ReadOptions::default();
        let others = flags::parse(&words, &mut options)?;
        let path = match (path, &others[..]) {
            ("", []) => {
                let model = self.model()?;
                let id = model.id;
                options = model.source.as_ref().map_or(options, |source| source.options.clone());
                flags::parse(&words, &mut options)?;
                return self.reread(id, flags::map_paths(&options, expand_home));
            }
            ("", [path]) => path,
            (path, []) => path,
            _ => return Err(Error::input("write :open PATH, then any flags")),
        };
        self.load(file_path(path)?, flags::map_paths(&options, expand_home), |_, _| {});
        Ok(())
    }

    /// Reads a model and shows it, then calls `then` with its id. An archive asks which entry.
    pub(super) fn load(
        &mut self,
        path: PathBuf,
        options: ReadOptions,
        then: impl FnOnce(&mut App, u64) + Send + 'static,
    ) {
        let label = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        // A file on the command line that cannot be read ends the program, with its message.
        let is_first = self.current == 0 && self.typed.is_empty();
        let read = move |control: &Control| {
            let (opened, seen) = Seen::during(&path, || open(&path, &options, control));
            Ok((opened?, Request { path, options, seen }))
        };
        self.start_task(label, false, read, move |app, read| match read {
            Ok((Opened::One(document), request)) => app.opened(*document, request, then),
            Ok((Opened::Archive(entries), request)) => {
                app.offer_entries(entries, request, then);
                Ok(())
            }
            Err(error) if is_first && error.kind() != ErrorKind::Cancelled => {
                app.failure = Some(error);
                app.effects.push(Effect::Quit);
                Ok(())
            }
            Err(error) => Err(error),
        });
    }

    fn offer_entries(
        &mut self,
        mut entries: Vec<Entry>,
        mut request: Request,
        then: impl FnOnce(&mut App, u64) + Send + 'static,
    ) {
        let items = entries.iter().map(|entry| (entry.key.clone(), entry.size.clone())).collect();
        let count = counted(entries.len(), "machine");
        let title = format!("{} holds {count}", request.path.display());
        self.overlays.push_back(Overlay::picker(title, items, move |app, chosen| {
            let entry = entries.swap_remove(chosen);
            request.options.entry = Some(entry.key);
            match entry.document {
                Some(document) => app.opened(document, request, then)?,
                None => app.load(request.path, request.options, then),
            }
            Ok(())
        }));
    }

    fn opened(
        &mut self,
        document: Document,
        Request { path, options, seen }: Request,
        then: impl FnOnce(&mut App, u64),
    ) -> Result<()> {
        let (machine, source) = Source::of_document(document, path, options, seen);
        let id = self.add_source(machine, source)?;
        self.offer_recovery(id);
        then(self, id);
        Ok(())
    }

    /// Shows a machine that has no file yet. Its journal is filed under the model in view.
    pub(in crate::tui) fn add_model(&mut self, name: String, machine: Machine) -> u64 {
        let in_view = self.peek(self.current).and_then(|model| model.journal.as_ref());
        let made_from = in_view.map(|journal| journal.head().model.clone()).unwrap_or_default();
        let extension = if machine.is_ngram() { "arpa" } else { "toml" };
        let head = Head::of_result(made_from, name.clone(), extension);

        let id = self.fresh_id();
        let jobs = Jobs::new(self.config.clone(), self.wake.clone());
        let mut model = Model::new(id, name, machine, jobs);
        model.journal = self.state_folder.as_ref().map(|state| Journal::new(state, head));
        self.models.push(model);
        self.switch_to(id);
        id
    }

    /// Shows a machine that was read from `source`.
    pub(super) fn add_source(&mut self, machine: Machine, source: Source) -> Result<u64> {
        let id = self.add_model(String::new(), machine);
        self.bind(id, source)?;
        Ok(id)
    }

    /// Ties a model to the file that holds its saved machine, and names it and its journal by that.
    pub(super) fn bind(&mut self, id: u64, source: Source) -> Result<()> {
        let model = self.find_model(id)?;
        // A file that was only written is as much an input from now on.
        inputs::record(&source.path);
        if let Some(journal) = &mut model.journal {
            journal.change_head(source.journal_head(&model.history.saved));
        }
        model.name = source.name();
        model.source = Some(source);
        Ok(())
    }

    pub(super) fn manage_files(&mut self, action: Action, argument: &str) -> Result<()> {
        match action {
            Action::Open if argument.is_empty() => self.offer_examples(),
            Action::Open => self.open_typed(argument)?,
            Action::Entry => self.pick_entry()?,
            Action::NextFile => self.step_file(1)?,
            Action::PreviousFile => self.step_file(-1)?,
            Action::Reload => self.reload(self.current)?,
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

    fn pick_entry(&mut self) -> Result<()> {
        let is_archive = |source: &Source| source.options.entry.is_some() && source.path.is_file();
        let source = self.model()?.source.clone().filter(is_archive);
        let source =
            source.ok_or_else(|| Error::input("this model is not from an archive file"))?;
        self.load(source.path, ReadOptions { entry: None, ..source.options }, |_, _| {});
        Ok(())
    }

    fn step_file(&mut self, step: isize) -> Result<()> {
        let count = self.models.len();
        if count < 2 {
            return Err(Error::input("no other model is open"));
        }
        let at = self.models.iter().position(|model| model.id == self.current).unwrap_or(0);
        self.switch_to(self.models[(at + count).saturating_add_signed(step) % count].id);
        Ok(())
    }
}
