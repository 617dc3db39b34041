//! What a node has learned from its earlier payments, and how long that stays true.

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use super::{delays::Delays, shape::Shape};
use crate::{Edge, Graph, NodeIx, Payment};

/// The most directions remembered, and the most nodes.
const ENTRIES_MAX: usize = 8192;

/// After how many of its own payments a node trusts a range by half: the least, the most, and its
/// first guess.
const HALF_TRUST_AGE_MIN: f64 = 1.0;
const HALF_TRUST_AGE_MAX: f64 = 2000.0;
const HALF_TRUST_AGE_FIRST: f64 = 10.0;
/// Each range that is confirmed or contradicted moves the logarithm of that age by up to this.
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
    /// What the node's own payments have added to that share since. It may be negative.
    pub(super) shift: f64,
    /// How likely it is that nothing else has moved it, from 0 to 1.
    pub(super) trust: f64,
}

/// A [`Sighting`] as it is stored. It is small, because every simulated node keeps thousands.
#[derive(Debug, Clone, Copy)]
struct Record {
    range: [f32; 2],
    shift: f32,
    /// The number of the payment that saw it.
    seen_at: u32,
}

#[derive(Debug)]
pub(super) struct Memory {
    ranges: FxHashMap<Edge, Record>,
    /// The nodes found to be down, each with the number of the payment that found it.
    down: FxHashMap<NodeIx, u32>,
    half_trust_age: f64,
    pub(super) shape: Shape,
    pub(super) delays: Delays,
    /// How many more ranges call for a new fit.
    news_wanted: usize,
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            ranges: FxHashMap::default(),
            down: FxHashMap::default(),
            half_trust_age: HALF_TRUST_AGE_FIRST,
            shape: Shape::default(),
            delays: Delays::default(),
            news_wanted: 0,
        }
    }
}

impl Memory {
    fn trust(&self, then: u32, now: u64) -> f64 {
        self.half_trust_age / (self.half_trust_age + f64::from(age(then, now)))
    }

    /// What is remembered of a direction at the time of payment number `now`.
    pub(super) fn recall(&self, edge: Edge, now: u64) -> Option<Sighting> {
        let record = self.ranges.get(&edge)?;
        Some(Sighting {
            range: record.range.map(f64::from),
            shift: record.shift.into(),
            trust: self.trust(record.seen_at, now),
        })
    }

    /// The directions that are remembered.
    pub(super) fn edges(&self) -> impl Iterator<Item = Edge> {
        self.ranges.keys().copied()
    }

    pub(super) fn has_suspects(&self) -> bool {
        !self.down.is_empty()
    }

    /// How sure the node is that another is down.
    pub(super) fn suspicion(&self, node: NodeIx, now: u64) -> f64 {
        self.down.get(&node).map_or(0.0, |&then| self.trust(then, now))
    }

    pub(super) fn set_down(&mut self, node: NodeIx, is_down: bool, now: u64) {
        if is_down {
            self.down.insert(node, now as u32);
            forget_older_half(&mut self.down, |&then| age(then, now));
        } else {
            self.down.remove(&node);
        }
    }

    /// Fits the shape to what is remembered and to the node's own channels, if enough is new.
    pub(super) fn refit(&mut self, payment: &Payment) {
        if self.news_wanted > 0 {
            return;
        }
        let graph = payment.graph();
        let own_range = |&(edge, _): &(Edge, NodeIx)| {
            if !graph.policy(edge).enabled {
                return None;
            }
            Some([share(&graph, edge, payment.balance(edge)?); 2])
        };
        let own = graph.edges(payment.sender()).iter().take(OWN_CHANNELS_MAX).filter_map(own_range);
        // A channel's two directions say the same, so only one of them counts.
        let records = self.ranges.iter().filter(|(edge, _)| edge.side() == 0);
        let remembered = records.map(|(_, record)| record.range.map(f64::from));
        self.shape.fit(remembered.chain(own));
        self.news_wanted = NEWS_MIN.max(self.ranges.len() / 4);
    }

    /// Takes in the range that a direction's share was in before a payment, and what the payment
    /// then added to that share.
    pub(super) fn record(&mut self, edge: Edge, seen: [f64; 2], added: f64, now: u64) {
        let mut range = seen;
        let mut shift = added;
        if let Some(old) = self.recall(edge, now) {
            let moved = self.chance_moved(old, seen);
            // Trust lasts longer if balances move less often than was expected, and the reverse.
            let factor = (LEARNING_RATE * (1.0 - old.trust - moved)).exp();
            self.half_trust_age =
                (self.half_trust_age * factor).clamp(HALF_TRUST_AGE_MIN, HALF_TRUST_AGE_MAX);
            // A balance that has probably not moved is in both ranges.
            let both = overlap(seen.map(|share| share - old.shift), old.range);
            if moved < 0.5 && both[0] <= both[1] {
                range = both;
                shift += old.shift;
            }
        }
        let range = range.map(|share| share as f32);
        self.ranges.insert(edge, Record { range, shift: shift as f32, seen_at: now as u32 });
        self.news_wanted = self.news_wanted.saturating_sub(1);
        forget_older_half(&mut self.ranges, |record| age(record.seen_at, now));
    }

    /// The chance, by Bayes' rule, that a balance now in `seen` has been moved since `old`.
    fn chance_moved(&self, old: Sighting, seen: [f64; 2]) -> f64 {
        let mass = |[low, high]: [f64; 2]| {
            (self.shape.below(high + DRIFT) - self.shape.below(low - DRIFT)).max(0.0)
        };
        let unshifted = seen.map(|share| share - old.shift);
        let kept = old.trust * mass(overlap(unshifted, old.range)) / mass(old.range);
        let moved = (1.0 - old.trust) * mass(seen);
        if kept > 0.0 { moved / (kept + moved) } else { 1.0 }
    }
}

/// What two ranges have in common. Its ends are in the wrong order if that is nothing.
fn overlap(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].max(b[0]), a[1].min(b[1])]
}

/// The funds of a channel that can move between its sides: all but their two reserves.
pub(super) fn movable(graph: &Graph, edge: Edge) -> Amount {
    let capacity = graph.capacity(edge);
    let reserve = graph.rules().reserve(capacity);
    capacity.saturating_sub(reserve).saturating_sub(reserve)
}

/// The share of its channel's [`movable`] funds that an amount is.
pub(super) fn share(graph: &Graph, edge: Edge, amount: Amount) -> f64 {
    (amount.to_f64() / movable(graph, edge).to_f64().max(f64::MIN_POSITIVE)).min(1.0)
}

/// Does nothing unless the table is full.
fn forget_older_half<K, V>(table: &mut FxHashMap<K, V>, age: impl Fn(&V) -> u32) {
    if table.len() > ENTRIES_MAX {
        let mut ages: Vec<_> = table.values().map(&age).collect();
        let (_, &mut too_old, _) = ages.select_nth_unstable(ENTRIES_MAX / 2);
        table.retain(|_, entry| age(entry) < too_old);
    }
}

/// Payments finish out of order, so `then` may be a little later than `now`.
fn age(then: u32, now: u64) -> u32 {
    (now as u32).wrapping_sub(then).cast_signed().unsigned_abs()
}
