//! Spanning trees from the best-connected nodes, and greedy forwarding by distance in them.

use std::{cmp::Reverse, hash::BuildHasher};

use flash_proto::{Amount, Walk};
use petgraph::{
    algo::{dijkstra, kosaraju_scc},
    graph::{NodeIndex, UnGraph},
    visit::EdgeRef,
};
use rustc_hash::FxBuildHasher;

use crate::{Edge, Graph, NodeIx};

/// How many landmarks, and so trees, there are.
pub(crate) const TREES: usize = 3;

/// The length of a channel that works one way only. Any path of two-way channels is shorter, so a
/// tree takes such a channel only to reach nodes that it would otherwise miss.
const ONE_WAY: u64 = 1 << 32;

/// A prefix embedding. A node's coordinate is the list of its ancestors, so it is enough to store
/// its parent. Each connected piece of the graph has landmarks of its own.
#[derive(Debug, Clone)]
pub(crate) struct Embedding([Vec<Place>; TREES]);

#[derive(Debug, Clone, Copy)]
struct Place {
    parent: Option<NodeIx>,
    depth: u32,
}

impl Embedding {
    pub(crate) fn new(graph: &Graph) -> Self {
        let links = links(graph);
        let unplaced = Place { parent: None, depth: 0 };
        let mut trees = std::array::from_fn(|_| vec![unplaced; graph.node_count()]);
        for mut piece in kosaraju_scc(&links).into_iter().filter(|piece| piece.len() > 1) {
            // The landmarks are the nodes with the most channels. A tiny piece uses some twice.
            piece.sort_by_cached_key(|&node| (Reverse(links.edges(node).count()), node));
            for (tree, &landmark) in trees.iter_mut().zip(piece.iter().cycle()) {
                grow_tree(&links, &piece, landmark, tree);
            }
        }
        Self(trees)
    }

    /// The hops between two nodes in one tree: the lengths of their coordinates, less twice their
    /// common prefix. `None` if the tree does not join them.
    pub(crate) fn distance(&self, tree: usize, mut a: NodeIx, mut b: NodeIx) -> Option<u32> {
        let places = self.0.get(tree)?;
        let mut hops = 0;
        while a != b {
            // The deeper of the two climbs, until they meet at their common ancestor.
            if places[a.index()].depth < places[b.index()].depth {
                std::mem::swap(&mut a, &mut b);
            }
            a = places[a.index()].parent?;
            hops += 1;
        }
        Some(hops)
    }
}

/// Places each node of a connected piece in the tree of shortest paths from `landmark`.
fn grow_tree(
    links: &UnGraph<(), u64>,
    piece: &[NodeIndex],
    landmark: NodeIndex,
    tree: &mut [Place],
) {
    let lengths = dijkstra(links, landmark, None, |link| *link.weight());
    for &node in piece {
        let length = lengths[&node];
        let toward_landmark =
            links.edges(node).filter(|link| lengths[&link.target()] + link.weight() == length);
        let parent = toward_landmark.last().map(|link| NodeIx::new(link.target().index()));
        let one_way_hops = length / ONE_WAY;
        let two_way_hops = length % ONE_WAY;
        tree[node.index()] = Place { parent, depth: (one_way_hops + two_way_hops) as u32 };
    }
}

/// The channels that work in at least one direction, each with its length.
fn links(graph: &Graph) -> UnGraph<(), u64> {
    let mut links = UnGraph::with_capacity(graph.node_count(), graph.channel_count());
    for _ in graph.nodes() {
        links.add_node(());
    }
    for edge in (0..graph.channel_count()).map(|channel| Edge::new(channel, 0)) {
        let length = match [edge, edge.reverse()].map(|edge| graph.policy(edge).enabled) {
            [false, false] => continue,
            [true, true] if !graph.capacity(edge).is_zero() => 1,
            _ => ONE_WAY,
        };
        let [a, b] = [graph.source(edge), graph.target(edge)].map(|n| NodeIndex::new(n.index()));
        links.add_edge(a, b, length);
    }
    links
}

/// The channel with the funds that leads closest to the target, if any leads closer than `here`.
/// Distance falls with every hop, so a walk cannot loop.
pub(crate) fn closer(
    graph: &Graph,
    here: NodeIx,
    balance: impl Fn(Edge) -> Option<Amount>,
    walk: &Walk,
) -> Option<Edge> {
    let embedding = graph.embedding();
    let target = graph.node(walk.target)?;
    let distance = |node| embedding.distance(walk.tag as usize, node, target);
    let own_distance = distance(here)?;
    // A higher minimum is a last resort: it is met only if later fees make up the difference, and
    // no fee follows the last channel.
    let is_below_minimum = |edge| walk.amount < graph.policy(edge).min;
    let can_carry = |edge| {
        let is_last = graph.target(edge) == target;
        balance(edge) >= Some(walk.amount) && !(is_last && is_below_minimum(edge))
    };
    let candidates = (graph.edges(here).iter())
        .filter_map(|&(edge, next)| Some((distance(next)?, edge)))
        .filter(|&(distance, edge)| distance < own_distance && can_carry(edge));
    let (_, best) = candidates.min_by_key(|&(distance, edge)| {
        // A hash of the random share breaks ties: evenly, and the same way in every run.
        let tie_break = FxBuildHasher.hash_one((edge, walk.amount));
        (is_below_minimum(edge), distance, tie_break)
    })?;
    Some(best)
}
