//! What a node's open payments have put on each channel.

use std::cell::RefCell;

use flash_proto::Amount;

use crate::{Edge, Graph, Part, path, totals::EdgeTotals};

/// The funds that a node's own parts take up, so that its payments can keep out of each other's way.
#[derive(Debug, Default)]
pub struct InFlight(RefCell<EdgeTotals>);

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
        let hops = path::carried(graph, &part.path, part.amount);
        let mut totals = self.0.borrow_mut();
        for &(edge, amount) in &hops {
            totals.add(edge, amount);
        }
        Reservation { all: self, hops }
    }

    /// What is on one direction.
    pub fn on(&self, edge: Edge) -> Amount {
        self.0.borrow().on(edge)
    }

    /// Each direction that has something on it, in no order.
    pub fn all(&self) -> Vec<(Edge, Amount)> {
        self.0.borrow().iter().collect()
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
        let mut totals = self.all.0.borrow_mut();
        for &(edge, amount) in &self.hops {
            totals.subtract(edge, amount);
        }
    }
}
