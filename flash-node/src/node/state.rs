//! The state that all of a node's modules share.

use std::{cell::RefCell, rc::Weak, sync::Arc, time::Duration};

use flash_proto::{Account, Amount, ChannelId, Ledger, NodeId, PeerMessage, Policy};
use flash_routing::{Edge, Graph, NodeIx, Router, View};
use rustc_hash::FxHashMap;

use super::outputs::{Output, Outputs};
use crate::{
    Counters, Error,
    store::{Store, StoreError},
};

#[derive(Debug, Default)]
pub(super) struct Link {
    pub(super) up: bool,
    /// Unset for a member that has called only to propose a channel.
    pub(super) wanted: bool,
}

impl Link {
    pub(super) fn wanted() -> Self {
        Self { up: false, wanted: true }
    }
}

#[derive(Debug)]
pub(super) struct NodeState {
    pub(super) id: NodeId,
    pub(super) me: NodeIx,
    /// Shared between simulated nodes until one of them learns something new.
    pub(super) graph: Arc<Graph>,
    pub(super) ledger: Ledger,
    pub(super) router: Router,
    pub(super) links: FxHashMap<NodeId, Link>,
    pub(super) outputs: Outputs,
    pub(super) counters: Counters,
    pub(super) reply_timeout: Duration,
    /// `None` with storage off. The driver owns the store, and writes to it.
    pub(super) store: Option<Weak<RefCell<dyn Store>>>,
}

impl NodeState {
    /// Gives the default with storage off.
    pub(super) fn read_store<T: Default>(
        &self,
        read: impl FnOnce(&dyn Store) -> Result<T, StoreError>,
    ) -> Result<T, Error> {
        let Some(store) = &self.store else { return Ok(T::default()) };
        let closed = || StoreError::Io(std::io::Error::other("it has been closed"));
        Ok(read(&*store.upgrade().ok_or_else(closed)?.borrow())?)
    }

    /// Checks the far end and the amount of a payment or a new channel.
    pub(super) fn check_transfer(&self, to: NodeIx, amount: Amount) -> Result<(), Error> {
        if to == self.me {
            Err(Error::OwnNode)
        } else if to.index() >= self.graph.node_count() {
            Err(Error::UnknownNode)
        } else if amount.is_zero() {
            Err(Error::ZeroAmount)
        } else if amount > Amount::LIMIT {
            Err(Error::AmountTooLarge)
        } else if !self.graph.rules().is_whole(amount) {
            Err(Error::AmountTooFine)
        } else {
            Ok(())
        }
    }

    pub(super) fn is_up(&self, peer: NodeId) -> bool {
        self.links.get(&peer).is_some_and(|link| link.up)
    }

    pub(super) fn set_link(&mut self, peer: NodeId, up: bool) {
        self.links.entry(peer).or_default().up = up;
        self.ledger.set_online(peer, up);
    }

    pub(super) fn want_link(&mut self, peer: NodeId) {
        if !std::mem::replace(&mut self.links.entry(peer).or_default().wanted, true) {
            self.outputs.push(Output::Connect(peer));
        }
    }

    /// Drops the message if the peer is down: whoever needs it delivered sends it again.
    pub(super) fn send(&mut self, to: NodeId, message: PeerMessage) {
        if self.is_up(to) {
            self.counters.messages_sent += u64::from(matches!(message, PeerMessage::Payment(_)));
            self.counters.gossip_sent += u64::from(matches!(message, PeerMessage::Gossip(_)));
            self.outputs.push(Output::Send(to, message));
        }
    }

    /// Counts a refused message, and says whether to log it: a flood must not fill the disk.
    pub(super) fn count_refusal(&mut self) -> bool {
        self.counters.messages_refused += 1;
        self.counters.messages_refused <= 100 || self.counters.messages_refused.is_power_of_two()
    }

    pub(super) fn view(&self, now: Duration) -> View {
        let account = |edge| self.ledger.account(self.graph.channel_id(edge));
        View::new(Arc::clone(&self.graph), self.me, |edge| {
            account(edge).map_or(Amount::ZERO, Account::spendable)
        })
        .at(now)
    }

    pub(super) fn name_of(&self, node: NodeId) -> String {
        self.graph.node(node).map_or_else(|| node.to_string(), |node| self.graph.name(node).into())
    }

    /// The node that a direction leaves, if it is in the graph: a scheme can name any.
    pub(super) fn source(&self, edge: Edge) -> Option<NodeIx> {
        (edge.channel() < self.graph.channel_count()).then(|| self.graph.source(edge))
    }

    /// A path from the wire, as far as this node's graph has its channels.
    pub(super) fn follow(&self, from: NodeIx, path: &[ChannelId]) -> impl Iterator<Item = Edge> {
        path.iter().scan(from, |node, &channel| {
            let edge = self.graph.edge(channel, *node)?;
            *node = self.graph.target(edge);
            Some(edge)
        })
    }

    /// The names along one of this node's own paths, as far as its graph has the channels.
    pub(super) fn names_along(&self, path: &[ChannelId]) -> Vec<String> {
        let later = self.follow(self.me, path).map(|edge| self.graph.target(edge));
        let mut names = Vec::with_capacity(path.len() + 1);
        names.extend(
            [self.me].into_iter().chain(later).map(|node| self.graph.name(node).to_owned()),
        );
        names
    }

    /// Takes the terms that a reply brought, unless the graph has newer ones.
    pub(super) fn learn(&mut self, edge: Edge, policy: &Policy) {
        let known = self.graph.policy(edge);
        // A direction that the graph has as disabled at this version was closed by its other end.
        let is_newer =
            policy.version > known.version || (policy.version == known.version && known.enabled);
        if is_newer && policy != known {
            Arc::make_mut(&mut self.graph).set_policy(edge, *policy);
        }
    }
}
