//! What a node has learned from its earlier payments, and how long that stays true.

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use super::shape::Shape;
use crate::{Edge, Graph, NodeIx, Payment};

/// The most directions remembered, and the most nodes.
const ENTRIES_MAX: usize = 8192;

/// After how many of its own payments a node trusts a range by half: the least, the most, and its
/// first guess. Each range that is confirmed or contradicted moves that age by up to this factor.
const HALF_TRUST_AGES: [f64; 2] = [1.0, 2000.0];
const HALF_TRUST_AGE_FIRST: f64 = 10.0;
const LEARNING_RATE: f64 = 0.3;
/// A share that has moved by less than this counts as confirmed.
const DRIFT: f64 = 0.02;

/// The shape is fitted again once this many ranges are new, and a quarter of all.
const NEWS_MIN: usize = 16;
/// How many of the node's own channels count in that fit.
const OWN_CHANNELS_MAX: usize = 32;

/// The range that a direction's share of its channel was once seen in.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sighting {
    pub(super) range: [f64; 2],
    /// How likely it is to be there still, from 0 to 1.
    pub(super) trust: f64,
}

#[derive(Debug)]
pub(super) struct Memory {
    /// Each with the number of the payment that saw it.
    ranges: FxHashMap<Edge, ([f32; 2], u32)>,
    down: FxHashMap<NodeIx, u32>,
    half_trust_age: f64,
    pub(super) shape: Shape,
    /// How many more ranges call for a new fit.
    news_wanted: usize,
}

impl Default for Memory {
    fn default() -> Self {
        let (ranges, down, shape) = Default::default();
        Self { ranges, down, half_trust_age: HALF_TRUST_AGE_FIRST, shape, news_wanted: 0 }
    }
}

impl Memory {
    fn trust(&self, then: u32, now: u64) -> f64 {
        self.half_trust_age / (self.half_trust_age + f64::from(age(then, now)))
    }

    /// What is remembered of a direction at the time of payment number `now`.
    pub(super) fn recall(&self, edge: Edge, now: u64) -> Option<Sighting> {
        let &(range, then) = self.ranges.get(&edge)?;
        Some(Sighting { range: range.map(f64::from), trust: self.trust(then, now) })
    }

    /// How sure the node is that another is down.
    pub(super) fn suspicion(&self, node: NodeIx, now: u64) -> f64 {
        self.down.get(&node).map_or(0.0, |&then| self.trust(then, now))
    }

    pub(super) fn set_down(&mut self, node: NodeIx, is_down: bool, now: u64) {
        if !is_down {
            self.down.remove(&node);
        } else if self.down.insert(node, now as u32).is_none() {
            forget_older_half(&mut self.down, |&then| age(then, now));
        }
    }

    /// Fits the shape to what is remembered and to the node's own channels, if enough is new.
    pub(super) fn refit(&mut self, payment: &Payment) {
        if self.news_wanted > 0 {
            return;
        }
        let graph = payment.graph();
        let own =
            graph.edges(payment.sender()).iter().take(OWN_CHANNELS_MAX).filter_map(|&(edge, _)| {
                let balance = payment.balance(edge).filter(|_| graph.policy(edge).enabled)?;
                Some([share(&graph, edge, balance); 2])
            });
        let seen = self.ranges.iter().filter(|(edge, _)| edge.side() == 0);
        self.shape.fit(seen.map(|(_, (range, _))| range.map(f64::from)).chain(own));
        self.news_wanted = NEWS_MIN.max(self.ranges.len() / 4);
    }

    /// Takes in the range that a direction's share was in before a payment, and what the payment
    /// then added to that share.
    pub(super) fn record(&mut self, edge: Edge, seen: [f64; 2], added: f64, now: u64) {
        let mut range = seen;
        if let Some(old) = self.recall(edge, now) {
            let moved = self.chance_moved(old, seen);
            let step = (LEARNING_RATE * (1.0 - old.trust - moved)).exp();
            self.half_trust_age =
                (self.half_trust_age * step).clamp(HALF_TRUST_AGES[0], HALF_TRUST_AGES[1]);
            let both = [seen[0].max(old.range[0]), seen[1].min(old.range[1])];
            if moved < 0.5 && both[0] <= both[1] {
                range = both;
            }
        }
        let range = range.map(|share| (share + added).clamp(0.0, 1.0) as f32);
        self.ranges.insert(edge, (range, now as u32));
        self.news_wanted = self.news_wanted.saturating_sub(1);
        forget_older_half(&mut self.ranges, |&(_, then)| age(then, now));
    }

    /// The chance, by Bayes' rule, that a balance now in `seen` has been moved since `old`.
    fn chance_moved(&self, old: Sighting, seen: [f64; 2]) -> f64 {
        let mass = |low: f64, high: f64| {
            (self.shape.below(high + DRIFT) - self.shape.below(low - DRIFT)).max(0.0)
        };
        let both = mass(seen[0].max(old.range[0]), seen[1].min(old.range[1]));
        let kept = old.trust * both / mass(old.range[0], old.range[1]);
        let moved = (1.0 - old.trust) * mass(seen[0], seen[1]);
        if kept > 0.0 { moved / (kept + moved) } else { 1.0 }
    }
}

/// The share of its channel that an amount is.
pub(super) fn share(graph: &Graph, edge: Edge, amount: Amount) -> f64 {
    (amount.to_f64() / graph.capacity(edge).to_f64().max(f64::MIN_POSITIVE)).min(1.0)
}

/// Does nothing unless the table is full.
fn forget_older_half<K, V>(table: &mut FxHashMap<K, V>, age: impl Fn(&V) -> u32) {
    if table.len() > ENTRIES_MAX {
        let mut ages: Vec<_> = table.values().map(&age).collect();
        let too_old = *ages.select_nth_unstable(ENTRIES_MAX / 2).1;
        table.retain(|_, entry| age(entry) < too_old);
    }
}

/// Payments finish out of order, so `then` may be a little later than `now`.
fn age(then: u32, now: u64) -> u32 {
    (now as u32).wrapping_sub(then).cast_signed().unsigned_abs()
}
