//! Opening, repricing and closing channels, and admitting new nodes.

use std::time::Duration;

use flash_proto::{
    Account, Amount, Channel, ChannelId, ChannelMessage, ChannelState, NodeId, PeerMessage, Policy,
    PublicKey, gossip::News,
};
use flash_routing::NodeIx;
use tracing::info;

use super::Node;
use crate::{
    Error,
    limits::{CHANNELS_MAX, TEXT_BYTES_MAX},
};

impl Node {
    /// Proposes a channel to `peer` with all of `amount` on this side. It is
    /// [`ChannelState::Opening`] until the peer answers, however long that takes.
    pub fn open_channel(&mut self, peer: NodeIx, amount: Amount) -> Result<ChannelId, Error> {
        let count = self.state.ledger.accounts().len();
        self.state.check_transfer(peer, amount)?;
        if count >= CHANNELS_MAX {
            return Err(Error::TooManyChannels);
        }
        let (id, peer) =
            (ChannelId::opened_by(self.state.id, count as u64), self.state.graph.id(peer));
        let mut channel = Channel::new(id, peer, amount, amount, Policy::default());
        channel.state = ChannelState::Opening;
        self.add_channel(channel);
        self.opening.push(id);
        self.send_channel_state(id);
        Ok(id)
    }

    /// Stops a channel from taking new holds. It is [`ChannelState::Closed`] once those at both
    /// ends have drained. Closing it again does nothing.
    pub fn close_channel(&mut self, now: Duration, id: ChannelId) -> Result<(), Error> {
        match self.own_channel(id)?.state {
            ChannelState::Open => {
                self.begin_closing(now, id);
                self.advance_closing();
                Ok(())
            }
            ChannelState::Closing | ChannelState::Closed => Ok(()),
            state => Err(Error::NotOpen(id, state)),
        }
    }

    /// Changes what this node charges for forwarding over an open channel.
    pub fn set_fee(
        &mut self,
        now: Duration,
        id: ChannelId,
        base: Option<Amount>,
        ppm: Option<u64>,
    ) -> Result<(), Error> {
        let Channel { state, policy, .. } = *self.own_channel(id)?;
        if state != ChannelState::Open {
            return Err(Error::NotOpen(id, state));
        }
        if base.is_some_and(|base| base > Amount::LIMIT) {
            return Err(Error::AmountTooLarge);
        }
        if base.is_some_and(|base| !self.state.graph.rules().is_whole(base)) {
            return Err(Error::AmountTooFine);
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
    ) -> Result<(), Error> {
        let graph = &self.state.graph;
        let namesake =
            graph.nodes().find(|&node| graph.name(node) == name).map(|node| graph.id(node));
        let owner = self.member_with(key.link_key());
        if !self.state.id.is_founder() {
            return Err(Error::NotFounder);
        }
        if [name, address].iter().any(|text| text.is_empty() || text.len() > TEXT_BYTES_MAX) {
            return Err(Error::TextLength);
        }
        match (namesake, owner) {
            (None, None) => {}
            (Some(id), Some(owner)) if id == owner && !id.is_founder() => return Ok(()),
            (Some(_), _) => return Err(Error::NameTaken(name.into())),
            (_, Some(id)) => {
                return Err(Error::KeyTaken(self.state.name_of(id)));
            }
        }
        let news = News::Member { name: name.into(), address: address.into(), key };
        self.gossiper.publish(&mut self.state, now, news);
        Ok(())
    }

    pub(super) fn own_account(&self, id: ChannelId) -> Result<&Account, Error> {
        self.state.ledger.account(id).ok_or(Error::UnknownChannel(id))
    }

    fn own_channel(&self, id: ChannelId) -> Result<&Channel, Error> {
        self.own_account(id).map(|account| &account.channel)
    }

    fn add_channel(&mut self, channel: Channel) {
        let peer = channel.peer;
        self.state.want_link(peer);
        let online = self.state.is_up(peer);
        self.state.ledger.add_channel(channel, online);
    }

    /// Gives this end of a channel new terms, in the ledger and in the gossip.
    fn announce(&mut self, now: Duration, id: ChannelId, mut policy: Policy) {
        let Ok(&Channel { peer, capacity, state, .. }) = self.own_channel(id) else { return };
        policy.version = policy.version.saturating_add(1);
        self.state.ledger.set_policy(id, policy);
        let closed = state != ChannelState::Open;
        let news = News::Channel { channel: id, peer, capacity, policy, closed };
        self.gossiper.publish(&mut self.state, now, news);
    }

    fn opened(&mut self, now: Duration, id: ChannelId) {
        info!(target: crate::LOG_TARGET, channel = %id, "channel opened");
        self.state.ledger.set_state(id, ChannelState::Open);
        self.announce(now, id, Policy::default());
    }

    fn begin_closing(&mut self, now: Duration, id: ChannelId) {
        let Ok(&Channel { mut policy, .. }) = self.own_channel(id) else { return };
        policy.enabled = false;
        self.state.ledger.set_state(id, ChannelState::Closing);
        self.announce(now, id, policy);
        self.send_channel_state(id);
    }

    /// Tells the peer how an opening, closing or closed channel stands at this end.
    fn send_channel_state(&mut self, id: ChannelId) {
        let Some(account) = self.state.ledger.account(id) else { return };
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
        self.state.send(peer, PeerMessage::Channel(message));
    }

    /// Looks only at the channels that are changing, since a hub has thousands that are not.
    pub(super) fn resend_channel_messages(&mut self, peer: NodeId) {
        let channel = |id| self.state.ledger.account(id).map(|account| &account.channel);
        self.opening.retain(|&id| channel(id).is_some_and(|c| c.state == ChannelState::Opening));
        let changing = self.opening.iter().chain(self.closing.keys()).copied();
        let is_shared = |&id: &ChannelId| channel(id).is_some_and(|c| c.peer == peer);
        for id in changing.filter(is_shared).collect::<Vec<_>>() {
            self.send_channel_state(id);
        }
    }

    /// Resumes the opens and closes that a restart interrupted.
    pub(super) fn resume_channels(&mut self) {
        for Account { channel, .. } in self.state.ledger.accounts() {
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
            let Some(account) = self.state.ledger.account(id).filter(|a| a.holds == 0) else {
                continue;
            };
            if account.channel.peer_final.is_some() {
                info!(target: crate::LOG_TARGET, channel = %id, balance = %account.channel.balance, "channel closed");
                self.state.ledger.set_state(id, ChannelState::Closed);
                self.closing.remove(&id);
                self.send_channel_state(id);
            } else if !has_told {
                self.send_channel_state(id);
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
                    && self.state.graph.channel(channel).is_none()
                    && self.own_channel(channel).is_err();
                if is_new
                    && !capacity.is_zero()
                    && capacity <= Amount::LIMIT
                    && self.state.ledger.accounts().len() < CHANNELS_MAX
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
                self.state
                    .send(from, PeerMessage::Channel(ChannelMessage::Opened { channel, accepted }));
            }
            ChannelMessage::Opened { channel, accepted } => match shared(self, channel)?.0 {
                ChannelState::Opening if accepted => self.opened(now, channel),
                ChannelState::Opening => {
                    self.state.ledger.set_state(channel, ChannelState::Declined)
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
                        self.send_channel_state(channel);
                        return Ok(());
                    }
                }
                if let Some(balance) = balance {
                    self.state.ledger.set_peer_final(channel, balance);
                }
            }
            _ => return Err("unknown kind of channel message"),
        }
        Ok(())
    }
}
