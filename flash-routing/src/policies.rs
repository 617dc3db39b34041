//! The terms of every direction, in chunks that the versions of a graph share.
//!
//! A change copies only its own chunk, and a comparison skips the chunks that two versions share.

use std::sync::Arc;

use flash_proto::Policy;

use crate::{Edge, Graph};

/// Smaller chunks make a change cheaper, and larger ones a clone. On the Lightning mainnet this
/// gives 1,600 chunks of 5 KB.
const CHUNK_LEN: usize = 64;

#[derive(Debug, Clone, Default)]
pub(crate) struct Policies {
    /// The last chunk is padded.
    chunks: Vec<Arc<[Policy; CHUNK_LEN]>>,
    len: usize,
}

/// A direction that differs between two versions of a graph.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The direction.
    pub edge: Edge,
    /// Its terms in the other version, or `None` if that did not have its channel.
    pub before: Option<Policy>,
}

impl Change {
    /// Whether the direction is new in `graph`, or has been enabled or disabled. If not, only its
    /// fees or limits have changed.
    pub fn alters_paths(&self, graph: &Graph) -> bool {
        self.before.is_none_or(|before| before.enabled != graph.policy(self.edge).enabled)
    }
}

impl Policies {
    #[inline]
    pub(crate) fn get(&self, edge: Edge) -> &Policy {
        let index = edge.index();
        assert!(index < self.len, "the direction is from a larger graph");
        &self.chunks[index / CHUNK_LEN][index % CHUNK_LEN]
    }

    pub(crate) fn set(&mut self, edge: Edge, policy: Policy) {
        if *self.get(edge) != policy {
            let chunk = Arc::make_mut(&mut self.chunks[edge.index() / CHUNK_LEN]);
            chunk[edge.index() % CHUNK_LEN] = policy;
        }
    }

    pub(crate) fn push(&mut self, policy: Policy) {
        if self.len == self.chunks.len() * CHUNK_LEN {
            self.chunks.push(Arc::new([Policy::default(); CHUNK_LEN]));
        }
        let edge = Edge::at(self.len);
        self.len += 1;
        self.set(edge, policy);
    }

    /// The directions that `other` has on other terms or not at all, in ascending order. It must
    /// have no more of them than this has.
    pub(crate) fn changes_since(&self, other: &Self) -> Vec<Change> {
        let mut changes = Vec::new();
        for (position, (ours, theirs)) in self.chunks.iter().zip(&other.chunks).enumerate() {
            if Arc::ptr_eq(ours, theirs) {
                continue;
            }
            let indexes = position * CHUNK_LEN..other.len;
            for (index, (now, before)) in indexes.zip(ours.iter().zip(theirs.iter())) {
                if now != before {
                    changes.push(Change { edge: Edge::at(index), before: Some(*before) });
                }
            }
        }
        let added = (other.len..self.len).map(Edge::at);
        changes.extend(added.map(|edge| Change { edge, before: None }));
        changes
    }
}
