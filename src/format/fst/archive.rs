//! Texts of arcs as files: which format one is in, and the machines that it holds. AT&T divides
//! them by `--`, and k2 prints a heading before each.

use super::att::MARKS;
use super::columns::after_heading;
use super::lines;
use super::offers::Tables;
use super::survey::{K2_FINAL, is_k2_label};
use crate::base::{Control, Error, Result};
use crate::format::detect::{Head, begins_with_state};
use crate::format::dialect::Dialect;
use crate::format::encoding::Encoding;
use crate::format::fields::{self, is_blank};
use crate::format::input::{Input, Text};
use crate::format::kind::Format;
use crate::format::origin::Origin;
use crate::format::reading::{Archive, Contents, Entry, Parsed, Reading};
use crate::format::writing::Fill;
use memchr::memmem;
use std::io::Write;
use std::path::Path;

const DIVIDER: &str = "--";

pub(in crate::format) fn is_text(head: &Head) -> bool {
    begins_with_state(head.first) || head.first == DIVIDER || after_heading(head.first).is_some()
}

pub(in crate::format) fn read_text(mut input: Text, reading: &Reading) -> Result<Contents> {
    let text = input.rest()?;
    let format = reading.options.format.unwrap_or_else(|| format_of(&text, reading));
    Ok(Contents::Archive(Box::new(Entries {
        cutter: Cutter::new(text, format),
        encoding: input.encoding(),
        tables: Tables::find(reading)?,
    })))
}

/// Which of the formats with a line for each arc `text` is in.
fn format_of(text: &str, reading: &Reading) -> Format {
    let places = |mark: &str| memmem::find_iter(text.as_bytes(), mark).into_owned();
    let is_divider =
        |at: usize| fields::lines(&text[at..]).next().map(str::trim_ascii) == Some(DIVIDER);
    let is_divided = is_divider(0) || places("\n--").any(|at| is_divider(at + 1));
    // Fields that tabs divide are AT&T's own print; its ε may also turn up in OpenFst's.
    let has_mark = || MARKS.iter().any(|mark| places(&format!("\t{mark}")).next().is_some());
    let dialect = reading.options.dialect;
    match Format::of_path(Path::new(&reading.file.name)) {
        _ if is_divided || dialect.is_some_and(Dialect::is_att) => Format::Att,
        _ if after_heading(text).is_some() => Format::K2,
        Some(format @ (Format::Att | Format::K2)) => format,
        _ if places(K2_FINAL).next().is_some() && ends_as_k2(text) => Format::K2,
        _ if dialect.is_none() && fields::words(text).next() == Some("0") && has_mark() => {
            Format::Att
        }
        _ => Format::Text,
    }
}

/// Whether a text of ids ends with the number of a state that is entered on the label -1.
fn ends_as_k2(text: &str) -> bool {
    let last = text.trim_ascii_end().rsplit('\n').next().unwrap_or_default().trim_ascii();
    let into_last = text.lines().rev().find_map(|line| {
        let mut fields = fields::words(line).skip(1);
        (fields.next() == Some(last)).then(|| fields.next())?
    });
    let mut labels = text.lines().filter_map(|line| fields::words(line).nth(2));
    into_last == Some(K2_FINAL) && labels.all(is_k2_label)
}

/// The text of one machine.
struct Piece {
    text: String,
    first_line: usize,
    /// The lines between it and the next machine.
    divider: String,
}

/// Cuts a text into the pieces that hold its machines.
struct Cutter {
    text: String,
    format: Format,
    /// The bytes and the lines that have been cut off.
    at: usize,
    lines: usize,
}

impl Cutter {
    fn new(text: String, format: Format) -> Self {
        Self { text, format, at: 0, lines: 0 }
    }

    /// The lengths of the next machine and of the divider after it.
    fn measure(&self) -> (usize, usize) {
        let rest = &self.text[self.at..];
        let start_of = |line: &str| fields::span(rest, line).start;
        let mut lines = fields::lines(rest);
        match self.format {
            Format::Att => {
                let Some(divider) = lines.find(|line| line.trim_ascii() == DIVIDER) else {
                    return (rest.len(), 0);
                };
                let next = lines.find(|line| !is_blank(line)).map_or(rest.len(), start_of);
                (start_of(divider), next - start_of(divider))
            }
            Format::K2 if after_heading(rest).is_some() => {
                // `k2.FsaVec:` stands on a line of its own, above its first machine's heading.
                let opens =
                    |line: &&str| after_heading(line).is_some() && !line.contains("k2.FsaVec");
                lines.find(opens);
                (lines.find(|line| after_heading(line).is_some()).map_or(rest.len(), start_of), 0)
            }
            _ => (rest.len(), 0),
        }
    }
}

impl Iterator for Cutter {
    type Item = Piece;

    fn next(&mut self) -> Option<Piece> {
        if self.at == self.text.len() {
            return None;
        }
        let first_line = self.lines + 1;
        let (length, divider_length) = self.measure();
        if length == self.text.len() {
            // Most files hold one machine, whose text need not be copied.
            let text = std::mem::take(&mut self.text);
            return Some(Piece { text, first_line, divider: String::new() });
        }
        let whole = &self.text[self.at..][..length + divider_length];
        self.at += whole.len();
        self.lines += fields::count_lines(whole);
        let (text, divider) = whole.split_at(length);
        Some(Piece { text: text.to_owned(), first_line, divider: divider.to_owned() })
    }
}

struct Entries {
    cutter: Cutter,
    encoding: Encoding,
    tables: Tables,
}

impl Archive for Entries {
    fn next_entry(&mut self, _: &Reading) -> Result<Option<Entry>> {
        let Some(Piece { text, first_line, .. }) = self.cutter.next() else { return Ok(None) };
        let format = self.cutter.format;
        let encoding = self.encoding;
        let tables = self.tables.clone();
        let parse = move |reading: &Reading| {
            Ok(Parsed { encoding, ..lines::read(text, first_line, format, &tables, reading)? })
        };
        Ok(Some(Entry { key: None, parse: Box::new(parse) }))
    }
}

/// Copies the archive of `origin` to `out`, with what `fill` writes in place of one entry.
pub(in crate::format) fn splice(
    origin: &Origin,
    position: usize,
    control: &Control,
    out: &mut dyn Write,
    fill: Fill,
) -> Result<()> {
    let code_page = match origin.encoding {
        Encoding::Legacy(encoding) => Some(encoding.name()),
        _ => None,
    };
    let input = Input::open(origin.path().unwrap_or(Path::new("")), control)?;
    let mut is_filled = false;
    for (i, piece) in Cutter::new(Text::new(input, code_page)?.rest()?, origin.format).enumerate() {
        if i == position {
            fill(out)?;
            is_filled = true;
        } else {
            out.write_all(piece.text.as_bytes())?;
        }
        out.write_all(piece.divider.as_bytes())?;
    }
    if !is_filled {
        return Err(Error::input("the entry is no longer in the archive: save under another name"));
    }
    Ok(())
}
