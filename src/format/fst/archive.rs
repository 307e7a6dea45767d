//! Texts that hold several machines: Kaldi archives, and AT&T files divided by `--`.

use crate::base::text::{clip, grouped};
use crate::base::{Control, Error, Result};
use crate::format::encoding::Encoding;
use crate::format::fields::{self, is_blank, natural, quoted};
use crate::format::input::{Input, Text};
use crate::format::{Format, Origin, detect};
use std::io::Write;
use std::path::Path;

/// The text of one machine.
pub(in crate::format) struct Entry {
    /// Its key, or else its position from 1.
    pub key: String,
    pub position: usize,
    /// Whether it is all that the file holds.
    pub is_alone: bool,
    pub format: Format,
    pub encoding: Encoding,
    pub(super) text: String,
    pub(super) first_line: usize,
    /// The line of `text`, from 0, that holds the key.
    pub(super) key_line: Option<usize>,
    /// The `--` line after it.
    divider: String,
}

/// Cuts a text into entries. Kaldi archives are streamed.
pub(in crate::format) struct Archive {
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
            format = detect::of_arc_lines(&block, &text.input.file.name);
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
        let (is_alone, encoding) = (position == 0 && self.peek()?.is_none(), self.text.encoding());
        let key = key.unwrap_or_else(|| self.position.to_string());
        Ok(Some(Entry {
            key,
            position,
            is_alone,
            format,
            encoding,
            text,
            first_line,
            key_line,
            divider,
        }))
    }

    /// The entry with this key, or else at this position from 1.
    pub fn find(&mut self, wanted: &str) -> Result<Entry> {
        let (mut numbered, mut keys) = (None, Keys::default());
        while let Some(entry) = self.next_entry()? {
            keys.add(&entry);
            if entry.key == wanted {
                return Ok(entry);
            } else if natural(wanted) == Some(entry.position as u64 + 1) {
                numbered = Some(entry);
            }
        }
        numbered.ok_or_else(|| {
            Error::input(format!("there is no entry {}; the file holds {keys}", quoted(wanted)))
        })
    }

    /// The error for a caller that wants one machine and did not say which.
    pub fn ask_for_choice(&mut self, first: Entry) -> Result<Error> {
        let mut keys = Keys::default();
        keys.add(&first);
        while let Some(entry) = self.next_entry()? {
            keys.add(&entry);
        }
        Ok(Error::input(format!("the file holds {keys}; pick one with --entry KEY or --entry N")))
    }
}

/// The first few keys of an archive.
#[derive(Default)]
struct Keys {
    first: Vec<String>,
    count: usize,
}

impl Keys {
    fn add(&mut self, entry: &Entry) {
        self.count += 1;
        match self.count {
            ..=10 => self.first.push(clip(&entry.key, 40)),
            11 => self.first.push("…".to_owned()),
            _ => {}
        }
    }
}

impl std::fmt::Display for Keys {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let noun = if self.count == 1 { "entry" } else { "entries" };
        write!(f, "{} {noun}: {}", grouped(self.count), self.first.join(", "))
    }
}

/// Copies the archive of `origin` to `out`, with what `fill` writes in place of one entry.
pub(in crate::format) fn splice(
    origin: &Origin,
    position: usize,
    control: &Control,
    out: &mut dyn Write,
    mut fill: impl FnMut(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let code_page =
        if let Encoding::Legacy(encoding) = origin.encoding { Some(encoding.name()) } else { None };
    let text = Text::new(Input::open(origin.path().unwrap_or(Path::new("")), control)?, code_page)?;
    let mut archive = Archive::new(text, origin.format, true)?;
    while let Some(entry) = archive.next_entry()? {
        if entry.position == position {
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
