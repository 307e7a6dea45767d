//! FAR archives: a key and a machine, again and again.
//!
//! The list form ends with an empty key. The table form ends with an index, which a reader that
//! goes from front to back has no need of.

use super::stored::read_machine;
use crate::base::{Error, ErrorKind, Result};
use crate::format::cursor::Cursor;
use crate::format::fields::quoted;
use crate::format::input::Input;
use crate::format::reading::{Archive, Contents, Entry, Reading};

const TABLE_MAGIC: [u8; 4] = 2_125_656_924_i32.to_le_bytes();
const LIST_MAGIC: [u8; 4] = 5_656_924_i32.to_le_bytes();

pub(in crate::format) fn recognises(head: &[u8]) -> bool {
    head.starts_with(&TABLE_MAGIC) || head.starts_with(&LIST_MAGIC)
}

pub(in crate::format) fn read(input: Input, _: &Reading) -> Result<Contents> {
    let mut cursor = Cursor::new(input);
    let is_table = cursor.bytes(TABLE_MAGIC.len())? == TABLE_MAGIC;
    let version = cursor.int()?;
    if version != 1 {
        return Err(Error::input(format!("version {version} of FAR archives is not read")));
    }
    Ok(Contents::Archive(Box::new(Far { cursor, is_table, count: 0 })))
}

struct Far {
    cursor: Cursor,
    is_table: bool,
    /// The entries so far.
    count: u64,
}

impl Far {
    /// An index begins with the number of entries in 64 bits. That is never a key's length and
    /// its first bytes, since a key has no NULs.
    fn is_at_end(&mut self) -> Result<bool> {
        let next = self.cursor.peek(8)?;
        Ok(match self.is_table {
            true => next == self.count.to_le_bytes(),
            false => next.starts_with(&[0; 4]),
        })
    }
}

impl Archive for Far {
    fn next_entry(&mut self, reading: &Reading) -> Result<Option<Entry>> {
        if self.is_at_end()? {
            return Ok(None);
        }
        self.count += 1;
        let key = self.cursor.string();
        let key = key.map_err(|error| error.about(format_args!("entry {}", self.count)))?;
        let name = format!("entry {}", quoted(&key));
        // A machine's length is known only once it is read, so a damaged one ends the archive.
        let stored =
            read_machine(&mut self.cursor, reading).map_err(|error| match error.kind() {
                ErrorKind::Input => error.about(format_args!("{name}, where reading stops")),
                _ => error,
            })?;
        let parse = |reading: &Reading| stored.finish(reading).map_err(|error| error.about(name));
        Ok(Some(Entry { key: Some(key), parse: Box::new(parse) }))
    }
}
