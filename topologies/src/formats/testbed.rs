//! The format of the paper's released testbed: `source,target,balance`, one row per direction.

use std::collections::{HashMap, VecDeque};

use flash_proto::Amount;
use flash_routing::NodeIx;

use crate::{
    ChannelSpec, Column, Error,
    builder::{Builder, check_capacity},
    error::counted,
    text::table::Rows,
};

pub(super) const COLUMNS: [Column; 3] = [
    Column::required("source").or(&["a", "from", "src"]),
    Column::required("target").or(&["b", "to", "dst", "destination"]),
    Column::required("balance").money(),
];

/// A row completes the earliest channel that still lacks its direction.
pub(super) fn read(rows: &Rows<'_>, network: &mut Builder) -> Result<(), Error> {
    let mut awaited: HashMap<[NodeIx; 2], VecDeque<usize>> = HashMap::new();
    let notes = rows.for_each(|row| {
        let [source, target] = network.ends(row.name(0)?, row.name(1)?)?;
        let balance = row.amount(2)?;
        crate::builder::check_whole(balance, network.rules)?;
        if let Some(position) = awaited.get_mut(&[source, target]).and_then(VecDeque::pop_front) {
            let channel = &mut network.topology.channels[position];
            channel.balances[1] = balance;
            return check_capacity(channel);
        }
        let channel = ChannelSpec::new([source, target], [balance, Amount::ZERO]);
        awaited.entry([target, source]).or_default().push_back(network.channel(channel)?);
        Ok(())
    })?;
    network.notes.extend(notes);
    let one_way = awaited.values().map(VecDeque::len).sum();
    let note = format!(
        "found no row for the way back of {}, and left that side empty: if the third column is a \
         capacity, give --format edge-list",
        counted(one_way, "channel")
    );
    network.note_if(one_way, note);
    Ok(())
}
