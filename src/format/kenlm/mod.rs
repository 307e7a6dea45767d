//! KenLM's binary tries, plain, quantised or with compressed pointers, and DeepSpeech's scorers.
//!
//! A file holds, in this order: a header, the hashes of the words, the tables of quantised weights,
//! the unigrams, an array for each higher order, and the words. [`packed`] has the arrays.

mod scorer;
mod words;

use super::cursor::{Cursor, array, damaged};
use super::input::Input;
use super::packed::{self, Level, Pointers, Unigram, Vocabulary, Weights, bits_for};
use super::reading::{Contents, Reading};
use crate::base::{Error, Result};
use crate::machine::Label;
use crate::machine::ngram::NgramList;

const BANNER: &[u8] = b"mmap lm http://kheafield.com/code ";
const VERSION: &[u8] = b"format version 5\n";

/// The banner and the version take so many bytes, with their padding.
const TITLE_BYTES: usize = 56;

/// The floats 0, 1 and -0.5, the ids 1, 2³² - 1 and 0, and a 64-bit 1, by which KenLM checks that
/// a file was built on a machine like the one that reads it.
const PROBES: [u32; 8] = [0, 0x3f80_0000, 0xbf00_0000, 1, u32::MAX, 0, 1, 0];

/// KenLM refuses wider bins.
const MAX_BIN_BITS: u8 = 25;

pub(super) fn recognises(head: &[u8]) -> bool {
    head.starts_with(b"mmap lm ")
}

pub(super) fn read(input: Input, reading: &Reading) -> Result<Contents> {
    let mut cursor = Cursor::new(input);
    let header = Header::read(&mut cursor)?;
    let word_count = header.counts[0];
    let hashes = read_hashes(&mut cursor, word_count)?;
    let weights = read_weights(&mut cursor, &header)?;
    let unigrams = read_unigrams(&mut cursor, word_count)?;
    let mut levels = Vec::new();
    for (i, weights) in (1..).zip(weights) {
        let count = header.counts[i];
        let pointers = match header.counts.get(i + 1) {
            None => Pointers::default(),
            Some(&longer) if header.is_compressed => read_steps(&mut cursor, count + 1, longer)?,
            Some(&longer) => Pointers { bits: bits_for(longer), steps: Vec::new() },
        };
        levels.push(Level::read(&mut cursor, count, word_count, weights, pointers)?);
    }
    let words = match header.has_words {
        true => cursor.peek(usize::MAX)?.to_vec(),
        false => words::recover(&hashes, &mut cursor, reading)?,
    };
    if !words.starts_with(b"<unk>\0") {
        return Err(damaged("the list of words is not where the counts put it"));
    }
    let vocabulary = Vocabulary::decode(&words, word_count as usize, reading)?;
    let mut lists = packed::unpack(&vocabulary, &unigrams, levels, &reading.control)?;
    supply_marks(&mut lists, reading);
    vocabulary.into_model(lists, &reading.control).map(Contents::One)
}

/// `build_binary -s` takes a model without `<s>` or `</s>`, and KenLM then reads each as `<unk>`,
/// the first word. So that lines score the same here, such a mark gets copies of its n-grams.
fn supply_marks(lists: &mut [NgramList], reading: &Reading) {
    let unknown = lists[0].words[0];
    if lists[0].probabilities[0] == 0.0 {
        return;
    }
    for (mark, name) in [(Label::BEGIN, "<s>"), (Label::END, "</s>")] {
        if lists[0].words.contains(&mark) {
            continue;
        }
        reading.note(format!("the model has no {name}, so <unk> stands in for it, as in KenLM"));
        for (order, list) in (1..).zip(lists.iter_mut()) {
            let place = if mark == Label::BEGIN { 0 } else { order - 1 };
            for i in 0..list.len() {
                if list.words[i * order + place] != unknown {
                    continue;
                }
                let mut words = list.words[i * order..][..order].to_vec();
                words[place] = mark;
                // `<s>` is never predicted, and nothing follows `</s>`.
                let probability = if words == [Label::BEGIN] { 0.0 } else { list.probabilities[i] };
                let backoff = list.backoffs.get(i).copied().filter(|_| mark == Label::BEGIN);
                list.push(&words, probability, backoff.unwrap_or(1.0));
            }
        }
    }
}

struct Header {
    /// The n-grams of each order, of which there are two or more.
    counts: Vec<u64>,
    is_quantised: bool,
    /// Whether the high bits of pointers are kept apart.
    is_compressed: bool,
    has_words: bool,
}

impl Header {
    fn read(cursor: &mut Cursor) -> Result<Self> {
        check_title(cursor.bytes(TITLE_BYTES)?)?;
        if cursor.bytes(4 * PROBES.len())? != PROBES.map(u32::to_le_bytes).as_flattened() {
            return Err(Error::input(
                "this KenLM binary is damaged, or from a big-endian or old 32-bit machine",
            ));
        }
        // Each field is padded to four bytes.
        let order = cursor.bytes(4)?[0];
        let _probing_multiplier = cursor.int()?;
        let structure = cursor.int()?;
        let has_words = cursor.bytes(4)?[0] != 0;
        let trie_version = cursor.int()?;
        let (is_quantised, is_compressed) = match structure {
            0 | 1 => {
                return Err(Error::input(
                    "this KenLM binary is in the probing form, which holds hashes in place of \
                     n-grams and cannot be turned back: open the ARPA file that it was built \
                     from, or a binary made by `build_binary trie`",
                ));
            }
            2 => (false, false),
            3 => (true, false),
            4 => (false, true),
            5 => (true, true),
            _ => return Err(damaged("it names no data structure that KenLM has")),
        };
        check_version("trie", trie_version, 1)?;
        if order < 2 {
            return Err(damaged("the order is below 2"));
        }
        let counts = read_longs(cursor, order.into())?;
        packed::check_counts(&counts)?;
        cursor.align(8)?;
        Ok(Self { counts, is_quantised, is_compressed, has_words })
    }
}

fn check_title(title: &[u8]) -> Result<()> {
    match title.strip_prefix(BANNER) {
        Some(rest) if rest.starts_with(VERSION) => Ok(()),
        Some(rest) if rest.starts_with(b"incomplete") => {
            Err(Error::input("`build_binary` did not finish this KenLM binary: build it again"))
        }
        _ => Err(Error::input("of KenLM's binaries, only version 5 of the format is read")),
    }
}

fn check_version(part: &str, found: i32, known: i32) -> Result<()> {
    if found != known {
        return Err(Error::input(format!(
            "this file has version {found} of KenLM's {part}, and only version {known} is read"
        )));
    }
    Ok(())
}

fn read_longs(cursor: &mut Cursor, count: usize) -> Result<Vec<u64>> {
    let (longs, _) = cursor.bytes(8 * count)?.as_chunks();
    Ok(longs.iter().copied().map(u64::from_le_bytes).collect())
}

/// The hashes of the words from id 1 on, ascending. `<unk>` has the id 0, and no hash.
fn read_hashes(cursor: &mut Cursor, word_count: u64) -> Result<Vec<u64>> {
    if cursor.long()? != word_count as i64 - 1 {
        return Err(damaged("the vocabulary and the unigrams differ in number"));
    }
    let mut hashes = read_longs(cursor, word_count as usize)?;
    hashes.pop();
    Ok(hashes)
}

/// How each order from the second on stores its weights.
fn read_weights(cursor: &mut Cursor, header: &Header) -> Result<Vec<Weights>> {
    let top = header.counts.len();
    if !header.is_quantised {
        return Ok((2..=top).map(|order| Weights::Floats { has_backoff: order < top }).collect());
    }
    let [version, probability_bits, backoff_bits] = array(cursor.bytes(8)?, 0);
    check_version("quantisation", version.into(), 2)?;
    if [probability_bits, backoff_bits].iter().any(|bits| !(1..=MAX_BIN_BITS).contains(bits)) {
        return Err(damaged("the weights are quantised to an impossible number of bits"));
    }
    let mut weights = Vec::new();
    for order in 2..=top {
        let probabilities = packed::read_floats(cursor, 1 << probability_bits)?;
        let backoffs = packed::read_floats(cursor, usize::from(order < top) << backoff_bits)?;
        weights.push(Weights::Binned { probabilities, backoffs });
    }
    Ok(weights)
}

/// The unigrams and the spare one. The file has room for one more, in case `<unk>` was missing.
fn read_unigrams(cursor: &mut Cursor, word_count: u64) -> Result<Vec<Unigram>> {
    let (records, _) = cursor.bytes(16 * (word_count as usize + 2))?.as_chunks::<16>();
    let unigram = |record: &[u8; 16]| Unigram {
        probability: f32::from_le_bytes(array(record, 0)),
        backoff: f32::from_le_bytes(array(record, 4)),
        first: u64::from_le_bytes(array(record, 8)),
    };
    Ok(records[..=word_count as usize].iter().map(unigram).collect())
}

/// Reads the table of the high bits of `pointers` pointers, which go up to `largest`.
///
/// The file gives only the most bits that may be moved to the table. The builder took the number
/// that saves the most room, the least such, and a reader must find it again.
fn read_steps(cursor: &mut Cursor, pointers: u64, largest: u64) -> Result<Pointers> {
    let start = cursor.position();
    let [version, most_moved] = array(cursor.bytes(2)?, 0);
    check_version("array compression", version.into(), 0)?;
    let all = bits_for(largest);
    let growth =
        |moved: &u32| 64 * (largest >> (all - moved)) as i64 - pointers as i64 * i64::from(*moved);
    let bits = all - (0..=all.min(most_moved.into())).min_by_key(growth).unwrap_or(0);
    let count = (largest >> bits) + 1;

    // The table follows an aligned header of 8 bytes, in a block with 7 bytes to spare for that.
    let table = start.next_multiple_of(8) + 8;
    let end = start + 8 + 8 * count + 7;
    cursor.bytes((table - cursor.position()) as usize)?;
    let steps = read_longs(cursor, count as usize)?;
    cursor.bytes((end - cursor.position()) as usize)?;
    Ok(Pointers { bits, steps })
}
