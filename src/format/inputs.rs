//! The files that the program has read, so that no table is written over one of them.
//!
//! Every reader opens its file through `Input`, which records it here, and every table is written
//! through `write_report`, which asks here first. So a new command is covered without doing
//! anything. Paths are kept, and followed only when the question is asked: a saved file is a new
//! inode under the old name, and the old inode may by then be another file's.

use super::fingerprint::Stat;
use crate::base::lock;
use std::collections::BTreeSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// None until a front end asks for the list, so that a library user's process does not grow one.
static READ: Mutex<Option<BTreeSet<PathBuf>>> = Mutex::new(None);

/// Keeps the list from now on.
pub(crate) fn start_recording() {
    lock(&READ).get_or_insert_default();
}

/// Notes that the file at `path` is read; `-` is standard input.
pub(crate) fn record(path: &Path) {
    if let Some(read) = lock(&READ).as_mut() {
        read.insert(path.to_owned());
    }
}

/// The input that is the same file as `path`, by the name under which it was read.
pub(crate) fn find(path: &Path) -> Option<PathBuf> {
    let read = lock(&READ).clone()?;
    read.into_iter().find(|input| is_same_file(input, path))
}

/// The input that standard output leads to, as after `>> FILE`.
pub(crate) fn behind_standard_output() -> Option<PathBuf> {
    let output = Stat::of_open(&duplicate(std::io::stdout())?)?.identity?;
    let read = lock(&READ).clone()?;
    read.into_iter().find(|input| stat(input).and_then(|stat| stat.identity) == Some(output))
}

/// Whether two paths lead to one regular file, through links of either kind or a redirection of
/// standard input, which is `-`.
pub(crate) fn is_same_file(first: &Path, second: &Path) -> bool {
    let (Some(a), Some(b)) = (stat(first), stat(second)) else { return false };
    match a.identity {
        Some(identity) => b.identity == Some(identity),
        None => first.canonicalize().is_ok_and(|first| Some(first) == second.canonicalize().ok()),
    }
}

fn stat(path: &Path) -> Option<Stat> {
    if path == "-" { Stat::of_open(&duplicate(std::io::stdin())?) } else { Stat::of(path) }
}

#[cfg(unix)]
fn duplicate(stream: impl std::os::fd::AsFd) -> Option<File> {
    stream.as_fd().try_clone_to_owned().ok().map(File::from)
}

#[cfg(not(unix))]
fn duplicate<T>(_: T) -> Option<File> {
    None
}
