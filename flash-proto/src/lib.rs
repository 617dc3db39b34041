//! Money, messages and the channel ledger of the Flash payment-channel network.
//!
//! Nothing here opens a socket or reads a clock. Read [`Amount`] and [`Policy`] first, then
//! [`Message`] for what travels along a path, and [`Ledger`] for what each hop does with it.
//! [`codec`] turns messages into frames, and [`gossip`] holds the signed news that keeps every
//! node's graph current.

mod amount;
pub mod codec;
pub mod gossip;
mod ids;
mod keys;
mod ledger;
mod message;
mod policy;
mod rules;
mod spare;
#[doc(hidden)]
pub mod terminal;

pub use amount::{Amount, ParseAmountError};
pub use ids::{ChannelId, NodeId, PartId, PaymentId};
pub use keys::{Identity, ParseKeyError, PublicKey, Signature};
pub use ledger::{
    Account, Channel, ChannelState, HOLDS_MAX, Hold, Ledger, LedgerChange, Leg, Step, Totals,
    Violation,
};
#[doc(hidden)]
pub use ledger::{Arrival, Room};
pub use message::{
    Ask, Body, Cause, ChannelMessage, Excuse, HOPS_MAX, INBOUND_LISTED_MAX, Inbound, Message,
    PeerMessage, Reading, Refusal, Report, Walk,
};
pub use policy::Policy;
pub use rules::{ParseRulesError, Rules};
