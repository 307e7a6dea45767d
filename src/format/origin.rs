//! What is remembered of a file, so that a machine can be saved as it was found.

use super::compression::Compression;
use super::encoding::Encoding;
use super::{Format, arpa, fst, native};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

/// The file that a machine was read from or last written to. Cloning is cheap.
#[derive(Clone)]
pub struct Origin {
    pub(super) file: Arc<FileInfo>,
    pub(super) format: Format,
    pub(super) encoding: Encoding,
    /// The machine's position from 0, in an archive of several.
    pub(super) position: Option<usize>,
    pub(super) layout: Layout,
}

/// A file as it was when opened.
#[derive(Default)]
pub(super) struct FileInfo {
    pub name: String,
    pub path: Option<PathBuf>,
    pub stamp: Option<Stamp>,
    pub compression: Option<Compression>,
}

/// What the file's format needs to write it the same way again.
#[derive(Clone, Default)]
pub(super) enum Layout {
    #[default]
    Unknown,
    Arpa(Arc<arpa::Source>),
    Toml(Arc<native::Source>),
    Fst(Arc<fst::Conventions>),
}

/// The size and age of a regular file.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Stamp {
    pub bytes: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
        Some(Self { bytes: metadata.len(), modified: metadata.modified().ok() })
    }
}

impl Origin {
    /// The file's format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The file's path; none for standard input and for bytes in memory.
    pub fn path(&self) -> Option<&Path> {
        self.file.path.as_deref()
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        &self.file.name
    }

    /// Whether something else has changed or removed the file since.
    pub(crate) fn changed_on_disk(&self) -> bool {
        self.file.stamp.is_some() && self.path().and_then(Stamp::of) != self.file.stamp
    }

    /// Whether `path` leads to this same file.
    pub(super) fn is_at(&self, path: &Path) -> bool {
        let Some(own) = self.path() else { return false };
        own == path || matches!((own.canonicalize(), path.canonicalize()), (Ok(a), Ok(b)) if a == b)
    }
}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Origin")
            .field("name", &self.name())
            .field("format", &self.format)
            .finish_non_exhaustive()
    }
}
