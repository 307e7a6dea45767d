//! Where symbol tables are found, and how far each is to be trusted.

use super::table::{Sides, Table};
use crate::base::{ErrorKind, Result};
use crate::format::compression::Compression;
use crate::format::reading::Reading;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The tables that Kaldi and icefall keep for a whole folder.
pub(super) const WORDS: &str = "words.txt";
pub(super) const TOKENS: &str = "tokens.txt";

/// The extensions of a file's own tables: one for each side, and one for both.
pub(super) const SIDE_EXTENSIONS: Sides<&str> = ["isyms", "osyms"];
pub(super) const SHARED_EXTENSION: &str = "syms";

/// The symbol table that goes by the name of the machine at `path`.
pub(super) fn namesake(path: &Path, extension: &str) -> PathBuf {
    Compression::strip(path).with_extension(extension)
}

/// The one of those that serves both sides.
pub(in crate::format) fn sidecar(path: &Path) -> PathBuf {
    namesake(path, SHARED_EXTENSION)
}

/// How a table came to be offered, from the most trusted down.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Standing {
    /// The user named it.
    Given,
    /// The file holds it.
    Embedded,
    /// It has the file's name.
    Namesake,
    /// It lists the words of the file's folder.
    Words,
    /// It lists the tokens of the file's folder.
    Tokens,
}

impl Standing {
    /// Whether the table merely lies beside the file, and so has to fit it.
    pub fn is_beside(self) -> bool {
        self >= Self::Namesake
    }

    pub fn is_of_folder(self) -> bool {
        self >= Self::Words
    }
}

#[derive(Clone)]
pub(super) struct Offer {
    pub standing: Standing,
    pub table: Arc<Table>,
}

/// The tables on offer for each side, best first.
#[derive(Clone, Default)]
pub(in crate::format) struct Tables(pub(super) Sides<Vec<Offer>>);

impl Tables {
    /// The tables that the options name, or else those beside the file.
    pub fn find(reading: &Reading) -> Result<Self> {
        Self::find_with(&Sides::default(), reading)
    }

    /// As [`Tables::find`], for a file that may hold tables of its own.
    pub fn find_with(embedded: &Sides<Option<Arc<Table>>>, reading: &Reading) -> Result<Self> {
        let mut tables = Self::default();
        let given = [&reading.options.isymbols, &reading.options.osymbols];
        for (side, offers) in tables.0.iter_mut().enumerate() {
            if let Some(path) = given[side] {
                offers.push(Offer { standing: Standing::Given, table: read(path, reading)? });
            }
            if let Some(table) = embedded[side].clone() {
                offers.push(Offer { standing: Standing::Embedded, table });
            }
        }
        if let Some(path) = &reading.file.path {
            tables.look_beside(path, reading)?;
        }
        Ok(tables)
    }

    /// Whether some table of this standing is on offer.
    pub(super) fn has(&self, standing: Standing) -> bool {
        self.0.iter().flatten().any(|offer| offer.standing == standing)
    }

    /// Offers the tables that lie beside `path` to the sides that have none.
    fn look_beside(&mut self, path: &Path, reading: &Reading) -> Result<()> {
        let is_wanted = self.0.each_ref().map(Vec::is_empty);
        let shared = sidecar(path);
        let candidates: [(PathBuf, Standing, &[usize]); _] = [
            (namesake(path, SIDE_EXTENSIONS[0]), Standing::Namesake, &[0]),
            (namesake(path, SIDE_EXTENSIONS[1]), Standing::Namesake, &[1]),
            (shared.clone(), Standing::Namesake, &[0, 1]),
            (path.with_added_extension(SHARED_EXTENSION), Standing::Namesake, &[0, 1]),
            // `G.syms` for `G.fst.txt`.
            (sidecar(&shared.with_extension("")), Standing::Words, &[0, 1]),
            (path.with_file_name(WORDS), Standing::Words, &[0, 1]),
            (path.with_file_name(TOKENS), Standing::Tokens, &[0, 1]),
        ];
        let mut seen = vec![path.to_owned()];
        for (candidate, standing, sides) in candidates {
            let mut sides = sides.iter().filter(|&&side| is_wanted[side]).peekable();
            if sides.peek().is_none() || seen.contains(&candidate) || !candidate.is_file() {
                continue;
            }
            match read(&candidate, reading) {
                Ok(table) => {
                    for &side in sides {
                        self.0[side].push(Offer { standing, table: table.clone() });
                    }
                }
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                // A folder's `words.txt` may well be a plain list of words.
                Err(_) if standing.is_of_folder() => {}
                Err(error) => reading.note(format!("ignored {error}")),
            }
            seen.push(candidate);
        }
        Ok(())
    }
}

fn read(path: &Path, reading: &Reading) -> Result<Arc<Table>> {
    Table::read(path, reading.options.encoding.as_deref(), &reading.control).map(Arc::new)
}
