//! What a node's open payments have put on each channel.

use std::cell::RefCell;

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use crate::{Edge, Graph, Part};

/// The funds that a node's own parts take up, so that its payments can keep out of each other's way.
#[derive(Debug, Default)]
pub struct InFlight(RefCell<FxHashMap<Edge, Amount>>);

/// One part's share of an [`InFlight`], until this is dropped.
#[derive(Debug)]
#[must_use]
pub struct Reservation<'a> {
    all: &'a InFlight,
    hops: Vec<(Edge, Amount)>,
}

impl InFlight {
    /// Counts a part, with its fees.
    pub fn reserve(&self, graph: &Graph, part: &Part) -> Reservation<'_> {
        let amounts = graph.hop_amounts(&part.path, part.amount).unwrap_or_default();
        let hops: Vec<_> = part.path.iter().copied().zip(amounts).collect();
        for &(edge, amount) in &hops {
            let mut sums = self.0.borrow_mut();
            let sum = sums.entry(edge).or_default();
            *sum = sum.saturating_add(amount);
        }
        Reservation { all: self, hops }
    }

    /// What is on one direction.
    pub fn on(&self, edge: Edge) -> Amount {
        self.0.borrow().get(&edge).copied().unwrap_or_default()
    }

    /// Each direction that has something on it, in no order.
    pub fn all(&self) -> Vec<(Edge, Amount)> {
        self.0.borrow().iter().map(|(&edge, &amount)| (edge, amount)).collect()
    }
}

impl Reservation<'_> {
    /// Each direction of the part's path, with what it carries.
    pub fn hops(&self) -> &[(Edge, Amount)] {
        &self.hops
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        let mut sums = self.all.0.borrow_mut();
        for (edge, amount) in &self.hops {
            let left = sums.remove(edge).unwrap_or_default().saturating_sub(*amount);
            sums.extend((!left.is_zero()).then_some((*edge, left)));
        }
    }
}
