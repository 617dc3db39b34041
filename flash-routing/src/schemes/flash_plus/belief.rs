//! The chance that a channel carries an amount, from this payment's replies, the node's memory and
//! the shape of the network's balances.

use flash_proto::Amount;

use super::{
    evidence::Evidence,
    ingredients::{Ingredient, Ingredients},
    memory::{Memory, share},
};
use crate::{Edge, Graph, Payment};

/// Nothing within a direction's range is impossible: what was remembered may be wrong.
const CHANCE_MIN: f64 = 1e-3;
/// The chance that a node answers although a link to it has just failed.
const CHANCE_UP_AGAIN: f64 = 0.05;
const TRUST_MAX: f64 = 0.98;
/// In how many steps an amount is counted when balances are added up.
const STEPS: usize = 64;

/// All that a sender knows at one moment of one payment.
pub(super) struct Belief<'a> {
    pub(super) payment: &'a Payment,
    pub(super) graph: &'a Graph,
    pub(super) evidence: &'a Evidence,
    pub(super) memory: &'a Memory,
    pub(super) ingredients: Ingredients,
}

impl Belief<'_> {
    /// What a direction has for certain, and the most that it can have. A payment fails only on the
    /// second, since a remembered balance may be out of date.
    pub(super) fn range(&self, edge: Edge) -> [Amount; 2] {
        let [low, high] = self.evidence.range(self.payment, self.graph, edge);
        if low == high || !self.ingredients.has(Ingredient::Refusal) {
            return [low, high];
        }
        let unheld = self.graph.capacity(edge).saturating_sub(self.evidence.survey.held(edge));
        [low, high.min(unheld)]
    }

    pub(super) fn ceiling(&self, edge: Edge) -> Amount {
        self.range(edge)[1]
    }

    /// The most that a direction has been seen to carry, in this payment or an earlier one.
    pub(super) fn proven(&self, edge: Edge) -> Amount {
        let [low, high] = self.range(edge);
        let seen =
            self.memory.recall(edge, self.payment.number()).map_or(0.0, |seen| seen.range[0]);
        // A little less, so that rounding leaves the amount inside the remembered range.
        let micros = seen * 0.9999 * self.graph.capacity(edge).micros() as f64;
        let held = self.evidence.survey.held(edge);
        Amount::from_micros(micros as u128).saturating_sub(held).max(low).min(high)
    }

    /// The chance that the receiver's channels together can take what is left to pay. Above a half,
    /// it is only a lower bound.
    pub(super) fn chance_of_room(&self) -> f64 {
        let step = self.payment.remaining().micros().div_ceil(STEPS as u128);
        // The chance of each sum of balances so far, in steps. The last is for all that suffice.
        let mut sums = [0.0; STEPS + 1];
        sums[0] = 1.0;
        let inbound =
            self.graph.edges(self.payment.receiver()).iter().map(|(edge, _)| edge.reverse());
        for edge in inbound.filter(|&edge| self.graph.policy(edge).enabled) {
            let range = self.range(edge);
            // Balances are rounded to the nearest step.
            let reaches: [f64; STEPS + 2] = std::array::from_fn(|steps| {
                let amount = Amount::from_micros((step * steps as u128).saturating_sub(step / 2));
                if steps > STEPS || amount > range[1] {
                    0.0
                } else {
                    self.chance(edge, range, amount)
                }
            });
            let before = std::mem::replace(&mut sums, [0.0; STEPS + 1]);
            for steps in 0..=STEPS {
                let chance = reaches[steps] - reaches[steps + 1];
                (0..=STEPS).for_each(|sum| sums[(sum + steps).min(STEPS)] += before[sum] * chance);
            }
            if sums[STEPS] > 0.5 {
                break;
            }
        }
        sums[STEPS]
    }

    /// The chance that a direction with this [`Belief::range`] carries `amount`.
    pub(super) fn chance(&self, edge: Edge, [low, high]: [Amount; 2], amount: Amount) -> f64 {
        if amount <= low {
            return 1.0;
        }
        let (shape, now) = (&self.memory.shape, self.payment.number());
        let (held, seen) = (self.evidence.survey.held(edge), self.memory.recall(edge, now));
        let below = |amount: Amount| {
            let share = share(self.graph, edge, amount.saturating_add(held));
            let prior = shape.below(share);
            let Some(seen) = seen else { return prior };
            let within = match seen.range {
                [low, _] if share <= low => 0.0,
                [_, high] if share >= high => 1.0,
                range => {
                    let [low, high] = range.map(|end| shape.below(end));
                    (prior - low) / (high - low).max(f64::MIN_POSITIVE)
                }
            };
            prior + seen.trust.min(TRUST_MAX) * (within - prior)
        };
        let top =
            if high >= self.graph.capacity(edge).saturating_sub(held) { 1.0 } else { below(high) };
        let bottom = if low.is_zero() && held.is_zero() { 0.0 } else { below(low) };
        let funded = (top - below(amount)) / (top - bottom).max(f64::MIN_POSITIVE);
        let next = self.graph.target(edge);
        let suspicion =
            self.evidence.is_down(next).map_or_else(|| self.memory.suspicion(next, now), f64::from);
        funded.clamp(CHANCE_MIN, 1.0) * (1.0 - suspicion).max(CHANCE_UP_AGAIN)
    }
}
