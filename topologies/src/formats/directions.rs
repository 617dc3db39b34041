//! Joins the two directions of each channel, for formats that list them apart under one id.

use std::collections::HashMap;

use flash_proto::{Amount, Policy};
use flash_routing::NodeIx;

use crate::{ChannelSpec, Error, builder::Builder, error::quoted};

/// Each channel's position, and whether its second direction has come.
#[derive(Debug, Default)]
pub(super) struct Directions(HashMap<Box<str>, (usize, bool)>);

impl Directions {
    /// Records the direction from `ends[0]`, and returns its channel and the side that it leaves.
    /// Until the way back is added, that is disabled.
    pub(super) fn add<'a>(
        &mut self,
        network: &'a mut Builder,
        id: &str,
        ends: [NodeIx; 2],
        policy: Policy,
        timelock: u32,
    ) -> Result<(&'a mut ChannelSpec, usize), Error> {
        let Some((position, complete)) = self.0.get_mut(id) else {
            let mut channel = ChannelSpec::new(ends, [Amount::ZERO; 2]);
            (channel.policies[0], channel.timelocks[0]) = (policy, timelock);
            channel.policies[1].enabled = false;
            let position = network.channel(channel)?;
            self.0.insert(id.into(), (position, false));
            return Ok((&mut network.topology.channels[position], 0));
        };
        let channel = &mut network.topology.channels[*position];
        let is_way_back = channel.ends == [ends[1], ends[0]];
        if !is_way_back || std::mem::replace(complete, true) {
            let repeats = is_way_back || channel.ends == ends;
            let fault =
                if repeats { "has this direction twice" } else { "joins two pairs of nodes" };
            return Err(Error::invalid(format!("channel {} {fault}", quoted(id))));
        }
        (channel.policies[1], channel.timelocks[1]) = (policy, timelock);
        Ok((channel, 1))
    }

    pub(super) fn finish(self, network: &mut Builder) {
        network.note_one_way(self.0.values().filter(|(_, complete)| !complete).count());
    }
}
