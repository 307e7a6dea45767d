//! The one way out: a file is replaced whole or not at all.
//!
//! A machine goes through [`write_guarded`], which can refuse to replace what another program has
//! written meanwhile. Everything else, which cannot be read back, goes through [`write_report`],
//! which never replaces an input.

use super::compression::{Compression, buffered};
use super::draft::{Draft, folder_of};
use super::fingerprint::{Fingerprint, Stat};
use super::inputs;
use super::kind::Format;
use crate::base::{Error, ErrorKind, Result, lock};
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// Symbolic links followed before a path is taken to loop. It is Linux's own limit.
const LINK_DEPTH: usize = 40;

/// How long a save waits for another's lock. Ours is held only while the old file is hashed, so a
/// lock that lasts longer is some other program's, perhaps that of the script which runs us.
const LOCK_PATIENCE: Duration = Duration::from_secs(5);
const LOCK_POLL: Duration = Duration::from_millis(5);

/// Extensions that promise a format or a compression which nothing here writes.
const FOREIGN_EXTENSIONS: &[&str] = &[
    "7z", "arrow", "br", "db", "doc", "docx", "feather", "h5", "hdf5", "htm", "html", "jpeg",
    "jpg", "lz", "lz4", "lzma", "mat", "npz", "numbers", "ods", "odt", "parquet", "pdf", "pickle",
    "pkl", "png", "pt", "rar", "rds", "sqlite", "svg", "tar", "tgz", "xls", "xlsm", "xlsx", "xml",
    "yaml", "yml", "zip",
];

/// What a writer believes a file to hold. A write under it fails if the file holds anything else,
/// so that one of two overlapping saves is refused and neither is lost. Clones share their state.
#[derive(Clone, Debug)]
pub(crate) struct Guard(Arc<Mutex<Sighting>>);

/// The last that a [`Guard`] knows of its file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sighting {
    /// No write has got as far as replacing the file.
    Expected(Fingerprint),
    /// The file was replaced with this.
    Written(Fingerprint),
    /// The file held this instead, and was left alone.
    Refused(Fingerprint),
}

impl Guard {
    pub fn expecting(content: Fingerprint) -> Self {
        Self(Arc::new(Mutex::new(Sighting::Expected(content))))
    }

    pub fn sighting(&self) -> Sighting {
        *lock(&self.0)
    }

    /// Publishes `draft` unless the file at `target` has changed.
    fn publish(&self, draft: Draft, target: &Path) -> Result<()> {
        let written = Fingerprint::of_open(&draft.file)?;
        let _turn = take_turn(target);
        let before = Stat::of(target);
        let found = Fingerprint::of(target);
        let is_expected = match self.sighting() {
            // Nothing is lost by writing a file that has been removed.
            _ if found == Fingerprint::Absent => true,
            Sighting::Expected(content) | Sighting::Written(content) => content.matches(found),
            Sighting::Refused(_) => false,
        };
        // Other programs take no lock, and hashing takes time: so look once more at the very end.
        if is_expected && draft.publish(target, || Stat::of(target) == before)? {
            *lock(&self.0) = Sighting::Written(written);
            return Ok(());
        }
        *lock(&self.0) = Sighting::Refused(Fingerprint::of(target));
        let cause = "not saved: something else has written the file since it was read";
        Err(Error::new(ErrorKind::Io, cause))
    }
}

/// Waits until no other `pathsum` is replacing `target`, and keeps them waiting while the result
/// lives. A file that does not exist yet is stood in for by its folder.
fn take_turn(target: &Path) -> Option<File> {
    let started = Instant::now();
    let file = File::open(target).or_else(|_| File::open(folder_of(target))).ok()?;
    while matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
        if started.elapsed() > LOCK_PATIENCE {
            return None;
        }
        std::thread::sleep(LOCK_POLL);
    }
    Some(file)
}

/// Replaces the file at `path` with what `fill` writes, keeping its permissions and any symbolic
/// link to it.
///
/// A failure leaves the old file whole. Devices, pipes and `-`, standard output, are written
/// straight.
pub(crate) fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    write_guarded(path, None, fill)
}

/// The same, but only if the file still holds what `guard` expects at the moment of replacing it.
pub(crate) fn write_guarded(
    path: &Path,
    guard: Option<&Guard>,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    if path == "-" {
        let written = buffered(io::stdout().lock(), fill).and_then(|mut out| Ok(out.flush()?));
        return written.map_err(|error| error.in_file("<stdout>"));
    }
    let written = match replaceable(path) {
        Some(target) => replace(&target, guard, fill),
        None => append(path, fill),
    };
    written.map_err(|error| error.in_file(path.display()))
}

/// Writes a table, a drawing or anything else that is not a machine, compressed as its name says.
/// It never replaces a file that the program has read.
pub(crate) fn write_report(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    refuse_input(path)?;
    write_atomically(path, |out| {
        match Compression::of_path(path) {
            Some(compression) => compression.encode(out, fill)?,
            None => fill(out)?,
        }
        // Rows that are written as they come may have opened more files.
        refuse_input(path)
    })
}

/// Fails if `path` is, under any name, a file that the program has read; `-` is standard output.
pub(crate) fn refuse_input(path: &Path) -> Result<()> {
    let (input, name) = match path == "-" {
        true => (inputs::behind_standard_output(), "standard output".to_owned()),
        false => (inputs::find(path), path.display().to_string()),
    };
    let subject = match input {
        None => return Ok(()),
        Some(input) if input == *"-" => "this is the file on standard input".to_owned(),
        Some(input) if input == path => "this file is an input".to_owned(),
        Some(input) => format!("this is the input {}", input.display()),
    };
    let cause = format!("{subject}, and writing here would destroy it: choose another name");
    Err(Error::input(cause).in_file(name))
}

/// The extension of `path` in lower case, looking past that of a compression.
pub(crate) fn extension_of(path: &Path) -> Option<String> {
    Some(Compression::strip(path).extension()?.to_str()?.to_ascii_lowercase())
}

/// The extension of `path`, if it is one such as `xlsx` whose programs could not open our output.
pub(crate) fn foreign_extension(path: &Path) -> Option<String> {
    extension_of(path).filter(|extension| FOREIGN_EXTENSIONS.contains(&extension.as_str()))
}

/// The same for a table, which must not take a machine's name either. `.txt` suits both.
pub(crate) fn extension_foreign_to_tables(path: &Path) -> Option<String> {
    match Format::of_path(path) {
        Some(format) if format != Format::Text => extension_of(path),
        _ => foreign_extension(path),
    }
}

/// The regular file, present or to come, that `path` leads to.
pub(super) fn replaceable(path: &Path) -> Option<PathBuf> {
    if path == "-" || path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return None;
    }
    let mut path = path.to_owned();
    for _ in 0..LINK_DEPTH {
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

fn append(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    buffered(OpenOptions::new().append(true).open(path)?, fill).map(drop)
}

fn replace(
    target: &Path,
    guard: Option<&Guard>,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let draft = Draft::beside(target)?;
    if let Ok(old) = target.metadata() {
        // A rename would pass over the file's own write protection.
        OpenOptions::new().append(true).open(target)?;
        draft.imitate(&old)?;
    }
    buffered(&draft.file, fill)?.sync_all()?;
    match guard {
        Some(guard) => guard.publish(draft, target),
        None => Ok(draft.publish(target, || true).map(drop)?),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    fn guard_of(path: &Path) -> Guard {
        Guard::expecting(Fingerprint::of(path))
    }

    #[test]
    fn a_write_during_a_save_survives_even_with_the_same_size_and_time() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model");
        fs::write(&path, "first").unwrap();
        let time = path.metadata().unwrap().modified().unwrap();
        let guard = guard_of(&path);
        let saved = write_guarded(&path, Some(&guard), |out| {
            fs::write(&path, "other")?;
            File::options().write(true).open(&path)?.set_modified(time)?;
            Ok(out.write_all(b"mine")?)
        });
        assert!(saved.unwrap_err().cause().contains("not saved"));
        assert_eq!(guard.sighting(), Sighting::Refused(Fingerprint::of(&path)));
        assert_eq!(fs::read(&path).unwrap(), b"other");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[test]
    fn of_saves_that_overlap_exactly_one_succeeds() {
        let folder = tempfile::tempdir().unwrap();
        for round in 0..20 {
            // The first of each two rounds makes the file, and the second replaces it.
            let path = folder.path().join(format!("model-{}", round / 2));
            let all_written = Barrier::new(3);
            let save = |writer: usize, guard: Guard| {
                let text = format!("{round} {writer}");
                let saved = write_guarded(&path, Some(&guard), |out| {
                    all_written.wait();
                    Ok(out.write_all(text.as_bytes())?)
                });
                saved.is_ok().then_some(text)
            };
            let guards = [0, 1, 2].map(|writer| (writer, guard_of(&path)));
            let winners: Vec<String> = std::thread::scope(|scope| {
                let saves = guards.map(|(writer, guard)| scope.spawn(move || save(writer, guard)));
                saves.into_iter().filter_map(|save| save.join().unwrap()).collect()
            });
            assert_eq!(winners, [fs::read_to_string(&path).unwrap()]);
        }
    }
}
