//! The state that all of a node's modules share.

use std::{cell::RefCell, rc::Weak, sync::Arc, time::Duration};

use flash_proto::{Account, Amount, ChannelId, Ledger, NodeId, PeerMessage};
use flash_routing::{ActionResult, Edge, NodeIx, Receipt, Router, View};
use rustc_hash::FxHashMap;
use tracing::warn;

use super::{
    gossip::KnownGraph,
    outputs::{Output, Outputs, Ticket},
};
use crate::{
    ActionKind, ActionRecord, Counters, Error, INCOMPLETE_ROUND_WARNING, PayAnswer, PaymentRecord,
    Reason,
    store::{Store, StoreError},
};

/// What a node knows of its link to one peer.
#[derive(Debug, Default)]
pub(super) struct PeerLink {
    pub(super) up: bool,
    /// Unset for a member that has called only to propose a channel.
    pub(super) wanted: bool,
}

impl PeerLink {
    pub(super) fn wanted() -> Self {
        Self { up: false, wanted: true }
    }
}

/// Who has asked for a payment.
#[derive(Debug, Clone, Copy)]
pub(super) enum Asker {
    Client(Ticket),
    /// By its position among the node's agents.
    Agent(usize),
    /// Likewise, for a part that is only to be held.
    Holder(usize),
}

#[derive(Debug)]
pub(super) struct NodeState {
    pub(super) id: NodeId,
    pub(super) me: NodeIx,
    pub(super) graph: KnownGraph,
    pub(super) ledger: Ledger,
    pub(super) router: Router,
    pub(super) links: FxHashMap<NodeId, PeerLink>,
    pub(super) outputs: Outputs,
    /// What the agents' payments have come to since their last turn, each after its agent's position.
    pub(super) agents_results: Vec<(usize, ActionResult)>,
    pub(super) counters: Counters,
    pub(super) reply_timeout: Duration,
    pub(super) mpp_timeout: Duration,
    pub(super) has_warned_of_incomplete_round: bool,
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
        let Some(store) = store.upgrade() else {
            return Err(StoreError::Io(std::io::Error::other("it has been closed")).into());
        };
        let value = read(&*store.borrow())?;
        Ok(value)
    }

    pub(super) fn answer(&mut self, asker: Asker, answer: PayAnswer) {
        match asker {
            Asker::Client(ticket) => self.outputs.push(Output::Answer(ticket, Box::new(answer))),
            // It need not wait for the disk, since all that the agent does next will.
            Asker::Agent(position) | Asker::Holder(position) => {
                self.agents_results.push((position, ActionResult::Paid(receipt(answer.payment))));
            }
        }
    }

    pub(super) fn action_record(
        &self,
        now: Duration,
        agent: &str,
        kind: ActionKind,
    ) -> ActionRecord {
        ActionRecord::new(now, self.graph.name(self.me), agent, kind)
    }

    /// Checks the far end and the amount of a payment or a new channel.
    pub(super) fn check_transfer(&self, to: NodeIx, amount: Amount) -> Result<(), Error> {
        if to == self.me {
            return Err(Error::OwnNode);
        }
        if to.index() >= self.graph.node_count() {
            return Err(Error::UnknownNode);
        }
        self.check_amount(amount)
    }

    pub(super) fn check_amount(&self, amount: Amount) -> Result<(), Error> {
        if amount.is_zero() {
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
        let link = self.links.entry(peer).or_default();
        if !link.wanted {
            link.wanted = true;
            self.outputs.push(Output::Connect(peer));
        }
    }

    /// Drops the message if the peer is down: whoever needs it delivered sends it again.
    pub(super) fn send(&mut self, to: NodeId, message: PeerMessage) {
        if !self.is_up(to) {
            return;
        }
        match message {
            PeerMessage::Payment(_) => self.counters.messages_sent += 1,
            PeerMessage::Gossip(_) => self.counters.gossip_sent += 1,
            _ => {}
        }
        self.outputs.push(Output::Send(to, message));
    }

    /// Counts a refused message, and says whether to log it: a flood must not fill the disk.
    pub(super) fn count_refusal(&mut self) -> bool {
        self.counters.messages_refused += 1;
        self.counters.messages_refused <= 100 || self.counters.messages_refused.is_power_of_two()
    }

    /// Logs, the first time, that the scheme waits in a way that `bolt` does not suit.
    pub(super) fn warn_of_incomplete_round(&mut self) {
        if !self.has_warned_of_incomplete_round {
            self.has_warned_of_incomplete_round = true;
            warn!(target: crate::LOG_TARGET, "{INCOMPLETE_ROUND_WARNING}");
        }
    }

    /// What a scheme may see of this node.
    pub(super) fn view(&self, now: Duration) -> View {
        let spendable = |edge| {
            let account = self.ledger.account(self.graph.channel_id(edge));
            account.map_or(Amount::ZERO, Account::spendable)
        };
        View::new(Arc::clone(&self.graph), self.me, spendable).at(now)
    }

    pub(super) fn name_of(&self, id: NodeId) -> String {
        match self.graph.node(id) {
            Some(node) => self.graph.name(node).into(),
            None => id.to_string(),
        }
    }

    /// The node that a direction leaves, if it is in the graph: a scheme can name any.
    pub(super) fn source(&self, edge: Edge) -> Option<NodeIx> {
        if edge.channel() >= self.graph.channel_count() {
            return None;
        }
        Some(self.graph.source(edge))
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
        let mut names = Vec::with_capacity(path.len() + 1);
        names.push(self.graph.name(self.me).to_owned());
        for edge in self.follow(self.me, path) {
            names.push(self.graph.name(self.graph.target(edge)).to_owned());
        }
        names
    }
}

fn receipt(payment: PaymentRecord) -> Receipt {
    let delay = Duration::from_micros(payment.delay_us);
    Receipt::new(payment.id, payment.reason.map(Reason::code), payment.fee, delay)
}
