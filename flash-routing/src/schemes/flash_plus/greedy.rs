//! The usual plan: the best next part, again and again, until the amount is covered.

use flash_proto::Amount;

use super::{belief::Belief, plan::Planner, risk_floor::SizeClass};
use crate::{
    Edge, Part, path, search,
    split::{self, Load},
};

/// The most parts that are chosen one by one. A payment that needs more is planned as a flow.
const PARTS_MAX: usize = 16;

/// A search prices a path only roughly as a part is priced, so its limit has this much room.
const LIMIT_MARGIN: f64 = 1.1;

/// Lets a search find a path again whose cost was added up in another order.
const ROUNDING_MARGIN: f64 = 1.0 + 1e-9;

impl Planner<'_> {
    /// `None` if the amount takes too many parts, or if they leave a rest that no path takes.
    pub(super) fn part_by_part(self) -> Option<Vec<Part>> {
        let belief @ Belief { graph, payment, .. } = self.belief;
        let parts_max = payment.parts_left().min(PARTS_MAX);
        let mut load = Load::default();
        for parts_left in (1..=parts_max).rev() {
            let missing = payment.unsent().saturating_sub(load.total());
            let part = self.best_part(&load, missing, parts_left)?;
            // A path that is chosen again gets a larger part, and no second one.
            let added =
                load.pour(graph, &part.path, part.amount, &|edge| belief.worth_trying(edge));
            if added == missing {
                return Some(self.improve(load));
            }
        }
        None
    }

    /// Chooses a path and a size together: it searches for all that is missing, for half of it and
    /// so on, and judges each part by what all of `missing` would cost in parts like it.
    fn best_part(self, load: &Load, missing: Amount, parts_left: usize) -> Option<Part> {
        let graph = self.belief.graph;
        let smallest = graph.rules().round_up(split::equal_share(missing, parts_left));
        let mut best = None;
        let mut lowest = f64::INFINITY;
        let mut size = missing;
        // The fewest parts of this size that the amount takes.
        let mut count_min = 1.0;
        let mut path = Vec::new();
        loop {
            // Each of them costs an attempt and its path, so a costlier path cannot win.
            let hops_max = (lowest / count_min - 1.0) / self.prices.per_hop;
            let limit = hops_max * LIMIT_MARGIN + self.first_hop_surcharge();
            path = self.cheapest_path(load, size, limit, &path).unwrap_or_default();
            for amount in self.sizes(load, &path, size, missing) {
                let part = Part { path: path.clone(), amount };
                let cost = self.cost_in_parts_like(load, &part, missing);
                if amount >= smallest && cost < lowest {
                    best = Some(part);
                    lowest = cost;
                }
            }
            let half = graph.rules().round_up(Amount::from_micros(size.micros().div_ceil(2)));
            // Smaller parts are more, and each takes at least one attempt of one hop.
            count_min = missing.to_f64() / size.to_f64() + 1.0;
            if size <= smallest || count_min * (1.0 + self.prices.per_hop) >= lowest {
                return best;
            }
            size = half.max(smallest);
        }
    }

    /// What all of `missing` would cost, in attempts, if it were sent in parts like this one.
    fn cost_in_parts_like(self, load: &Load, part: &Part, missing: Amount) -> f64 {
        let count = missing.to_f64() / part.amount.to_f64();
        let fee = path::fee(self.belief.graph, &part.path, part.amount);
        let fee = fee.map_or(f64::MAX, Amount::to_f64);
        count * fee * self.prices.per_fee + count.ceil() * self.attempts(load, part)
    }

    /// The best path for one part of `size` beside `load`, if it costs less than `limit` hops. The
    /// search looks no further than what the path `to_beat` costs, unless that is empty.
    pub(super) fn cheapest_path(
        self,
        load: &Load,
        size: Amount,
        limit: f64,
        to_beat: &[Edge],
    ) -> Option<Vec<Edge>> {
        let belief @ Belief { graph, payment, .. } = self.belief;
        let wanted = self.wanted(size);
        let class = SizeClass::at_most(wanted.size);
        let risk_min =
            move |edge, capacity| self.risk_floor.get(capacity, class, belief.is_known(edge));
        let steps = |node, side, max| self.outline.steps_of_part(node, side, wanted, max, risk_min);
        let surcharge = |edge| self.part_surcharge(load, size, edge);
        let hop_cost = |edge| Some(1.0 + surcharge(edge)?);
        let limit = match to_beat.iter().copied().map(hop_cost).sum::<Option<f64>>() {
            Some(cost) if !to_beat.is_empty() => limit.min(cost * ROUNDING_MARGIN),
            _ => limit,
        };
        let path = search::cheapest_below(graph, payment.ends(), limit, steps, surcharge)?;
        search::within_timelock_limit(graph, &[], path, hop_cost)
    }

    /// What a direction costs one part of `size` beside `load`, or `None` if it cannot carry it.
    pub(super) fn part_surcharge(self, load: &Load, size: Amount, edge: Edge) -> Option<f64> {
        let belief @ Belief { graph, .. } = self.belief;
        if !graph.policy(edge).admits(size) {
            return None;
        }
        let [low, high] = belief.range(edge);
        let needed = size.saturating_add(load.used(edge));
        if needed > high {
            return None;
        }
        let chance = belief.chance(edge, [low, high], needed);
        Some(self.surcharge(edge, size, chance))
    }

    /// The sizes worth considering on a path: the one searched for, the most that it could carry,
    /// and each at which one of its channels stops being a safe bet. An empty path has none.
    fn sizes(self, load: &Load, path: &[Edge], size: Amount, missing: Amount) -> Vec<Amount> {
        let belief @ Belief { graph, .. } = self.belief;
        let most =
            |room: &dyn Fn(Edge) -> Amount| path::most(graph, path, |e| load.left(e, room(e)));
        let top = most(&|edge| belief.worth_trying(edge)).min(missing);
        let proven_by = |limiting: Edge| {
            most(&|edge| if edge == limiting { belief.proven(edge) } else { Amount::LIMIT })
        };
        let safe = path.iter().copied().map(proven_by);
        let least = path::least(graph, path);
        let mut sizes: Vec<_> =
            [top, size].into_iter().chain(safe).map(|size| size.min(top)).collect();
        sizes.retain(|&size| size >= least);
        sizes.sort_unstable_by(|a, b| b.cmp(a));
        sizes.dedup();
        sizes
    }

    /// Divides the amount among the same paths for the lowest fee, if that costs less in all:
    /// within what is at stake on each channel already, or up to what is worth trying.
    fn improve(self, load: Load) -> Vec<Part> {
        let belief @ Belief { graph, payment, .. } = self.belief;
        if load.parts().len() < 2 {
            return load.into_parts();
        }
        let offers = split::one_per_path(load.parts().to_vec());
        let at_stake = |edge| {
            let [certain, _] = belief.range(edge);
            certain.max(load.used(edge))
        };
        let cautious = split::cheapest(graph, &offers, payment.unsent(), at_stake);
        let bold = split::cheapest(graph, &offers, payment.unsent(), |e| belief.worth_trying(e));

        let mut best = load.into_parts();
        for split in [cautious, bold].into_iter().flatten() {
            if split.len() <= payment.parts_left() && self.cost(&split) < self.cost(&best) {
                best = split;
            }
        }
        best
    }
}
