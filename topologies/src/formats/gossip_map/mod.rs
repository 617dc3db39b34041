//! Core Lightning's compressed gossip map, as its `gossmap-compress` writes it.
//!
//! After the header, all is BigSize numbers: the count of channels, their first ends, their second
//! ends, the disabled directions, and then a table for the capacity and one for each term.

mod node_map;

use std::path::Path;

use flash_proto::{Amount, Policy};
use node_map::NodeMap;

use super::from_msat;
use crate::{
    ChannelSpec, Error, Unit,
    builder::{self, Builder},
    limits,
};

const HEADER: &[u8] = b"GOSSMAP_COMPRESSv1\0";

pub(super) fn read(bytes: &[u8], path: Option<&Path>, network: &mut Builder) -> Result<(), Error> {
    if !bytes.starts_with(HEADER) {
        return Err(Error::invalid("the file does not start with GOSSMAP_COMPRESSv1"));
    }
    let mut numbers = Numbers { bytes, at: HEADER.len() };
    let map = GossipMap::parse(&mut numbers)
        .map_err(|error| error.about(format!("at byte {}, uncompressed", numbers.at)))?;
    let nodes = NodeMap::beside(path)?;
    network.other_files.push(nodes.path.clone());
    network.topology.unit = Unit::Satoshi;
    for channel in 0..map.capacities.len() {
        let (first, second) = (map.ends[0][channel], map.ends[1][channel]);
        // Direction 0 leaves the end with the lower key, which may be listed first or second.
        let ends =
            if nodes.key(first)? <= nodes.key(second)? { [first, second] } else { [second, first] };
        let [a, b] = ends.map(|number| number.to_string());
        let Some(ends) = network.ends_unless_loop(&a, &b)? else { continue };
        let capacity = Amount::from_units(map.capacities[channel]);
        let mut spec = ChannelSpec::new(ends, network.split_evenly(capacity));
        for side in 0..2 {
            spec.policies[side] = map.policy(2 * channel + side, capacity);
            spec.timelocks[side] = builder::timelock(map.timelocks[2 * channel + side])?;
        }
        network.channel(spec)?;
    }
    nodes.add_aliases(network)
}

/// The file's columns. Those of directions are indexed by `2 × channel + direction`.
struct GossipMap {
    ends: [Vec<u64>; 2],
    disabled: Vec<bool>,
    capacities: Vec<u64>,
    minimums_msat: Vec<u64>,
    maximums_msat: Vec<u64>,
    base_fees_msat: Vec<u64>,
    fees_ppm: Vec<u64>,
    timelocks: Vec<u64>,
}

impl GossipMap {
    fn parse(numbers: &mut Numbers<'_>) -> Result<Self, Error> {
        let channels = numbers.count(limits::CHANNELS, "channels")?;
        let directions = 2 * channels;
        let ends = [numbers.list(channels)?, numbers.list(channels)?];
        let mut disabled = vec![false; directions];
        loop {
            match numbers.index(directions + 1, "disabled direction")? {
                end if end == directions => break,
                direction => disabled[direction] = true,
            }
        }
        let map = Self {
            ends,
            disabled,
            capacities: numbers.table(channels)?,
            minimums_msat: numbers.table(directions)?,
            maximums_msat: numbers.table(directions)?,
            base_fees_msat: numbers.table(directions)?,
            fees_ppm: numbers.table(directions)?,
            timelocks: numbers.table(directions)?,
        };
        if numbers.at < numbers.bytes.len() {
            return Err(Error::invalid("more data follows the last table"));
        }
        Ok(map)
    }

    fn policy(&self, direction: usize, capacity: Amount) -> Policy {
        let msat = |column: &[u64]| from_msat(Amount::from_units(column[direction]));
        let mut policy =
            Policy::default().with_fee(msat(&self.base_fees_msat), self.fees_ppm[direction]);
        policy.min = msat(&self.minimums_msat);
        // The two commonest maximums have codes.
        policy.max = Some(match self.maximums_msat[direction] {
            0 => capacity,
            1 => Amount::from_micros(capacity.micros() / 100 * 99),
            _ => msat(&self.maximums_msat),
        });
        policy.enabled = !self.disabled[direction];
        policy
    }
}

/// Reads BigSize numbers (BOLT 1).
struct Numbers<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl Numbers<'_> {
    fn next(&mut self) -> Result<u64, Error> {
        match self.big_endian(1)? {
            0xFD => self.big_endian(2),
            0xFE => self.big_endian(4),
            0xFF => self.big_endian(8),
            small => Ok(small),
        }
    }

    fn big_endian(&mut self, length: usize) -> Result<u64, Error> {
        let bytes = self.bytes.get(self.at..self.at + length);
        let bytes = bytes.ok_or_else(|| Error::invalid("the file is cut short"))?;
        self.at += length;
        Ok(bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn count(&mut self, limit: usize, what: &str) -> Result<usize, Error> {
        let count = self.next()?.try_into().unwrap_or(usize::MAX);
        limits::check(count, limit, what).map(|()| count)
    }

    fn index(&mut self, length: usize, what: &str) -> Result<usize, Error> {
        let number = self.next()?;
        let index = usize::try_from(number).ok().filter(|&index| index < length);
        index.ok_or_else(|| Error::invalid(format!("there is no {what} {number}")))
    }

    /// Memory grows with the numbers that are there, not with the count that the file claims.
    fn list(&mut self, count: usize) -> Result<Vec<u64>, Error> {
        (0..count).map(|_| self.next()).collect()
    }

    /// A list of distinct values, and then `count` indexes into it.
    fn table(&mut self, count: usize) -> Result<Vec<u64>, Error> {
        let distinct = self.count(2 * limits::CHANNELS, "values in a table")?;
        let values = self.list(distinct)?;
        (0..count).map(|_| Ok(values[self.index(distinct, "table entry")?])).collect()
    }
}
