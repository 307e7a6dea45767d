//! The one way out: a file is replaced whole or not at all.

use super::compression::buffered;
use crate::base::{Error, Result};
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Replaces the file at `path` with what `fill` writes, keeping its permissions and any symlink to it.
///
/// A failure leaves the old file whole. Devices, pipes and `-`, standard output, are written straight.
pub(crate) fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    if path == "-" {
        let written = buffered(io::stdout().lock(), fill).and_then(|mut out| Ok(out.flush()?));
        return written.map_err(|error| error.in_file("<stdout>"));
    }
    let written = match replaceable(path) {
        Some(target) => replace(&target, fill),
        None => OpenOptions::new()
            .append(true)
            .open(path)
            .map_err(Error::from)
            .and_then(|f| buffered(f, fill))
            .map(drop),
    };
    written.map_err(|error| error.in_file(path.display()))
}

/// The regular file, present or to come, that `path` leads to.
pub(super) fn replaceable(path: &Path) -> Option<PathBuf> {
    if path == "-" || path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return None;
    }
    let mut path = path.to_owned();
    for _ in 0..40 {
        // An open descriptor, such as standard output sent to a file, must stay the same file.
        let folder = folder_of(&path).canonicalize().unwrap_or_default();
        if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
            return None;
        }
        match fs::read_link(&path) {
            Ok(target) => path = folder_of(&path).join(target),
            Err(_) => return Some(path),
        }
    }
    None
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let old = path.metadata().ok();
    if old.is_some() {
        // A rename would pass over the file's own write protection.
        OpenOptions::new().append(true).open(path)?;
    }
    let create = |name: &Path| File::create_new(name);
    let mut new = tempfile::Builder::new().prefix(".pathsum-").make_in(folder_of(path), create)?;
    if let Some(old) = old {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root may give a file away, but anyone may keep a group of their own.
            _ = fchown(new.as_file(), Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(new.as_file(), None, Some(old.gid())));
        }
        new.as_file().set_permissions(old.permissions())?;
    }
    buffered(new.as_file_mut(), fill)?.sync_all()?;
    new.persist(path).map_err(|failure| failure.error)?;
    Ok(())
}
