//! Why an experiment cannot be simulated.

use flash_routing::SettingsError;
use flash_topologies::{NodeSetError, latency::LATENCY_MAX};

/// Why an experiment cannot be simulated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The routing settings describe no scheme.
    #[error(transparent)]
    Settings(#[from] SettingsError),
    /// An agent's `on` names no set of nodes.
    #[error(transparent)]
    NodeSet(#[from] NodeSetError),
    /// A stepped simulation has no node at this position.
    #[error("the network has no node at position {0}")]
    NoSuchNode(usize),
    /// The node of a stepped simulation with this name is down after a crash.
    #[error("node {0:?} has crashed, and gave no answer")]
    Down(String),
    /// A node of a stepped simulation turned a request down.
    #[error(transparent)]
    Node(flash_node::Error),
    /// The channel at this position does not join two different nodes of the topology.
    #[error("channel {0} does not join two nodes of the network")]
    Channel(usize),
    /// A link is slower than the readers and the testbed allow.
    #[error("a link's latency is at most {LATENCY_MAX:?}")]
    Latency,
    /// The fields of the experiment contradict each other.
    #[error("{0}")]
    Inconsistent(&'static str),
    /// The payment at this position names a node that is not in the topology.
    #[error("payment {0} names a node that is not in the network")]
    Stranger(usize),
    /// The sender turned down the payment at this position, as it does one to itself.
    #[error("payment {0} was refused: {1}")]
    Refused(usize, flash_node::Error),
}
