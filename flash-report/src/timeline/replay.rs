//! The balances of every channel, as settled parts move them.

use flash_node::{ActionKind, ActionRecord, PaymentRecord};
use flash_proto::Amount;
use flash_sim::{Experiment, Outcome};
use flash_topologies::ChannelSpec;

use super::Checkpoint;
use crate::channels::ChannelIndex;

/// A side is depleted if it holds at most one in so many of its channel's funds.
const DEPLETED_ONE_IN: i128 = 20;

#[derive(Debug, Clone, Copy)]
struct ReplayedChannel {
    /// In millionths. Payments that overlap may settle in another order than they started in, so a
    /// replayed balance can dip below zero for a while.
    balances: [i128; 2],
    is_in_service: bool,
}

fn micros(amount: Amount) -> i128 {
    i128::try_from(amount.micros()).unwrap_or(i128::MAX)
}

impl ReplayedChannel {
    fn founding(spec: &ChannelSpec) -> Self {
        Self { balances: spec.balances.map(micros), is_in_service: spec.is_usable() }
    }

    /// Its opener is its first end, and funds it alone.
    fn not_yet_open(spec: &ChannelSpec) -> Self {
        Self { balances: [micros(spec.capacity()), 0], is_in_service: false }
    }

    fn is_depleted(&self) -> bool {
        let [a, b] = self.balances;
        self.is_in_service && a.min(b).saturating_mul(DEPLETED_ONE_IN) <= a.saturating_add(b)
    }
}

/// Keeps its counts up to date, so that a checkpoint costs nothing on a large network.
pub(super) struct Replay<'a> {
    index: ChannelIndex<'a>,
    /// In the order of [`Outcome::balances`].
    channels: Vec<ReplayedChannel>,
    in_service: usize,
    depleted: usize,
}

impl<'a> Replay<'a> {
    /// The network before the first payment.
    pub(super) fn new(experiment: &Experiment, outcome: &'a Outcome) -> Self {
        let founding = &experiment.topology.channels;
        let opened = outcome.balances.channels.iter().skip(founding.len());
        let mut channels: Vec<_> = founding.iter().map(ReplayedChannel::founding).collect();
        channels.extend(opened.map(ReplayedChannel::not_yet_open));
        Self {
            index: ChannelIndex::of(outcome),
            in_service: channels.iter().filter(|channel| channel.is_in_service).count(),
            depleted: channels.iter().filter(|channel| channel.is_depleted()).count(),
            channels,
        }
    }

    /// `payments` with the channels' counts filled in.
    pub(super) fn checkpoint(&self, payments: Checkpoint) -> Checkpoint {
        Checkpoint { channels: self.in_service, depleted: self.depleted, ..payments }
    }

    pub(super) fn settle(&mut self, payment: &PaymentRecord) {
        for part in &payment.parts {
            for (direction, amount) in self.index.hops(part) {
                let channel = &mut self.channels[direction.channel];
                let [from, to] = [direction.end, 1 - direction.end];
                self.depleted -= usize::from(channel.is_depleted());
                channel.balances[from] = channel.balances[from].saturating_sub(micros(amount));
                channel.balances[to] = channel.balances[to].saturating_add(micros(amount));
                self.depleted += usize::from(channel.is_depleted());
            }
        }
    }

    pub(super) fn act(&mut self, action: &ActionRecord) {
        if let Some(payment) = &action.payment {
            self.settle(payment);
        } else if let Some(channel) = self.index.changed_by(action, ActionKind::Open) {
            self.set_in_service(channel, true);
        } else if let Some(channel) = self.index.changed_by(action, ActionKind::Close) {
            self.set_in_service(channel, false);
        }
    }

    fn set_in_service(&mut self, position: usize, is_in_service: bool) {
        let channel = &mut self.channels[position];
        self.in_service -= usize::from(channel.is_in_service);
        self.depleted -= usize::from(channel.is_depleted());
        channel.is_in_service = is_in_service;
        self.in_service += usize::from(channel.is_in_service);
        self.depleted += usize::from(channel.is_depleted());
    }
}
