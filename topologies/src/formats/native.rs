//! Flash's own format: CSV, one row per channel. It holds everything in a [`Topology`].

use std::{borrow::Cow, io, time::Duration};

use flash_proto::{Amount, Policy};
use flash_routing::NodeIx;

use crate::{
    ChannelSpec, Column, Error, Row, Topology, Unit,
    builder::Builder,
    cell,
    text::{column, table::Rows, value},
};

pub(super) const COLUMNS: [Column; 20] = [
    Column::required("a"),
    Column::required("b"),
    Column::required("balance_ab").money(),
    Column::required("balance_ba").money(),
    Column::optional("base_fee_ab").money(),
    Column::optional("fee_ppm_ab").numeric(),
    Column::optional("min_ab").money(),
    Column::optional("max_ab").money(),
    Column::optional("enabled_ab"),
    Column::optional("base_fee_ba").money(),
    Column::optional("fee_ppm_ba").numeric(),
    Column::optional("min_ba").money(),
    Column::optional("max_ba").money(),
    Column::optional("enabled_ba"),
    Column::optional("latency_ms").numeric(),
    Column::optional("alias_a"),
    Column::optional("alias_b"),
    Column::optional("unit"),
    Column::optional("timelock_ab"),
    Column::optional("timelock_ba"),
];
const NAMES: [usize; 2] = [0, 1];
pub(super) const BALANCES: [usize; 2] = [2, 3];
/// The first of each direction's five columns.
const POLICIES: [usize; 2] = [4, 9];
const LATENCY: usize = 14;
const ALIASES: [usize; 2] = [15, 16];
const UNIT: usize = 17;
pub(super) const TIMELOCKS: [usize; 2] = [18, 19];

pub(super) fn read(rows: &Rows<'_>, network: &mut Builder) -> Result<(), Error> {
    let notes = rows.for_each(|row| {
        if row.optional(UNIT, unit)?.is_some() {
            network.topology.unit = Unit::Satoshi;
        }
        let a = row.name(NAMES[0])?;
        let is_zero = |&column: &usize| row.amount(column).is_ok_and(Amount::is_zero);
        if row.text(NAMES[1]).is_empty() && BALANCES.iter().all(is_zero) {
            let node = network.names.node(a)?;
            return network.alias(node, row.text(ALIASES[0]));
        }
        let ends = network.ends(a, row.name(NAMES[1])?)?;
        for (end, column) in ends.into_iter().zip(ALIASES) {
            network.alias(end, row.text(column))?;
        }
        let timelock =
            |side: usize| network.timelock(row.optional(TIMELOCKS[side], Row::whole_number));
        let channel = ChannelSpec {
            ends,
            balances: [row.amount(BALANCES[0])?, row.amount(BALANCES[1])?],
            policies: [policy(row, POLICIES[0])?, policy(row, POLICIES[1])?],
            latency: row.optional(LATENCY, latency)?,
            timelocks: [timelock(0)?, timelock(1)?],
        };
        network.channel(channel).map(drop)
    })?;
    network.notes.extend(notes);
    Ok(())
}

fn policy(row: &Row<'_>, first: usize) -> Result<Policy, Error> {
    let mut policy = Policy::default();
    policy.base_fee = row.optional(first, Row::amount)?.unwrap_or_default();
    policy.fee_ppm = row.optional(first + 1, Row::whole_number)?.unwrap_or_default();
    policy.min = row.optional(first + 2, Row::amount)?.unwrap_or_default();
    policy.max = row.optional(first + 3, Row::amount)?;
    policy.enabled = row.optional(first + 4, switch)?.unwrap_or(true);
    Ok(policy)
}

fn switch(row: &Row<'_>, column: usize) -> Result<bool, Error> {
    value::flag(row.text(column)).map_err(|cause| row.bad_cell(column, cause))
}

fn latency(row: &Row<'_>, column: usize) -> Result<Duration, Error> {
    value::latency(row.amount(column)?).map_err(|cause| row.bad_cell(column, cause))
}

fn unit(row: &Row<'_>, column: usize) -> Result<Unit, Error> {
    match column::unit_after("", row.text(column), column::MONEY) {
        Some(0) => Ok(Unit::Satoshi),
        _ => Err(row.bad_cell(column, "the only unit is sat; leave it empty for any other")),
    }
}

/// A row to write.
#[derive(Clone, Copy)]
enum Entry<'a> {
    Channel(&'a ChannelSpec),
    /// A node that no channel introduces in its turn.
    Node(NodeIx),
}

impl Topology {
    /// Writes the native format, with only the optional columns that the network needs.
    /// [`Topology::read`] gives back an equal network, with its nodes in the same order.
    pub fn write_csv(&self, output: impl io::Write) -> io::Result<()> {
        let entries = self.entries();
        let is_used = |&column: &usize| entries.iter().any(|&e| !self.cell(e, column).is_empty());
        let columns: Vec<usize> =
            (0..POLICIES[0]).chain((POLICIES[0]..COLUMNS.len()).filter(is_used)).collect();
        let mut writer = csv::Writer::from_writer(output);
        writer.write_record(columns.iter().map(|&column| COLUMNS[column].name))?;
        for entry in entries {
            for &column in &columns {
                writer.write_field(self.cell(entry, column).as_bytes())?;
            }
            writer.write_record(None::<&[u8]>)?;
        }
        writer.flush()
    }

    /// The channels, with nodes between them wherever first appearance would misnumber one.
    fn entries(&self) -> Vec<Entry<'_>> {
        let node = |position| Entry::Node(NodeIx::new(position));
        let (mut entries, mut seen) = (Vec::with_capacity(self.channels.len()), 0);
        for channel in &self.channels {
            let [a, b] = channel.ends.map(NodeIx::index);
            let first_introduced = if a + 1 == b { a } else { a.max(b) };
            entries.extend((seen..first_introduced).map(node));
            entries.push(Entry::Channel(channel));
            seen = seen.max(a.max(b) + 1);
        }
        entries.extend((seen..self.names.len()).map(node));
        entries
    }

    /// One cell. A default is written as nothing.
    fn cell(&self, entry: Entry<'_>, column: usize) -> Cow<'_, str> {
        let end = |side: usize| match entry {
            Entry::Channel(channel) => Some(channel.ends[side]),
            Entry::Node(node) => (side == 0).then_some(node),
        };
        let text = match (column, entry) {
            (0 | 1, _) => end(column).map(|node| cell::escape(&self.names[node.index()])),
            (UNIT, _) => (self.unit == Unit::Satoshi).then(|| "sat".into()),
            _ if ALIASES.contains(&column) => {
                end(column - ALIASES[0]).and_then(|node| self.alias(node)).map(cell::escape)
            }
            (_, Entry::Node(_)) => BALANCES.contains(&column).then(|| "0".into()),
            (_, Entry::Channel(channel)) => attribute(channel, column).map(Cow::from),
        };
        text.unwrap_or_default()
    }
}

/// The columns that describe a channel, and not its ends.
fn attribute_columns() -> impl Iterator<Item = usize> {
    (POLICIES[0]..=LATENCY).chain(TIMELOCKS).chain(BALANCES)
}

/// Their names, each with the value that an empty cell stands for. No value stands for "no
/// maximum" or "the engine's latency".
pub(crate) fn attribute_defaults() -> impl Iterator<Item = (&'static str, Option<&'static str>)> {
    attribute_columns().map(|column| match COLUMNS[column].name {
        name @ ("max_ab" | "max_ba" | "latency_ms") => (name, None),
        name @ ("enabled_ab" | "enabled_ba") => (name, Some("true")),
        name => (name, Some("0")),
    })
}

/// A channel's cells, in the order of [`attribute_defaults`]. A default is `None`.
pub(crate) fn attributes(channel: &ChannelSpec) -> impl Iterator<Item = Option<String>> {
    attribute_columns().map(|column| attribute(channel, column))
}

fn attribute(channel: &ChannelSpec, column: usize) -> Option<String> {
    if let Some(side) = column.checked_sub(TIMELOCKS[0]) {
        return Some(channel.timelocks[side]).filter(|&blocks| blocks > 0).map(|b| b.to_string());
    }
    let side = usize::from(column >= POLICIES[1]);
    let policy = &channel.policies[side];
    let unless_zero = |amount: Amount| (!amount.is_zero()).then_some(amount);
    let number = match column.checked_sub(POLICIES[side]) {
        None => Some(channel.balances[column - BALANCES[0]]),
        Some(0) => unless_zero(policy.base_fee),
        Some(1) => unless_zero(Amount::from_units(policy.fee_ppm)),
        Some(2) => unless_zero(policy.min),
        Some(3) => policy.max,
        Some(4) => return (!policy.enabled).then(|| "false".into()),
        Some(_) => channel.latency.map(|latency| Amount::from_micros(latency.as_nanos())),
    };
    number.map(|number| number.to_string())
}
