//! The CLoTH simulator's files, in millisatoshis: its edges, with a row per direction, and its
//! channels, with only their capacities.

use flash_proto::Policy;

use super::{directions::Directions, from_msat};
use crate::{
    ChannelSpec, Column, Error, Row, Unit,
    builder::Builder,
    text::{head::Head, layout::Layout, table::Rows},
};

pub(super) const COLUMNS: [Column; 11] = [
    Column::required("from_node_id"),
    Column::required("to_node_id"),
    Column::required("channel_id"),
    Column::required("balance").or(&["balance(millisat)"]).numeric(),
    Column::optional("fee_base").or(&["fee_base(millisat)"]).numeric(),
    Column::optional("fee_proportional").numeric(),
    Column::optional("min_htlc").or(&["min_htlc(millisat)"]).numeric(),
    // Only in the edges that a simulation writes at its end.
    Column::optional("is_closed"),
    Column::optional("timelock"),
    // Listed so that they are not reported as ignored.
    Column::optional("id"),
    Column::optional("counter_edge_id"),
];

/// A simulation reads the names with `_id`, and writes those without.
const CHANNEL_COLUMNS: [Column; 7] = [
    Column::required("node1").or(&["node1_id"]),
    Column::required("node2").or(&["node2_id"]),
    Column::required("capacity").money(),
    Column::optional("is_closed"),
    // These tell the file from any other list of channels.
    Column::required("edge1").or(&["edge1_id"]),
    Column::required("edge2").or(&["edge2_id"]),
    Column::optional("id"),
];
const CAPACITY: usize = 2;
const IS_CLOSED: usize = 3;
const ID: usize = 6;

/// The table of a channels file, if this is one.
pub(super) fn find_channels(head: &Head<'_>) -> Result<Option<Layout>, Error> {
    let Some(mut layout) = head.with_header(&CHANNEL_COLUMNS)? else { return Ok(None) };
    layout.columns[CAPACITY].exponent.get_or_insert(-3);
    let note = "this is CLoTH's channels file: its edges file also has the balances and fees";
    layout.notes.push(note.into());
    Ok(Some(layout))
}

pub(super) fn read_channels(rows: &Rows<'_>, network: &mut Builder) -> Result<(), Error> {
    let notes = rows.for_each(|row| {
        let Some(ends) = network.ends_unless_loop(row.name(0)?, row.name(1)?)? else {
            return Ok(());
        };
        // A spreadsheet's row of totals has a number in every other column.
        row.optional(ID, Row::whole_number)?;
        let mut channel = ChannelSpec::new(ends, network.split_evenly(row.amount(CAPACITY)?));
        let is_closed = row.optional(IS_CLOSED, Row::whole_number)?.unwrap_or_default() != 0;
        for policy in &mut channel.policies {
            policy.enabled = !is_closed;
        }
        network.channel(channel)?;
        Ok(())
    })?;
    network.notes.extend(notes);
    Ok(())
}

pub(super) fn read_edges(rows: &Rows<'_>, network: &mut Builder) -> Result<(), Error> {
    network.topology.unit = Unit::Satoshi;
    let mut directions = Directions::default();
    let notes = rows.for_each(|row| {
        let Some(ends) = network.ends_unless_loop(row.name(0)?, row.name(1)?)? else {
            return Ok(());
        };
        let mut policy = Policy::default();
        policy.base_fee = from_msat(row.optional(4, Row::amount)?.unwrap_or_default());
        policy.fee_ppm = row.optional(5, Row::whole_number)?.unwrap_or_default();
        policy.min = from_msat(row.optional(6, Row::amount)?.unwrap_or_default());
        policy.enabled = row.optional(7, Row::whole_number)?.unwrap_or_default() == 0;
        let timelock = network.timelock(row.optional(8, Row::whole_number))?;
        let (channel, side) = directions.add(network, row.name(2)?, ends, policy, timelock)?;
        channel.balances[side] = from_msat(row.amount(3)?);
        Ok(())
    })?;
    network.notes.extend(notes);
    directions.finish(network);
    Ok(())
}
