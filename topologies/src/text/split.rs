//! From text to lines and cells.
//!
//! The `csv` crate is not used for reading. It takes an unclosed quote for one long cell, which
//! loses the rest of the file without a word, and it misses a quote that follows a space.

use std::borrow::Cow;

use crate::{Error, limits};

/// What stands between cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delimiter {
    Byte(u8),
    /// Any run of spaces and tabs, as in an edge list. There `#` starts a comment, and a
    /// dictionary in braces is one cell.
    Blanks,
}

impl Delimiter {
    pub(crate) const COMMA: Self = Self::Byte(b',');
    pub(crate) const SEMICOLON: Self = Self::Byte(b';');
    pub(crate) const TAB: Self = Self::Byte(b'\t');
    /// In order of preference. The comma is late since it also occurs in numbers and names.
    pub(crate) const ALL: [Self; 5] =
        [Self::TAB, Self::SEMICOLON, Self::COMMA, Self::Byte(b'|'), Self::Blanks];

    pub(crate) fn to_char(self) -> char {
        match self {
            Self::Byte(delimiter) => delimiter.into(),
            Self::Blanks => ' ',
        }
    }

    fn matches(self, byte: u8) -> bool {
        match self {
            Self::Byte(delimiter) => byte == delimiter,
            Self::Blanks => matches!(byte, b' ' | b'\t'),
        }
    }
}

/// Whether a character around a cell is dropped. Joined files leave byte-order marks inside.
pub(crate) fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}')
}

fn is_break(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// The length of the text before the first line break.
fn line_length(text: &str) -> usize {
    text.bytes().position(is_break).unwrap_or(text.len())
}

/// The text after the line break that it starts with. Python on Windows writes CR CR LF.
fn after_break(text: &str) -> &str {
    let ending = ["\n", "\r\n", "\r\r\n", "\r"].into_iter().find_map(|end| text.strip_prefix(end));
    ending.unwrap_or(text)
}

/// One line, without its ending.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Line<'a> {
    pub(crate) number: usize,
    pub(crate) offset: usize,
    pub(crate) text: &'a str,
}

/// The lines of a text, whichever way they end.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let mut rest = Some(text);
    (1..).map_while(move |number| {
        let offset = text.len() - rest?.len();
        let (line, tail) = rest?.split_at(line_length(rest?));
        rest = (!tail.is_empty()).then(|| after_break(tail));
        Some(Line { number, offset, text: line })
    })
}

/// The number of the line that holds the byte at `offset`.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    lines(text).take_while(|line| line.offset <= offset).count()
}

/// Reads rows of trimmed cells.
#[derive(Debug, Clone)]
pub(crate) struct Splitter<'a> {
    rest: &'a str,
    delimiter: Delimiter,
    dictionaries: bool,
    /// The line that `rest` starts on.
    pub(crate) line: usize,
}

impl<'a> Splitter<'a> {
    pub(crate) fn new(text: &'a str, delimiter: Delimiter, line: usize) -> Self {
        Self { rest: text, delimiter, dictionaries: false, line }
    }

    /// Keeps a dictionary that follows two cells in one piece, whatever the delimiter. NetworkX
    /// puts no quotes around it.
    pub(crate) fn with_dictionaries(self) -> Self {
        Self { dictionaries: true, ..self }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.rest.is_empty()
    }

    /// Passes over the next line if it is a comment. `#1,bob,5,5` is not one: names are any text.
    pub(crate) fn skip_comment(&mut self) -> bool {
        let Some(after) = self.rest.trim_start_matches(' ').strip_prefix('#') else { return false };
        let comment = &after[..line_length(after)];
        let is_comment = comment.starts_with([' ', '#'])
            || self.delimiter == Delimiter::Blanks
            || !comment.bytes().any(|byte| self.delimiter.matches(byte));
        if is_comment {
            self.end_row();
        }
        is_comment
    }

    /// Replaces `cells` with the next row's, less the empty ones at its end.
    pub(crate) fn row(&mut self, cells: &mut Vec<Cow<'a, str>>) -> Result<(), Error> {
        cells.clear();
        let line = self.line;
        let result = loop {
            match self.cell(self.dictionaries && cells.len() == 2) {
                Ok(cell) => cells.push(cell),
                Err(error) => break Err(error),
            }
            if let Err(error) = limits::check(cells.len(), limits::COLUMNS, "cells in a row") {
                break Err(error);
            }
            match self.rest.bytes().next() {
                Some(byte) if self.delimiter.matches(byte) => self.rest = &self.rest[1..],
                _ => break Ok(()),
            }
        };
        self.end_row();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        result.map_err(|error| error.at(line))
    }

    fn end_row(&mut self) {
        self.rest = after_break(&self.rest[line_length(self.rest)..]);
        self.line += 1;
    }

    fn cell(&mut self, may_be_dictionary: bool) -> Result<Cow<'a, str>, Error> {
        let pads = |byte| matches!(byte, b' ' | b'\t') && self.delimiter != Delimiter::Byte(byte);
        self.rest = &self.rest[self.rest.bytes().take_while(|&byte| pads(byte)).count()..];
        let length = match (self.rest.bytes().next(), self.delimiter) {
            (Some(b'"'), _) => return self.quoted_cell(),
            (Some(b'#'), Delimiter::Blanks) => 0,
            (Some(b'{'), Delimiter::Blanks) => line_length(self.rest),
            (Some(b'{'), _) if may_be_dictionary && self.line_ends_in_brace() => {
                line_length(self.rest)
            }
            _ => self.cell_length(self.rest),
        };
        let (cell, rest) = self.rest.split_at(length);
        self.rest = rest;
        Ok(cell.trim_matches(is_padding).into())
    }

    fn line_ends_in_brace(&self) -> bool {
        self.rest[..line_length(self.rest)].trim_end().ends_with('}')
    }

    fn cell_length(&self, text: &str) -> usize {
        let ends = |byte| is_break(byte) || self.delimiter.matches(byte);
        text.bytes().position(ends).unwrap_or(text.len())
    }

    fn quoted_cell(&mut self) -> Result<Cow<'a, str>, Error> {
        let inside = &self.rest[1..];
        let mut end = 0;
        loop {
            end +=
                inside[end..].find('"').ok_or_else(|| Error::invalid("a quote is not closed"))?;
            if !inside[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        let (cell, after) = (&inside[..end], &inside[end + 1..]);
        let (trailing, rest) = after.split_at(self.cell_length(after));
        if !trailing.chars().all(is_padding) {
            let cause =
                "a quote is not closed, or text follows it: write a quote in a cell as \"\"";
            return Err(Error::invalid(cause));
        }
        self.rest = rest;
        self.line += lines(cell).count() - 1;
        let cell = cell.trim_matches(is_padding);
        Ok(if cell.contains('"') { cell.replace("\"\"", "\"").into() } else { cell.into() })
    }
}
