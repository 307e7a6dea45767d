//! Sphinx's older `.DMP`: a model of up to three orders, in either byte order.
//!
//! Unlike the trie, it is keyed from the first word to the last. A unigram points to the first
//! bigram that begins with it, and a bigram to its first trigram. Weights above the unigrams are
//! positions in tables that follow.

use crate::base::{Error, Result};
use crate::format::cursor::{Cursor, array, damaged};
use crate::format::packed::{self, Unigram, Vocabulary};
use crate::format::reading::{Parsed, Reading};
use crate::machine::ngram::NgramList;

const TITLE: &[u8] = b"Darpa Trigram LM\0";

/// A bigram's pointer has 16 bits, and counts from a base that so many bigrams share.
const SEGMENT: usize = 512;

pub(super) fn recognises(head: &[u8]) -> bool {
    head.get(4..).is_some_and(|rest| rest.starts_with(TITLE))
}

/// A cursor that knows the file's byte order.
struct Fields<'a> {
    cursor: &'a mut Cursor,
    is_big_endian: bool,
}

impl Fields<'_> {
    fn word(&mut self) -> Result<u32> {
        let word = self.cursor.int()?.cast_unsigned();
        Ok(if self.is_big_endian { word.swap_bytes() } else { word })
    }

    /// `count` records of `N` 16-bit fields.
    fn records<const N: usize>(&mut self, count: u64) -> Result<Vec<[u16; N]>> {
        let decode = if self.is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        let records = self.cursor.bytes(2 * N * count as usize)?.chunks_exact(2 * N);
        Ok(records.map(|bytes| std::array::from_fn(|i| decode(array(bytes, 2 * i)))).collect())
    }

    /// Bytes that follow their number.
    fn block(&mut self) -> Result<&[u8]> {
        let length = self.word()?;
        self.cursor.bytes(length as usize)
    }

    /// Words that follow their number.
    fn words(&mut self) -> Result<Vec<u32>> {
        (0..self.word()?).map(|_| self.word()).collect()
    }

    /// A table of logarithms to base 10.
    fn table(&mut self) -> Result<Table> {
        Ok(Table(self.words()?))
    }

    /// The numbers of unigrams, bigrams and trigrams.
    fn counts(&mut self) -> Result<[u64; 3]> {
        let _source_name = self.block()?;
        // The oldest files have no version, and their first count stands in its place.
        let unigrams = match self.word()?.cast_signed() {
            count @ 1.. => count.cast_unsigned(),
            -1..=0 => {
                let _time = self.word()?;
                // The lines of a description of the format.
                while !self.block()?.is_empty() {}
                self.word()?
            }
            _ => {
                return Err(Error::input(
                    "of Sphinx's DMP files, only those with 16-bit word ids are read",
                ));
            }
        };
        Ok([unigrams, self.word()?, self.word()?].map(u64::from))
    }

    fn unigram(&mut self) -> Result<Unigram> {
        let _dictionary_id = self.word()?;
        Ok(Unigram {
            probability: f32::from_bits(self.word()?),
            backoff: f32::from_bits(self.word()?),
            first: self.word()?.into(),
        })
    }
}

struct Table(Vec<u32>);

impl Table {
    fn weight(&self, position: u16) -> Result<f64> {
        let bits = self.0.get(usize::from(position));
        packed::weight(f32::from_bits(
            *bits.ok_or_else(|| damaged("a weight is not in its table"))?,
        ))
    }
}

/// The last word and the weights of an n-gram.
struct Extension {
    word: u16,
    probability: f64,
    backoff: f64,
}

pub(super) fn read(cursor: &mut Cursor, reading: &Reading) -> Result<Parsed> {
    let is_big_endian = cursor.int()? != TITLE.len() as i32;
    cursor.bytes(TITLE.len())?;
    let mut fields = Fields { cursor, is_big_endian };
    let counts = fields.counts()?;
    packed::check_counts(&counts)?;
    let [word_count, bigram_count, trigram_count] = counts;
    let unigrams = (0..=word_count).map(|_| fields.unigram()).collect::<Result<Vec<_>>>()?;

    // For each order from the second on, the pointers to its entries and the entries.
    let mut levels: Vec<(Vec<u64>, Vec<Extension>)> = Vec::new();
    if bigram_count > 0 {
        let bigrams = fields.records::<4>(bigram_count + 1)?;
        let trigrams = fields.records::<2>(trigram_count)?;
        let probabilities = fields.table()?;
        let backoffs = (trigram_count > 0).then(|| fields.table()).transpose()?;
        let bigram = |&[word, probability, backoff, _]: &[u16; 4]| {
            let backoff = backoffs.as_ref().map_or(Ok(1.0), |table| table.weight(backoff))?;
            Ok(Extension { word, probability: probabilities.weight(probability)?, backoff })
        };
        let entries = bigrams[..bigram_count as usize].iter().map(bigram).collect::<Result<_>>()?;
        levels.push((unigrams.iter().map(|unigram| unigram.first).collect(), entries));
        if trigram_count > 0 {
            let probabilities = fields.table()?;
            let trigram = |&[word, probability]: &[u16; 2]| {
                Ok(Extension {
                    word,
                    probability: probabilities.weight(probability)?,
                    backoff: 1.0,
                })
            };
            let entries = trigrams.iter().map(trigram).collect::<Result<_>>()?;
            levels.push((trigram_pointers(&bigrams, &fields.words()?), entries));
        }
    }

    let vocabulary = Vocabulary::decode(fields.block()?, word_count as usize, reading)?;
    let mut lists = vec![vocabulary.unigrams(&unigrams)?];
    for (shorter, (firsts, entries)) in (1..).zip(levels) {
        reading.control.check()?;
        lists.push(extend(&lists[shorter - 1], shorter, &firsts, &entries, &vocabulary)?);
    }
    vocabulary.into_model(lists, &reading.control)
}

/// Each bigram's first trigram. The list stops short where a base is missing.
fn trigram_pointers(bigrams: &[[u16; 4]], bases: &[u32]) -> Vec<u64> {
    let bases = bases.iter().flat_map(|&base| std::iter::repeat_n(u64::from(base), SEGMENT));
    bigrams.iter().zip(bases).map(|(&[.., offset], base)| base + u64::from(offset)).collect()
}

/// The n-grams that extend `prefixes`, which have `length` words each.
fn extend(
    prefixes: &NgramList,
    length: usize,
    firsts: &[u64],
    entries: &[Extension],
    vocabulary: &Vocabulary,
) -> Result<NgramList> {
    let covers_all = firsts.first() == Some(&0) && firsts.last() == Some(&(entries.len() as u64));
    if firsts.len() != prefixes.len() + 1 || !covers_all || !firsts.is_sorted() {
        return Err(damaged(&format!("the pointers to the {}-grams are out of order", length + 1)));
    }
    let mut list = NgramList::default();
    for (prefix, bounds) in prefixes.words.chunks_exact(length).zip(firsts.windows(2)) {
        for entry in &entries[bounds[0] as usize..bounds[1] as usize] {
            let words = [prefix, &[vocabulary.label(entry.word.into())?]].concat();
            list.push(&words, entry.probability, entry.backoff);
        }
    }
    Ok(list)
}
