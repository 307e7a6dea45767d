//! One file of the cache: named sections, each with its own checksum.
//!
//! ```text
//! section … section   directory   the directory's length (8 bytes)   its checksum (16 bytes)
//! ```
//!
//! The directory is text, with a line `OFFSET LENGTH CHECKSUM NAME` for each section. Its checksum
//! covers the entry's key too. Sections are in the machine's own byte order, which is safe because
//! the key names one build of the program.

use super::folder::Key;
use crate::base::lock;
use crate::base::snapshot::{Sections, Sink};
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::sync::Mutex;
use xxhash_rust::xxh3::Xxh3;

/// The bytes read or written at a time, which stay in the processor's cache while they are hashed.
const BLOCK: usize = 1 << 18;
/// The directory's length and its checksum.
const TRAILER: usize = 8 + 16;
/// No directory comes near this length.
const LONGEST_DIRECTORY: u64 = 1 << 16;

#[derive(Clone, Copy, Default)]
struct Section {
    offset: u64,
    len: u64,
    checksum: u128,
}

fn directory_checksum(key: Key, directory: &[u8]) -> u128 {
    let mut hash = Xxh3::new();
    hash.update(key.to_string().as_bytes());
    hash.update(directory);
    hash.digest128()
}

pub(super) struct Writer<'a> {
    out: BufWriter<&'a File>,
    written: u64,
    most_bytes: u64,
    directory: String,
    /// The section being written: its name, where it began, and its hash so far.
    open: Option<(String, u64, Xxh3)>,
    outcome: io::Result<()>,
}

impl<'a> Writer<'a> {
    /// A writer that fails once it would pass `most_bytes`.
    pub fn new(file: &'a File, most_bytes: u64) -> Self {
        let out = BufWriter::new(file);
        Self { out, written: 0, most_bytes, directory: String::new(), open: None, outcome: Ok(()) }
    }

    fn close_section(&mut self) {
        if let Some((name, offset, hash)) = self.open.take() {
            let len = self.written - offset;
            self.directory += &format!("{offset} {len} {} {name}\n", hash.digest128());
        }
    }

    pub fn finish(mut self, key: Key) -> io::Result<()> {
        self.close_section();
        let directory = std::mem::take(&mut self.directory).into_bytes();
        self.write(&directory);
        self.write(&(directory.len() as u64).to_le_bytes());
        self.write(&directory_checksum(key, &directory).to_le_bytes());
        self.outcome?;
        self.out.flush()
    }
}

impl Sink for Writer<'_> {
    fn begin(&mut self, name: &str) {
        self.close_section();
        self.open = Some((name.to_owned(), self.written, Xxh3::new()));
    }

    fn write(&mut self, bytes: &[u8]) {
        self.written += bytes.len() as u64;
        if self.written > self.most_bytes {
            self.outcome = Err(io::ErrorKind::FileTooLarge.into());
        }
        for block in bytes.chunks(BLOCK) {
            if self.outcome.is_err() {
                return;
            }
            if let Some((_, _, hash)) = &mut self.open {
                hash.update(block);
            }
            self.outcome = self.out.write_all(block);
        }
    }
}

pub(super) struct Reader {
    file: SharedFile,
    sections: HashMap<String, Section>,
}

impl Reader {
    /// None unless the directory is whole, and was written under this key.
    pub fn open(file: File, key: Key) -> Option<Self> {
        let trailer_at = file.metadata().ok()?.len().checked_sub(TRAILER as u64)?;
        let file = SharedFile::new(file);
        let mut trailer = [0; TRAILER];
        file.read_at(trailer_at, &mut trailer).ok()?;
        let (len, checksum) = trailer.split_first_chunk()?;
        let len = Some(u64::from_le_bytes(*len)).filter(|&len| len <= LONGEST_DIRECTORY)?;
        let mut directory = vec![0; len as usize];
        file.read_at(trailer_at.checked_sub(len)?, &mut directory).ok()?;
        if directory_checksum(key, &directory).to_le_bytes() != checksum {
            return None;
        }
        let section = |line: &str| {
            let mut fields = line.splitn(4, ' ');
            let section = Section {
                offset: fields.next()?.parse().ok()?,
                len: fields.next()?.parse().ok()?,
                checksum: fields.next()?.parse().ok()?,
            };
            Some((fields.next()?.to_owned(), section))
        };
        let sections = str::from_utf8(&directory).ok()?.lines().map(section);
        Some(Self { file, sections: sections.collect::<Option<_>>()? })
    }
}

impl Sections for Reader {
    fn len(&self, name: &str) -> Option<usize> {
        self.sections.get(name)?.len.try_into().ok()
    }

    fn read(&self, name: &str, pieces: &mut dyn Iterator<Item = &mut [u8]>) -> Option<()> {
        let section = self.sections.get(name)?;
        let mut offset = section.offset;
        let mut hash = Xxh3::new();
        for block in pieces.flat_map(|piece| piece.chunks_mut(BLOCK)) {
            self.file.read_at(offset, block).ok()?;
            hash.update(block);
            offset += block.len() as u64;
        }
        (offset - section.offset == section.len && hash.digest128() == section.checksum)
            .then_some(())
    }
}

/// A file that several threads read at once.
struct SharedFile {
    file: File,
    /// Held from a seek to its read, where the system cannot do both in one.
    position: Mutex<()>,
}

impl SharedFile {
    fn new(file: File) -> Self {
        Self { file, position: Mutex::default() }
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        let _position = (!cfg!(unix)).then(|| lock(&self.position));
        #[cfg(not(unix))]
        {
            io::Seek::seek(&mut &self.file, io::SeekFrom::Start(offset))?;
            io::Read::read_exact(&mut &self.file, bytes)
        }
        #[cfg(unix)]
        std::os::unix::fs::FileExt::read_exact_at(&self.file, bytes, offset)
    }
}
