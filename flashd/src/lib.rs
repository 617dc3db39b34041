//! The Flash payment-channel node, its daemon and its command-line client.

mod record;
mod status;
pub mod terminal;

pub use record::{
    ID_BYTES_MAX, PartRecord, PayAnswer, PayRequest, PaymentRecord, Reason, Status, StepRecord,
};
pub use status::{ChannelStatus, Counters, NodeStatus, PeerStatus};
