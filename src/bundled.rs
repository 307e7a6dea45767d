//! The example models built into the binary.

use crate::base::{Control, Error, Result};
use crate::format::{self, Document, ReadOptions, cache};
use std::path::Path;

/// A bundled model. In place of a file, `example:NAME` opens it.
pub(crate) struct Example {
    pub file: &'static str,
    pub about: &'static str,
    text: &'static str,
}

macro_rules! examples {
    ($($file:literal: $about:literal,)*) => {
        &[$(Example {
            file: $file,
            about: $about,
            text: include_str!(concat!("../assets/", $file)),
        }),*]
    };
}

pub(crate) const EXAMPLES: &[Example] = examples! {
    "cyclic.toml": "a small machine with loops, back edges and a failure arc",
    "trigram.arpa": "a backoff trigram model of a few sentences",
    "leaky.arpa": "the same model after a careless edit: find the leak",
    "lattice.toml": "an acyclic lattice with failure arcs",
    "crf.toml": "the lattice of a variable-order CRF: step through Algorithm 6",
    "worst-case.toml": "failure arcs at their worst for Algorithm 6: try splitting",
    "multiset.toml": "a weighted multiset expression",
    "diverges.toml": "a machine whose sum is infinite: edit it until it is not",
};

const PREFIX: &str = "example:";

impl Example {
    /// What stands for it on a command line.
    pub fn path(&self) -> String {
        format!("{PREFIX}{}", self.file.split('.').next().unwrap_or(self.file))
    }
}

/// Whether `path` has the form `example:NAME`, and is no file.
pub(crate) fn is_example(path: &Path) -> bool {
    path.to_str().is_some_and(|name| name.starts_with(PREFIX)) && !path.exists()
}

/// The example that `path` stands for, if it [is one](is_example).
pub(crate) fn read(
    path: &Path,
    options: &ReadOptions,
    control: &Control,
) -> Option<Result<Document>> {
    let name = path.to_str().filter(|_| is_example(path))?;
    let Some(example) = EXAMPLES.iter().find(|example| example.path() == name) else {
        let all: Vec<String> = EXAMPLES.iter().map(Example::path).collect();
        let cause = format!("there is no `{name}`; the examples are {}", all.join(", "));
        return Some(Err(Error::input(cause)));
    };
    Some(format::read_bytes(example.file, example.text.as_bytes(), options, control))
}

/// The machine in the file or example that `path` names. Both front ends open models through this
/// and [`open_all`].
pub(crate) fn open(path: &Path, options: &ReadOptions, control: &Control) -> Result<Document> {
    match (read(path, options, control), cache::in_use()) {
        (Some(example), _) => example,
        (None, Some(cache)) => cache.read(path, options, control),
        (None, None) => format::read(path, options, control),
    }
}

/// Each machine in the file or example that `path` names.
pub(crate) fn open_all(
    path: &Path,
    options: &ReadOptions,
    control: &Control,
) -> Result<Box<dyn Iterator<Item = Result<Document>>>> {
    match (read(path, options, control), cache::in_use()) {
        (Some(example), _) => Ok(Box::new(std::iter::once(example))),
        (None, Some(cache)) => cache.read_all(path, options, control),
        (None, None) => Ok(Box::new(format::read_all(path.to_owned(), options, control)?)),
    }
}
