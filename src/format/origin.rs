//! What is remembered of a file, so that a machine can be saved as it was found.

use super::dialect::Dialect;
use super::encoding::Encoding;
use super::file::{FileInfo, Stamp};
use super::kind::Format;
use super::options::Flags;
use crate::machine::{Machine, Scale};
use std::any::Any;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::path::Path;
use std::sync::Arc;

/// A machine and where it came from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Document {
    /// The machine.
    pub machine: Machine,
    /// Its key in an archive; none in a file of one machine.
    pub entry: Option<String>,
    /// What [`write()`](super::write()) needs to save it as it was found.
    pub origin: Origin,
}

/// The file that a machine was read from or last written to. Cloning is cheap.
#[derive(Clone)]
pub struct Origin {
    pub(super) file: Arc<FileInfo>,
    pub(super) format: Format,
    pub(super) encoding: Encoding,
    /// The machine's position from 0, in an archive of several.
    pub(super) position: Option<usize>,
    pub(super) layout: Layout,
    pub(super) interpretation: Interpretation,
}

/// The reading that was taken, where a format leaves a choice.
#[derive(Clone, Debug, Default)]
pub(crate) struct Interpretation {
    pub dialect: Option<Dialect>,
    pub scale: Option<Scale>,
    pub failure_label: Option<String>,
    /// The symbol tables of the input and of the output labels, by their files or stored names.
    pub tables: [Option<String>; 2],
    /// What was done with flag diacritics; none where there are none.
    pub flags: Option<Flags>,
}

impl Interpretation {
    /// The reading in a few words, such as `kaldi φ=#0`; empty where the format left no choice.
    pub fn summary(&self) -> String {
        let dialect = self.dialect.map(|dialect| dialect.to_string());
        let phi = self.failure_label.as_ref().map(|label| format!("φ={label}"));
        let flags = (self.flags == Some(Flags::Obey)).then(|| "flags obeyed".to_owned());
        [dialect, phi, flags].into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}

/// What a format needs to write a file the same way again. Each format has its own types for
/// that, and only asks whether an origin holds one.
#[derive(Clone, Default)]
pub(super) struct Layout(Vec<Arc<dyn Any + Send + Sync + RefUnwindSafe>>);

impl Layout {
    pub fn new<T: Any + Send + Sync + RefUnwindSafe>(part: Arc<T>) -> Self {
        Self(vec![part])
    }

    /// Adds a part, in place of any of its type.
    pub fn add<T: Any + Send + Sync + RefUnwindSafe>(&mut self, part: Arc<T>) {
        self.0.retain(|other| !(&**other as &dyn Any).is::<T>());
        self.0.push(part);
    }

    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.iter().find_map(|part| (&**part as &dyn Any).downcast_ref())
    }
}

impl Origin {
    /// The file's format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The dialect that the file was taken to be in; none for a format that has no dialects.
    pub fn dialect(&self) -> Option<Dialect> {
        self.interpretation.dialect
    }

    pub(crate) fn interpretation(&self) -> &Interpretation {
        &self.interpretation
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
