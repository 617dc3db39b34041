//! The public graph: who has channels with whom, of what size and on what terms. No balances.

use std::{
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    sync::{Arc, OnceLock},
};

use flash_proto::{Amount, ChannelId, NodeId, Policy, Rules};
use rustc_hash::FxHashMap;

use crate::{
    embedding::Embedding,
    policies::{Change, Policies},
};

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
///
/// A clone shares nearly all of its memory with the original, and keeps sharing all but the terms
/// next to those that change. To add a node or a channel to a clone copies much more.
#[derive(Debug, Clone, Default)]
pub struct Graph {
    structure: Arc<Structure>,
    policies: Policies,
    revision: u64,
    rules: Rules,
    /// No direction's minimum has ever been above this.
    highest_minimum: Amount,
    /// The exclusive or of a hash of each enabled direction.
    enabled_digest: u64,
    /// Made on first use, once for all the versions that have the same directions enabled.
    embedding: Arc<OnceLock<Embedding>>,
    /// Shared by a graph, its clones and theirs, whatever has changed since.
    origin: Arc<()>,
}

/// All that a change of terms leaves alone.
#[derive(Debug, Clone, Default)]
struct Structure {
    ids: Vec<NodeId>,
    names: Vec<String>,
    adjacency: Vec<Vec<(Edge, NodeIx)>>,
    channel_ids: Vec<ChannelId>,
    capacities: Vec<Amount>,
    sources: Vec<NodeIx>,
    /// Per direction, in blocks. It ends at the last one that was set, so it is usually empty.
    timelocks: Vec<u32>,
    /// Only the nodes and channels whose id is not their position.
    late_nodes: FxHashMap<NodeId, NodeIx>,
    late_channels: FxHashMap<ChannelId, usize>,
    founding_digest: OnceLock<[u8; 32]>,
}

impl Structure {
    /// Whether this is `other` with nothing changed, and nothing added but channels.
    fn extends(&self, other: &Self) -> bool {
        self.ids == other.ids
            && self.names == other.names
            && self.timelocks == other.timelocks
            && self.channel_ids.starts_with(&other.channel_ids)
            && self.capacities.starts_with(&other.capacities)
            && self.sources.starts_with(&other.sources)
    }
}

impl Graph {
    /// Adds a node that is not yet in the graph.
    pub fn add_node(&mut self, id: NodeId, name: impl Into<String>) -> NodeIx {
        let structure = Arc::make_mut(&mut self.structure);
        let node = NodeIx::new(structure.ids.len());
        if id.0 != node.index() as u64 {
            structure.late_nodes.insert(id, node);
        }
        structure.ids.push(id);
        structure.names.push(name.into());
        structure.adjacency.push(Vec::new());
        if id.is_founder() {
            structure.founding_digest.take();
        }
        self.embedding = Arc::default();
        self.revision += 1;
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
        let structure = Arc::make_mut(&mut self.structure);
        let edge = Edge::new(structure.channel_ids.len(), 0);
        if id.0 != edge.channel() as u64 {
            structure.late_channels.insert(id, edge.channel());
        }
        structure.channel_ids.push(id);
        structure.capacities.push(capacity);
        structure.sources.extend(ends);
        structure.adjacency[ends[0].index()].push((edge, ends[1]));
        structure.adjacency[ends[1].index()].push((edge.reverse(), ends[0]));
        if id.is_founding() {
            structure.founding_digest.take();
        }
        for (direction, policy) in [edge, edge.reverse()].into_iter().zip(policies) {
            self.policies.push(policy);
            self.highest_minimum = self.highest_minimum.max(policy.min);
            if policy.enabled {
                self.note_toggled(direction);
            }
        }
        self.revision += 1;
        edge
    }

    /// Replaces the terms of one direction.
    pub fn set_policy(&mut self, edge: Edge, policy: Policy) {
        if policy.enabled != self.policy(edge).enabled {
            self.note_toggled(edge);
        }
        self.policies.set(edge, policy);
        self.highest_minimum = self.highest_minimum.max(policy.min);
        self.revision += 1;
    }

    /// Notes that a direction has been enabled or disabled.
    fn note_toggled(&mut self, edge: Edge) {
        // The standard hasher, as the digest needs every bit of a hash to depend on the whole edge.
        self.enabled_digest ^= BuildHasherDefault::<DefaultHasher>::new().hash_one(edge);
        self.embedding = Arc::default();
    }

    /// Sets the [time-lock delta](Graph::timelock) of one direction.
    pub fn set_timelock(&mut self, edge: Edge, blocks: u32) {
        assert!(edge.channel() < self.channel_count(), "{edge:?} is from a larger graph");
        if self.timelock(edge) != blocks {
            let timelocks = &mut Arc::make_mut(&mut self.structure).timelocks;
            timelocks.resize(timelocks.len().max(edge.index() + 1), 0);
            timelocks[edge.index()] = blocks;
            self.revision += 1;
        }
    }

    /// Sets the rules by which fees are rounded and paths are limited.
    pub fn set_rules(&mut self, rules: Rules) {
        self.rules = rules;
        self.revision += 1;
    }

    /// The rules of the network.
    pub fn rules(&self) -> Rules {
        self.rules
    }

    pub(crate) fn highest_minimum(&self) -> Amount {
        self.highest_minimum
    }

    /// The same in two versions of a graph that have the same directions enabled, whatever their
    /// fees and limits, and otherwise different but for a chance of 1 in 2^64.
    pub(crate) fn enabled_digest(&self) -> u64 {
        self.enabled_digest
    }

    pub(crate) fn embedding(&self) -> &Embedding {
        self.embedding.get_or_init(|| Embedding::new(self))
    }

    /// A hash of the founders' names and of the founding channels' ends and capacities, in order.
    /// It leaves out balances, fees and later changes, so all nodes of one network have the same.
    pub fn founding_digest(&self) -> [u8; 32] {
        *self.structure.founding_digest.get_or_init(|| crate::digest::of_founding_network(self))
    }

    /// Changes whenever the graph does: a table made from an earlier revision is out of date.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// For a node that makes its graph from a shared one, and must keep the promise of
    /// [`Graph::revision`] itself.
    #[doc(hidden)]
    pub fn set_revision(&mut self, revision: u64) {
        self.revision = revision;
    }

    /// Whether both go back to one graph, by way of clones and changes.
    pub(crate) fn is_version_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.origin, &other.origin)
    }

    /// The directions that `other` has on other terms or not at all, in ascending order. `None` if
    /// the graphs differ in any other way.
    ///
    /// Between a graph and a clone of it, this takes time mostly in proportion to the changes.
    pub fn changes_since(&self, other: &Self) -> Option<Vec<Change>> {
        let is_same_structure = Arc::ptr_eq(&self.structure, &other.structure);
        let is_comparable = is_same_structure || self.structure.extends(&other.structure);
        if !is_comparable || self.rules != other.rules {
            return None;
        }
        Some(self.policies.changes_since(&other.policies))
    }

    /// How many nodes there are.
    pub fn node_count(&self) -> usize {
        self.structure.ids.len()
    }

    /// How many channels there are. There are twice as many directions.
    pub fn channel_count(&self) -> usize {
        self.structure.channel_ids.len()
    }

    /// Every node.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeIx> + use<> {
        (0..self.structure.ids.len()).map(NodeIx::new)
    }

    /// The node with this id.
    pub fn node(&self, id: NodeId) -> Option<NodeIx> {
        if let Ok(position) = usize::try_from(id.0)
            && self.structure.ids.get(position) == Some(&id)
        {
            return Some(NodeIx::new(position));
        }
        self.structure.late_nodes.get(&id).copied()
    }

    /// A node's id on the wire.
    pub fn id(&self, node: NodeIx) -> NodeId {
        self.structure.ids[node.index()]
    }

    /// A node's name.
    pub fn name(&self, node: NodeIx) -> &str {
        &self.structure.names[node.index()]
    }

    /// The directions that leave a node, enabled or not, each with the node that it leads to.
    #[inline]
    pub fn edges(&self, node: NodeIx) -> &[(Edge, NodeIx)] {
        &self.structure.adjacency[node.index()]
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
            && self.structure.channel_ids.get(position) == Some(&id)
        {
            return Some(position);
        }
        self.structure.late_channels.get(&id).copied()
    }

    /// The direction of a channel that leaves `from`, if `from` is one of its ends.
    pub fn edge(&self, id: ChannelId, from: NodeIx) -> Option<Edge> {
        let edge = Edge::new(self.channel(id)?, 0);
        [edge, edge.reverse()].into_iter().find(|&edge| self.source(edge) == from)
    }

    /// The id on the wire of a direction's channel.
    pub fn channel_id(&self, edge: Edge) -> ChannelId {
        self.structure.channel_ids[edge.channel()]
    }

    /// The node that a direction leaves.
    #[inline]
    pub fn source(&self, edge: Edge) -> NodeIx {
        self.structure.sources[edge.index()]
    }

    /// The node that a direction leads to.
    pub fn target(&self, edge: Edge) -> NodeIx {
        self.source(edge.reverse())
    }

    /// The public size of a direction's channel: both balances together.
    #[inline]
    pub fn capacity(&self, edge: Edge) -> Amount {
        self.structure.capacities[edge.channel()]
    }

    /// The terms of a direction.
    #[inline]
    pub fn policy(&self, edge: Edge) -> &Policy {
        self.policies.get(edge)
    }

    /// Whether a direction's channel is enabled in either direction.
    #[inline]
    pub fn is_in_service(&self, edge: Edge) -> bool {
        self.policy(edge).enabled || self.policy(edge.reverse()).enabled
    }

    /// The time-lock delta that a direction asks for, in blocks, or 0 if none is known. A router
    /// may put a price on it, but nothing expires.
    pub fn timelock(&self, edge: Edge) -> u32 {
        self.structure.timelocks.get(edge.index()).copied().unwrap_or(0)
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
