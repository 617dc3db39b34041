//! Makes channels from what the edges of a graph say, and pairs the edges of a directed graph.

use std::{
    collections::{HashMap, VecDeque},
    time::Duration,
};

use flash_proto::Amount;
use flash_routing::NodeIx;

use super::attribute::Terms;
use crate::{
    ChannelSpec, Error,
    builder::Builder,
    error::{counted, quoted},
    limits,
};

/// All that a file says about one channel.
#[derive(Debug)]
pub(super) struct Channel {
    pub(super) ends: [NodeIx; 2],
    pub(super) sides: [Terms; 2],
    pub(super) capacity: Option<Amount>,
    pub(super) latency: Option<Duration>,
    pub(super) is_lightning: bool,
}

impl Channel {
    /// Adds it to the network. Returns false if its two balances do not add up to its capacity, in
    /// which case the balances are used.
    pub(super) fn add_to(self, network: &mut Builder) -> Result<bool, Error> {
        let mut spec = ChannelSpec::new(self.ends, [Amount::ZERO; 2]);
        spec.policies = self.sides.map(|side| side.policy());
        spec.timelocks = self.sides.map(|side| side.timelock.unwrap_or(0));
        spec.latency = self.latency;
        let rest = |balance: Amount| {
            let capacity = self.capacity.unwrap_or(balance);
            capacity.checked_sub(balance).ok_or_else(|| {
                Error::invalid(format!(
                    "a balance of {balance} is above its capacity of {capacity}"
                ))
            })
        };
        spec.balances = match (self.sides.map(|side| side.balance), self.capacity) {
            ([Some(ab), Some(ba)], _) => [ab, ba],
            ([Some(ab), None], _) => [ab, rest(ab)?],
            ([None, Some(ba)], _) => [rest(ba)?, ba],
            ([None, None], Some(capacity)) => network.split_evenly(capacity),
            ([None, None], None) if self.is_lightning => {
                return network.channel_of_unknown_capacity(spec).map(|_| true);
            }
            ([None, None], None) => {
                network.without_capacity.push(network.topology.channels.len());
                [Amount::ZERO; 2]
            }
        };
        let adds_up = self.capacity.is_none_or(|capacity| capacity == spec.capacity());
        network.channel(spec).map(|_| adds_up)
    }
}

/// An edge of a directed graph.
#[derive(Debug)]
pub(super) struct Direction {
    pub(super) ends: [NodeIx; 2],
    pub(super) terms: Terms,
    /// Of the whole channel.
    pub(super) capacity: Option<Amount>,
    pub(super) latency: Option<Duration>,
    pub(super) channel_id: Option<Box<str>>,
    pub(super) is_lightning: bool,
}

/// Joins each direction with its way back. Returns how many channels have amounts that disagree.
pub(super) fn join(directions: &[Direction], network: &mut Builder) -> Result<usize, Error> {
    let (mut disabled, mut empty, mut other_ids, mut disagreeing) = (0, 0, 0, 0);
    for (there, back) in pair_up(directions)? {
        let way_back = match back {
            Some(back) => back.terms,
            None if there.is_lightning => Terms::disabled(),
            None => Terms::default(),
        };
        disabled += usize::from(back.is_none() && there.is_lightning);
        empty += usize::from(
            back.is_none() && there.capacity.is_none() && there.terms.balance.is_some(),
        );
        let back = back.unwrap_or(there);
        other_ids += usize::from(there.channel_id != back.channel_id);
        let channel = Channel {
            ends: there.ends,
            sides: [there.terms, way_back],
            capacity: there.capacity.max(back.capacity),
            latency: there.latency.max(back.latency),
            is_lightning: there.is_lightning || back.is_lightning,
        };
        let adds_up = channel.add_to(network).map_err(|error| {
            let [a, b] = there.ends.map(|end| quoted(network.names.name(end)));
            error.about(format!("the channel between {a} and {b}"))
        })?;
        let differ = there.capacity.zip(back.capacity).is_some_and(|(one, other)| one != other);
        disagreeing += usize::from(differ || !adds_up);
    }
    network.note_one_way(disabled);
    let channels = counted(empty, "channel");
    network.note_if(empty, format!("found no way back for {channels}, and left that side empty"));
    let pairs = counted(other_ids, "pair");
    network
        .note_if(other_ids, format!("joined {pairs} of opposite edges whose channel ids differ"));
    Ok(disagreeing)
}

/// An edge completes the earliest channel that still lacks its direction. Channel ids matter only
/// among parallel edges: a NetworkX `DiGraph` keeps one edge each way, not always of one channel.
fn pair_up(directions: &[Direction]) -> Result<Vec<(&Direction, Option<&Direction>)>, Error> {
    let mut counts: HashMap<[NodeIx; 2], usize> = HashMap::new();
    directions.iter().for_each(|direction| *counts.entry(direction.ends).or_default() += 1);
    let mut pairs: Vec<(&Direction, Option<&Direction>)> = Vec::new();
    let mut awaited: HashMap<_, VecDeque<usize>> = HashMap::new();
    for direction in directions {
        let [from, to] = direction.ends;
        let is_parallel = [[from, to], [to, from]].iter().any(|ends| counts.get(ends) > Some(&1));
        let id = direction.channel_id.as_deref().filter(|_| is_parallel);
        match awaited.get_mut(&(from, to, id)).and_then(VecDeque::pop_front) {
            Some(position) => pairs[position].1 = Some(direction),
            None => {
                awaited.entry((to, from, id)).or_default().push_back(pairs.len());
                pairs.push((direction, None));
                limits::check(pairs.len(), limits::CHANNELS, "channels")?;
            }
        }
    }
    Ok(pairs)
}
