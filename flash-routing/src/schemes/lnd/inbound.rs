//! The directions that lead to each node, with a rough copy of their terms.
//!
//! A search looks at thousands of directions and prices few of them. The graph's exact terms are
//! several times the size of these, and scattered in memory.

use std::hint::select_unpredictable;

use crate::{Change, Edge, Graph, NodeIx};

/// The cost of locking one unit for one block.
pub(super) const TIMELOCK_COST: f64 = 15e-9;

/// Terms that are at least as good as those of one or more directions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct RoughTerms {
    largest_part: f32,
    fixed_weight: f32,
    weight_per_unit: f32,
}

impl RoughTerms {
    /// Those of no direction.
    const CLOSED: Self =
        Self { largest_part: 0.0, fixed_weight: f32::MAX, weight_per_unit: f32::MAX };

    fn of(graph: &Graph, edge: Edge) -> Self {
        let policy = graph.policy(edge);
        let capacity = graph.capacity(edge);
        let largest_part = policy.max.map_or(capacity, |max| max.min(capacity));
        // Rounding takes less than one of the smallest units off a fee.
        let fixed_weight = policy.base_fee.to_f64() - graph.rules().unit().to_f64();
        let lock_cost = f64::from(graph.timelock(edge)) * TIMELOCK_COST;
        let weight_per_unit = policy.fee_ppm as f64 / 1e6 + lock_cost;
        Self {
            largest_part: (largest_part.to_f64() as f32).next_up(),
            fixed_weight: (fixed_weight as f32).next_down(),
            weight_per_unit: (weight_per_unit as f32).next_down().max(0.0),
        }
    }

    fn best_of(self, other: Self) -> Self {
        Self {
            largest_part: self.largest_part.max(other.largest_part),
            fixed_weight: self.fixed_weight.min(other.fixed_weight),
            weight_per_unit: self.weight_per_unit.min(other.weight_per_unit),
        }
    }

    /// Lower bound on the fee and the cost of the time lock, for `amount` or more. It is infinite
    /// if that much does not fit.
    #[inline]
    pub(super) fn weight_min(self, amount: f64) -> f64 {
        let weight = f64::from(self.fixed_weight) + f64::from(self.weight_per_unit) * amount;
        let fits = amount <= f64::from(self.largest_part);
        select_unpredictable(fits, weight, f64::INFINITY)
    }
}

/// An enabled direction, as listed at the node that it leads to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Channel {
    pub(super) from: NodeIx,
    pub(super) edge: Edge,
    /// Its time lock.
    pub(super) blocks: u32,
    pub(super) terms: RoughTerms,
}

impl Channel {
    fn of(graph: &Graph, edge: Edge) -> Self {
        Self {
            from: graph.source(edge),
            edge,
            blocks: graph.timelock(edge),
            terms: RoughTerms::of(graph, edge),
        }
    }
}

/// The best terms on which a node can be paid. Most nodes have one large channel or none, and are a
/// dead end for a search that has come by that channel, so it is kept apart.
#[derive(Debug, PartialEq)]
struct Summary {
    /// The neighbour whose channel takes the largest part.
    main_payer: Option<NodeIx>,
    by_main_payer: RoughTerms,
    by_others: RoughTerms,
}

impl Summary {
    fn of(channels: &[Channel]) -> Self {
        let largest =
            channels.iter().max_by(|a, b| a.terms.largest_part.total_cmp(&b.terms.largest_part));
        let main_payer = largest.map(|channel| channel.from);
        let mut by_main_payer = RoughTerms::CLOSED;
        let mut by_others = RoughTerms::CLOSED;
        for channel in channels {
            if Some(channel.from) == main_payer {
                by_main_payer = by_main_payer.best_of(channel.terms);
            } else {
                by_others = by_others.best_of(channel.terms);
            }
        }
        Self { main_payer, by_main_payer, by_others }
    }
}

/// The enabled directions of a graph, by the node that they lead to.
#[derive(Debug, PartialEq)]
pub(super) struct Inbound {
    /// For each node, sorted by the node that they come from.
    channels: Vec<Vec<Channel>>,
    summaries: Vec<Summary>,
}

impl Inbound {
    pub(super) fn of(graph: &Graph) -> Self {
        let list = |node| {
            let edges = graph.edges(node).iter().map(|&(edge, _)| edge.reverse());
            let enabled = edges.filter(|&edge| graph.policy(edge).enabled);
            let mut list: Vec<_> = enabled.map(|edge| Channel::of(graph, edge)).collect();
            list.sort_unstable_by_key(|channel| (channel.from, channel.edge));
            list
        };
        let channels: Vec<_> = graph.nodes().map(list).collect();
        let summaries = channels.iter().map(|list| Summary::of(list)).collect();
        Self { channels, summaries }
    }

    pub(super) fn update(&mut self, graph: &Graph, changes: &[Change]) {
        for &Change { edge, .. } in changes {
            let node = graph.target(edge).index();
            let list = &mut self.channels[node];
            let key = (graph.source(edge), edge);
            let position = list.partition_point(|channel| (channel.from, channel.edge) < key);
            if list.get(position).is_some_and(|listed| listed.edge == edge) {
                list.remove(position);
            }
            if graph.policy(edge).enabled {
                list.insert(position, Channel::of(graph, edge));
            }
            self.summaries[node] = Summary::of(list);
        }
    }

    /// The directions that lead to `node`. Parallel ones are next to each other.
    pub(super) fn to(&self, node: NodeIx) -> &[Channel] {
        &self.channels[node.index()]
    }

    /// The parallel directions from one node to another.
    pub(super) fn between(&self, [from, to]: [NodeIx; 2]) -> &[Channel] {
        let list = self.to(to);
        let rest = &list[list.partition_point(|channel| channel.from < from)..];
        let count = rest.iter().take_while(|channel| channel.from == from).count();
        &rest[..count]
    }

    /// [`RoughTerms::weight_min`] for any hop into `node` that does not come from `except`.
    #[inline]
    pub(super) fn entry_weight_min(&self, node: NodeIx, except: NodeIx, amount: f64) -> f64 {
        let summary = &self.summaries[node.index()];
        let by_others = summary.by_others.weight_min(amount);
        if summary.main_payer == Some(except) {
            return by_others;
        }
        by_others.min(summary.by_main_payer.weight_min(amount))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_updated_table_equals_one_built_afresh() {
        crate::random_changes::check_updates(Inbound::of, Inbound::update);
    }
}
