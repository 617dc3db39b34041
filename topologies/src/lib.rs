//! Makes, reads and writes payment-channel networks and workloads.
//!
//! Read [`Topology`] and [`Transfer`] first.

mod topology;
mod workload;

pub use topology::{ChannelSpec, Topology};
pub use workload::Transfer;
