//! What a node asks of its scheme, and the scheme of its node.

use std::time::Duration;

use flash_proto::{Amount, Ask, Walk};

use crate::{Edge, NodeIx};

/// What a scheme is asked to route.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Order {
    /// Who is paid: a node other than the sender.
    pub receiver: NodeIx,
    /// What the receiver must get: more than zero.
    pub amount: Amount,
    /// The most that it may cost.
    pub max_fee: Option<Amount>,
    /// The most parts that it may settle in.
    pub max_parts: Option<usize>,
    /// Counts the sender's payments.
    pub number: u64,
    /// The sender's own seed. With `number`, it fixes the payment's random choices.
    pub seed: u64,
    /// When the node accepted it, on the node's clock. `None` means when the scheme starts.
    pub accepted: Option<Duration>,
}

impl Order {
    /// A first payment with no limit on its fee or its parts.
    pub fn new(receiver: NodeIx, amount: Amount) -> Self {
        Self {
            receiver,
            amount,
            max_fee: None,
            max_parts: None,
            number: 0,
            seed: 0,
            accepted: None,
        }
    }
}

/// An amount to deliver over one path.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Part {
    /// From the sender to the receiver, with no node twice.
    pub path: Vec<Edge>,
    /// What the receiver gets. Fees come on top.
    pub amount: Amount,
}

/// What a scheme asks its node to send.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// A `PROBE` along a path.
    Probe {
        /// It starts at the sender, and may end at any node.
        path: Vec<Edge>,
        /// What to report.
        ask: Ask,
    },
    /// A `PROBE` whose path the hops extend.
    Walk {
        /// The sender's own choice of channel.
        first: Edge,
        /// Its goal.
        walk: Walk,
    },
    /// A `COMMIT`.
    Commit {
        /// What to hold.
        part: Part,
        /// What to report.
        ask: Ask,
    },
    /// A `REVERSE` for each part of an earlier round. It gets no [`crate::Reply`], but the round
    /// lasts until the holds are gone.
    ReleaseAll,
}
