//! The chance that a channel carries an amount, from this payment's replies, the node's memory and
//! the shape of the network's balances.

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use super::{
    channel_set::ChannelSet,
    evidence::{Evidence, UNKNOWN},
    ingredients::{Ingredient, Ingredients},
    memory::{Memory, Sighting, movable},
};
use crate::{Edge, Graph, Payment};

/// Nothing within a direction's range is impossible: what was remembered may be wrong.
const CHANCE_MIN: f64 = 1e-3;
/// The chance that a node answers although a link to it has just failed.
const CHANCE_UP_AGAIN: f64 = 0.05;
/// Even a balance seen in the last payment may have moved since.
const TRUST_MAX: f64 = 0.98;
/// The share of its range by which a part stays below what a direction has refused.
const CAUTION_AFTER_REFUSAL: f64 = 0.125;
/// Covers the rounding of a remembered share to `f32`.
const ROUNDING_MARGIN: f64 = 1.0 + 1e-6;
/// In how many steps an amount is counted when balances are added up.
const STEPS: usize = 64;

/// What this payment has shown of a direction.
#[derive(Clone, Copy)]
struct Shown {
    range: [Amount; 2],
    /// What its parts take.
    held: Amount,
}

impl Shown {
    const NOTHING: Self = Self { range: UNKNOWN, held: Amount::ZERO };
}

/// All that a sender knows at one moment of one payment.
pub(super) struct Belief<'a> {
    pub(super) payment: &'a Payment,
    pub(super) graph: &'a Graph,
    pub(super) evidence: &'a Evidence,
    pub(super) memory: &'a Memory,
    pub(super) ingredients: Ingredients,
    /// The sender's own directions, and those that the evidence has anything on.
    shown: FxHashMap<Edge, Shown>,
    /// The channels that are in `shown` or in the memory. A plan asks about thousands of others,
    /// and this saves looking each of them up.
    known: ChannelSet,
    /// Whether any node may be down.
    has_suspects: bool,
}

impl<'a> Belief<'a> {
    pub(super) fn new(
        payment: &'a Payment,
        graph: &'a Graph,
        evidence: &'a Evidence,
        memory: &'a Memory,
        ingredients: Ingredients,
    ) -> Self {
        let own = graph.edges(payment.sender()).iter().map(|&(edge, _)| edge);
        let look_up =
            |edge| Shown { range: evidence.range(payment, graph, edge), held: evidence.held(edge) };
        let shown: FxHashMap<_, _> =
            own.chain(evidence.edges()).map(|edge| (edge, look_up(edge))).collect();
        let known = ChannelSet::of(graph, shown.keys().copied().chain(memory.edges()));
        let has_suspects = evidence.has_node_down() || memory.has_suspects();
        Self { payment, graph, evidence, memory, ingredients, shown, known, has_suspects }
    }

    /// Whether a direction's channel is the sender's own, or has been met in any payment.
    #[inline]
    pub(super) fn is_known(&self, edge: Edge) -> bool {
        self.known.contains(edge)
    }

    #[inline]
    fn shown(&self, edge: Edge) -> Option<&Shown> {
        if self.is_known(edge) { self.shown.get(&edge) } else { None }
    }

    /// What a direction has for certain, and the most that it can have. A payment fails only on the
    /// second, since a remembered balance may be out of date.
    pub(super) fn range(&self, edge: Edge) -> [Amount; 2] {
        let Shown { range: [low, high], held } = match self.shown(edge) {
            Some(&shown) => shown,
            None if self.evidence.survey.allows(self.graph, edge) => Shown::NOTHING,
            None => return [Amount::ZERO; 2],
        };
        if low == high || !self.ingredients.has(Ingredient::Refusal) {
            return [low, high];
        }
        [low, high.min(self.room_if_full(edge, held))]
    }

    /// What the payment's parts take of a direction.
    #[inline]
    fn held(&self, edge: Edge) -> Amount {
        self.shown(edge).map_or(Amount::ZERO, |shown| shown.held)
    }

    #[inline]
    fn recall(&self, edge: Edge) -> Option<Sighting> {
        if self.is_known(edge) { self.memory.recall(edge, self.payment.number()) } else { None }
    }

    /// What a direction could carry beside what is `held` if it had all of its channel's funds.
    #[inline]
    fn room_if_full(&self, edge: Edge, held: Amount) -> Amount {
        let capacity = self.graph.capacity(edge);
        let reserve = self.graph.rules().reserve(capacity);
        capacity.saturating_sub(reserve).saturating_sub(held)
    }

    /// The most that a direction can have.
    pub(super) fn ceiling(&self, edge: Edge) -> Amount {
        let [_, high] = self.range(edge);
        high
    }

    /// The [ceiling](Belief::ceiling), less what this node has lately sent over the direction and
    /// has probably not come back. Where a probe can tell, there is no need to assume that.
    pub(super) fn likely_ceiling(&self, edge: Edge) -> Amount {
        let [low, high] = self.range(edge);
        if self.graph.rules().allows_probes() {
            return high;
        }
        let seen = self.recall(edge);
        let Some(seen) = seen.filter(|seen| seen.shift < 0.0 && seen.trust > 0.5) else {
            return high;
        };
        let sent = -seen.shift * ROUNDING_MARGIN * movable(self.graph, edge).micros() as f64;
        let room = self.room_if_full(edge, self.held(edge));
        let top = room.saturating_sub(Amount::from_micros(sent as u128));
        // A part that has passed proves that the funds have come back.
        if top < low { high } else { top.min(high) }
    }

    /// A balance that is below `top` by the share `caution` of what is in doubt up to there.
    pub(super) fn guess(&self, edge: Edge, top: Amount, caution: f64) -> Amount {
        let low = self.shown(edge).map_or(Amount::ZERO, |shown| shown.range[0]);
        let margin = top.saturating_sub(low).micros() as f64 * caution;
        top.saturating_sub(Amount::from_micros(margin as u128)).max(low)
    }

    /// The most that is worth sending over a direction. Just below an amount that it has refused,
    /// another refusal is almost certain and would teach almost nothing.
    pub(super) fn worth_trying(&self, edge: Edge) -> Amount {
        let top = self.likely_ceiling(edge);
        let has_refused = self.ceiling(edge) < self.room_if_full(edge, self.held(edge));
        if has_refused { self.guess(edge, top, CAUTION_AFTER_REFUSAL) } else { top }
    }

    /// By how many typical links a direction is slower than a typical link.
    pub(super) fn excess_delay(&self, edge: Edge) -> f64 {
        self.memory.delays.excess(self.graph, edge)
    }

    /// The most that a direction has been seen to carry, in this payment or an earlier one.
    pub(super) fn proven(&self, edge: Edge) -> Amount {
        let [low, high] = self.range(edge);
        let seen = self.recall(edge);
        let seen = seen.map_or(0.0, |seen| seen.range[0] + seen.shift);
        // A little less, so that rounding leaves the amount inside the remembered range.
        let micros = seen * 0.9999 * movable(self.graph, edge).micros() as f64;
        let held = self.held(edge);
        Amount::from_micros(micros as u128).saturating_sub(held).max(low).min(high)
    }

    /// The chance that the receiver's channels together can take what is left to pay. Above a half,
    /// it is only a lower bound.
    pub(super) fn chance_of_room(&self) -> f64 {
        let step = self.payment.unsent().micros().div_ceil(STEPS as u128);
        // The chance of each sum of balances so far that falls short, in steps.
        let mut short = [0.0; STEPS];
        short[0] = 1.0;
        let mut chance = 0.0;
        let inbound =
            self.graph.edges(self.payment.receiver()).iter().map(|(edge, _)| edge.reverse());
        for edge in inbound.filter(|&edge| self.graph.policy(edge).enabled) {
            let at_least = self.chances_by_step(edge, step);
            let before = std::mem::replace(&mut short, [0.0; STEPS]);
            for steps in 0..STEPS {
                let exactly = at_least[steps] - at_least[steps + 1];
                for (after, before) in short[steps..].iter_mut().zip(&before) {
                    *after += before * exactly;
                }
            }
            chance = 1.0 - short.iter().sum::<f64>();
            if chance > 0.5 {
                break;
            }
        }
        chance
    }

    /// The chance that a direction has at least 0, 1, 2 … steps, with its balance rounded to the
    /// nearest step.
    fn chances_by_step(&self, edge: Edge, step_micros: u128) -> [f64; STEPS + 1] {
        let [low, high] = self.range(edge);
        std::array::from_fn(|steps| {
            let micros = (step_micros * steps as u128).saturating_sub(step_micros / 2);
            let amount = Amount::from_micros(micros);
            if amount > high {
                return 0.0;
            }
            self.chance(edge, [low, high], amount)
        })
    }

    /// The chance that a direction with this [`Belief::range`] carries `amount`.
    pub(super) fn chance(&self, edge: Edge, [low, high]: [Amount; 2], amount: Amount) -> f64 {
        if amount <= low {
            return 1.0;
        }
        let held = self.held(edge);
        let seen = self.recall(edge);
        let funds = movable(self.graph, edge).to_f64().max(f64::MIN_POSITIVE);
        let below = |amount: Amount| {
            let share = (amount.saturating_add(held).to_f64() / funds).min(1.0);
            self.chance_below(share, seen)
        };
        // The chance of a balance above `amount`, given that it is between `low` and `high`.
        let is_open_above = high >= self.room_if_full(edge, held);
        let top = if is_open_above { 1.0 } else { below(high) };
        let bottom = if low.is_zero() && held.is_zero() { 0.0 } else { below(low) };
        let funded = (top - below(amount)) / (top - bottom).max(f64::MIN_POSITIVE);
        funded.clamp(CHANCE_MIN, 1.0) * self.chance_up(edge)
    }

    /// The most that [`Belief::chance`] can be for `share` of a channel that is not known.
    pub(super) fn chance_if_unknown(&self, share: f64) -> f64 {
        (1.0 - self.memory.shape.below(share)).max(CHANCE_MIN)
    }

    /// The chance that a direction has less than `share` of its channel: by the network's shape,
    /// and by what was `seen` of it earlier as far as that is trusted.
    fn chance_below(&self, share: f64, seen: Option<Sighting>) -> f64 {
        let shape = &self.memory.shape;
        let prior = shape.below(share);
        let Some(Sighting { range: [low, high], shift, trust }) = seen else { return prior };
        // The shape describes the channel as it was found. One that was probably full is now
        // probably short of full by just what this node has sent.
        let share = share - shift;
        let if_unmoved = if share <= low {
            0.0
        } else if share >= high {
            1.0
        } else {
            let below_low = shape.below(low);
            (shape.below(share) - below_low)
                / (shape.below(high) - below_low).max(f64::MIN_POSITIVE)
        };
        prior + trust.min(TRUST_MAX) * (if_unmoved - prior)
    }

    /// The chance that a direction's target answers. This payment's own evidence overrides the
    /// memory.
    fn chance_up(&self, edge: Edge) -> f64 {
        if !self.has_suspects {
            return 1.0;
        }
        let node = self.graph.target(edge);
        let suspicion = match self.evidence.is_down(node) {
            Some(true) => 1.0,
            Some(false) => 0.0,
            None => self.memory.suspicion(node, self.payment.number()),
        };
        (1.0 - suspicion).max(CHANCE_UP_AGAIN)
    }
}
