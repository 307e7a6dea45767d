//! Reading little-endian numbers and strings from a binary file, as it streams in.

use super::encoding::spell_strays;
use super::input::Input;
use crate::base::{Error, Result};

/// A position in a binary file. Asking for bytes allocates no more than the file delivers, so a
/// count from the file can be passed on unchecked.
pub(super) struct Cursor {
    pub input: Input,
    /// The position in the input's buffer.
    at: usize,
    /// The bytes before the buffer.
    passed: u64,
}

impl Cursor {
    pub fn new(input: Input) -> Self {
        Self { input, at: 0, passed: 0 }
    }

    /// The bytes read so far.
    pub fn position(&self) -> u64 {
        self.passed + self.at as u64
    }

    /// Whether `count` more bytes follow.
    #[inline]
    pub fn has(&mut self, count: usize) -> Result<bool> {
        Ok(self.input.buffer.len() - self.at >= count || self.refill(count)?)
    }

    #[cold]
    fn refill(&mut self, wanted: usize) -> Result<bool> {
        self.input.buffer.drain(..self.at);
        self.passed = self.position();
        self.at = 0;
        while self.input.buffer.len() < wanted && self.input.fill()? {}
        Ok(self.input.buffer.len() >= wanted)
    }

    #[inline]
    pub fn bytes(&mut self, count: usize) -> Result<&[u8]> {
        if !self.has(count)? {
            return Err(Error::input("the file is cut short"));
        }
        self.at += count;
        Ok(&self.input.buffer[self.at - count..self.at])
    }

    /// The next `count` bytes, or as many as follow, which are left to be read.
    pub fn peek(&mut self, count: usize) -> Result<&[u8]> {
        self.has(count)?;
        let rest = &self.input.buffer[self.at..];
        Ok(&rest[..count.min(rest.len())])
    }

    pub fn int(&mut self) -> Result<i32> {
        self.bytes(4).map(|bytes| i32::from_le_bytes(array(bytes, 0)))
    }

    pub fn long(&mut self) -> Result<i64> {
        self.bytes(8).map(|bytes| i64::from_le_bytes(array(bytes, 0)))
    }

    /// The bytes of a string that follows its 32-bit length.
    pub fn raw_string(&mut self) -> Result<&[u8]> {
        let limit = self.input.control.limits().line_bytes;
        let length = u32::try_from(self.int()?).ok().filter(|&length| u64::from(length) <= limit);
        self.bytes(length.ok_or_else(|| damaged("a name has an impossible length"))? as usize)
    }

    pub fn string(&mut self) -> Result<String> {
        self.raw_string().map(spell_strays)
    }

    /// Skips to the next multiple of `alignment` bytes.
    pub fn align(&mut self, alignment: u64) -> Result<()> {
        let padding = self.position().next_multiple_of(alignment) - self.position();
        self.bytes(padding as usize).map(drop)
    }
}

/// The `N` bytes from `at` on, or zeros where fewer follow.
#[inline]
pub(super) fn array<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes[at..].first_chunk().copied().unwrap_or([0; N])
}

pub(super) fn damaged(what: &str) -> Error {
    Error::input(format!("the file is damaged: {what}"))
}
