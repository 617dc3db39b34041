//! How long links take, so that the daemon and the simulator agree on it.

use std::time::Duration;

use flash_routing::{Graph, NodeIx};

use crate::{Topology, limits};

/// The longest one-way delay that a link can be given.
pub const LATENCY_MAX: Duration = Duration::from_millis(limits::LATENCY_MS);

/// The one-way delay that a topology gives the link between two nodes. Parallel channels share one
/// link, which takes the first delay that any of them states.
pub fn of_link(topology: &Topology, graph: &Graph, from: NodeIx, to: NodeIx) -> Option<Duration> {
    let parallel = graph.edges(from).iter().filter(|&&(_, peer)| peer == to);
    parallel.filter_map(|(edge, _)| topology.channels.get(edge.channel())?.latency).next()
}
