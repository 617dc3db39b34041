//! The tables that a search from both ends fills in, reused from one search to the next.

use std::{cell::Cell, cmp::Reverse, collections::BinaryHeap};

use crate::{Edge, Graph, NodeIx};

thread_local! {
    static SPARE: Cell<Option<Box<[Tree; 2]>>> = const { Cell::new(None) };
}

/// The nodes reached from one end, and how.
#[derive(Default)]
pub(super) struct Tree {
    /// A node is reached if its entry equals `stamp`, so that clearing takes no time.
    stamps: Vec<u32>,
    stamp: u32,
    /// The direction by which each node was reached, pointing away from the root.
    via: Vec<Edge>,
    /// The nodes in the order reached, starting with the root.
    pub(super) order: Vec<NodeIx>,
    /// For a search by cost: the lowest found for each node, and the nodes yet to be expanded.
    costs: Vec<f64>,
    /// Costs are not negative, and so sort as their bits do.
    queue: BinaryHeap<Reverse<(u64, NodeIx)>>,
}

/// A node that waits to be expanded, with its cost when it was queued.
#[derive(Clone, Copy)]
pub(super) struct Queued {
    pub(super) cost: f64,
    pub(super) node: NodeIx,
}

impl Tree {
    fn reset(&mut self, graph: &Graph, root: NodeIx) {
        // A stamp that wrapped round would match old entries.
        if self.stamp == u32::MAX {
            *self = Self::default();
        }
        if self.stamps.len() < graph.node_count() {
            self.stamps.resize(graph.node_count(), 0);
            self.via.resize(graph.node_count(), Edge::new(0, 0));
            self.costs.resize(graph.node_count(), 0.0);
        }
        self.stamp += 1;
        self.queue.clear();
        self.label(root, Edge::new(0, 0), 0.0);
        self.order.clear();
        self.order.push(root);
    }

    pub(super) fn has(&self, node: NodeIx) -> bool {
        self.stamps[node.index()] == self.stamp
    }

    pub(super) fn reach(&mut self, node: NodeIx, via: Edge) {
        self.stamps[node.index()] = self.stamp;
        self.via[node.index()] = via;
    }

    pub(super) fn cost(&self, node: NodeIx) -> f64 {
        if self.has(node) { self.costs[node.index()] } else { f64::INFINITY }
    }

    /// Reaches `node` at a lower cost than before, and queues it.
    pub(super) fn label(&mut self, node: NodeIx, via: Edge, cost: f64) {
        self.reach(node, via);
        self.costs[node.index()] = cost;
        self.queue.push(Reverse((cost.to_bits(), node)));
    }

    /// The queued node with the lowest cost.
    pub(super) fn nearest(&self) -> Option<Queued> {
        let &Reverse((bits, node)) = self.queue.peek()?;
        Some(Queued { cost: f64::from_bits(bits), node })
    }

    pub(super) fn pop_nearest(&mut self) {
        self.queue.pop();
    }

    /// The directions that led to `node`, last first.
    fn path_to_root(&self, graph: &Graph, mut node: NodeIx) -> impl Iterator<Item = Edge> {
        let root = self.order[0];
        std::iter::from_fn(move || {
            if node == root {
                return None;
            }
            let edge = self.via[node.index()];
            node = graph.source(edge);
            Some(edge)
        })
    }
}

/// Runs `search` on a tree at each end, and returns the path through the direction that it finds
/// to lead from the first tree into the second.
pub(super) fn between(
    graph: &Graph,
    from: NodeIx,
    to: NodeIx,
    search: impl FnOnce(&mut [Tree; 2]) -> Option<Edge>,
) -> Option<Vec<Edge>> {
    if from == to {
        return None;
    }
    // Taken, not borrowed: the caller's filter may start a search of its own.
    let mut trees = SPARE.take().unwrap_or_default();
    trees[0].reset(graph, from);
    trees[1].reset(graph, to);
    let bridge = search(&mut trees);
    let path = bridge.map(|bridge| path_through(graph, &trees, bridge));
    SPARE.set(Some(trees));
    path
}

/// The path from the first tree's root, across `bridge`, to the second tree's root.
fn path_through(graph: &Graph, trees: &[Tree; 2], bridge: Edge) -> Vec<Edge> {
    let mut path: Vec<_> = trees[0].path_to_root(graph, graph.source(bridge)).collect();
    path.reverse();
    path.push(bridge);
    path.extend(trees[1].path_to_root(graph, graph.target(bridge)).map(Edge::reverse));
    path
}

/// The direction that a payment would take where the tree at end `side` grows along `edge`.
pub(super) fn as_paid(edge: Edge, side: usize) -> Edge {
    if side == 0 { edge } else { edge.reverse() }
}
