//! One machine in a stream of bytes: which type it has, and the types that wrap another.

use super::arrays::{self, Compactor};
use super::edges::Edges;
use super::ngram;
use crate::base::{Error, Result};
use crate::format::cursor::{Cursor, damaged};
use crate::format::fields::quoted;
use crate::format::fst::{Graph, Header, finish_binary};
use crate::format::reading::{Parsed, Reading};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// What follows the header of a machine that wraps another.
const WRAPPER_MAGIC: i32 = 446_681_434;

/// The name of a type that is read and not written.
pub(super) struct ReadOnlyType(pub String);

/// A machine as its file has it.
pub(in crate::format) struct Stored {
    pub header: Header,
    pub graph: Graph,
}

impl Stored {
    pub fn finish(self, reading: &Reading) -> Result<Parsed> {
        let mut parsed = finish_binary(self.graph, &self.header, reading)?;
        if !matches!(self.header.fst_type.as_str(), "vector" | "const") {
            parsed.layout.add(Arc::new(ReadOnlyType(self.header.fst_type)));
        }
        Ok(parsed)
    }
}

/// Reads a machine of any type, and leaves `cursor` just after it.
pub(in crate::format) fn read_machine(cursor: &mut Cursor, reading: &Reading) -> Result<Stored> {
    let header = Header::read(cursor)?;
    let relabelled = match header.fst_type.as_str() {
        "arc_lookahead" => None,
        "ilabel_lookahead" => Some("input"),
        "olabel_lookahead" => Some("output"),
        _ => return read_body(cursor, header, reading),
    };
    if cursor.int()? != WRAPPER_MAGIC {
        return Err(damaged("a lookahead machine does not hold another"));
    }
    let inner = Header::read(cursor)?;
    let mut stored = read_body(cursor, inner, reading)?;
    stored.header.fst_type = header.fst_type;
    skip_lookahead_data(cursor)?;
    if let Some(side) = relabelled {
        reading.note(format!(
            "the {side} labels of a lookahead machine were renumbered when it was made, so only a \
             symbol table that was renumbered with them names them rightly"
        ));
    }
    Ok(stored)
}

fn read_body(cursor: &mut Cursor, header: Header, reading: &Reading) -> Result<Stored> {
    let mut edges = Edges::new(&header, reading)?;
    let (name, compactor) = header.fst_type.split_once('_').unwrap_or((&header.fst_type, ""));
    let (family, bits) = name.split_at(name.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    // A type's name gives the width of its offsets, unless that is 32 bits.
    let offset_bytes = match bits {
        "8" => Some(1),
        "16" => Some(2),
        "" => Some(4),
        "64" => Some(8),
        _ => None,
    };
    match (family, offset_bytes, Compactor::named(compactor)) {
        _ if header.fst_type == "vector" => {
            check_version(&header, 1..=2)?;
            arrays::read_vector(cursor, &header, &mut edges)?;
        }
        _ if header.fst_type == "ngram" => {
            check_version(&header, 4..=4)?;
            ngram::read(cursor, &mut edges)?;
        }
        ("const", Some(offset_bytes), _) if compactor.is_empty() => {
            check_version(&header, 1..=2)?;
            arrays::read_const(cursor, &header, offset_bytes, &mut edges)?;
        }
        ("compact", Some(offset_bytes), Some(compactor)) => {
            check_version(&header, 1..=2)?;
            arrays::read_compact(cursor, &header, offset_bytes, compactor, &mut edges)?;
        }
        _ => {
            return Err(Error::input(format!(
                "machines of type {} are not read: convert it with `fstconvert --fst_type=vector`",
                quoted(&header.fst_type)
            )));
        }
    }
    Ok(Stored { header, graph: edges.graph })
}

fn check_version(header: &Header, known: RangeInclusive<i32>) -> Result<()> {
    if !known.contains(&header.version) {
        return Err(Error::input(format!(
            "version {} of the format is not read: convert the file with `fstprint`",
            header.version
        )));
    }
    Ok(())
}

/// Passes over the labels that each state can reach, which only speed up composition.
fn skip_lookahead_data(cursor: &mut Cursor) -> Result<()> {
    let flag = |cursor: &mut Cursor| cursor.bytes(1).map(|byte| byte[0] != 0);
    if !flag(cursor)? {
        return Ok(());
    }
    for _side in 0..2 {
        if !flag(cursor)? {
            continue;
        }
        let _is_for_inputs = flag(cursor)?;
        if flag(cursor)? {
            // The old and new number of each label.
            skip_pairs(cursor)?;
        }
        let _final_label = cursor.int()?;
        for _state in 0..cursor.long()? {
            // Intervals of labels, and the number of labels in them.
            skip_pairs(cursor)?;
            cursor.int()?;
        }
    }
    Ok(())
}

fn skip_pairs(cursor: &mut Cursor) -> Result<()> {
    (0..cursor.long()?).try_for_each(|_| cursor.bytes(8).map(drop))
}
