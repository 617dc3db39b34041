//! What each node and each channel did with the payments after the warm-up.
//!
//! This follows the money, so a payment that settled after it had timed out counts too.

use std::collections::HashMap;

use flash_node::PartRecord;
use flash_proto::{Amount, ChannelId};
use flash_sim::{Experiment, Outcome};
use flash_topologies::Topology;

use crate::sent;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct NodeTraffic {
    /// With fees.
    pub(super) paid: Amount,
    pub(super) received: Amount,
    /// What it sent on for others.
    pub(super) forwarded: Amount,
    pub(super) fees_earned: Amount,
}

/// Each field is by the end that sends.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct ChannelTraffic {
    pub(super) carried: [Amount; 2],
    pub(super) refusals: [u64; 2],
}

/// In the order of the nodes and channels of [`Outcome::balances`].
pub(super) struct Traffic<'a> {
    pub(super) network: &'a Topology,
    pub(super) nodes: Vec<NodeTraffic>,
    pub(super) channels: Vec<ChannelTraffic>,
    positions: HashMap<ChannelId, usize>,
}

impl<'a> Traffic<'a> {
    pub(super) fn of(experiment: &Experiment, outcome: &'a Outcome) -> Self {
        let network = &outcome.balances;
        let mut traffic = Self {
            network,
            nodes: vec![NodeTraffic::default(); network.names.len()],
            channels: vec![ChannelTraffic::default(); network.channels.len()],
            positions: outcome.channel_ids.iter().copied().zip(0..network.channels.len()).collect(),
        };
        for payment in sent::measured(experiment, outcome) {
            payment.record.parts.iter().for_each(|part| traffic.add(part));
            for refusal in payment.details.iter().flat_map(|details| &details.effort.refusals) {
                if let Some((channel, end)) = traffic.direction(refusal.channel, &refusal.node) {
                    traffic.channels[channel].refusals[end] += 1;
                }
            }
        }
        traffic
    }

    /// The position of a channel, and which end of it a node is.
    fn direction(&self, id: ChannelId, node: &str) -> Option<(usize, usize)> {
        let channel = *self.positions.get(&id)?;
        let mut ends = self.network.channels[channel].ends.iter();
        Some((channel, ends.position(|end| self.network.names[end.index()] == node)?))
    }

    fn add(&mut self, part: &PartRecord) {
        let add = |sum: &mut Amount, amount| *sum = sum.saturating_add(amount);
        let mut arrived = None::<Amount>;
        let hops = part.channels.iter().zip(&part.path).zip(&part.hop_amounts).enumerate();
        for (hop, ((&id, name), &amount)) in hops {
            let Some((channel, end)) = self.direction(id, name) else { return };
            add(&mut self.channels[channel].carried[end], amount);
            let ends = self.network.channels[channel].ends;
            let from = &mut self.nodes[ends[end].index()];
            match arrived.replace(amount) {
                None => add(&mut from.paid, amount),
                Some(arrived) => {
                    add(&mut from.forwarded, amount);
                    add(&mut from.fees_earned, arrived.saturating_sub(amount));
                }
            }
            if hop + 1 == part.channels.len() {
                add(&mut self.nodes[ends[1 - end].index()].received, amount);
            }
        }
    }
}
