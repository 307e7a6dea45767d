//! Sphinx's `.lm.bin`: the counts, the tables of quantised weights, the unigrams, an array for each
//! higher order, and the words. [`packed`] has the arrays.

use crate::base::{Error, Result};
use crate::format::arpa::LOG_ZERO;
use crate::format::cursor::{Cursor, array};
use crate::format::packed::{self, Level, Pointers, Unigram, Vocabulary, Weights, bits_for};
use crate::format::reading::{Parsed, Reading};

pub(super) const TITLE: &[u8] = b"Trie Language Model";

/// Weights are logarithms to this base. The file does not say so, but every tool assumes it.
const BASE: f64 = 1.0001;

/// Weights above the unigrams are quantised to 16 bits.
const BINS: usize = 1 << 16;

/// How far the way through [`BASE`] and single precision can move a logarithm of -99.
const ROUNDING: f64 = 5e-5;

pub(super) fn read(cursor: &mut Cursor, reading: &Reading) -> Result<Parsed> {
    cursor.bytes(TITLE.len())?;
    let top = usize::from(cursor.bytes(1)?[0]);
    let counts = (0..top).map(|_| read_count(cursor)).collect::<Result<Vec<u64>>>()?;
    packed::check_counts(&counts)?;
    let word_count = counts[0];
    if top > 1 && cursor.int()? != 1 {
        return Err(Error::input("of Sphinx's tries, only those quantised to 16 bits are read"));
    }
    let mut weights = Vec::new();
    for order in 2..=top {
        let probabilities = read_bins(cursor, BINS)?;
        let backoffs = read_bins(cursor, if order < top { BINS } else { 0 })?;
        weights.push(Weights::Binned { probabilities, backoffs });
    }
    let unigrams = read_unigrams(cursor, word_count)?;
    let mut levels = Vec::new();
    for (i, weights) in (1..).zip(weights) {
        let bits = counts.get(i + 1).map_or(0, |&longer| bits_for(longer));
        let pointers = Pointers { bits, steps: Vec::new() };
        levels.push(Level::read(cursor, counts[i], word_count, weights, pointers)?);
    }
    let length = read_count(cursor)? as usize;
    let vocabulary = Vocabulary::decode(cursor.bytes(length)?, word_count as usize, reading)?;
    if cursor.has(1)? {
        reading.note("ignored the bytes after the end of the model");
    }
    let lists = packed::unpack(&vocabulary, &unigrams, levels, &reading.control)?;
    vocabulary.into_model(lists, &reading.control)
}

fn read_count(cursor: &mut Cursor) -> Result<u64> {
    Ok(cursor.int()?.cast_unsigned().into())
}

fn read_bins(cursor: &mut Cursor, count: usize) -> Result<Vec<f32>> {
    Ok(packed::read_floats(cursor, count)?.into_iter().map(to_log10).collect())
}

/// The unigrams and the spare one.
fn read_unigrams(cursor: &mut Cursor, word_count: u64) -> Result<Vec<Unigram>> {
    let (records, _) = cursor.bytes(12 * (word_count as usize + 1))?.as_chunks::<12>();
    let unigram = |record: &[u8; 12]| Unigram {
        probability: to_log10(f32::from_le_bytes(array(record, 0))),
        backoff: to_log10(f32::from_le_bytes(array(record, 4))),
        first: u32::from_le_bytes(array(record, 8)).into(),
    };
    Ok(records.iter().map(unigram).collect())
}

fn to_log10(log: f32) -> f32 {
    match f64::from(log) * BASE.log10() {
        log if log < LOG_ZERO + ROUNDING => LOG_ZERO as f32,
        log => log as f32,
    }
}
