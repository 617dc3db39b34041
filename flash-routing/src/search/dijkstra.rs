//! Dijkstra's search from both ends.

use std::cmp::Reverse;

use flash_proto::HOPS_MAX;

use super::scratch::{as_paid, between};
use crate::{Edge, Graph, NodeIx};

/// [`super::cheapest`], but free to use disabled directions, as a residual graph must be.
pub(crate) fn dijkstra(
    graph: &Graph,
    from: NodeIx,
    to: NodeIx,
    surcharge: impl Fn(Edge) -> Option<f64>,
) -> Option<Vec<Edge>> {
    let mut weight = 1.0;
    while weight * SURCHARGE_MAX * HOPS_MAX as f64 >= 1.0 / SHRINK {
        let weighed = |edge| Some(surcharge(edge)?.clamp(0.0, SURCHARGE_MAX) * weight);
        let path = of_any_length(graph, from, to, 1.0, weighed)?;
        if path.len() <= graph.rules().hops_max() {
            return Some(path);
        }
        weight /= SHRINK;
    }
    None
}

/// A path with the lowest sum of weights. Unlike [`super::cheapest`], it has no cost per channel,
/// so the weights may be in any unit.
///
/// `None`, NaN or infinity closes a direction, and a negative weight counts as 0. If the lightest
/// path is longer than the rules allow, hops count for more and more until one is short enough.
pub fn lightest(
    graph: &Graph,
    from: NodeIx,
    to: NodeIx,
    weight: impl Fn(Edge) -> Option<f64>,
) -> Option<Vec<Edge>> {
    let weight =
        |edge| Some(graph.policy(edge).enabled.then(|| weight(edge))??.clamp(0.0, f64::INFINITY));
    // Among paths that weigh nothing, this prefers the shortest.
    let mut per_hop = f64::MIN_POSITIVE;
    for _ in 0..RETRIES_MAX {
        let path = of_any_length(graph, from, to, per_hop, weight)?;
        if path.len() <= graph.rules().hops_max() {
            return Some(path);
        }
        let mean = path.iter().filter_map(|&edge| weight(edge)).sum::<f64>() / path.len() as f64;
        per_hop = SHRINK * per_hop.max(mean / HOPS_MAX as f64);
    }
    super::shortest(graph, from, to, |edge| weight(edge).is_some_and(f64::is_finite))
}

fn of_any_length(
    graph: &Graph,
    from: NodeIx,
    to: NodeIx,
    per_hop: f64,
    surcharge: impl Fn(Edge) -> Option<f64>,
) -> Option<Vec<Edge>> {
    between(graph, from, to, |trees| {
        let (mut best, mut bridge) = (f64::INFINITY, None);
        let mut work = [0, 0];
        // Costs are positive, and so sort as their bits do.
        while let (Some(&Reverse(a)), Some(&Reverse(b))) =
            (trees[0].queue.peek(), trees[1].queue.peek())
        {
            let nearest = [a, b].map(|(bits, node)| (f64::from_bits(bits), node));
            // A path not yet seen joins two nodes that are still queued.
            if nearest[0].0 + nearest[1].0 + per_hop >= best {
                break;
            }
            // The end with less to do goes next, which puts off the hubs.
            let after = |side: usize| work[side] + graph.edges(nearest[side].1).len();
            let side = usize::from(after(1) < after(0));
            let ((cost, node), beyond) = (nearest[side], nearest[1 - side].0);
            trees[side].queue.pop();
            if cost > trees[side].cost(node) {
                continue;
            }
            work[side] = after(side);
            for &(edge, next) in graph.edges(node) {
                let (known, rest) = (trees[side].cost(next), trees[1 - side].cost(next));
                // Most directions lose even with no surcharge, and so need not be priced.
                let bound = known.min(best - rest.min(beyond));
                if cost + per_hop >= bound {
                    continue;
                }
                let Some(surcharge) = surcharge(as_paid(edge, side)) else { continue };
                let cost = cost + per_hop + surcharge;
                if cost < bound {
                    trees[side].label(next, edge, cost);
                    if cost + rest < best {
                        (best, bridge) = (cost + rest, Some(as_paid(edge, side)));
                    }
                }
            }
        }
        bridge
    })
}

/// Small enough that a hop still adds to the cost of any path, which keeps loops out.
const SURCHARGE_MAX: f64 = 1e9;
/// By how much surcharges shrink each time that the cheapest path is too long.
const SHRINK: f64 = 4.0;
/// How often [`lightest`] raises the cost of a hop before it settles for the shortest path.
const RETRIES_MAX: usize = 16;
