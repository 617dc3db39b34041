//! Finds a table in the first lines of a file: where it starts, its delimiter and its header.

use std::borrow::Cow;

use super::{
    column::{self, Column},
    layout::{Layout, Place},
    number::is_number,
    split::{Delimiter, Line, Splitter, lines},
};
use crate::{
    Error,
    error::{counted, quoted},
};

/// A table must start within this many lines and bytes, not counting blank lines.
const HEAD_LINES: usize = 200;
const HEAD_BYTES: usize = 1 << 20;
/// How many lines vote on the delimiter of a table without a header.
const VOTERS: usize = 50;

/// The first lines of a file that are not blank. There is at least one.
#[derive(Debug)]
pub(crate) struct Head<'a>(Vec<Line<'a>>);

/// A line's cells, or none if its quotes do not balance, as a title's need not.
fn cells<'a>(line: &Line<'a>, delimiter: Delimiter) -> Vec<Cow<'a, str>> {
    let mut cells = Vec::new();
    let split =
        Splitter::new(line.text, delimiter, line.number).with_dictionaries().row(&mut cells);
    split.map_or(Vec::new(), |()| cells)
}

fn is_comment(line: &Line<'_>, delimiter: Delimiter) -> bool {
    Splitter::new(line.text, delimiter, line.number).skip_comment()
}

/// Whether a cell could be a heading: not a number, nor a program's word for a missing one.
fn is_word(cell: &str) -> bool {
    let is_missing =
        ["nan", "na", "null", "none"].iter().any(|w| column::letters(cell).eq(w.chars()));
    cell.contains(char::is_alphabetic) && !cell.starts_with('{') && !is_number(cell) && !is_missing
}

/// Whether cells start with two names and then `numbers` numbers.
pub(crate) fn has_numbers(cells: &[Cow<'_, str>], numbers: usize) -> bool {
    cells.get(2..2 + numbers).is_some_and(|cells| cells.iter().all(|cell| is_number(cell)))
}

/// A table that was recognised by the shape of its rows.
#[derive(Debug)]
pub(crate) struct Headerless {
    pub(crate) layout: Layout,
    /// How many of the first rows have the right shape.
    pub(crate) votes: usize,
    /// The same table, if it turns out to start with a row of words: a header with unknown names.
    pub(crate) with_unknown_header: Option<Layout>,
}

impl<'a> Head<'a> {
    pub(crate) fn of(text: &'a str) -> Self {
        let filled = lines(text).filter(|line| !line.text.trim().is_empty());
        let within_budget = |budget: &mut usize, line: Line<'a>| {
            let end =
                (1..=line.text.len().min(*budget)).rfind(|&at| line.text.is_char_boundary(at))?;
            *budget -= end;
            Some(Line { text: &line.text[..end], ..line })
        };
        Self(filled.take(HEAD_LINES).scan(HEAD_BYTES, within_budget).collect())
    }

    /// The first line, for a message.
    pub(crate) fn first(&self) -> String {
        quoted(self.0[0].text)
    }

    /// Each line's text, trimmed.
    pub(crate) fn lines(&self) -> impl Iterator<Item = &'a str> {
        self.0.iter().map(|line| line.text.trim())
    }

    /// The table under the first line that names every required column.
    pub(crate) fn with_header(&self, columns: &[Column]) -> Result<Option<Layout>, Error> {
        self.with_header_of_width(columns, 1)
    }

    /// The same, for a header of at least `width_min` cells.
    pub(crate) fn with_header_of_width(
        &self,
        columns: &[Column],
        width_min: usize,
    ) -> Result<Option<Layout>, Error> {
        let is_header =
            |row: &[Cow<'_, str>]| row.len() >= width_min && column::is_header(row, columns);
        let mut candidates = self
            .0
            .iter()
            .enumerate()
            .flat_map(|(index, line)| Delimiter::ALL.map(|delimiter| (index, line, delimiter)));
        let found = candidates.find(|&(index, line, delimiter)| {
            let row = cells(line, delimiter);
            // A title or a comment may mention the columns: a header is split as the rows are.
            let next = self.0[index + 1..].iter().find(|next| !is_comment(next, delimiter));
            is_header(&row)
                && next.is_none_or(|next| match delimiter {
                    // In `0,1,{'source': 0, …`, the keys of the dictionary are no header.
                    Delimiter::Blanks => {
                        cells(next, delimiter).len() == row.len() && !row[0].contains('{')
                    }
                    _ => !(is_comment(line, delimiter) && is_header(&cells(next, delimiter))),
                })
        });
        let Some((index, line, delimiter)) = found else { return Ok(None) };
        let header = cells(line, delimiter);
        let mut layout = self.layout(index, delimiter);
        for &column in columns {
            let positions = column.positions(&header);
            if positions.len() > 1 {
                let cause = format!("the header has the column {} twice", column.name);
                return Err(Error::invalid(cause).at(line.number));
            }
            let position = positions.first().copied();
            let exponent = position.and_then(|at| column.exponent(&header[at]));
            layout.columns.push(Place { column, position, exponent });
        }
        layout.header = header.into_iter().map(Cow::into_owned).collect();
        let numeric = || layout.columns.iter().filter(|p| p.column.numeric && p.column.required);
        let is_data = |above: &&Line<'_>| {
            let row = cells(above, delimiter);
            let is_filled = |place: &Place| {
                place.position.and_then(|at| row.get(at)).is_some_and(|cell| is_number(cell))
            };
            !is_comment(above, delimiter)
                && row.len() == layout.width
                && numeric().count() > 0
                && numeric().all(is_filled)
        };
        if let Some(above) = self.0[..index].iter().find(is_data) {
            let cause = format!("this row is above the header, which is on line {}", line.number);
            return Err(Error::invalid(cause).at(above.number));
        }
        Ok(Some(layout))
    }

    /// Why no line is a header: what the nearest miss lacks, if any line comes near.
    pub(crate) fn nearest_header(&self, columns: &[Column]) -> Option<Error> {
        let required: Vec<_> = columns.iter().filter(|column| column.required).collect();
        // Words between spaces are more likely a title than a header.
        let delimiters = [Delimiter::COMMA, Delimiter::SEMICOLON, Delimiter::TAB];
        let rows = self.0.iter().flat_map(|line| delimiters.map(|d| (cells(line, d), line.number)));
        let misses = rows.take_while(|(row, _)| !has_numbers(row, 1)).map(|(row, line)| {
            let missing = required.iter().filter(|column| column.positions(&row).is_empty());
            (missing.map(|column| column.name).collect::<Vec<_>>(), line)
        });
        let (missing, line) = misses
            .filter(|(missing, _)| (1..=required.len() / 2).contains(&missing.len()))
            .min_by_key(|(missing, _)| missing.len())?;
        Some(Error::invalid(format!("the header lacks {}", missing.join(" and "))).at(line))
    }

    /// The table that starts at the first row that `fits`, with `columns` in order.
    pub(crate) fn without_header(
        &self,
        columns: &[Column],
        fits: impl Fn(&[Cow<'_, str>]) -> bool,
    ) -> Option<Headerless> {
        let is_row = |line: &Line<'_>, delimiter| {
            !is_comment(line, delimiter) && fits(&cells(line, delimiter))
        };
        let candidates = Delimiter::ALL.into_iter().rev().filter_map(|delimiter| {
            let first = self.0.iter().position(|line| is_row(line, delimiter))?;
            let voters = self.0[first..].iter().take(VOTERS);
            Some((voters.filter(|line| is_row(line, delimiter)).count(), first, delimiter))
        });
        let (votes, first, delimiter) = candidates.max_by_key(|&(votes, ..)| votes)?;
        let rows = self.0[first..].iter().take(VOTERS).map(|line| cells(line, delimiter));
        let names: Vec<_> = rows.flat_map(|row| row.into_iter().take(2)).collect();
        let width = cells(&self.0[first], delimiter).len();
        // A faulty first row must not pass for a title. It has a row's shape, or a node's name.
        let is_faulty_row = |line: &Line<'_>| {
            let row = cells(line, delimiter);
            let has_shape = row.get(..2).is_some_and(|ends| ends.iter().all(|end| is_number(end)))
                || delimiter != Delimiter::Blanks
                    && (row.len() >= columns.len() || row.is_empty() && line.text.contains('"'));
            !is_comment(line, delimiter)
                && (has_shape || row.iter().take(2).any(|cell| names.contains(cell)))
        };
        let start = self.0[..first].iter().position(is_faulty_row).unwrap_or(first);
        let table = |start| Layout { width, ..self.layout(start, delimiter) }.by_position(columns);

        let above = self.0[..first].iter().rposition(|line| !is_comment(line, delimiter));
        let candidate = if start < first { Some(start) } else { above };
        let with_unknown_header = candidate.and_then(|index| {
            let row = cells(&self.0[index], delimiter);
            // Between spaces, only its width tells a header from a title.
            let is_wide_enough = match delimiter {
                Delimiter::Blanks => row.len() == width,
                _ => row.len() >= columns.len(),
            };
            let is_heading = |(cell, column): (&Cow<'_, str>, &Column)| match column.numeric {
                true => is_word(cell),
                false => !is_number(cell) && !names.contains(cell),
            };
            (is_wide_enough && row.iter().zip(columns).all(is_heading)).then(|| Layout {
                header: row.into_iter().map(Cow::into_owned).collect(),
                ..table(index)
            })
        });
        Some(Headerless { layout: table(start), votes, with_unknown_header })
    }

    /// The table, if most of its rows are one number. Its header is a line above them that names
    /// `column`, or else a word just above them.
    pub(crate) fn single_column(&self, column: &Column) -> Option<Layout> {
        // Nothing is split, except for a delimiter that a spreadsheet has left at the end of a row.
        let delimiters = [Delimiter::COMMA, Delimiter::SEMICOLON, Delimiter::TAB];
        let is_row = |line: &Line<'_>, delimiter| matches!(&cells(line, delimiter)[..], [only] if is_number(only));
        let votes = |delimiter| self.0.iter().filter(|line| is_row(line, delimiter)).count();
        let delimiter = delimiters.into_iter().max_by_key(|&delimiter| votes(delimiter))?;
        let first = self.0.iter().position(|line| is_row(line, delimiter))?;
        let rows = self.0[first..].iter().filter(|line| !is_comment(line, delimiter));
        if 2 * votes(delimiter) <= rows.count() {
            return None;
        }
        let above = self.0[..first].iter().rposition(|line| !is_comment(line, delimiter));
        // Faulty rows may stand between the header, which has the unit, and the first number.
        let names_column =
            |line: &Line<'_>| !is_comment(line, delimiter) && column.matches(line.text);
        let named = self.0[..first].iter().rposition(names_column);
        let header = named.or(above.filter(|&index| is_word(self.0[index].text)));
        let mut layout = Layout { width: 1, ..self.layout(header.unwrap_or(first), delimiter) };
        if let Some(index) = header {
            layout.header =
                cells(&self.0[index], delimiter).into_iter().map(Cow::into_owned).collect();
        }
        Some(layout)
    }

    /// The cells of a table's first lines, starting with its header or first row.
    pub(crate) fn rows(&self, layout: &Layout) -> Vec<Vec<Cow<'a, str>>> {
        let Layout { delimiter, start: (_, first), .. } = *layout;
        let is_row = |line: &&Line<'_>| {
            line.number == first || line.number > first && !is_comment(line, delimiter)
        };
        let rows = self.0.iter().filter(is_row).take(VOTERS).map(|line| cells(line, delimiter));
        rows.filter(|row| !row.is_empty()).collect()
    }

    /// The table that starts at the first line that is no comment, whatever that holds.
    pub(crate) fn assume(&self, columns: &[Column]) -> Layout {
        let start = self.0.iter().position(|line| !is_comment(line, Delimiter::COMMA)).unwrap_or(0);
        let splits = |&delimiter: &Delimiter| cells(&self.0[start], delimiter).len() > 1;
        let delimiter = Delimiter::ALL.into_iter().find(splits).unwrap_or(Delimiter::COMMA);
        Layout { width: columns.len(), ..self.layout(start, delimiter) }.by_position(columns)
    }

    fn layout(&self, start: usize, delimiter: Delimiter) -> Layout {
        let line = &self.0[start];
        let is_title = |line: &&Line<'_>| {
            !is_comment(line, delimiter) && line.text.contains(char::is_alphanumeric)
        };
        let titles: Vec<_> = self.0[..start].iter().filter(is_title).collect();
        let note = titles.first().map(|title| {
            let (lines, title) = (counted(titles.len(), "line"), quoted(title.text));
            format!("skipped {lines} above the table, starting {title}")
        });
        Layout {
            delimiter,
            start: (line.offset, line.number),
            header: Vec::new(),
            width: cells(line, delimiter).len(),
            spill: None,
            columns: Vec::new(),
            notes: note.into_iter().collect(),
        }
    }
}
