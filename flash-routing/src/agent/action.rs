//! What an agent asks of its node, and what comes back.

use std::time::Duration;

use flash_proto::{Amount, Cause, ChannelId};

use crate::{Itinerary, NodeIx};

/// A payment for an agent's node to send.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PayOrder {
    /// Who is paid. It can be the node itself only with an itinerary.
    pub receiver: NodeIx,
    /// What the receiver gets.
    pub amount: Amount,
    /// Without one, the node's scheme finds the way.
    pub itinerary: Option<Itinerary>,
    /// The most that it may cost.
    pub max_fee: Option<Amount>,
    /// The most parts that it may settle in.
    pub max_parts: Option<usize>,
}

impl PayOrder {
    /// A payment by the node's scheme, with the limits that the rules imply.
    pub fn new(receiver: NodeIx, amount: Amount) -> Self {
        Self { receiver, amount, itinerary: None, max_fee: None, max_parts: None }
    }
}

/// How an agent's payment ended.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Receipt {
    /// The payment's id at its node.
    pub id: String,
    /// Why it failed, as in `payments.csv`. `None` if it succeeded.
    pub reason: Option<&'static str>,
    /// What the hops kept.
    pub fee: Amount,
    /// How long it took.
    pub delay: Duration,
}

impl Receipt {
    #[doc(hidden)]
    pub fn new(id: String, reason: Option<&'static str>, fee: Amount, delay: Duration) -> Self {
        Self { id, reason, fee, delay }
    }

    /// Whether the receiver has it all.
    pub fn succeeded(&self) -> bool {
        self.reason.is_none()
    }
}

/// The node refused an action, as it would refuse a client. Nothing has changed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct ActionError {
    /// The cause, for a person to read.
    pub message: String,
}

impl ActionError {
    #[doc(hidden)]
    pub fn new(cause: impl ToString) -> Self {
        Self { message: cause.to_string() }
    }
}

/// A part has reached its receiver, or has come back. See [`crate::HeldPart`].
#[derive(Debug)]
#[doc(hidden)]
pub struct HoldOutcome {
    /// That of the payment which holds it.
    pub number: u64,
    pub failure: Option<&'static str>,
    pub refusal: Option<(usize, Cause)>,
}

#[derive(Debug)]
#[doc(hidden)]
pub enum Action {
    Sleep(Duration),
    SetFee {
        channel: ChannelId,
        base: Option<Amount>,
        ppm: Option<u64>,
    },
    Open {
        peer: NodeIx,
        amount: Amount,
    },
    Close(ChannelId),
    Pay(PayOrder),
    Hold(PayOrder),
    /// By the number of the payment that holds it.
    Release(u64),
}

#[derive(Debug)]
#[doc(hidden)]
pub enum ActionResult {
    /// A sleep has ended, or the agent starts.
    Awake,
    /// This channel was repriced, opened or closed.
    Channel(ChannelId),
    Paid(Receipt),
    Held(HoldOutcome),
    Refused(ActionError),
}
