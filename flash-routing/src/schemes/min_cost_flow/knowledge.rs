//! The bounds on balances that a node has learned.

use std::time::Duration;

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use crate::Edge;

const KEPT_FOR: Duration = Duration::from_secs(3600);

/// An amount, and when it was learned. Of two, the larger amount is the greater, and then the newer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Dated {
    amount: Amount,
    time: Duration,
}

/// What is known of one direction's balance, with none of the node's own parts on it.
#[derive(Debug, Default)]
pub(super) struct Known {
    lower: Option<Dated>,
    upper: Option<Dated>,
}

impl Known {
    pub(super) fn lower(&self) -> Amount {
        self.lower.map_or(Amount::ZERO, |lower| lower.amount)
    }

    pub(super) fn upper(&self) -> Amount {
        self.upper.map_or(Amount::LIMIT, |upper| upper.amount)
    }

    /// Replaces the amount of each bound that there is.
    fn shift(&mut self, shifted: impl Fn(Amount) -> Amount) {
        for bound in [&mut self.lower, &mut self.upper].into_iter().flatten() {
            bound.amount = shifted(bound.amount);
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Knowledge(FxHashMap<Edge, Known>);

impl Knowledge {
    /// Each direction of which something is known, in no order.
    pub(super) fn all(&self) -> impl Iterator<Item = (Edge, &Known)> {
        self.0.iter().map(|(&edge, known)| (edge, known))
    }

    pub(super) fn forget_old(&mut self, now: Duration) {
        let is_recent = |bound: &Dated| now < bound.time + KEPT_FOR;
        for known in self.0.values_mut() {
            known.lower = known.lower.filter(is_recent);
            known.upper = known.upper.filter(is_recent);
        }
        self.0.retain(|_, known| known.lower.is_some() || known.upper.is_some());
    }

    /// Takes a lower bound. It replaces an upper bound that it contradicts, since the balance has
    /// moved.
    pub(super) fn learn_at_least(&mut self, edge: Edge, amount: Amount, now: Duration) {
        let known = self.0.entry(edge).or_default();
        known.lower = known.lower.max(Some(Dated { amount, time: now }));
        if known.upper() < amount {
            known.upper = None;
        }
    }

    /// Takes an upper bound, which likewise replaces a lower bound that it contradicts.
    pub(super) fn learn_at_most(&mut self, edge: Edge, amount: Amount, now: Duration) {
        let known = self.0.entry(edge).or_default();
        if known.upper.is_none_or(|upper| amount <= upper.amount) {
            known.upper = Some(Dated { amount, time: now });
        }
        if known.lower() > amount {
            known.lower = None;
        }
    }

    /// Moves `amount` from a direction to its reverse.
    pub(super) fn settle(&mut self, edge: Edge, amount: Amount, now: Duration) {
        let forward = self.0.entry(edge).or_default();
        forward.shift(|bound| bound.saturating_sub(amount));

        // Even if nothing was known of the reverse, it now has at least this amount.
        let reverse = self.0.entry(edge.reverse()).or_default();
        if reverse.lower.is_none() {
            reverse.lower = Some(Dated { amount: Amount::ZERO, time: now });
        }
        reverse.shift(|bound| bound.saturating_add(amount));
    }
}
