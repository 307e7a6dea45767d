//! gzip, bzip2, xz and zstd, both ways.

use crate::base::Result;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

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
            Self::Gzip => Box::new(flate2::read::MultiGzDecoder::new(packed)),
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
            Self::Xz => buffered(liblzma::write::XzEncoder::new(out, 3), fill)?.finish(),
            Self::Zstd => buffered(zstd::Encoder::new(out, 0)?, fill)?.finish(),
        }?;
        Ok(())
    }
}

/// Runs `fill` on `out` through a buffer, and hands `out` back.
pub(super) fn buffered<W: Write>(
    out: W,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<W> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    fill(&mut out)?;
    Ok(out.into_inner().map_err(io::IntoInnerError::into_error)?)
}
