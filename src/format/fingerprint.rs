//! Telling whether a file still holds what it held.
//!
//! Size and modification time are not enough: two writes can fall within one tick of the clock,
//! and `cp -p` and `rsync -t` set the time. So a [`Stat`] says cheaply that a file *may* have
//! changed, and a [`Fingerprint`] of its bytes says whether it has.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};
use std::path::Path;
use std::time::SystemTime;
use xxhash_rust::xxh3::Xxh3;

/// The bytes hashed at a time: enough to hide the cost of a read, and they stay in the cache.
const BLOCK: usize = 1 << 18;

/// What the file system says of a regular file without its being read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stat {
    pub bytes: u64,
    modified: Option<SystemTime>,
    /// When the inode last changed, in seconds and nanoseconds. No program can set it.
    changed: (i64, i64),
    /// The same for every name of one file. None where the system does not tell.
    pub identity: Option<Identity>,
}

/// One file, whatever it is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Identity {
    device: u64,
    inode: u64,
}

impl Stat {
    /// Of the regular file that `path` leads to, if there is one.
    pub fn of(path: &Path) -> Option<Self> {
        Self::from_metadata(&path.metadata().ok()?)
    }

    /// Of an open file, if it is a regular one.
    pub fn of_open(file: &File) -> Option<Self> {
        Self::from_metadata(&file.metadata().ok()?)
    }

    fn from_metadata(metadata: &Metadata) -> Option<Self> {
        let portable = Self {
            bytes: metadata.len(),
            modified: metadata.modified().ok(),
            changed: (0, 0),
            identity: None,
        };
        #[cfg(unix)]
        let portable = {
            use std::os::unix::fs::MetadataExt;
            Self {
                changed: (metadata.ctime(), metadata.ctime_nsec()),
                identity: Some(Identity { device: metadata.dev(), inode: metadata.ino() }),
                ..portable
            }
        };
        metadata.is_file().then_some(portable)
    }
}

/// What a file held when it was looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fingerprint {
    /// There was no regular file.
    Absent,
    /// The hash of its bytes.
    Content(u128),
    /// It could not be read, or was being written.
    Unknown,
}

impl Fingerprint {
    /// Reads the whole file, at some gigabytes a second.
    pub fn of(path: &Path) -> Self {
        let Some(before) = Stat::of(path) else { return Self::Absent };
        match File::open(path).and_then(|file| Self::of_open(&file)) {
            Ok(content) if Stat::of(path) == Some(before) => content,
            _ => Self::Unknown,
        }
    }

    pub(super) fn of_open(mut file: &File) -> io::Result<Self> {
        let mut hash = Xxh3::new();
        let mut block = vec![0; BLOCK];
        file.rewind()?;
        loop {
            match file.read(&mut block) {
                Ok(0) => return Ok(Self::Content(hash.digest128())),
                Ok(count) => hash.update(&block[..count]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// Runs `read`, and returns with its result the fingerprint of the bytes that it saw.
    pub fn around<T>(path: &Path, read: impl FnOnce() -> T) -> (T, Self) {
        let before = Stat::of(path);
        let (result, fingerprint) = std::thread::scope(|scope| {
            let hashing = scope.spawn(|| Self::of(path));
            let result = read();
            (result, hashing.join().unwrap_or(Self::Unknown))
        });
        let stood_still = Stat::of(path) == before;
        (result, if stood_still { fingerprint } else { Self::Unknown })
    }

    /// Whether both are known, and of the same bytes.
    pub fn matches(self, other: Self) -> bool {
        self == other && self != Self::Unknown
    }
}
