//! How long links take, so that the daemon and the simulator agree on it.

use std::time::Duration;

use flash_proto::HOPS_MAX;
use flash_routing::{Graph, NodeIx};
use flash_topologies::Topology;

/// The longest one-way delay that a link can be given.
pub const LATENCY_MAX: Duration = Duration::from_secs(60);

/// The one-way delay that a topology gives the link between two nodes. Parallel channels share one
/// link, which takes the first delay that any of them states.
pub fn of_link(topology: &Topology, graph: &Graph, from: NodeIx, to: NodeIx) -> Option<Duration> {
    let parallel = graph.edges(from).iter().filter(|&&(_, peer)| peer == to);
    parallel.filter_map(|(edge, _)| topology.channels.get(edge.channel())?.latency).next()
}

/// How long a sender should wait for an answer: `slack`, beyond the longest round trip over the
/// slowest links.
pub fn reply_timeout(slack: Duration, slowest_link: Duration, nodes: usize) -> Duration {
    slack.saturating_add(slowest_link.saturating_mul(2 * nodes.min(HOPS_MAX) as u32))
}
