//! What a node reports of its agents.

use std::{fmt, time::Duration};

use flash_proto::{Amount, ChannelId};
use serde::{Deserialize, Serialize};

use crate::PaymentRecord;

/// The things that an agent can do to its node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ActionKind {
    /// It changed a channel's fee.
    SetFee,
    /// It proposed a channel.
    Open,
    /// It began to close a channel.
    Close,
    /// It sent a payment.
    Pay,
}

/// Prints the action as it stands in JSON and CSV.
impl fmt::Display for ActionKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::SetFee => "set_fee",
            Self::Open => "open",
            Self::Close => "close",
            Self::Pay => "pay",
        })
    }
}

/// One thing that an agent did. It is not stored.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ActionRecord {
    /// When it began, by the clock of the node's driver.
    pub time_us: u64,
    /// The node's name.
    pub node: String,
    /// The agent's name, without its parameters.
    pub agent: String,
    /// What it did.
    pub action: ActionKind,
    /// The channel that it changed. Of a payment that succeeded in one part, the first channel.
    pub channel: Option<ChannelId>,
    /// What it paid, or put into a new channel.
    pub amount: Option<Amount>,
    /// What a payment cost, or a channel's base fee after the change.
    pub fee: Option<Amount>,
    /// A channel's fee rate after the change.
    pub ppm: Option<u64>,
    /// `ok` for a change to a channel, and `succeeded` or the reason's code for a payment. If the
    /// node refused the action, `refused: ` and the cause.
    pub result: String,
    /// The payment that it sent, once that has ended.
    pub payment: Option<Box<PaymentRecord>>,
}

impl ActionRecord {
    /// An action that went well, with no details yet.
    #[doc(hidden)]
    pub fn new(time: Duration, node: &str, agent: &str, action: ActionKind) -> Self {
        Self {
            time_us: time.as_micros() as u64,
            node: node.into(),
            agent: agent.into(),
            action,
            channel: None,
            amount: None,
            fee: None,
            ppm: None,
            result: "ok".into(),
            payment: None,
        }
    }

    /// This action, as the payment that it became.
    #[doc(hidden)]
    #[must_use]
    pub fn with_payment(mut self, payment: PaymentRecord) -> Self {
        if let [only] = payment.parts.as_slice() {
            self.channel = only.channels.first().copied();
        }
        self.amount = Some(payment.amount);
        self.fee = Some(payment.fee);
        self.result = match payment.reason {
            Some(reason) => reason.code().into(),
            None => payment.status.to_string(),
        };
        self.payment = Some(Box::new(payment));
        self
    }
}

/// An agent that its node has stopped.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AgentFailure {
    /// The node's name.
    pub node: String,
    /// The agent's name.
    pub agent: String,
    /// Why, for a person to read.
    pub cause: String,
}

impl AgentFailure {
    #[doc(hidden)]
    pub fn new(node: &str, agent: &str, cause: String) -> Self {
        Self { node: node.into(), agent: agent.into(), cause }
    }
}

impl fmt::Display for AgentFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the agent {} on node {:?} was stopped: {}", self.agent, self.node, self.cause)
    }
}
