//! The first bytes and lines of a file: what readers go by, and what none of them reads.

use super::compression::Compression;
use super::encoding::Encoding;
use super::fields::{self, natural};
use super::kind::Format;
use crate::base::{Error, Result};
use memchr::memmem;
use std::path::Path;

const UNKNOWN_BINARY: &str = "this is a binary file of an unknown kind";

/// A NUL among so many first bytes marks a binary file. Their headers hold small integers.
const BINARY_WITHIN: usize = 1024;

/// A first block this short is the whole file, so one that is blank means an empty file.
const SHORT_BLOCK: usize = 1 << 16;

/// A kind of file that is not read.
struct Foreign {
    recognises: fn(&[u8]) -> bool,
    /// What it is, and how to convert it where there is a way.
    message: &'static str,
}

const FOREIGN: &[Foreign] = &[
    Foreign {
        recognises: |head| head.starts_with(b"SRILM_BINARY_NGRAM"),
        message: "this is an SRILM binary model: convert it with \
                  `ngram -order N -lm FILE -write-lm FILE.arpa`",
    },
    Foreign {
        recognises: |head| matches!(first_word(head), b"blmt" | b"blmtI" | b"Qblmt"),
        message: "this is an IRSTLM binary model: convert it with \
                  `compile-lm --text=yes FILE FILE.arpa`",
    },
    Foreign {
        recognises: |head| head.starts_with(b"HFST\0") || head.starts_with(b"HFST3\0"),
        message: "this is an HFST binary: convert it with `hfst-fst2txt FILE > FILE.att`",
    },
    Foreign {
        recognises: |head| head.starts_with(b"##foma-net"),
        message: "this is a foma binary: in foma, `load stack FILE` and `write att FILE.att`",
    },
    Foreign {
        recognises: |head| head.starts_with(b"LTTB"),
        message: "this is an lttoolbox binary: convert it with `lt-print FILE > FILE.att`",
    },
    Foreign {
        recognises: |head| magic(head) == Some(2_125_658_996),
        message: "this is an OpenFst symbol table, not a machine",
    },
    Foreign {
        recognises: |head| head[first_word(head).len()..].starts_with(b" \0B"),
        message: "this is a binary Kaldi archive of something other than lattices or graphs",
    },
    Foreign {
        recognises: |head| head.starts_with(ZIP),
        message: "this is a zip archive: unpack it first",
    },
    Foreign {
        recognises: |head| head.get(257..262) == Some(b"ustar") && within(head, 257, b"\0"),
        message: "this is a tar archive: unpack it first",
    },
    Foreign {
        recognises: |head| head.starts_with(b"version https://git-lfs"),
        message: "this is a Git LFS pointer: fetch the file with `git lfs pull`",
    },
    Foreign {
        recognises: |head| Compression::of_content(head).is_some(),
        message: "the file is compressed twice: unpack it once first",
    },
    Foreign {
        // UTF-16 and UTF-32 are full of NULs too, and are left to the decoder.
        recognises: |head| {
            within(head, BINARY_WITHIN, b"\0")
                && Encoding::of_content(head).is_none()
                && !head.starts_with(b"\0\0\xfe\xff")
        },
        message: UNKNOWN_BINARY,
    },
];

const ZIP: &[u8] = b"PK\x03\x04";

/// Whether `mark` lies in the first `bytes` of `head`.
fn within(head: &[u8], bytes: usize, mark: &[u8]) -> bool {
    memmem::find(&head[..head.len().min(bytes)], mark).is_some()
}

fn magic(head: &[u8]) -> Option<i32> {
    head.first_chunk().map(|&bytes| i32::from_le_bytes(bytes))
}

fn first_word(head: &[u8]) -> &[u8] {
    head.split(u8::is_ascii_whitespace).next().unwrap_or_default()
}

/// Refuses a spreadsheet's own file, which is easily given in place of a table or a text.
pub(super) fn refuse_workbook(head: &[u8]) -> Result<()> {
    let zip_has = |name: &[u8]| head.starts_with(ZIP) && within(head, head.len(), name);
    let kind = match head {
        _ if zip_has(b"xl/work") || zip_has(b"xl/_rels") => "an Excel workbook (.xlsx)",
        _ if zip_has(b"opendocument.spreadsheet") => "an OpenDocument spreadsheet workbook (.ods)",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "an Excel workbook (.xls) or another Office file",
        _ => return Ok(()),
    };
    Err(Error::input(format!("this is {kind}: save the spreadsheet as CSV or as text")))
}

/// Refuses a file that no reader takes, naming the conversion where there is one.
pub(super) fn refuse_foreign(head: &[u8]) -> Result<()> {
    refuse_workbook(head)?;
    match FOREIGN.iter().find(|foreign| (foreign.recognises)(head)) {
        Some(foreign) => Err(Error::input(foreign.message)),
        None => Ok(()),
    }
}

/// The first block of a text.
pub(super) struct Head<'a> {
    pub text: &'a str,
    /// The first line that is neither blank nor a comment, trimmed.
    pub first: &'a str,
    /// The next such line.
    pub second: Option<&'a str>,
    /// The format that the file's extension suggests.
    pub named: Option<Format>,
}

impl<'a> Head<'a> {
    /// Fails where the file is empty, or binary after all.
    pub fn new(text: &'a str, file_name: &str) -> Result<Self> {
        if text.len() < SHORT_BLOCK && fields::is_blank(text) {
            return Err(Error::input(fields::EMPTY));
        } else if within(text.as_bytes(), BINARY_WITHIN, b"\0") {
            return Err(Error::input(UNKNOWN_BINARY));
        }
        let lines = text.lines().map(str::trim_ascii);
        let mut lines = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
        let first = lines.next().unwrap_or_default();
        let named = Format::of_path(Path::new(file_name));
        Ok(Self { text, first, second: lines.next(), named })
    }

    /// The number of the line [`Head::first`], from 1.
    pub fn first_line(&self) -> usize {
        self.text.lines().position(|line| line.trim_ascii() == self.first).unwrap_or(0) + 1
    }

    /// Whether the first line is `KEY = …`, or a `[table]` above such a line.
    pub fn assigns(&self) -> bool {
        let is_key = |key: &str| key.split_ascii_whitespace().count() == 1;
        let is_table = self.first.starts_with('[') && self.first.ends_with(']');
        self.first.split_once('=').is_some_and(|(key, _)| is_key(key))
            || is_table && self.second.is_some_and(|line| line.contains('='))
    }
}

/// Whether the first field of `line` is a whole number.
pub(super) fn begins_with_state(line: &str) -> bool {
    line.split_ascii_whitespace().next().and_then(natural).is_some()
}
