//! Opening, repricing and closing channels, and admitting new nodes.

use std::time::Duration;

use flash_proto::{
    Account, Amount, Channel, ChannelId, ChannelMessage, ChannelState, NodeId, PeerMessage, Policy,
    PublicKey, gossip::News,
};
use flash_routing::NodeIx;
use tracing::info;

use super::{Node, gossip::TEXT_BYTES_MAX};
use crate::control::RpcError;

/// A node with this many channels, closed ones included, opens and accepts no more.
pub const CHANNELS_MAX: usize = 16_384;

fn invalid(cause: impl ToString) -> RpcError {
    RpcError::new(RpcError::INVALID_PARAMS, cause)
}

fn is_fundable(amount: Amount) -> bool {
    !amount.is_zero() && amount <= Amount::LIMIT
}

impl Node {
    /// Proposes a channel to `peer` with all of `amount` on this side. It is
    /// [`ChannelState::Opening`] until the peer answers, however long that takes.
    pub fn open_channel(&mut self, peer: NodeIx, amount: Amount) -> Result<ChannelId, RpcError> {
        let count = self.local.ledger.accounts().len();
        if peer == self.local.me || peer.index() >= self.local.graph.node_count() {
            return Err(invalid("a channel needs another node at its far end"));
        }
        if !is_fundable(amount) {
            return Err(invalid("a channel holds from 0.000001 to 1e26"));
        }
        if count >= CHANNELS_MAX {
            return Err(RpcError::new(
                RpcError::BUSY,
                format!("this node has had {CHANNELS_MAX} channels"),
            ));
        }
        let (id, peer) =
            (ChannelId::opened_by(self.local.id, count as u64), self.local.graph.id(peer));
        let mut channel = Channel::new(id, peer, amount, amount, Policy::default());
        channel.state = ChannelState::Opening;
        self.add_channel(channel);
        self.opening.push(id);
        self.tell(id);
        Ok(id)
    }

    /// Stops a channel from taking new holds. It is [`ChannelState::Closed`] once those at both
    /// ends have drained. Closing it again does nothing.
    pub fn close_channel(&mut self, now: Duration, id: ChannelId) -> Result<(), RpcError> {
        match self.own_channel(id)?.state {
            ChannelState::Open => {
                self.begin_closing(now, id);
                self.advance_closing();
                Ok(())
            }
            ChannelState::Closing | ChannelState::Closed => Ok(()),
            state => Err(invalid(format!("channel {id} is {state}, so it cannot be closed"))),
        }
    }

    /// Changes what this node charges for forwarding over an open channel.
    pub fn set_fee(
        &mut self,
        now: Duration,
        id: ChannelId,
        base: Option<Amount>,
        ppm: Option<u64>,
    ) -> Result<(), RpcError> {
        let Channel { state, policy, .. } = *self.own_channel(id)?;
        if state != ChannelState::Open {
            return Err(invalid(format!("channel {id} is {state}, so its fee cannot change")));
        }
        if base.is_some_and(|base| base > Amount::LIMIT) {
            return Err(invalid("the base fee is above the limit of 1e26"));
        }
        let repriced =
            policy.with_fee(base.unwrap_or(policy.base_fee), ppm.unwrap_or(policy.fee_ppm));
        if repriced != policy {
            self.announce(now, id, repriced);
        }
        Ok(())
    }

    /// Lets a new node into the network, and keeps a link to it. Admitting it again does nothing.
    pub fn admit(
        &mut self,
        now: Duration,
        name: &str,
        address: &str,
        key: PublicKey,
    ) -> Result<(), RpcError> {
        let graph = &self.local.graph;
        let namesake =
            graph.nodes().find(|&node| graph.name(node) == name).map(|node| graph.id(node));
        let owner = self.member_with(key.link_key());
        if !self.local.id.is_founder() {
            return Err(invalid("only a node of the founding topology can admit another"));
        }
        if [name, address].iter().any(|text| text.is_empty() || text.len() > TEXT_BYTES_MAX) {
            return Err(invalid(format!("a name or address has 1 to {TEXT_BYTES_MAX} bytes")));
        }
        match (namesake, owner) {
            (None, None) => {}
            (Some(id), Some(owner)) if id == owner && !id.is_founder() => return Ok(()),
            (Some(_), _) => return Err(invalid(format!("a node is named {name:?} already"))),
            (_, Some(id)) => {
                return Err(invalid(format!("that is the key of {:?}", self.local.name_of(id))));
            }
        }
        let news = News::Member { name: name.into(), address: address.into(), key };
        self.gossiper.publish(&mut self.local, now, news);
        Ok(())
    }

    pub(super) fn own_account(&self, id: ChannelId) -> Result<&Account, RpcError> {
        let missing =
            || RpcError::new(RpcError::NOT_FOUND, format!("this node has no channel {id}"));
        self.local.ledger.account(id).ok_or_else(missing)
    }

    fn own_channel(&self, id: ChannelId) -> Result<&Channel, RpcError> {
        self.own_account(id).map(|account| &account.channel)
    }

    fn add_channel(&mut self, channel: Channel) {
        let peer = channel.peer;
        self.local.want_link(peer);
        let online = self.local.is_up(peer);
        self.local.ledger.add_channel(channel, online);
    }

    /// Gives this end of a channel new terms, in the ledger and in the gossip.
    fn announce(&mut self, now: Duration, id: ChannelId, mut policy: Policy) {
        let Ok(&Channel { peer, capacity, state, .. }) = self.own_channel(id) else { return };
        policy.version = policy.version.saturating_add(1);
        self.local.ledger.set_policy(id, policy);
        let closed = state != ChannelState::Open;
        let news = News::Channel { channel: id, peer, capacity, policy, closed };
        self.gossiper.publish(&mut self.local, now, news);
    }

    fn opened(&mut self, now: Duration, id: ChannelId) {
        info!(channel = %id, "channel opened");
        self.local.ledger.set_state(id, ChannelState::Open);
        self.announce(now, id, Policy::default());
    }

    fn begin_closing(&mut self, now: Duration, id: ChannelId) {
        let Ok(&Channel { mut policy, .. }) = self.own_channel(id) else { return };
        policy.enabled = false;
        self.local.ledger.set_state(id, ChannelState::Closing);
        self.announce(now, id, policy);
        self.tell(id);
    }

    /// Tells the peer how an opening, closing or closed channel stands at this end.
    fn tell(&mut self, id: ChannelId) {
        let Some(account) = self.local.ledger.account(id) else { return };
        let Channel { peer, capacity, balance, state, .. } = account.channel;
        let balance = (account.holds == 0).then_some(balance);
        let message = match state {
            ChannelState::Opening => ChannelMessage::Open { channel: id, capacity },
            ChannelState::Closing => {
                self.closing.insert(id, balance.is_some());
                ChannelMessage::Close { channel: id, balance, done: false }
            }
            ChannelState::Closed => ChannelMessage::Close { channel: id, balance, done: true },
            _ => return,
        };
        self.local.send(peer, PeerMessage::Channel(message));
    }

    /// Looks only at the channels that are changing, since a hub has thousands that are not.
    pub(super) fn resend_channel_messages(&mut self, peer: NodeId) {
        let channel = |id| self.local.ledger.account(id).map(|account| &account.channel);
        self.opening.retain(|&id| channel(id).is_some_and(|c| c.state == ChannelState::Opening));
        let changing = self.opening.iter().chain(self.closing.keys()).copied();
        let is_shared = |&id: &ChannelId| channel(id).is_some_and(|c| c.peer == peer);
        for id in changing.filter(is_shared).collect::<Vec<_>>() {
            self.tell(id);
        }
    }

    /// Takes up the opens and closes that a restart interrupted.
    pub(super) fn resume_channels(&mut self) {
        for Account { channel, .. } in self.local.ledger.accounts() {
            match channel.state {
                ChannelState::Opening => self.opening.push(channel.id),
                ChannelState::Closing => self.closing.extend([(channel.id, false)]),
                _ => {}
            }
        }
        self.advance_closing();
    }

    /// Moves on each closing channel whose holds have drained at this end.
    pub(super) fn advance_closing(&mut self) {
        if self.closing.is_empty() {
            return;
        }
        for (id, has_told) in self.closing.clone() {
            let Some(account) = self.local.ledger.account(id).filter(|a| a.holds == 0) else {
                continue;
            };
            if account.channel.peer_final.is_some() {
                info!(channel = %id, balance = %account.channel.balance, "channel closed");
                self.local.ledger.set_state(id, ChannelState::Closed);
                self.closing.remove(&id);
                self.tell(id);
            } else if !has_told {
                self.tell(id);
            }
        }
    }

    pub(super) fn receive_channel_message(
        &mut self,
        now: Duration,
        from: NodeId,
        message: ChannelMessage,
    ) -> Result<(), &'static str> {
        let shared = |node: &Self, id| {
            let channel = node.own_channel(id).ok().filter(|channel| channel.peer == from);
            channel.map(|c| (c.state, c.capacity)).ok_or("it is about a channel of other nodes")
        };
        match message {
            ChannelMessage::Open { channel, capacity } => {
                let is_new = !channel.is_founding()
                    && self.local.graph.channel(channel).is_none()
                    && self.own_channel(channel).is_err();
                if is_new
                    && is_fundable(capacity)
                    && self.local.ledger.accounts().len() < CHANNELS_MAX
                {
                    self.add_channel(Channel::new(
                        channel,
                        from,
                        capacity,
                        Amount::ZERO,
                        Policy::default(),
                    ));
                    self.opened(now, channel);
                }
                let accepted = shared(self, channel).is_ok_and(|(_, size)| size == capacity);
                self.local
                    .send(from, PeerMessage::Channel(ChannelMessage::Opened { channel, accepted }));
            }
            ChannelMessage::Opened { channel, accepted } => match shared(self, channel)?.0 {
                ChannelState::Opening if accepted => self.opened(now, channel),
                ChannelState::Opening => {
                    self.local.ledger.set_state(channel, ChannelState::Declined)
                }
                _ => {}
            },
            ChannelMessage::Close { channel, balance, done } => {
                let (state, capacity) = shared(self, channel)?;
                if balance.is_some_and(|balance| balance > capacity) {
                    return Err("its final balance is above the channel's capacity");
                }
                match state {
                    // The peer's `Opened` may have been lost with a link.
                    ChannelState::Opening | ChannelState::Open => self.begin_closing(now, channel),
                    ChannelState::Closing => {}
                    _ if done => return Ok(()),
                    _ => {
                        self.tell(channel);
                        return Ok(());
                    }
                }
                if let Some(balance) = balance {
                    self.local.ledger.set_peer_final(channel, balance);
                }
            }
            _ => return Err("unknown kind of channel message"),
        }
        Ok(())
    }
}
