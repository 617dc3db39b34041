//! What a node reports about itself.

use flash_proto::{Account, ChannelId, ChannelState, NodeId};

use super::{DELAY_BUCKETS_US, Node};
use crate::{ChannelStatus, Counters, Error, NodeStatus, PaymentRecord, PeerStatus};

impl Node {
    /// Its state in brief.
    pub fn status(&self) -> NodeStatus {
        let node = &self.state;
        let peer = |peer| PeerStatus { name: node.name_of(peer), connected: node.is_up(peer) };
        NodeStatus {
            name: node.name_of(node.id),
            scheme: self.sender.settings.scheme.clone(),
            threshold: self.sender.settings.threshold,
            peers: self.peers().into_iter().map(peer).collect(),
            counters: node.counters,
            totals: node.ledger.totals(),
            payments: self.sender.count,
            payments_open: self.sender.open_count(),
            holds: node.ledger.open_holds(),
            graph_nodes: node.graph.node_count(),
            graph_channels: node.graph.channel_count(),
            gossip_digest: hex::encode(&self.gossiper.digest[..8]),
            parts_waiting: self.parts_waiting(),
            waits: self.hops.waits(node),
        }
    }

    /// What it has done since it started.
    pub fn counters(&self) -> Counters {
        self.state.counters
    }

    /// Its side of every channel that it has had.
    pub fn channels(&self) -> Vec<ChannelStatus> {
        self.state.ledger.accounts().iter().map(|account| self.describe(account)).collect()
    }

    /// Its side of one channel.
    pub fn channel(&self, id: ChannelId) -> Result<ChannelStatus, Error> {
        self.own_account(id).map(|account| self.describe(account))
    }

    fn describe(&self, account: &Account) -> ChannelStatus {
        ChannelStatus::new(account, self.state.name_of(account.channel.peer))
    }

    /// The peers whose link is down, but for those whose channels have all closed.
    pub fn missing_peers(&self) -> Vec<NodeId> {
        let mut peers = self.peers();
        peers.retain(|&peer| !self.state.is_up(peer) && !self.has_left(peer));
        peers
    }

    /// Whether this node has had channels with `peer`, and all of them have ended.
    fn has_left(&self, peer: NodeId) -> bool {
        let channels = self.state.ledger.accounts().iter().map(|account| &account.channel);
        let mut shared = channels.filter(|channel| channel.peer == peer).peekable();
        let has_had_any = shared.peek().is_some();
        has_had_any
            && shared.all(|channel| {
                matches!(channel.state, ChannelState::Closed | ChannelState::Declined)
            })
    }

    /// Whether it is a founder, or has heard that a founder admitted it.
    pub fn is_member(&self) -> bool {
        self.state.id.is_founder() || self.key_of(self.state.id).is_some()
    }

    /// How many parts its agents keep waiting.
    pub fn parts_waiting(&self) -> usize {
        self.hops.waiting.len()
    }

    /// Whether it has no hold, no waiting part and no open payment.
    pub fn is_idle(&self) -> bool {
        self.state.ledger.open_holds() == 0
            && self.parts_waiting() == 0
            && self.sender.open_count() == 0
    }

    /// The payment that it sent with this id.
    pub fn payment(&self, id: &str) -> Result<Option<PaymentRecord>, Error> {
        self.sender.payment(&self.state, id)
    }

    /// The first `limit` of its payments after the one numbered `after`, oldest first.
    pub fn payments(&self, after: u64, limit: usize) -> Result<Vec<PaymentRecord>, Error> {
        let stored = self.state.read_store(|store| store.payments(after, limit))?;
        let mut payments: Vec<_> = self.sender.payments_after(after, limit).chain(stored).collect();
        payments.sort_by_key(|payment| payment.number);
        payments.dedup_by_key(|payment| payment.number);
        payments.truncate(limit);
        Ok(payments)
    }

    /// How many of its payments since it started fell into each of [`DELAY_BUCKETS_US`], and the
    /// sum of their delays in microseconds.
    pub fn delays(&self) -> ([u64; DELAY_BUCKETS_US.len()], u64) {
        (self.sender.delays.counts, self.sender.delays.sum_us)
    }
}
