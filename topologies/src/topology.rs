//! A whole network, balances included.

use std::{collections::BTreeMap, time::Duration};

use flash_proto::{Amount, ChannelId, NodeId, Policy};
use flash_routing::{Edge, Graph, NodeIx};
use petgraph::unionfind::UnionFind;

use crate::{Amounts, Resolver};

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
    /// Each direction's time-lock delta in blocks, or 0 if the file gives none.
    pub timelocks: [u32; 2],
}

impl ChannelSpec {
    /// A free channel with no limits.
    pub fn new(ends: [NodeIx; 2], balances: [Amount; 2]) -> Self {
        Self { ends, balances, policies: Default::default(), latency: None, timelocks: [0; 2] }
    }

    /// Both balances together.
    pub fn capacity(&self) -> Amount {
        self.balances[0].saturating_add(self.balances[1])
    }

    /// Whether it holds money and has a direction that is enabled.
    pub fn is_usable(&self) -> bool {
        !self.capacity().is_zero() && self.policies.iter().any(|policy| policy.enabled)
    }
}

/// What a network's amounts count.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// The file does not say. Defaults suit dollars.
    #[default]
    Plain,
    /// Satoshis.
    Satoshi,
}

impl Unit {
    /// The built-in amounts that suit this unit.
    pub fn amounts(self) -> Amounts {
        match self {
            Self::Plain => Amounts::Ripple,
            Self::Satoshi => Amounts::Lightning,
        }
    }

    /// The largest mouse where there is no workload to take a percentile of: about the 90th
    /// percentile of [`Unit::amounts`].
    pub fn threshold(self) -> Amount {
        match self {
            Self::Plain => flash_routing::Settings::default().threshold,
            Self::Satoshi => Amount::from_units(890_000),
        }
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
    /// The second names that some nodes have. Two nodes may share one.
    pub aliases: BTreeMap<NodeIx, String>,
    /// What the amounts count.
    pub unit: Unit,
}

impl Topology {
    /// A node's alias, if it has one.
    pub fn alias(&self, node: NodeIx) -> Option<&str> {
        self.aliases.get(&node).map(String::as_str)
    }

    /// An index that finds nodes by name, alias or id prefix.
    pub fn resolver(&self) -> Resolver<'_> {
        Resolver::new(self.names.iter().enumerate().map(|(position, name)| {
            let node = NodeIx::new(position);
            (node, name.as_str(), self.alias(node))
        }))
    }

    /// What the source of a direction of [`Topology::graph`] owns of its channel.
    pub fn balance(&self, edge: Edge) -> Amount {
        self.channels[edge.channel()].balances[edge.side()]
    }

    /// All the money in the network.
    pub fn capacity(&self) -> Amount {
        self.channels.iter().map(ChannelSpec::capacity).sum()
    }

    /// The groups of nodes that [usable](ChannelSpec::is_usable) channels join, largest first. A
    /// node with no such channel is in none.
    pub fn components(&self) -> Vec<Vec<NodeIx>> {
        let mut sets = UnionFind::<usize>::new(self.names.len());
        for channel in self.channels.iter().filter(|channel| channel.is_usable()) {
            sets.union(channel.ends[0].index(), channel.ends[1].index());
        }
        let mut groups = vec![Vec::new(); self.names.len()];
        for (position, root) in sets.into_labeling().into_iter().enumerate() {
            groups[root].push(NodeIx::new(position));
        }
        groups.retain(|group| group.len() > 1);
        groups.sort_by_key(|group| (std::cmp::Reverse(group.len()), group[0]));
        groups
    }

    /// The public graph, which has everything but the balances.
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
            for (side, blocks) in spec.timelocks.into_iter().enumerate() {
                graph.set_timelock(Edge::new(position, side), blocks);
            }
        }
        graph
    }
}
