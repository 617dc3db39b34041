//! What lnd makes of one hop: its fee, its time lock and its probability.

use flash_proto::Amount;

use super::{
    estimator::{Estimator, Question},
    inbound::{Channel, Inbound, TIMELOCK_COST},
    labels::Label,
    mission_control::MissionControl,
};
use crate::{Edge, Graph, NodeIx, Survey, View};

const PROBABILITY_MIN: f64 = 0.01;
const BLOCKS_MAX: u32 = 2016;

/// All that stays the same throughout one search.
pub(super) struct Pricing<'a> {
    pub(super) graph: &'a Graph,
    pub(super) inbound: &'a Inbound,
    /// The sender's.
    pub(super) view: &'a View,
    pub(super) survey: &'a Survey,
    pub(super) memory: &'a MissionControl,
    pub(super) estimator: Estimator,
    pub(super) sats_per_unit: f64,
    /// What the receiver gets.
    pub(super) amount: Amount,
    /// The amount with the highest fee allowed.
    pub(super) gross_max: Amount,
    pub(super) attempt_cost: f64,
}

/// A node's parallel channels to a neighbour as one.
struct Merged {
    /// The one to try first.
    edge: Edge,
    gross: Amount,
    blocks: u32,
    capacity: Amount,
}

impl Pricing<'_> {
    /// What lnd minimises. A path is expected to take `1 / probability` attempts.
    #[inline]
    pub(super) fn distance(&self, weight: f64, probability: f64) -> f64 {
        weight + self.attempt_cost / probability
    }

    /// The way that leads from `from` to its neighbour `to`, and on by `label`. `None` if no channel
    /// is usable, or the way breaks a limit.
    pub(super) fn extend(&self, label: &Label, [from, to]: [NodeIx; 2]) -> Option<Label> {
        if label.hops as usize >= self.graph.rules().hops_max() {
            return None;
        }
        let channels = self.inbound.between([from, to]);
        let is_own = from == self.view.me();
        let merged = if is_own {
            self.fullest_own(channels, label.amount)?
        } else {
            self.merge(from, channels, label.amount)?
        };
        let blocks = label.blocks.saturating_add(merged.blocks);
        if merged.gross > self.gross_max || blocks > BLOCKS_MAX {
            return None;
        }

        let hop_probability = if is_own {
            self.estimator.best()
        } else {
            self.estimator.probability(&self.question([from, to], label.amount, merged.capacity))
        };
        let probability = label.probability * hop_probability;
        if probability.is_nan() || probability < PROBABILITY_MIN {
            return None;
        }

        let fee = merged.gross.saturating_sub(label.amount).to_f64();
        let lock_cost = label.amount.to_f64() * f64::from(merged.blocks) * TIMELOCK_COST;
        let weight = label.weight + fee + lock_cost;
        Some(Label {
            amount: merged.gross,
            weight,
            probability,
            distance: self.distance(weight, probability),
            blocks,
            hops: label.hops + 1,
            via: Some(merged.edge),
        })
    }

    /// What to ask the estimator about a hop.
    pub(super) fn question(
        &self,
        [from, to]: [NodeIx; 2],
        amount: Amount,
        capacity: Amount,
    ) -> Question<'_> {
        Question {
            results: self.memory.results_from(from),
            to,
            amount,
            capacity,
            now: self.view.now(),
            sats_per_unit: self.sats_per_unit,
        }
    }

    /// Whether a direction accepts `amount` and has shown no fault.
    #[inline]
    pub(super) fn is_usable(&self, edge: Edge, amount: Amount) -> bool {
        self.graph.policy(edge).admits(amount)
            && amount <= self.graph.capacity(edge)
            && self.survey.allows(self.graph, edge)
    }

    /// The sender's fullest channel to one neighbour, if it has `amount`. It costs nothing.
    fn fullest_own(&self, channels: &[Channel], amount: Amount) -> Option<Merged> {
        let edges = channels.iter().map(|channel| channel.edge);
        let usable = edges.filter(|&edge| self.is_usable(edge, amount));
        let with_balance = |edge| Some((self.view.balance(edge)?, edge));
        let (balance, edge) = usable.filter_map(with_balance).max()?;
        if balance < amount {
            return None;
        }
        Some(Merged { edge, gross: amount, blocks: 0, capacity: balance })
    }

    /// Another node's channels to one neighbour, with the highest fee and time lock, and the
    /// largest capacity.
    fn merge(&self, from: NodeIx, channels: &[Channel], amount: Amount) -> Option<Merged> {
        let graph = self.graph;
        // The channel that last carried a part is tried first, and otherwise the largest.
        let rank = |edge| {
            let results = self.memory.results_from(from);
            let carried_last = results.iter().any(|result| result.channel == Some(edge));
            (carried_last, graph.capacity(edge))
        };
        let single = |&Channel { edge, blocks, .. }: &Channel| {
            let gross = graph.gross(edge, amount)?;
            Some(Merged { edge, gross, blocks, capacity: graph.capacity(edge) })
        };
        let usable = channels.iter().filter(|channel| self.is_usable(channel.edge, amount));
        usable.filter_map(single).reduce(|a, b| Merged {
            edge: if rank(b.edge) > rank(a.edge) { b.edge } else { a.edge },
            gross: a.gross.max(b.gross),
            blocks: a.blocks.max(b.blocks),
            capacity: a.capacity.max(b.capacity),
        })
    }
}
