//! One node's side of one channel.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Amount, Cause, ChannelId, NodeId, Policy, Reading, Rules};

/// The most open holds on one channel, counting both directions.
pub const HOLDS_MAX: u32 = 4096;

/// Where a channel is in its life.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ChannelState {
    /// Proposed by this end, and not yet answered.
    Opening,
    /// Carrying payments.
    Open,
    /// Taking no new holds, and waiting for those at either end to drain.
    Closing,
    /// Both final balances are recorded.
    Closed,
    /// The peer refused to open it.
    Declined,
}

impl fmt::Display for ChannelState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Opening => "opening",
            Self::Open => "open",
            Self::Closing => "closing",
            Self::Closed => "closed",
            Self::Declined => "declined",
        })
    }
}

/// What a node must store about a channel.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Channel {
    /// Its id.
    pub id: ChannelId,
    /// The other end.
    pub peer: NodeId,
    /// Both balances and all that is held. It never changes.
    pub capacity: Amount,
    /// What this side put in.
    pub funded: Amount,
    /// What this side owns and does not hold.
    pub balance: Amount,
    /// The terms for sending from this side.
    pub policy: Policy,
    /// Where it is in its life.
    pub state: ChannelState,
    /// The peer's final balance, once it has said it.
    pub peer_final: Option<Amount>,
}

impl Channel {
    /// An open channel in which this side has put `funded`.
    pub fn new(
        id: ChannelId,
        peer: NodeId,
        capacity: Amount,
        funded: Amount,
        policy: Policy,
    ) -> Self {
        let state = ChannelState::Open;
        Self { id, peer, capacity, funded, balance: funded, policy, state, peer_final: None }
    }
}

/// A [`Channel`] with the sums of its holds and the state of its link.
///
/// Invariant: `balance + held + arriving` never exceeds the capacity.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Account {
    /// The stored part.
    pub channel: Channel,
    /// This side's funds in holds.
    pub held: Amount,
    /// The peer's funds in holds.
    pub arriving: Amount,
    /// How many holds there are, in both directions.
    pub holds: u32,
    /// How many of those are of this side's funds.
    pub holds_sent: u32,
    /// Whether the peer is connected.
    pub online: bool,
    /// Whether the link to the peer has too much unsent to take a new probe or commit.
    pub congested: bool,
    /// What neither side can spend, by the [rules](Rules::reserve). A side may have less.
    pub reserve: Amount,
}

impl Account {
    pub(super) fn new(channel: Channel, online: bool, rules: Rules) -> Self {
        Self {
            reserve: rules.reserve(channel.capacity),
            channel,
            held: Amount::ZERO,
            arriving: Amount::ZERO,
            holds: 0,
            holds_sent: 0,
            online,
            congested: false,
        }
    }

    fn is_usable(&self) -> bool {
        self.online && self.channel.state == ChannelState::Open
    }

    /// What this side could send if the channel were usable.
    pub fn balance_above_reserve(&self) -> Amount {
        self.channel.balance.saturating_sub(self.reserve)
    }

    /// What this side can send right now.
    pub fn spendable(&self) -> Amount {
        if self.is_usable() && self.channel.policy.enabled {
            self.balance_above_reserve()
        } else {
            Amount::ZERO
        }
    }

    /// What the peer can send right now, as far as this side knows.
    pub fn receivable(&self) -> Amount {
        if self.is_usable() {
            self.assert_sound().saturating_sub(self.reserve)
        } else {
            Amount::ZERO
        }
    }

    /// The capacity less all that is on this side or held. `None` if the invariant is broken.
    pub(super) fn peer_share(&self) -> Option<Amount> {
        let Channel { capacity, balance, .. } = self.channel;
        capacity.checked_sub(balance)?.checked_sub(self.held)?.checked_sub(self.arriving)
    }

    /// Returns [`Account::peer_share`], and panics if there is none.
    pub(super) fn assert_sound(&self) -> Amount {
        self.peer_share().unwrap_or_else(|| panic!("a channel is over its capacity: {self:?}"))
    }

    pub(super) fn reading(&self) -> Reading {
        Reading {
            forward: self.spendable(),
            backward: self.receivable(),
            policy: self.channel.policy,
        }
    }

    /// Whether the link to the peer can take a new probe or commit.
    pub(super) fn check_link(&self) -> Result<(), Cause> {
        if !self.online {
            Err(Cause::PeerDown)
        } else if self.congested {
            Err(Cause::Busy)
        } else {
            Ok(())
        }
    }

    fn check_hold(&self, amount: Amount, available: Amount, is_full: bool) -> Result<(), Cause> {
        if self.channel.state != ChannelState::Open {
            Err(Cause::Disabled)
        } else if amount > available {
            Err(Cause::Liquidity)
        } else if is_full || self.holds >= HOLDS_MAX {
            Err(Cause::Busy)
        } else {
            Ok(())
        }
    }

    pub(super) fn check_send(&self, amount: Amount, rules: Rules) -> Result<(), Cause> {
        let policy = &self.channel.policy;
        if !policy.admits(amount) {
            return Err(if policy.enabled { Cause::PartSize } else { Cause::Disabled });
        }
        let is_full = self.holds_sent >= rules.holds_per_direction_max();
        self.check_hold(amount, self.balance_above_reserve(), is_full)
    }

    /// A peer cannot commit more than its side of the channel has.
    pub(super) fn check_receive(&self, amount: Amount, rules: Rules) -> Result<(), Cause> {
        let is_full = self.holds - self.holds_sent >= rules.holds_per_direction_max();
        self.check_hold(amount, self.receivable(), is_full)
    }
}

/// Exact addition for the ledger, where an overflow is a bug.
#[track_caller]
pub(super) fn plus(sum: Amount, more: Amount) -> Amount {
    sum.checked_add(more).unwrap_or_else(|| panic!("the ledger adds {more} to {sum}"))
}

/// Exact subtraction for the ledger, where a result below zero is a bug.
#[track_caller]
pub(super) fn minus(sum: Amount, less: Amount) -> Amount {
    sum.checked_sub(less).unwrap_or_else(|| panic!("the ledger takes {less} from {sum}"))
}
