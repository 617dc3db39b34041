//! Opening, repricing and closing channels.
//!
//! To open, one end sends `Open` and the other answers `Opened`. To close, each end stops taking
//! new holds, waits for its own to drain, and sends its final balance in a `Close`. An end that has
//! both final balances is done. No message is retried by a timer: each is sent again whenever the
//! link comes up, so every one of them must be safe to receive twice.

use std::time::Duration;

use flash_proto::{
    Account, Amount, Channel, ChannelId, ChannelMessage, ChannelState, NodeId, PeerMessage, Policy,
};
use flash_routing::NodeIx;
use tracing::info;

use super::{Node, gossip::news_of, rejection::Rejection};
use crate::{Error, limits::CHANNELS_MAX};

impl Node {
    /// Proposes a channel to `peer` with all of `amount` on this side. It is
    /// [`ChannelState::Opening`] until the peer answers, however long that takes.
    pub fn open_channel(&mut self, peer: NodeIx, amount: Amount) -> Result<ChannelId, Error> {
        let count = self.state.ledger.accounts().len();
        self.state.check_transfer(peer, amount)?;
        if count >= CHANNELS_MAX {
            return Err(Error::TooManyChannels);
        }
        let id = ChannelId::opened_by(self.state.id, count as u64);
        let peer = self.state.graph.id(peer);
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
        policy.version = policy.version.saturating_add(1);
        self.state.ledger.set_policy(id, policy);
        let Ok(news) = self.own_channel(id).map(news_of) else { return };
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
        // A balance is final only once no hold can change it.
        let balance = if account.holds == 0 { Some(balance) } else { None };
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
                ChannelState::Closing => {
                    self.closing.insert(channel.id, false);
                }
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
    ) -> Result<(), Rejection> {
        match message {
            ChannelMessage::Open { channel, capacity } => {
                self.receive_open(now, from, channel, capacity);
                Ok(())
            }
            ChannelMessage::Opened { channel, accepted } => {
                self.receive_opened(now, from, channel, accepted)
            }
            ChannelMessage::Close { channel, balance, done } => {
                self.receive_close(now, from, channel, balance, done)
            }
            _ => Err(Rejection::UnknownKind),
        }
    }

    fn shared_with(&self, peer: NodeId, id: ChannelId) -> Result<&Channel, Rejection> {
        match self.own_channel(id) {
            Ok(channel) if channel.peer == peer => Ok(channel),
            _ => Err(Rejection::ForeignChannel(id)),
        }
    }

    fn receive_open(&mut self, now: Duration, from: NodeId, id: ChannelId, capacity: Amount) {
        let is_new = !id.is_founding()
            && self.state.graph.channel(id).is_none()
            && self.own_channel(id).is_err();
        let has_valid_size = !capacity.is_zero() && capacity <= Amount::LIMIT;
        let has_room = self.state.ledger.accounts().len() < CHANNELS_MAX;
        if is_new && has_valid_size && has_room {
            self.add_channel(Channel::new(id, from, capacity, Amount::ZERO, Policy::default()));
            self.opened(now, id);
        }
        // Read back from the ledger, so that a repeated proposal gets the same answer.
        let accepted = self.shared_with(from, id).is_ok_and(|channel| channel.capacity == capacity);
        let answer = ChannelMessage::Opened { channel: id, accepted };
        self.state.send(from, PeerMessage::Channel(answer));
    }

    fn receive_opened(
        &mut self,
        now: Duration,
        from: NodeId,
        id: ChannelId,
        accepted: bool,
    ) -> Result<(), Rejection> {
        if self.shared_with(from, id)?.state != ChannelState::Opening {
            return Ok(());
        }
        if accepted {
            self.opened(now, id);
        } else {
            self.state.ledger.set_state(id, ChannelState::Declined);
        }
        Ok(())
    }

    fn receive_close(
        &mut self,
        now: Duration,
        from: NodeId,
        id: ChannelId,
        peer_final: Option<Amount>,
        is_peer_done: bool,
    ) -> Result<(), Rejection> {
        let Channel { state, capacity, .. } = *self.shared_with(from, id)?;
        if let Some(balance) = peer_final.filter(|&balance| balance > capacity) {
            return Err(Rejection::FinalBalance { channel: id, balance, capacity });
        }
        match state {
            // The peer's `Opened` may have been lost with a link.
            ChannelState::Opening | ChannelState::Open => self.begin_closing(now, id),
            ChannelState::Closing => {}
            _ => {
                // It is over at this end, but the peer may have missed our final balance.
                if !is_peer_done {
                    self.send_channel_state(id);
                }
                return Ok(());
            }
        }
        if let Some(balance) = peer_final {
            self.state.ledger.set_peer_final(id, balance);
        }
        Ok(())
    }
}
