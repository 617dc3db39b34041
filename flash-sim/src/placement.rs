//! Which agents run on which nodes.

use flash_routing::{NodeIx, Spec};
use flash_topologies::Topology;

use crate::Error;

/// One agent, and the nodes that each run an instance of it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placement {
    /// Its name and parameters, without `on`.
    pub agent: String,
    /// In ascending order.
    nodes: Vec<NodeIx>,
}

impl Placement {
    /// For an engine: an agent that these nodes have already.
    #[doc(hidden)]
    pub fn new(agent: String, mut nodes: Vec<NodeIx>) -> Self {
        nodes.sort_unstable();
        nodes.dedup();
        Self { agent, nodes }
    }

    /// Reads `name:key=value:on=SET`. It leaves the name and the other parameters unchecked.
    pub(crate) fn parse(text: &str, topology: &Topology, seed: u64) -> Result<Self, Error> {
        let mut spec = Spec::parse(text)?;
        let sets: Vec<String> = spec.get_all("on")?;
        let mut nodes = Vec::new();
        if sets.is_empty() {
            nodes.extend((0..topology.names.len()).map(NodeIx::new));
        }
        for set in &sets {
            nodes.extend(topology.select(set, seed)?);
        }
        Ok(Self::new(spec.unread_text(), nodes))
    }

    pub(crate) fn has(&self, node: usize) -> bool {
        self.nodes.binary_search(&NodeIx::new(node)).is_ok()
    }

    /// The nodes that run it, in ascending order.
    pub fn nodes(&self) -> &[NodeIx] {
        &self.nodes
    }
}
