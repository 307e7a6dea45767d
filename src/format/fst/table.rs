//! Symbol tables: names and their ids.

use crate::base::{Control, Error, Result};
use crate::format::cursor::{Cursor, damaged};
use crate::format::encoding::{restore_strays, spell_strays};
use crate::format::fields::{self, natural, quoted};
use crate::format::input::{Input, Text, name_of};
use crate::machine::Names;
use foldhash::HashMap;
use std::path::Path;

const MAGIC: [u8; 4] = 2_125_658_996_i32.to_le_bytes();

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
    has_strays: bool,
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
        let table = Input::open(path, control).and_then(|input| {
            if input.buffer.starts_with(&MAGIC) {
                Self::decode(&mut Cursor::new(input))
            } else {
                Self::parse(Text::new(input, encoding)?)
            }
        });
        let title = name_of(path);
        Ok(Self { title: title.clone(), ..table.map_err(|error| error.in_file(title))? })
    }

    fn parse(mut text: Text) -> Result<Self> {
        let mut table = Self::default();
        let mut number = 0;
        while let Some(block) = text.next_block()? {
            for line in fields::lines(&block) {
                number += 1;
                match name_and_id(line) {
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

    /// Reads a table in OpenFst's binary form.
    pub fn decode(cursor: &mut Cursor) -> Result<Self> {
        if cursor.bytes(MAGIC.len())? != MAGIC {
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

    /// Adds the table to `bytes` in OpenFst's binary form.
    pub fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.extend(MAGIC);
        push_string(bytes, &self.title);
        bytes.extend(self.free_id.to_le_bytes());
        bytes.extend((self.ids.len() as u64).to_le_bytes());
        for (name, id) in self.pairs() {
            push_string(bytes, if self.has_strays { restore_strays(name) } else { name.into() });
            bytes.extend(id.to_le_bytes());
        }
    }
}

/// The two fields of a line. A name may hold spaces, or be one, as in a table of characters.
fn name_and_id(line: &str) -> Option<(&str, u64)> {
    let (before, id) = line.trim_ascii_end().rsplit_once([' ', '\t'])?;
    let name = match before.trim_matches([' ', '\t']) {
        "" if before.contains(' ') => " ",
        name => name,
    };
    Some((name, natural(id)?))
}

/// Adds a string after its 32-bit length.
pub(super) fn push_string(bytes: &mut Vec<u8>, text: impl AsRef<[u8]>) {
    bytes.extend((text.as_ref().len() as i32).to_le_bytes());
    bytes.extend(text.as_ref());
}
