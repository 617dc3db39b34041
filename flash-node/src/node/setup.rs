//! What a node starts from.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use flash_proto::{Amount, Channel, Identity, NodeId, PublicKey};
use flash_routing::{Edge, Graph, NodeIx, Settings};

use crate::{
    PublishedGraph, REPLY_TIMEOUT_DEFAULT, SetupError, StartError, WAITING_PARTS_MAX, store::Stored,
};

/// A node's place in the founding network, and its settings.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Setup {
    pub(super) id: NodeId,
    pub(super) me: NodeIx,
    pub(super) graph: Arc<Graph>,
    pub(super) channels: Vec<Channel>,
    /// Signs this node's gossip.
    pub identity: Identity,
    /// Every founder's key, by position. Without them, gossip is refused.
    pub founder_keys: Arc<[PublicKey]>,
    /// The network's rules, and the scheme's name and threshold for the node's records.
    pub routing: Arc<Settings>,
    /// The network's seed. Each node derives its own from it.
    pub seed: u64,
    /// How long a sender waits for an answer, and between repeats of the second phase.
    pub reply_timeout: Duration,
    /// The most parts that its agents keep waiting. One more is refused as congested.
    pub waiting_parts_max: usize,
    /// Whether to refuse senders a list of this node's inbound balances.
    pub hide_inbound: bool,
    /// Whether a store that has another network's digest takes this one's instead. The node's own
    /// channels must still be the stored ones.
    pub adopt_network: bool,
    /// For a simulator: models gossip with this graph, so that the node signs and floods nothing.
    #[doc(hidden)]
    pub published: Option<PublishedGraph>,
}

impl Setup {
    /// The node `me` of the founding `graph`. `balance` gives what it owns of each direction that
    /// leaves it, which is at most that channel's capacity.
    pub fn founder(
        graph: Arc<Graph>,
        me: NodeIx,
        balance: impl Fn(Edge) -> Amount,
        identity: Identity,
    ) -> Self {
        let channels = graph.edges(me).iter().map(|&(edge, peer)| {
            let id = graph.channel_id(edge);
            let capacity = graph.capacity(edge);
            Channel::new(id, graph.id(peer), capacity, balance(edge), *graph.policy(edge))
        });
        Self::new(me, channels.collect(), graph, identity)
    }

    /// A node that is not in the founding `graph`, and joins once a founder admits it.
    pub fn newcomer(mut graph: Arc<Graph>, name: &str, identity: Identity) -> Self {
        let id = NodeId::of_newcomer(&identity.public_key());
        let me = Arc::make_mut(&mut graph).add_node(id, name);
        Self::new(me, Vec::new(), graph, identity)
    }

    fn new(me: NodeIx, channels: Vec<Channel>, graph: Arc<Graph>, identity: Identity) -> Self {
        Self {
            id: graph.id(me),
            me,
            graph,
            channels,
            identity,
            founder_keys: Arc::default(),
            routing: Arc::default(),
            seed: 0,
            reply_timeout: REPLY_TIMEOUT_DEFAULT,
            waiting_parts_max: WAITING_PARTS_MAX,
            hide_inbound: false,
            adopt_network: false,
            published: None,
        }
    }

    /// The node's id.
    pub fn id(&self) -> NodeId {
        self.id
    }

    /// Refuses a store that was founded on another network: its money would not add up with that
    /// of the peers.
    pub(super) fn check_against(&self, stored: &Stored) -> Result<(), StartError> {
        if stored.is_new() {
            return Ok(());
        }
        let founding = |channels: &[Channel]| -> BTreeSet<_> {
            let founding = channels.iter().filter(|channel| channel.id.is_founding());
            founding.map(|channel| (channel.id, channel.peer, channel.capacity)).collect()
        };
        let had = founding(&stored.channels);
        let has = founding(&self.channels);
        if let Some(&(id, ..)) = had.difference(&has).next() {
            return Err(SetupError(id).into());
        }
        if let Some(&(id, ..)) = has.difference(&had).next() {
            return Err(StartError::NewChannel(id));
        }
        let differs = stored.network.is_some_and(|digest| digest != self.graph.founding_digest());
        if differs && !self.adopt_network { Err(StartError::Network) } else { Ok(()) }
    }
}
