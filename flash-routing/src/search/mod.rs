//! Path searches over the public graph.
//!
//! Each takes a function that says which directions it may use, and never uses a disabled one.
//! A path has no node twice, and no more channels or blocks of time lock than the rules allow;
//! there is none from a node to itself. Ties are broken by the order of the graph's channels, so a
//! search repeats exactly. Searches run from both ends, in scratch space that belongs to the
//! thread, so a scheme needs no table of its own the size of the graph.

mod breadth_first;
mod dijkstra;
mod scratch;
mod timelock;
mod yen;

pub(crate) use breadth_first::breadth_first;
pub use dijkstra::lightest;
pub(crate) use dijkstra::{Step, cheapest_below};
pub(crate) use timelock::within_limit as within_timelock_limit;
pub use yen::{ShortestPaths, shortest_paths};

use flash_proto::Amount;

use crate::{Edge, Graph, NodeIx, path};

/// How many of the shortest paths [`lifted_by_fees`] looks at.
const LIFTED_CANDIDATES_MAX: usize = 16;

/// A path with the fewest hops.
pub fn shortest(
    graph: &Graph,
    from: NodeIx,
    to: NodeIx,
    usable: impl Fn(Edge) -> bool,
) -> Option<Vec<Edge>> {
    shortest_after(graph, &[], [from, to], usable)
}

/// [`shortest`] for the rest of a path that begins with `root`, whose time locks count too.
fn shortest_after(
    graph: &Graph,
    root: &[Edge],
    [from, to]: [NodeIx; 2],
    usable: impl Fn(Edge) -> bool,
) -> Option<Vec<Edge>> {
    let usable = |edge| graph.policy(edge).enabled && usable(edge);
    let found = breadth_first(graph, from, to, usable)?;
    within_timelock_limit(graph, root, found, |edge| usable(edge).then_some(1.0))
}

/// A path with the lowest cost, where each channel costs 1 plus its `surcharge`.
///
/// `None` or NaN closes a direction. A surcharge is clamped between 0 and 1e9. If the cheapest path
/// is longer than the rules allow, hops count for more and more until one is short enough.
pub fn cheapest(
    graph: &Graph,
    from: NodeIx,
    to: NodeIx,
    surcharge: impl Fn(Edge) -> Option<f64>,
) -> Option<Vec<Edge>> {
    let steps = |node, _, _| dijkstra::every_step(graph, node);
    let surcharge = |edge| if graph.policy(edge).enabled { surcharge(edge) } else { None };
    let found = cheapest_below(graph, [from, to], f64::INFINITY, steps, surcharge)?;
    let cost = |edge| Some(1.0 + surcharge(edge)?.clamp(0.0, dijkstra::SURCHARGE_MAX));
    within_timelock_limit(graph, &[], found, cost)
}

/// Up to `count` paths that share no channel, each the shortest that the earlier ones leave.
pub fn disjoint(
    graph: &Graph,
    from: NodeIx,
    to: NodeIx,
    count: usize,
    usable: impl Fn(Edge) -> bool,
) -> Vec<Vec<Edge>> {
    let mut taken = rustc_hash::FxHashSet::default();
    let mut paths = Vec::new();
    while paths.len() < count {
        let is_free = |edge: Edge| !taken.contains(&edge.channel()) && usable(edge);
        let Some(path) = shortest(graph, from, to, is_free) else { break };
        taken.extend(path.iter().map(|edge| edge.channel()));
        paths.push(path);
    }
    paths
}

/// Paths that take a part of `amount` although one of their channels has a higher minimum, because
/// the later fees make up the difference. A filter on the bare amount hides them, so a scheme tries
/// them when its other paths have run out. They are sought among the shortest few.
pub fn lifted_by_fees(
    graph: &Graph,
    [from, to]: [NodeIx; 2],
    amount: Amount,
    usable: impl Fn(Edge) -> bool,
) -> impl Iterator<Item = Vec<Edge>> {
    let is_below_minimum = move |edge| amount < graph.policy(edge).min;
    // No fee follows the last channel.
    let usable = move |edge| !(graph.target(edge) == to && is_below_minimum(edge)) && usable(edge);
    let is_lifted = move |path: &Vec<Edge>| {
        path.iter().any(|&edge| is_below_minimum(edge)) && path::least(graph, path) <= amount
    };
    // Most amounts are above every minimum, and then nothing is searched or allocated.
    let candidates = if graph.highest_minimum() > amount { LIFTED_CANDIDATES_MAX } else { 0 };
    let paths = std::iter::once_with(move || shortest_paths(graph, from, to, usable)).flatten();
    paths.take(candidates).filter(is_lifted)
}
