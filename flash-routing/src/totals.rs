//! A sum of money for each direction.

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use crate::Edge;

/// What several parts put on each direction together. Sums saturate.
#[derive(Debug, Clone, Default)]
pub(crate) struct EdgeTotals(FxHashMap<Edge, Amount>);

impl EdgeTotals {
    pub(crate) fn on(&self, edge: Edge) -> Amount {
        self.0.get(&edge).copied().unwrap_or_default()
    }

    pub(crate) fn add(&mut self, edge: Edge, amount: Amount) {
        let total = self.0.entry(edge).or_default();
        *total = total.saturating_add(amount);
    }

    /// A direction that is left with nothing is forgotten, so the table does not keep growing.
    pub(crate) fn subtract(&mut self, edge: Edge, amount: Amount) {
        let left = self.on(edge).saturating_sub(amount);
        if left.is_zero() {
            self.0.remove(&edge);
        } else {
            self.0.insert(edge, left);
        }
    }

    /// Each direction with its sum, in no order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (Edge, Amount)> {
        self.0.iter().map(|(&edge, &total)| (edge, total))
    }
}
