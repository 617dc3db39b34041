//! A set of channels that is quicker to ask than a hash table.

use crate::{Edge, Graph};

/// One bit per channel of a graph. A direction stands for its channel.
pub(super) struct ChannelSet(Vec<u64>);

impl ChannelSet {
    /// The channels of `edges` that are in `graph`.
    pub(super) fn of(graph: &Graph, edges: impl Iterator<Item = Edge>) -> Self {
        let mut words = vec![0; graph.channel_count().div_ceil(64)];
        edges.for_each(|edge| {
            if let Some(word) = words.get_mut(edge.channel() / 64) {
                *word |= 1 << (edge.channel() % 64);
            }
        });
        Self(words)
    }

    #[inline]
    pub(super) fn contains(&self, edge: Edge) -> bool {
        self.0[edge.channel() / 64] & (1 << (edge.channel() % 64)) != 0
    }
}
