//! Whether the balances allow a payment at all: the yardstick for a success ratio.

use flash_proto::Amount;
use flash_routing::{Edge, Graph, NodeIx};
use flash_topologies::Transfer;
use rustc_hash::FxHashMap;

/// Whether a flow of the amount leads from the sender to the receiver, if each direction carries at
/// most what is `spendable` there. Fees and limits are ignored, so no scheme can do better.
///
/// This is Edmonds-Karp, stopped as soon as the flow covers the amount.
pub(crate) fn flow_exists(
    graph: &Graph,
    transfer: Transfer,
    spendable: impl Fn(Edge) -> Amount,
) -> bool {
    // Only the channels that the flow has touched are listed.
    let mut residuals = FxHashMap::<Edge, Amount>::default();
    let mut missing = transfer.amount;
    while !missing.is_zero() {
        let residual = |edge| residuals.get(&edge).copied().unwrap_or_else(|| spendable(edge));
        let is_open = |edge| !residual(edge).is_zero();
        let Some(path) = shortest_path(graph, [transfer.sender, transfer.receiver], is_open) else {
            return false;
        };
        let pushed = path.iter().map(|&edge| residual(edge)).fold(missing, Amount::min);
        for edge in path {
            let forward = residuals.entry(edge).or_insert_with(|| spendable(edge));
            *forward = forward.saturating_sub(pushed);
            // A later path may undo this one by going against it.
            let reverse = edge.reverse();
            let backward = residuals.entry(reverse).or_insert_with(|| spendable(reverse));
            *backward = backward.saturating_add(pushed);
        }
        missing = missing.saturating_sub(pushed);
    }
    true
}

/// What a breadth-first search has reached from one end of a payment.
struct Tree {
    /// Each node's neighbour towards the root, and the direction that the payment takes between
    /// the two. The root has none.
    parents: FxHashMap<NodeIx, Option<(NodeIx, Edge)>>,
    frontier: Vec<NodeIx>,
}

impl Tree {
    fn new(root: NodeIx) -> Self {
        Self { parents: FxHashMap::from_iter([(root, None)]), frontier: vec![root] }
    }

    fn edges_to_root(&self, node: NodeIx) -> impl Iterator<Item = Edge> {
        let steps = std::iter::successors(self.parents[&node], |(next, _)| self.parents[next]);
        steps.map(|(_, edge)| edge)
    }
}

/// The directions of a path with the fewest hops, in no particular order.
///
/// The schemes' searches will not do, as they keep to the limit on hops. Like them, this one works
/// from both ends, so that it sees little of a large network.
fn shortest_path(
    graph: &Graph,
    ends: [NodeIx; 2],
    is_open: impl Fn(Edge) -> bool,
) -> Option<Vec<Edge>> {
    let [mut from_sender, mut from_receiver] = ends.map(Tree::new);
    loop {
        let is_forward = from_sender.frontier.len() <= from_receiver.frontier.len();
        let (growing, other) = match is_forward {
            true => (&mut from_sender, &from_receiver),
            false => (&mut from_receiver, &from_sender),
        };
        if growing.frontier.is_empty() {
            return None;
        }
        for node in std::mem::take(&mut growing.frontier) {
            for &(outward, next) in graph.edges(node) {
                let edge = if is_forward { outward } else { outward.reverse() };
                if growing.parents.contains_key(&next) || !is_open(edge) {
                    continue;
                }
                growing.parents.insert(next, Some((node, edge)));
                if other.parents.contains_key(&next) {
                    return Some(
                        growing.edges_to_root(next).chain(other.edges_to_root(next)).collect(),
                    );
                }
                growing.frontier.push(next);
            }
        }
    }
}
