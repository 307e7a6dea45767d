//! Text encodings: recognising them, and converting to and from UTF-8.

use crate::base::{Control, Error, Result};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::{self, Write};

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
    Legacy(&'static encoding_rs::Encoding),
}

impl Encoding {
    fn from_label(label: &str) -> Result<Self> {
        let found =
            encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).or_else(|| {
                encoding_rs::Encoding::for_label_no_replacement(label.replace('-', "").as_bytes())
            });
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
        let zeros = |side: usize| pairs.iter().take(256).filter(|pair| pair[side] == 0).count();
        let mostly_on = |side: usize| {
            zeros(side) * 8 > pairs.len().min(256) && zeros(1 - side) * 8 < zeros(side)
        };
        match head {
            [0xef, 0xbb, 0xbf, ..] => Some(Self::Marked),
            [0xff, 0xfe, ..] => Some(Self::Utf16 { big_endian: false }),
            [0xfe, 0xff, ..] => Some(Self::Utf16 { big_endian: true }),
            _ => [1, 0]
                .into_iter()
                .find(|&side| mostly_on(side))
                .map(|side| Self::Utf16 { big_endian: side == 0 }),
        }
    }

    /// Whether `text` can be written in this encoding.
    pub fn holds(self, text: &str) -> bool {
        !matches!(self, Self::Legacy(encoding) if encoding.encode(text).2)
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
            Encoding::Legacy(encoding) => match encoding.encode(text) {
                (encoded, _, false) => encoded,
                _ => {
                    return Err(io::Error::other(format!(
                        "{} cannot hold every character",
                        encoding.name()
                    )));
                }
            },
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
        chunk.invalid().iter().for_each(|byte| _ = write!(text, "\\x{byte:02x}"));
    }
    text
}

/// Undoes [`spell_strays`].
pub(super) fn restore_strays(text: &str) -> Vec<u8> {
    let mut parts = text.split("\\x");
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part
            .get(..2)
            .and_then(|digits| u8::from_str_radix(digits, 16).ok())
            .filter(|byte| !byte.is_ascii())
        {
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
        let mut text = String::with_capacity((bytes.len() - from) * 2 + 16);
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
            let fault = || {
                format!(
                    "the text is not valid {}: name its encoding with --encoding",
                    encoding.name()
                )
            };
            return text.ok_or_else(|| Error::input(fault()));
        }
        let bytes = match String::from_utf8(bytes) {
            Ok(text) => {
                self.settled = self.settled || !text.is_ascii();
                return Ok(text);
            }
            Err(error) => error.into_bytes(),
        };
        let valid: usize =
            bytes.utf8_chunks().map(|c| c.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
        if self.settled
            || valid >= bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
        {
            if std::mem::replace(&mut self.encoding, Encoding::Stray) != Encoding::Stray {
                control.note(format!(
                    "{name}: some bytes are not UTF-8; they are kept, and shown as in \\xe9"
                ));
            }
            self.settled = true;
            return Ok(spell_strays(&bytes));
        }
        let guess = guess(&bytes);
        control.note(format!(
            "{name}: not UTF-8, so read as {}; --encoding names another",
            guess.name()
        ));
        self.encoding = Encoding::Legacy(guess);
        self.decode(bytes, name, control)
    }
}

fn guess(bytes: &[u8]) -> &'static encoding_rs::Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for line in
        bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(4000)
    {
        detector.feed(line, false);
    }
    detector.guess(None, Utf8Detection::Deny)
}
