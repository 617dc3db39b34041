//! lnd's search: Dijkstra from the receiver back to the sender, with one label per node.

use std::{cmp::Reverse, collections::BinaryHeap, time::Duration};

use flash_proto::Amount;

use super::{
    estimator::{Estimator, Question},
    mission_control::MissionControl,
};
use crate::{Change, Edge, FeeLimit, Graph, NodeIx, Payment, Survey, path};

/// The cost of locking one unit for one block.
const TIMELOCK_COST: f64 = 15e-9;
const PROBABILITY_MIN: f64 = 0.01;
const BLOCKS_MAX: u32 = 2016;

/// For each node, the enabled directions that lead to it, sorted by the node that they come from.
#[derive(Debug, PartialEq)]
pub(super) struct Pairs(Vec<Vec<(NodeIx, Edge)>>);

impl Pairs {
    pub(super) fn of(graph: &Graph) -> Self {
        let inbound = |node| {
            let edges = graph.edges(node).iter().map(|&(edge, from)| (from, edge.reverse()));
            let mut edges: Vec<_> = edges.filter(|&(_, edge)| graph.policy(edge).enabled).collect();
            edges.sort_unstable();
            edges
        };
        Self(graph.nodes().map(inbound).collect())
    }

    pub(super) fn update(&mut self, graph: &Graph, changes: &[Change]) {
        for &Change { edge, before } in changes {
            let was_enabled = before.is_some_and(|policy| policy.enabled);
            if was_enabled == graph.policy(edge).enabled {
                continue;
            }
            let inbound = &mut self.0[graph.target(edge).index()];
            let entry = (graph.source(edge), edge);
            match inbound.binary_search(&entry) {
                Ok(position) => _ = inbound.remove(position),
                Err(position) => inbound.insert(position, entry),
            }
        }
    }

    /// Each neighbour that can pay `node`, with its parallel channels.
    fn payers_of(&self, node: NodeIx) -> impl Iterator<Item = (NodeIx, &[(NodeIx, Edge)])> {
        let groups = self.0[node.index()].chunk_by(|(a, _), (b, _)| a == b);
        groups.map(|channels| (channels[0].0, channels))
    }

    /// Whether no node but `neighbour` can pay `node`.
    fn is_paid_only_by(&self, node: NodeIx, neighbour: NodeIx) -> bool {
        self.0[node.index()].iter().all(|&(from, _)| from == neighbour)
    }
}

/// The best way found from a node to the receiver.
#[derive(Debug, Clone, Copy)]
struct Label {
    /// What must reach the node.
    amount: Amount,
    /// The fees, and the cost of the time locks.
    weight: f64,
    probability: f64,
    blocks: u32,
    hops: u32,
    /// The first direction of the way. The receiver has none.
    via: Option<Edge>,
}

/// Orders labels as lnd does: the least distance first, and among equals the highest probability.
/// Neither is negative, so both sort as their bits do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    distance_bits: u64,
    probability_bits: Reverse<u64>,
}

impl Rank {
    const UNREACHED: Self = Self::new(f64::INFINITY, 0.0);

    const fn new(distance: f64, probability: f64) -> Self {
        Self { distance_bits: distance.to_bits(), probability_bits: Reverse(probability.to_bits()) }
    }
}

/// The labels of one search, and the nodes that it has yet to expand.
struct Labels {
    /// For each node, its rank and the position of its label in `found`. A label is large and
    /// most nodes get none, so the table with an entry per node holds only this.
    best: Vec<(Rank, usize)>,
    found: Vec<Label>,
    queue: BinaryHeap<Reverse<(Rank, NodeIx)>>,
}

impl Labels {
    fn new(graph: &Graph, receiver: NodeIx, amount: Amount) -> Self {
        let mut labels = Self {
            best: vec![(Rank::UNREACHED, 0); graph.node_count()],
            found: Vec::new(),
            queue: BinaryHeap::new(),
        };
        let arrived =
            Label { amount, weight: 0.0, probability: 1.0, blocks: 0, hops: 0, via: None };
        labels.set(receiver, Rank::new(0.0, 1.0), arrived);
        labels
    }

    fn rank(&self, node: NodeIx) -> Rank {
        self.best[node.index()].0
    }

    /// A node that was not reached gets the receiver's label, which leads nowhere.
    fn get(&self, node: NodeIx) -> Label {
        let (_, position) = self.best[node.index()];
        self.found[position]
    }

    fn set(&mut self, node: NodeIx, rank: Rank, label: Label) {
        self.best[node.index()] = (rank, self.found.len());
        self.found.push(label);
        self.queue.push(Reverse((rank, node)));
    }

    /// Takes the nearest node off the queue, skipping entries that a better label has replaced.
    fn pop_nearest(&mut self) -> Option<NodeIx> {
        loop {
            let Reverse((rank, node)) = self.queue.pop()?;
            if rank == self.rank(node) {
                return Some(node);
            }
        }
    }
}

/// What stays the same throughout one search.
struct Goal {
    sender: NodeIx,
    now: Duration,
    attempt_cost: f64,
    /// The amount with the highest fee allowed.
    gross_max: Amount,
}

impl Goal {
    /// What lnd minimises. A path is expected to take `1 / probability` attempts.
    fn rank(&self, weight: f64, probability: f64) -> Rank {
        Rank::new(weight + self.attempt_cost / probability, probability)
    }
}

/// A node's parallel channels to a neighbour as one.
struct Merged {
    /// The one to try first.
    edge: Edge,
    gross: Amount,
    blocks: u32,
    capacity: Amount,
}

pub(super) struct Search<'a> {
    pub(super) payment: &'a Payment,
    pub(super) graph: &'a Graph,
    pub(super) pairs: &'a Pairs,
    pub(super) survey: &'a Survey,
    pub(super) memory: &'a MissionControl,
    pub(super) estimator: Estimator,
    pub(super) attempt_cost: FeeLimit,
    pub(super) sats_per_unit: f64,
}

impl Search<'_> {
    /// The path for `amount` with the least weight plus attempt cost over probability.
    pub(super) fn find(&self, amount: Amount, fee_limit: Option<Amount>) -> Option<Vec<Edge>> {
        let fixed_cost = self.attempt_cost.fixed().to_f64() / self.sats_per_unit;
        let goal = Goal {
            sender: self.payment.sender(),
            now: self.payment.now(),
            attempt_cost: fixed_cost + self.attempt_cost.fraction() * amount.to_f64(),
            gross_max: amount.saturating_add(fee_limit.unwrap_or(Amount::LIMIT)),
        };
        let mut labels = Labels::new(self.graph, self.payment.receiver(), amount);
        while let Some(node) = labels.pop_nearest()
            && node != goal.sender
        {
            self.expand(node, &goal, &mut labels);
        }

        let mut path = Vec::new();
        let mut node = goal.sender;
        while let Some(edge) = labels.get(node).via {
            path.push(edge);
            node = self.graph.target(edge);
        }
        // The merged fees are the highest, and a cheaper channel can leave a part below a minimum.
        if path.is_empty() || path::least(self.graph, &path) > amount {
            return None;
        }
        Some(path)
    }

    /// Labels each neighbour for which the way through `node` is the best so far.
    fn expand(&self, node: NodeIx, goal: &Goal, labels: &mut Labels) {
        let label = labels.get(node);
        if label.hops as usize >= self.graph.rules().hops_max() {
            return;
        }
        // The rank after a free hop with the highest probability. Estimating is slow, so this
        // lower bound rules out what it can first.
        let best_probability = label.probability * self.estimator.best();
        let at_best = goal.rank(label.weight, best_probability);
        for (from, channels) in self.pairs.payers_of(node) {
            let to_beat = labels.rank(from).min(labels.rank(goal.sender));
            if at_best >= to_beat {
                continue;
            }
            let is_own = from == goal.sender;
            let is_dead_end = !is_own && self.pairs.is_paid_only_by(from, node);
            if is_dead_end {
                continue;
            }
            let merged = if is_own {
                self.fullest_own(channels, label.amount)
            } else {
                self.merge(from, channels, label.amount)
            };
            let Some(merged) = merged else { continue };

            let fee = merged.gross.saturating_sub(label.amount).to_f64();
            let lock_cost = label.amount.to_f64() * f64::from(merged.blocks) * TIMELOCK_COST;
            let weight = label.weight + fee + lock_cost;
            let blocks = label.blocks.saturating_add(merged.blocks);
            let is_over_limit = merged.gross > goal.gross_max || blocks > BLOCKS_MAX;
            if is_over_limit || goal.rank(weight, best_probability) >= to_beat {
                continue;
            }

            let hop_probability = if is_own {
                self.estimator.best()
            } else {
                self.estimator.probability(&Question {
                    results: self.memory.results_from(from),
                    to: node,
                    amount: label.amount,
                    capacity: merged.capacity,
                    now: goal.now,
                    sats_per_unit: self.sats_per_unit,
                })
            };
            let probability = label.probability * hop_probability;
            let rank = goal.rank(weight, probability);
            if probability >= PROBABILITY_MIN && rank < to_beat {
                let extended = Label {
                    amount: merged.gross,
                    weight,
                    probability,
                    blocks,
                    hops: label.hops + 1,
                    via: Some(merged.edge),
                };
                labels.set(from, rank, extended);
            }
        }
    }

    /// The channels that accept `amount` and have shown no fault.
    fn usable(&self, channels: &[(NodeIx, Edge)], amount: Amount) -> impl Iterator<Item = Edge> {
        channels.iter().map(|&(_, edge)| edge).filter(move |&edge| {
            self.graph.policy(edge).admits(amount)
                && amount <= self.graph.capacity(edge)
                && self.survey.allows(self.graph, edge)
        })
    }

    /// The sender's fullest channel to one neighbour, if it has `amount`. It costs nothing.
    fn fullest_own(&self, channels: &[(NodeIx, Edge)], amount: Amount) -> Option<Merged> {
        let with_balance = |edge| Some((self.payment.balance(edge)?, edge));
        let (balance, edge) = self.usable(channels, amount).filter_map(with_balance).max()?;
        if balance < amount {
            return None;
        }
        Some(Merged { edge, gross: amount, blocks: 0, capacity: balance })
    }

    /// Another node's channels to one neighbour, with the highest fee and time lock, and the
    /// largest capacity.
    fn merge(&self, from: NodeIx, channels: &[(NodeIx, Edge)], amount: Amount) -> Option<Merged> {
        let graph = self.graph;
        // The channel that last carried a part is tried first, and otherwise the largest.
        let rank = |edge| {
            let results = self.memory.results_from(from);
            let carried_last = results.iter().any(|result| result.channel == Some(edge));
            (carried_last, graph.capacity(edge))
        };
        let single = |edge| {
            let gross = graph.gross(edge, amount)?;
            Some(Merged {
                edge,
                gross,
                blocks: graph.timelock(edge),
                capacity: graph.capacity(edge),
            })
        };
        self.usable(channels, amount).filter_map(single).reduce(|a, b| Merged {
            edge: if rank(b.edge) > rank(a.edge) { b.edge } else { a.edge },
            gross: a.gross.max(b.gross),
            blocks: a.blocks.max(b.blocks),
            capacity: a.capacity.max(b.capacity),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn updated_pairs_equal_those_built_afresh() {
        crate::random_changes::check_updates(Pairs::of, Pairs::update);
    }
}
