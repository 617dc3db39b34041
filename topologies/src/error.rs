//! What is wrong with an input, and where.

use std::{
    fmt,
    path::{Path, PathBuf},
};

/// Why an input cannot be used. It prints as the file, the line, the cause and the format that was
/// assumed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct Error {
    kind: ErrorKind,
    path: Option<PathBuf>,
    line: Option<usize>,
    cause: String,
    format: Option<&'static str>,
}

/// The sort of an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file cannot be opened, read or decompressed.
    Io,
    /// The input is malformed, or asks for something impossible.
    Invalid,
    /// The input has two meanings, and an option must choose.
    Ambiguous,
    /// The input is past one of the [`crate::limits`].
    Limit,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, cause: impl fmt::Display) -> Self {
        Self { kind, path: None, line: None, cause: cause.to_string(), format: None }
    }

    pub(crate) fn invalid(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Invalid, cause)
    }

    /// Names the line, unless one is named already.
    pub(crate) fn at(mut self, line: usize) -> Self {
        self.line.get_or_insert(line);
        self
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.path.get_or_insert_with(|| path.into());
        self
    }

    /// Says what the cause is about, where no single line does.
    pub(crate) fn about(self, subject: impl fmt::Display) -> Self {
        Self { cause: format!("{subject}: {}", self.cause), ..self }
    }

    /// Names the format that was assumed, unless one is named already.
    pub(crate) fn read_as(mut self, format: &'static str) -> Self {
        self.format.get_or_insert(format);
        self
    }

    /// The sort of error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.path, self.line) {
            (Some(path), Some(line)) => write!(f, "{}, line {line}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.cause)?;
        self.format.map_or(Ok(()), |format| write!(f, " (read as {format})"))
    }
}

/// A user's text for a message: in quotes, with control characters escaped, and cut short if long.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Users' texts for a message, each [`quoted`]. A long list is cut short.
pub(crate) fn listed(texts: &[impl AsRef<str>]) -> String {
    const SHOWN_MAX: usize = 30;
    let shown: Vec<_> = texts.iter().take(SHOWN_MAX).map(|text| quoted(text.as_ref())).collect();
    shown.join(", ") + if texts.len() > SHOWN_MAX { ", …" } else { "" }
}

/// A count with its noun: "1 row", "2 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Counts lines of one sort, so that one note covers them all.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LineCount {
    pub(crate) count: usize,
    first_line: usize,
}

impl LineCount {
    pub(crate) fn add(&mut self, line: usize) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }

    /// Such as "skipped 2 rows with no amount (first on line 7)", if there were any.
    pub(crate) fn note(self, verb: &str, noun: &str, why: &str) -> Option<String> {
        let (what, line) = (counted(self.count, noun), self.first_line);
        let first = if self.count == 1 { "" } else { "first on " };
        (self.count > 0).then(|| format!("{verb} {what} {why} ({first}line {line})"))
    }
}
