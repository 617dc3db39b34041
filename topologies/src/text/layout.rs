//! Where a table is in its file, and which column is which.

use super::{column::Column, split::Delimiter};
use crate::{
    Error, ErrorKind,
    error::{counted, listed, quoted},
};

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
    /// If set, rows may be longer than `width`, except when the cell at this position is a number.
    /// That is the second half of an unquoted `1,000`.
    pub(crate) spill: Option<usize>,
    pub(crate) columns: Vec<Place>,
    pub(crate) notes: Vec<String>,
}

/// Where a column is in a row.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place {
    pub(crate) column: Column,
    /// `None` if the table lacks it.
    pub(crate) position: Option<usize>,
    /// The power of ten that converts its numbers to the base unit, if their unit is known.
    pub(crate) exponent: Option<i32>,
}

impl Layout {
    /// The same table, holding `columns` in order.
    pub(crate) fn by_position(self, columns: &[Column]) -> Self {
        let place = |(at, &column): (usize, &Column)| {
            let exponent = self.header.get(at).and_then(|heading| column.exponent(heading));
            Place { column, position: Some(at), exponent }
        };
        Self { columns: columns.iter().enumerate().map(place).collect(), ..self }
    }

    /// Accepts a header with unknown names by taking `columns` in order, with a note. That needs a
    /// table of exactly so many columns, and no heading that `is_known` to mean something else.
    pub(crate) fn under_unknown_header(
        mut self,
        columns: &[Column],
        is_known: impl Fn(&str) -> bool,
    ) -> Result<Self, Error> {
        let names = columns.iter().map(|column| column.name).collect::<Vec<_>>().join(",");
        let header = listed(&self.header);
        let fits =
            |(heading, column): (&String, &Column)| column.matches(heading) || !is_known(heading);
        let is_exact = self.header.len() == columns.len() && self.width == columns.len();
        if !is_exact || !self.header.iter().zip(columns).all(fits) {
            let cause = format!(
                "cannot tell the columns from the header {header}: name them {names}, or, if this \
                 line is a title, start it with \"# \""
            );
            return Err(Error::new(ErrorKind::Ambiguous, cause).at(self.start.1));
        }
        self.notes.push(format!("the header {header} is not known: read its columns as {names}"));
        Ok(self.by_position(columns))
    }

    /// The headings that no column claimed, as a note.
    pub(crate) fn unknown_columns(&self) -> Option<String> {
        let claimed = |at| self.columns.iter().any(|place| place.position == Some(at));
        let unknown = self.header.iter().enumerate().filter(|&(at, _)| !claimed(at));
        let unknown: Vec<_> = unknown.map(|(_, heading)| heading).collect();
        let count = counted(unknown.len(), "column");
        (!unknown.is_empty()).then(|| format!("ignored {count}: {}", listed(&unknown)))
    }

    /// The heading of one of the reader's columns, in quotes, or else the column's own name.
    pub(crate) fn heading(&self, column: usize) -> String {
        let place = &self.columns[column];
        let heading = place.position.and_then(|at| self.header.get(at));
        heading.map_or(place.column.name.into(), |heading| quoted(heading))
    }
}
