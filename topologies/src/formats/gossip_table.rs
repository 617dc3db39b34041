//! An edge list whose header has names from Lightning's gossip, such as `fee_base_msat`.
//!
//! Its columns are the attributes of a graph's edges, and the [`Collector`] decides what they mean.
//! Unlike a graph, a table does not say whether it is directed, so its rows have to show that.

use std::{borrow::Cow, collections::HashSet};

use flash_routing::NodeIx;

use super::{
    Format,
    graph::{self, Collector, Edge},
};
use crate::{
    Column, Error, ErrorKind, Row,
    builder::{Builder, Interner},
    error::quoted,
    limits,
    text::{
        head::Head,
        layout::{Layout, Place},
        table::Rows,
    },
};

/// The first two columns of the layout. Each later one is an attribute.
const ENDS: [Column; 2] = [
    Column::required("source").or(&["a", "from", "src", "node1", "node1_pub", "u"]),
    Column::required("target").or(&[
        "b",
        "to",
        "dst",
        "trg",
        "destination",
        "node2",
        "node2_pub",
        "v",
    ]),
];
const BALANCE: Column = Column::optional("balance").money();

const DIRECTED: &str = "read each row as one direction of a channel: if each is a whole channel, \
    give --format edge-list";
const UNDIRECTED: &str = "no channel is listed both ways, so each row was read as a whole channel: \
    if each is one direction, give --format directed-edge-list";

/// The table, if its header names two ends and some attribute of gossip.
pub(super) fn find(head: &Head<'_>) -> Option<Layout> {
    // The other formats have these ends too, and report a fault in them.
    let mut layout = head.with_header(&ENDS).ok()??;
    if !layout.header.iter().any(|heading| graph::is_gossip(heading)) {
        return None;
    }
    let ends = [0, 1].map(|end| layout.columns[end].position);
    for (at, heading) in layout.header.iter().enumerate() {
        if ends.contains(&Some(at)) || !graph::is_attribute(heading) {
            continue;
        }
        let mut column = Column::optional("attribute");
        column.numeric = graph::is_quantity(heading);
        // The collector converts units itself.
        layout.columns.push(Place { column, position: Some(at), exponent: None });
    }
    Some(layout)
}

/// Reads the rows as `wanted` says, or else as directions if some channel is listed both ways.
pub(super) fn read(
    rows: &Rows<'_>,
    wanted: Option<Format>,
    network: &mut Builder,
) -> Result<Format, Error> {
    let attributes = attributes(&rows.layout);
    let is_listed_both_ways = survey(rows, &attributes)
        .map_err(|error| error.read_as(wanted.unwrap_or(Format::EdgeList).name()))?;
    // A balance belongs to one direction.
    let has_balances = attributes.iter().any(|attribute| BALANCE.matches(attribute.name));
    let format = match wanted {
        Some(format) => format,
        None if is_listed_both_ways || has_balances => {
            network.notes.push(DIRECTED.into());
            Format::DirectedEdgeList
        }
        None => {
            network.notes.push(UNDIRECTED.into());
            Format::EdgeList
        }
    };
    format.context(read_edges(rows, &attributes, format == Format::DirectedEdgeList, network))
}

/// A column other than the ends.
struct Attribute<'a> {
    column: usize,
    name: &'a str,
    is_quantity: bool,
}

fn attributes(layout: &Layout) -> Vec<Attribute<'_>> {
    let places = layout.columns.iter().enumerate().skip(ENDS.len());
    let attributes = places.filter_map(|(column, place)| {
        let name = &layout.header[place.position?];
        Some(Attribute { column, name, is_quantity: place.column.numeric })
    });
    attributes.collect()
}

/// Whether some channel is listed both ways. A row that repeats a direction is an error, since its
/// capacity would count twice.
fn survey(rows: &Rows<'_>, attributes: &[Attribute<'_>]) -> Result<bool, Error> {
    let id_attribute = attributes.iter().find(|attribute| graph::is_channel_id(attribute.name));
    let mut names = Interner::default();
    let mut seen: HashSet<(NodeIx, NodeIx, Box<str>)> = HashSet::new();
    let mut is_listed_both_ways = false;
    rows.for_each(|row| {
        let source = names.node(row.name(0)?)?;
        let target = names.node(row.name(1)?)?;
        let id = id_attribute.map_or("", |id| graph::channel_id(row.text(id.column)));
        is_listed_both_ways |= source != target && seen.contains(&(target, source, id.into()));
        let is_new = seen.insert((source, target, id.into()));
        // Without ids, a repeated pair may be a parallel channel.
        if !is_new && !id.is_empty() {
            return Err(Error::invalid(format!(
                "channel {} has this direction twice: if the table holds several snapshots or \
                 updates, keep only one",
                quoted(id)
            )));
        }
        limits::check(seen.len(), 2 * limits::CHANNELS, "rows")
    })?;
    Ok(is_listed_both_ways)
}

fn read_edges(
    rows: &Rows<'_>,
    attributes: &[Attribute<'_>],
    is_directed: bool,
    network: &mut Builder,
) -> Result<(), Error> {
    let mut graph = Collector::new(network);
    let notes = rows.for_each(|row| {
        let mut edge = Edge::default();
        for attribute in attributes {
            let number = plain_number(row, attribute)?;
            let text = number.as_deref().unwrap_or(row.text(attribute.column));
            graph.edge_attribute(&mut edge, attribute.name, text)?;
        }
        graph.edge([row.name(0)?, row.name(1)?], is_directed, edge)
    })?;
    graph.finish()?;
    network.notes.extend(notes);
    Ok(())
}

/// A quantity without a spreadsheet's separators. Any other text, such as `NaN`, is left for the
/// collector to judge.
fn plain_number<'a>(
    row: &Row<'a>,
    attribute: &Attribute<'_>,
) -> Result<Option<Cow<'a, str>>, Error> {
    if !attribute.is_quantity {
        return Ok(None);
    }
    match row.number(attribute.column) {
        Err(error) if error.kind() == ErrorKind::Ambiguous => Err(error),
        number => Ok(number.ok()),
    }
}
