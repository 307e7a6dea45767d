//! Unsaved work, kept in the user's state folder so that it outlives a hang-up or a kill.
//!
//! A journal has one JSON object a line. The first, the [`Head`], names the model and says how it
//! was read. Each later one gives the pending changes as `keep`, how many of the previous ones
//! still stand, and `add`. A line cut short is ignored. The writer holds a lock on the file, which
//! is how another `pathsum` knows that it is not abandoned.
//!
//! The result of an operation has no file for its edits to apply to, so its journal has a
//! *snapshot* of it alongside.

use crate::algorithm::Change;
use serde::{Deserialize, Serialize};
use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Version 1 had no `flags`, `content` or `result`.
const VERSION: u32 = 2;

/// The time between tries at a snapshot. Each may fill what little room a disk has left.
const SNAPSHOT_PAUSE: Duration = Duration::from_secs(20);

/// What a journal's edits apply to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Head {
    format: u32,
    /// Identifies the model's file and entry; for a result, those of the model it was made from.
    pub model: String,
    /// The flags that the file was read with. None where that is not known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub flags: Option<Vec<String>>,
    /// The hash of the file's bytes, where that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub content: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub result: Option<Snapshot>,
}

/// A machine that has no file of the user's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Snapshot {
    /// What the workbench calls it.
    pub name: String,
    /// The name of its copy in the folder of journals.
    file: String,
}

impl Head {
    pub fn of_file(model: String, flags: Vec<String>, content: Option<String>) -> Self {
        Self { format: VERSION, model, flags: Some(flags), content, result: None }
    }

    /// `extension` gives the format of the snapshot.
    pub fn of_result(made_from: String, name: String, extension: &str) -> Self {
        let file = format!("result-{:016x}.{extension}", fastrand::u64(..));
        let result = Some(Snapshot { name, file });
        Self { format: VERSION, model: made_from, flags: None, content: None, result }
    }

    fn snapshot_in(&self, folder: &Path) -> Option<PathBuf> {
        Some(folder.join(Path::new(&self.result.as_ref()?.file).file_name()?))
    }
}

#[derive(Serialize, Deserialize)]
struct Line {
    keep: usize,
    add: Vec<String>,
}

fn append(file: &mut impl Write, line: &impl Serialize) -> io::Result<()> {
    file.write_all(format!("{}\n", serde_json::to_string(line)?).as_bytes())
}

fn texts(changes: &[Change]) -> Vec<String> {
    changes.iter().map(Change::to_string).collect()
}

/// A journal's file, which is locked while this lives.
struct Held {
    file: File,
    path: PathBuf,
}

impl Held {
    /// A new journal with these edits. A failure leaves no file.
    fn create(folder: &Path, head: &Head, edits: Vec<String>) -> io::Result<Self> {
        let mut private = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut private, 0o700);
        private.recursive(true).create(folder)?;
        let mut new =
            tempfile::Builder::new().prefix("edits-").suffix(".jsonl").tempfile_in(folder)?;
        // Some network file systems have no locks. The journal is still worth keeping there.
        _ = new.as_file().try_lock();
        append(new.as_file_mut(), head)?;
        append(new.as_file_mut(), &Line { keep: 0, add: edits })?;
        let (file, path) = new.keep()?;
        Ok(Self { file, path })
    }

    fn remove(self) {
        _ = fs::remove_file(&self.path);
    }
}

/// How far a result's snapshot has got.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Copying {
    NotBegun,
    Running,
    Done,
    /// It failed at this time.
    Failed(Instant),
}

/// How the file stands to the pending changes.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Standing {
    /// It holds them, so the next change is one more line.
    InStep,
    /// It must be written anew, because it is missing or has another head.
    Outdated,
    /// A write failed, perhaps in the middle of a line, so it must be written anew.
    Failed,
}

/// The journal of an open model.
pub(super) struct Journal {
    folder: PathBuf,
    head: Head,
    held: Option<Held>,
    standing: Standing,
    /// How many changes were pending when it was last told.
    length: usize,
    pub copying: Copying,
    /// Whether the user has been told that it cannot be kept.
    pub has_warned: bool,
}

/// Where the journals are, given the user's state folder.
fn folder_in(state: &Path) -> PathBuf {
    state.join("journal")
}

impl Journal {
    /// No file exists until there is something to lose.
    pub fn new(state: &Path, head: Head) -> Self {
        Self {
            folder: folder_in(state),
            head,
            held: None,
            standing: Standing::Outdated,
            length: 0,
            copying: Copying::NotBegun,
            has_warned: false,
        }
    }

    pub fn head(&self) -> &Head {
        &self.head
    }

    /// Where the machine of a result is kept.
    pub fn snapshot(&self) -> Option<PathBuf> {
        self.head.snapshot_in(&self.folder)
    }

    /// Gives it another head, once the model has been saved or read again. The old file stays until
    /// the new one is written.
    pub fn change_head(&mut self, head: Head) {
        self.remove_snapshot();
        self.head = head;
        self.standing = Standing::Outdated;
    }

    /// Whether a kill now would lose nothing that [`Self::record`] was told of.
    pub fn is_safe(&self) -> bool {
        self.standing == Standing::InStep
            && (self.head.result.is_none() || self.copying == Copying::Done)
    }

    /// Whether the snapshot of a result should be written now.
    pub fn wants_snapshot(&self) -> bool {
        self.head.result.is_some()
            && self.standing == Standing::InStep
            && self.copying == Copying::NotBegun
    }

    /// Brings the file in line with the pending changes, of which the first `settled` are as they
    /// were at the last call. After a failure it tries again when they change, or after
    /// [`Self::try_again`].
    pub fn record(&mut self, pending: &[Change], settled: usize) -> io::Result<()> {
        let is_unchanged = settled == self.length && settled == pending.len();
        self.length = pending.len();
        let written = match (self.standing, &mut self.held) {
            (Standing::InStep | Standing::Failed, _) if is_unchanged => return Ok(()),
            (Standing::InStep, Some(held)) => {
                append(&mut held.file, &Line { keep: settled, add: texts(&pending[settled..]) })
            }
            _ => self.rewrite(pending),
        };
        self.standing = if written.is_ok() { Standing::InStep } else { Standing::Failed };
        written
    }

    fn rewrite(&mut self, pending: &[Change]) -> io::Result<()> {
        let new = Held::create(&self.folder, &self.head, texts(pending))?;
        if let Some(old) = self.held.replace(new) {
            old.remove();
        }
        Ok(())
    }

    /// Has whatever failed be tried once more: there may be room by now.
    pub fn try_again(&mut self) {
        if self.standing == Standing::Failed {
            self.standing = Standing::Outdated;
        }
        if matches!(self.copying, Copying::Failed(then) if then.elapsed() > SNAPSHOT_PAUSE) {
            self.copying = Copying::NotBegun;
        }
    }

    /// Removes its files, because there is nothing to lose.
    pub fn erase(&mut self) {
        if let Some(held) = self.held.take() {
            held.remove();
        }
        self.remove_snapshot();
        self.standing = Standing::Outdated;
    }

    fn remove_snapshot(&mut self) {
        if self.copying != Copying::NotBegun
            && let Some(snapshot) = self.snapshot()
        {
            _ = fs::remove_file(snapshot);
        }
        self.copying = Copying::NotBegun;
    }

    /// Writes these changes to a journal of their own, as if a run had ended with them unsaved.
    pub fn set_aside(&self, changes: &[Change]) -> Abandoned {
        let edits = texts(changes);
        Abandoned {
            held: Held::create(&self.folder, &self.head, edits.clone()).ok(),
            folder: self.folder.clone(),
            head: self.head.clone(),
            edits,
        }
    }
}

/// A journal whose writer is gone. While this lives, no other `pathsum` offers it.
pub(super) struct Abandoned {
    pub head: Head,
    pub edits: Vec<String>,
    folder: PathBuf,
    /// None only where edits were set aside and could not be written.
    held: Option<Held>,
}

impl Abandoned {
    /// The journals with a `wanted` head that no running `pathsum` holds, the newest first.
    pub fn find(state: &Path, wanted: impl Fn(&Head) -> bool) -> Vec<Self> {
        let folder = folder_in(state);
        let entries = fs::read_dir(&folder).into_iter().flatten().flatten();
        let mut paths: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "jsonl"));
        paths.sort_by_cached_key(|path| path.metadata().and_then(|file| file.modified()).ok());
        paths.into_iter().rev().filter_map(|path| Self::read(&folder, path, &wanted)).collect()
    }

    fn read(folder: &Path, path: PathBuf, wanted: impl Fn(&Head) -> bool) -> Option<Self> {
        let file = File::open(&path).ok()?;
        let mut lines = BufReader::new(&file).split(b'\n').map_while(Result::ok);
        let head: Head = serde_json::from_slice(&lines.next()?).ok()?;
        if !(1..=VERSION).contains(&head.format) || !wanted(&head) {
            return None;
        }
        // Its writer may have removed it, and then let go of the lock, since it was opened.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) || !path.exists() {
            return None;
        }
        let mut edits = Vec::new();
        for line in lines.map_while(|line| serde_json::from_slice::<Line>(&line).ok()) {
            edits.truncate(line.keep);
            edits.extend(line.add);
        }
        let holds_work = match head.snapshot_in(folder) {
            Some(snapshot) => snapshot.exists(),
            None => !edits.is_empty(),
        };
        let held = Some(Held { file, path });
        holds_work.then(|| Self { head, edits, folder: folder.to_owned(), held })
    }

    /// Where the machine of a result is kept.
    pub fn snapshot(&self) -> Option<PathBuf> {
        self.head.snapshot_in(&self.folder)
    }

    pub fn delete(self) {
        if let Some(snapshot) = self.snapshot() {
            _ = fs::remove_file(snapshot);
        }
        if let Some(held) = self.held {
            held.remove();
        }
    }

    /// Leaves only these edits for a later run. If that cannot be written, it leaves them all.
    pub fn keep_only(self, edits: Vec<String>) {
        if edits.is_empty() || Held::create(&self.folder, &self.head, edits).is_ok() {
            self.delete();
        }
    }

    /// Makes it the journal of a result that is open again, so that the snapshot is not rewritten.
    pub fn adopt(self) -> Journal {
        Journal {
            folder: self.folder,
            head: self.head,
            held: self.held,
            standing: Standing::Outdated,
            length: 0,
            copying: Copying::Done,
            has_warned: false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EDITS: [&str; 3] = ["set arc 0 a 1=0.5", "normalized add ngram x=1e-900", "renormalize"];

    fn changes(order: &[usize]) -> Vec<Change> {
        order.iter().map(|&edit| EDITS[edit].parse().unwrap()).collect()
    }

    fn journal(state: &Path) -> Journal {
        Journal::new(state, Head::of_file("a".to_owned(), vec!["--acceptor".to_owned()], None))
    }

    fn abandoned(state: &Path, model: &str) -> Vec<Vec<String>> {
        let found = Abandoned::find(state, |head| head.model == model);
        found.into_iter().map(|found| found.edits).collect()
    }

    #[test]
    fn a_journal_is_offered_only_once_its_writer_is_gone() {
        let state = tempfile::tempdir().unwrap();
        let mut writer = journal(state.path());
        writer.record(&changes(&[0, 1, 2]), 0).unwrap();
        writer.record(&changes(&[0, 2, 1]), 1).unwrap();
        writer.held.as_mut().unwrap().file.write_all(b"{\"keep\":0,\"ad").unwrap();
        assert!(abandoned(state.path(), "a").is_empty());
        drop(writer);
        assert!(abandoned(state.path(), "b").is_empty());
        assert_eq!(abandoned(state.path(), "a"), [[EDITS[0], EDITS[2], EDITS[1]]]);
    }

    #[test]
    fn a_journal_resumes_after_a_write_that_stopped_in_the_middle_of_a_line() {
        let state = tempfile::tempdir().unwrap();
        let mut writer = journal(state.path());
        writer.record(&changes(&[0]), 0).unwrap();
        let held = writer.held.as_mut().unwrap();
        held.file.write_all(b"{\"keep\":1,\"ad").unwrap();
        held.file = File::open(&held.path).unwrap();
        assert!(writer.record(&changes(&[0, 1]), 1).is_err() && !writer.is_safe());

        writer.try_again();
        writer.record(&changes(&[0, 1]), 2).unwrap();
        assert!(writer.is_safe());
        writer.record(&changes(&[0, 1, 2]), 2).unwrap();
        drop(writer);
        assert_eq!(abandoned(state.path(), "a"), [EDITS]);
    }
}
