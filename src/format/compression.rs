//! gzip, bzip2, xz and zstd, both ways.

use crate::base::Result;
use flate2::bufread::GzDecoder;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

/// The highest of xz's fast levels. Its default, 6, is several times slower.
const XZ_LEVEL: u32 = 3;

/// The bytes gathered before each write.
const BUFFER: usize = 1 << 16;

pub(super) type Reader = Box<dyn Read + Send>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    /// The compression of a stream that begins with `head`.
    pub fn of_content(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, ..]
            | [b'B', b'Z', b'h', _, 0x17, 0x72, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // The second is a skippable frame, which pzstd puts first.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub fn of_path(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "gz" => Some(Self::Gzip),
            "bz2" => Some(Self::Bzip2),
            "xz" => Some(Self::Xz),
            "zst" | "zstd" => Some(Self::Zstd),
            _ => None,
        }
    }

    /// `path` without the extension of a compressed file.
    pub fn strip(path: &Path) -> PathBuf {
        if Self::of_path(path).is_some() { path.with_extension("") } else { path.to_owned() }
    }

    /// Decompresses all the members or frames of `packed`.
    pub fn decoder(self, packed: Reader) -> io::Result<Reader> {
        Ok(match self {
            Self::Gzip => Box::new(GzipMembers::new(packed)),
            Self::Bzip2 => Box::new(bzip2::read::MultiBzDecoder::new(packed)),
            Self::Xz => Box::new(liblzma::read::XzDecoder::new_multi_decoder(packed)),
            Self::Zstd => Box::new(zstd::Decoder::new(packed)?),
        })
    }

    /// Compresses into `out` what `fill` writes.
    pub fn encode(
        self,
        out: &mut dyn Write,
        fill: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Gzip => {
                buffered(flate2::write::GzEncoder::new(out, Default::default()), fill)?.finish()
            }
            Self::Bzip2 => {
                buffered(bzip2::write::BzEncoder::new(out, Default::default()), fill)?.finish()
            }
            Self::Xz => buffered(liblzma::write::XzEncoder::new(out, XZ_LEVEL), fill)?.finish(),
            Self::Zstd => {
                let mut encoder = zstd::Encoder::new(out, zstd::DEFAULT_COMPRESSION_LEVEL)?;
                // The other three always have a checksum. Without one, a flipped bit can
                // decompress to other numbers.
                encoder.include_checksum(true)?;
                buffered(encoder, fill)?.finish()
            }
        }?;
        Ok(())
    }
}

/// The members of a gzip file, one after another. Zeros after a member are skipped, since tape
/// archivers and block copies pad with them.
struct GzipMembers(Option<GzDecoder<BufReader<Reader>>>);

impl GzipMembers {
    fn new(packed: Reader) -> Self {
        Self(Some(GzDecoder::new(BufReader::with_capacity(BUFFER, packed))))
    }
}

impl Read for GzipMembers {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(out)?;
            if count > 0 || out.is_empty() {
                return Ok(count);
            }
            let has_more = skip_zeros(member.get_mut())?;
            let rest = self.0.take().filter(|_| has_more).map(GzDecoder::into_inner);
            self.0 = rest.map(GzDecoder::new);
        }
        Ok(0)
    }
}

/// Moves to the next byte that is not zero. False if there is none.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let block = input.fill_buf()?;
        let zeros = block.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!block.is_empty());
        }
        input.consume(zeros);
    }
}

/// Runs `fill` on `out` through a buffer, and hands `out` back.
pub(super) fn buffered<W: Write>(
    out: W,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<W> {
    let mut out = BufWriter::with_capacity(BUFFER, out);
    fill(&mut out)?;
    Ok(out.into_inner().map_err(io::IntoInnerError::into_error)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zeros_between_and_after_gzip_members_are_skipped_and_other_bytes_are_not() {
        let mut packed = Vec::new();
        for text in ["one ", "two"] {
            Compression::Gzip.encode(&mut packed, |out| Ok(write!(out, "{text}")?)).unwrap();
            packed.resize(packed.len() + BUFFER + 1, 0);
        }
        let unpack = |packed: &[u8]| {
            let packed = Box::new(io::Cursor::new(packed.to_vec()));
            io::read_to_string(Compression::Gzip.decoder(packed)?)
        };
        assert_eq!(unpack(&packed).unwrap(), "one two");
        packed.extend(b"not a member");
        assert!(unpack(&packed).is_err());
    }

    #[test]
    fn no_flipped_bit_decompresses_to_other_text() {
        let text: String = (0..40).map(|i| format!("{i} {} a 0.{}\n", i + 1, i * 37)).collect();
        for name in ["x.gz", "x.bz2", "x.xz", "x.zst"] {
            let compression = Compression::of_path(Path::new(name)).unwrap();
            let mut packed = Vec::new();
            compression.encode(&mut packed, |out| Ok(out.write_all(text.as_bytes())?)).unwrap();
            assert_eq!(Compression::of_content(&packed), Some(compression));
            for bit in 0..packed.len() * 8 {
                let mut damaged = packed.clone();
                damaged[bit / 8] ^= 1 << (bit % 8);
                let mut decoder = compression.decoder(Box::new(io::Cursor::new(damaged))).unwrap();
                let mut unpacked = Vec::new();
                if decoder.read_to_end(&mut unpacked).is_ok() {
                    assert!(unpacked == text.as_bytes(), "{name}, bit {bit}");
                }
            }
        }
    }
}
