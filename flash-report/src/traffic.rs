//! What each node and each channel did with the payments after the warm-up.
//!
//! This follows the money. So it counts the payments of agents, and a payment that settled after it
//! had timed out, which the figures of the workload do not.

use flash_node::{ActionKind, PartRecord, RefusalKind};
use flash_proto::Amount;
use flash_sim::{Experiment, Outcome};
use flash_topologies::Topology;

use crate::{
    SignedAmount,
    channels::{ChannelIndex, Direction},
    sent,
};

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct NodeTraffic {
    /// With fees.
    pub(crate) paid: Amount,
    pub(crate) received: Amount,
    /// What it sent on for others.
    pub(crate) forwarded: Amount,
    pub(crate) fees_earned: Amount,
    /// The fees of its agents' payments, which are in `paid` too.
    pub(crate) agent_fees_paid: Amount,
}

impl NodeTraffic {
    pub(crate) fn net_income(&self) -> SignedAmount {
        SignedAmount::difference(self.fees_earned, self.agent_fees_paid)
    }
}

/// Each array is by the end that sends.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ChannelTraffic {
    pub(crate) carried: [Amount; 2],
    pub(crate) refusals: [u64; 2],
    /// These two are among `refusals`.
    pub(crate) liquidity_refusals: [u64; 2],
    pub(crate) agent_refusals: [u64; 2],
    /// The nodes count these two, so they include the warm-up.
    pub(crate) parts_waited: [u64; 2],
    pub(crate) wait_us: [u64; 2],
    pub(crate) was_closed: bool,
}

impl ChannelTraffic {
    fn count_refusal(&mut self, end: usize, kind: RefusalKind) {
        self.refusals[end] += 1;
        match kind {
            RefusalKind::Funds => self.liquidity_refusals[end] += 1,
            RefusalKind::Agent => self.agent_refusals[end] += 1,
            _ => {}
        }
    }
}

/// In the order of the nodes and channels of [`Outcome::balances`].
pub(crate) struct Traffic<'a> {
    pub(crate) network: &'a Topology,
    pub(crate) nodes: Vec<NodeTraffic>,
    pub(crate) channels: Vec<ChannelTraffic>,
}

/// Whose payment a part belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Payer {
    Workload,
    Agent,
}

impl<'a> Traffic<'a> {
    pub(crate) fn of(experiment: &Experiment, outcome: &'a Outcome) -> Self {
        let network = &outcome.balances;
        let index = ChannelIndex::of(outcome);
        let mut traffic = Self {
            network,
            nodes: vec![NodeTraffic::default(); network.names.len()],
            channels: vec![ChannelTraffic::default(); network.channels.len()],
        };
        for payment in sent::measured(experiment, outcome) {
            for part in &payment.record.parts {
                traffic.add(&index, part, Payer::Workload);
            }
            for refusal in payment.details.iter().flat_map(|details| &details.effort.refusals) {
                if let Some(refused) = index.direction(refusal.channel, &refusal.node) {
                    traffic.channels[refused.channel].count_refusal(refused.end, refusal.kind);
                }
            }
        }
        for action in sent::counted_actions(experiment, outcome) {
            for part in action.payment.iter().flat_map(|payment| &payment.parts) {
                traffic.add(&index, part, Payer::Agent);
            }
        }
        for action in &outcome.actions {
            if let Some(channel) = index.changed_by(action, ActionKind::Close) {
                traffic.channels[channel].was_closed = true;
            }
        }
        for waits in &outcome.waits {
            if let Some(Direction { channel, end }) = index.direction(waits.channel, &waits.node) {
                let own = &mut traffic.channels[channel];
                own.parts_waited[end] = own.parts_waited[end].saturating_add(waits.parts);
                own.wait_us[end] = own.wait_us[end].saturating_add(waits.total_us);
            }
        }
        traffic
    }

    fn add(&mut self, index: &ChannelIndex<'_>, part: &PartRecord, payer: Payer) {
        let add = |sum: &mut Amount, amount| *sum = sum.saturating_add(amount);
        let mut arrived = None::<Amount>;
        for (hop, (Direction { channel, end }, amount)) in index.hops(part).enumerate() {
            add(&mut self.channels[channel].carried[end], amount);
            let ends = self.network.channels[channel].ends;
            let from = &mut self.nodes[ends[end].index()];
            if let Some(arrived) = arrived {
                add(&mut from.forwarded, amount);
                add(&mut from.fees_earned, arrived.saturating_sub(amount));
            } else {
                add(&mut from.paid, amount);
                if payer == Payer::Agent {
                    add(&mut from.agent_fees_paid, amount.saturating_sub(part.amount));
                }
            }
            if hop + 1 == part.channels.len() {
                add(&mut self.nodes[ends[1 - end].index()].received, amount);
            }
            arrived = Some(amount);
        }
    }
}
