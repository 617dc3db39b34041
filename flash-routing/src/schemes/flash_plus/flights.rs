//! The parts that a payment has dispatched, and what the reply to one proves while others are out.

use std::time::Duration;

use flash_proto::{Amount, Cause, PartId};

use crate::{Edge, Graph, Part, Reply, bounds::Bound, path, totals::EdgeTotals};

/// A part that has no reply yet.
struct Flight {
    id: PartId,
    sent_at: Duration,
    /// Each direction of its path, with what it carries.
    hops: Vec<(Edge, Amount)>,
    /// What the parts that were refused during its flight had put on each direction until then.
    transient: EdgeTotals,
}

#[derive(Default)]
pub(super) struct Flights {
    flights: Vec<Flight>,
    totals: EdgeTotals,
}

impl Flights {
    pub(super) fn add(&mut self, graph: &Graph, id: PartId, part: &Part, now: Duration) {
        let hops = path::carried(graph, &part.path, part.amount);
        for &(edge, amount) in &hops {
            self.totals.add(edge, amount);
        }
        self.flights.push(Flight { id, sent_at: now, hops, transient: EdgeTotals::default() });
    }

    /// What the parts in flight put on a direction, if they all get that far.
    pub(super) fn on(&self, edge: Edge) -> Amount {
        self.totals.on(edge)
    }

    /// The directions that have a part in flight.
    pub(super) fn edges(&self) -> impl Iterator<Item = Edge> {
        self.totals.iter().map(|(edge, _)| edge)
    }

    pub(super) fn sent_at(&self, id: PartId) -> Option<Duration> {
        self.flights.iter().find(|flight| flight.id == id).map(|flight| flight.sent_at)
    }

    /// Ends a part's flight. Returns what its reply proves of the balances as they were before the
    /// payment, in whatever order the parts met each other on the way.
    pub(super) fn end(&mut self, graph: &Graph, id: PartId, reply: &Reply) -> Vec<(Edge, Bound)> {
        let Some(position) = self.flights.iter().position(|flight| flight.id == id) else {
            return Vec::new();
        };
        let flight = self.flights.remove(position);
        let bounds = self.bounds(graph, &flight, reply);
        for (hop, &(edge, amount)) in flight.hops.iter().enumerate() {
            self.totals.subtract(edge, amount);
            let may_have_passed = !matches!(reply, Reply::Refused(refused) if refused.hop <= hop);
            if may_have_passed {
                for other in &mut self.flights {
                    other.transient.add(edge, amount);
                }
            }
        }
        bounds
    }

    fn bounds(&self, graph: &Graph, flight: &Flight, reply: &Reply) -> Vec<(Edge, Bound)> {
        // An acknowledgement comes only once the payment is complete, and then needs no bound.
        let Reply::Refused(refused) = reply else { return Vec::new() };
        if refused.cause == Cause::Timelock {
            return Vec::new();
        }
        let passed = flight.hops.iter().take(refused.hop);
        let mut bounds: Vec<_> =
            passed.map(|&(edge, amount)| (edge, Bound::AtLeast(amount))).collect();
        if refused.cause == Cause::Liquidity
            && let Some(&(edge, _)) = flight.hops.get(refused.hop)
        {
            let too_much = self.on(edge).saturating_add(flight.transient.on(edge));
            bounds.push((edge, Bound::AtMost(too_much.saturating_sub(graph.rules().unit()))));
        }
        bounds
    }
}
