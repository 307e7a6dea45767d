//! A file as it was when it was opened or written.

use super::compression::Compression;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Where some bytes came from.
#[derive(Default)]
pub(super) struct FileInfo {
    /// What messages call the file.
    pub name: String,
    /// None for standard input and for bytes in memory.
    pub path: Option<PathBuf>,
    pub stamp: Option<Stamp>,
    pub compression: Option<Compression>,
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
