//! A node's balances and holds.

mod account;
mod arrival;
mod relay;
mod validate;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

pub use account::{Account, Channel, ChannelState, HOLDS_MAX};
use account::{minus, plus};
pub use arrival::{Arrival, Room};
pub use relay::Step;
pub use validate::Violation;

use crate::{Amount, ChannelId, INBOUND_LISTED_MAX, Inbound, NodeId, PartId, Policy, Rules};

/// What a part carries over one channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Leg {
    /// The channel.
    pub channel: ChannelId,
    /// The amount, later fees included.
    pub amount: Amount,
}

/// A part between its two phases, as one node on its path sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Hold {
    /// What this node gains if the part settles. The sender has none.
    pub incoming: Option<Leg>,
    /// What this node has set aside. The receiver has none.
    pub outgoing: Option<Leg>,
    /// It only rejects messages that come out of order, so it is not stored: after a restart the
    /// sender repeats its `CONFIRM`.
    #[serde(skip)]
    phase: Phase,
}

/// The last message of its part that a hold has seen.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    #[default]
    Committed,
    Acknowledged,
    Confirmed,
}

/// All the money that has settled at a node.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Totals {
    /// What its own payments cost it, fees included.
    pub paid: Amount,
    /// What it was paid.
    pub received: Amount,
    /// What it kept for forwarding.
    pub fees_earned: Amount,
}

/// A stored piece of the ledger, with its value now.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum LedgerChange {
    /// A channel.
    Channel(Channel),
    /// A hold, or `None` if it is gone.
    Hold(PartId, Option<Hold>),
    /// The totals.
    Totals(Totals),
}

/// The key of a [`LedgerChange`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Piece {
    Channel(ChannelId),
    Hold(PartId),
    Totals,
}

/// One node's side of its channels, and its part in the two-phase commit.
///
/// With storage on, the caller must have [`Ledger::take_changes`] on disk before it sends any
/// message that the ledger returned after those changes were made.
///
/// # Panics
/// A change that would create or lose money is a bug in the ledger, which then panics. No message
/// can cause that. After such a panic, store nothing more.
#[derive(Debug)]
pub struct Ledger {
    me: NodeId,
    accounts: Vec<Account>,
    positions: FxHashMap<ChannelId, usize>,
    /// Each account's peer and position, so that a hub's links come up in less than quadratic time.
    by_peer: BTreeSet<(NodeId, usize)>,
    holds: FxHashMap<PartId, Hold>,
    totals: Totals,
    lists_inbound: bool,
    rules: Rules,
    /// What has changed since it was last stored; `None` with storage off.
    unstored: Option<BTreeSet<Piece>>,
}

impl Ledger {
    /// A ledger with these channels, no holds, and every peer down.
    pub fn new(me: NodeId, channels: impl IntoIterator<Item = Channel>) -> Self {
        Self::restore(me, channels, [], Totals::default())
    }

    /// A ledger as it was stored, with every peer down. Use it only if [`Ledger::unsound_channel`]
    /// finds nothing.
    pub fn restore(
        me: NodeId,
        channels: impl IntoIterator<Item = Channel>,
        holds: impl IntoIterator<Item = (PartId, Hold)>,
        totals: Totals,
    ) -> Self {
        let mut accounts = Vec::new();
        let mut positions = FxHashMap::default();
        let mut by_peer = BTreeSet::new();
        for (position, channel) in channels.into_iter().enumerate() {
            positions.insert(channel.id, position);
            by_peer.insert((channel.peer, position));
            accounts.push(Account::new(channel, false, Rules::default()));
        }
        // A simulation has a ledger for each of thousands of nodes.
        accounts.shrink_to_fit();
        let mut ledger = Self {
            me,
            accounts,
            positions,
            by_peer,
            holds: FxHashMap::default(),
            totals,
            lists_inbound: true,
            rules: Rules::default(),
            unstored: None,
        };
        for (part, hold) in holds {
            // What was stored may be damaged, so these sums saturate and are checked afterwards.
            ledger.tally(&hold, Amount::saturating_add, 1);
            ledger.holds.insert(part, hold);
        }
        ledger
    }

    /// A channel that has more money than its capacity, or a hold that no message could have made.
    /// Only a ledger that was restored from damaged records has one.
    pub fn unsound_channel(&self) -> Option<ChannelId> {
        if let Some(overfull) = self.accounts.iter().find(|account| account.peer_share().is_none())
        {
            return Some(overfull.channel.id);
        }
        // The lowest, since the table of holds has no order.
        self.holds.values().filter_map(|hold| self.unsound_leg(hold)).min()
    }

    /// The channel on which a hold takes in less than it sends, or which this node does not have.
    fn unsound_leg(&self, hold: &Hold) -> Option<ChannelId> {
        if let (Some(incoming), Some(outgoing)) = (hold.incoming, hold.outgoing)
            && incoming.amount < outgoing.amount
        {
            return Some(incoming.channel);
        }
        let legs = hold.incoming.iter().chain(&hold.outgoing);
        legs.map(|leg| leg.channel).find(|&channel| self.account(channel).is_none())
    }

    /// Starts recording changes for [`Ledger::take_changes`].
    pub fn track_changes(&mut self) {
        self.unstored.get_or_insert_default();
    }

    /// Enforces these rules on new probes and commits.
    pub fn set_rules(&mut self, rules: Rules) {
        self.rules = rules;
        for account in &mut self.accounts {
            account.reserve = rules.reserve(account.channel.capacity);
        }
    }

    /// Stops answering with an [`Inbound`] list.
    pub fn hide_inbound(&mut self) {
        self.lists_inbound = false;
    }

    /// Every channel, closed ones too, in the order they were added.
    pub fn accounts(&self) -> &[Account] {
        &self.accounts
    }

    /// One channel.
    pub fn account(&self, channel: ChannelId) -> Option<&Account> {
        self.positions.get(&channel).map(|&position| &self.accounts[position])
    }

    /// How many parts are between their two phases here.
    pub fn open_holds(&self) -> usize {
        self.holds.len()
    }

    /// All the money that has settled here.
    pub fn totals(&self) -> Totals {
        self.totals
    }

    /// Records that `peer` has connected or gone. A new link is not congested.
    pub fn set_online(&mut self, peer: NodeId, online: bool) {
        for &(_, position) in self.by_peer.range((peer, 0)..=(peer, usize::MAX)) {
            let account = &mut self.accounts[position];
            account.online = online;
            account.congested = false;
        }
    }

    /// While the link to `peer` is congested, new probes and commits to it are refused as busy.
    pub fn set_congested(&mut self, peer: NodeId, congested: bool) {
        for &(_, position) in self.by_peer.range((peer, 0)..=(peer, usize::MAX)) {
            self.accounts[position].congested = congested;
        }
    }

    /// Adds a channel, unless its id is taken.
    pub fn add_channel(&mut self, channel: Channel, online: bool) {
        if !self.positions.contains_key(&channel.id) {
            self.touch(Piece::Channel(channel.id));
            self.positions.insert(channel.id, self.accounts.len());
            self.by_peer.insert((channel.peer, self.accounts.len()));
            self.accounts.push(Account::new(channel, online, self.rules));
        }
    }

    /// Changes the terms for sending over a channel.
    pub fn set_policy(&mut self, channel: ChannelId, policy: Policy) {
        self.edit(channel, |channel| channel.policy = policy);
    }

    /// Moves a channel on in its life.
    pub fn set_state(&mut self, channel: ChannelId, state: ChannelState) {
        self.edit(channel, |channel| channel.state = state);
    }

    /// Records the peer's final balance of a closing channel.
    pub fn set_peer_final(&mut self, channel: ChannelId, balance: Amount) {
        self.edit(channel, |channel| channel.peer_final = Some(balance));
    }

    /// Whether [`Ledger::take_changes`] has anything to give.
    pub fn has_changes(&self) -> bool {
        self.unstored.as_ref().is_some_and(|pieces| !pieces.is_empty())
    }

    /// What has changed since the last call. Store all of it or none.
    pub fn take_changes(&mut self) -> Vec<LedgerChange> {
        let Some(unstored) = &mut self.unstored else { return Vec::new() };
        let pieces = std::mem::take(unstored);
        pieces.into_iter().filter_map(|piece| self.value_of(piece)).collect()
    }

    fn value_of(&self, piece: Piece) -> Option<LedgerChange> {
        match piece {
            Piece::Channel(id) => {
                let account = self.account(id)?;
                account.assert_sound();
                Some(LedgerChange::Channel(account.channel.clone()))
            }
            Piece::Hold(part) => Some(LedgerChange::Hold(part, self.holds.get(&part).copied())),
            Piece::Totals => Some(LedgerChange::Totals(self.totals)),
        }
    }

    fn inbound(&self) -> Inbound {
        let mut channels: Vec<_> = (self.accounts.iter())
            .map(|account| (account.channel.id, account.receivable()))
            .filter(|(_, amount)| !amount.is_zero())
            .collect();
        let total = channels.iter().map(|&(_, amount)| amount).sum();
        if channels.len() > INBOUND_LISTED_MAX {
            channels.sort_by_key(|&(_, amount)| std::cmp::Reverse(amount));
            channels.truncate(INBOUND_LISTED_MAX);
        }
        Inbound { total, channels }
    }

    /// Notes that a piece must be stored again.
    fn touch(&mut self, piece: Piece) {
        if let Some(pieces) = &mut self.unstored {
            pieces.insert(piece);
        }
    }

    fn account_mut(&mut self, channel: ChannelId) -> Option<&mut Account> {
        self.positions.get(&channel).map(|&position| &mut self.accounts[position])
    }

    fn edit(&mut self, id: ChannelId, change: impl FnOnce(&mut Channel)) {
        if let Some(account) = self.account_mut(id) {
            change(&mut account.channel);
            account.assert_sound();
            self.touch(Piece::Channel(id));
        }
    }

    fn credit(&mut self, leg: Leg) {
        self.edit(leg.channel, |c| c.balance = plus(c.balance, leg.amount));
    }

    /// Adds a hold to the sums of its channels, or takes it off them.
    fn tally(&mut self, hold: &Hold, apply: fn(Amount, Amount) -> Amount, count: i32) {
        if let Some(leg) = hold.incoming
            && let Some(account) = self.account_mut(leg.channel)
        {
            account.arriving = apply(account.arriving, leg.amount);
            account.holds = account.holds.strict_add_signed(count);
        }
        if let Some(leg) = hold.outgoing
            && let Some(account) = self.account_mut(leg.channel)
        {
            account.held = apply(account.held, leg.amount);
            account.holds = account.holds.strict_add_signed(count);
            account.holds_sent = account.holds_sent.strict_add_signed(count);
        }
    }

    fn remove(&mut self, part: PartId) -> Option<Hold> {
        let hold = self.holds.remove(&part)?;
        self.tally(&hold, minus, -1);
        self.touch(Piece::Hold(part));
        Some(hold)
    }

    /// The caller has checked both legs.
    fn open_hold(&mut self, part: PartId, incoming: Option<Leg>, outgoing: Option<Leg>) {
        if let Some(leg) = outgoing {
            self.edit(leg.channel, |c| c.balance = minus(c.balance, leg.amount));
        }
        let hold = Hold { incoming, outgoing, phase: Phase::Committed };
        self.tally(&hold, plus, 1);
        let earlier = self.holds.insert(part, hold);
        assert!(earlier.is_none(), "{part:?} is held twice");
        if let Some(account) = incoming.and_then(|leg| self.account(leg.channel)) {
            account.assert_sound();
        }
        self.touch(Piece::Hold(part));
    }

    /// Returns a hold's funds. A repeat finds no hold and does nothing.
    fn release(&mut self, part: PartId) {
        if let Some(Hold { outgoing: Some(leg), .. }) = self.remove(part) {
            self.credit(leg);
        }
    }

    /// Gives up a hold's outgoing funds and takes its incoming ones. A repeat does nothing.
    fn settle(&mut self, part: PartId) {
        let Some(hold) = self.remove(part) else { return };
        let (total, amount) = match (hold.incoming, hold.outgoing) {
            (Some(from), Some(to)) => (&mut self.totals.fees_earned, minus(from.amount, to.amount)),
            (Some(from), None) => (&mut self.totals.received, from.amount),
            (None, Some(to)) => (&mut self.totals.paid, to.amount),
            (None, None) => return,
        };
        // Totals only count what has passed, and peers can make them grow without end.
        *total = total.saturating_add(amount);
        self.touch(Piece::Totals);
        if let Some(leg) = hold.incoming {
            self.credit(leg);
        }
    }
}

#[cfg(test)]
mod tests;
