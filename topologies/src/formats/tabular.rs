//! Tells the formats that are tables apart, by their header or else by the shape of their rows.

use std::{borrow::Cow, collections::HashSet};

use super::{Format, cloth, edge_list, native, ripple, testbed};
use crate::{
    Column, Error, ErrorKind, TextOptions,
    builder::{Builder, Interner},
    limits,
    text::{
        layout::{Head, Layout, has_numbers},
        split::Delimiter,
        table::{Rows, no_header},
    },
};

const TABLES: [(Format, &[Column]); 5] = [
    (Format::Native, &native::COLUMNS),
    (Format::Cloth, &cloth::COLUMNS),
    (Format::Ripple, &ripple::COLUMNS),
    (Format::Testbed, &testbed::COLUMNS),
    (Format::EdgeList, &edge_list::COLUMNS),
];

const BOTH_WAYS: &str = "every pair is listed both ways, so each row was read as one direction's \
    balance: if each is a channel, give --format edge-list";
const SOME_BOTH_WAYS: &str = "some pairs are listed both ways, and each row was read as a channel: \
    if each is one direction's balance, give --format testbed";
const MIXED: &str = "some pairs are listed both ways and some are not: give --format edge-list if \
    the third column is a capacity, or --format testbed if it is one direction's balance";

pub(super) fn read(
    text: &str,
    wanted: Option<Format>,
    options: &TextOptions,
    network: &mut Builder,
) -> Result<Format, Error> {
    let head = Head::of(text);
    let (format, layout) = match wanted {
        Some(format) => (format, locate(&head, format)?),
        None => detect(text, &head)?,
    };
    network.notes.extend(layout.unknown_columns());
    let read = match format {
        Format::Cloth => cloth::read,
        Format::Ripple => ripple::read,
        Format::Testbed => testbed::read,
        Format::EdgeList => edge_list::read,
        _ => native::read,
    };
    read(&Rows::new(text, layout, options), network).map(|()| format)
}

/// The table in a file whose format is given.
fn locate(head: &Head<'_>, format: Format) -> Result<Layout, Error> {
    let columns = TABLES.iter().find(|table| table.0 == format).unwrap_or(&TABLES[0]).1;
    let layout =
        head.with_header(columns)?.or_else(|| headerless(head, format).map(|found| found.0));
    layout.ok_or_else(|| no_header(head, columns))
}

/// The table of a format without its header, and how many of its first rows have the right shape.
fn headerless(head: &Head<'_>, format: Format) -> Option<(Layout, usize)> {
    let (columns, dictionaries) = match format {
        Format::Native => (&native::COLUMNS[..4], false),
        Format::Ripple => (&ripple::COLUMNS[..], false),
        Format::Testbed => (&testbed::COLUMNS[..], false),
        Format::EdgeList => (&edge_list::COLUMNS[..], true),
        _ => return None,
    };
    head.without_header(columns, |cells: &[Cow<'_, str>]| {
        cells.len() == columns.len()
            && (has_numbers(cells, columns.len() - 2) || dictionaries && cells[2].starts_with('{'))
    })
}

fn detect(text: &str, head: &Head<'_>) -> Result<(Format, Layout), Error> {
    for (format, columns) in TABLES {
        if let Some(layout) = head.with_header(columns)? {
            return Ok((format, layout));
        }
    }
    if let Some(error) = head.nearest_header(&native::COLUMNS) {
        return Err(error);
    }
    // On a tie the last wins, so rows are an edge list for certain only if some hold a dictionary.
    let shapes = [Format::Native, Format::Ripple, Format::EdgeList, Format::Testbed];
    let found = shapes.into_iter().filter_map(|format| Some((format, headerless(head, format)?)));
    let (format, (mut layout, _)) =
        found.max_by_key(|(_, (_, votes))| *votes).ok_or_else(|| unknown(head))?;
    let line = layout.start.1;
    let ambiguous = |cause| Err(Error::new(ErrorKind::Ambiguous, cause).at(line));
    match format {
        Format::Native => ambiguous(
            "four columns and no header: if they are a,b,balance_ab,balance_ba, add that header or \
             give --format native; if a comma splits a number, put the number in quotes",
        ),
        Format::Ripple if layout.delimiter == Delimiter::COMMA => ambiguous(
            "five columns and no header: add one, or give --format ripple for a,b,low,current,high",
        ),
        Format::Testbed if matches!(layout.delimiter, Delimiter::TAB | Delimiter::Blanks) => {
            let (both_ways, one_way) = pairing(text, &layout);
            if one_way == 0 {
                layout.notes.push(BOTH_WAYS.into());
                return Ok((Format::Testbed, layout));
            }
            match (both_ways, layout.delimiter) {
                (0, _) => {}
                // A spreadsheet may save the testbed's format with tabs, but never with spaces.
                (_, Delimiter::Blanks) => layout.notes.push(SOME_BOTH_WAYS.into()),
                _ => return ambiguous(MIXED),
            }
            Ok((Format::EdgeList, layout.by_position(&edge_list::COLUMNS)))
        }
        _ => Ok((format, layout)),
    }
}

/// How many ordered pairs are also listed the other way round, and how many are not. An edge list
/// names a channel once, and the testbed's format names it from each end.
fn pairing(text: &str, layout: &Layout) -> (usize, usize) {
    let (mut names, mut pairs) = (Interner::default(), HashSet::new());
    // The reader reports whatever stops this early.
    let _ = Rows::new(text, layout.clone(), &TextOptions::default()).for_each(|row| {
        let (a, b) = (names.node(row.text(0))?, names.node(row.text(1))?);
        if a != b {
            pairs.insert((a, b));
        }
        limits::check(pairs.len(), 2 * limits::CHANNELS, "rows")
    });
    let both_ways = pairs.iter().filter(|&&(a, b)| pairs.contains(&(b, a))).count();
    (both_ways, pairs.len() - both_ways)
}

fn unknown(head: &Head<'_>) -> Error {
    Error::invalid(format!(
        "not a network in a known format: it starts {}. Expected CSV with the header \
         a,b,balance_ab,balance_ba, rows of two nodes and an amount, CLoTH edges, Ripple credit \
         links, or JSON from lnd, Core Lightning or SimLN",
        head.first()
    ))
}
