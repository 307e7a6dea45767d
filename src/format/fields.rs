//! Lines, fields and numbers of text formats.

use crate::base::text::clip;
use crate::base::{Error, Result, Wide};
use crate::machine::Scale;
use std::ops::Range;

pub(super) const EMPTY: &str = "the file is empty";

/// Whether `byte` divides the words of a line. A form feed does not: toolkits keep it as a word.
#[inline]
fn is_separator(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

/// The words of `line`.
#[inline]
pub(super) fn words(mut line: &str) -> impl Iterator<Item = &str> + Clone {
    std::iter::from_fn(move || {
        let start = line.bytes().position(|byte| !is_separator(byte))?;
        let from_word = &line[start..];
        let length = from_word.bytes().position(is_separator).unwrap_or(from_word.len());
        let (word, rest) = from_word.split_at(length);
        line = rest;
        Some(word)
    })
}

/// The lines of `text`, each with its ending.
#[inline]
pub(super) fn lines(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let end = memchr::memchr(b'\n', text.as_bytes()).map_or(text.len(), |at| at + 1);
        let (line, rest) = text.split_at(end);
        text = rest;
        (!line.is_empty()).then_some(line)
    })
}

pub(super) fn count_lines(text: impl AsRef<[u8]>) -> usize {
    memchr::memchr_iter(b'\n', text.as_ref()).count()
}

/// Whether a line holds nothing, or only the mark with which DOS ends a file.
pub(super) fn is_blank(line: &str) -> bool {
    matches!(line.trim_ascii(), "" | "\x1a")
}

/// Where `part`, a slice of `text`, lies in it.
pub(super) fn span(text: &str, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - text.as_ptr().addr();
    start..start + part.len()
}

/// The cells of untrusted text that a message shows, which keeps it to a line or two.
const QUOTED_CELLS: usize = 60;

/// Untrusted text for a message, in backticks.
pub(super) fn quoted(text: &str) -> String {
    format!("`{}`", clip(text.trim_ascii(), QUOTED_CELLS))
}

/// A number, whose decimal mark may be a comma and whose minus sign a typographic one.
#[inline]
pub(super) fn number(field: &str) -> Result<f64> {
    fast_float2::parse(field).or_else(|_| unusual_number(field))
}

#[cold]
fn unusual_number(field: &str) -> Result<f64> {
    // Microsoft's C library writes infinity as 1.#INF.
    let plain = field.replace(',', ".").replace('−', "-").replace("1.#INF", "inf");
    fast_float2::parse(plain)
        .map_err(|_| Error::input(format!("{} is not a number", quoted(field))))
}

/// The weight that `field` stands for.
#[inline]
pub(super) fn weight(field: &str, scale: Scale) -> Result<Wide> {
    match number(field)? {
        // A weight beyond the range of a double is parsed again, as a wide number.
        number if scale == Scale::Prob && !number.is_normal() => {
            scale.parse(&field.replace(',', ".")).or_else(|_| scale.weight(number))
        }
        number => scale.weight(number),
    }
}

/// A whole number written with digits alone.
#[inline]
pub(super) fn natural(field: &str) -> Option<u64> {
    field.as_bytes().first().filter(|first| first.is_ascii_digit()).and_then(|_| field.parse().ok())
}

/// The number that `name` is the plain spelling of: `7`, but not `007`.
pub(super) fn numeral(name: &str) -> Option<u64> {
    natural(name).filter(|_| name == "0" || !name.starts_with('0'))
}

/// `text` with each range replaced. The ranges do not overlap.
pub(super) fn patched(text: &str, mut patches: Vec<(Range<usize>, String)>) -> String {
    patches.sort_by_key(|(range, _)| range.start);
    let mut out = String::with_capacity(text.len());
    let mut done = 0;
    for (range, new) in patches {
        out.extend([&text[done..range.start], &new]);
        done = range.end;
    }
    out + &text[done..]
}
