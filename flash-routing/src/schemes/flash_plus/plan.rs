//! Choosing the parts that would cover a payment for the least expected cost in fees and attempts.

use flash_proto::Amount;

use super::{
    belief::Belief,
    ingredients::Ingredient,
    outline::{Outline, Wanted},
    price::Prices,
};
use crate::{
    Edge, Failure, Part,
    flow::Flow,
    path, search,
    split::{self, Load},
};

/// The most parts that are chosen one by one. A payment that needs more is planned as a flow.
const PARTS_MAX: usize = 16;

/// The most paths in a flow, which bounds the time that one takes. A payment between two hubs can
/// need hundreds.
const PATHS_MAX: usize = 512;

/// A path is expected to take 1 / P attempts. A search needs a sum over hops, and uses −ln P times
/// this, which is close for the chances that matter.
const RISK_WEIGHT: f64 = 1.25;

/// A search prices a path only roughly as a part is priced, so its limit has this much room.
const LIMIT_MARGIN: f64 = 1.1;

/// How much more fees count, each time that a plan is over the fee limit.
const THRIFT: [f64; 3] = [1.0, 10.0, 1e4];

/// Parts for all that a payment has yet to send.
pub(super) struct Plan {
    pub(super) parts: Vec<Part>,
    /// For each, the chance that it gets through if those before it do.
    pub(super) chances: Vec<f64>,
}

impl Plan {
    /// The part that is least likely to get through, since its reply changes the plan most. If
    /// none is in doubt, all of them.
    pub(super) fn riskiest(&self) -> &[Part] {
        let doubtful = self.chances.iter().enumerate().filter(|&(_, &chance)| chance < 1.0);
        match doubtful.min_by(|(_, a), (_, b)| a.total_cmp(b)) {
            Some((position, _)) => &self.parts[position..=position],
            None => &self.parts,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Planner<'a> {
    pub(super) belief: &'a Belief<'a>,
    pub(super) outline: &'a Outline,
    pub(super) prices: Prices,
}

impl Planner<'_> {
    /// It fails only if the parts cannot be found even with every balance at its ceiling.
    pub(super) fn plan(self) -> Result<Plan, Failure> {
        let payment = self.belief.payment;
        if !self.ends_could_cover() {
            return Err(payment.shortfall());
        }
        let mut planner = self;
        for thrift in THRIFT {
            // Even a scheme that ignores fees must mind them once a plan is over the limit.
            let minds_fees = self.belief.ingredients.has(Ingredient::Fees) || thrift > 1.0;
            planner.prices.per_fee = if minds_fees { self.prices.per_fee * thrift } else { 0.0 };
            let Some(parts) = planner.part_by_part() else { break };
            let parts = planner.rebalance(parts);
            if let Ok(parts) = split::afford(payment, Some(parts)) {
                return Ok(self.assess(parts));
            }
        }
        let mut parts = planner.as_flow();
        let was_thrifty = planner.prices.per_fee > self.prices.per_fee;
        if parts == Err(Failure::FeeLimit) && !was_thrifty {
            planner.prices.per_fee = self.prices.per_fee * THRIFT[THRIFT.len() - 1];
            parts = planner.as_flow();
        }
        Ok(self.assess(parts?))
    }

    /// Most hopeless payments are too large for one of their ends, which takes no search to see.
    fn ends_could_cover(self) -> bool {
        let belief @ Belief { graph, payment, .. } = self.belief;
        let room =
            |edge| if graph.policy(edge).enabled { belief.ceiling(edge) } else { Amount::ZERO };
        let outbound = graph.edges(payment.sender()).iter().map(|&(edge, _)| room(edge));
        let inbound = graph.edges(payment.receiver()).iter().map(|&(e, _)| room(e.reverse()));
        outbound.sum::<Amount>().min(inbound.sum()) >= payment.unsent()
    }

    /// Adds the best next part until the amount is covered. `None` if that takes too many.
    fn part_by_part(self) -> Option<Vec<Part>> {
        let belief @ Belief { graph, payment, .. } = self.belief;
        let mut load = Load::default();
        for parts_left in (1..=payment.parts_left().min(PARTS_MAX)).rev() {
            let missing = payment.unsent().saturating_sub(load.total());
            let part = self.best_part(&load, missing, parts_left)?;
            let added = load.add(graph, &part.path, part.amount, &|edge| belief.ceiling(edge));
            if added == missing {
                return Some(load.into_parts());
            }
        }
        None
    }

    /// Chooses a path and a size together: it searches for all that is missing, for half of it and
    /// so on, and judges each part by what all of `missing` would cost in parts like it.
    fn best_part(self, load: &Load, missing: Amount, parts_left: usize) -> Option<Part> {
        let graph = self.belief.graph;
        let smallest = Amount::from_micros(missing.micros().div_ceil(parts_left as u128));
        let smallest = graph.rules().round_up(smallest);
        let mut best = None;
        let mut lowest = f64::INFINITY;
        let mut size = missing;
        // The fewest parts of this size that the amount takes.
        let mut count_min = 1.0;
        loop {
            // Each of them costs an attempt and its path, so a costlier path cannot win.
            let limit = (lowest / count_min - 1.0) / self.prices.per_hop * LIMIT_MARGIN;
            let path = self.cheapest_path(load, size, limit);
            let path = path.filter(|path| path::timelock_overrun(graph, path).is_none());
            let path = path.unwrap_or_default();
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
        let attempts = self.attempts(part, self.chance(load, part));
        count * fee * self.prices.per_fee + count.ceil() * attempts
    }

    /// The best path for one part of `size` beside `load`, if it costs less than `limit` hops.
    fn cheapest_path(self, load: &Load, size: Amount, limit: f64) -> Option<Vec<Edge>> {
        let belief @ Belief { graph, payment, .. } = self.belief;
        let wanted = self.wanted(size);
        let steps = |node, side| self.outline.steps_of_part(node, side, wanted);
        search::cheapest_below(graph, payment.ends(), limit, steps, |edge| {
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
        })
    }

    fn wanted(self, size: Amount) -> Wanted {
        Wanted {
            sender: self.belief.payment.sender(),
            size: size.to_f64(),
            minds_capacity: self.belief.ingredients.has(Ingredient::Refusal),
            per_fee: self.prices.per_fee / self.prices.per_hop,
        }
    }

    /// What a direction costs beyond its one hop, in hops.
    fn surcharge(self, edge: Edge, size: Amount, chance: f64) -> f64 {
        let Belief { graph, payment, ingredients, .. } = self.belief;
        let policy = graph.policy(edge);
        let mut attempts = 0.0;
        if !policy.is_free() && graph.source(edge) != payment.sender() {
            let fee = policy.base_fee.to_f64() + size.to_f64() * policy.fee_ppm as f64 / 1e6;
            attempts += fee * self.prices.per_fee;
        }
        if chance < 1.0 && ingredients.has(Ingredient::Cost) {
            attempts -= RISK_WEIGHT * chance.ln();
        }
        attempts / self.prices.per_hop
    }

    /// The sizes worth considering on a path: the one searched for, the most that it could carry,
    /// and each at which one of its channels stops being a safe bet. An empty path has none.
    fn sizes(self, load: &Load, path: &[Edge], size: Amount, missing: Amount) -> Vec<Amount> {
        let belief @ Belief { graph, .. } = self.belief;
        let most =
            |room: &dyn Fn(Edge) -> Amount| path::most(graph, path, |e| load.left(e, room(e)));
        let top = most(&|edge| belief.ceiling(edge)).min(missing);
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

    /// How many attempts a part is expected to cost, counting its hops.
    fn attempts(self, part: &Part, chance: f64) -> f64 {
        let chance = if self.belief.ingredients.has(Ingredient::Cost) { chance } else { 1.0 };
        (1.0 + self.prices.per_hop * part.path.len() as f64) / chance
    }

    /// The chance that a part gets through if those in `load` do.
    fn chance(self, load: &Load, part: &Part) -> f64 {
        let belief = self.belief;
        let of_hop = |(edge, amount): (Edge, Amount)| {
            let [low, high] = belief.range(edge);
            // If the other parts get through, the direction has at least what they use.
            let used = load.used(edge);
            let low = low.max(used).min(high);
            belief.chance(edge, [low, high], amount.saturating_add(used))
        };
        path::carried(belief.graph, &part.path, part.amount).into_iter().map(of_hop).product()
    }

    fn assess(self, parts: Vec<Part>) -> Plan {
        Plan { chances: self.chances(&parts), parts }
    }

    fn chances(self, parts: &[Part]) -> Vec<f64> {
        let mut load = Load::default();
        let mut chances = Vec::with_capacity(parts.len());
        for part in parts {
            chances.push(self.chance(&load, part));
            load.add(self.belief.graph, &part.path, part.amount, &|_| Amount::LIMIT);
        }
        chances
    }

    /// What these parts are expected to cost, in attempts, with their fees.
    fn cost(self, parts: &[Part]) -> f64 {
        let fee = split::fee(self.belief.graph, parts).to_f64();
        let chances = self.chances(parts);
        let attempts = parts.iter().zip(chances).map(|(part, chance)| self.attempts(part, chance));
        fee * self.prices.per_fee + attempts.sum::<f64>()
    }

    /// Divides the amount among the same paths for the lowest fee, if that costs less in all:
    /// within what is at stake on each channel already, or up to the ceilings.
    fn rebalance(self, parts: Vec<Part>) -> Vec<Part> {
        let belief @ Belief { graph, payment, .. } = self.belief;
        if parts.len() < 2 {
            return parts;
        }
        let mut load = Load::default();
        for part in &parts {
            load.pour(graph, &part.path, part.amount, &|_| Amount::LIMIT);
        }
        let offers = split::one_per_path(load.parts().to_vec());
        let at_stake = |edge| {
            let [certain, _] = belief.range(edge);
            certain.max(load.used(edge))
        };
        let ceiling = |edge| belief.ceiling(edge);
        let cautious = split::cheapest(graph, &offers, payment.unsent(), at_stake);
        let bold = split::cheapest(graph, &offers, payment.unsent(), ceiling);

        let mut best = parts;
        for split in [cautious, bold].into_iter().flatten() {
            if split.len() <= payment.parts_left() && self.cost(&split) < self.cost(&best) {
                best = split;
            }
        }
        best
    }

    /// What a direction with `left` of its room costs a flow that lacks `missing`, in hops. A
    /// narrow one costs more, since the flow then needs more paths.
    fn flow_surcharge(self, edge: Edge, left: Amount, missing: Amount) -> f64 {
        let belief = self.belief;
        let largest_part = belief.graph.policy(edge).max.unwrap_or(missing);
        let size = missing.min(left).min(largest_part);
        // A flow can use a direction that has only some of that, so the risk is judged at half.
        let half = Amount::from_micros(size.micros() / 2);
        let chance = belief.chance(edge, belief.range(edge), half);
        let narrowness = (missing.to_f64() / size.to_f64()).ln() / self.prices.per_hop;
        self.surcharge(edge, missing, chance) + narrowness
    }

    /// Adds cheapest residual paths until they cover the amount. Unlike parts chosen one by one, a
    /// flow can undo an early choice, so it finds a way wherever the ceilings leave one.
    fn as_flow(self) -> Result<Vec<Part>, Failure> {
        let belief @ Belief { graph, payment, .. } = self.belief;
        let mut flow = Flow::new(payment);
        let room = |edge| belief.ceiling(edge);
        for _ in 0..PATHS_MAX {
            // Part limits can leave a payment uncovered by a flow that is large enough.
            let missing = if flow.missing().is_zero() { payment.unsent() } else { flow.missing() };
            let surcharge = |edge, left| self.flow_surcharge(edge, left, missing);
            let wanted = self.wanted(missing);
            let per_ln = 1.0 / self.prices.per_hop;
            let steps = |node, side| self.outline.steps_of_flow(node, side, wanted, per_ln);
            let Some(path) = flow.cheapest_residual_path(graph, room, steps, surcharge) else {
                break;
            };
            flow.augment(graph, &path, room);
            if flow.covers(graph, room, |_| true) {
                break;
            }
        }
        let split = |offers: &[Part]| split::cheapest_within_limits(payment, offers, room);
        split::widening(payment, flow.offers(), room, split)
    }
}
