//! Parsed models and their solutions, kept between runs for the files that are slow to open.
//!
//! A cache is not stored data. Anything in it may be missing, cut short or damaged, and is then
//! made again. What must never happen is that it serves the numbers of another machine, so:
//!
//! | danger | guard |
//! |---|---|
//! | the file, the options or the program have changed | all are hashed into the [`Key`](folder::Key) |
//! | the file changes while it is read | nothing is served or kept unless it stood still |
//! | an entry is damaged, or is another key's | [`entry`] has checksums and its own key |
//! | two processes, a kill or a full disk | an entry is renamed into place whole |

mod entry;
mod folder;
mod models;

#[cfg(test)]
mod tests;

pub(crate) use models::Cache;

use std::sync::OnceLock;

static IN_USE: OnceLock<Cache> = OnceLock::new();

/// Makes this the program's cache. A program on the library has none.
pub(crate) fn start(cache: Cache) {
    IN_USE.get_or_init(|| cache);
}

pub(crate) fn in_use() -> Option<&'static Cache> {
    IN_USE.get()
}
