//! A file that is being written, and is seen under its name only once it is whole.
//!
//! On Linux it has no name at all until then, so that not even a kill leaves it behind. Elsewhere,
//! and on file systems that cannot do that, it has a hidden name, which a failure removes and which
//! the front ends remove on a signal.

use crate::base::lock;
use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use tempfile::TempPath;

const PREFIX: &str = ".pathsum-";

/// The hidden names in use.
static NAMED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes every draft, for a process that is about to end without unwinding.
pub(crate) fn remove_drafts() {
    for path in lock(&NAMED).drain(..) {
        _ = fs::remove_file(path);
    }
}

/// The folder that holds `path`.
pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub(super) struct Draft {
    pub file: File,
    name: Option<HiddenName>,
}

/// A name that is removed when dropped, and is in [`NAMED`] until then.
struct HiddenName(TempPath);

impl HiddenName {
    /// Has `create` make a file in `folder`, under a name that is free.
    fn make<T>(folder: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        let mut named = lock(&NAMED);
        let made = tempfile::Builder::new().prefix(PREFIX).make_in(folder, create)?;
        let (created, path) = made.into_parts();
        named.push(path.to_path_buf());
        Ok((created, Self(path)))
    }
}

impl Drop for HiddenName {
    fn drop(&mut self) {
        lock(&NAMED).retain(|path| *path != *self.0);
    }
}

impl Draft {
    /// An empty file in the folder of `target`.
    pub fn beside(target: &Path) -> io::Result<Self> {
        match nameless::create(folder_of(target)) {
            Some(file) => Ok(Self { file, name: None }),
            None => Self::named(folder_of(target)),
        }
    }

    fn named(folder: &Path) -> io::Result<Self> {
        let (file, name) = HiddenName::make(folder, |name| File::create_new(name))?;
        Ok(Self { file, name: Some(name) })
    }

    /// Takes on the owner and permissions of the file that it will replace.
    pub fn imitate(&self, old: &Metadata) -> io::Result<()> {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root may give a file away, but anyone may keep a group of their own.
            _ = fchown(&self.file, Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(&self.file, None, Some(old.gid())));
        }
        self.file.set_permissions(old.permissions())
    }

    /// Puts the draft in the place of `target` if `may_replace`, which is asked at the last moment.
    /// Returns whether it did.
    pub fn publish(self, target: &Path, may_replace: impl FnOnce() -> bool) -> io::Result<bool> {
        let folder = folder_of(target);
        let mut name = match self.name {
            Some(name) => name,
            None => HiddenName::make(folder, |name| nameless::link(&self.file, name))?.1,
        };
        if !may_replace() {
            return Ok(false);
        }
        fs::rename(&name.0, target)?;
        name.0.disable_cleanup(true);
        // The new name survives a power cut only once its folder is on the disk too. Not every
        // system can sync a folder.
        _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(true)
    }
}

#[cfg(target_os = "linux")]
mod nameless {
    use rustix::fs::{AtFlags, CWD, Mode, OFlags};
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    /// The path through which a file without a name can be given one.
    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from(0o666)).ok()?);
        handle(&file).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> std::io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::fs::File;
    use std::path::Path;

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

    #[test]
    fn a_named_draft_is_listed_until_it_is_published_or_dropped() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("model");
        let files = || fs::read_dir(&folder).unwrap().count();
        let listed = || lock(&NAMED).iter().filter(|path| path.starts_with(&folder)).count();

        let draft = Draft::named(folder.path()).unwrap();
        assert_eq!((files(), listed()), (1, 1));
        assert!(!draft.publish(&target, || false).unwrap());
        assert_eq!((files(), listed()), (0, 0));

        let mut draft = Draft::named(folder.path()).unwrap();
        draft.file.write_all(b"whole").unwrap();
        assert!(draft.publish(&target, || true).unwrap());
        assert_eq!((files(), listed()), (1, 0));
        assert_eq!(fs::read(target).unwrap(), b"whole");
    }
}
