//! One node as a deterministic state machine: a ledger, a scheme and the payments in flight.
//!
//! It opens no socket and reads no clock. Its driver, the daemon or the simulator:
//!
//! 1. feeds it inputs with the current time: [`Node::receive`], [`Node::pay`],
//!    [`Node::link_up`], [`Node::link_down`], and [`Node::handle_timeout`] at
//!    [`Node::next_timeout`];
//! 2. with storage on, writes [`Node::take_changes`] to disk and then calls [`Node::flushed`];
//! 3. carries out each [`Node::poll_output`].
//!
//! A link must deliver in order, and lose messages only by going down: nothing sent over an old
//! link may arrive once its successor is up.

mod channels;
mod describe;
mod gossip;
mod history;
mod local;
mod outputs;
mod sender;
mod setup;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use flash_proto::{
    Body, HOPS_MAX, Ledger, LedgerChange, Message, NodeId, PeerMessage, PublicKey, Step,
};
use flash_routing::{Edge, Graph, NodeIx, Router};
use tracing::{debug, warn};

pub use channels::CHANNELS_MAX;
pub use history::RECENT_PAYMENTS_MAX;
pub use outputs::{Output, Ticket};
pub use sender::{DELAY_BUCKETS_US, PAYMENTS_OPEN_MAX};
pub(crate) use sender::{OpenPayment, timeout_or_default};
pub use setup::{Setup, SetupError};

use crate::{
    PayRequest, PaymentRecord,
    control::RpcError,
    store::{Batch, Key, Stored},
};
use gossip::Gossiper;
use local::{Link, Local};
use outputs::Outputs;
use sender::Sender;

/// A payment-channel node. The [module](self) says how to drive it.
#[derive(Debug)]
pub struct Node {
    local: Local,
    sender: Sender,
    gossiper: Gossiper,
    /// The channels that this node has proposed, until it sees that they were answered.
    opening: Vec<flash_proto::ChannelId>,
    /// The channels that are closing, and whether this end has said its final balance.
    closing: BTreeMap<flash_proto::ChannelId, bool>,
    durable: bool,
}

impl Node {
    /// A node with storage off, and every link down.
    pub fn new(setup: Setup, router: Router) -> Self {
        let ledger = Ledger::new(setup.id, setup.channels.iter().cloned());
        Self::assemble(setup, router, ledger, false)
    }

    /// A node with storage on, and every link down. An empty store starts it from `setup`. Its
    /// payments that were undecided fail, and the second phase of each goes on as links come up.
    pub fn restore(
        setup: Setup,
        router: Router,
        stored: Stored,
        now: Duration,
    ) -> Result<Self, SetupError> {
        let mut ledger = Ledger::restore(setup.id, stored.channels, stored.holds, stored.totals);
        ledger.track_changes();
        for channel in &setup.channels {
            ledger.add_channel(channel.clone(), false);
        }
        setup.check_against(&ledger)?;
        let mut node = Self::assemble(setup, router, ledger, true);
        node.gossiper.restore(&mut node.local, stored.news);
        node.sender.restore(&mut node.local, now, stored.payment_count, stored.open_payments);
        node.resume_channels();
        Ok(node)
    }

    fn assemble(setup: Setup, router: Router, mut ledger: Ledger, durable: bool) -> Self {
        if setup.hide_inbound {
            ledger.hide_inbound();
        }
        let links = ledger.accounts().iter().map(|a| (a.channel.peer, Link::wanted())).collect();
        Self {
            sender: Sender::new(&setup, durable),
            gossiper: Gossiper::new(setup.identity, setup.founder_keys, durable),
            local: Local {
                id: setup.id,
                me: setup.me,
                graph: setup.graph,
                ledger,
                router,
                links,
                outputs: Outputs::default(),
                counters: Default::default(),
                reply_timeout: setup.reply_timeout,
            },
            opening: Vec::new(),
            closing: BTreeMap::new(),
            durable,
        }
    }

    /// This node's id.
    pub fn id(&self) -> NodeId {
        self.local.id
    }

    /// The public graph as this node knows it.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.local.graph
    }

    /// Its balances and holds.
    pub fn ledger(&self) -> &Ledger {
        &self.local.ledger
    }

    /// The nodes that the driver should keep links to. [`Output::Connect`] announces later ones.
    pub fn peers(&self) -> Vec<NodeId> {
        let wanted = self.local.links.iter().filter(|(_, link)| link.wanted);
        let mut peers: Vec<_> = wanted.map(|(&peer, _)| peer).collect();
        peers.sort_unstable();
        peers
    }

    /// The key of any member of the network.
    pub fn key_of(&self, node: NodeId) -> Option<PublicKey> {
        self.gossiper.key_of(node)
    }

    /// The member that has this link key, if any has.
    pub fn member_with(&self, link_key: &[u8]) -> Option<NodeId> {
        self.gossiper.member_with(link_key)
    }

    /// Where a newcomer listened when it was admitted.
    pub fn announced_address(&self, node: NodeId) -> Option<&str> {
        self.gossiper.address_of(node)
    }

    /// A link to an authenticated member has come up.
    pub fn link_up(&mut self, now: Duration, peer: NodeId) {
        self.local.set_link(peer, true);
        self.gossiper.link_up(&mut self.local, peer);
        self.resend_channel_messages(peer);
        self.sender.link_up(&mut self.local, now, peer);
    }

    /// A link has gone down. Call this before its successor's [`Node::link_up`].
    pub fn link_down(&mut self, now: Duration, peer: NodeId) {
        self.local.set_link(peer, false);
        self.gossiper.link_down(peer);
        self.sender.link_down(&mut self.local, now, peer);
        self.advance_closing();
    }

    /// Backpressure: while a peer's link is congested, no new probe or commit is routed through
    /// it. Answers and the second phase still are. A new link starts uncongested.
    pub fn set_congested(&mut self, peer: NodeId, is_congested: bool) {
        self.local.ledger.set_online(peer, !is_congested && self.local.is_up(peer));
    }

    /// Handles a message from a peer. One that breaks the protocol is counted and dropped.
    pub fn receive(&mut self, now: Duration, from: NodeId, message: PeerMessage) {
        let outcome = match message {
            PeerMessage::Payment(message) => {
                self.relay(now, from, message);
                Ok(())
            }
            PeerMessage::Channel(message) => self.receive_channel_message(now, from, message),
            PeerMessage::Gossip(gossip) => {
                self.gossiper.receive(&mut self.local, now, from, *gossip)
            }
            _ => Err("unknown kind of message"),
        };
        if let Err(cause) = outcome
            && self.local.count_refusal()
        {
            warn!(%from, "refused a message: {cause}");
        }
        self.advance_closing();
    }

    fn relay(&mut self, now: Duration, from: NodeId, mut message: Message) {
        let (payment, part, name) = (message.part.payment, message.part.index, message.body.name());
        debug!(%payment, part, %from, hop = message.hop, "received {name}");
        self.local.counters.messages_received += 1;
        self.extend_walk(&mut message);
        match self.local.ledger.relay(from, message) {
            Ok(Step::Send(to, message)) => self.local.send(to, PeerMessage::Payment(message)),
            Ok(Step::Answer(message)) => self.sender.answered(&mut self.local, now, message),
            Err(violation) => {
                if self.local.count_refusal() {
                    warn!(%payment, part, %from, "refused {name}: {violation}");
                }
            }
        }
    }

    /// Lets the scheme choose the next channel of a walk that has reached the end of its path.
    fn extend_walk(&self, message: &mut Message) {
        let Body::Probe { walk: Some(walk), .. } = &message.body else { return };
        let (graph, hops) = (&self.local.graph, message.path.len());
        let goes_on = walk.target != self.local.id && graph.node(walk.target).is_some();
        if !goes_on || usize::from(message.hop) + 1 != hops || hops >= HOPS_MAX {
            return;
        }
        let leaves_here = |edge: &Edge| self.local.source(*edge) == Some(self.local.me);
        let next = (graph.node(message.part.payment.sender))
            .map(|sender| self.local.follow(sender, &message.path).collect::<Vec<_>>())
            .filter(|visited| visited.len() == hops)
            .and_then(|visited| self.local.router.steer(&self.local.view(), walk, &visited));
        message.path.extend(next.filter(leaves_here).map(|edge| graph.channel_id(edge)));
    }

    /// Starts a payment to `receiver`, which is what the request's name stands for. Unless this
    /// fails, one [`Output::Answer`] with `ticket` follows, by the request's deadline.
    ///
    /// With storage on, `stored` must be the store's payment with the request's id, if it has one.
    /// A repeated id starts nothing, and is answered with the first payment's outcome.
    pub fn pay(
        &mut self,
        now: Duration,
        ticket: Ticket,
        receiver: NodeIx,
        request: PayRequest,
        stored: Option<PaymentRecord>,
    ) -> Result<(), RpcError> {
        self.sender.pay(&mut self.local, now, ticket, receiver, request, stored)
    }

    /// When [`Node::handle_timeout`] is next due.
    pub fn next_timeout(&self) -> Option<Duration> {
        self.sender.next_timeout().into_iter().chain(self.gossiper.next_timeout()).min()
    }

    /// Does what was due by `now`. Calling it early is harmless.
    pub fn handle_timeout(&mut self, now: Duration) {
        self.sender.handle_timeout(&mut self.local, now);
        self.gossiper.send_due(&mut self.local, now);
        self.advance_closing();
    }

    fn has_changes(&self) -> bool {
        self.durable
            && (self.local.ledger.has_changes()
                || self.sender.has_changes()
                || self.gossiper.has_changes())
    }

    /// All that has changed since the last batch, to store whole or not at all. `None` with
    /// storage off, with nothing changed, or while a batch awaits [`Node::flushed`].
    pub fn take_changes(&mut self) -> Option<Batch> {
        if !self.has_changes() || !self.local.outputs.begin_flush() {
            return None;
        }
        let mut batch = Batch::default();
        for change in self.local.ledger.take_changes() {
            match change {
                LedgerChange::Channel(channel) => batch.put(Key::Channel(channel.id), &channel),
                LedgerChange::Hold(part, Some(hold)) => batch.put(Key::Hold(part), &(part, hold)),
                LedgerChange::Hold(part, None) => batch.delete(Key::Hold(part)),
                LedgerChange::Totals(totals) => batch.put(Key::Totals, &totals),
            }
        }
        self.sender.take_changes(&mut batch);
        self.gossiper.take_changes(&mut batch);
        Some(batch)
    }

    /// The last batch is on disk, so the outputs that announce it may leave.
    pub fn flushed(&mut self) {
        self.local.outputs.end_flush();
        self.sender.flushed();
    }

    /// The next thing for the driver to do. No output appears before every change that was made
    /// ahead of it is on disk.
    pub fn poll_output(&mut self) -> Option<Output> {
        let has_changes = self.has_changes();
        self.local.outputs.pop(has_changes)
    }
}
