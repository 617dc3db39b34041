//! Breadth-first search from both ends.

use super::scratch::{as_paid, between};
use crate::{Edge, Graph, NodeIx};

/// [`super::shortest`], but free to use disabled directions, as a residual graph must be.
pub(crate) fn breadth_first(
    graph: &Graph,
    from: NodeIx,
    to: NodeIx,
    usable: impl Fn(Edge) -> bool,
) -> Option<Vec<Edge>> {
    between(graph, from, to, |trees| {
        // For each end: where its outermost level starts, and how many channels leave that level.
        let mut starts = [0, 0];
        let mut work = [graph.edges(from).len(), graph.edges(to).len()];
        while work[0] > 0 && work[1] > 0 {
            let side = usize::from(work[1] < work[0]);
            let level = starts[side]..trees[side].order.len();
            (starts[side], work[side]) = (level.end, 0);
            for position in level {
                for &(edge, next) in graph.edges(trees[side].order[position]) {
                    if trees[side].has(next) || !usable(as_paid(edge, side)) {
                        continue;
                    }
                    // Both trees hold whole levels, so the first bridge is on a shortest path.
                    if trees[1 - side].has(next) {
                        return Some(as_paid(edge, side));
                    }
                    trees[side].reach(next, edge);
                    trees[side].order.push(next);
                    work[side] += graph.edges(next).len();
                }
            }
        }
        None
    })
    .filter(|path| path.len() <= graph.rules().hops_max())
}
