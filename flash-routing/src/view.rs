//! What a node shows its scheme.

use std::{sync::Arc, time::Duration};

use flash_proto::{Amount, Walk};

use crate::{Edge, Graph, NodeIx, embedding};

/// All that a node shows its scheme: the public graph and its own balances.
#[derive(Debug, Clone)]
pub struct View {
    graph: Arc<Graph>,
    me: NodeIx,
    /// In the order of `graph.edges(me)`, which is sorted.
    balances: Vec<Amount>,
    now: Duration,
}

impl View {
    /// `spendable` gives what `me` can send over each direction that leaves it.
    pub fn new(graph: Arc<Graph>, me: NodeIx, spendable: impl Fn(Edge) -> Amount) -> Self {
        let balances = graph.edges(me).iter().map(|&(edge, _)| spendable(edge)).collect();
        Self { graph, me, balances, now: Duration::ZERO }
    }

    /// The same view at this time on the node's clock.
    #[must_use]
    pub fn at(self, now: Duration) -> Self {
        Self { now, ..self }
    }

    /// The time on the node's clock.
    pub fn now(&self) -> Duration {
        self.now
    }

    /// The public graph.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }

    /// This node.
    pub fn me(&self) -> NodeIx {
        self.me
    }

    /// What this node can send over a direction, if that direction leaves it.
    pub fn balance(&self, edge: Edge) -> Option<Amount> {
        self.position(edge).map(|position| self.balances[position])
    }

    /// Counts `amount` of one of this node's balances as taken.
    #[doc(hidden)]
    pub fn set_aside(&mut self, edge: Edge, amount: Amount) {
        if let Some(position) = self.position(edge) {
            self.balances[position] = self.balances[position].saturating_sub(amount);
        }
    }

    fn position(&self, edge: Edge) -> Option<usize> {
        if self.graph.source(edge) != self.me {
            return None;
        }
        self.graph.edges(self.me).binary_search_by_key(&edge, |&(edge, _)| edge).ok()
    }

    /// Where SpeedyMurmurs sends a walk from here, which is the default of [`crate::Scheme::steer`].
    pub fn steer_by_embedding(&self, walk: &Walk) -> Option<Edge> {
        embedding::closer(&self.graph, self.me, |edge| self.balance(edge), walk)
    }
}
