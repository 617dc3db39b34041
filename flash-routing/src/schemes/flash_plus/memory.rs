//! The balances that a node has seen in earlier payments.

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use crate::{Edge, Payment};

/// The most directions remembered.
const ENTRIES_MAX: usize = 4096;

/// A balance is trusted by half once the node has sent this many payments since it saw it.
const HALF_TRUST_AGE: f64 = 4.0;

/// A balance as it was once seen.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sighting {
    /// The fraction of the channel that was on this side.
    pub(super) share: f64,
    /// How likely it is to be there still, from 0 to 1.
    pub(super) trust: f64,
}

#[derive(Debug, Default)]
pub(super) struct Memory {
    /// Each direction's share, and the number of the payment that saw it.
    seen: FxHashMap<Edge, (f32, u32)>,
}

impl Memory {
    /// What is remembered of a direction at the time of payment number `now`.
    pub(super) fn recall(&self, edge: Edge, now: u64) -> Option<Sighting> {
        let &(share, then) = self.seen.get(&edge)?;
        let age = f64::from(age(then, now));
        Some(Sighting { share: share.into(), trust: HALF_TRUST_AGE / (HALF_TRUST_AGE + age) })
    }

    /// Takes in the balances that a payment leaves behind. A full memory forgets its older half.
    pub(super) fn record(
        &mut self,
        payment: &Payment,
        balances: impl Iterator<Item = (Edge, Amount)>,
    ) {
        let (graph, now) = (payment.graph(), payment.number());
        for (edge, balance) in balances {
            let share = balance.to_f64() / graph.capacity(edge).to_f64().max(f64::MIN_POSITIVE);
            self.seen.insert(edge, (share.min(1.0) as f32, now as u32));
        }
        if self.seen.len() > ENTRIES_MAX {
            let mut ages: Vec<_> = self.seen.values().map(|&(_, then)| age(then, now)).collect();
            let too_old = *ages.select_nth_unstable(ENTRIES_MAX / 2).1;
            self.seen.retain(|_, &mut (_, then)| age(then, now) < too_old);
        }
    }
}

/// Payments finish out of order, so `then` may be a little later than `now`.
fn age(then: u32, now: u64) -> u32 {
    (now as u32).wrapping_sub(then).cast_signed().unsigned_abs()
}
