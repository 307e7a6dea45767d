//! Unsaved edits, kept in the user's state folder so that they outlive a hang-up or a kill.
//!
//! A journal has one JSON object a line. The first names the model. Each later one gives the pending changes
//! as `keep`, how many of the previous ones still stand, and `add`. A line cut short is ignored. Its writer
//! holds a lock on it, which is how another `pathsum` knows that it is not abandoned.

use crate::algorithm::Change;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Head {
    format: u32,
    model: String,
}

#[derive(Serialize, Deserialize)]
struct Line {
    keep: usize,
    add: Vec<String>,
}

pub(super) struct Journal {
    folder: PathBuf,
    model: String,
    file: Option<(File, PathBuf)>,
    written: Vec<Change>,
}

/// A journal whose writer is gone. While this lives, no other `pathsum` offers it.
pub(super) struct Abandoned {
    pub changes: Vec<Change>,
    pub path: PathBuf,
    _lock: File,
}

impl Abandoned {
    pub fn delete(self) {
        let _ = fs::remove_file(&self.path);
    }
}

fn append(file: &mut File, line: &impl Serialize) -> io::Result<()> {
    file.write_all(format!("{}\n", serde_json::to_string(line)?).as_bytes())
}

impl Journal {
    /// The journal for the model that `model` identifies. No file exists until there is an edit.
    pub fn new(folder: &Path, model: String) -> Self {
        Self { folder: folder.join("journal"), model, file: None, written: Vec::new() }
    }

    /// Brings the file in line with the pending changes; with none, removes it.
    pub fn record(&mut self, changes: &[Change]) -> io::Result<()> {
        if changes == self.written {
            return Ok(());
        }
        if changes.is_empty() {
            self.written.clear();
            return self.file.take().map_or(Ok(()), |(_, path)| fs::remove_file(path));
        }
        let (file, _) = match &mut self.file {
            Some(open) => open,
            none => {
                fs::create_dir_all(&self.folder)?;
                let (mut file, path) = tempfile::Builder::new()
                    .prefix("edits-")
                    .suffix(".jsonl")
                    .tempfile_in(&self.folder)?
                    .keep()?;
                // Some network file systems have no locks; the journal is still worth keeping there.
                let _ = file.try_lock();
                append(&mut file, &Head { format: FORMAT, model: self.model.clone() })?;
                none.insert((file, path))
            }
        };
        let keep = changes.iter().zip(&self.written).take_while(|(new, old)| new == old).count();
        append(file, &Line { keep, add: changes[keep..].iter().map(Change::to_string).collect() })?;
        self.written = changes.to_vec();
        Ok(())
    }

    /// The newest journal for this model that no running `pathsum` holds.
    pub fn abandoned(&self) -> Option<Abandoned> {
        let mut entries: Vec<fs::DirEntry> = fs::read_dir(&self.folder).ok()?.flatten().collect();
        entries.sort_by_cached_key(|entry| {
            entry.metadata().and_then(|metadata| metadata.modified()).ok()
        });
        let own = self.file.as_ref().map(|(_, path)| path);
        entries
            .iter()
            .rev()
            .map(fs::DirEntry::path)
            .filter(|path| Some(path) != own)
            .find_map(|path| self.read(path))
    }

    fn read(&self, path: PathBuf) -> Option<Abandoned> {
        let (mut file, mut bytes) = (File::open(&path).ok()?, Vec::new());
        if let Err(fs::TryLockError::WouldBlock) = file.try_lock() {
            return None;
        }
        file.read_to_end(&mut bytes).ok()?;
        let mut lines = bytes.split(|&byte| byte == b'\n');
        serde_json::from_slice::<Head>(lines.next()?)
            .ok()
            .filter(|head| head.format == FORMAT && head.model == self.model)?;
        let mut texts = Vec::new();
        for line in lines.map_while(|line| serde_json::from_slice::<Line>(line).ok()) {
            texts.truncate(line.keep);
            texts.extend(line.add);
        }
        let changes: Vec<Change> =
            texts.iter().map(|text| text.parse().ok()).collect::<Option<_>>()?;
        (!changes.is_empty()).then_some(Abandoned { changes, path, _lock: file })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_journal_is_offered_only_once_its_writer_is_gone() {
        let folder = tempfile::tempdir().unwrap();
        let journal = |model: &str| Journal::new(folder.path(), model.to_owned());
        let changes = ["set arc 0 a 1=0.5", "normalized add ngram x=1e-900", "renormalize"]
            .map(|text| text.parse().unwrap());
        let mut writer = journal("a");
        writer.record(&changes).unwrap();
        writer.record(&[changes[0].clone(), changes[2].clone(), changes[1].clone()]).unwrap();
        writer.file.as_mut().unwrap().0.write_all(b"{\"keep\":0,\"ad").unwrap();
        assert!(journal("a").abandoned().is_none());
        drop(writer);
        assert!(journal("b").abandoned().is_none());
        let found: Vec<String> =
            journal("a").abandoned().unwrap().changes.iter().map(Change::to_string).collect();
        assert_eq!(found, ["set arc 0 a 1=0.5", "renormalize", "normalized add ngram x=1e-900"]);
    }
}
