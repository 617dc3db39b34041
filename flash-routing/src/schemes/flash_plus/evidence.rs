//! The range that one payment's replies have put each balance in. A reading is a range of one value.

use std::time::Duration;

use flash_proto::{Amount, Ask, Cause, PartId};
use rustc_hash::FxHashMap;

use super::{
    flights::Flights,
    memory::{Memory, share},
};
use crate::{
    Edge, Graph, NodeIx, Part, PartReply, Payment, Reply, Survey,
    bounds::{self, Bound},
};

/// The range of a balance that nothing has shown.
pub(super) const UNKNOWN: [Amount; 2] = [Amount::ZERO, Amount::LIMIT];

#[derive(Default)]
pub(super) struct Evidence {
    /// The readings, the faults and what the payment holds.
    pub(super) survey: Survey,
    /// Under `bolt`, the parts that are out. A plan counts on their arrival.
    flights: Flights,
    /// What commits have shown of balances before the payment's own holds, where nothing was read.
    bounds: FxHashMap<Edge, [Amount; 2]>,
    /// Whether each node that a commit was meant to cross is down.
    down: FxHashMap<NodeIx, bool>,
}

impl Evidence {
    /// What the payment's parts take of a direction, whether they are held or in flight.
    pub(super) fn held(&self, edge: Edge) -> Amount {
        self.survey.held(edge).saturating_add(self.flights.on(edge))
    }

    /// The least and the most that a direction has beside what the payment holds on it. The most
    /// is [`Amount::LIMIT`] where nothing has shown one.
    pub(super) fn range(&self, payment: &Payment, graph: &Graph, edge: Edge) -> [Amount; 2] {
        if !self.survey.allows(graph, edge) {
            return [Amount::ZERO; 2];
        }
        if let Some(balance) = self.survey.balance(payment, edge) {
            return [balance; 2];
        }
        match self.bounds.get(&edge) {
            Some(range) => range.map(|end| end.saturating_sub(self.held(edge))),
            None => UNKNOWN,
        }
    }

    /// The directions that have a reading, a bound or a part on them, some more than once.
    pub(super) fn edges(&self) -> impl Iterator<Item = Edge> {
        self.survey.edges().chain(self.bounds.keys().copied()).chain(self.flights.edges())
    }

    pub(super) fn has_node_down(&self) -> bool {
        self.down.values().any(|&is_down| is_down)
    }

    /// `None` if no message of this payment has reached the node, or failed to.
    pub(super) fn is_down(&self, node: NodeIx) -> Option<bool> {
        self.down.get(&node).copied()
    }

    pub(super) async fn commit(
        &mut self,
        payment: &mut Payment,
        parts: &[Part],
        ask: Ask,
    ) -> Vec<Reply> {
        // A bound is relative to what the payment held before this round.
        let edges = parts.iter().flat_map(|part| &part.path);
        let held: FxHashMap<_, _> = edges.map(|&edge| (edge, self.survey.held(edge))).collect();
        let graph = payment.graph();
        let replies = self.survey.commit(payment, parts, ask).await;
        for (edge, bound) in bounds::of_round(&graph, parts, &replies) {
            self.narrow(edge, bound, held[&edge]);
        }
        self.note_nodes(&graph, parts.iter().map(|part| &part.path), &replies);
        replies
    }

    /// Sends parts without waiting for their replies.
    pub(super) fn dispatch(&mut self, payment: &mut Payment, parts: &[Part]) {
        let graph = payment.graph();
        for part in parts {
            let id = payment.dispatch(&part.path, part.amount);
            self.flights.add(&graph, id, part, payment.now());
        }
    }

    /// How long a dispatched part has been out, if its reply is yet to be recorded.
    pub(super) fn flight_time(&self, payment: &Payment, part: PartId) -> Option<Duration> {
        Some(payment.now().saturating_sub(self.flights.sent_at(part)?))
    }

    /// Takes in replies to dispatched parts that came together.
    pub(super) fn record(&mut self, payment: &Payment, replies: &[PartReply]) {
        self.survey.record(payment, replies);
        let graph = payment.graph();
        for PartReply { part, sent, reply } in replies {
            for (edge, bound) in self.flights.end(&graph, *part, reply) {
                self.narrow(edge, bound, Amount::ZERO);
            }
            self.note_nodes(&graph, [&sent.path].into_iter(), std::slice::from_ref(reply));
        }
        // The parts that have settled were on their channels all at once.
        for settled in replies.iter().filter(|each| each.reply.is_ack()) {
            for &edge in &settled.sent.path {
                self.narrow(edge, Bound::AtLeast(self.survey.held(edge)), Amount::ZERO);
            }
        }
    }

    /// Takes in a bound that was found while the payment had `held` on the direction. Another
    /// payment can move a balance out of its range. The newer bound then stands.
    fn narrow(&mut self, edge: Edge, bound: Bound, held: Amount) {
        let [low, high] = self.bounds.entry(edge).or_insert(UNKNOWN);
        match bound {
            Bound::AtLeast(least) => {
                *low = least.saturating_add(held).max(*low);
                if *high < *low {
                    *high = Amount::LIMIT;
                }
            }
            Bound::AtMost(most) => {
                *high = most.saturating_add(held).min(*high);
                if *high < *low {
                    *low = held;
                }
            }
        }
    }

    pub(super) async fn probe(&mut self, payment: &mut Payment, paths: &[Vec<Edge>], ask: Ask) {
        let replies = self.survey.probe(payment, paths, ask).await;
        self.note_nodes(&payment.graph(), paths.iter(), &replies);
    }

    /// Every node that a message reached is up, and one that it could not be passed to is down.
    fn note_nodes<'a>(
        &mut self,
        graph: &Graph,
        paths: impl Iterator<Item = &'a Vec<Edge>>,
        replies: &[Reply],
    ) {
        for (path, reply) in paths.zip(replies) {
            let crossed = match reply {
                Reply::Ack { .. } => path.len(),
                Reply::Refused(refused) => refused.hop,
                Reply::Lost => continue,
            };
            for &edge in path.iter().take(crossed) {
                self.down.insert(graph.target(edge), false);
            }
            if let Reply::Refused(refused) = reply
                && refused.cause == Cause::PeerDown
                && let Some(&edge) = path.get(refused.hop)
            {
                self.down.insert(graph.target(edge), true);
            }
        }
    }

    /// Tells the memory all that was seen, and what the payment has moved if it `is_paid`.
    pub(super) fn remember(&self, payment: &Payment, is_paid: bool, memory: &mut Memory) {
        let graph = &*payment.graph();
        let now = payment.number();
        for (edge, range) in self.shares_seen(graph) {
            // The sender always knows its own channels.
            let is_own = [graph.source(edge), graph.target(edge)].contains(&payment.sender());
            if is_own {
                continue;
            }
            let sent = share(graph, edge, self.survey.held(edge));
            let gained = share(graph, edge, self.survey.held(edge.reverse()));
            let added = if is_paid { gained - sent } else { 0.0 };
            memory.record(edge, range, added, now);
        }
        for (&node, &is_down) in &self.down {
            memory.set_down(node, is_down, now);
        }
    }

    /// The range that each direction's share of its channel was in before the payment. A reading
    /// overrides a bound, and a fault overrides both.
    fn shares_seen(&self, graph: &Graph) -> FxHashMap<Edge, [f64; 2]> {
        let mut ranges = FxHashMap::default();
        for (&edge, range) in &self.bounds {
            let [low, high] = range.map(|end| share(graph, edge, end));
            // What is not on one side is on the other.
            ranges.entry(edge.reverse()).or_insert([1.0 - high, 1.0 - low]);
            ranges.insert(edge, [low, high]);
        }
        let readings = self.survey.before_holds();
        ranges.extend(readings.map(|(edge, balance)| (edge, [share(graph, edge, balance); 2])));
        // A faulty direction counts as empty. A node that is down is remembered as such instead.
        let faulty = self.survey.faulty().filter(|&edge| !self.is_at_node_down(graph, edge));
        ranges.extend(faulty.map(|edge| (edge, [0.0; 2])));
        ranges
    }

    fn is_at_node_down(&self, graph: &Graph, edge: Edge) -> bool {
        [graph.source(edge), graph.target(edge)]
            .iter()
            .any(|&node| self.is_down(node) == Some(true))
    }
}
