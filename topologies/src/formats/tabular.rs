//! Finds the table in a file, tells its format by its header, and hands it to that format's reader.

use std::borrow::Cow;

use super::{
    Format, cloth, edge_list, foreign, gossip_table, graph, native, ripple, shape, testbed,
};
use crate::{
    Column, Error, TextOptions, Unit,
    builder::{Builder, Release},
    text::{
        column,
        head::{Head, Headerless, has_numbers},
        layout::Layout,
        number::is_number,
        split::Delimiter,
        table::{Rows, no_header},
    },
};

/// In order of preference, for a header that fits several.
const TABLES: [(Format, &[Column]); 5] = [
    (Format::Native, &native::COLUMNS),
    (Format::Cloth, &cloth::COLUMNS),
    (Format::Ripple, &ripple::COLUMNS),
    (Format::Testbed, &testbed::COLUMNS),
    (Format::EdgeList, &edge_list::COLUMNS),
];

pub(super) fn read(
    text: &str,
    wanted: Option<Format>,
    options: &TextOptions,
    network: &mut Builder,
) -> Result<Format, Error> {
    let finder = Finder { text, head: Head::of(text), release: network.release };
    if let Some(layout) = finder.cloth_channels(wanted)? {
        let rows = open(text, layout, options, network);
        return Format::Cloth.context(cloth::read_channels(&rows, network));
    }
    if let Some(layout) = finder.gossip(wanted) {
        let rows = open(text, layout, options, network);
        return gossip_table::read(&rows, wanted, network);
    }
    let (format, layout) = match wanted {
        Some(format) => (format, finder.locate(format).map_err(|e| e.read_as(format.name()))?),
        None => finder.detect()?,
    };
    let rows = open(text, layout, options, network);
    format.context(match format {
        Format::Cloth => cloth::read_edges(&rows, network),
        Format::Ripple => ripple::read(&rows, network),
        Format::Testbed => testbed::read(&rows, network),
        Format::EdgeList => edge_list::read(&rows, false, network),
        Format::DirectedEdgeList => edge_list::read(&rows, true, network),
        _ => native::read(&rows, network),
    })
}

/// A table's rows. The network takes the unit that its headings give, and the notes on them.
fn open<'a>(
    text: &'a str,
    layout: Layout,
    options: &TextOptions,
    network: &mut Builder,
) -> Rows<'a> {
    network.notes.extend(layout.unknown_columns());
    for (column, place) in layout.columns.iter().enumerate() {
        let Some(exponent) = place.exponent else { continue };
        network.topology.unit = Unit::Satoshi;
        if exponent != 0 {
            network.notes.push(format!("converted {} to satoshis", layout.heading(column)));
        }
    }
    Rows::new(text, layout, options)
}

struct Finder<'a> {
    text: &'a str,
    head: Head<'a>,
    release: Release,
}

impl Finder<'_> {
    fn columns(&self, format: Format) -> Vec<Column> {
        let known = TABLES.iter().find(|table| table.0 == format);
        let mut columns = known.map_or(&edge_list::COLUMNS[..], |table| table.1).to_vec();
        if self.release == Release::First {
            columns.truncate(native::TIMELOCKS[0]);
            columns.iter_mut().for_each(|column| *column = column.units(&[]));
        }
        columns
    }

    fn cloth_channels(&self, wanted: Option<Format>) -> Result<Option<Layout>, Error> {
        if self.release != Release::Current || !matches!(wanted, None | Some(Format::Cloth)) {
            return Ok(None);
        }
        cloth::find_channels(&self.head).map_err(|error| error.read_as(Format::Cloth.name()))
    }

    /// The table, if it is an edge list with gossip's columns.
    fn gossip(&self, wanted: Option<Format>) -> Option<Layout> {
        let may_be_edge_list =
            matches!(wanted, None | Some(Format::EdgeList | Format::DirectedEdgeList));
        if self.release != Release::Current || !may_be_edge_list {
            return None;
        }
        let layout = gossip_table::find(&self.head)?;
        // A column such as `channel_id` does not make gossip of a more specific format.
        let is_specific = [&native::COLUMNS[..], &cloth::COLUMNS, &ripple::COLUMNS]
            .into_iter()
            .any(|columns| column::is_header(&layout.header, columns));
        if is_specific { None } else { Some(layout) }
    }

    /// The table in a file whose format is given.
    fn locate(&self, format: Format) -> Result<Layout, Error> {
        let columns = self.columns(format);
        if let Some(layout) = self.head.with_header(&columns)? {
            return Ok(layout);
        }
        let is_edge_list = matches!(format, Format::EdgeList | Format::DirectedEdgeList);
        let layout = match self.headerless(format, is_edge_list) {
            Some(found) => self.settle_header(found, format),
            None => Err(no_header(&self.head, &columns)),
        };
        match layout {
            Err(error) if is_edge_list => self.without_capacities().ok_or(error),
            layout => layout,
        }
    }

    fn detect(&self) -> Result<(Format, Layout), Error> {
        for (format, _) in TABLES {
            let found = self.head.with_header(&self.columns(format));
            let layout = found.map_err(|error| error.read_as(format.name()))?;
            if let Some(layout) = layout.filter(|layout| !has_plainer_fit(&layout.header, format)) {
                return Ok(self.by_header(format, layout));
            }
        }
        if self.release != Release::Current {
            return self.without_known_header();
        }
        foreign::check_gtna(&self.head)?;
        let (format, layout) = self.without_known_header()?;
        foreign::check_spider(&self.head, &layout)?;
        Ok((format, layout))
    }

    fn without_known_header(&self) -> Result<(Format, Layout), Error> {
        self.by_shape().or_else(|error| {
            let layout = self.without_capacities().ok_or(error)?;
            Ok(shape::edge_list(self.text, layout))
        })
    }

    fn by_header(&self, format: Format, mut layout: Layout) -> (Format, Layout) {
        let mut others = TABLES.iter().filter(|table| table.0 != format);
        if let Some((other, _)) = others.find(|table| column::is_header(&layout.header, table.1)) {
            let note = format!("read as {format}, but the header also fits --format {other}");
            layout.notes.push(note);
        }
        if format == Format::EdgeList && self.release != Release::First {
            return shape::edge_list(self.text, layout);
        }
        (format, layout)
    }

    fn by_shape(&self) -> Result<(Format, Layout), Error> {
        // On a tie the last wins, so rows are an edge list for certain only if some hold a dictionary.
        let shapes = [Format::Native, Format::Ripple, Format::EdgeList, Format::Testbed];
        let found = shapes.into_iter().filter_map(|f| Some((f, self.headerless(f, false)?)));
        let best = found.max_by_key(|(_, found)| found.votes);
        let best =
            best.or_else(|| Some((Format::EdgeList, self.headerless(Format::EdgeList, true)?)));
        let lacking = self.head.nearest_header(&native::COLUMNS).map(|e| e.read_as("native"));
        let Some((format, mut found)) = best else {
            return Err(lacking.unwrap_or_else(|| unknown(&self.head)));
        };
        if self.release == Release::First {
            found.with_unknown_header = None;
        }
        if let Some(error) = lacking.clone().filter(|_| found.with_unknown_header.is_none()) {
            return Err(error);
        }
        // The rows choose the format, and then a header with unknown names has to fit that.
        let mut rows = found.with_unknown_header.as_ref().unwrap_or(&found.layout).clone();
        rows.notes.clear();
        let chosen = shape::choose(self.text, format, rows, self.release == Release::First);
        let settled = chosen.and_then(|(format, chosen)| {
            let mut layout =
                self.settle_header(found, format).map_err(|e| e.read_as(format.name()))?;
            layout.notes.extend(chosen.notes);
            Ok((format, layout))
        });
        settled.map_err(|error| lacking.unwrap_or(error))
    }

    /// The columns of a format that a file without a header has, in order.
    fn needed(&self, format: Format) -> Vec<Column> {
        self.columns(format).into_iter().filter(|column| column.required).collect()
    }

    /// The table of a format without its header. With `allow_more`, rows may have further cells.
    fn headerless(&self, format: Format, allow_more: bool) -> Option<Headerless> {
        let columns = (format != Format::Cloth).then(|| self.needed(format))?;
        let dictionaries = matches!(format, Format::EdgeList | Format::DirectedEdgeList);
        self.head.without_header(&columns, |cells: &[Cow<'_, str>]| {
            (cells.len() == columns.len() || allow_more && cells.len() > columns.len())
                && (has_numbers(cells, columns.len() - 2)
                    || dictionaries && cells[2].starts_with('{'))
        })
    }

    /// Takes a format's columns by position, in a table with an unknown header or none.
    fn settle_header(&self, found: Headerless, format: Format) -> Result<Layout, Error> {
        let columns = self.needed(format);
        let Some(layout) = found.with_unknown_header else {
            let mut layout = found.layout.by_position(&columns);
            if layout.width > columns.len() {
                let note = "no header: took the third column as the capacity, and ignored the rest";
                layout.notes.push(note.into());
            }
            return Ok(layout);
        };
        layout.under_unknown_header(&columns, |heading| {
            let mut known = TABLES.iter().flat_map(|table| table.1);
            known.any(|column| column.matches(heading)) || graph::is_attribute(heading)
        })
    }

    /// A table of two nodes and no capacity. Much text has that shape, so it is the last resort.
    fn without_capacities(&self) -> Option<Layout> {
        if self.release == Release::First {
            return None;
        }
        let ends = &edge_list::COLUMNS[..2];
        let pairs = self.head.without_header(ends, |cells| cells.len() == 2);
        let pairs = pairs.map(|found| (self.head.rows(&found.layout), found.layout));
        let pairs = pairs.filter(|(rows, _)| rows.iter().all(|row| row.len() == 2));
        let named = self.head.with_header(ends).ok().flatten().filter(|layout| {
            pairs.as_ref().is_none_or(|(_, pairs)| layout.start <= pairs.start)
                && self.is_header_of_ends(layout)
        });
        if let Some(mut layout) = named {
            layout
                .notes
                .push(format!("took line {} for a header with no capacity", layout.start.1));
            return Some(layout);
        }
        let (rows, mut layout) = pairs?;
        // Two words above pairs of numbers are a header.
        let numbers = |row: &Vec<Cow<'_, str>>| row.iter().filter(|cell| is_number(cell)).count();
        if rows.len() > 1 && numbers(&rows[0]) == 0 && rows[1..].iter().all(|r| numbers(r) == 2) {
            layout.header = rows[0].iter().map(|cell| cell.to_string()).collect();
            return layout.under_unknown_header(ends, |_| false).ok();
        }
        Some(layout)
    }

    /// Whether a line that names two ends is a header with no amounts. `a b` may also be an edge.
    fn is_header_of_ends(&self, layout: &Layout) -> bool {
        let rows = self.head.rows(layout);
        layout.header.iter().all(|heading| {
            let is_node = layout.delimiter == Delimiter::Blanks && heading.len() == 1
                || rows
                    .iter()
                    .skip(1)
                    .flat_map(|row| row.iter().take(2))
                    .any(|cell| cell == heading);
            let is_balance =
                native::BALANCES.iter().any(|&at| native::COLUMNS[at].matches(heading));
            (heading.is_empty() || !is_node) && !is_balance && !is_number(heading)
        })
    }
}

/// Whether a header fits `format` only through a unit in a heading, and another format without.
fn has_plainer_fit(header: &[String], format: Format) -> bool {
    let fits_plainly = |&(other, columns): &(Format, &[Column])| {
        let columns: Vec<_> = columns.iter().map(|column| column.units(&[])).collect();
        column::is_header(header, &columns).then_some(other)
    };
    let plain: Vec<Format> = TABLES.iter().filter_map(fits_plainly).collect();
    !plain.is_empty() && !plain.contains(&format)
}

fn unknown(head: &Head<'_>) -> Error {
    Error::invalid(format!(
        "not a network in a known format: it starts {}. Expected CSV with the header \
         a,b,balance_ab,balance_ba, an edge list, GraphML, GML, CLoTH edges, Ripple credit links, a \
         gossip map, or JSON from lnd, Core Lightning, SimLN or NetworkX",
        head.first()
    ))
}
