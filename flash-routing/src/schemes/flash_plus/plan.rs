//! Choosing the parts that would cover a payment for the least expected cost in fees and attempts.
//!
//! Most plans are made [part by part](super::greedy). That can end with a rest that no path takes, or
//! above the fee limit. The amount is then planned as a whole, by [`super::cover`].

use flash_proto::Amount;

use super::{
    belief::Belief,
    ingredients::Ingredient,
    outline::{Outline, Wanted},
    price::Prices,
    risk_floor::RiskFloor,
};
use crate::{
    Edge, Failure, Part, path,
    split::{self, Load},
};

/// A path is expected to take 1 / P attempts. A search needs a sum over hops, and uses −ln P times
/// this, which is close for the chances that matter.
const RISK_WEIGHT: f64 = 1.25;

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
    pub(super) risk_floor: &'a RiskFloor,
    pub(super) prices: Prices,
}

/// What a direction's chance costs a search, in hops.
fn risk(belief: &Belief, prices: Prices, chance: f64) -> f64 {
    if chance < 1.0 && belief.ingredients.has(Ingredient::Cost) {
        -RISK_WEIGHT * prices.per_refusal * chance.ln() / prices.per_hop
    } else {
        0.0
    }
}

/// The least that [`Planner::surcharge`] adds to the fee of a channel that is not known.
pub(super) fn risk_floor(belief: &Belief, prices: Prices) -> RiskFloor {
    let delay = belief.memory.delays.excess_min();
    RiskFloor::new(|share| (risk(belief, prices, belief.chance_if_unknown(share)) + delay).max(0.0))
}

impl Planner<'_> {
    /// It fails only if the parts cannot be found even with every balance at its ceiling.
    pub(super) fn plan(self) -> Result<Plan, Failure> {
        let payment = self.belief.payment;
        if !self.ends_could_cover(|edge| self.belief.ceiling(edge)) {
            return Err(payment.shortfall());
        }
        let mut planner = self;
        for thrift in THRIFT {
            // Even a scheme that ignores fees must mind them once a plan is over the limit.
            let minds_fees = self.belief.ingredients.has(Ingredient::Fees) || thrift > 1.0;
            planner.prices.per_fee = if minds_fees { self.prices.per_fee * thrift } else { 0.0 };
            let Some(parts) = planner.part_by_part() else { break };
            if let Ok(parts) = split::afford(payment, Some(parts)) {
                return Ok(self.assess(parts));
            }
        }
        Ok(self.assess(planner.cover()?))
    }

    /// Most hopeless payments are too large for one of their ends, which takes no search to see.
    pub(super) fn ends_could_cover(self, room: impl Fn(Edge) -> Amount) -> bool {
        let Belief { graph, payment, .. } = self.belief;
        let room = |edge| if graph.policy(edge).enabled { room(edge) } else { Amount::ZERO };
        let outbound = graph.edges(payment.sender()).iter().map(|&(edge, _)| room(edge));
        let inbound = graph.edges(payment.receiver()).iter().map(|&(e, _)| room(e.reverse()));
        outbound.sum::<Amount>().min(inbound.sum()) >= payment.unsent()
    }

    pub(super) fn wanted(self, size: Amount) -> Wanted {
        Wanted {
            sender: self.belief.payment.sender(),
            size: size.to_f64(),
            minds_capacity: self.belief.ingredients.has(Ingredient::Refusal),
            per_fee: self.prices.per_fee / self.prices.per_hop,
        }
    }

    /// What a direction costs a search beyond its one hop, in hops.
    pub(super) fn surcharge(self, edge: Edge, size: Amount, chance: f64) -> f64 {
        let Belief { graph, payment, .. } = self.belief;
        let is_own = graph.source(edge) == payment.sender();
        let policy = graph.policy(edge);
        let mut fee = 0.0;
        if !policy.is_free() && !is_own {
            fee = policy.base_fee.to_f64() + size.to_f64() * policy.fee_ppm as f64 / 1e6;
        }
        let risk = risk(self.belief, self.prices, chance);
        // A surcharge cannot be negative, so a quick link can only make up for its risk. But every
        // path has one of the sender's channels, so those can all be raised by the same.
        let mut delay = self.belief.excess_delay(edge);
        if is_own {
            delay += self.first_hop_surcharge();
        }
        fee * self.prices.per_fee / self.prices.per_hop + (risk + delay).max(0.0)
    }

    /// What a search adds to each of the sender's channels, so that it can prefer a quick one.
    pub(super) fn first_hop_surcharge(self) -> f64 {
        if self.belief.graph.rules().acknowledges_parts() { 0.0 } else { 1.0 }
    }

    /// How many attempts a part is expected to cost beside those in `load`, counting its hops.
    pub(super) fn attempts(self, load: &Load, part: &Part) -> f64 {
        let belief = self.belief;
        let hops: f64 = part.path.iter().map(|&edge| 1.0 + belief.excess_delay(edge)).sum();
        let one_attempt = 1.0 + self.prices.per_hop * hops;
        if !belief.ingredients.has(Ingredient::Cost) {
            return one_attempt;
        }
        let refusals = 1.0 / self.chance(load, part) - 1.0;
        one_attempt * (1.0 + self.prices.per_refusal * refusals)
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
        let chances = self.each_in_turn(&parts, |load, part| self.chance(load, part));
        Plan { parts, chances }
    }

    /// What these parts are expected to cost, in attempts, with their fees.
    pub(super) fn cost(self, parts: &[Part]) -> f64 {
        let fee = split::fee(self.belief.graph, parts).to_f64();
        let attempts = self.each_in_turn(parts, |load, part| self.attempts(load, part));
        fee * self.prices.per_fee + attempts.iter().sum::<f64>()
    }

    /// `measure` for each part, beside the load of those before it.
    fn each_in_turn(self, parts: &[Part], measure: impl Fn(&Load, &Part) -> f64) -> Vec<f64> {
        let mut load = Load::default();
        let mut values = Vec::with_capacity(parts.len());
        for part in parts {
            values.push(measure(&load, part));
            load.add(self.belief.graph, &part.path, part.amount, &|_| Amount::LIMIT);
        }
        values
    }
}
