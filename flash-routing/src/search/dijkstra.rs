//! Dijkstra's search from both ends.

use std::cmp::Reverse;

use flash_proto::HOPS_MAX;

use super::scratch::{as_paid, between};
use crate::{Edge, Graph, NodeIx};

/// A direction that a search may take from a node, with the node at its other end and the least
/// that its surcharge can be.
pub(crate) type Step = (Edge, NodeIx, f64);

pub(super) fn every_step(graph: &Graph, node: NodeIx) -> impl Iterator<Item = Step> {
    graph.edges(node).iter().map(|&(edge, next)| (edge, next, 0.0))
}

/// [`super::cheapest`] for a caller that can rule much out: it wants only a path that costs less
/// than `limit`, and lists the `steps` worth pricing, disabled or not. These leave a node as in
/// [`Graph::edges`], and are paid along in the sender's tree (side 0) and against in the other.
pub(crate) fn cheapest_below<I: Iterator<Item = Step>>(
    graph: &Graph,
    ends: [NodeIx; 2],
    limit: f64,
    steps: impl Fn(NodeIx, usize) -> I,
    surcharge: impl Fn(Edge) -> Option<f64>,
) -> Option<Vec<Edge>> {
    let mut weight = 1.0;
    while weight * SURCHARGE_MAX * HOPS_MAX as f64 >= 1.0 / SHRINK {
        let weigh = move |surcharge: f64| surcharge.clamp(0.0, SURCHARGE_MAX) * weight;
        let steps = |node, side| {
            steps(node, side).map(move |(edge, next, least)| (edge, next, weigh(least)))
        };
        let path =
            of_any_length(graph, ends, 1.0, limit, steps, |edge| surcharge(edge).map(weigh))?;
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
        let steps = |node, _| every_step(graph, node);
        let path = of_any_length(graph, [from, to], per_hop, f64::INFINITY, steps, weight)?;
        if path.len() <= graph.rules().hops_max() {
            return Some(path);
        }
        let mean = path.iter().filter_map(|&edge| weight(edge)).sum::<f64>() / path.len() as f64;
        per_hop = SHRINK * per_hop.max(mean / HOPS_MAX as f64);
    }
    super::shortest(graph, from, to, |edge| weight(edge).is_some_and(f64::is_finite))
}

fn of_any_length<I: Iterator<Item = Step>>(
    graph: &Graph,
    [from, to]: [NodeIx; 2],
    per_hop: f64,
    limit: f64,
    steps: impl Fn(NodeIx, usize) -> I,
    surcharge: impl Fn(Edge) -> Option<f64>,
) -> Option<Vec<Edge>> {
    between(graph, from, to, |trees| {
        let (mut best, mut bridge) = (limit, None);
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
            // Steps into the other tree go first: a whole path rules out most of the others.
            for joins in [true, false] {
                if !joins && cost + 2.0 * per_hop + beyond >= best {
                    break;
                }
                for (edge, next, least) in steps(node, side) {
                    if trees[1 - side].has(next) != joins {
                        continue;
                    }
                    let (known, rest) = (trees[side].cost(next), trees[1 - side].cost(next));
                    // A cheaper way on than `rest` has a hop to a node that is still queued.
                    let bound = known.min(best - rest.min(beyond + per_hop));
                    if cost + per_hop + least >= bound {
                        continue;
                    }
                    let Some(surcharge) = surcharge(as_paid(edge, side)) else { continue };
                    debug_assert!(least <= surcharge || surcharge.is_nan(), "{least} is no bound");
                    let cost = cost + per_hop + surcharge;
                    if cost < bound {
                        trees[side].label(next, edge, cost);
                        if cost + rest < best {
                            (best, bridge) = (cost + rest, Some(as_paid(edge, side)));
                        }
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
