//! Opening a file through the cache.
//!
//! A parsed n-gram model is kept under a key of the file's bytes. Any other large machine is read
//! afresh, since symbol tables beside it may matter too, and only its results are kept: under a key
//! of its own arrays.

use super::folder::{Folder, Key};
use crate::base::snapshot::{Sections, Shelf, Sink};
use crate::base::{Control, Note, Result, lock};
use crate::format::encoding::Encoding;
use crate::format::fingerprint::{Fingerprint, Stat};
use crate::format::input::{Input, Text};
use crate::format::origin::{Interpretation, Layout};
use crate::format::{self, Document, Format, Origin, ReadOptions, arpa};
use crate::machine::{Machine, Scale};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

/// A smaller file is parsed in a few hundredths of a second.
const SLOW_FILE: u64 = 4 << 20;
/// The resolution of times on the coarsest file system, FAT.
const COARSEST_TICK: Duration = Duration::from_secs(2);

pub(crate) struct Cache {
    folder: Folder,
    /// Smaller files pass the cache by.
    pub(super) least_bytes: u64,
    /// Whether what is missing is added.
    is_filled: bool,
    /// The models that are being written while the program goes on.
    writing: Mutex<Vec<JoinHandle<()>>>,
}

/// The results for one machine.
#[derive(Debug)]
struct Results {
    folder: Folder,
    key: Key,
}

impl Shelf for Results {
    fn load(&self, result: &str) -> Option<Box<dyn Sections>> {
        Some(Box::new(self.folder.load(self.key.part(result))?))
    }

    fn store(&self, result: &str, fill: &dyn Fn(&mut dyn Sink)) {
        let _ = self.folder.store(self.key.part(result), fill);
    }
}

/// A file that is worth the cache, as it was when it was hashed.
struct Hashed<'a> {
    path: &'a Path,
    stat: Stat,
    content: u128,
    was_new: bool,
    key: Key,
}

impl Hashed<'_> {
    /// Two writes within one tick of the clock leave the same times, so a file that was new when it
    /// was hashed is hashed again.
    fn stood_still(&self) -> bool {
        Stat::of(self.path) == Some(self.stat)
            && (!self.was_new || Fingerprint::of(self.path) == Fingerprint::Content(self.content))
    }
}

impl Cache {
    pub fn new(path: PathBuf, most_bytes: u64) -> Self {
        let folder = Folder { path, most_bytes };
        Self { folder, least_bytes: SLOW_FILE, is_filled: true, writing: Mutex::default() }
    }

    /// For work so short that writing an entry would add a third to it.
    pub fn unfilled(self) -> Self {
        Self { is_filled: false, ..self }
    }

    /// [`format::read`].
    pub fn read(&self, path: &Path, options: &ReadOptions, control: &Control) -> Result<Document> {
        let file = self.hashed(path, options, control);
        if let Some(document) = file.as_ref().and_then(|file| self.restore(file, options, control))
        {
            return Ok(document);
        }
        let (document, notes) = with_notes(control, || format::read(path, options, control));
        if let (Some(file), Ok(document)) = (file, &document) {
            self.keep(&file, document, notes, options);
        }
        document
    }

    /// [`format::read_all`].
    pub fn read_all(
        &self,
        path: &Path,
        options: &ReadOptions,
        control: &Control,
    ) -> Result<Box<dyn Iterator<Item = Result<Document>>>> {
        let file = self.hashed(path, options, control);
        if let Some(document) = file.as_ref().and_then(|file| self.restore(file, options, control))
        {
            return Ok(Box::new(std::iter::once(Ok(document))));
        }
        let (opened, notes) = with_notes(control, || {
            format::read_all(path.to_owned(), options, control).map(|mut all| (all.next(), all))
        });
        let (first, rest) = opened?;
        if let (Some(file), Some(Ok(document))) = (file, &first) {
            self.keep(&file, document, notes, options);
        }
        Ok(Box::new(first.into_iter().chain(rest)))
    }

    /// Waits for the models that are being written.
    pub fn finish(&self) {
        for writing in std::mem::take(&mut *lock(&self.writing)) {
            let _ = writing.join();
        }
    }

    fn hashed<'a>(
        &self,
        path: &'a Path,
        options: &ReadOptions,
        control: &Control,
    ) -> Option<Hashed<'a>> {
        if !self.is_filled && !self.folder.path.exists() {
            return None;
        }
        let stat = Stat::of(path).filter(|stat| stat.bytes >= self.least_bytes && path != "-")?;
        let age = path.metadata().ok()?.modified().ok()?.elapsed();
        let was_new = age.is_ok_and(|age| age < COARSEST_TICK);
        let Fingerprint::Content(content) = Fingerprint::of(path) else { return None };
        // The name is in the notes, and its extension can decide the format.
        let options = ReadOptions { discard_source: false, ..options.clone() };
        let description = format!("{content} {path:?} {options:?} {:?}", control.limits());
        let key = Key::of(|sink| sink.write(description.as_bytes()))?;
        Some(Hashed { path, stat, content, was_new, key })
    }

    fn shelve(&self, machine: &Machine, key: Key) {
        machine.shelve(Arc::new(Results { folder: self.folder.clone(), key }));
    }

    /// Gives the machine its shelf, and keeps it too if it is a model that can be restored.
    fn keep(&self, file: &Hashed, document: &Document, notes: Vec<Note>, options: &ReadOptions) {
        let machine = &document.machine;
        if !self.is_filled || document.entry.is_some() || machine.tying().is_some() {
            return;
        }
        let is_restorable = machine.is_ngram()
            && machine.scale() == Scale::Log10
            && options.isymbols.is_none()
            && document.origin.encoding == Encoding::default()
            && notes.iter().all(|note| note.advice.is_empty());
        if !is_restorable || !file.stood_still() {
            if let Some(key) = Key::of(|sink| machine.save_structure(sink)) {
                self.shelve(machine, key);
            }
            return;
        }
        self.shelve(machine, file.key);
        let folder = self.folder.clone();
        let key = file.key;
        let machine = machine.clone();
        let format = document.origin.format();
        let fill = move |sink: &mut dyn Sink| {
            sink.add("format", format.name().as_bytes());
            sink.add_each("notes", notes.iter().flat_map(|note| note.text.bytes().chain([0])));
            machine.save_ngram(sink);
        };
        lock(&self.writing).push(std::thread::spawn(move || _ = folder.store(key, &fill)));
    }

    /// The model that was kept for this file, with the notes that reading it gave.
    fn restore(&self, file: &Hashed, options: &ReadOptions, control: &Control) -> Option<Document> {
        let saved: &dyn Sections = &self.folder.load(file.key)?;
        control.report("reading", 0.0).ok()?;
        let format: Format = saved.text("format")?.parse().ok()?;
        let notes = saved.text("notes")?;
        let input = Input::open(file.path, control).ok()?;
        let info = input.file.clone();
        // Saving copies the lines that did not change, so it needs the text as well.
        let blocks = || {
            if format != Format::Arpa || options.discard_source {
                return Some(Vec::new());
            }
            let mut text = Text::new(input, options.encoding.as_deref()).ok()?;
            std::iter::from_fn(|| text.next_block().transpose()).collect::<Result<_>>().ok()
        };
        let (blocks, machine) = rayon::join(blocks, || Machine::restore_ngram(saved));
        let (blocks, machine) = blocks.zip(machine).filter(|_| file.stood_still())?;
        self.shelve(&machine, file.key);
        for note in notes.split_terminator('\0') {
            control.note(note);
        }
        let origin = Origin {
            file: info,
            format,
            encoding: Encoding::default(),
            position: None,
            layout: if blocks.is_empty() {
                Layout::default()
            } else {
                arpa::layout(blocks, &machine)
            },
            interpretation: Interpretation::default(),
        };
        Some(Document { machine, entry: None, origin })
    }
}

/// Runs `work`, and returns with its result a copy of the notes that it left.
fn with_notes<T>(control: &Control, work: impl FnOnce() -> T) -> (T, Vec<Note>) {
    let earlier = control.take_typed_notes();
    let result = work();
    let notes = control.take_typed_notes();
    for note in earlier.into_iter().chain(notes.clone()) {
        control.note(note);
    }
    (result, notes)
}
