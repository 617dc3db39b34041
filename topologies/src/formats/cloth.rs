//! The edges file of the CLoTH simulator: one row per direction, in millisatoshis.

use flash_proto::Policy;

use super::{directions::Directions, from_msat};
use crate::{Column, Error, Row, Unit, builder::Builder, text::table::Rows};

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

pub(super) fn read(rows: &Rows<'_>, network: &mut Builder) -> Result<(), Error> {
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
