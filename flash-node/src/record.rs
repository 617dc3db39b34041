//! What a client asks of a sender, and what the sender records of each payment.

use std::fmt;

use flash_proto::{Amount, Cause, ChannelId};
use flash_routing::{Class, Failure, Itinerary, NodeIx};
use serde::{Deserialize, Serialize};

/// The number in an id that a node made for a payment that came without one.
pub(crate) fn automatic_number(id: &str) -> Option<u64> {
    id.strip_prefix("auto-")?.parse().ok()
}

/// A payment for a node to send.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct NewPayment {
    /// Who is paid, by its position in the sender's graph.
    pub receiver: NodeIx,
    /// What the receiver gets.
    pub amount: Amount,
    /// Makes the request safe to repeat: one id pays at most once.
    pub id: Option<String>,
    /// The most that it may cost.
    pub max_fee: Option<Amount>,
    /// The most parts that it may settle in: at least 1.
    pub max_parts: Option<usize>,
    /// When to answer `pending` if the outcome is still open. The default is 30 seconds.
    pub timeout_ms: Option<u64>,
    /// Whether the answer lists each message, in [`PayAnswer::steps`].
    pub explain: bool,
    /// Whether the answer has [`PayAnswer::effort`].
    pub measure: bool,
    /// The way that it must take. Without one, the node's scheme finds the way, and the receiver
    /// must be another node.
    pub itinerary: Option<Itinerary>,
    /// Reports it under this agent's name when it ends, in a [`crate::Output::Action`].
    #[doc(hidden)]
    pub agent: Option<String>,
}

impl NewPayment {
    /// A payment with every option at its default.
    pub fn new(receiver: NodeIx, amount: Amount) -> Self {
        Self {
            receiver,
            amount,
            id: None,
            max_fee: None,
            max_parts: None,
            timeout_ms: None,
            explain: false,
            measure: false,
            itinerary: None,
            agent: None,
        }
    }
}

/// How a payment stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// The receiver has all of it.
    Succeeded,
    /// The receiver has none of it, and never will.
    Failed,
    /// Not known yet.
    Pending,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Pending => "pending",
        })
    }
}

/// Why a payment failed. Stored by position, so new reasons go at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reason {
    /// No enabled path leads to the receiver.
    NoRoute,
    /// The paths tried cannot carry the amount.
    InsufficientLiquidity,
    /// It would cost more than its fee limit.
    FeeLimit,
    /// A node on a path tried was down or did not answer.
    Unreachable,
    /// The sender stopped, or was told to give up, before it had decided.
    Interrupted,
    /// The fees on its paths kept changing.
    StaleFees,
    /// The scheme panicked or broke a rule, such as committing more than the amount.
    SchemeError,
    /// A link or a channel on a path tried was too busy to take it.
    Congested,
    /// It would need more parts than its limit.
    PartLimit,
    /// Its sender was down in an experiment's outage, so it was never sent.
    SenderOffline,
    /// An experiment stopped waiting for it. Only a summary gives this reason, never a node.
    TimedOut,
    /// It was an agent's part, which is only held for a time and never confirmed.
    Released,
    /// An agent on a path tried refused it.
    Declined,
}

impl Reason {
    /// The reason as it stands in JSON and CSV.
    pub fn code(self) -> &'static str {
        match self {
            Self::NoRoute => "no_route",
            Self::InsufficientLiquidity => "insufficient_liquidity",
            Self::FeeLimit => "fee_limit",
            Self::Unreachable => "unreachable",
            Self::Interrupted => "interrupted",
            Self::StaleFees => "stale_fees",
            Self::SchemeError => "scheme_error",
            Self::Congested => "congested",
            Self::PartLimit => "part_limit",
            Self::SenderOffline => "sender_offline",
            Self::TimedOut => "timed_out",
            Self::Released => "released",
            Self::Declined => "declined",
        }
    }
}

/// Prints the reason for a person.
impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NoRoute => "no route to the receiver",
            Self::InsufficientLiquidity => "too little liquidity on the paths tried",
            Self::FeeLimit => "the fee would be above the limit",
            Self::Unreachable => "a node on the way was down or silent",
            Self::Interrupted => "the sender stopped before it had decided",
            Self::StaleFees => "the fees on its paths kept changing",
            Self::SchemeError => "the routing scheme panicked or broke a rule",
            Self::Congested => "a channel on the way was congested",
            Self::PartLimit => "it would need more parts than the limit",
            Self::SenderOffline => "the sender was offline",
            Self::TimedOut => "it was still open at its time limit",
            Self::Released => "it was only held for a time",
            Self::Declined => "a node on the way declined it",
        })
    }
}

impl From<Failure> for Reason {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::NoRoute => Self::NoRoute,
            Failure::FeeLimit => Self::FeeLimit,
            Failure::PartLimit => Self::PartLimit,
            Failure::SchemeError => Self::SchemeError,
            _ => Self::InsufficientLiquidity,
        }
    }
}

/// One part of a payment that was confirmed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PartRecord {
    /// The nodes' names, from sender to receiver.
    pub path: Vec<String>,
    /// What the receiver got.
    pub amount: Amount,
    /// The channels between those nodes.
    pub channels: Vec<ChannelId>,
    /// What each channel carried. The first less the last is the part's fee.
    pub hop_amounts: Vec<Amount>,
}

/// A payment as its sender knows it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PaymentRecord {
    /// The client's id, or else `auto-` and the number.
    pub id: String,
    /// Counts the sender's payments, from 1.
    pub number: u64,
    /// The receiver's full name.
    pub receiver: String,
    /// What the receiver gets.
    pub amount: Amount,
    /// Mouse or elephant, by the sender's threshold.
    pub class: Class,
    /// How it stands.
    pub status: Status,
    /// Why it failed, if it did.
    pub reason: Option<Reason>,
    /// What the hops kept: zero unless it was confirmed.
    pub fee: Amount,
    /// From accepting the request to the last acknowledgement. Time before a restart of the
    /// sender counts only up to the last record made.
    pub delay_us: u64,
    /// Hops that its source-routed probes travelled outward.
    pub probe_hops: u64,
    /// Its peer messages over every hop, in both directions. An unanswered message counts as if it
    /// had reached the receiver.
    pub messages: u64,
    /// Empty unless it was confirmed.
    pub parts: Vec<PartRecord>,
}

impl PaymentRecord {
    /// A payment that nothing is known about yet.
    pub fn pending(id: String, receiver: String, amount: Amount, class: Class) -> Self {
        Self {
            id,
            number: 0,
            receiver,
            amount,
            class,
            status: Status::Pending,
            reason: None,
            fee: Amount::ZERO,
            delay_us: 0,
            probe_hops: 0,
            messages: 0,
            parts: Vec::new(),
        }
    }
}

/// One message of a payment and its answer, for `pay --explain`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StepRecord {
    /// `PROBE`, `COMMIT`, `CONFIRM` or `REVERSE`.
    pub message: String,
    /// The nodes' names, from the sender on.
    pub path: Vec<String>,
    /// What the part delivers; none for a probe.
    pub amount: Option<Amount>,
    /// When it left, from the start of the payment.
    pub sent_us: u64,
    /// When its answer came, if one did.
    pub answered_us: Option<u64>,
    /// What came back, for a person to read.
    pub answer: String,
    /// The same in a word: `ok`, `held`, `settled`, `released`, `lost`, or the cause of a refusal.
    #[serde(default)]
    pub result: String,
    /// The node that refused it, if one did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refused_at: Option<String>,
}

/// What a payment's sender tried, and where the time went. It is not stored.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Effort {
    /// When the sender accepted the request, by its driver's clock. A daemon counts from 1970.
    pub accepted_us: u64,
    /// How many `COMMIT`s it sent, held or refused.
    pub attempts: u64,
    /// The part of the delay spent in rounds of probes alone.
    pub probing_us: u64,
    /// The part spent in rounds with a commit. The rest is spent confirming and reversing.
    pub committing_us: u64,
    /// One for each probe or commit that a channel refused.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refusals: Vec<RefusalRecord>,
    /// Under `bolt`: the scheme awaited a round while some of the amount was unsent, so the parts
    /// that arrived could only time out.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub awaited_incomplete_round: bool,
}

/// What to tell the user about [`Effort::awaited_incomplete_round`].
#[doc(hidden)]
pub const INCOMPLETE_ROUND_WARNING: &str = "the scheme awaited a round while some of the amount was \
    unsent. Under bolt, parts that arrive then get no reply until they time out: send the whole \
    amount with dispatch, and take each reply with next_reply";

/// The direction of a channel that refused a probe or a commit.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RefusalRecord {
    /// The channel.
    pub channel: ChannelId,
    /// The name of the node that would have sent over it.
    pub node: String,
    /// Why, in truth.
    #[serde(default)]
    pub kind: RefusalKind,
}

/// What a refusal was due to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RefusalKind {
    /// The balance was too low.
    Funds,
    /// An agent refused, whatever cause it gave.
    Agent,
    /// Any other cause, such as a peer that was down.
    #[default]
    Other,
}

impl From<Cause> for RefusalKind {
    fn from(cause: Cause) -> Self {
        match cause {
            Cause::Liquidity => Self::Funds,
            _ if cause.is_by_agent() => Self::Agent,
            _ => Self::Other,
        }
    }
}

/// The answer to a [`NewPayment`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PayAnswer {
    /// The payment. In JSON its fields stand at the top level.
    #[serde(flatten)]
    pub payment: PaymentRecord,
    /// Each message, if the request that started the payment asked for them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<StepRecord>,
    /// Present if the request that started the payment asked for it. A request that is repeated
    /// after the payment has ended, or after a restart, gets none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub effort: Option<Effort>,
}

/// The answer for a payment of which only the record is known.
impl From<PaymentRecord> for PayAnswer {
    fn from(payment: PaymentRecord) -> Self {
        Self { payment, steps: Vec::new(), effort: None }
    }
}
