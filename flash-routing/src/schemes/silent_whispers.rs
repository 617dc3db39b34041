//! `silent-whispers`: one path by way of each landmark (Malavolta et al., NDSS 2017).
//!
//! The trees come from the public graph. Probes read each path's lowest balance, which the original
//! finds by multi-party computation.

use std::{cmp::Reverse, collections::VecDeque};

use flash_proto::{Amount, Ask};
use petgraph::unionfind::UnionFind;
use rand::{Rng, seq::SliceRandom};

use super::ATTEMPTS_MAX;
use crate::{
    Change, Derived, Edge, Failure, Graph, NodeIx, Parameters, Part, Payment, Reply, Scheme,
    SettingsError, Survey, split,
};

const LANDMARKS_MAX: usize = 64;

pub(super) struct SilentWhispers {
    landmarks: usize,
    trees: Derived<Vec<Trees>>,
}

impl Scheme for SilentWhispers {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let mut survey = Survey::default();
        let mut paths = self.paths(payment);
        for _ in 0..ATTEMPTS_MAX {
            let unknown: Vec<_> =
                paths.iter().filter(|path| survey.needs_probe(payment, path)).cloned().collect();
            survey.probe(payment, &unknown, Ask::Balances).await;

            // The split moves what a path has no room for to the others.
            let offers = cut_at_random(payment, &paths);
            let parts = split::in_order_within_limits(payment, &offers, survey.room(payment))?;
            let replies = survey.commit(payment, &parts, Ask::Nothing).await;
            if payment.remaining().is_zero() {
                return Ok(());
            }
            // A direction that refuses a part is not tried again, whatever a probe shows of it.
            for (part, reply) in parts.iter().zip(replies) {
                if let Reply::Refused(refused) = reply
                    && let Some(refusing) = part.path.get(refused.hop)
                {
                    paths.retain(|path| !path.contains(refusing));
                }
            }
        }
        Err(payment.shortfall())
    }
}

impl SilentWhispers {
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        let landmarks = given.count("landmarks", 3, 1..=LANDMARKS_MAX)?;
        Ok(Self { landmarks, trees: Derived::default() })
    }

    /// The different paths that the landmarks give.
    fn paths(&self, payment: &Payment) -> Vec<Vec<Edge>> {
        let graph = payment.graph();
        let build = |graph: &Graph| {
            let ranks = choose_landmarks(graph, self.landmarks);
            Vec::from_iter(ranks.iter().map(|roots| Trees::new(graph, roots)))
        };
        let update = |trees: &mut Vec<Trees>, graph: &Graph, changes: &[Change]| {
            if changes.iter().any(|change| change.alters_paths(graph)) {
                *trees = build(graph);
            }
        };
        let fits = |trees: &Vec<Trees>| trees.len() == self.landmarks;
        let all_trees = self.trees.get_updated_where(&graph, fits, build, update);

        let mut paths = Vec::new();
        for trees in all_trees.iter() {
            let Some(path) = trees.path(&graph, payment.sender(), payment.receiver()) else {
                continue;
            };
            // A tree joins nodes, which may have several channels between them.
            let path = payment.widen(&path, |edge| graph.policy(edge).admits(payment.amount()));
            if path.len() <= graph.rules().hops_max() && !paths.contains(&path) {
                paths.push(path);
            }
        }
        paths
    }
}

/// Gives each path a random share of what remains. Their order is random too, since the first with
/// room takes the others' excess.
fn cut_at_random(payment: &mut Payment, paths: &[Vec<Edge>]) -> Vec<Part> {
    let total = payment.remaining().micros();
    let mut cuts: Vec<_> =
        (1..paths.len()).map(|_| payment.rng().random_range(0..=total)).collect();
    cuts.extend([0, total]);
    cuts.sort_unstable();
    let shares = cuts.windows(2).map(|ends| Amount::from_micros(ends[1] - ends[0]));
    let offer = |(path, amount)| Part { path, amount };
    let mut offers: Vec<_> = paths.iter().cloned().zip(shares).map(offer).collect();
    offers.shuffle(payment.rng());
    offers
}

/// For each rank up to `count`, the node of that rank by its channels in each connected piece.
fn choose_landmarks(graph: &Graph, count: usize) -> Vec<Vec<NodeIx>> {
    let mut pieces = UnionFind::new(graph.node_count());
    let mut channels = vec![0; graph.node_count()];
    for node in graph.nodes() {
        for &(edge, peer) in graph.edges(node) {
            if graph.is_in_service(edge) {
                pieces.union(node.index(), peer.index());
                channels[node.index()] += 1;
            }
        }
    }
    let pieces = pieces.into_labeling();
    let mut nodes: Vec<_> = graph.nodes().collect();
    nodes.sort_by_key(|node| (pieces[node.index()], Reverse(channels[node.index()])));

    let mut ranks = vec![Vec::new(); count];
    for piece in nodes.chunk_by(|a, b| pieces[a.index()] == pieces[b.index()]) {
        for (roots, &landmark) in ranks.iter_mut().zip(piece) {
            roots.push(landmark);
        }
    }
    ranks
}

/// The two breadth-first trees of one landmark in each piece. They differ where a channel works in
/// one direction only. Each gives, for a node, the direction that leaves it for its parent.
struct Trees {
    /// For paying the landmark.
    up: Vec<Option<Edge>>,
    /// For being paid by it.
    down: Vec<Option<Edge>>,
}

impl Trees {
    fn new(graph: &Graph, roots: &[NodeIx]) -> Self {
        let works = |edge| graph.policy(edge).enabled && !graph.capacity(edge).is_zero();
        Self {
            up: grow(graph, roots, works),
            down: grow(graph, roots, |edge| works(edge.reverse())),
        }
    }

    /// Up from the sender and down to the receiver. No path may pass a node twice, so it turns at
    /// the first node that is on the way down, which may be short of the landmark.
    fn path(&self, graph: &Graph, sender: NodeIx, receiver: NodeIx) -> Option<Vec<Edge>> {
        let parent_edge = |edge: &Edge| self.down[graph.target(*edge).index()];
        let climb: Vec<_> =
            std::iter::successors(self.down[receiver.index()], parent_edge).collect();
        let mut way_down = vec![receiver];
        way_down.extend(climb.iter().map(|&edge| graph.target(edge)));

        let mut path = Vec::new();
        let mut node = sender;
        loop {
            if let Some(hops) = way_down.iter().position(|&other| other == node) {
                path.extend(climb[..hops].iter().rev().map(|edge| edge.reverse()));
                return Some(path);
            }
            let edge = self.up[node.index()]?;
            path.push(edge);
            node = graph.target(edge);
        }
    }
}

/// For each node but the roots, the first direction of a shortest `usable` way to a root.
fn grow(graph: &Graph, roots: &[NodeIx], usable: impl Fn(Edge) -> bool) -> Vec<Option<Edge>> {
    let mut to_parent = vec![None; graph.node_count()];
    let mut is_reached = vec![false; graph.node_count()];
    for root in roots {
        is_reached[root.index()] = true;
    }
    let mut queue = VecDeque::from_iter(roots.iter().copied());
    while let Some(parent) = queue.pop_front() {
        for &(edge, child) in graph.edges(parent) {
            if !is_reached[child.index()] && usable(edge.reverse()) {
                is_reached[child.index()] = true;
                to_parent[child.index()] = Some(edge.reverse());
                queue.push_back(child);
            }
        }
    }
    to_parent
}
