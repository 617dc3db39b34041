//! The Flash payment-channel node, its daemon and its command-line client.

mod config;
pub mod control;
pub mod daemon;
pub mod home;
mod record;
mod status;
pub mod terminal;
mod wire;

pub use config::{Config, LATENCY_MAX};
pub use record::{
    ID_BYTES_MAX, PartRecord, PayAnswer, PayRequest, PaymentRecord, Reason, Status, StepRecord,
};
pub use status::{ChannelStatus, Counters, NodeStatus, PeerStatus};
