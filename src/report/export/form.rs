//! The ways to write a table, and their names.

use crate::base::{Error, Result};
use crate::format::output::extension_of;
use std::path::Path;
use std::str::FromStr;

/// A way to write a [`Table`](crate::report::Table).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Aligned columns for a terminal, with ten significant digits.
    #[default]
    Table,
    /// Comma-separated values in full precision.
    Csv,
    /// Tab-separated values in full precision.
    Tsv,
    /// An array of row objects in full precision. `inf`, `-inf`, `nan` and numbers beyond the range
    /// of a double are strings.
    Json,
    /// A Markdown table.
    Markdown,
    /// A LaTeX `tabular`.
    Latex,
    /// A NumPy array of doubles: a matrix or tensor in its shape, or a table's numeric columns.
    Npy,
}

/// How CSV and TSV hold a user's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Texts {
    /// For a spreadsheet: controls are spelled out, and an apostrophe disarms a formula.
    Disarmed,
    /// For a terminal: controls are spelled out, and nothing else changes.
    Printable,
    /// For a script: the text itself, quoted where the form needs it.
    Exact,
}

struct Naming {
    form: Form,
    name: &'static str,
    extension: &'static str,
}

const NAMINGS: [Naming; 7] = [
    Naming { form: Form::Table, name: "table", extension: "txt" },
    Naming { form: Form::Csv, name: "csv", extension: "csv" },
    Naming { form: Form::Tsv, name: "tsv", extension: "tsv" },
    Naming { form: Form::Json, name: "json", extension: "json" },
    Naming { form: Form::Markdown, name: "markdown", extension: "md" },
    Naming { form: Form::Latex, name: "latex", extension: "tex" },
    Naming { form: Form::Npy, name: "npy", extension: "npy" },
];

impl Form {
    /// The form that a file's extension stands for, looking past that of a compression.
    pub fn of_path(path: &Path) -> Option<Self> {
        let extension = extension_of(path)?;
        let fits = |naming: &&Naming| naming.name == extension || naming.extension == extension;
        NAMINGS.iter().find(fits).map(|naming| naming.form)
    }

    /// Whether a file of this name would be taken for a table and not for a machine.
    pub(crate) fn is_promised_by(path: &Path) -> bool {
        Self::of_path(path).is_some_and(|form| form != Self::Table)
    }

    pub(crate) fn names() -> [&'static str; NAMINGS.len()] {
        NAMINGS.map(|naming| naming.name)
    }

    /// The extensions, as a message lists them.
    pub(crate) fn extensions() -> String {
        NAMINGS.map(|naming| format!(".{}", naming.extension)).join(" ")
    }
}

impl FromStr for Form {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = NAMINGS.iter().find(|naming| naming.name == name);
        found.map(|naming| naming.form).ok_or_else(|| {
            Error::input(format!("`{name}` is not a table form: use {}", Self::names().join(", ")))
        })
    }
}
