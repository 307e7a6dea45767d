//! The library's one error type.

use super::advice::{Advice, Note};
use std::fmt;

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for a caller that must tell failures apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A malformed file, an unknown name, or a request that does not apply to this machine.
    Input,
    /// The operating system refused a read or a write.
    Io,
    /// The reader of our output went away.
    ClosedPipe,
    /// The work or its result would pass one of the [`Limits`](crate::Limits).
    Limit,
    /// The quantity does not exist: Z diverges, or Z = 0 under an expectation.
    Undefined,
    /// An iterative method did not reach its tolerance, so there is no answer to trust.
    NotConverged,
    /// [`Control::cancel`](crate::Control::cancel) stopped the work.
    Cancelled,
}

/// A failure, with the file and line at fault where there are any.
///
/// It displays as `FILE:LINE: cause`.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    cause: Note,
    file: Option<String>,
    line: Option<usize>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, cause: impl Into<Note>) -> Self {
        Self(Box::new(Details { kind, cause: cause.into(), file: None, line: None }))
    }

    pub(crate) fn input(cause: impl Into<Note>) -> Self {
        Self::new(ErrorKind::Input, cause)
    }

    pub(crate) fn limit(cause: impl Into<Note>) -> Self {
        Self::new(ErrorKind::Limit, cause)
    }

    pub(crate) fn undefined(cause: impl Into<Note>) -> Self {
        Self::new(ErrorKind::Undefined, cause)
    }

    pub(crate) fn not_converged(cause: impl Into<Note>) -> Self {
        Self::new(ErrorKind::NotConverged, cause)
    }

    /// Adds what the user can do about it.
    pub(crate) fn advise(mut self, advice: Advice) -> Self {
        self.0.cause.advice.push(advice);
        self
    }

    /// Says what the cause is about, such as one entry of an archive.
    pub(crate) fn about(mut self, subject: impl fmt::Display) -> Self {
        self.0.cause.text = format!("{subject}: {}", self.0.cause.text);
        self
    }

    /// `FILE:LINE: cause`, with each advised setting called what `spell` calls it.
    pub(crate) fn worded(&self, spell: impl Fn(&Advice) -> String) -> String {
        self.place() + &self.0.cause.worded(spell)
    }

    fn place(&self) -> String {
        match (self.file(), self.line()) {
            (Some(file), Some(line)) => format!("{file}:{line}: "),
            (Some(file), None) => format!("{file}: "),
            (None, Some(line)) => format!("line {line}: "),
            (None, None) => String::new(),
        }
    }

    /// Names the file, unless an inner call already did.
    pub(crate) fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Names the line (from 1), unless an inner call already did.
    pub(crate) fn at_line(mut self, line: usize) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, without the file, the line and any advice.
    pub fn cause(&self) -> &str {
        &self.0.cause.text
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line at fault, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.place(), self.0.cause)
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        let closed = error.kind() == std::io::ErrorKind::BrokenPipe;
        Self::new(if closed { ErrorKind::ClosedPipe } else { ErrorKind::Io }, error.to_string())
    }
}
