//! The Flash payment-channel node, its daemon and its command-line client.

mod config;
pub mod control;
pub mod daemon;
pub mod home;
pub mod latency;
pub mod node;
mod record;
mod status;
pub mod store;
pub mod terminal;
mod wire;

pub use config::Config;
pub use latency::LATENCY_MAX;
pub use record::{
    ID_BYTES_MAX, PartRecord, PayAnswer, PayRequest, PaymentRecord, Reason, Status, StepRecord,
};
pub use status::{ChannelStatus, Counters, NodeStatus, PeerStatus};
