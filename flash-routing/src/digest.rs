//! A hash that tells one founding network from another.

use sha2::{Digest, Sha256};

use crate::{Edge, Graph};

/// See [`Graph::founding_digest`]. Stores and peers hold this value, so it must never change.
pub(crate) fn of_founding_network(graph: &Graph) -> [u8; 32] {
    let mut hash = Sha256::new().chain_update("flash network 1");
    for node in graph.nodes().filter(|&node| graph.id(node).is_founder()) {
        let name = graph.name(node);
        hash.update([b'n']);
        hash.update(graph.id(node).0.to_le_bytes());
        hash.update((name.len() as u64).to_le_bytes());
        hash.update(name);
    }
    let edges = (0..graph.channel_count()).map(|channel| Edge::new(channel, 0));
    for edge in edges.filter(|&edge| graph.channel_id(edge).is_founding()) {
        let source = graph.id(graph.source(edge)).0;
        let target = graph.id(graph.target(edge)).0;
        hash.update([b'c']);
        hash.update(graph.channel_id(edge).0.to_le_bytes());
        // The ends are sorted, so that it does not matter which of them a file names first.
        hash.update(source.min(target).to_le_bytes());
        hash.update(source.max(target).to_le_bytes());
        hash.update(graph.capacity(edge).micros().to_le_bytes());
    }
    hash.finalize().into()
}
