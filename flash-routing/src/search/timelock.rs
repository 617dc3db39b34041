//! Keeps a search within the rules' limit on time locks.
//!
//! The usual searches keep one way to each node, so they cannot weigh blocks against cost. Few
//! paths are over the limit, so they run first, and the slower search here runs only if theirs is.

use std::{cmp::Reverse, collections::BinaryHeap};

use rustc_hash::FxHashMap;

use crate::{Edge, Graph, NodeIx, path};

/// `found` if it keeps the limit when it follows `root`, and otherwise the cheapest path between
/// its ends that does. `root` starts at the sender, and may be empty. A `cost` is not negative, and
/// one that is `None` or not finite closes its direction.
pub(crate) fn within_limit(
    graph: &Graph,
    root: &[Edge],
    found: Vec<Edge>,
    cost: impl Fn(Edge) -> Option<f64>,
) -> Option<Vec<Edge>> {
    let Some(limit) = graph.rules().timelock_max() else { return Some(found) };
    if path::timelock_overrun(graph, &[root, &found].concat()).is_none() {
        return Some(found);
    }
    let start = Label {
        node: graph.source(*found.first()?),
        hops: root.len(),
        blocks: root.iter().skip(1).map(|&edge| u64::from(graph.timelock(edge))).sum(),
        came_by: None,
    };
    cheapest(graph, start, graph.target(*found.last()?), limit.into(), cost)
}

/// One way to reach a node.
#[derive(Clone, Copy)]
struct Label {
    node: NodeIx,
    hops: usize,
    blocks: u64,
    /// The last direction, and the position of the label that it extends.
    came_by: Option<(Edge, usize)>,
}

/// The labels that have been expanded at each node. They are expanded in order of cost.
#[derive(Default)]
struct Expanded(FxHashMap<NodeIx, Vec<Label>>);

impl Expanded {
    /// Whether a way that is no dearer has no more hops and no more blocks. That is true of every
    /// way with a loop.
    fn has_better_than(&self, label: Label) -> bool {
        let Some(earlier) = self.0.get(&label.node) else { return false };
        earlier.iter().any(|other| other.hops <= label.hops && other.blocks <= label.blocks)
    }
}

/// Dijkstra's search, with a label for each way to a node that no other beats in every respect.
fn cheapest(
    graph: &Graph,
    start: Label,
    to: NodeIx,
    blocks_max: u64,
    cost: impl Fn(Edge) -> Option<f64>,
) -> Option<Vec<Edge>> {
    let mut labels = vec![start];
    let mut expanded = Expanded::default();
    // By cost, then hops. Costs are not negative, and so sort as their bits do.
    let mut queue = BinaryHeap::from([Reverse((0.0_f64.to_bits(), start.hops, 0))]);
    while let Some(Reverse((cost_bits, _, position))) = queue.pop() {
        let label = labels[position];
        if label.node == to {
            return Some(path_to(&labels, label));
        }
        if label.hops >= graph.rules().hops_max() || expanded.has_better_than(label) {
            continue;
        }
        expanded.0.entry(label.node).or_default().push(label);

        for &(edge, node) in graph.edges(label.node) {
            // The sender's own channel adds no time lock.
            let delta = if label.hops == 0 { 0 } else { graph.timelock(edge) };
            let blocks = label.blocks + u64::from(delta);
            let next =
                Label { node, hops: label.hops + 1, blocks, came_by: Some((edge, position)) };
            if blocks > blocks_max || expanded.has_better_than(next) {
                continue;
            }
            let Some(step) = cost(edge).filter(|step| step.is_finite()) else { continue };
            let total = f64::from_bits(cost_bits) + step;
            queue.push(Reverse((total.to_bits(), next.hops, labels.len())));
            labels.push(next);
        }
    }
    None
}

fn path_to(labels: &[Label], mut label: Label) -> Vec<Edge> {
    let mut path = Vec::new();
    while let Some((edge, previous)) = label.came_by {
        path.push(edge);
        label = labels[previous];
    }
    path.reverse();
    path
}
