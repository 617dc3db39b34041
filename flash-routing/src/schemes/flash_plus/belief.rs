//! What a sender believes of each channel, and what it therefore costs to use.

use flash_proto::Amount;

use super::{
    ingredients::{Ingredient, Ingredients},
    memory::{Memory, Sighting},
};
use crate::{Edge, Graph, Part, Payment, Survey};

/// The chance that a direction never seen is not empty.
const NOT_EMPTY: f64 = 0.95;

/// Penalties, in equivalent hops, for a channel that is small for the payment, forces a split, or
/// is likely to refuse.
const NARROWNESS_HOPS: f64 = 3.0;
const SPLIT_HOPS: f64 = 3.0;
const REFUSAL_HOPS: f64 = 3.0;

/// All that a sender knows at one moment of one payment.
pub(super) struct Belief<'a> {
    pub(super) payment: &'a Payment,
    pub(super) graph: &'a Graph,
    pub(super) survey: &'a Survey,
    pub(super) memory: &'a Memory,
    pub(super) ingredients: Ingredients,
}

impl Belief<'_> {
    fn known(&self, edge: Edge) -> Option<Amount> {
        if !self.survey.allows(self.graph, edge) {
            return Some(Amount::ZERO);
        }
        self.survey.balance(self.payment, edge)
    }

    fn recall(&self, edge: Edge) -> Option<Sighting> {
        self.memory.recall(edge, self.payment.number())
    }

    /// An upper bound on a direction's balance. A payment fails only on this bound, since a
    /// remembered balance may be out of date.
    pub(super) fn ceiling(&self, edge: Edge) -> Amount {
        self.known(edge).unwrap_or_else(|| {
            if self.ingredients.has(Ingredient::Refusal) {
                self.graph.capacity(edge)
            } else {
                Amount::LIMIT
            }
        })
    }

    /// What a direction is expected to have: a remembered balance fades toward half the channel.
    pub(super) fn estimate(&self, edge: Edge) -> Amount {
        self.known(edge).unwrap_or_else(|| {
            let share = self.recall(edge).map_or(0.5, |seen| 0.5 + seen.trust * (seen.share - 0.5));
            let size = self.graph.capacity(edge).micros();
            Amount::from_micros(size.saturating_mul((share * 1024.0) as u128) / 1024)
        })
    }

    /// The chance that a direction has `amount`.
    fn chance(&self, edge: Edge, amount: f64) -> f64 {
        if self.known(edge).is_some() {
            return 1.0;
        }
        let needed = amount / self.graph.capacity(edge).to_f64();
        let prior = (1.0 - needed).max(0.0) * NOT_EMPTY;
        let update =
            |seen: Sighting| prior + seen.trust * (f64::from(seen.share >= needed) - prior);
        self.recall(edge).map_or(prior, update)
    }

    /// The chance that all of these parts get through.
    pub(super) fn chance_of(&self, parts: &[Part]) -> f64 {
        let of_part = |part: &Part| {
            part.path.iter().map(|&edge| self.chance(edge, part.amount.to_f64())).product::<f64>()
        };
        parts.iter().map(of_part).product()
    }

    /// What a direction costs beyond its one hop, when `missing` is yet to be placed and it is
    /// thought to have `left`. `fee_weight` is the cost, in hops, of a fee of 1%.
    pub(super) fn surcharge(&self, edge: Edge, missing: f64, left: f64, fee_weight: f64) -> f64 {
        let part = missing.min(left);
        let mut cost = 0.0;
        if self.ingredients.has(Ingredient::Cost) {
            cost +=
                NARROWNESS_HOPS * (missing / left).ln_1p() + SPLIT_HOPS * (1.0 - part / missing);
            cost += REFUSAL_HOPS * (1.0 - self.chance(edge, part));
        }
        let is_own = self.graph.source(edge) == self.payment.sender();
        let policy = self.graph.policy(edge);
        if !is_own && !policy.is_free() {
            cost += fee_weight
                * 100.0
                * (policy.fee_ppm as f64 / 1e6 + policy.base_fee.to_f64() / part).ln_1p();
        }
        cost
    }
}
