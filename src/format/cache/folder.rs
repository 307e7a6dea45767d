//! The folder of entries: private to its user, and bounded in size.

use super::entry::{Reader, Writer};
use crate::base::snapshot::Sink;
use crate::format::fingerprint::Stat;
use std::fmt;
use std::fs::{self, File};
use std::io;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::{Duration, SystemTime};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

/// How the names of entries end, and those of entries being written. No other file is ever removed.
const ENTRY: &str = ".entry";
const PARTIAL: &str = ".partial";
/// A partial entry that has not grown for this long was left by a process that was killed.
const ABANDONED: Duration = Duration::from_secs(60);

/// Tells this build of the program from any other, even of the same version.
static PROGRAM: LazyLock<Option<String>> = LazyLock::new(|| {
    let executable = Stat::of(&std::env::current_exe().ok()?)?;
    Some(format!("{} {executable:?}", env!("CARGO_PKG_VERSION")))
});

/// The hash of everything that an entry depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Key(u128);

impl Key {
    /// The key of what `describe` writes, under this build of the program; none if that is unknown.
    pub fn of(describe: impl FnOnce(&mut dyn Sink)) -> Option<Self> {
        let mut hashing = Hashing(Xxh3::new());
        hashing.write(PROGRAM.as_ref()?.as_bytes());
        describe(&mut hashing);
        Some(Self(hashing.0.digest128()))
    }

    /// The key of something that belongs to what this one names.
    pub fn part(self, name: &str) -> Self {
        Self(xxh3_128(format!("{self} {name}").as_bytes()))
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

struct Hashing(Xxh3);

impl Sink for Hashing {
    fn begin(&mut self, name: &str) {
        // With the hash so far among them, no bytes of one section can pass for another's.
        let so_far = self.0.digest128();
        self.0.update(format!("{so_far} {name}").as_bytes());
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }
}

#[derive(Clone, Debug)]
pub(super) struct Folder {
    pub path: PathBuf,
    pub most_bytes: u64,
}

impl Folder {
    fn path_of(&self, key: Key) -> PathBuf {
        self.path.join(format!("{key}{ENTRY}"))
    }

    pub fn load(&self, key: Key) -> Option<Reader> {
        let file = File::open(self.path_of(key)).ok().filter(|file| self.is_private(file))?;
        // The time of an entry is that of its last use.
        let _ = file.set_modified(SystemTime::now());
        Reader::open(file, key)
    }

    /// Writes an entry whole or not at all, then makes room for it.
    pub fn store(&self, key: Key, fill: &dyn Fn(&mut dyn Sink)) -> io::Result<()> {
        self.create()?;
        let partial = tempfile::Builder::new().suffix(PARTIAL).tempfile_in(&self.path)?;
        let mut writer = Writer::new(partial.as_file(), self.most_bytes);
        fill(&mut writer);
        writer.finish(key)?;
        partial.persist(self.path_of(key))?;
        self.evict()
    }

    /// Removes abandoned files, and the entries used longest ago until the rest fit.
    fn evict(&self) -> io::Result<()> {
        let mut entries = Vec::new();
        for file in fs::read_dir(&self.path)?.flatten() {
            // Another process may be removing them too.
            let Ok(metadata) = file.metadata() else { continue };
            let used = metadata.modified()?;
            let name = file.file_name().to_string_lossy().into_owned();
            if name.ends_with(ENTRY) {
                entries.push((used, metadata.len(), file.path()));
            } else if name.ends_with(PARTIAL) && used.elapsed().is_ok_and(|age| age > ABANDONED) {
                let _ = fs::remove_file(file.path());
            }
        }
        entries.sort();
        let mut kept = 0;
        for (_, bytes, path) in entries.into_iter().rev() {
            kept += bytes;
            if kept > self.most_bytes {
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }

    /// Fails if the folder cannot be closed to other users. A model's n-grams are its owner's text.
    fn create(&self) -> io::Result<()> {
        fs::create_dir_all(&self.path)?;
        #[cfg(unix)]
        fs::set_permissions(&self.path, std::os::unix::fs::PermissionsExt::from_mode(0o700))?;
        Ok(())
    }

    /// Whether only the folder's owner can have written an entry.
    #[cfg(unix)]
    fn is_private(&self, entry: &File) -> bool {
        use std::os::unix::fs::MetadataExt;
        let (Ok(folder), Ok(entry)) = (self.path.metadata(), entry.metadata()) else {
            return false;
        };
        let writable_by_others = (folder.mode() | entry.mode()) & 0o022;
        folder.uid() == entry.uid() && writable_by_others == 0
    }

    #[cfg(not(unix))]
    fn is_private(&self, _: &File) -> bool {
        true
    }
}
