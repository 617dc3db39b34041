//! Breadth-first search from both ends.

use super::scratch::{Tree, as_paid, between};
use crate::{Edge, Graph, NodeIx};

/// [`super::shortest`], but blind to disabled directions and time locks, as a residual graph needs.
pub(crate) fn breadth_first(
    graph: &Graph,
    from: NodeIx,
    to: NodeIx,
    usable: impl Fn(Edge) -> bool,
) -> Option<Vec<Edge>> {
    let path = between(graph, from, to, |trees| find_bridge(graph, [from, to], trees, usable))?;
    if path.len() > graph.rules().hops_max() {
        return None;
    }
    Some(path)
}

/// Grows the two trees a level at a time, until a direction leads from the first into the second.
fn find_bridge(
    graph: &Graph,
    roots: [NodeIx; 2],
    trees: &mut [Tree; 2],
    usable: impl Fn(Edge) -> bool,
) -> Option<Edge> {
    // For each end: where its outermost level starts, and how many channels leave that level.
    let mut level_starts = [0, 0];
    let mut work = roots.map(|root| graph.edges(root).len());
    while work[0] > 0 && work[1] > 0 {
        // The end with less to do goes next, which puts off the hubs.
        let side = if work[1] < work[0] { 1 } else { 0 };
        let level = level_starts[side]..trees[side].order.len();
        level_starts[side] = level.end;
        // Both trees hold whole levels, so the first bridge is on a shortest path. Looking for it
        // first saves asking about the other directions of the last level, which is the largest.
        for position in level.clone() {
            for &(edge, next) in graph.edges(trees[side].order[position]) {
                if trees[1 - side].has(next) && usable(as_paid(edge, side)) {
                    return Some(as_paid(edge, side));
                }
            }
        }
        work[side] = 0;
        for position in level {
            for &(edge, next) in graph.edges(trees[side].order[position]) {
                let is_reached = trees[0].has(next) || trees[1].has(next);
                if is_reached || !usable(as_paid(edge, side)) {
                    continue;
                }
                trees[side].reach(next, edge);
                trees[side].order.push(next);
                work[side] += graph.edges(next).len();
            }
        }
    }
    None
}
