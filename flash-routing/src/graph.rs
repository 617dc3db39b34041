//! The public graph: who has channels with whom, of what size and on what terms. No balances.

use std::sync::OnceLock;

use flash_proto::{Amount, ChannelId, NodeId, Policy, Rules};
use rustc_hash::FxHashMap;

use crate::embedding::Embedding;

/// A node's position in one [`Graph`]. A node of the topology has the same position there.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeIx(u32);

impl NodeIx {
    /// The node at this position.
    pub const fn new(index: usize) -> Self {
        Self(index as u32)
    }

    /// The position, for tables with one entry per node.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// One direction of one channel in a [`Graph`]. A path is a list of these.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge(u32);

impl Edge {
    /// The direction that leaves end `side` (0 or 1) of the channel at position `channel`.
    pub const fn new(channel: usize, side: usize) -> Self {
        Self((channel * 2 + (side & 1)) as u32)
    }

    /// The direction at this position: the inverse of [`Edge::index`].
    pub(crate) const fn at(index: usize) -> Self {
        Self(index as u32)
    }

    /// The position, for tables with one entry per direction.
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// Its channel's position, for tables with one entry per channel.
    pub const fn channel(self) -> usize {
        self.index() / 2
    }

    /// Which end of its channel it leaves: 0 or 1.
    pub const fn side(self) -> usize {
        self.index() & 1
    }

    /// The other direction of the same channel.
    #[must_use]
    pub const fn reverse(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// What every node knows of the network.
///
/// It only grows, so a [`NodeIx`] or an [`Edge`] stays valid when the network changes. A closed
/// channel stays, with both directions disabled. Methods panic on a position from a larger graph.
#[derive(Debug, Clone, Default)]
pub struct Graph {
    ids: Vec<NodeId>,
    names: Vec<String>,
    adjacency: Vec<Vec<(Edge, NodeIx)>>,
    channel_ids: Vec<ChannelId>,
    capacities: Vec<Amount>,
    sources: Vec<NodeIx>,
    policies: Vec<Policy>,
    /// Per direction, in blocks. It ends at the last one that was set, so it is usually empty.
    timelocks: Vec<u32>,
    /// Only the nodes and channels whose id is not their position.
    late_nodes: FxHashMap<NodeId, NodeIx>,
    late_channels: FxHashMap<ChannelId, usize>,
    revision: u64,
    rules: Rules,
    /// No direction's minimum has ever been above this.
    highest_minimum: Amount,
    /// Made on first use, once for all the nodes that share this graph.
    embedding: OnceLock<Embedding>,
    founding_digest: OnceLock<[u8; 32]>,
}

impl Graph {
    /// Adds a node that is not yet in the graph.
    pub fn add_node(&mut self, id: NodeId, name: impl Into<String>) -> NodeIx {
        let node = NodeIx::new(self.ids.len());
        if id.0 != node.index() as u64 {
            self.late_nodes.insert(id, node);
        }
        self.ids.push(id);
        self.names.push(name.into());
        self.adjacency.push(Vec::new());
        self.revise();
        node
    }

    /// Adds a channel that is not yet in the graph, and returns the direction that leaves
    /// `ends[0]`. `policies[i]` is for the direction that leaves `ends[i]`.
    pub fn add_channel(
        &mut self,
        id: ChannelId,
        ends: [NodeIx; 2],
        capacity: Amount,
        policies: [Policy; 2],
    ) -> Edge {
        let edge = Edge::new(self.channel_ids.len(), 0);
        if id.0 != edge.channel() as u64 {
            self.late_channels.insert(id, edge.channel());
        }
        self.channel_ids.push(id);
        self.capacities.push(capacity);
        self.sources.extend(ends);
        self.policies.extend(policies);
        self.highest_minimum = self.highest_minimum.max(policies[0].min).max(policies[1].min);
        self.adjacency[ends[0].index()].push((edge, ends[1]));
        self.adjacency[ends[1].index()].push((edge.reverse(), ends[0]));
        self.revise();
        edge
    }

    /// Replaces the terms of one direction.
    pub fn set_policy(&mut self, edge: Edge, policy: Policy) {
        self.policies[edge.index()] = policy;
        self.highest_minimum = self.highest_minimum.max(policy.min);
        self.revise();
    }

    /// Sets the [time-lock delta](Graph::timelock) of one direction.
    pub fn set_timelock(&mut self, edge: Edge, blocks: u32) {
        assert!(edge.channel() < self.channel_count(), "{edge:?} is from a larger graph");
        if self.timelock(edge) != blocks {
            self.timelocks.resize(self.timelocks.len().max(edge.index() + 1), 0);
            self.timelocks[edge.index()] = blocks;
            self.revise();
        }
    }

    /// Sets the rules by which fees are rounded and paths are limited.
    pub fn set_rules(&mut self, rules: Rules) {
        self.rules = rules;
        self.revise();
    }

    /// The rules of the network.
    pub fn rules(&self) -> Rules {
        self.rules
    }

    pub(crate) fn highest_minimum(&self) -> Amount {
        self.highest_minimum
    }

    /// Notes a change, which outdates all that was computed from the graph.
    fn revise(&mut self) {
        self.revision += 1;
        self.embedding = OnceLock::new();
        self.founding_digest = OnceLock::new();
    }

    pub(crate) fn embedding(&self) -> &Embedding {
        self.embedding.get_or_init(|| Embedding::new(self))
    }

    /// A hash of the founders' names and of the founding channels' ends and capacities, in order.
    /// It leaves out balances, fees and later changes, so all nodes of one network have the same.
    pub fn founding_digest(&self) -> [u8; 32] {
        *self.founding_digest.get_or_init(|| crate::digest::of_founding_network(self))
    }

    /// Changes whenever the graph does: a table made from an earlier revision is out of date.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// How many nodes there are.
    pub fn node_count(&self) -> usize {
        self.ids.len()
    }

    /// How many channels there are. There are twice as many directions.
    pub fn channel_count(&self) -> usize {
        self.channel_ids.len()
    }

    /// Every node.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeIx> + use<> {
        (0..self.ids.len()).map(NodeIx::new)
    }

    /// The node with this id.
    pub fn node(&self, id: NodeId) -> Option<NodeIx> {
        if let Ok(position) = usize::try_from(id.0)
            && self.ids.get(position) == Some(&id)
        {
            return Some(NodeIx::new(position));
        }
        self.late_nodes.get(&id).copied()
    }

    /// A node's id on the wire.
    pub fn id(&self, node: NodeIx) -> NodeId {
        self.ids[node.index()]
    }

    /// A node's name.
    pub fn name(&self, node: NodeIx) -> &str {
        &self.names[node.index()]
    }

    /// The directions that leave a node, enabled or not, each with the node that it leads to.
    pub fn edges(&self, node: NodeIx) -> &[(Edge, NodeIx)] {
        &self.adjacency[node.index()]
    }

    /// Every direction with the same source and target as this one, itself included.
    pub fn parallel(&self, edge: Edge) -> impl Iterator<Item = Edge> {
        // A hub has thousands of channels, so look from the smaller end.
        let is_flipped = self.edges(self.target(edge)).len() < self.edges(self.source(edge)).len();
        let flip = move |edge: Edge| if is_flipped { edge.reverse() } else { edge };
        let near = self.source(flip(edge));
        let far = self.target(flip(edge));
        let joining = self.edges(near).iter().filter(move |&&(_, to)| to == far);
        joining.map(move |&(edge, _)| flip(edge))
    }

    /// The position of the channel with this id.
    pub fn channel(&self, id: ChannelId) -> Option<usize> {
        if let Ok(position) = usize::try_from(id.0)
            && self.channel_ids.get(position) == Some(&id)
        {
            return Some(position);
        }
        self.late_channels.get(&id).copied()
    }

    /// The direction of a channel that leaves `from`, if `from` is one of its ends.
    pub fn edge(&self, id: ChannelId, from: NodeIx) -> Option<Edge> {
        let edge = Edge::new(self.channel(id)?, 0);
        [edge, edge.reverse()].into_iter().find(|&edge| self.source(edge) == from)
    }

    /// The id on the wire of a direction's channel.
    pub fn channel_id(&self, edge: Edge) -> ChannelId {
        self.channel_ids[edge.channel()]
    }

    /// The node that a direction leaves.
    pub fn source(&self, edge: Edge) -> NodeIx {
        self.sources[edge.index()]
    }

    /// The node that a direction leads to.
    pub fn target(&self, edge: Edge) -> NodeIx {
        self.source(edge.reverse())
    }

    /// The public size of a direction's channel: both balances together.
    pub fn capacity(&self, edge: Edge) -> Amount {
        self.capacities[edge.channel()]
    }

    /// The terms of a direction.
    pub fn policy(&self, edge: Edge) -> &Policy {
        &self.policies[edge.index()]
    }

    /// The time-lock delta that a direction asks for, in blocks, or 0 if none is known. A router
    /// may put a price on it, but nothing expires.
    pub fn timelock(&self, edge: Edge) -> u32 {
        self.timelocks.get(edge.index()).copied().unwrap_or(0)
    }

    /// What must reach a direction's source for it to forward `amount`, under the network's rules.
    /// `None` if that overflows.
    pub fn gross(&self, edge: Edge, amount: Amount) -> Option<Amount> {
        self.rules.gross(self.policy(edge), amount)
    }

    /// What each channel of `path` must carry for `amount` to arrive, worked backward from the
    /// receiver. The sender pays no fee on its own channel. `None` if a fee overflows.
    pub fn hop_amounts(&self, path: &[Edge], amount: Amount) -> Option<Vec<Amount>> {
        let mut amounts = vec![amount; path.len()];
        for hop in (1..path.len()).rev() {
            amounts[hop - 1] = self.gross(path[hop], amounts[hop])?;
        }
        Some(amounts)
    }
}
