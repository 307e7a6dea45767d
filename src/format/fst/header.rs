//! The header of an OpenFst binary file.

use super::table::{Sides, Table};
use crate::base::{Error, Result};
use crate::format::cursor::{Cursor, damaged};
use crate::format::fields::quoted;
use std::sync::Arc;

pub(in crate::format) const MAGIC: [u8; 4] = 2_125_659_606_i32.to_le_bytes();

/// The header's flags: a symbol table for each side, and padding to [`ALIGNMENT`].
pub(super) const HAS_TABLE: Sides<i32> = [1, 2];
const IS_ALIGNED: i32 = 4;
pub(in crate::format) const ALIGNMENT: u64 = 16;

/// What a binary file says before its states.
pub(in crate::format) struct Header {
    /// How the states are stored, such as `vector` or `const`.
    pub fst_type: String,
    pub arc_type: String,
    pub version: i32,
    /// Whether arrays are padded to [`ALIGNMENT`].
    pub is_aligned: bool,
    /// -1 where there is none.
    pub start: i64,
    /// -1 in a file that was written to a pipe.
    pub states: i64,
    /// Vector files may leave this at 0.
    pub arcs: i64,
    pub tables: Sides<Option<Arc<Table>>>,
}

impl Header {
    pub fn read(cursor: &mut Cursor) -> Result<Self> {
        if cursor.bytes(MAGIC.len())? != MAGIC {
            return Err(damaged("a machine does not begin with OpenFst's magic number"));
        }
        let fst_type = cursor.string()?;
        let arc_type = cursor.string()?;
        let version = cursor.int()?;
        let flags = cursor.int()?;
        let _properties = cursor.long()?;
        let start = cursor.long()?;
        let states = cursor.long()?;
        let arcs = cursor.long()?;
        let mut tables = Sides::default();
        for (table, flag) in tables.iter_mut().zip(HAS_TABLE) {
            if flags & flag != 0 {
                *table = Some(Arc::new(Table::decode(cursor)?));
            }
        }
        let is_aligned = flags & IS_ALIGNED != 0;
        Ok(Self { fst_type, arc_type, version, is_aligned, start, states, arcs, tables })
    }
}

/// A type of arc that holds one cost.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::format) struct ArcType {
    pub name: &'static str,
    pub is_double: bool,
}

impl ArcType {
    /// What most tools are built for.
    pub const STANDARD: Self = Self { name: "standard", is_double: false };
    /// What loses no digit of a weight.
    pub const LOG64: Self = Self { name: "log64", is_double: true };
    const ALL: [Self; 4] = [
        Self::STANDARD,
        Self::LOG64,
        Self { name: "log", is_double: false },
        Self { name: "tropical64", is_double: true },
    ];

    pub fn named(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|known| known.name == name).ok_or_else(|| {
            let name = quoted(name);
            Error::input(format!("arcs of type {name} are not read; standard, log and log64 are"))
        })
    }

    pub fn weight_bytes(self) -> usize {
        if self.is_double { 8 } else { 4 }
    }
}

/// How a file that we can write stores its states and arcs.
#[derive(Clone, Copy)]
pub(super) struct Storage {
    pub is_const: bool,
    pub arc_type: ArcType,
}

impl Storage {
    /// The bytes after an arc's fields: a const file holds arcs as they lie in memory.
    pub fn arc_padding(self) -> usize {
        if self.is_const && self.arc_type.is_double { 4 } else { 0 }
    }
}
