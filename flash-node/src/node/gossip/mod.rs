//! Floods signed changes of the graph, and brings a peer up to date when its link comes up.
//!
//! A node keeps the newest item on each subject, and passes each new item on to its other peers.
//! When a link comes up, the two ends exchange a digest of what they have. If the digests differ,
//! each sends all of its items.
//!
//! A simulator may model all this instead: see [`published`].

mod apply;
mod known;
mod modelled;
mod published;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use flash_proto::{
    Identity, NodeId, PeerMessage, PublicKey, codec,
    gossip::{Gossip, News, Signed, Subject},
};
use sha2::{Digest, Sha256};

pub(super) use known::KnownGraph;
pub(super) use modelled::news_of;
pub use published::{PublishedGraph, Update};

use super::{rejection::Rejection, state::NodeState};
use crate::store::{Batch, Key};

/// The most subjects that a node keeps news of.
const SUBJECTS_MAX: usize = if cfg!(test) { 8 } else { 1 << 20 };

/// A node sends each peer at most [`SENT_PER_WINDOW_MAX`] items in each window. What waits is
/// kept by subject, so a burst of changes to one channel leaves as one item.
const WINDOW: Duration = Duration::from_millis(50);
const SENT_PER_WINDOW_MAX: u32 = 64;

/// A node accepts twice that rate from a peer, with a burst large enough for a stalled link to
/// catch up.
const ITEM_COST: Duration =
    Duration::from_micros(WINDOW.as_micros() as u64 / 2 / SENT_PER_WINDOW_MAX as u64);
const DIGEST_COST: Duration = Duration::from_secs(1);
const BURST: Duration = Duration::from_secs(10);

/// The gossip to and from one peer over its current link.
#[derive(Debug, Default)]
struct PeerGossip {
    waiting: BTreeSet<Subject>,
    window_ends: Duration,
    sent_in_window: u32,
    /// Rate limiter (GCRA): the earliest time at which this peer has its full burst allowance again.
    rate_limit_until: Duration,
    /// Whether this node has sent its digest.
    has_digest: bool,
}

impl PeerGossip {
    /// Counts a message against the peer's rate limit.
    fn charge(&mut self, now: Duration, cost: Duration) -> Result<(), Rejection> {
        if self.rate_limit_until > now + BURST {
            return Err(Rejection::TooFast);
        }
        self.rate_limit_until = self.rate_limit_until.max(now) + cost;
        Ok(())
    }
}

#[derive(Debug)]
pub(super) struct Gossiper {
    identity: Identity,
    founder_keys: Arc<[PublicKey]>,
    newcomers: BTreeMap<NodeId, (PublicKey, String)>,
    news: BTreeMap<Subject, Signed>,
    /// The exclusive or of a hash of each item, so that the order of arrival does not matter.
    pub(super) digest: [u8; 32],
    peers: BTreeMap<NodeId, PeerGossip>,
    next_timeout: Option<Duration>,
    /// With storage on, the subjects that have changed since the last batch.
    unstored: Option<BTreeSet<Subject>>,
}

impl Gossiper {
    pub(super) fn new(identity: Identity, founder_keys: Arc<[PublicKey]>, durable: bool) -> Self {
        Self {
            identity,
            founder_keys,
            newcomers: BTreeMap::new(),
            news: BTreeMap::new(),
            digest: [0; 32],
            peers: BTreeMap::new(),
            next_timeout: None,
            unstored: durable.then(BTreeSet::new),
        }
    }

    pub(super) fn restore(&mut self, node: &mut NodeState, mut news: Vec<Signed>) {
        news.sort_by_cached_key(Signed::subject);
        for item in news {
            if self.apply(node, &item).is_ok() {
                self.keep(item);
            }
        }
        modelled::hand_over_unpublished(node);
    }

    pub(super) fn key_of(&self, node: NodeId) -> Option<PublicKey> {
        if node.is_founder() {
            let position = usize::try_from(node.0).ok()?;
            return self.founder_keys.get(position).copied();
        }
        self.newcomers.get(&node).map(|&(key, _)| key)
    }

    pub(super) fn member_with(&self, link_key: &[u8]) -> Option<NodeId> {
        let founders = (0..).map(NodeId).zip(self.founder_keys.iter());
        let mut members = founders.chain(self.newcomers.iter().map(|(&id, (key, _))| (id, key)));
        members.find(|(_, key)| key.link_key() == link_key).map(|(id, _)| id)
    }

    pub(super) fn address_of(&self, node: NodeId) -> Option<&str> {
        self.newcomers.get(&node).map(|(_, address)| address.as_str())
    }

    /// A node with no news stays silent, so a network that never changes has no gossip at all.
    pub(super) fn link_up(&mut self, node: &mut NodeState, peer: NodeId) {
        if !self.news.is_empty() {
            self.send_digest(node, peer);
        }
    }

    pub(super) fn link_down(&mut self, peer: NodeId) {
        self.peers.remove(&peer);
    }

    fn send_digest(&mut self, node: &mut NodeState, peer: NodeId) {
        let exchange = self.peers.entry(peer).or_default();
        if !exchange.has_digest {
            exchange.has_digest = true;
            node.send(peer, PeerMessage::Gossip(Box::new(Gossip::Digest(self.digest))));
        }
    }

    pub(super) fn publish(&mut self, node: &mut NodeState, now: Duration, news: News) {
        if node.graph.is_modelled() {
            modelled::hand_over(node, news);
            return;
        }
        let item = Signed::new(node.id, news, &self.identity);
        if self.apply(node, &item).is_ok() {
            self.spread(node, now, item, None);
        }
    }

    pub(super) fn receive(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        from: NodeId,
        gossip: Gossip,
    ) -> Result<(), Rejection> {
        let exchange = self.peers.entry(from).or_default();
        let cost = if matches!(gossip, Gossip::Digest(_)) { DIGEST_COST } else { ITEM_COST };
        exchange.charge(now, cost)?;
        match gossip {
            Gossip::Digest(digest) => {
                if digest != self.digest {
                    exchange.waiting.extend(self.news.keys());
                    self.send_digest(node, from);
                    self.send_due(node, now);
                }
                Ok(())
            }
            Gossip::News(item) => self.receive_item(node, now, from, *item),
            _ => Err(Rejection::UnknownKind),
        }
    }

    fn receive_item(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        from: NodeId,
        item: Signed,
    ) -> Result<(), Rejection> {
        match self.news.get(&item.subject()) {
            Some(known) if known.sequence() >= item.sequence() => return Ok(()),
            None if self.news.len() >= SUBJECTS_MAX => {
                return Err(Rejection::GraphFull(SUBJECTS_MAX));
            }
            _ => {}
        }
        // The signature is checked last, since that takes longest.
        if !self.key_of(item.author).is_some_and(|key| item.is_by(&key)) {
            return Err(Rejection::Unsigned(item.author));
        }
        self.apply(node, &item)?;
        self.spread(node, now, item, Some(from));
        Ok(())
    }

    fn keep(&mut self, item: Signed) {
        let subject = item.subject();
        self.toggle_in_digest(subject, item.sequence());
        if let Some(replaced) = self.news.insert(subject, item) {
            self.toggle_in_digest(subject, replaced.sequence());
        }
    }

    /// Adds an item to the digest, or takes it out again.
    fn toggle_in_digest(&mut self, subject: Subject, sequence: u32) {
        let hash = Sha256::digest(codec::to_bytes(&(subject, sequence)));
        for (byte, other) in self.digest.iter_mut().zip(hash) {
            *byte ^= other;
        }
    }

    /// Keeps an item, and queues it for every peer but the one that it came from.
    fn spread(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        item: Signed,
        source: Option<NodeId>,
    ) {
        let subject = item.subject();
        self.keep(item);
        if let Some(unstored) = &mut self.unstored {
            unstored.insert(subject);
        }
        for (&peer, link) in &node.links {
            if link.up && Some(peer) != source {
                self.peers.entry(peer).or_default().waiting.insert(subject);
            }
        }
        self.send_due(node, now);
    }

    /// Sends each peer as much of what waits for it as its window allows.
    pub(super) fn send_due(&mut self, node: &mut NodeState, now: Duration) {
        for (&peer, exchange) in &mut self.peers {
            if exchange.waiting.is_empty() {
                continue;
            }
            if now >= exchange.window_ends {
                exchange.window_ends = now + WINDOW;
                exchange.sent_in_window = 0;
            }
            while exchange.sent_in_window < SENT_PER_WINDOW_MAX
                && let Some(subject) = exchange.waiting.pop_first()
                && let Some(item) = self.news.get(&subject)
            {
                exchange.sent_in_window += 1;
                let gossip = Gossip::News(Box::new(item.clone()));
                node.send(peer, PeerMessage::Gossip(Box::new(gossip)));
            }
        }
        let held_back = self.peers.values().filter(|exchange| !exchange.waiting.is_empty());
        self.next_timeout = held_back.map(|exchange| exchange.window_ends).min();
    }

    pub(super) fn next_timeout(&self) -> Option<Duration> {
        self.next_timeout
    }

    pub(super) fn has_changes(&self) -> bool {
        self.unstored.as_ref().is_some_and(|subjects| !subjects.is_empty())
    }

    pub(super) fn take_changes(&mut self, batch: &mut Batch) {
        let Some(unstored) = &mut self.unstored else { return };
        for subject in std::mem::take(unstored) {
            if let Some(item) = self.news.get(&subject) {
                batch.put(Key::News(subject), item);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use flash_proto::{Amount, ChannelId, Policy};
    use flash_routing::{Graph, Registry, Settings};

    use super::*;
    use crate::{Node, Setup};

    #[test]
    fn at_the_limit_new_subjects_are_dropped_and_known_ones_still_change() {
        let identities = [0, 1].map(|seed| Identity::from_seed([seed; 32]));
        let mut graph = Graph::default();
        let [me, _] = [0, 1].map(|id| graph.add_node(NodeId(id), id.to_string()));
        let mut setup = Setup::founder(graph.into(), me, |_| Amount::ZERO, identities[0].clone());
        setup.founder_keys = identities.iter().map(Identity::public_key).collect();
        let mut node = Node::new(setup, Registry::default().build(&Settings::default()).unwrap());
        for (count, version) in (0..SUBJECTS_MAX as u64 + 3).map(|count| (count, 1)).chain([(0, 2)])
        {
            let channel = ChannelId::opened_by(NodeId(1), count);
            let mut policy = Policy::default();
            policy.version = version;
            let news = News::Channel {
                channel,
                peer: NodeId(0),
                capacity: Amount::LIMIT,
                policy,
                closed: false,
            };
            let item = Gossip::News(Signed::new(NodeId(1), news, &identities[1]).into());
            node.receive(Duration::ZERO, NodeId(1), PeerMessage::Gossip(item.into()));
        }
        assert_eq!(
            (node.graph().channel_count(), node.counters().messages_refused),
            (SUBJECTS_MAX, 3)
        );
    }
}
