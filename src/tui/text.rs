//! The text that a model is scored on: a typed sentence, or a file that may change on disk.

use super::jobs::key_of;
use super::memory::Remembered;
use crate::base::{Control, Result, Wide, lock};
use crate::format::{self, fingerprint::Stat};
use crate::machine::{Machine, Scale};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// Whether a text's perplexity under the machine means anything; `z` is its sum, if that is known.
///
/// Costs may be those of a language model or of a lattice. A lattice's take in acoustic scores, so
/// they sum to nothing like 1. A language model's sum may diverge, if its backoffs are ε arcs.
pub(super) fn has_perplexity(machine: &Machine, z: Option<Wide>) -> bool {
    let is_like_one = |z: Wide| !z.is_finite() || z.ln().abs() < 1.0;
    machine.scale() != Scale::Cost || z.is_some_and(is_like_one)
}

/// Clones share the lines, so a file is read once for all the work that asks for it.
#[derive(Clone, Default)]
pub(super) struct Text {
    /// None if the text was typed.
    path: Option<PathBuf>,
    /// Tells it from other texts. None while there is no text.
    id: Option<u64>,
    read: Arc<Mutex<Read>>,
}

impl Remembered for Text {}

/// The lines as they were last read.
#[derive(Clone, Default)]
struct Read {
    /// None for a pipe, which is therefore never read a second time.
    stat: Option<Stat>,
    lines: Arc<Vec<String>>,
}

impl Read {
    fn from(path: &Path, control: &Control) -> Result<Self> {
        // Taken first, so that a write during the reading is seen as a further change.
        let stat = Stat::of(path);
        let mut lines = Vec::new();
        format::for_each_line(path, control, |_, line| {
            lines.push(line.to_owned());
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(Self { stat, lines: Arc::new(lines) })
    }
}

impl Text {
    pub fn typed(sentence: &str) -> Self {
        Self::new(None, Read { stat: None, lines: Arc::new(vec![sentence.to_owned()]) })
    }

    pub fn from_file(path: PathBuf, control: &Control) -> Result<Self> {
        let read = Read::from(&path, control)?;
        Ok(Self::new(Some(path), read))
    }

    fn new(path: Option<PathBuf>, read: Read) -> Self {
        Self { id: Some(key_of((&path, &read.lines))), path, read: Arc::new(Mutex::new(read)) }
    }

    /// Whether nothing has been typed or loaded.
    pub fn is_empty(&self) -> bool {
        self.id.is_none()
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Changes whenever the lines do, for the key of a job.
    pub fn key(&self) -> u64 {
        key_of((self.id, self.path().and_then(Stat::of)))
    }

    /// The lines as they are now. It may read the file, so it is not for the drawing thread.
    pub fn lines(&self, control: &Control) -> Result<Arc<Vec<String>>> {
        let mut read = lock(&self.read);
        if let Some(path) = self.path().filter(|path| Stat::of(path) != read.stat) {
            *read = Read::from(path, control)?;
        }
        Ok(read.lines.clone())
    }
}
