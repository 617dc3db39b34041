//! The graph as one node knows it.
//!
//! With real gossip a node has a graph of its own. With modelled gossip it has only a list of what
//! it knows ahead of the [`PublishedGraph`], and lays that over it when the graph is read. So a node
//! that is idle holds no graph at all, and one that knows nothing more holds the published one.

use std::{cell::OnceCell, ops::Deref, sync::Arc};

use flash_proto::{ChannelId, Policy, Rules};
use flash_routing::{Edge, Graph, NodeIx};
use rustc_hash::FxHashMap;

use super::{
    apply::set_terms,
    published::{Publication, PublishedGraph, Update},
};

#[derive(Debug)]
pub(in crate::node) enum KnownGraph {
    Own(Arc<Graph>),
    Modelled(Overlay),
}

#[derive(Debug)]
pub(in crate::node) struct Overlay {
    me: NodeIx,
    rules: Rules,
    published: PublishedGraph,
    /// By channel and owner, since a channel that has just opened has no position yet.
    ahead: FxHashMap<(ChannelId, NodeIx), Terms>,
    /// How often `ahead` has changed. Added to the published revision, it gives that of a copy.
    changes: u64,
    /// The published graph with `ahead` laid over it, from when it is read until it is outdated.
    combined: OnceCell<Arc<Graph>>,
}

#[derive(Debug, Clone, Copy)]
struct Terms {
    policy: Policy,
    closes: bool,
}

impl Deref for KnownGraph {
    type Target = Arc<Graph>;

    fn deref(&self) -> &Arc<Graph> {
        match self {
            Self::Own(graph) => graph,
            Self::Modelled(overlay) => overlay.combined.get_or_init(|| overlay.combine()),
        }
    }
}

impl KnownGraph {
    pub(in crate::node) fn new(
        founding: Arc<Graph>,
        me: NodeIx,
        published: Option<PublishedGraph>,
    ) -> Self {
        let Some(published) = published else { return Self::Own(founding) };
        Self::Modelled(Overlay {
            me,
            rules: founding.rules(),
            published,
            ahead: FxHashMap::default(),
            changes: 0,
            combined: OnceCell::new(),
        })
    }

    pub(in crate::node) fn is_modelled(&self) -> bool {
        matches!(self, Self::Modelled(_))
    }

    /// As [`Graph::rules`], without combining a graph for it.
    pub(in crate::node) fn rules(&self) -> Rules {
        match self {
            Self::Own(graph) => graph.rules(),
            Self::Modelled(overlay) => overlay.rules,
        }
    }

    /// The graph for real gossip to change, or `None` if gossip is modelled.
    pub(super) fn own_mut(&mut self) -> Option<&mut Graph> {
        match self {
            Self::Own(graph) => Some(Arc::make_mut(graph)),
            Self::Modelled(_) => None,
        }
    }

    /// Takes the terms that a reply brought, unless the graph has newer ones.
    pub(in crate::node) fn learn(&mut self, edge: Edge, policy: &Policy) {
        let known = self.policy(edge);
        // A direction that the graph has as disabled at this version was closed by its other end.
        let is_newer =
            policy.version > known.version || (policy.version == known.version && known.enabled);
        if !is_newer || policy == known {
            return;
        }
        let direction = (self.channel_id(edge), self.source(edge));
        match self {
            Self::Own(graph) => Arc::make_mut(graph).set_policy(edge, *policy),
            Self::Modelled(overlay) => {
                overlay.add(direction, Terms { policy: *policy, closes: false });
            }
        }
    }
}

impl Overlay {
    /// Notes new terms of one of this node's own channels.
    pub(super) fn add_own(&mut self, channel: ChannelId, policy: Policy, closes: bool) {
        self.add((channel, self.me), Terms { policy, closes });
    }

    fn add(&mut self, direction: (ChannelId, NodeIx), terms: Terms) {
        self.ahead.insert(direction, terms);
        self.changes += 1;
        // To combine again after each of a hub's changes would take quadratic time.
        if let Some(combined) = self.combined.get_mut() {
            let publication = self.published.lock();
            if let Some(update) = unpublished(&publication, direction, terms) {
                lay_over(combined, update, publication.graph.revision() + self.changes);
            }
        }
    }

    fn combine(&self) -> Arc<Graph> {
        let mut publication = self.published.lock();
        publication.readers.insert(self.me);
        let mut combined = Arc::clone(&publication.graph);
        let revision = combined.revision() + self.changes;
        for (&direction, &terms) in &self.ahead {
            if let Some(update) = unpublished(&publication, direction, terms) {
                lay_over(&mut combined, update, revision);
            }
        }
        combined
    }

    /// Whether the published graph has this version of one of this node's own directions.
    pub(super) fn is_published(&self, channel: ChannelId, version: u32) -> bool {
        let graph = &self.published.lock().graph;
        graph.edge(channel, self.me).is_some_and(|edge| graph.policy(edge).version >= version)
    }

    /// Lets go of an outdated graph, and of all that has been published since it was learned.
    pub(super) fn refresh(&mut self) {
        self.combined.take();
        let publication = self.published.lock();
        self.ahead.retain(|&direction, &mut terms| {
            let (channel, _) = direction;
            let awaits_position = publication.graph.channel(channel).is_none();
            awaits_position || unpublished(&publication, direction, terms).is_some()
        });
        if self.ahead.is_empty() {
            self.ahead.shrink_to_fit();
        }
    }

    /// Lets go of a graph that is this node's alone. It can be combined again.
    pub(super) fn drop_copy(&mut self) {
        if self.ahead.is_empty() {
            return;
        }
        let is_copy = |graph: &Arc<Graph>| !Arc::ptr_eq(graph, &self.published.lock().graph);
        if self.combined.get().is_some_and(is_copy) {
            self.combined.take();
        }
    }
}

/// The update that `terms` make to the published graph, if they are newer and it has their channel.
fn unpublished(
    publication: &Publication,
    (channel, owner): (ChannelId, NodeIx),
    Terms { policy, closes }: Terms,
) -> Option<Update> {
    let edge = publication.graph.edge(channel, owner)?;
    let update = Update { edge, policy, closes };
    publication.lacks(&update).then_some(update)
}

fn lay_over(graph: &mut Arc<Graph>, update: Update, revision: u64) {
    let graph = Arc::make_mut(graph);
    set_terms(graph, update.edge, update.policy, update.closes);
    graph.set_revision(revision);
}
