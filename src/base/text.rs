//! Untrusted text and numbers, made fit for a person to read.

use crate::base::Wide;
use std::borrow::Cow;
use std::fmt::Write;
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

/// Whether a terminal would obey `c` rather than show it: controls and direction overrides.
pub(crate) fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with each character that a terminal would obey spelled out, as in `\x1b`.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return Cow::Borrowed(text);
    }
    let mut out = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        let _ = match c as u32 {
            _ if !is_unsafe(c) => out.write_char(c),
            code @ ..=0xff => write!(out, "\\x{code:02x}"),
            code => write!(out, "\\u{code:04x}"),
        };
    }
    Cow::Owned(out)
}

/// The terminal cells that printable `text` takes.
pub(crate) fn width(text: &str) -> usize {
    if text.is_ascii() {
        text.len()
    } else {
        text.graphemes(true).map(UnicodeWidthStr::width).sum()
    }
}

/// `text` made printable and cut to `cells`, ending in `…` where something was cut.
pub(crate) fn clip(text: &str, cells: usize) -> String {
    let text = printable(text);
    if width(&text) <= cells {
        return text.into_owned();
    }
    let mut used = 0;
    let fits = |grapheme: &&str| {
        used += grapheme.width();
        used < cells
    };
    text.graphemes(true).take_while(fits).chain((cells > 0).then_some("…")).collect()
}

/// Whether `c` parts words. A form feed does not: some models have it as a word.
pub(crate) fn is_blank(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\r' | '\n')
}

/// The words of `text`.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.split(is_blank).filter(|word| !word.is_empty())
}

/// A count with its thousands set apart: `162,123`.
pub(crate) fn grouped(count: impl ToString) -> String {
    let digits = count.to_string();
    let mut out = String::new();
    for (i, digit) in digits.chars().enumerate() {
        if i > 0 && (digits.len() - i).is_multiple_of(3) {
            out.push(',');
        }
        out.push(digit);
    }
    out
}

/// A count with its noun: `1 state`, `1,200 states`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// `value` rounded to `digits` significant digits, without trailing zeros.
pub(crate) fn rounded(value: impl Into<Wide>, digits: usize) -> String {
    /// Numbers from 1e-4 up to this many digits before the point are written without an exponent.
    const PLAIN_DIGITS: usize = 4;
    let value = value.into();
    let digits = digits.clamp(1, 17);
    if value.is_zero() || !value.is_finite() {
        return value.to_string();
    }
    // Rounding may carry into the next power of ten, so the power is read back from the text.
    let (double, shift) = value.to_normal().map_or_else(|| value.decimal(), |double| (double, 0.0));
    let scientific = format!("{double:.*e}", digits - 1);
    let (mantissa, power) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    let power = power.parse::<f64>().unwrap_or(0.0) + shift;
    let trimmed = |text: &str| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    if (-(PLAIN_DIGITS as f64)..digits.max(PLAIN_DIGITS) as f64).contains(&power) {
        let decimals = (digits as f64 - 1.0 - power).max(0.0) as usize;
        trimmed(&format!("{:.decimals$}", value.to_f64()))
    } else {
        format!("{}e{power}", trimmed(mantissa))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_are_spelled_out() {
        assert_eq!(printable("a\x1b[2J\u{202e}"), "a\\x1b[2J\\u202e");
    }

    #[test]
    fn clipping_counts_cells() {
        assert_eq!(clip("日本語です", 6), "日本…");
        assert_eq!(clip("abc", 3), "abc");
        assert_eq!(clip("abc", 0), "");
    }

    #[test]
    fn numbers_round_to_significant_digits() {
        assert_eq!(rounded(0.999_900_71, 6), "0.999901");
        assert_eq!(rounded(-1.5e-7, 3), "-1.5e-7");
        assert_eq!(rounded(1200.0, 6), "1200");
        assert_eq!(rounded(Wide::from_log10(-7205.0) * Wide::from(2.5), 4), "2.5e-7205");
        assert_eq!(grouped(1_162_123), "1,162,123");
    }
}
