//! Parsing a long list of arcs a slice at a time. The syntax tree of a whole file takes thirty
//! times its size.

use crate::format::fields::{lines, span};
use std::ops::Range;

/// The bytes in a slice, give or take a line.
const SLICE: usize = 1 << 16;

/// A file whose arcs are on lines of their own, between the lines `arcs = [` and `]`.
pub(super) struct Slices {
    /// The text with spaces in place of the arcs, so that all else is where it was.
    pub outline: String,
    /// The arcs, cut at ends of lines. A cut in the wrong place leaves a slice that does not
    /// parse.
    pub ranges: Vec<Range<usize>>,
}

impl Slices {
    /// None where the list is short or laid out in another way.
    pub fn of(text: &str) -> Option<Self> {
        let mut lines = lines(text);
        let opening = lines.find(|line| line.trim_ascii() == "arcs = [")?;
        let first = span(text, opening).end;
        let mut ranges = Vec::new();
        let mut from = first;
        let last = loop {
            let line = lines.next()?;
            let place = span(text, line);
            if line.trim_ascii() == "]" {
                break place.start;
            } else if place.end - from >= SLICE && line.trim_ascii().ends_with("],") {
                ranges.push(from..place.end);
                from = place.end;
            }
        };
        ranges.push(from..last);
        // A string of several lines could hold anything, those two lines included.
        let is_safe = ranges.len() > 1
            && !["\"\"\"", "'''"].iter().any(|quotes| text[..first].contains(quotes));
        is_safe.then(|| Self {
            outline: [&text[..first], &" ".repeat(last - first), &text[last..]].concat(),
            ranges,
        })
    }
}
