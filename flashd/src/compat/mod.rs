//! The paths of earlier releases, kept so that programs written against them still work.

pub mod node;

pub use flash_node::{
    ChannelStatus, Counters, ID_BYTES_MAX, NodeStatus, PartRecord, PayAnswer, PaymentRecord,
    PeerStatus, Reason, Status, StepRecord,
};
pub use flash_topologies::latency::LATENCY_MAX;

/// The earlier name of [`crate::data_dir`].
pub mod home {
    pub use crate::data_dir::{DEFAULT_NETWORK_DIR, DataDir as Home, FileError};
}

/// The delays of links.
pub mod latency {
    pub use flash_node::reply_timeout;
    pub use flash_topologies::latency::{LATENCY_MAX, of_link};
}

/// The earlier path of [`flash_node::store`] and [`crate::DiskStore`].
pub mod store {
    pub use flash_node::store::{Batch, FORMAT, MemoryStore, Store, StoreError, Stored};

    pub use crate::DiskStore;
}
