//! The types that list their arcs one by one: vector, const and compact.
//!
//! Const and compact files hold C++ structs as they lie in memory: each field starts at a multiple
//! of its size, and the whole is padded to a multiple of the largest.

use super::edges::{Edges, int_at};
use crate::base::{Error, Result, Wide};
use crate::format::cursor::{Cursor, damaged};
use crate::format::fst::{ALIGNMENT, Header};

/// The label by which a compact file marks a final weight among the arcs.
const FINAL: i32 = -1;

/// Each state is followed by its arcs. A file written to a pipe may not say how many states it has.
pub(super) fn read_vector(cursor: &mut Cursor, header: &Header, edges: &mut Edges) -> Result<()> {
    let declared = (header.states != -1).then(|| state_count(header)).transpose()?;
    let weight_bytes = edges.weight_bytes();
    while match declared {
        Some(states) => (edges.graph.states as u64) < states,
        None => cursor.has(1)?,
    } {
        let final_weight = edges.weight(cursor.bytes(weight_bytes)?)?;
        let count = cursor.long()?.cast_unsigned();
        read_arcs(cursor, count, 12 + weight_bytes, edges)?;
        edges.finish_state(final_weight)?;
    }
    Ok(())
}

/// Reads `count` arcs of `length` bytes: an input, an output, a weight and a target.
fn read_arcs(cursor: &mut Cursor, count: u64, length: usize, edges: &mut Edges) -> Result<()> {
    let target_at = 8 + edges.weight_bytes();
    for _ in 0..count {
        let bytes = cursor.bytes(length)?;
        let labels = [int_at(bytes, 0), int_at(bytes, 4)];
        edges.arc(labels, int_at(bytes, target_at), edges.weight(&bytes[8..])?)?;
    }
    Ok(())
}

/// All the states come first, and then all the arcs. A state has its final weight and four
/// numbers: its first arc, its number of arcs, and how many of those read and write ε.
pub(super) fn read_const(
    cursor: &mut Cursor,
    header: &Header,
    offset_bytes: usize,
    edges: &mut Edges,
) -> Result<()> {
    let weight_bytes = edges.weight_bytes();
    let largest = weight_bytes.max(offset_bytes);
    let length = (largest + 4 * offset_bytes).next_multiple_of(largest);
    let mut states = Vec::new();
    let mut arcs_before = 0_u64;
    align(cursor, header)?;
    for _ in 0..state_count(header)? {
        let bytes = cursor.bytes(length)?;
        let first = unsigned(&bytes[largest..][..offset_bytes]);
        let count = unsigned(&bytes[largest + offset_bytes..][..offset_bytes]);
        if first != arcs_before && count > 0 {
            return Err(out_of_order(offset_bytes));
        }
        arcs_before = arcs_before.saturating_add(count);
        states.push((edges.weight(bytes)?, count));
    }
    if arcs_before != header.arcs.cast_unsigned() {
        return Err(out_of_order(offset_bytes));
    }
    align(cursor, header)?;
    for (final_weight, count) in states {
        read_arcs(cursor, count, (12 + weight_bytes).next_multiple_of(weight_bytes), edges)?;
        edges.finish_state(final_weight)?;
    }
    Ok(())
}

/// Which fields the arcs of a compact type have, besides a label.
#[derive(Clone, Copy)]
pub(super) struct Compactor {
    has_output: bool,
    has_weight: bool,
    /// Without one, each state has one arc, to the next state, or else a final weight.
    has_target: bool,
}

impl Compactor {
    pub fn named(name: &str) -> Option<Self> {
        let bare = Self { has_output: false, has_weight: false, has_target: false };
        match name {
            "string" => Some(bare),
            "weighted_string" => Some(Self { has_weight: true, ..bare }),
            "unweighted_acceptor" => Some(Self { has_target: true, ..bare }),
            "acceptor" => Some(Self { has_weight: true, has_target: true, ..bare }),
            "unweighted" => Some(Self { has_output: true, has_target: true, ..bare }),
            _ => None,
        }
    }
}

/// The offset of each state's first arc comes first, and then all the arcs.
pub(super) fn read_compact(
    cursor: &mut Cursor,
    header: &Header,
    offset_bytes: usize,
    compactor: Compactor,
    edges: &mut Edges,
) -> Result<()> {
    let Compactor { has_output, has_weight, has_target } = compactor;
    let states = state_count(header)?;
    let mut offsets = Vec::new();
    if has_target {
        align(cursor, header)?;
        for _ in 0..=states {
            offsets.push(unsigned(cursor.bytes(offset_bytes)?));
        }
        if offsets[0] != 0 || !offsets.is_sorted() {
            return Err(out_of_order(offset_bytes));
        }
    }
    align(cursor, header)?;

    // Padding gives each field the room of the largest.
    let field = if has_weight { edges.weight_bytes() } else { 4 };
    let length = field * (1 + usize::from(has_output || has_weight) + usize::from(has_target));
    let mut arcs = 0;
    for state in 0..states as usize {
        let count = if has_target { offsets[state + 1] - offsets[state] } else { 1 };
        let mut final_weight = Wide::ZERO;
        for _ in 0..count {
            let bytes = cursor.bytes(length)?;
            let input = int_at(bytes, 0);
            let output = if has_output { int_at(bytes, field) } else { input };
            let weight = if has_weight { edges.weight(&bytes[field..])? } else { Wide::ONE };
            let target = if has_target { int_at(bytes, length - field) } else { state as i32 + 1 };
            if input == FINAL {
                final_weight = weight;
            } else {
                edges.arc([input, output], target, weight)?;
                arcs += 1;
            }
        }
        edges.finish_state(final_weight)?;
    }
    if arcs != header.arcs {
        return Err(out_of_order(offset_bytes));
    }
    Ok(())
}

fn state_count(header: &Header) -> Result<u64> {
    u64::try_from(header.states).map_err(|_| damaged("the number of states is negative"))
}

/// Skips the padding before an array. The first version always had it, and did not say so.
fn align(cursor: &mut Cursor, header: &Header) -> Result<()> {
    cursor.align(if header.is_aligned || header.version == 1 { ALIGNMENT } else { 1 })
}

/// A little-endian number of any width.
fn unsigned(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// OpenFst lets narrow offsets wrap around without a word, and then misreads its own file.
fn out_of_order(offset_bytes: usize) -> Error {
    let hint = match offset_bytes {
        ..4 => format!("; the machine may be too large for offsets of {} bits", 8 * offset_bytes),
        _ => String::new(),
    };
    damaged(&format!("the states do not account for the arcs in order{hint}"))
}
