//! Dijkstra's search from both ends.

use flash_proto::HOPS_MAX;

use super::scratch::{Queued, Tree, as_paid, between};
use crate::{Edge, Graph, NodeIx};

/// Small enough that a hop still adds to the cost of any path, which keeps loops out.
pub(super) const SURCHARGE_MAX: f64 = 1e9;
/// By how much surcharges shrink each time that the cheapest path is too long.
const SHRINK: f64 = 4.0;
/// How often [`lightest`] raises the cost of a hop before it settles for the shortest path.
const RETRIES_MAX: usize = 16;
/// Room for this many steps from one node saves most searches from growing their list.
const CANDIDATES_TYPICAL: usize = 512;

/// A direction that a search may take from a node, with the node at its other end and the least
/// that its surcharge can be.
pub(crate) type Step = (Edge, NodeIx, f64);

/// The steps from `node` for a caller that can rule nothing out.
pub(super) fn every_step(graph: &Graph, node: NodeIx) -> impl Iterator<Item = Step> {
    graph.edges(node).iter().map(|&(edge, next)| (edge, next, 0.0))
}

/// [`super::cheapest`] for a caller that can rule much out: it wants only a path that costs less
/// than `limit`, and lists the `steps` worth pricing, disabled or not. These leave a node as in
/// [`Graph::edges`], and are paid along in the sender's tree (side 0) and against in the other.
/// `steps` is given the node, the side and a surcharge, and may leave out those that cost more.
///
/// It ignores time locks, which mean nothing in a residual graph. For a path that will be sent,
/// pass the result through [`super::within_timelock_limit`].
pub(crate) fn cheapest_below<I: Iterator<Item = Step>>(
    graph: &Graph,
    ends: [NodeIx; 2],
    limit: f64,
    steps: impl Fn(NodeIx, usize, f64) -> I,
    surcharge: impl Fn(Edge) -> Option<f64>,
) -> Option<Vec<Edge>> {
    let mut weight = 1.0;
    // By the last round, all the surcharges of a path together count for less than one hop.
    while weight * SURCHARGE_MAX * HOPS_MAX as f64 >= 1.0 / SHRINK {
        let weigh = move |surcharge: f64| surcharge.clamp(0.0, SURCHARGE_MAX) * weight;
        let steps = |node, side, weighed_max: f64| {
            // A larger surcharge counts as the largest, so a limit above that rules nothing out.
            let max = if weighed_max > weigh(SURCHARGE_MAX) {
                f64::INFINITY
            } else {
                weighed_max / weight
            };
            steps(node, side, max).map(move |(edge, next, least)| (edge, next, weigh(least)))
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
    let weight = |edge| {
        if !graph.policy(edge).enabled {
            return None;
        }
        // Unlike `max`, `clamp` keeps a NaN, which closes the direction.
        Some(weight(edge)?.clamp(0.0, f64::INFINITY))
    };
    // Among paths that weigh nothing, this prefers the shortest.
    let mut per_hop = f64::MIN_POSITIVE;
    for _ in 0..RETRIES_MAX {
        let steps = |node, _, _| every_step(graph, node);
        let path = of_any_length(graph, [from, to], per_hop, f64::INFINITY, steps, weight)?;
        if path.len() <= graph.rules().hops_max() {
            return super::within_timelock_limit(graph, &[], path, weight);
        }
        let mean = path.iter().filter_map(|&edge| weight(edge)).sum::<f64>() / path.len() as f64;
        per_hop = SHRINK * per_hop.max(mean / HOPS_MAX as f64);
    }
    super::shortest(graph, from, to, |edge| weight(edge).is_some_and(f64::is_finite))
}

/// The cheapest path below `limit`, where each hop costs `per_hop` plus its surcharge.
fn of_any_length<I: Iterator<Item = Step>>(
    graph: &Graph,
    [from, to]: [NodeIx; 2],
    per_hop: f64,
    limit: f64,
    steps: impl Fn(NodeIx, usize, f64) -> I,
    surcharge: impl Fn(Edge) -> Option<f64>,
) -> Option<Vec<Edge>> {
    between(graph, from, to, |trees| find_bridge(graph, trees, per_hop, limit, steps, surcharge))
}

/// Grows the two trees a node at a time, and returns the direction that joins them on the cheapest
/// path.
fn find_bridge<I: Iterator<Item = Step>>(
    graph: &Graph,
    trees: &mut [Tree; 2],
    per_hop: f64,
    limit: f64,
    steps: impl Fn(NodeIx, usize, f64) -> I,
    surcharge: impl Fn(Edge) -> Option<f64>,
) -> Option<Edge> {
    let mut best_cost = limit;
    let mut bridge = None;
    // How many directions each end has looked at.
    let mut work = [0, 0];
    let mut candidates = Vec::with_capacity(CANDIDATES_TYPICAL);
    while let Some(forward) = trees[0].nearest()
        && let Some(backward) = trees[1].nearest()
    {
        // A path not yet seen joins two nodes that are still queued.
        if forward.cost + backward.cost + per_hop >= best_cost {
            break;
        }
        // The end with less to do goes next, which puts off the hubs.
        let nearest = [forward, backward];
        let work_after = |side: usize| work[side] + graph.edges(nearest[side].node).len();
        let side = if work_after(1) < work_after(0) { 1 } else { 0 };
        let Queued { cost, node } = nearest[side];
        let other_queued_cost = nearest[1 - side].cost;
        trees[side].pop_nearest();
        let is_outdated = cost > trees[side].cost(node);
        if is_outdated {
            continue;
        }
        work[side] = work_after(side);

        // The other tree has already tried the steps into the nodes that it has expanded. From any
        // other node, the rest of a path costs at least as much as its nearest.
        let surcharge_max = best_cost - (cost + per_hop + other_queued_cost);
        candidates.clear();
        // `extend` would leave and enter the loop over a hub's steps for each one that it keeps.
        steps(node, side, surcharge_max).for_each(|step| candidates.push(step));

        // Steps into the other tree go first: a whole path rules out most of the others.
        for joins_trees in [true, false] {
            // Any other step needs at least one more hop to reach the other tree.
            if !joins_trees && cost + 2.0 * per_hop + other_queued_cost >= best_cost {
                break;
            }
            for &(edge, next, least) in &candidates {
                if trees[1 - side].has(next) != joins_trees {
                    continue;
                }
                let other_label = trees[1 - side].cost(next);
                // Lower bound on the remaining cost: either the other tree's label, or one hop
                // plus its smallest queued cost.
                let remaining_min = other_label.min(other_queued_cost + per_hop);
                let to_beat = trees[side].cost(next).min(best_cost - remaining_min);
                if cost + per_hop + least >= to_beat {
                    continue;
                }
                let Some(surcharge) = surcharge(as_paid(edge, side)) else { continue };
                debug_assert!(least <= surcharge || surcharge.is_nan(), "{least} is no bound");
                let next_cost = cost + per_hop + surcharge;
                // A NaN fails this comparison, and so closes the direction.
                if next_cost < to_beat {
                    trees[side].label(next, edge, next_cost);
                    if next_cost + other_label < best_cost {
                        best_cost = next_cost + other_label;
                        bridge = Some(as_paid(edge, side));
                    }
                }
            }
        }
    }
    bridge
}
