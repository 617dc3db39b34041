//! Modelled gossip: one graph that all the nodes of a simulation read, in place of a flood.
//!
//! A node hands its news to the driver as [`Output::Publish`](crate::Output::Publish). The driver
//! passes it to [`PublishedGraph::accept`] at once, and the result to [`PublishedGraph::publish`]
//! when everybody is to know.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use flash_proto::{NodeId, Policy, gossip::News};
use flash_routing::{Edge, Graph, NodeIx};
use rustc_hash::FxHashSet;

use super::apply::{find_or_add_channel, set_terms};

/// How many revisions lie between two versions of the published graph. A node numbers its own
/// copies with those, so that no two graphs that it sees have the same revision.
const REVISIONS_PER_VERSION: u64 = 1 << 32;

/// New terms for one direction.
#[derive(Debug, Clone, Copy)]
pub struct Update {
    pub(super) edge: Edge,
    pub(super) policy: Policy,
    /// Whether it closes the channel, which disables both directions for good.
    pub(super) closes: bool,
}

/// A handle on the graph as everybody knows it. A clone is a handle on the same one.
///
/// After each change, the driver must call [`Node::refresh_graph`](crate::Node::refresh_graph) on
/// the nodes that [`take_outdated`](Self::take_outdated) lists.
#[derive(Debug, Clone)]
// A simulation has one thread. The lock is there because a `Setup` may be sent to another.
pub struct PublishedGraph(Arc<Mutex<Publication>>);

#[derive(Debug)]
pub(super) struct Publication {
    pub(super) graph: Arc<Graph>,
    /// The positions of the channels that either end has closed.
    closed: FxHashSet<usize>,
    /// The nodes that have read the present version.
    pub(super) readers: FxHashSet<NodeIx>,
    /// The nodes that still hold an earlier one.
    outdated: Vec<NodeIx>,
}

impl Publication {
    /// Whether an update says something that has not been published yet.
    pub(super) fn lacks(&self, update: &Update) -> bool {
        update.policy.version > self.graph.policy(update.edge).version
            && !self.closed.contains(&update.edge.channel())
    }

    /// Makes the next version of the graph.
    fn revise<T>(&mut self, edit: impl FnOnce(&mut Graph, &mut FxHashSet<usize>) -> T) -> T {
        let revision = self.graph.revision() + REVISIONS_PER_VERSION;
        let graph = Arc::make_mut(&mut self.graph);
        let result = edit(graph, &mut self.closed);
        graph.set_revision(revision);
        self.outdated.extend(std::mem::take(&mut self.readers));
        result
    }
}

impl PublishedGraph {
    /// Starts from the founding graph, which must have the network's rules.
    pub fn new(graph: Arc<Graph>) -> Self {
        let publication = Publication {
            graph,
            closed: FxHashSet::default(),
            readers: FxHashSet::default(),
            outdated: Vec::new(),
        };
        Self(Arc::new(Mutex::new(publication)))
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Publication> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The present version.
    pub fn graph(&self) -> Arc<Graph> {
        Arc::clone(&self.lock().graph)
    }

    /// The update that a node's news makes, or `None` if it is not about a channel of its author.
    ///
    /// A new channel takes its position now, so that an [`Edge`] means the same to every node. Both
    /// of its directions stay disabled until their terms are published.
    pub fn accept(&self, author: NodeId, news: &News) -> Option<Update> {
        let &News::Channel { channel, peer, capacity, policy, closed } = news else { return None };
        let mut publication = self.lock();
        let edge = if publication.graph.channel(channel).is_some() {
            let graph = &publication.graph;
            graph.edge(channel, graph.node(author)?)?
        } else {
            let add = |graph: &mut Graph, _: &mut _| {
                find_or_add_channel(graph, author, peer, channel, capacity)
            };
            publication.revise(add).ok()?
        };
        Some(Update { edge, policy, closes: closed })
    }

    /// Makes updates known to every node, as one new version.
    pub fn publish(&self, updates: impl IntoIterator<Item = Update>) {
        self.lock().revise(|graph, closed| {
            for Update { edge, mut policy, closes } in updates {
                if closes {
                    closed.insert(edge.channel());
                }
                // The other end may have set these terms before it heard of the close.
                if closed.contains(&edge.channel()) {
                    policy.enabled = false;
                }
                set_terms(graph, edge, policy, closes);
            }
        });
    }

    /// The nodes that hold an earlier version than the present one.
    pub fn take_outdated(&self) -> Vec<NodeIx> {
        std::mem::take(&mut self.lock().outdated)
    }
}
