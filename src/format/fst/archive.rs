//! Texts that hold several machines: Kaldi archives, and AT&T files divided by `--`.

use super::lines::{self, Entry};
use super::table::Tables;
use crate::base::{Control, Error, Result};
use crate::format::detect::{Head, begins_with_state};
use crate::format::encoding::Encoding;
use crate::format::fields::{self, is_blank, natural};
use crate::format::input::{Input, Text};
use crate::format::kind::Format;
use crate::format::origin::Origin;
use crate::format::reading::{self, Contents, Reading};
use crate::format::writing::Fill;
use std::io::Write;
use std::path::Path;

pub(in crate::format) fn is_text(head: &Head) -> bool {
    begins_with_state(head.first) || head.first == "--"
}

pub(in crate::format) fn read_text(text: Text, reading: &Reading) -> Result<Contents> {
    let asked = reading.options.format;
    open(Archive::new(text, asked.unwrap_or(Format::Text), asked.is_some())?, reading)
}

pub(in crate::format) fn read_lattices(text: Text, reading: &Reading) -> Result<Contents> {
    open(Archive::new(text, Format::Kaldi, true)?, reading)
}

fn open(archive: Archive, reading: &Reading) -> Result<Contents> {
    Ok(Contents::Archive(Box::new(Entries { archive, tables: Tables::find(reading)? })))
}

struct Entries {
    archive: Archive,
    tables: Tables,
}

impl reading::Archive for Entries {
    fn next_entry(&mut self, _: &Reading) -> Result<Option<reading::Entry>> {
        let tables = self.tables.clone();
        Ok(self.archive.next_entry()?.map(|entry| reading::Entry {
            key: Some(entry.key.clone()),
            parse: Box::new(move |reading| lines::read(entry, &tables, reading)),
        }))
    }
}

/// Cuts a text into entries. Kaldi archives are streamed.
struct Archive {
    text: Text,
    format: Format,
    block: String,
    at: usize,
    lines: usize,
    position: usize,
}

impl Archive {
    /// Unless `is_certain`, [`Format::Text`] is narrowed down by content.
    pub fn new(mut text: Text, mut format: Format, is_certain: bool) -> Result<Self> {
        let block = if format == Format::Kaldi { String::new() } else { text.rest()? };
        if format == Format::Text && !is_certain {
            format = of_arc_lines(&block, &text.input.file.name);
        }
        Ok(Self { text, format, block, at: 0, lines: 0, position: 0 })
    }

    fn peek(&mut self) -> Result<Option<&str>> {
        if self.at == self.block.len() {
            (self.block, self.at) = (self.text.next_block()?.unwrap_or_default(), 0);
        }
        Ok(fields::lines(&self.block[self.at..]).next())
    }

    /// Moves lines to `out` while they pass `test`, and at most `most` of them.
    fn take(
        &mut self,
        out: &mut String,
        most: usize,
        test: impl Fn(&str) -> bool,
    ) -> Result<usize> {
        for taken in 0..most {
            let Some(line) = self.peek()?.filter(|line| test(line)) else { return Ok(taken) };
            let length = line.len();
            out.push_str(line);
            (self.at, self.lines) = (self.at + length, self.lines + 1);
        }
        Ok(most)
    }

    pub fn next_entry(&mut self) -> Result<Option<Entry>> {
        self.text.input.control.check()?;
        if self.peek()?.is_none() {
            return Ok(None);
        }
        let (format, position, first_line) = (self.format, self.position, self.lines + 1);
        let (mut text, mut divider, mut key, mut key_line) =
            (String::new(), String::new(), None, None);
        let is_word =
            |line: &str| !is_blank(line) && line.split_ascii_whitespace().nth(1).is_none();
        match format {
            Format::Kaldi => {
                let blanks = self.take(&mut text, usize::MAX, is_blank)?;
                if self.take(&mut text, 1, is_word)? == 1 {
                    (key, key_line) = (Some(text.trim_ascii().to_owned()), Some(blanks));
                } else if position > 0 {
                    let cause =
                        "expected the key of a lattice, since a blank line ended the one before";
                    return Err(Error::input(cause).at_line(self.lines + 1));
                }
                let is_next_key =
                    |line: &str| is_word(line) && natural(line.trim_ascii()).is_none();
                self.take(&mut text, usize::MAX, |line| !is_blank(line) && !is_next_key(line))?;
                self.take(&mut text, usize::MAX, is_blank)?;
            }
            Format::Att => {
                self.take(&mut text, usize::MAX, |line| line.trim_ascii() != "--")?;
                self.take(&mut divider, 1, |_| true)?;
                self.take(&mut divider, usize::MAX, is_blank)?;
            }
            _ => text = std::mem::take(&mut self.block),
        }
        self.position += 1;
        let encoding = self.text.encoding();
        let key = key.unwrap_or_else(|| self.position.to_string());
        Ok(Some(Entry { key, format, encoding, text, first_line, key_line, divider }))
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
    let code_page =
        if let Encoding::Legacy(encoding) = origin.encoding { Some(encoding.name()) } else { None };
    let text = Text::new(Input::open(origin.path().unwrap_or(Path::new("")), control)?, code_page)?;
    let mut archive = Archive::new(text, origin.format, true)?;
    while let Some(entry) = archive.next_entry()? {
        if archive.position == position + 1 {
            fill(out)?
        } else {
            out.write_all(entry.text.as_bytes())?
        }
        out.write_all(entry.divider.as_bytes())?;
    }
    match archive.position > position {
        true => Ok(()),
        false => {
            Err(Error::input("the entry is no longer in the archive: save under another name"))
        }
    }
}

/// Which of the formats with a line for each arc `text` is in.
fn of_arc_lines(text: &str, name: &str) -> Format {
    let finds = |mark: &'static str| memchr::memmem::find_iter(text.as_bytes(), mark);
    let line_at = |at: usize| {
        let start = memchr::memrchr(b'\n', &text.as_bytes()[..at]).map_or(0, |end| end + 1);
        fields::lines(&text[start..]).next().unwrap_or_default()
    };
    // k2 ends with the number of its final state, after an arc into it on the label -1.
    let is_k2 = || {
        let last = text.trim_ascii_end().rsplit('\n').next().unwrap_or_default().trim_ascii();
        let mut arcs = text.lines().rev().map(|line| line.split_ascii_whitespace().skip(1));
        let into_last = arcs
            .find_map(|mut fields| (fields.next() == Some(last)).then(|| fields.next()).flatten());
        let labels = text.lines().filter_map(|line| line.split_ascii_whitespace().nth(2));
        into_last == Some("-1")
            && labels.into_iter().all(|label| label == "-1" || natural(label).is_some())
    };
    let starts_in_zero = text.split_ascii_whitespace().next() == Some("0");
    let is_divided =
        text.starts_with("--") || finds("\n--").any(|at| line_at(at + 1).trim_ascii() == "--");
    match Format::of_path(Path::new(name)) {
        _ if is_divided => Format::Att,
        Some(format @ (Format::Att | Format::K2)) => format,
        _ if finds("-1").next().is_some() && is_k2() => Format::K2,
        _ if starts_in_zero
            && ["\t@0@", "\t@_EPSILON_SYMBOL_@"].into_iter().any(|m| finds(m).next().is_some()) =>
        {
            Format::Att
        }
        _ => Format::Text,
    }
}
