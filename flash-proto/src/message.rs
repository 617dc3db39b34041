//! What peers say to each other.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Amount, ChannelId, NodeId, PartId, Policy, gossip::Gossip, spare};

/// The most channels in a path.
pub const HOPS_MAX: usize = 128;

/// The most channels in an [`Inbound`] list.
pub const INBOUND_LISTED_MAX: usize = 1024;

/// Everything that one frame between peers can hold.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum PeerMessage {
    /// A step of a payment, relayed along its path.
    Payment(Message),
    /// Opens or closes a channel between the two peers.
    Channel(ChannelMessage),
    /// News of the public graph.
    Gossip(Box<Gossip>),
}

/// A source-routed message of one payment.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Message {
    /// The payment, and which of its probes or parts this is.
    pub part: PartId,
    /// The channels from sender to receiver. An answer walks the same list backward.
    #[serde(deserialize_with = "spare::list")]
    pub path: Vec<ChannelId>,
    /// The position in `path` of the channel that the message is crossing.
    pub hop: u8,
    /// Its type and what that type carries.
    pub body: Body,
}

impl Message {
    /// A message about to cross the first channel of `path`.
    pub fn new(part: PartId, path: Vec<ChannelId>, body: Body) -> Self {
        Self { part, path, hop: 0, body }
    }
}

/// The types of [`Message`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Body {
    /// Collects each channel's balances and terms.
    Probe {
        /// What to report. A probe collects balances whatever this says.
        ask: Ask,
        /// Set if the hops extend the path as the probe travels.
        walk: Option<Box<Walk>>,
        /// One for each channel crossed so far.
        #[serde(deserialize_with = "spare::list")]
        readings: Vec<Reading>,
    },
    /// The probe reached the receiver.
    ProbeAck(Report),
    /// A hop could not pass the probe on.
    ProbeNack(Box<Refusal>),
    /// Moves funds into a hold on each channel.
    Commit {
        /// What to report.
        ask: Ask,
        /// What each channel of the path carries, later fees included.
        #[serde(deserialize_with = "spare::list")]
        amounts: Vec<Amount>,
        /// One for each channel crossed so far, if asked for.
        #[serde(deserialize_with = "spare::list")]
        readings: Vec<Reading>,
    },
    /// Every channel holds the part.
    CommitAck(Report),
    /// A hop refused the part. This releases its holds on the way back.
    CommitNack(Box<Refusal>),
    /// Tells the receiver to take the part.
    Confirm,
    /// Settles each hold on the way back.
    ConfirmAck,
    /// Releases each hold on the way out.
    Reverse,
    /// No hold of the part is left.
    ReverseAck,
}

impl Body {
    /// Whether this travels from the sender toward the receiver.
    pub fn is_outward(&self) -> bool {
        matches!(self, Self::Probe { .. } | Self::Commit { .. } | Self::Confirm | Self::Reverse)
    }

    /// The type as the paper writes it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Probe { .. } => "PROBE",
            Self::ProbeAck(_) => "PROBE_ACK",
            Self::ProbeNack(_) => "PROBE_NACK",
            Self::Commit { .. } => "COMMIT",
            Self::CommitAck(_) => "COMMIT_ACK",
            Self::CommitNack(_) => "COMMIT_NACK",
            Self::Confirm => "CONFIRM",
            Self::ConfirmAck => "CONFIRM_ACK",
            Self::Reverse => "REVERSE",
            Self::ReverseAck => "REVERSE_ACK",
        }
    }
}

/// How much a sender wants to hear back.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Ask {
    /// Only whether the message got through.
    #[default]
    Nothing,
    /// A [`Reading`] of each channel on the path.
    Balances,
    /// Those, and the receiver's [`Inbound`] list.
    BalancesAndInbound,
}

/// The goal of a probe whose path the hops choose.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Walk {
    /// Where it ends.
    pub target: NodeId,
    /// What each channel must be able to carry.
    pub amount: Amount,
    /// For the scheme's own use, such as the spanning tree to follow.
    pub tag: u32,
}

/// One channel as a message found it, before any hold that the message itself made.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reading {
    /// What can be sent toward the receiver: zero if that direction is disabled.
    pub forward: Amount,
    /// What can be sent toward the sender, likewise.
    pub backward: Amount,
    /// The terms toward the receiver.
    pub policy: Policy,
}

/// What a receiver can be paid, channel by channel, as far as it knows.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Inbound {
    /// The sum over all of its channels, listed or not.
    pub total: Amount,
    /// Its peers' balances, without the empty ones. Where there are more than
    /// [`INBOUND_LISTED_MAX`], the largest.
    pub channels: Vec<(ChannelId, Amount)>,
}

/// What a message learned on its way to the receiver.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    /// One for each channel of the path, if asked for.
    #[serde(deserialize_with = "spare::list")]
    pub readings: Vec<Reading>,
    /// Present if asked for, unless the receiver has opted out.
    pub inbound: Option<Box<Inbound>>,
}

/// Where and why a message stopped.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Refusal {
    /// The position in the path of the channel at fault.
    pub hop: u8,
    /// How many channels the message crossed.
    pub crossed: u8,
    /// What was wrong.
    pub cause: Cause,
    /// If asked for, one for each channel crossed, and one for the channel at fault unless that
    /// is unknown, its peer is down, or an agent refused.
    pub readings: Vec<Reading>,
}

/// Why a channel did not carry a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Cause {
    /// Its balance is too low.
    Liquidity,
    /// The part is below its minimum or above its maximum.
    PartSize,
    /// It is disabled, closed or not yet open.
    Disabled,
    /// The hop has no such channel.
    UnknownChannel,
    /// The node at its far end is not connected.
    PeerDown,
    /// It has too many open holds, or its link is congested.
    Busy,
    /// The part does not pay the fee that the rules ask for. These are its terms now.
    StaleFee(Policy),
    /// The path visits a node twice.
    Loop,
    /// A walk found no neighbour to go on to.
    DeadEnd,
    /// It is a probe, and the network's [`crate::Rules`] allow none.
    NoProbes,
    /// Under `bolt`: the part arrived, but the rest of the payment did not follow in time.
    MppTimeout,
    /// Under `bolt`: the path's time locks add up to too many blocks. It never left the sender.
    Timelock,
    /// An agent refused the part: at the channel's near end or, on the last channel, at either.
    Declined,
    /// An agent refused the part, and gave another cause. A scheme is told only that cause.
    Feigned(Excuse),
}

/// The causes that an agent can give for a refusal, in place of [`Cause::Declined`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Excuse {
    /// As [`Cause::Liquidity`].
    Liquidity,
    /// As [`Cause::PartSize`].
    PartSize,
    /// As [`Cause::Disabled`].
    Disabled,
    /// As [`Cause::UnknownChannel`].
    UnknownChannel,
    /// As [`Cause::PeerDown`].
    PeerDown,
    /// As [`Cause::Busy`].
    Busy,
}

impl Excuse {
    /// Every one.
    pub const ALL: &[Self] = &[
        Self::Liquidity,
        Self::PartSize,
        Self::Disabled,
        Self::UnknownChannel,
        Self::PeerDown,
        Self::Busy,
    ];

    /// The cause that the sender's scheme hears.
    pub fn cause(self) -> Cause {
        match self {
            Self::Liquidity => Cause::Liquidity,
            Self::PartSize => Cause::PartSize,
            Self::Disabled => Cause::Disabled,
            Self::UnknownChannel => Cause::UnknownChannel,
            Self::PeerDown => Cause::PeerDown,
            Self::Busy => Cause::Busy,
        }
    }
}

impl Cause {
    /// Whether an agent refused, whatever cause it gave.
    pub fn is_by_agent(&self) -> bool {
        matches!(self, Self::Declined | Self::Feigned(_))
    }

    /// The cause as a real sender would hear it, who cannot see through an excuse.
    #[must_use]
    pub fn as_heard(self) -> Self {
        match self {
            Self::Feigned(excuse) => excuse.cause(),
            cause => cause,
        }
    }

    /// Its name in result files.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Liquidity => "insufficient_liquidity",
            Self::PartSize => "part_size",
            Self::Disabled => "disabled",
            Self::UnknownChannel => "unknown_channel",
            Self::PeerDown => "peer_down",
            Self::Busy => "congested",
            Self::StaleFee(_) => "stale_fee",
            Self::Loop => "loop",
            Self::DeadEnd => "dead_end",
            Self::NoProbes => "no_probes",
            Self::MppTimeout => "mpp_timeout",
            Self::Timelock => "timelock",
            Self::Declined => "declined",
            Self::Feigned(excuse) => excuse.cause().code(),
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Liquidity => "balance too low",
            Self::PartSize => "part size out of range",
            Self::Disabled => "channel disabled",
            Self::UnknownChannel => "unknown channel",
            Self::PeerDown => "peer down",
            Self::Busy => "channel congested",
            Self::StaleFee(_) => "fee has changed",
            Self::Loop => "path has a loop",
            Self::DeadEnd => "dead end",
            Self::NoProbes => "probes are not allowed",
            Self::MppTimeout => "the rest of the payment did not arrive in time",
            Self::Timelock => "time locks too long",
            Self::Declined => "declined by an agent",
            Self::Feigned(excuse) => return excuse.cause().fmt(f),
        })
    }
}

/// Opens and closes channels. Each is sent again on every new link until it is answered.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ChannelMessage {
    /// Proposes a channel with all of its funds on the proposer's side.
    Open {
        /// The new channel.
        channel: ChannelId,
        /// Its funds.
        capacity: Amount,
    },
    /// Answers [`ChannelMessage::Open`].
    Opened {
        /// The channel proposed.
        channel: ChannelId,
        /// Whether it now exists.
        accepted: bool,
    },
    /// Says that this end takes no new holds.
    Close {
        /// The channel to close.
        channel: ChannelId,
        /// This end's final balance, once its holds have drained.
        balance: Option<Amount>,
        /// Whether this end knows both final balances, and so needs no answer.
        done: bool,
    },
}
