//! Rows of a table, with cells found by column and errors that name the line.

use std::{
    borrow::Cow,
    cell::{Cell, OnceCell},
    fmt::Display,
    path::{Path, PathBuf},
    time::Duration,
};

use flash_proto::Amount;

use super::{
    Column, DecimalMark, TextOptions, cell,
    decode::Source,
    head::Head,
    layout::Layout,
    number::{self, Reading},
    split::{Delimiter, Splitter},
};
use crate::{
    Error, ErrorKind,
    error::{LineCount, quoted},
};

/// Sums of such times still fit 64 bits of microseconds.
const SECONDS_MAX: u64 = 1_000_000_000_000;

/// A CSV file with a header, read as leniently as every other input.
///
/// ```no_run
/// use flash_topologies::{Column, Table, TextOptions};
///
/// let columns = [Column::required("name"), Column::optional("address")];
/// let table = Table::read("peers.csv".as_ref(), &columns, &TextOptions::default())?;
/// let notes = table.for_each(|row| match row.text(0) {
///     "" => Err(row.error("a peer needs a name")),
///     name => Ok(println!("{name} is at {}", row.text(1))),
/// })?;
/// # Ok::<(), flash_topologies::Error>(())
/// ```
#[derive(Debug)]
pub struct Table {
    path: PathBuf,
    source: Source,
    layout: Layout,
    options: TextOptions,
}

impl Table {
    /// Opens a file and finds its header.
    pub fn read(path: &Path, columns: &[Column], options: &TextOptions) -> Result<Self, Error> {
        let read = || {
            let mut source = Source::open(path, options)?;
            let head = Head::of(&source.text);
            let layout = head.with_header(columns)?.ok_or_else(|| no_header(&head, columns))?;
            source.notes.extend(layout.unknown_columns());
            Ok(Self { path: path.into(), source, layout, options: *options })
        };
        read().map_err(|error: Error| error.in_file(path))
    }

    /// Visits each row until one fails. Returns notes for the user on what was skipped or assumed.
    pub fn for_each(
        &self,
        visit: impl FnMut(&Row<'_>) -> Result<(), Error>,
    ) -> Result<Vec<String>, Error> {
        let rows = Rows::new(&self.source.text, self.layout.clone(), &self.options);
        let notes = rows.for_each(visit).map_err(|error| error.in_file(&self.path))?;
        Ok([self.source.notes.clone(), notes].concat())
    }
}

pub(crate) fn no_header(head: &Head<'_>, columns: &[Column]) -> Error {
    head.nearest_header(columns).unwrap_or_else(|| {
        let names: Vec<_> = columns.iter().filter(|c| c.required).map(|c| c.name).collect();
        Error::invalid(format!("found no table of {}", names.join(",")))
    })
}

/// A table in a text.
#[derive(Debug)]
pub(crate) struct Rows<'a> {
    text: &'a str,
    pub(crate) layout: Layout,
    chosen_mark: Option<DecimalMark>,
    /// Whether any number proves a decimal point, and a decimal comma. Found on first need.
    proven_marks: OnceCell<[bool; 2]>,
    assumed_thousands: Cell<LineCount>,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(text: &'a str, layout: Layout, options: &TextOptions) -> Self {
        Self {
            text,
            layout,
            chosen_mark: options.decimal_mark,
            proven_marks: OnceCell::new(),
            assumed_thousands: Cell::default(),
        }
    }

    /// Visits each row until one fails, and returns the notes.
    pub(crate) fn for_each(
        &self,
        mut visit: impl FnMut(&Row<'_>) -> Result<(), Error>,
    ) -> Result<Vec<String>, Error> {
        self.for_each_lenient(|row| visit(row?))
    }

    /// The same, but a row that cannot be split into its columns is left to `visit` as well.
    pub(crate) fn for_each_lenient(
        &self,
        mut visit: impl FnMut(Result<&Row<'_>, Error>) -> Result<(), Error>,
    ) -> Result<Vec<String>, Error> {
        let Layout { delimiter, start: (offset, line), ref header, width, spill, .. } = self.layout;
        let mut splitter = Splitter::new(&self.text[offset..], delimiter, line);
        let (mut cells, mut comments) = (Vec::new(), LineCount::default());
        let is_misaligned = |cells: &[Cow<'_, str>]| {
            cells.len() > width && spill.is_none_or(|at| number::is_number(&cells[at]))
        };
        if header.is_empty() {
            splitter = splitter.with_dictionaries();
        } else {
            splitter.row(&mut cells)?;
        }
        while !splitter.is_done() {
            let line = splitter.line;
            if splitter.skip_comment() {
                comments.add(line);
                continue;
            }
            let row = match splitter.row(&mut cells) {
                // Joining two files repeats the header.
                Ok(()) if cells.is_empty() || cells == *header => continue,
                Ok(()) if is_misaligned(&cells) => Err(Error::invalid(format!(
                    "{} cells where the table has {width} columns: put a number or a name that \
                     holds the separator in quotes",
                    cells.len()
                ))),
                split => split.map(|()| Row { rows: self, cells: &cells, line }),
            };
            visit(row.as_ref().map_err(|error| error.clone().at(line))).map_err(|e| e.at(line))?;
        }
        let mut notes = self.layout.notes.clone();
        if delimiter != Delimiter::Blanks {
            notes.extend(comments.note("skipped", "line", "of comment"));
        }
        let thousands = "like 1,500 as thousands: for fractions, give --decimal-mark comma";
        notes.extend(self.assumed_thousands.get().note("read", "number", thousands));
        Ok(notes)
    }

    /// What a number such as `1,500` or `1.500` means here: what the other numbers prove, or else
    /// what goes with the delimiter.
    fn decimal_mark(&self, text: &str, line: usize) -> Option<DecimalMark> {
        let delimiter = self.layout.delimiter;
        match *self.proven_marks.get_or_init(|| self.prove_marks()) {
            [true, false] => Some(DecimalMark::Point),
            [false, true] => Some(DecimalMark::Comma),
            [false, false] if text.contains('.') && delimiter != Delimiter::SEMICOLON => {
                Some(DecimalMark::Point)
            }
            [false, false] if delimiter == Delimiter::COMMA => {
                let mut assumed = self.assumed_thousands.get();
                assumed.add(line);
                self.assumed_thousands.set(assumed);
                Some(DecimalMark::Point)
            }
            _ => None,
        }
    }

    fn prove_marks(&self) -> [bool; 2] {
        // Between commas, only a quoted number can hold one, so the usual file needs no search.
        if self.layout.delimiter == Delimiter::COMMA && !self.text.contains('"') {
            return [true, false];
        }
        let mut proven = [false; 2];
        let numeric = self.layout.columns.iter().enumerate().filter(|(_, p)| p.column.numeric);
        let _ = self.for_each_lenient(|row| {
            for (column, _) in numeric.clone() {
                if let Ok(Reading::Clear(_, Some(mark))) =
                    row.as_ref().map(|row| number::read(row.raw(column)))
                {
                    proven[mark as usize] = true;
                }
            }
            Ok(())
        });
        proven
    }
}

/// One row of a [`Table`]. A column is named by its position in the list given to [`Table::read`].
#[derive(Debug)]
pub struct Row<'a> {
    rows: &'a Rows<'a>,
    cells: &'a [Cow<'a, str>],
    line: usize,
}

impl<'a> Row<'a> {
    /// The line that the row starts on, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// A cell's text, trimmed and [unescaped](cell::unescape). It is empty if there is none.
    pub fn text(&self, column: usize) -> &'a str {
        cell::unescape(self.raw(column))
    }

    /// An error that names this row's line.
    pub fn error(&self, cause: impl Display) -> Error {
        Error::invalid(cause).at(self.line)
    }

    fn raw(&self, column: usize) -> &'a str {
        let position = self.rows.layout.columns.get(column).and_then(|place| place.position);
        position.and_then(|at| self.cells.get(at)).map_or("", |cell| cell)
    }

    /// An error about one cell.
    pub(crate) fn bad_cell(&self, column: usize, cause: impl Display) -> Error {
        let name = self.rows.layout.columns[column].column.name;
        match self.raw(column) {
            "" => self.error(format!("{name} is missing")),
            text => self.error(format!("{name} {}: {cause}", quoted(text))),
        }
    }

    /// A cell that must not be empty.
    pub(crate) fn name(&self, column: usize) -> Result<&'a str, Error> {
        Some(self.text(column))
            .filter(|name| !name.is_empty())
            .ok_or_else(|| self.bad_cell(column, ""))
    }

    /// What `read` makes of a cell, unless it is empty.
    pub(crate) fn optional<T>(
        &self,
        column: usize,
        read: impl FnOnce(&Self, usize) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        (!self.raw(column).is_empty()).then(|| read(self, column)).transpose()
    }

    /// A number as Rust reads it, converted from the unit in its heading if there is one.
    pub(crate) fn number(&self, column: usize) -> Result<Cow<'a, str>, Error> {
        let exponent = self.rows.layout.columns[column].exponent;
        Ok(number::times_power_of_ten(self.number_as_written(column)?, exponent.unwrap_or(0)))
    }

    fn number_as_written(&self, column: usize) -> Result<Cow<'a, str>, Error> {
        let text = self.text(column);
        let unreadable = || self.bad_cell(column, "not a decimal number, such as 12.5");
        match number::read(text) {
            Reading::NotANumber => Err(unreadable()),
            Reading::Clear(plain, _) => Ok(plain),
            Reading::Ambiguous { point, comma } => {
                match self.rows.chosen_mark.or_else(|| self.rows.decimal_mark(text, self.line)) {
                    Some(DecimalMark::Point) => Ok(point),
                    Some(DecimalMark::Comma) => Ok(comma),
                    None => {
                        let [point, comma] = [&point, &comma].map(|n| n.trim_end_matches('.'));
                        let cause = format!(
                            "{} is ambiguous: give --decimal-mark point to read {point}, or \
                             --decimal-mark comma to read {comma}",
                            quoted(text)
                        );
                        Err(Error::new(ErrorKind::Ambiguous, cause).at(self.line))
                    }
                }
            }
        }
    }

    pub(crate) fn amount(&self, column: usize) -> Result<Amount, Error> {
        self.number(column)?.parse().map_err(|cause| self.bad_cell(column, cause))
    }

    /// A time in seconds, or in the unit of its heading, to the microsecond.
    pub(crate) fn seconds(&self, column: usize) -> Result<Duration, Error> {
        let seconds = self.number(column)?.parse::<Amount>().ok();
        let seconds = seconds.filter(|&seconds| seconds <= Amount::from_units(SECONDS_MAX));
        (seconds.map(|seconds| Duration::from_micros(seconds.micros() as u64)))
            .ok_or_else(|| self.bad_cell(column, "negative or too large"))
    }

    pub(crate) fn whole_number(&self, column: usize) -> Result<u64, Error> {
        number::whole(self.amount(column)?)
            .ok_or_else(|| self.bad_cell(column, "not a whole number below 2^64"))
    }
}
