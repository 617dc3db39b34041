//! The state of lnd's search: the best way found from each node to the receiver.

use std::{cmp::Reverse, collections::BinaryHeap};

use flash_proto::Amount;

use crate::{Edge, Graph, NodeIx};

/// A way from a node to the receiver.
#[derive(Debug, Clone, Copy)]
pub(super) struct Label {
    /// What must reach the node.
    pub(super) amount: Amount,
    /// The fees, and the cost of the time locks.
    pub(super) weight: f64,
    pub(super) probability: f64,
    /// What lnd minimises: the weight, and the cost of the attempts that the way is expected to take.
    pub(super) distance: f64,
    pub(super) blocks: u32,
    pub(super) hops: u32,
    /// The first direction of the way. The receiver has none.
    pub(super) via: Option<Edge>,
}

impl Label {
    /// The receiver's.
    pub(super) fn arrived(amount: Amount) -> Self {
        Self { amount, weight: 0.0, probability: 1.0, distance: 0.0, blocks: 0, hops: 0, via: None }
    }

    fn rank(&self) -> Rank {
        Rank {
            distance_bits: self.distance.to_bits(),
            probability_bits: Reverse(self.probability.to_bits()),
        }
    }
}

/// Orders labels as lnd does: the least distance first, and among equals the highest probability.
/// Neither is negative, so both sort as their bits do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    distance_bits: u64,
    probability_bits: Reverse<u64>,
}

/// The labels of one search, and the nodes that it has yet to expand.
pub(super) struct Labels {
    /// For each node, its label's distance and position in `found`. A label is large and most
    /// nodes get none, so the tables with an entry per node hold only these.
    distances: Vec<f64>,
    positions: Vec<u32>,
    found: Vec<Label>,
    queue: BinaryHeap<Reverse<(Rank, NodeIx)>>,
}

impl Labels {
    pub(super) fn new(graph: &Graph, receiver: NodeIx, amount: Amount) -> Self {
        let mut labels = Self {
            distances: vec![f64::INFINITY; graph.node_count()],
            positions: vec![0; graph.node_count()],
            found: Vec::new(),
            queue: BinaryHeap::new(),
        };
        labels.offer(receiver, Label::arrived(amount));
        labels
    }

    /// Infinite for a node that was not reached.
    #[inline]
    pub(super) fn distance(&self, node: NodeIx) -> f64 {
        self.distances[node.index()]
    }

    /// A node that was not reached gets the receiver's label, which leads nowhere.
    pub(super) fn get(&self, node: NodeIx) -> Label {
        self.found[self.positions[node.index()] as usize]
    }

    /// Gives `node` this label and queues it, unless it has one that is as good.
    pub(super) fn offer(&mut self, node: NodeIx, label: Label) {
        let is_reached = self.distance(node).is_finite();
        if is_reached && label.rank() >= self.get(node).rank() {
            return;
        }
        self.distances[node.index()] = label.distance;
        self.positions[node.index()] = self.found.len() as u32;
        self.found.push(label);
        self.queue.push(Reverse((label.rank(), node)));
    }

    /// Takes the nearest node off the queue, skipping entries that a better label has replaced.
    pub(super) fn pop_nearest(&mut self) -> Option<NodeIx> {
        loop {
            let Reverse((rank, node)) = self.queue.pop()?;
            if rank == self.get(node).rank() {
                return Some(node);
            }
        }
    }

    /// The way from `node` to the receiver. It is empty if none was found.
    pub(super) fn path_from(&self, graph: &Graph, mut node: NodeIx) -> Vec<Edge> {
        let mut path = Vec::new();
        while let Some(edge) = self.get(node).via {
            path.push(edge);
            node = graph.target(edge);
        }
        path
    }
}
