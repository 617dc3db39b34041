//! Why an experiment cannot be simulated.

use flash_routing::SettingsError;
use flash_topologies::latency::LATENCY_MAX;

/// Why an experiment cannot be simulated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The routing settings describe no scheme.
    #[error(transparent)]
    Settings(#[from] SettingsError),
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
