//! Sets of nodes as a user writes them: `10%`, `top10`, or a node's name.

use std::cmp::Reverse;

use flash_routing::NodeIx;
use rand::seq::SliceRandom;

use crate::{NameError, Topology, error::quoted, seed::Stream};

/// Why some text names no set of nodes.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NodeSetError {
    /// It ends in `%`, and is not a number from 0 to 100.
    #[error("{} is not a share from 0% to 100%", quoted(.0))]
    Share(String),
    /// It asks for the largest nodes, and for more than there are.
    #[error("{} asks for more than the network's {} nodes", quoted(.0), .1)]
    TooMany(String, usize),
    /// It is neither of those, and names no single node.
    #[error("{0}. A set of nodes is a share such as 10%, the largest such as top10, or a name")]
    Name(#[from] NameError),
}

impl Topology {
    /// The nodes that `text` means, in ascending order: a share of them (`10%`), those with the most
    /// channels (`top10`), or one by name. A node's own name comes before the other two readings.
    ///
    /// The seed fixes one order of the nodes, so a smaller share is part of every larger one.
    pub fn select(&self, text: &str, seed: u64) -> Result<Vec<NodeIx>, NodeSetError> {
        self.select_by(text, Stream::NodeSets, seed)
    }

    /// Disables both directions of every channel of a [set of nodes](Topology::select), and returns
    /// those nodes. Positions, balances and what any set means all stay as they were.
    ///
    /// A share is drawn apart from [`Topology::select`], so that `10%` does not remove exactly the
    /// nodes that an agent on `10%` has.
    pub fn take_out_of_service(
        &mut self,
        set: &str,
        seed: u64,
    ) -> Result<Vec<NodeIx>, NodeSetError> {
        let nodes = self.select_by(set, Stream::Removed, seed)?;
        for channel in &mut self.channels {
            if channel.ends.iter().any(|end| nodes.binary_search(end).is_ok()) {
                channel.policies.iter_mut().for_each(|policy| policy.enabled = false);
            }
        }
        Ok(nodes)
    }

    fn select_by(
        &self,
        text: &str,
        stream: Stream,
        seed: u64,
    ) -> Result<Vec<NodeIx>, NodeSetError> {
        if let Some(position) = self.names.iter().position(|name| name == text) {
            return Ok(vec![NodeIx::new(position)]);
        }
        let mut nodes: Vec<_> = (0..self.names.len()).map(NodeIx::new).collect();
        let count = if let Some(percent) = text.strip_suffix('%') {
            let percent = percent.trim().parse().ok().filter(|p| (0.0..=100.0).contains(p));
            let percent: f64 = percent.ok_or_else(|| NodeSetError::Share(text.into()))?;
            nodes.shuffle(&mut stream.rng(seed));
            (percent / 100.0 * nodes.len() as f64).round() as usize
        } else if let Some(count) = text.strip_prefix("top").and_then(|n| n.parse().ok()) {
            if count > nodes.len() {
                return Err(NodeSetError::TooMany(text.into(), nodes.len()));
            }
            let channels = self.channel_counts();
            nodes.sort_by_key(|node| Reverse(channels[node.index()]));
            count
        } else {
            return Ok(vec![self.resolver().resolve(text)?]);
        };
        nodes.truncate(count);
        nodes.sort_unstable();
        Ok(nodes)
    }

    /// How many channels each node has.
    fn channel_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.names.len()];
        for end in self.channels.iter().flat_map(|channel| channel.ends) {
            if let Some(count) = counts.get_mut(end.index()) {
                *count += 1;
            }
        }
        counts
    }
}
