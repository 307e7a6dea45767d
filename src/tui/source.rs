//! Where a model was read from, and what that file held.

use super::journal::Head;
use crate::algorithm::Change;
use crate::base::{Control, Result, Wide};
use crate::format::fingerprint::{Fingerprint, Stat};
use crate::format::{Document, Origin, ReadOptions};
use crate::machine::{Edit, Machine};
use crate::{bundled, flags};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Two weights this close are one weight, written twice with the digits of a `float`.
const ROUNDING: f64 = 1e-5;

/// A file at the moment when it was read or written.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub stat: Option<Stat>,
    pub content: Fingerprint,
}

impl Seen {
    pub fn now(path: &Path) -> Self {
        Self::during(path, || ()).1
    }

    /// Runs `read`, and returns with its result the file as it saw it.
    pub fn during<T>(path: &Path, read: impl FnOnce() -> T) -> (T, Self) {
        let stat = Stat::of(path);
        let (result, content) = Fingerprint::around(path, read);
        (result, Self { stat, content })
    }
}

#[derive(Clone)]
pub(super) struct Source {
    /// As the user gave it: a file, `-` or `example:NAME`.
    pub path: PathBuf,
    pub options: ReadOptions,
    pub origin: Origin,
    /// The bytes that the saved machine stands for.
    pub content: Fingerprint,
    /// The file at the last look.
    looked_at: Option<Stat>,
    /// The file when it was last read, written, or found not to be worth reloading.
    dealt_with: Option<Stat>,
    /// What the last save changed, until the file is next reloaded.
    pub last_save: Option<Arc<Save>>,
}

impl Source {
    pub fn new(path: PathBuf, options: ReadOptions, origin: Origin, seen: Seen) -> Self {
        let Seen { stat, content } = seen;
        Self { path, options, origin, content, looked_at: stat, dealt_with: stat, last_save: None }
    }

    /// Reads one machine.
    pub fn read(path: PathBuf, options: ReadOptions, control: &Control) -> Result<(Machine, Self)> {
        let (document, seen) = Seen::during(&path, || bundled::open(&path, &options, control));
        Ok(Self::of_document(document?, path, options, seen))
    }

    /// Splits a document that was read from `path` into its machine and its source.
    pub fn of_document(
        document: Document,
        path: PathBuf,
        options: ReadOptions,
        seen: Seen,
    ) -> (Machine, Self) {
        let options = ReadOptions { entry: document.entry, ..options };
        (document.machine, Self::new(path, options, document.origin, seen))
    }

    pub fn reads_epsilon_as_failure(&self) -> bool {
        matches!(self.options.phi.as_deref(), Some("0" | "<eps>"))
    }

    /// Whether it can be read a second time, which a pipe cannot.
    pub fn can_be_read_again(&self) -> bool {
        bundled::is_example(&self.path) || (self.path != Path::new("-") && self.path.is_file())
    }

    /// What the workbench calls the model.
    pub fn name(&self) -> String {
        let file = Path::new(self.origin.name()).file_name().unwrap_or_default().to_string_lossy();
        let reading = if self.reads_epsilon_as_failure() { " as φ" } else { "" };
        format!("{file}{}{reading}", self.entry_in_brackets())
    }

    fn entry_in_brackets(&self) -> String {
        self.options.entry.as_ref().map_or(String::new(), |entry| format!("[{entry}]"))
    }

    /// The head of the journal of `machine`, which was read from here.
    pub fn journal_head(&self, machine: &Machine) -> Head {
        let place = match self.path.canonicalize().ok().filter(|path| path.is_file()) {
            Some(file) => file.display().to_string(),
            // A pipe has no name by which to know it again, so its machine's size stands in.
            None => {
                let name = self.path.display();
                format!("{name} {} {}", machine.state_count(), machine.edge_count())
            }
        };
        let content = match self.content {
            Fingerprint::Content(hash) => Some(format!("{hash:032x}")),
            Fingerprint::Absent | Fingerprint::Unknown => None,
        };
        Head::of_file(place + &self.entry_in_brackets(), reading_flags(&self.options), content)
    }

    /// Looks at the file. True, once, when it has changed and then stood still from one look to the
    /// next, so that its writer is likely done.
    pub fn has_settled_after_change(&mut self) -> bool {
        let Some(now) = self.origin.path().and_then(Stat::of) else { return false };
        let stood_still = self.looked_at.replace(now) == Some(now);
        stood_still && self.dealt_with.replace(now) != Some(now)
    }
}

/// The flags that give a machine's numbers their meaning, as they would be typed in any folder.
pub(super) fn reading_flags(options: &ReadOptions) -> Vec<String> {
    let absolute = |path: &str| Path::new(path).canonicalize().unwrap_or_else(|_| path.into());
    flags::spell(&ReadOptions { entry: None, ..flags::map_paths(options, absolute) })
}

/// The changes that one save wrote, with the machine before and after them.
pub(super) struct Save {
    pub before: Machine,
    pub changes: Vec<Change>,
    pub after: Machine,
}

impl Save {
    /// The changes that are undone in `file`, as they are when a program that had read the file
    /// before the save writes it afterwards. A weight with a third value was changed on purpose.
    pub fn undone_in(&self, file: &Machine) -> Vec<Change> {
        let is_undone = |change: &&Change| {
            let Some(name) = self.witness(change) else { return false };
            let weight = |machine: &Machine| Some(machine.weight(machine.find_param(&name).ok()?));
            let now = weight(file);
            is_about(now, weight(&self.before)) && !is_about(now, weight(&self.after))
        };
        self.changes.iter().filter(is_undone).cloned().collect()
    }

    /// The name of a weight that shows whether a change was made.
    fn witness(&self, change: &Change) -> Option<String> {
        match change {
            Change::Edit(edit) | Change::Normalized(edit) => Some(match edit {
                // A failure arc is added as `phi STATE FALLBACK`, and then called `phi STATE`.
                Edit::Add(name, _) if name.starts_with("phi ") => name.rsplit_once(' ')?.0.into(),
                Edit::Set(name, _) | Edit::Add(name, _) | Edit::Remove(name) => name.clone(),
            }),
            Change::Renormalize | Change::Adapt(_) if self.after.same_shape(&self.before) => {
                let moved = |&param: &_| {
                    !is_about(Some(self.before.weight(param)), Some(self.after.weight(param)))
                };
                let param = self.after.changed_params(&self.before).find(moved)?;
                Some(self.after.param_name(param))
            }
            Change::Renormalize | Change::Adapt(_) => None,
        }
    }
}

/// Whether two weights are the same but for rounding, or both absent.
fn is_about(first: Option<Wide>, second: Option<Wide>) -> bool {
    match (first, second) {
        (Some(first), Some(second)) => (first - second).abs() <= first * Wide::from(ROUNDING),
        _ => first.is_none() && second.is_none(),
    }
}
