//! The bit-packed trie in which both KenLM and Sphinx store a backoff model.
//!
//! The trie is keyed by an n-gram's words from last to first, and has an array for each order. The
//! n-grams `b`, `a b` and `c b` lie like this, with `a`, `b` and `c` numbered 0, 1 and 2:
//!
//! ```text
//! unigrams   word:  a  b  c  -        bigrams   word:  a  c
//!            first: 0  0  2  2
//! ```
//!
//! The entries from an n-gram's `first` up to that of the next extend it by one word to the left.
//! So each array but the last ends with a spare entry, and its pointers never decrease. Above the
//! unigrams, an entry is a run of bits: the word, the weights, and the pointer.

use super::arpa::LOG_ZERO;
use super::cursor::{Cursor, array, damaged};
use super::encoding::Decoder;
use super::reading::{Parsed, Reading};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::ngram::{self, NgramList};
use crate::machine::{Label, MAX_IDS, Symbols};

/// The entries unpacked between two reports of progress: a few milliseconds of work.
const ENTRIES_PER_REPORT: usize = 1 << 16;

/// Both toolkits pad an array so that any field can be fetched as one 64-bit word.
const PADDING: u64 = 8;

/// A unigram, with its weights as logarithms to base 10.
pub(super) struct Unigram {
    pub probability: f32,
    pub backoff: f32,
    /// The position of its first extension.
    pub first: u64,
}

/// How an array stores its weights, as logarithms to base 10.
pub(super) enum Weights {
    /// A probability in 31 bits, since its sign is known, and a backoff weight in 32.
    Floats { has_backoff: bool },
    /// Positions in two tables whose lengths are powers of two, the backoff weight's first. The
    /// top order has no backoff weights.
    Binned { probabilities: Vec<f32>, backoffs: Vec<f32> },
}

impl Weights {
    fn bits(&self) -> u32 {
        match self {
            Self::Floats { has_backoff } => 31 + 32 * u32::from(*has_backoff),
            Self::Binned { probabilities, backoffs } => {
                index_bits(probabilities) + index_bits(backoffs)
            }
        }
    }

    /// The probability and the backoff weight that begin at bit `at`.
    fn get(&self, bytes: &[u8], at: u64) -> [f32; 2] {
        match self {
            Self::Floats { has_backoff } => {
                let magnitude = f32::from_bits(field(bytes, at, 31) as u32);
                let backoff = if *has_backoff { field(bytes, at + 31, 32) } else { 0 };
                [-magnitude, f32::from_bits(backoff as u32)]
            }
            Self::Binned { probabilities, backoffs } => {
                let skip = index_bits(backoffs);
                let backoff = backoffs.get(field(bytes, at, skip) as usize);
                let bin = field(bytes, at + u64::from(skip), index_bits(probabilities));
                [probabilities[bin as usize], backoff.copied().unwrap_or(0.0)]
            }
        }
    }
}

fn index_bits(table: &[f32]) -> u32 {
    table.len().checked_ilog2().unwrap_or(0)
}

/// The bits that it takes to write `largest`.
pub(super) fn bits_for(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

/// The number in `width` bits, 57 at most, from bit `at` on.
#[inline]
fn field(bytes: &[u8], at: u64, width: u32) -> u64 {
    u64::from_le_bytes(array(bytes, (at / 8) as usize)) >> (at % 8) & ((1 << width) - 1)
}

/// How an array stores its pointers into the next.
#[derive(Default)]
pub(super) struct Pointers {
    /// The low bits, which each entry holds.
    pub bits: u32,
    /// By value of the high bits, the first entry whose pointer has that value or more. Empty
    /// where the entries hold all the bits.
    pub steps: Vec<u64>,
}

/// The n-grams of one order above the first.
pub(super) struct Level {
    bytes: Vec<u8>,
    count: u64,
    word_bits: u32,
    weights: Weights,
    pointers: Pointers,
}

impl Level {
    /// Reads an array of `count` entries and a spare one. The counts have passed [`check_counts`].
    pub fn read(
        cursor: &mut Cursor,
        count: u64,
        vocabulary: u64,
        weights: Weights,
        pointers: Pointers,
    ) -> Result<Self> {
        let word_bits = bits_for(vocabulary);
        let mut level = Self { bytes: Vec::new(), count, word_bits, weights, pointers };
        let length = level.start(count + 1).div_ceil(8) + PADDING;
        level.bytes = cursor.bytes(length as usize)?.to_vec();
        Ok(level)
    }

    /// The first bit of an entry.
    fn start(&self, entry: u64) -> u64 {
        entry * u64::from(self.word_bits + self.weights.bits() + self.pointers.bits)
    }

    fn pointer(&self, entry: u64) -> u64 {
        let Pointers { bits, steps } = &self.pointers;
        let low = field(&self.bytes, self.start(entry + 1) - u64::from(*bits), *bits);
        let high = steps.partition_point(|&step| step <= entry).saturating_sub(1);
        (high as u64) << bits | low
    }

    /// The n-grams of this order. Those of the order below are `shorter`, and `firsts` has their
    /// pointers, the spare one included.
    fn unpack(
        &self,
        order: usize,
        shorter: &NgramList,
        firsts: &[u64],
        vocabulary: &Vocabulary,
        control: &Control,
    ) -> Result<NgramList> {
        // Sphinx may declare a few more entries than it fills, so the pointers decide.
        let filled = firsts.last().copied().unwrap_or(0);
        if firsts.first() != Some(&0) || !firsts.is_sorted() || filled > self.count {
            return Err(damaged(&format!("the pointers to the {order}-grams are out of order")));
        }
        let mut list = NgramList::default();
        list.words.reserve_exact(filled as usize * order);
        list.probabilities.reserve_exact(filled as usize);
        let mut words = vec![Label::EPSILON; order];
        for (suffix, bounds) in shorter.words.chunks_exact(order - 1).zip(firsts.windows(2)) {
            words[1..].copy_from_slice(suffix);
            for entry in bounds[0]..bounds[1] {
                if list.len().is_multiple_of(ENTRIES_PER_REPORT) {
                    control.report("unpacking", entry as f64 / filled as f64)?;
                }
                let at = self.start(entry);
                words[0] = vocabulary.label(field(&self.bytes, at, self.word_bits))?;
                let [probability, backoff] =
                    self.weights.get(&self.bytes, at + u64::from(self.word_bits));
                list.push(&words, weight(probability)?, weight(backoff)?);
            }
        }
        Ok(list)
    }
}

/// Refuses counts of n-grams that no machine could hold, so that sizes made from them cannot
/// overflow. The file itself bounds them further, since every entry takes room in it.
pub(super) fn check_counts(counts: &[u64]) -> Result<()> {
    let most = MAX_IDS as u64 / 2;
    if counts.first().is_none_or(|&unigrams| unigrams == 0) {
        return Err(damaged("the model has no words"));
    } else if counts.iter().copied().fold(0, u64::saturating_add) > most {
        return Err(Error::limit(format!(
            "the file is damaged, or too large: a model holds at most {most} n-grams"
        )));
    }
    Ok(())
}

/// A table of `count` numbers.
pub(super) fn read_floats(cursor: &mut Cursor, count: usize) -> Result<Vec<f32>> {
    let (floats, _) = cursor.bytes(4 * count)?.as_chunks();
    Ok(floats.iter().copied().map(f32::from_le_bytes).collect())
}

/// The plain weight for a logarithm to base 10.
pub(super) fn weight(log: f32) -> Result<f64> {
    match decimal(log) {
        log if log <= LOG_ZERO => Ok(0.0),
        0.0 => Ok(1.0),
        log if log < f64::MAX_10_EXP.into() => Ok(Wide::from_log10(log).to_f64()),
        _ => Err(damaged(&format!("{log} is not the logarithm of a finite weight"))),
    }
}

/// The shortest decimal that rounds to `number`. That is what the ARPA file had, if anything is.
fn decimal(number: f32) -> f64 {
    let exact = f64::from(number);
    let rounded = [1e4, 1e5, 1e6, 1e7, 1e8, 1e9].map(|scale| (exact * scale).round() / scale);
    rounded.into_iter().find(|&short| short as f32 == number).unwrap_or(exact)
}

/// The words of a binary model.
pub(super) struct Vocabulary {
    symbols: Symbols,
    /// By the file's id.
    labels: Vec<Label>,
    decoder: Decoder,
}

impl Vocabulary {
    /// Decodes the first `count` words of `bytes`, each of which ends in a NUL.
    pub fn decode(bytes: &[u8], count: usize, reading: &Reading) -> Result<Self> {
        let end = memchr::memchr_iter(0, bytes).nth(count - 1);
        let end = end.ok_or_else(|| Error::input("the file is cut short in its list of words"))?;
        let mut decoder = Decoder::new(&[], reading.options.encoding.as_deref())?;
        let text = decoder.decode(bytes[..end].to_vec(), &reading.file.name, &reading.control)?;
        let mut symbols = Symbols::default();
        let mut labels = Vec::with_capacity(count);
        for word in text.split('\0') {
            labels.push(match word {
                "<s>" => Label::BEGIN,
                "</s>" => Label::END,
                _ if word.is_empty() || word.contains([' ', '\t', '\n', '\r']) => {
                    return Err(damaged("a word is empty or holds a space"));
                }
                _ => symbols.intern(word),
            });
        }
        Ok(Self { symbols, labels, decoder })
    }

    pub fn label(&self, id: u64) -> Result<Label> {
        let label = self.labels.get(id as usize).copied();
        label.ok_or_else(|| damaged("an n-gram has a word that is not in the vocabulary"))
    }

    /// The list of these unigrams, of which the last is the spare one.
    pub fn unigrams(&self, unigrams: &[Unigram]) -> Result<NgramList> {
        let mut list = NgramList::default();
        for (id, unigram) in (0..).zip(&unigrams[..unigrams.len() - 1]) {
            list.push(&[self.label(id)?], weight(unigram.probability)?, weight(unigram.backoff)?);
        }
        Ok(list)
    }

    /// The model with these n-grams.
    pub fn into_model(self, lists: Vec<NgramList>, control: &Control) -> Result<Parsed> {
        let machine = ngram::build(self.symbols, lists, control)?;
        Ok(Parsed { encoding: self.decoder.encoding, ..Parsed::new(machine) })
    }
}

/// The n-grams of a trie, by order. `unigrams` ends with the spare one.
pub(super) fn unpack(
    vocabulary: &Vocabulary,
    unigrams: &[Unigram],
    levels: Vec<Level>,
    control: &Control,
) -> Result<Vec<NgramList>> {
    let top = levels.len() + 1;
    let mut lists = vec![vocabulary.unigrams(unigrams)?];
    let mut firsts: Vec<u64> = unigrams.iter().map(|unigram| unigram.first).collect();
    for (order, level) in (2..).zip(levels) {
        let list = level.unpack(order, &lists[order - 2], &firsts, vocabulary, control)?;
        if order < top {
            firsts = (0..=list.len() as u64).map(|entry| level.pointer(entry)).collect();
        }
        lists.push(list);
    }
    Ok(lists)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_precision_gives_back_the_decimals_of_the_text() {
        for text in ["-0.30103", "-4.123456", "-0.0123457", "-99", "0.5"] {
            assert_eq!(decimal(text.parse().unwrap()), text.parse::<f64>().unwrap());
        }
        assert_eq!(decimal(-1e-20) as f32, -1e-20);
    }
}
