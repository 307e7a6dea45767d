//! Symbol tables, and where to find them.

use crate::base::{Control, Error, ErrorKind, Result};
use crate::format::compression::Compression;
use crate::format::cursor::{Cursor, damaged};
use crate::format::encoding::spell_strays;
use crate::format::fields::{self, natural, quoted};
use crate::format::input::{Input, Text, name_of};
use crate::format::reading::Reading;
use crate::machine::Names;
use foldhash::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) const TABLE_MAGIC: [u8; 4] = 2_125_658_996_i32.to_le_bytes();

/// Something for the input labels and something for the output labels.
pub(super) type Sides<T> = [T; 2];

/// Names and their ids.
#[derive(Clone, Default)]
pub(in crate::format) struct Table {
    /// The file that it came from, or the name stored with it.
    pub title: String,
    names: Names,
    ids: Vec<u64>,
    by_id: HashMap<u64, u32>,
    /// An id above all that are taken.
    pub free_id: u64,
    /// Whether a binary file had names that were not UTF-8.
    pub has_strays: bool,
}

impl Table {
    pub fn titled(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    /// Adds a pair. A repeated name keeps its first id, and a repeated id its first name.
    pub fn insert(&mut self, name: &str, id: u64) {
        let index = self.names.intern(name);
        if index == self.ids.len() {
            self.ids.push(id);
        }
        self.by_id.entry(id).or_insert(index as u32);
        self.free_id = self.free_id.max(id.saturating_add(1));
    }

    pub fn id(&self, name: &str) -> Option<u64> {
        self.names.find(name.as_bytes()).map(|index| self.ids[index])
    }

    pub fn name(&self, id: u64) -> Option<&str> {
        self.by_id.get(&id).map(|&index| self.names.get(index as usize))
    }

    pub fn pairs(&self) -> impl ExactSizeIterator<Item = (&str, u64)> {
        self.ids.iter().enumerate().map(|(index, &id)| (self.names.get(index), id))
    }

    /// Reads a table in text, `NAME ID` on each line, or in OpenFst's binary form.
    pub fn read(path: &Path, encoding: Option<&str>, control: &Control) -> Result<Self> {
        Self::parse(path, encoding, control).map_err(|error| error.in_file(name_of(path)))
    }

    /// Reads a table in OpenFst's binary form.
    pub fn decode(cursor: &mut Cursor) -> Result<Self> {
        if cursor.bytes(TABLE_MAGIC.len())? != TABLE_MAGIC {
            return Err(damaged("a symbol table is announced and missing"));
        }
        let mut table = Self::titled(cursor.string()?);
        let _free_id = cursor.long()?;
        for _ in 0..cursor.long()? {
            let name = cursor.raw_string()?;
            table.has_strays |= str::from_utf8(name).is_err();
            let name = spell_strays(name);
            if let Ok(id) = cursor.long()?.try_into() {
                table.insert(&name, id);
            }
        }
        Ok(table)
    }

    fn parse(path: &Path, encoding: Option<&str>, control: &Control) -> Result<Self> {
        let input = Input::open(path, control)?;
        if input.buffer.starts_with(&TABLE_MAGIC) {
            return Ok(Self { title: name_of(path), ..Self::decode(&mut Cursor::new(input))? });
        }
        let (mut text, mut table, mut number) =
            (Text::new(input, encoding)?, Self::titled(name_of(path)), 0);
        while let Some(block) = text.next_block()? {
            for line in fields::lines(&block) {
                number += 1;
                let pair = line.trim_ascii().rsplit_once([' ', '\t']);
                match pair.and_then(|(name, id)| Some((name.trim_ascii(), natural(id)?))) {
                    Some((name, id)) => table.insert(name, id),
                    None if fields::is_blank(line) => {}
                    None => {
                        let cause = format!("expected a symbol and its id, found {}", quoted(line));
                        return Err(Error::input(cause).at_line(number));
                    }
                }
            }
        }
        Ok(table)
    }
}

/// The symbol table that goes by the name of the machine at `path`.
pub(in crate::format) fn sidecar(path: &Path) -> PathBuf {
    Compression::strip(path).with_extension("syms")
}

/// How a table came to be offered, which says how far to trust it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Standing {
    /// The user named it.
    Given,
    /// The file holds it.
    Embedded,
    /// It has the file's name.
    Namesake,
    /// It is the `words.txt` of the file's folder.
    Words,
}

/// The tables on offer for each side, best first.
#[derive(Clone, Default)]
pub(in crate::format) struct Tables(pub(super) Sides<Vec<(Standing, Arc<Table>)>>);

impl Tables {
    /// The tables that the options name.
    pub(super) fn given(reading: &Reading) -> Result<Self> {
        let mut tables = Self::default();
        for (offers, path) in
            tables.0.iter_mut().zip([&reading.options.isymbols, &reading.options.osymbols])
        {
            if let Some(path) = path {
                let table =
                    Table::read(path, reading.options.encoding.as_deref(), &reading.control)?;
                offers.push((Standing::Given, Arc::new(table)));
            }
        }
        Ok(tables)
    }

    /// The tables that the options name, or else those beside the file.
    pub fn find(reading: &Reading) -> Result<Self> {
        Self::given(reading)?.or_beside(reading)
    }

    /// As [`Tables::find`], for a file that holds tables of its own.
    pub fn find_with(embedded: &Sides<Option<Arc<Table>>>, reading: &Reading) -> Result<Self> {
        let mut tables = Self::given(reading)?;
        for (offers, table) in tables.0.iter_mut().zip(embedded) {
            offers.extend(table.clone().map(|table| (Standing::Embedded, table)));
        }
        tables.or_beside(reading)
    }

    /// Looks beside the file, unless both sides have a table.
    pub(super) fn or_beside(mut self, reading: &Reading) -> Result<Self> {
        let wanted = self.0.each_ref().map(Vec::is_empty);
        let Some(path) = reading.file.path.as_deref().filter(|_| wanted != [false; 2]) else {
            return Ok(self);
        };
        let candidates = [
            (sidecar(path).with_extension("isyms"), Standing::Namesake, [true, false]),
            (sidecar(path).with_extension("osyms"), Standing::Namesake, [false, true]),
            (sidecar(path), Standing::Namesake, [true; 2]),
            (path.with_added_extension("syms"), Standing::Namesake, [true; 2]),
            (sidecar(&sidecar(path).with_extension("")), Standing::Words, [true; 2]),
            (path.with_file_name("words.txt"), Standing::Words, [true; 2]),
        ];
        for (i, (candidate, standing, sides)) in candidates.iter().enumerate() {
            if candidate == path
                || !candidate.is_file()
                || candidates[..i].iter().any(|seen| seen.0 == *candidate)
            {
                continue;
            }
            match Table::read(candidate, reading.options.encoding.as_deref(), &reading.control)
                .map(Arc::new)
            {
                Ok(table) => (0..2)
                    .filter(|&side| sides[side] && wanted[side])
                    .for_each(|side| self.0[side].push((*standing, table.clone()))),
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(error) if *standing == Standing::Namesake => {
                    reading.note(format!("ignored {error}"))
                }
                Err(_) => {}
            }
        }
        Ok(self)
    }
}
