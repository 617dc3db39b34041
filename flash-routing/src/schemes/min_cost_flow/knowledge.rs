//! The bounds on balances that a node has learned.

use std::time::Duration;

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use crate::{Edge, bounds::Bound};

const KEPT_FOR: Duration = Duration::from_secs(3600);

/// An amount, and when it was learned.
type Dated = Option<(Amount, Duration)>;

/// Each direction's lower and upper bound, with none of the node's own parts on it.
#[derive(Debug, Default)]
pub(super) struct Knowledge(FxHashMap<Edge, [Dated; 2]>);

impl Knowledge {
    /// Each direction of which something is known, with its lower and upper bound, in no order.
    pub(super) fn all(&self) -> impl Iterator<Item = (Edge, [Option<Amount>; 2])> {
        self.0.iter().map(|(&edge, bounds)| (edge, bounds.map(|bound| Some(bound?.0))))
    }

    pub(super) fn forget_old(&mut self, now: Duration) {
        self.0.retain(|_, bounds| {
            bounds
                .iter_mut()
                .for_each(|bound| *bound = bound.filter(|&(_, time)| now < time + KEPT_FOR));
            bounds.iter().any(Option::is_some)
        });
    }

    /// Takes a bound that was found while `held` was on the direction. It replaces one that it
    /// contradicts, since the balance has moved.
    pub(super) fn learn(&mut self, edge: Edge, bound: Bound, held: Amount, now: Duration) {
        let [lower, upper] = self.0.entry(edge).or_default();
        match bound {
            Bound::AtLeast(amount) => {
                let amount = amount.saturating_add(held);
                *lower = (*lower).max(Some((amount, now)));
                upper.take_if(|(upper, _)| *upper < amount);
            }
            Bound::AtMost(amount) => {
                let amount = amount.saturating_add(held);
                *upper = upper.filter(|&(upper, _)| upper < amount).or(Some((amount, now)));
                lower.take_if(|(lower, _)| *lower > amount);
            }
        }
    }

    /// Moves `amount` from a direction to its reverse.
    pub(super) fn settle(&mut self, edge: Edge, amount: Amount, now: Duration) {
        for (bound, _) in self.0.entry(edge).or_default().iter_mut().flatten() {
            *bound = bound.saturating_sub(amount);
        }
        let reverse = self.0.entry(edge.reverse()).or_default();
        reverse[0].get_or_insert((Amount::ZERO, now));
        reverse.iter_mut().flatten().for_each(|(bound, _)| *bound = bound.saturating_add(amount));
    }
}
