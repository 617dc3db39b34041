//! Finds where a table starts, what separates its cells and which column is which.

use std::borrow::Cow;

use super::{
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

/// A column that a reader looks for. Case, spaces and punctuation in its heading do not matter.
#[derive(Debug, Clone, Copy)]
pub struct Column {
    pub(crate) name: &'static str,
    synonyms: &'static [&'static str],
    pub(crate) required: bool,
    pub(crate) numeric: bool,
}

impl Column {
    /// A column that the header must have.
    pub const fn required(name: &'static str) -> Self {
        Self { name, synonyms: &[], required: true, numeric: false }
    }

    /// A column that reads as empty where the header lacks it.
    pub const fn optional(name: &'static str) -> Self {
        Self { required: false, ..Self::required(name) }
    }

    /// Other headings that mean this column, in a header that lacks its own.
    #[must_use]
    pub const fn or(self, synonyms: &'static [&'static str]) -> Self {
        Self { synonyms, ..self }
    }

    /// Marks a column whose cells show the file's decimal mark.
    pub(crate) const fn numeric(self) -> Self {
        Self { numeric: true, ..self }
    }

    fn positions(&self, header: &[Cow<'_, str>]) -> Vec<usize> {
        let named = |name: &&str| -> Vec<usize> {
            (0..header.len()).filter(|&at| letters(&header[at]).eq(letters(name))).collect()
        };
        let mut found = [self.name].iter().chain(self.synonyms).map(named).collect::<Vec<_>>();
        found.retain(|positions| !positions.is_empty());
        found.into_iter().next().unwrap_or_default()
    }
}

fn letters(heading: &str) -> impl Iterator<Item = char> {
    heading.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_lowercase())
}

/// The first lines of a file that are not blank. There is at least one.
#[derive(Debug)]
pub(crate) struct Head<'a>(Vec<Line<'a>>);

/// A line's cells, or none if its quotes do not balance, as a title's need not.
fn cells<'a>(line: &Line<'a>, delimiter: Delimiter) -> Vec<Cow<'a, str>> {
    let mut cells = Vec::new();
    let split = Splitter::new(line.text, delimiter, line.number).row(&mut cells);
    split.map_or(Vec::new(), |()| cells)
}

fn is_comment(line: &Line<'_>, delimiter: Delimiter) -> bool {
    Splitter::new(line.text, delimiter, line.number).skip_comment()
}

/// Whether cells start with two names and then `numbers` numbers.
pub(crate) fn has_numbers(cells: &[Cow<'_, str>], numbers: usize) -> bool {
    cells.get(2..2 + numbers).is_some_and(|cells| cells.iter().all(|cell| is_number(cell)))
}

/// Where a table is in its file.
#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub(crate) delimiter: Delimiter,
    /// Where its header or first row is: the byte, and the line.
    pub(crate) start: (usize, usize),
    /// Empty if there is none.
    pub(crate) header: Vec<String>,
    /// The cells of the header, or of the first row. A longer row is misaligned.
    pub(crate) width: usize,
    /// Lets a row be longer, unless this cell is a number: the rest of one split by its comma.
    pub(crate) spill: Option<usize>,
    pub(crate) columns: Vec<(Column, Option<usize>)>,
    pub(crate) notes: Vec<String>,
}

impl Layout {
    /// The same table, holding `columns` in order.
    pub(crate) fn by_position(self, columns: &[Column]) -> Self {
        let columns = columns.iter().enumerate().map(|(at, &column)| (column, Some(at)));
        Self { columns: columns.collect(), ..self }
    }

    /// The headings that no column claimed, as a note.
    pub(crate) fn unknown_columns(&self) -> Option<String> {
        let claimed = |at| self.columns.iter().any(|&(_, position)| position == Some(at));
        let unknown = self.header.iter().enumerate().filter(|&(at, _)| !claimed(at));
        let unknown: Vec<String> = unknown.map(|(_, heading)| quoted(heading)).collect();
        let (count, shown) = (counted(unknown.len(), "unknown column"), unknown.len().min(10));
        (shown > 0).then(|| format!("ignored {count}: {}", unknown[..shown].join(", ")))
    }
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

    /// The table under the first line that names every required column.
    pub(crate) fn with_header(&self, columns: &[Column]) -> Result<Option<Layout>, Error> {
        let required = || columns.iter().filter(|column| column.required);
        let is_header = |row: &[Cow<'_, str>]| {
            columns.iter().any(|column| !column.positions(row).is_empty())
                && required().all(|column| !column.positions(row).is_empty())
        };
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
                    Delimiter::Blanks => cells(next, delimiter).len() == row.len(),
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
            layout.columns.push((column, positions.first().copied()));
        }
        layout.header = header.into_iter().map(Cow::into_owned).collect();
        let numeric = || layout.columns.iter().filter(|(c, _)| c.numeric && c.required);
        let is_data = |above: &&Line<'_>| {
            let row = cells(above, delimiter);
            let is_filled = |at: &Option<usize>| {
                at.and_then(|at| row.get(at)).is_some_and(|cell| is_number(cell))
            };
            !is_comment(above, delimiter)
                && row.len() == layout.width
                && numeric().count() > 0
                && numeric().all(|(_, at)| is_filled(at))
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

    /// The table that starts at the first row that `fits`, with `columns` in order, and how many
    /// of the first rows fit.
    pub(crate) fn without_header(
        &self,
        columns: &[Column],
        fits: impl Fn(&[Cow<'_, str>]) -> bool,
    ) -> Option<(Layout, usize)> {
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
        Some((Layout { width, ..self.layout(start, delimiter) }.by_position(columns), votes))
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
