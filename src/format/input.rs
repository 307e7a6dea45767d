//! The one way in: a file or a pipe, decompressed, bounded and decoded.

use super::compression::{Compression, Reader};
use super::detect::refuse_workbook;
use super::encoding::{Decoder, Encoding};
use super::file::{FileInfo, Stamp};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result};
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The bytes read at a time: few enough to stay in a cache, and enough for a thread to parse.
const BLOCK: usize = 1 << 18;

/// The bytes by which a compression is recognised.
const MAGIC_BYTES: u64 = 6;

/// Counts the bytes taken from the file itself, before decompression.
struct Counted {
    reader: Reader,
    taken: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.taken.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

/// The decompressed bytes of a file.
pub(super) struct Input {
    pub file: Arc<FileInfo>,
    pub control: Control,
    /// Bytes that were read and not yet used. At first they are the head of the file.
    pub buffer: Vec<u8>,
    reader: Reader,
    /// The bytes taken from the file, and those that they came to.
    taken: Arc<AtomicU64>,
    delivered: u64,
    /// Whether the buffer holds all that is left.
    is_drained: bool,
    /// The error for compressed data that is cut short. It waits until the bytes before the cut are
    /// used, since they may hold whole entries of an archive.
    cut: Option<Error>,
    /// Whether progress is reported. A table read on the side must not move the bar.
    reports: bool,
}

/// What messages call the file at `path`.
pub(crate) fn name_of(path: &Path) -> String {
    if path == "-" { "<stdin>".to_owned() } else { path.display().to_string() }
}

impl Input {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path, control: &Control) -> Result<Self> {
        super::inputs::record(path);
        let mut file = FileInfo { name: name_of(path), ..FileInfo::default() };
        if path == "-" {
            return Self::new(file, Box::new(io::stdin()), control);
        } else if path.is_dir() {
            return Err(Error::input("this is a directory: name a file in it"));
        }
        file.path = Some(path.to_owned());
        file.stamp = Stamp::of(path);
        Self::new(file, Box::new(std::fs::File::open(path)?), control)
    }

    pub fn from_bytes(name: &str, bytes: &[u8], control: &Control) -> Result<Self> {
        let file = FileInfo { name: name.to_owned(), ..FileInfo::default() };
        Self::new(file, Box::new(io::Cursor::new(bytes.to_vec())), control)
    }

    fn new(mut file: FileInfo, reader: Reader, control: &Control) -> Result<Self> {
        let taken = Arc::new(AtomicU64::new(0));
        let mut counted = Counted { reader, taken: taken.clone() };
        let mut magic = Vec::new();
        counted.by_ref().take(MAGIC_BYTES).read_to_end(&mut magic)?;
        file.compression = Compression::of_content(&magic);
        let mut reader: Reader = Box::new(io::Cursor::new(magic).chain(counted));
        if let Some(compression) = file.compression {
            reader = compression.decoder(reader)?;
        }
        let mut input = Self {
            file: Arc::new(file),
            control: control.clone(),
            buffer: Vec::new(),
            reader,
            taken,
            delivered: 0,
            is_drained: false,
            cut: None,
            reports: false,
        };
        input.fill()?;
        Ok(input)
    }

    /// Reports progress from now on.
    pub fn reporting(self) -> Result<Self> {
        self.control.report("reading", 0.0)?;
        Ok(Self { reports: true, ..self })
    }

    /// Adds a block to the buffer; false at the end of the file.
    pub fn fill(&mut self) -> Result<bool> {
        self.buffer.reserve(BLOCK);
        if let Some(cut) = &self.cut {
            return Err(cut.clone());
        }
        let before = self.buffer.len();
        let read = self.reader.by_ref().take(BLOCK as u64).read_to_end(&mut self.buffer);
        let count = self.buffer.len() - before;
        if let Err(error) = read {
            let failure = match self.file.compression {
                Some(_) => format!("the compressed data is damaged or cut short ({error})"),
                None => return Err(error.into()),
            };
            if count == 0 || error.kind() != io::ErrorKind::UnexpectedEof {
                return Err(Error::input(failure));
            }
            self.cut = Some(Error::input(failure));
        } else if count < BLOCK {
            // A terminal would wait for a second end of file.
            self.reader = Box::new(io::empty());
            self.is_drained = true;
        }
        self.delivered += count as u64;
        let limit = self.control.limits().input_bytes;
        if self.delivered > limit {
            return Err(past_limit("the input", limit, "input_bytes"));
        }
        let size = self.file.stamp.map_or(f64::INFINITY, |stamp| stamp.bytes as f64);
        match self.reports {
            true => {
                self.control.report("reading", self.taken.load(Ordering::Relaxed) as f64 / size)?
            }
            false => self.control.check()?,
        }
        Ok(count > 0)
    }
}

fn past_limit(what: &str, limit: u64, key: &str) -> Error {
    Error::limit(format!(
        "{what} is longer than {} bytes: raise `{key}` under [limits] in the config",
        grouped(limit)
    ))
}

/// The text of a file, in blocks of whole lines.
pub(super) struct Text {
    pub input: Input,
    decoder: Decoder,
    /// Whether lines end in a carriage return alone.
    bare_returns: bool,
    ended: bool,
    lines: usize,
    peeked: Option<String>,
}

impl Text {
    pub fn new(mut input: Input, encoding: Option<&str>) -> Result<Self> {
        refuse_workbook(&input.buffer)?;
        let mut decoder = Decoder::new(&input.buffer, encoding)?;
        decoder.narrow(&mut input.buffer, 0, false)?;
        // A file that has been through two editors may have two marks.
        let mark = "\u{feff}".as_bytes();
        while input.buffer.starts_with(mark) {
            input.buffer.drain(..mark.len());
        }
        let bare_returns =
            !input.buffer.contains(&b'\n') && input.buffer.trim_ascii_end().contains(&b'\r');
        Ok(Self { input, decoder, bare_returns, ended: false, lines: 0, peeked: None })
    }

    pub fn open(path: &Path, control: &Control) -> Result<Self> {
        Self::new(Input::open(path, control)?, None)
    }

    /// The encoding, as far as the text has been read.
    pub fn encoding(&self) -> Encoding {
        self.decoder.encoding
    }

    /// The next block, which is left to be read.
    pub fn peek(&mut self) -> Result<&str> {
        self.peeked = self.next_block()?;
        Ok(self.peeked.as_deref().unwrap_or_default())
    }

    pub fn next_block(&mut self) -> Result<Option<String>> {
        if self.peeked.is_some() {
            return Ok(self.peeked.take());
        }
        let limit = self.input.control.limits().line_bytes;
        let too_long = |line: usize| past_limit("the line", limit, "line_bytes").at_line(line);
        // Reads on until the buffer holds the end of a line, or all that is left.
        let mut searched = 0;
        let end = loop {
            let fresh = &mut self.input.buffer[searched..];
            if self.bare_returns {
                for byte in fresh.iter_mut().filter(|byte| **byte == b'\r') {
                    *byte = b'\n';
                }
            }
            let last = memchr::memrchr(b'\n', fresh).map(|at| searched + at + 1);
            searched = self.input.buffer.len();
            match last {
                _ if self.ended => break searched,
                Some(end) if !self.input.is_drained => break end,
                None if searched as u64 > limit && !self.input.is_drained => {
                    return Err(too_long(self.lines + 1));
                }
                _ => self.ended = !self.input.fill()?,
            }
            self.decoder.narrow(&mut self.input.buffer, searched, self.ended)?;
        };
        let rest = self.input.buffer.split_off(end);
        let block = std::mem::replace(&mut self.input.buffer, rest);
        if block.len() as u64 > limit
            && let Some(line) =
                block.split(|&byte| byte == b'\n').position(|line| line.len() as u64 > limit)
        {
            return Err(too_long(self.lines + line + 1));
        }
        self.lines += super::fields::count_lines(&block);
        let block = self.decoder.decode(block, &self.input.file.name, &self.input.control)?;
        Ok(Some(block).filter(|block| !block.is_empty()))
    }

    /// All that is left.
    pub fn rest(&mut self) -> Result<String> {
        let mut text = self.next_block()?.unwrap_or_default();
        while let Some(block) = self.next_block()? {
            text.push_str(&block);
        }
        Ok(text)
    }
}

/// A whole text file, decompressed and decoded.
pub(crate) fn read_text(path: impl AsRef<Path>, control: &Control) -> Result<String> {
    let path = path.as_ref();
    Text::open(path, control)
        .and_then(|mut text| text.rest())
        .map_err(|error| error.in_file(name_of(path)))
}

/// Calls `visit` with the number (from 1) and text of each line, without its ending, in bounded
/// memory. An error from `visit` is passed on as it is.
pub(crate) fn for_each_line(
    path: impl AsRef<Path>,
    control: &Control,
    mut visit: impl FnMut(usize, &str) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let named = |error: Error| error.in_file(name_of(path.as_ref()));
    let input = Input::open(path.as_ref(), control).and_then(Input::reporting);
    let mut text = input.and_then(|input| Text::new(input, None)).map_err(named)?;
    let mut number = 0;
    while let Some(block) = text.next_block().map_err(named)? {
        for line in super::fields::lines(&block) {
            number += 1;
            if visit(number, line.trim_end_matches(['\n', '\r']))?.is_break() {
                return Ok(());
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_and_characters_survive_the_cuts_between_blocks() {
        let lines: Vec<String> = (0..40_000).map(|i| "é𝄞 ".repeat(i % 7)).collect();
        let text = format!("\u{feff}{}", lines.join("\r\n"));
        let file = tempfile::NamedTempFile::new().unwrap();
        for bytes in
            [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()]
        {
            std::fs::write(&file, bytes).unwrap();
            let mut seen = Vec::new();
            let visit = |number: usize, line: &str| {
                seen.push(line.to_owned());
                assert_eq!(number, seen.len());
                Ok(ControlFlow::Continue(()))
            };
            for_each_line(&file, &Control::default(), visit).unwrap();
            assert!(seen == lines);
        }
    }
}
