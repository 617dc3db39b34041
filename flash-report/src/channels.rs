//! Finds the channels that the records of a run name.

use std::collections::HashMap;

use flash_node::{ActionKind, ActionRecord, PartRecord};
use flash_proto::{Amount, ChannelId};
use flash_sim::Outcome;
use flash_topologies::Topology;

/// One direction of a channel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Direction {
    /// The channel's position in [`Outcome::balances`].
    pub(crate) channel: usize,
    /// The end that sends: 0 or 1.
    pub(crate) end: usize,
}

/// The position in [`Outcome::balances`] of each channel, by its id.
pub(crate) struct ChannelIndex<'a> {
    network: &'a Topology,
    /// How many channels at the start have their position as their id, as all founding ones do.
    numbered: usize,
    /// The rest, which were opened during the run.
    opened: HashMap<ChannelId, usize>,
}

impl<'a> ChannelIndex<'a> {
    pub(crate) fn of(outcome: &'a Outcome) -> Self {
        let network = &outcome.balances;
        let ids = outcome.channel_ids.iter().copied().zip(0..network.channels.len());
        let numbered = ids.clone().take_while(|&(id, position)| id.0 == position as u64).count();
        Self { network, numbered, opened: ids.skip(numbered).collect() }
    }

    fn position(&self, id: ChannelId) -> Option<usize> {
        if id.0 < self.numbered as u64 {
            return Some(id.0 as usize);
        }
        self.opened.get(&id).copied()
    }

    /// The direction in which the node of this name sends.
    pub(crate) fn direction(&self, id: ChannelId, sender: &str) -> Option<Direction> {
        let channel = self.position(id)?;
        let mut ends = self.network.channels[channel].ends.iter();
        let end = ends.position(|end| self.network.names[end.index()] == sender)?;
        Some(Direction { channel, end })
    }

    /// Each hop of a settled part, with the amount that it carried.
    pub(crate) fn hops(&self, part: &PartRecord) -> impl Iterator<Item = (Direction, Amount)> {
        let hops = part.channels.iter().zip(&part.path).zip(&part.hop_amounts);
        hops.map_while(|((&id, sender), &amount)| Some((self.direction(id, sender)?, amount)))
    }

    /// The channel that `action` changed, if it is of this `kind` and the node carried it out.
    pub(crate) fn changed_by(&self, action: &ActionRecord, kind: ActionKind) -> Option<usize> {
        if action.action != kind || action.result != "ok" {
            return None;
        }
        self.position(action.channel?)
    }
}
