//! Text encodings: recognising them, and converting to and from UTF-8.

use crate::base::{Control, Error, Note, Result, Setting};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::{self, Write};

/// The pairs of bytes by which UTF-16 without a mark is recognised. Any model has digits and
/// spaces enough in them.
const SAMPLE_PAIRS: usize = 256;

/// In UTF-16, at least one such pair in so many is ASCII, and so has a zero on one side. The other
/// side has so many times fewer.
const ZERO_RATIO: usize = 8;

/// The lines with other bytes than ASCII that the guess at a code page goes by. More change nothing
/// and take time.
const SAMPLE_LINES: usize = 4000;

/// How the characters of a text are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Encoding {
    #[default]
    Utf8,
    /// UTF-8 after a byte-order mark.
    Marked,
    /// UTF-8 with some stray bytes, which are spelled as in `\xe9`.
    Stray,
    Utf16 {
        big_endian: bool,
    },
    /// A code page.
    Legacy(&'static encoding_rs::Encoding),
}

impl Encoding {
    fn from_label(label: &str) -> Result<Self> {
        let find = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        // Python's `latin-1` is `latin1` on the web.
        let found = find(label).or_else(|| find(&label.replace('-', "")));
        match found {
            Some(found) if found == encoding_rs::UTF_8 => Ok(Self::Utf8),
            Some(found) if found == encoding_rs::UTF_16LE => Ok(Self::Utf16 { big_endian: false }),
            Some(found) if found == encoding_rs::UTF_16BE => Ok(Self::Utf16 { big_endian: true }),
            Some(found) => Ok(Self::Legacy(found)),
            None => Err(Error::input(format!(
                "`{label}` is not an encoding: try utf-8, latin1, cp1251 or shift_jis"
            ))),
        }
    }

    /// The encoding that the first bytes of a text prove, if any.
    pub fn of_content(head: &[u8]) -> Option<Self> {
        let pairs = head.as_chunks::<2>().0;
        let pairs = &pairs[..pairs.len().min(SAMPLE_PAIRS)];
        let zeros = |side: usize| pairs.iter().filter(|pair| pair[side] == 0).count();
        let has_zeros_on = |side: usize| {
            zeros(side) * ZERO_RATIO > pairs.len() && zeros(1 - side) * ZERO_RATIO < zeros(side)
        };
        match head {
            [0xef, 0xbb, 0xbf, ..] => Some(Self::Marked),
            [0xff, 0xfe, ..] => Some(Self::Utf16 { big_endian: false }),
            [0xfe, 0xff, ..] => Some(Self::Utf16 { big_endian: true }),
            _ if has_zeros_on(1) => Some(Self::Utf16 { big_endian: false }),
            _ if has_zeros_on(0) => Some(Self::Utf16 { big_endian: true }),
            _ => None,
        }
    }

    /// Whether `text` can be written in this encoding.
    pub fn holds(self, text: &str) -> bool {
        let Self::Legacy(encoding) = self else { return true };
        let (_, _, has_unmappable) = encoding.encode(text);
        !has_unmappable
    }

    /// Encodes into `out` the text that `fill` writes, which must come in whole characters.
    pub fn encode(
        self,
        out: &mut dyn Write,
        fill: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        if self == Self::Utf8 {
            return fill(out);
        }
        let mut encoder = Encoder { encoding: self, out };
        if matches!(self, Self::Marked | Self::Utf16 { .. }) {
            encoder.write_all("\u{feff}".as_bytes())?;
        }
        fill(&mut encoder)
    }
}

struct Encoder<'a> {
    encoding: Encoding,
    out: &'a mut dyn Write,
}

impl Write for Encoder<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let text = str::from_utf8(bytes).map_err(io::Error::other)?;
        let encoded: Cow<[u8]> = match self.encoding {
            Encoding::Utf8 | Encoding::Marked => bytes.into(),
            Encoding::Stray => restore_strays(text).into(),
            Encoding::Utf16 { big_endian: true } => {
                text.encode_utf16().flat_map(u16::to_be_bytes).collect()
            }
            Encoding::Utf16 { big_endian: false } => {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
            Encoding::Legacy(encoding) => {
                let (encoded, _, has_unmappable) = encoding.encode(text);
                if has_unmappable {
                    let cause = format!("{} cannot hold every character", encoding.name());
                    return Err(io::Error::other(cause));
                }
                encoded
            }
        };
        self.out.write_all(&encoded).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// `bytes` as text, with those that are not UTF-8 spelled as in `\xe9`.
pub(super) fn spell_strays(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        for byte in chunk.invalid() {
            // Writing to a string cannot fail.
            _ = write!(text, "\\x{byte:02x}");
        }
    }
    text
}

/// Undoes [`spell_strays`].
pub(super) fn restore_strays(text: &str) -> Vec<u8> {
    let mut parts = text.split("\\x");
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        let byte = part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
        match byte.filter(|byte| !byte.is_ascii()) {
            Some(byte) => bytes.extend([byte].iter().chain(&part.as_bytes()[2..])),
            None => bytes.extend(b"\\x".iter().chain(part.as_bytes())),
        }
    }
    bytes
}

/// Turns a file's bytes into text. A file is UTF-8 until a byte shows otherwise.
pub(super) struct Decoder {
    pub encoding: Encoding,
    utf16: Option<encoding_rs::Decoder>,
    /// Whether the user, a mark or earlier lines have ruled out a guess at a code page.
    settled: bool,
}

impl Decoder {
    pub fn new(head: &[u8], label: Option<&str>) -> Result<Self> {
        if head.starts_with(&[0xff, 0xfe, 0, 0]) || head.starts_with(&[0, 0, 0xfe, 0xff]) {
            return Err(Error::input(
                "the text is in UTF-32: convert it with `iconv -f UTF-32 -t UTF-8`",
            ));
        }
        let known = Encoding::of_content(head).or(label.map(Encoding::from_label).transpose()?);
        let utf16 = match known {
            Some(Encoding::Utf16 { big_endian: true }) => Some(encoding_rs::UTF_16BE.new_decoder()),
            Some(Encoding::Utf16 { big_endian: false }) => {
                Some(encoding_rs::UTF_16LE.new_decoder())
            }
            _ => None,
        };
        Ok(Self { encoding: known.unwrap_or_default(), utf16, settled: known.is_some() })
    }

    /// Converts `bytes[from..]` out of UTF-16, so that lines can be found by their bytes.
    pub fn narrow(&mut self, bytes: &mut Vec<u8>, from: usize, last: bool) -> Result<()> {
        let Some(decoder) = &mut self.utf16 else { return Ok(()) };
        let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len() - from);
        let mut text = String::with_capacity(room.unwrap_or(0));
        let (result, _) =
            decoder.decode_to_string_without_replacement(&bytes[from..], &mut text, last);
        bytes.truncate(from);
        bytes.extend_from_slice(text.as_bytes());
        match result {
            encoding_rs::DecoderResult::InputEmpty => Ok(()),
            _ => Err(Error::input("the UTF-16 text is damaged or cut short")),
        }
    }

    /// Decodes whole lines that have been through [`Decoder::narrow`].
    pub fn decode(&mut self, bytes: Vec<u8>, name: &str, control: &Control) -> Result<String> {
        if let Encoding::Legacy(encoding) = self.encoding {
            let text = encoding
                .decode_without_bom_handling_and_without_replacement(&bytes)
                .map(Cow::into_owned);
            return text.ok_or_else(|| {
                Error::input(format!("the text is not valid {}", encoding.name()))
                    .advise(Setting::Encoding.which("names its encoding"))
            });
        }
        let bytes = match String::from_utf8(bytes) {
            Ok(text) => {
                self.settled = self.settled || !text.is_ascii();
                return Ok(text);
            }
            Err(error) => error.into_bytes(),
        };
        if self.settled || is_mostly_utf8(&bytes) {
            if self.encoding != Encoding::Stray {
                let what = "some bytes are not UTF-8; they are kept, and shown as in \\xe9";
                control.note(format!("{name}: {what}"));
            }
            self.encoding = Encoding::Stray;
            self.settled = true;
            return Ok(spell_strays(&bytes));
        }
        let guess = guess(&bytes);
        let note = Note::from(format!("{name}: not UTF-8, so read as {}", guess.name()));
        control.note(note.advise(Setting::Encoding.which("names another")));
        self.encoding = Encoding::Legacy(guess);
        self.decode(bytes, name, control)
    }
}

/// Whether `bytes` has as many well-formed characters beyond ASCII as faults. A code page forms
/// them only by chance.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let characters = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    let faults = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty());
    characters.filter(|c| !c.is_ascii()).count() >= faults.count()
}

fn guess(bytes: &[u8]) -> &'static encoding_rs::Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    for line in lines.filter(|line| !line.is_ascii()).take(SAMPLE_LINES) {
        detector.feed(line, false);
    }
    detector.guess(None, Utf8Detection::Deny)
}
