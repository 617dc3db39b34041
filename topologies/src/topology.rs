//! A whole network, balances included.

use std::time::Duration;

use flash_proto::{Amount, ChannelId, NodeId, Policy};
use flash_routing::{Graph, NodeIx};

/// One channel. In each pair, index 0 is the file's `a` or `_ab`, and index 1 its `b` or `_ba`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChannelSpec {
    /// Two different nodes.
    pub ends: [NodeIx; 2],
    /// What each end owns.
    pub balances: [Amount; 2],
    /// Each end's terms for sending.
    pub policies: [Policy; 2],
    /// The link's one-way delay, if the file gives one.
    pub latency: Option<Duration>,
}

impl ChannelSpec {
    /// A free channel with no limits.
    pub fn new(ends: [NodeIx; 2], balances: [Amount; 2]) -> Self {
        Self { ends, balances, policies: Default::default(), latency: None }
    }

    /// Both balances together.
    pub fn capacity(&self) -> Amount {
        self.balances[0].saturating_add(self.balances[1])
    }
}

/// Named nodes and the channels between them. Positions in it are the ids on the wire.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Topology {
    /// Each node's name, all different.
    pub names: Vec<String>,
    /// The channels, in input order.
    pub channels: Vec<ChannelSpec>,
}

impl Topology {
    /// What every node may know: all but the balances.
    pub fn graph(&self) -> Graph {
        let mut graph = Graph::default();
        for (position, name) in self.names.iter().enumerate() {
            graph.add_node(NodeId(position as u64), name);
        }
        for (position, spec) in self.channels.iter().enumerate() {
            graph.add_channel(
                ChannelId(position as u64),
                spec.ends,
                spec.capacity(),
                spec.policies,
            );
        }
        graph
    }
}
