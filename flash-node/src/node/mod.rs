//! The node: its inputs, its outputs and what it stores.

mod actions;
mod admission;
mod agents;
mod channels;
mod describe;
mod gossip;
mod history;
mod hops;
mod outputs;
mod rejection;
mod sender;
mod setup;
mod state;

use std::{
    cell::RefCell,
    collections::BTreeMap,
    rc::{Rc, Weak},
    sync::Arc,
    time::Duration,
};

use flash_proto::{
    Body, ChannelId, HOPS_MAX, Ledger, LedgerChange, Message, NodeId, PartId, PeerMessage,
    PublicKey, Step,
};
use flash_routing::{Graph, Router};
use tracing::{debug, warn};

pub use gossip::{PublishedGraph, Update};
pub use outputs::{Output, Ticket};
pub use sender::DELAY_BUCKETS_US;
pub use setup::Setup;

use crate::{
    Error, NewPayment, StartError,
    store::{Batch, Key, Store},
};
use agents::NodeAgent;
use gossip::{Gossiper, KnownGraph};
use hops::Hops;
use outputs::Outputs;
use rejection::Rejection;
use sender::Sender;
use state::{Asker, NodeState, PeerLink};

/// A payment-channel node.
///
/// # The order of calls
///
/// A node does nothing by itself. Its driver repeats these four steps:
///
/// 1. **Feed it inputs,** any number of them, each with the current time: a peer's message
///    ([`receive`](Self::receive)), a client's request ([`pay`](Self::pay) and the channel methods),
///    a link that came or went ([`link_up`](Self::link_up), [`link_down`](Self::link_down)), or a
///    timer ([`handle_timeout`](Self::handle_timeout)). Each changes the node's memory at once, and
///    queues outputs.
/// 2. **Store what changed.** With storage on, write the batch from
///    [`take_changes`](Self::take_changes), and call [`flushed`](Self::flushed) once it is on disk.
///    Inputs may go on during the write. They make up the next batch.
/// 3. **Carry out each [`poll_output`](Self::poll_output).** An output stays queued until all that
///    changed before it has been flushed. So a peer or a client never hears of a change that a
///    crash could undo, whatever the driver does.
/// 4. **Set the timer** to [`next_timeout`](Self::next_timeout), which any input may have moved.
///
/// The driver must also keep two rules. Time never runs backward. A link delivers in order, and
/// loses messages only by going down: nothing sent over an old link may arrive once its successor
/// is up.
#[derive(Debug)]
pub struct Node {
    state: NodeState,
    sender: Sender,
    gossiper: Gossiper,
    agents: Vec<NodeAgent>,
    hops: Hops,
    /// No agent has a turn before this time.
    agents_paused_until: Duration,
    /// Whether it started from a store that it had written before.
    has_restarted: bool,
    /// The channels that this node has proposed, until it sees that they were answered.
    opening: Vec<ChannelId>,
    /// The channels that are closing, and whether this end has said its final balance.
    closing: BTreeMap<ChannelId, bool>,
    /// The digest of the founding network, until the store has it.
    unstored_digest: Option<[u8; 32]>,
}

impl Node {
    /// A node with storage off, and every link down.
    pub fn new(setup: Setup, router: Router) -> Self {
        let ledger = Ledger::new(setup.id, setup.channels.iter().cloned());
        Self::assemble(setup, router, ledger, None)
    }

    /// A node with storage on, and every link down. An empty store starts it from `setup`. Its
    /// payments that were undecided fail, and the second phase of each goes on as links come up.
    ///
    /// The node looks up old payments in `store`, so keep it for as long as the node runs.
    pub fn restore(
        setup: Setup,
        router: Router,
        store: &Rc<RefCell<impl Store + 'static>>,
        now: Duration,
    ) -> Result<Self, StartError> {
        let stored = store.borrow().load()?;
        setup.check_against(&stored)?;
        let has_restarted = !stored.is_new();
        let digest = setup.graph.founding_digest();
        let mut ledger = Ledger::restore(setup.id, stored.channels, stored.holds, stored.totals);
        if let Some(id) = ledger.unsound_channel() {
            return Err(StartError::Unsound(id));
        }
        ledger.track_changes();
        for channel in &setup.channels {
            ledger.add_channel(channel.clone(), false);
        }
        let mut node = Self::assemble(setup, router, ledger, Some(Rc::downgrade(store) as _));
        node.has_restarted = has_restarted;
        if stored.network != Some(digest) {
            node.unstored_digest = Some(digest);
        }
        node.gossiper.restore(&mut node.state, stored.news);
        node.sender.restore(&mut node.state, now, stored.payment_count, stored.open_payments);
        node.resume_channels();
        Ok(node)
    }

    fn assemble(
        mut setup: Setup,
        router: Router,
        mut ledger: Ledger,
        store: Option<Weak<RefCell<dyn Store>>>,
    ) -> Self {
        let durable = store.is_some();
        ledger.set_rules(setup.routing.rules);
        if setup.graph.rules() != setup.routing.rules {
            Arc::make_mut(&mut setup.graph).set_rules(setup.routing.rules);
        }
        if setup.hide_inbound {
            ledger.hide_inbound();
        }
        let peers = ledger.accounts().iter().map(|account| account.channel.peer);
        let links = peers.map(|peer| (peer, PeerLink::wanted())).collect();
        Self {
            sender: Sender::new(&setup, durable),
            gossiper: Gossiper::new(setup.identity, setup.founder_keys, durable),
            state: NodeState {
                id: setup.id,
                me: setup.me,
                graph: KnownGraph::new(setup.graph, setup.me, setup.published),
                ledger,
                router,
                links,
                outputs: Outputs::default(),
                agents_results: Vec::new(),
                counters: Default::default(),
                reply_timeout: setup.reply_timeout,
                mpp_timeout: setup.routing.mpp_timeout(),
                has_warned_of_incomplete_round: false,
                store,
            },
            agents: Vec::new(),
            hops: Hops::new(setup.waiting_parts_max),
            agents_paused_until: Duration::ZERO,
            has_restarted: false,
            opening: Vec::new(),
            closing: BTreeMap::new(),
            unstored_digest: None,
        }
    }

    /// This node's id.
    pub fn id(&self) -> NodeId {
        self.state.id
    }

    /// The public graph as this node knows it.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.state.graph
    }

    /// Its balances and holds.
    pub fn ledger(&self) -> &Ledger {
        &self.state.ledger
    }

    /// The nodes that the driver should keep links to. [`Output::Connect`] announces later ones.
    pub fn peers(&self) -> Vec<NodeId> {
        let wanted = self.state.links.iter().filter(|(_, link)| link.wanted);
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

    /// A link to an authenticated member has come up. The driver must have checked that the peer
    /// has the same [`Graph::founding_digest`] and [`Graph::rules`].
    pub fn link_up(&mut self, now: Duration, peer: NodeId) {
        self.state.set_link(peer, true);
        self.gossiper.link_up(&mut self.state, peer);
        self.resend_channel_messages(peer);
        self.sender.link_up(&mut self.state, now, peer);
    }

    /// A link has gone down. Call this before its successor's [`Node::link_up`].
    pub fn link_down(&mut self, now: Duration, peer: NodeId) {
        self.state.set_link(peer, false);
        self.gossiper.link_down(peer);
        self.lose_waiting_parts(now, peer);
        self.sender.link_down(&mut self.state, now, peer);
        self.advance_closing();
    }

    /// Backpressure: while a peer's link is congested, new probes and commits to it are refused as
    /// busy. Answers and the second phase still pass. A new link starts uncongested.
    pub fn set_congested(&mut self, peer: NodeId, is_congested: bool) {
        self.state.ledger.set_congested(peer, is_congested);
    }

    /// Handles a message from a peer. One that breaks the protocol is counted and dropped.
    pub fn receive(&mut self, now: Duration, from: NodeId, message: PeerMessage) {
        self.receive_with_clock(|| now, from, message);
    }

    /// [`Node::receive`], for a driver whose clock takes time to read. Only agents need it to relay.
    #[doc(hidden)]
    pub fn receive_with_clock(
        &mut self,
        now: impl Fn() -> Duration,
        from: NodeId,
        message: PeerMessage,
    ) {
        let outcome = match message {
            PeerMessage::Payment(message) => {
                self.relay(now, from, message);
                Ok(())
            }
            PeerMessage::Channel(message) => self.receive_channel_message(now(), from, message),
            PeerMessage::Gossip(gossip) => {
                self.gossiper.receive(&mut self.state, now(), from, *gossip)
            }
            _ => Err(Rejection::UnknownKind),
        };
        if let Err(cause) = outcome
            && self.state.count_refusal()
        {
            warn!(target: crate::LOG_TARGET, %from, "refused a message: {cause}");
        }
        self.advance_closing();
    }

    fn relay(&mut self, now: impl Fn() -> Duration, from: NodeId, mut message: Message) {
        let PartId { payment, index: part } = message.part;
        let name = message.body.name();
        debug!(target: crate::LOG_TARGET, %payment, part, %from, hop = message.hop, "received {name}");
        self.state.counters.messages_received += 1;
        self.extend_walk(&now, &mut message);
        if self.agents.is_empty() {
            self.apply(now, from, message);
        } else {
            self.relay_past_agents(now(), from, message);
        }
    }

    /// Gives a peer's message to the ledger, and sends it on.
    #[inline]
    fn apply(&mut self, now: impl Fn() -> Duration, from: NodeId, message: Message) {
        let PartId { payment, index: part } = message.part;
        let name = message.body.name();
        match self.state.ledger.relay(from, message) {
            Ok(Step::Send(to, message)) => self.state.send(to, PeerMessage::Payment(message)),
            Ok(Step::Answer(message)) => self.sender.answered(&mut self.state, now(), message),
            Err(violation) => {
                if self.state.count_refusal() {
                    warn!(target: crate::LOG_TARGET, %payment, part, %from, "refused {name}: {violation}");
                }
            }
        }
    }

    /// Lets the scheme choose the next channel of a walk that has reached the end of its path.
    fn extend_walk(&self, now: impl Fn() -> Duration, message: &mut Message) {
        let Body::Probe { walk: Some(walk), .. } = &message.body else { return };
        let state = &self.state;
        let hops = message.path.len();
        let is_at_end = usize::from(message.hop) + 1 == hops;
        let goes_on = walk.target != state.id && state.graph.node(walk.target).is_some();
        if !is_at_end || !goes_on || hops >= HOPS_MAX {
            return;
        }
        let Some(sender) = state.graph.node(message.part.payment.sender) else { return };
        let visited: Vec<_> = state.follow(sender, &message.path).collect();
        // The news of a channel on its path has not come this far, so it ends here.
        if visited.len() < hops {
            return;
        }
        let Some(next) = state.router.steer(&state.view(now()), walk, &visited) else { return };
        if state.source(next) == Some(state.me) {
            message.path.push(state.graph.channel_id(next));
        }
    }

    /// Starts a payment. Unless this fails, one [`Output::Answer`] with `ticket` follows, by the
    /// payment's deadline. A repeated id starts nothing, and is answered with the first outcome.
    pub fn pay(&mut self, now: Duration, ticket: Ticket, payment: NewPayment) -> Result<(), Error> {
        self.sender.pay(&mut self.state, now, Asker::Client(ticket), payment)
    }

    /// Stops waiting to answer the requests whose client `has_gone`. Their payments go on.
    pub fn forget_requests(&mut self, has_gone: impl Fn(Ticket) -> bool) {
        self.sender.forget_requests(has_gone);
    }

    /// Fails the payment with this id as interrupted, if it is not decided yet. That is always safe,
    /// and is for a caller that will wait no longer for a slow scheme.
    pub fn cancel_payment(&mut self, now: Duration, id: &str) {
        self.sender.cancel(&mut self.state, now, id);
    }

    /// When [`Node::handle_timeout`] is next due. That can be in the past, which means now.
    pub fn next_timeout(&self) -> Option<Duration> {
        let due = self.sender.next_timeout().into_iter().chain(self.gossiper.next_timeout()).min();
        if self.agents.is_empty() {
            return due;
        }
        let turn = self.next_agent_turn().map(|turn| turn.max(self.agents_paused_until));
        let decision = self.hops.waiting.next_due(&self.state.ledger);
        due.into_iter().chain(turn).chain(decision).min()
    }

    /// Does what was due by `now`. Calling it early is harmless.
    pub fn handle_timeout(&mut self, now: Duration) {
        self.sender.handle_timeout(&mut self.state, now);
        self.resume_waiting_parts(now);
        if now >= self.agents_paused_until {
            self.run_agents(now);
        }
        self.gossiper.send_due(&mut self.state, now);
        self.advance_closing();
    }

    fn has_changes(&self) -> bool {
        self.state.store.is_some()
            && (self.state.ledger.has_changes()
                || self.sender.has_changes()
                || self.gossiper.has_changes()
                || self.unstored_digest.is_some())
    }

    /// All that has changed since the last batch, to store whole or not at all. `None` with
    /// storage off, with nothing changed, or while a batch awaits [`Node::flushed`].
    pub fn take_changes(&mut self) -> Option<Batch> {
        if !self.has_changes() || !self.state.outputs.begin_flush() {
            return None;
        }
        let mut batch = Batch::default();
        if let Some(digest) = self.unstored_digest.take() {
            batch.put(Key::Network, &digest);
        }
        for change in self.state.ledger.take_changes() {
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
        self.state.outputs.end_flush();
        self.sender.flushed();
    }

    /// The next thing for the driver to do. No output appears before every change that was made
    /// ahead of it is on disk.
    pub fn poll_output(&mut self) -> Option<Output> {
        let has_changes = self.has_changes();
        self.state.outputs.pop(has_changes)
    }
}
