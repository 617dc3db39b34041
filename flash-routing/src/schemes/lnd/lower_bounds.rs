//! Cheap lower bounds on distances, with which a search rules out most hops before it prices them.

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use super::{estimator::Question, inbound::Channel, labels::Label, pricing::Pricing};
use crate::{Edge, NodeIx};

/// A factor that is larger than any error of rounding in a distance.
pub(super) const SLACK: f64 = 1.0 + 1e-9;

/// The bounds for one search.
pub(super) struct LowerBounds<'a> {
    pricing: &'a Pricing<'a>,
    /// No hop carries less.
    amount: f64,
    /// For each node, whether a path may begin with the sender's channel to it.
    is_first_hop: Vec<bool>,
    /// For each node, whether the sender remembers a result of it.
    has_results: Vec<bool>,
    /// The least that the risk of a hop adds to a distance.
    risk_min: f64,
    /// The highest probability of a hop from a node that has no results.
    unknown_node_max: f64,
    /// The same for the untried pairs of each other node that has been asked about.
    untried_pair_max: FxHashMap<NodeIx, f64>,
}

impl<'a> LowerBounds<'a> {
    /// `None` if none of the sender's channels can carry the amount.
    pub(super) fn new(pricing: &'a Pricing<'a>) -> Option<Self> {
        let graph = pricing.graph;
        let sender = pricing.view.me();
        let mut is_first_hop = vec![false; graph.node_count()];
        for &(edge, neighbour) in graph.edges(sender) {
            is_first_hop[neighbour.index()] |= may_begin_path(pricing, edge);
        }
        if !is_first_hop.contains(&true) {
            return None;
        }
        let mut has_results = vec![false; graph.node_count()];
        for node in pricing.memory.nodes() {
            has_results[node.index()] = true;
        }

        let any_hop = pricing.question([sender, sender], pricing.amount, Amount::LIMIT);
        Some(Self {
            pricing,
            amount: pricing.amount.to_f64(),
            is_first_hop,
            has_results,
            risk_min: pricing.attempt_cost / pricing.estimator.best() - pricing.attempt_cost,
            unknown_node_max: pricing.estimator.untried_max(&Question { results: &[], ..any_hop }),
            untried_pair_max: FxHashMap::default(),
        })
    }

    #[inline]
    pub(super) fn is_first_hop(&self, node: NodeIx) -> bool {
        self.is_first_hop[node.index()]
    }

    /// The least that the hops from the sender to `node` add to a distance, if the last of them does
    /// not come from `except`.
    ///
    /// It must not depend on the node's label. lnd keeps one label per node, so a way that is
    /// hopeless by its own probability may still displace one that is not.
    #[inline]
    pub(super) fn approach(&self, node: NodeIx, except: NodeIx) -> f64 {
        if self.is_first_hop(node) {
            return self.risk_min;
        }
        let weight_min = self.pricing.inbound.entry_weight_min(node, except, self.amount);
        weight_min.max(0.0) + 2.0 * self.risk_min
    }

    /// A function that bounds the distance of `label` extended by a channel that is not the sender's.
    /// It has no branch and no division, so it suits a hub's thousands of channels.
    pub(super) fn rough_distance(&self, label: &Label) -> impl Fn(&Channel) -> f64 {
        let amount = label.amount.to_f64();
        let probabilities = [self.unknown_node_max, self.pricing.estimator.best()];
        let without_weight =
            probabilities.map(|probability| self.extended(label, 0.0, probability));
        move |channel| {
            let has_results = self.has_results[channel.from.index()];
            without_weight[usize::from(has_results)] + channel.terms.weight_min(amount)
        }
    }

    /// A closer bound on the same, for a channel that leads to `node`.
    #[inline]
    pub(super) fn close_distance(&mut self, label: &Label, channel: &Channel, node: NodeIx) -> f64 {
        let weight_min = channel.terms.weight_min(label.amount.to_f64());
        let probability_max = self.probability_max([channel.from, node]);
        self.extended(label, weight_min, probability_max)
    }

    /// The distance of `label` with one more hop, rounded down.
    #[inline]
    fn extended(&self, label: &Label, weight: f64, probability: f64) -> f64 {
        self.pricing.distance(label.weight + weight, label.probability * probability) / SLACK
    }

    #[inline]
    fn probability_max(&mut self, [from, to]: [NodeIx; 2]) -> f64 {
        if !self.has_results[from.index()] {
            return self.unknown_node_max;
        }
        let estimator = self.pricing.estimator;
        let question = self.pricing.question([from, to], self.pricing.amount, Amount::LIMIT);
        if question.own().is_some() {
            return estimator.best();
        }
        *self.untried_pair_max.entry(from).or_insert_with(|| estimator.untried_max(&question))
    }
}

/// Whether one of the sender's channels can carry the amount or more. Its minimum is no obstacle,
/// since fees may make up the difference.
fn may_begin_path(pricing: &Pricing<'_>, edge: Edge) -> bool {
    let has_amount = pricing.view.balance(edge).is_some_and(|balance| balance >= pricing.amount);
    has_amount && pricing.is_usable(edge, pricing.amount.max(pricing.graph.policy(edge).min))
}
