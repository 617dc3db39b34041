//! lnd's search: Dijkstra from the receiver back to the sender, with one label per node.
//!
//! lnd prices every hop into each node that it expands, until it expands the sender. This search
//! expands nodes in the same order and finds the same path, but it keeps a *limit* on the sender's
//! distance, and skips each node and hop that [`LowerBounds`] put beyond that.

use super::{
    inbound::Channel,
    labels::{Label, Labels},
    lower_bounds::{LowerBounds, SLACK},
    pricing::Pricing,
};
use crate::{Edge, NodeIx, path};

/// A limit that rules out only what is infinitely far.
const NO_LIMIT: f64 = f64::MAX;

/// The path for the amount with the least weight plus attempt cost over probability.
pub(super) fn find(pricing: &Pricing<'_>, receiver: NodeIx) -> Option<Vec<Edge>> {
    let mut search = Search::run(pricing, receiver, Limit::Foreseen)?;
    if search.has_missed_limit() {
        search = Search::run(pricing, receiver, Limit::Certain)?;
    }
    let path = search.labels.path_from(pricing.graph, search.sender);
    // The merged fees are the highest, and a cheaper channel can leave a part below a minimum.
    if path.is_empty() || path::least(pricing.graph, &path) > pricing.amount {
        return None;
    }
    Some(path)
}

/// Where a search takes its limit from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Limit {
    /// The sender's label, which comes late.
    Certain,
    /// The labels of the sender's neighbours too, before they are final. That is rarely too low:
    /// only if a better label replaces one, and the sender's channel cannot extend the new one.
    Foreseen,
}

struct Search<'a> {
    pricing: &'a Pricing<'a>,
    sender: NodeIx,
    bounds: LowerBounds<'a>,
    labels: Labels,
    limit: f64,
    source_of_limit: Limit,
}

impl<'a> Search<'a> {
    /// `None` if no path can leave the sender.
    fn run(pricing: &'a Pricing<'a>, receiver: NodeIx, source_of_limit: Limit) -> Option<Self> {
        let mut search = Self {
            pricing,
            sender: pricing.view.me(),
            bounds: LowerBounds::new(pricing)?,
            labels: Labels::new(pricing.graph, receiver, pricing.amount),
            limit: NO_LIMIT,
            source_of_limit,
        };
        let mut candidates = Vec::new();
        while let Some(node) = search.labels.pop_nearest()
            && node != search.sender
        {
            // The limit may have fallen since the node was queued.
            if search.labels.distance(node) + search.bounds.approach(node, node) <= search.limit {
                search.expand(node, &mut candidates);
            }
        }
        Some(search)
    }

    /// Whether the sender is beyond the limit, so that its best path may have been skipped.
    fn has_missed_limit(&self) -> bool {
        self.limit < NO_LIMIT && self.labels.distance(self.sender) > self.limit
    }

    /// A way from `from` through `to` is of no use if it is farther than this. No better way to
    /// `to` can follow, so one that leads back there does not count.
    #[inline]
    fn to_beat(&self, [from, to]: [NodeIx; 2]) -> f64 {
        self.labels.distance(from).min(self.limit - self.bounds.approach(from, to))
    }

    /// Labels each neighbour for which the way through `node` is the best so far. `candidates` is
    /// scratch space.
    fn expand(&mut self, node: NodeIx, candidates: &mut Vec<Channel>) {
        let label = self.labels.get(node);
        if self.bounds.is_first_hop(node)
            && let Some(whole) = self.pricing.extend(&label, [self.sender, node])
        {
            self.labels.offer(self.sender, whole);
            self.limit = self.limit.min(whole.distance * SLACK);
        }
        self.list_candidates(node, &label, candidates);

        // The sender's neighbours go first, since they may lower the limit for the others.
        for channel in candidates.iter() {
            if self.bounds.is_first_hop(channel.from) && self.may_improve(node, &label, channel) {
                self.relax(node, &label, channel.from);
            }
        }
        candidates.retain(|channel| {
            !self.bounds.is_first_hop(channel.from) && self.may_improve(node, &label, channel)
        });
        // Pricing checks this too, but in a short loop the reads of the scattered terms overlap.
        candidates.retain(|channel| self.pricing.is_usable(channel.edge, label.amount));
        candidates.dedup_by_key(|channel| channel.from);
        for channel in candidates {
            self.relax(node, &label, channel.from);
        }
    }

    /// The other nodes' channels into `node` that the rough bound does not rule out.
    fn list_candidates(&self, node: NodeIx, label: &Label, candidates: &mut Vec<Channel>) {
        let rough_distance = self.bounds.rough_distance(label);
        candidates.clear();
        for channel in self.pricing.inbound.to(node) {
            let to_beat = self.limit.min(self.labels.distance(channel.from));
            if rough_distance(channel) <= to_beat && channel.from != self.sender {
                candidates.push(*channel);
            }
        }
    }

    #[inline]
    fn may_improve(&mut self, node: NodeIx, label: &Label, channel: &Channel) -> bool {
        self.bounds.close_distance(label, channel, node) <= self.to_beat([channel.from, node])
    }

    /// Prices the hop from `from` to `node`, and offers `from` the way through it.
    fn relax(&mut self, node: NodeIx, label: &Label, from: NodeIx) {
        let Some(extended) = self.pricing.extend(label, [from, node]) else { return };
        if extended.distance > self.to_beat([from, node]) {
            return;
        }
        self.labels.offer(from, extended);
        if self.source_of_limit == Limit::Foreseen
            && self.bounds.is_first_hop(from)
            && self.pricing.extend(&extended, [self.sender, from]).is_some()
        {
            // The sender's own hop is free, so it raises this distance, or that of any better label,
            // by no more than its probability does.
            let foreseen = extended.distance / self.pricing.estimator.best();
            self.limit = self.limit.min(foreseen * SLACK);
        }
    }
}
