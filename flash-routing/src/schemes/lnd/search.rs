//! lnd's search: Dijkstra from the receiver back to the sender, with one label per node.

use std::{cmp::Reverse, collections::BinaryHeap};

use flash_proto::Amount;

use super::{
    estimator::{Estimator, Question},
    mission_control::MissionControl,
};
use crate::{Edge, Graph, NodeIx, Payment, Survey};

/// The cost of an attempt: so many satoshis, and this share of the amount.
const ATTEMPT_SATS: f64 = 100.0;
const ATTEMPT_SHARE: f64 = 0.001;
/// The cost of locking one unit for one block.
const TIMELOCK_COST: f64 = 15e-9;
const PROBABILITY_MIN: f64 = 0.01;
const BLOCKS_MAX: u32 = 2016;

/// For each node, the enabled directions that lead to it, sorted by the node that they come from.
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
}

/// The best way found from a node to the receiver.
#[derive(Debug, Clone, Copy)]
struct Label {
    /// What must reach the node.
    amount: Amount,
    weight: f64,
    probability: f64,
    blocks: u32,
    hops: u32,
    via: Option<Edge>,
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
    pub(super) sats_per_unit: f64,
}

impl Search<'_> {
    /// The path for `amount` with the least weight plus attempt cost over probability.
    pub(super) fn find(&self, amount: Amount, fee_limit: Option<Amount>) -> Option<Vec<Edge>> {
        let (sender, receiver, now) =
            (self.payment.sender(), self.payment.receiver(), self.payment.now());
        let attempt_cost = ATTEMPT_SATS / self.sats_per_unit + ATTEMPT_SHARE * amount.to_f64();
        let distance = |weight, probability: f64| weight + attempt_cost / probability;
        let most = amount.saturating_add(fee_limit.unwrap_or(Amount::LIMIT));
        // Each node's distance, and the position of its label.
        let mut best = vec![(f64::INFINITY, 0); self.graph.node_count()];
        let mut labels =
            vec![Label { amount, weight: 0.0, probability: 1.0, blocks: 0, hops: 0, via: None }];
        best[receiver.index()].0 = 0.0;
        // Distances are positive, and so sort as their bits do.
        let mut queue = BinaryHeap::from([Reverse((0, receiver))]);
        while let Some(Reverse((bits, node))) = queue.pop().filter(|entry| entry.0.1 != sender) {
            let (known, position) = best[node.index()];
            let label = labels[position];
            if bits != known.to_bits() || label.hops as usize >= self.graph.rules().hops_max() {
                continue;
            }
            let at_best = distance(label.weight, label.probability * self.estimator.best());
            for channels in self.pairs.0[node.index()].chunk_by(|a, b| a.0 == b.0) {
                let from = channels[0].0;
                let to_beat = best[from.index()].0.min(best[sender.index()].0);
                let is_dead_end =
                    || from != sender && self.pairs.0[from.index()].iter().all(|c| c.0 == node);
                if at_best >= to_beat || is_dead_end() {
                    continue;
                }
                let Some(merged) = self.merge(channels, label.amount) else { continue };
                let fee = merged.gross.saturating_sub(label.amount).to_f64();
                let weight = label.weight
                    + fee
                    + label.amount.to_f64() * f64::from(merged.blocks) * TIMELOCK_COST;
                let blocks = label.blocks.saturating_add(merged.blocks);
                if at_best + (weight - label.weight) >= to_beat
                    || merged.gross > most
                    || blocks > BLOCKS_MAX
                {
                    continue;
                }
                let chance = match from == sender {
                    true => self.estimator.best(),
                    false => self.estimator.probability(&Question {
                        results: self.memory.results_from(from),
                        to: node,
                        amount: label.amount,
                        capacity: merged.capacity,
                        now,
                        sats_per_unit: self.sats_per_unit,
                    }),
                };
                let probability = label.probability * chance;
                if probability >= PROBABILITY_MIN && distance(weight, probability) < to_beat {
                    let (amount, hops, via) = (merged.gross, label.hops + 1, Some(merged.edge));
                    best[from.index()] = (distance(weight, probability), labels.len());
                    labels.push(Label { amount, weight, probability, blocks, hops, via });
                    queue.push(Reverse((best[from.index()].0.to_bits(), from)));
                }
            }
        }
        let next = |node: NodeIx| labels[best[node.index()].1].via;
        let path: Vec<_> =
            std::iter::successors(next(sender), |&edge| next(self.graph.target(edge))).collect();
        // The merged fees are the highest, and a cheaper channel can leave a part below a minimum.
        (!path.is_empty() && crate::path::least(self.graph, &path) <= amount).then_some(path)
    }

    /// Of the channels that accept `amount`: the sender's fullest, at no cost; or else the highest
    /// fee and time lock, and the largest capacity.
    fn merge(&self, channels: &[(NodeIx, Edge)], amount: Amount) -> Option<Merged> {
        let graph = self.graph;
        let usable = channels.iter().map(|&(_, edge)| edge).filter(|&edge| {
            graph.policy(edge).admits(amount)
                && amount <= graph.capacity(edge)
                && self.survey.allows(graph, edge)
        });
        if channels[0].0 == self.payment.sender() {
            let (capacity, edge) =
                usable.filter_map(|edge| Some((self.payment.balance(edge)?, edge))).max()?;
            return (capacity >= amount).then_some(Merged {
                edge,
                gross: amount,
                blocks: 0,
                capacity,
            });
        }
        let results = || self.memory.results_from(channels[0].0).iter();
        let rank = |m: &Merged| {
            (results().any(|result| result.channel == Some(m.edge)), graph.capacity(m.edge))
        };
        let single = |edge| {
            let (blocks, capacity) = (graph.timelock(edge), graph.capacity(edge));
            Some(Merged { edge, gross: graph.gross(edge, amount)?, blocks, capacity })
        };
        usable.filter_map(single).reduce(|a, b| Merged {
            edge: if rank(&b) > rank(&a) { b.edge } else { a.edge },
            gross: a.gross.max(b.gross),
            blocks: a.blocks.max(b.blocks),
            capacity: a.capacity.max(b.capacity),
        })
    }
}
