//! Recognising a format by content, then by extension.

use super::compression::Compression;
use super::encoding::Encoding;
use super::fields::{self, natural};
use super::{Format, fst};
use crate::base::{Error, Result};
use std::path::Path;

/// The format that a file's name suggests.
pub(super) fn by_extension(path: &Path) -> Option<Format> {
    match Compression::strip(path).extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "lm" | "arpabo" => Some(Format::Arpa),
        "txt" => Some(Format::Text),
        "lat" | "ark" => Some(Format::Kaldi),
        "gv" => Some(Format::Dot),
        other => other.parse().ok(),
    }
}

pub(super) const KALDI_BINARY: &str = "this is a binary Kaldi lattice or archive: convert it with `lattice-copy ark:FILE ark,t:FILE.txt`";

pub(super) const UNKNOWN_BINARY: &str =
    "this is a binary file of an unknown kind; of binary formats, only OpenFst's is read";

/// Refuses binary files other than OpenFst's, naming the conversion where there is one.
pub(super) fn refuse_foreign(head: &[u8]) -> Result<()> {
    let within = |bytes: usize, mark: &[u8]| {
        memchr::memmem::find(&head[..head.len().min(bytes)], mark).is_some()
    };
    let magic = head.first_chunk().map(|&bytes| i32::from_le_bytes(bytes));
    let first_word = head.split(u8::is_ascii_whitespace).next().unwrap_or_default();
    let after_key = &head[first_word.len()..];
    Err(Error::input(match magic {
        _ if head.starts_with(b"mmap lm ") => {
            "this is a KenLM binary, which cannot be turned back: open the ARPA file that `build_binary` was given"
        }
        _ if head.starts_with(b"Trie Language Model") || within(24, b"Darpa Trigram LM") => {
            "this is a Sphinx binary model: convert it with `sphinx_lm_convert -i FILE -o FILE.arpa -ofmt arpa`"
        }
        _ if head.starts_with(b"SRILM_BINARY_NGRAM") => {
            "this is an SRILM binary model: convert it with `ngram -order N -lm FILE -write-lm FILE.arpa`"
        }
        _ if [&b"blmt"[..], b"blmtI", b"Qblmt"].contains(&first_word) => {
            "this is an IRSTLM binary model: convert it with `compile-lm --text=yes FILE FILE.arpa`"
        }
        _ if head.starts_with(b"HFST\0") || head.starts_with(b"HFST3\0") => {
            "this is an HFST binary: convert it with `hfst-fst2txt FILE > FILE.att`"
        }
        _ if head.starts_with(b"##foma-net") => {
            "this is a foma binary: in foma, `load stack FILE` and `write att FILE.att`"
        }
        _ if head.starts_with(b"LTTB") => {
            "this is an lttoolbox binary: convert it with `lt-print FILE > FILE.att`"
        }
        Some(2_125_656_924 | 5_656_924) => {
            "this is a FAR archive: unpack it with `farextract FILE`"
        }
        Some(2_125_658_996) => "this is an OpenFst symbol table, not a machine",
        _ if after_key.starts_with(b" \0B") || after_key.get(1..5) == Some(&fst::MAGIC) => {
            KALDI_BINARY
        }
        _ if head.starts_with(b"PK\x03\x04") => "this is a zip archive: unpack it first",
        _ if head.get(257..262) == Some(b"ustar") && within(257, b"\0") => {
            "this is a tar archive: unpack it first"
        }
        _ if head.starts_with(b"version https://git-lfs") => {
            "this is a Git LFS pointer: fetch the file with `git lfs pull`"
        }
        _ if Compression::of_content(head).is_some() => {
            "the file is compressed twice: unpack it once first"
        }
        _ if within(1024, b"\0")
            && Encoding::of_content(head).is_none()
            && !head.starts_with(b"\0\0\xfe\xff") =>
        {
            UNKNOWN_BINARY
        }
        _ => return Ok(()),
    }))
}

/// The format of a text that begins with `head`.
///
/// [`Format::Text`] stands for OpenFst, AT&T and k2 text alike, which only the whole text tells apart.
pub(super) fn of_text(head: &str, name: &str) -> Result<Format> {
    let mut lines =
        head.lines().map(str::trim_ascii).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let (first, second) = (lines.next().unwrap_or_default(), lines.next());
    let begins_with_state =
        |line: &str| line.split_ascii_whitespace().next().and_then(natural).is_some();
    let is_key =
        first.split_ascii_whitespace().count() == 1 && second.is_none_or(begins_with_state);
    let assigns =
        first.split_once('=').is_some_and(|(key, _)| key.split_ascii_whitespace().count() == 1);
    let is_table = first.starts_with('[')
        && first.ends_with(']')
        && second.is_some_and(|line| line.contains('='));
    let named = by_extension(Path::new(name));
    let has_costs =
        |plain: bool| head.lines().take(200).any(|line| fst::has_lattice_weight(line, plain));
    Ok(match first {
        _ if head.lines().any(|line| line.trim_ascii().eq_ignore_ascii_case("\\data\\")) => {
            Format::Arpa
        }
        _ if has_costs(is_key || named == Some(Format::Kaldi)) => Format::Kaldi,
        _ if begins_with_state(first) || first == "--" => Format::Text,
        _ if assigns && !first.starts_with("VERSION=") || is_table => Format::Toml,
        _ if is_key && (second.is_some() || head.contains(" \n\n")) => Format::Kaldi,
        _ if first.starts_with("digraph") => Format::Dot,
        _ => match named {
            Some(format @ (Format::Arpa | Format::Toml | Format::Kaldi)) => format,
            _ => {
                let line =
                    head.lines().position(|line| line.trim_ascii() == first).unwrap_or(0) + 1;
                let known = "ARPA, TOML, OpenFst, AT&T, k2 or Kaldi";
                let cause = format!(
                    "{} begins no {known} file; --format names the format",
                    fields::quoted(first)
                );
                return Err(Error::input(cause).at_line(line));
            }
        },
    })
}

/// Which of the formats with a line for each arc `text` is in.
pub(super) fn of_arc_lines(text: &str, name: &str) -> Format {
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
    match by_extension(Path::new(name)) {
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
