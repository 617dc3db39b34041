//! What the replies to one payment's messages have shown.

use flash_proto::{Amount, Ask, Cause, Inbound};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Edge, Graph, NodeIx, Part, PartReply, Payment, Reply, Request, path, totals::EdgeTotals,
};

/// Each lost message costs a timeout, so a payment gives up after this many rounds with one.
const LOSSES_MAX: usize = 3;

/// A node is avoided once this many of its links have failed: one may be the link's own fault.
const STRIKES_MAX: usize = 2;

/// Under `bolt`, a direction is avoided once it has refused more parts than this for a stale fee.
/// One change of fee can refuse every part in flight, which by default is 16.
pub(crate) const STALE_FEES_MAX: usize = 16;

/// The balances that one payment has read, and the channels and nodes that it should avoid.
///
/// Probe and commit through it, and give [`Survey::allows`] to a search, to route around faults.
/// A scheme that works part by part gives its replies to [`Survey::record`].
#[derive(Debug, Default)]
pub struct Survey {
    balances: FxHashMap<Edge, Amount>,
    /// What the payment's own parts hold. It is not in `balances`.
    held: EdgeTotals,
    avoided: FxHashSet<Edge>,
    /// How many links to each node have failed.
    strikes: FxHashMap<NodeIx, usize>,
    /// How many parts each direction has refused for a stale fee.
    stale_fees: FxHashMap<Edge, usize>,
    /// How many rounds have lost a message.
    losses: usize,
}

impl Survey {
    /// What a direction can still carry, if it is the sender's own or a reply has shown it.
    pub fn balance(&self, payment: &Payment, edge: Edge) -> Option<Amount> {
        if self.avoided.contains(&edge) {
            return Some(Amount::ZERO);
        }
        payment.balance(edge).or_else(|| self.balances.get(&edge).copied())
    }

    /// [`Survey::balance`] as a function that counts an unknown balance as empty.
    pub fn room(&self, payment: &Payment) -> impl Fn(Edge) -> Amount {
        |edge| self.balance(payment, edge).unwrap_or_default()
    }

    /// Whether a probe of `path` could tell anything new about what it carries.
    pub fn needs_probe(&self, payment: &Payment, path: &[Edge]) -> bool {
        let balances = || path.iter().map(|&edge| self.balance(payment, edge));
        let has_unknown = balances().any(|balance| balance.is_none());
        let has_empty = balances().any(|balance| balance == Some(Amount::ZERO));
        has_unknown && !has_empty
    }

    /// Whether a direction has shown no fault. A low balance is not a fault. Under `bolt`, nor is
    /// the receiver's timeout, or a new fee unless it keeps changing.
    #[inline]
    pub fn allows(&self, graph: &Graph, edge: Edge) -> bool {
        // A search asks this of every direction, and most payments meet no fault.
        if self.avoided.is_empty() {
            return true;
        }
        if self.losses >= LOSSES_MAX || self.avoided.contains(&edge) {
            return false;
        }
        self.strikes.get(&graph.target(edge)).is_none_or(|&strikes| strikes < STRIKES_MAX)
    }

    /// How many directions have shown a fault. When it grows, a new search may find a way round.
    pub fn faults(&self) -> usize {
        self.avoided.len()
    }

    /// The directions that have shown a fault, in no order.
    pub(crate) fn faulty(&self) -> impl Iterator<Item = Edge> {
        self.avoided.iter().copied()
    }

    /// Probes these paths together. Only the first asks for the receiver's inbound list.
    pub async fn probe(
        &mut self,
        payment: &mut Payment,
        paths: &[Vec<Edge>],
        ask: Ask,
    ) -> Vec<Reply> {
        let probe = |(path, ask): (&Vec<_>, _)| Request::Probe { path: path.clone(), ask };
        let replies = payment.exchange(paths.iter().zip(asks(ask)).map(probe)).await;
        self.learn(payment, paths.iter().zip(&replies));
        replies
    }

    /// Commits these parts together. What is held comes off the balances that are known.
    pub async fn commit(&mut self, payment: &mut Payment, parts: &[Part], ask: Ask) -> Vec<Reply> {
        let commit = |(part, ask): (&Part, _)| Request::Commit { part: part.clone(), ask };
        let replies = payment.exchange(parts.iter().zip(asks(ask)).map(commit)).await;
        self.learn_from_parts(payment, parts.iter().zip(&replies));
        replies
    }

    /// Takes in replies to parts that were [dispatched](Payment::dispatch). Give those that came at
    /// the same time together: parts that one fault has lost then count as one loss.
    pub fn record(&mut self, payment: &Payment, replies: &[PartReply]) {
        self.learn_from_parts(payment, replies.iter().map(|each| (&each.sent, &each.reply)));
    }

    fn learn_from_parts<'a>(
        &mut self,
        payment: &Payment,
        round: impl Iterator<Item = (&'a Part, &'a Reply)> + Clone,
    ) {
        self.learn(payment, round.clone().map(|(part, reply)| (&part.path, reply)));
        let graph = payment.graph();
        for (part, reply) in round {
            if !reply.is_ack() {
                continue;
            }
            for (edge, amount) in path::carried(&graph, &part.path, part.amount) {
                if let Some(balance) = self.balances.get_mut(&edge) {
                    *balance = balance.saturating_sub(amount);
                }
                self.held.add(edge, amount);
            }
        }
    }

    /// Reverses every part held, and counts its funds as available again.
    pub async fn release_all(&mut self, payment: &mut Payment) {
        payment.release_all().await;
        self.balances = self.before_holds().collect();
        self.held = EdgeTotals::default();
    }

    /// The balances read, in no order, as they would be without the payment's own holds.
    pub(crate) fn before_holds(&self) -> impl Iterator<Item = (Edge, Amount)> {
        self.balances.iter().map(|(&edge, &left)| (edge, left.saturating_add(self.held(edge))))
    }

    /// The directions that have been read or hold a part, in no order and some twice.
    pub(crate) fn edges(&self) -> impl Iterator<Item = Edge> {
        self.balances.keys().copied().chain(self.held.iter().map(|(edge, _)| edge))
    }

    /// What the payment's own parts hold on a direction.
    pub(crate) fn held(&self, edge: Edge) -> Amount {
        self.held.on(edge)
    }

    /// Takes in the replies of one round.
    fn learn<'a>(
        &mut self,
        payment: &Payment,
        round: impl Iterator<Item = (&'a Vec<Edge>, &'a Reply)>,
    ) {
        // Commits sent together see each other's holds. The highest reading is from before them all.
        let mut highest = FxHashMap::<Edge, Amount>::default();
        let mut read = |edge, balance: Amount| {
            let highest = highest.entry(edge).or_default();
            *highest = balance.max(*highest);
        };
        let mut has_loss = false;
        for (path, reply) in round {
            for (&edge, reading) in path.iter().zip(reply.readings()) {
                read(edge, reading.forward);
                read(edge.reverse(), reading.backward);
            }
            if let Reply::Ack { report, .. } = reply
                && let Some(&last) = path.last()
                && let Some(inbound) = &report.inbound
            {
                let graph = payment.graph();
                read_inbound(&graph, graph.target(last), inbound, &mut read);
            }
            self.note_fault(payment, path, reply);
            has_loss |= *reply == Reply::Lost;
        }
        self.balances.extend(highest);
        if has_loss {
            self.losses += 1;
        }
    }

    fn note_fault(&mut self, payment: &Payment, path: &[Edge], reply: &Reply) {
        match reply {
            Reply::Ack { .. } => {}
            Reply::Refused(refused) => {
                // The receiver's timeout is at no channel.
                if let Some(&edge) = path.get(refused.hop) {
                    self.note_refusal(payment, edge, refused.cause);
                }
            }
            Reply::Lost => self.note_loss(payment, path),
        }
    }

    fn note_refusal(&mut self, payment: &Payment, edge: Edge, cause: Cause) {
        match cause {
            // This is no fault, but it shows that an earlier reading is out of date.
            Cause::Liquidity => {
                self.balances.remove(&edge);
            }
            // The refusal has brought the new terms. Under other rules the node starts afresh.
            Cause::StaleFee(_) if !payment.graph().rules().acknowledges_parts() => {
                let refusals = self.stale_fees.entry(edge).or_default();
                *refusals += 1;
                if *refusals > STALE_FEES_MAX {
                    self.avoided.insert(edge);
                }
            }
            Cause::PeerDown => self.avoid_link(payment, edge),
            _ => {
                self.avoided.insert(edge);
            }
        }
    }

    /// Any link of the path may be the silent one. Those with no way round get another chance,
    /// unless the path has no others.
    fn note_loss(&mut self, payment: &Payment, path: &[Edge]) {
        let graph = payment.graph();
        let has_choice = |node| graph.edges(node).len() > 1;
        let is_optional = |edge| has_choice(graph.source(edge)) && has_choice(graph.target(edge));
        let has_optional = path.iter().any(|&edge| is_optional(edge));
        for &edge in path {
            if is_optional(edge) || !has_optional {
                self.avoid_link(payment, edge);
            }
        }
    }

    /// Avoids every channel that runs over the same connection as `edge`.
    fn avoid_link(&mut self, payment: &Payment, edge: Edge) {
        let graph = payment.graph();
        // The receiver gets no strikes, since no path can go round it.
        if graph.target(edge) != payment.receiver() && !self.avoided.contains(&edge) {
            *self.strikes.entry(graph.target(edge)).or_default() += 1;
        }
        self.avoided.extend(graph.parallel(edge).flat_map(|edge| [edge, edge.reverse()]));
    }
}

/// What each message of a round asks for: one inbound list is enough.
fn asks(first: Ask) -> impl Iterator<Item = Ask> {
    let others = if first == Ask::BalancesAndInbound { Ask::Balances } else { first };
    std::iter::once(first).chain(std::iter::repeat(others))
}

/// Calls `read` with each balance that a receiver's inbound list shows.
fn read_inbound(
    graph: &Graph,
    node: NodeIx,
    inbound: &Inbound,
    read: &mut impl FnMut(Edge, Amount),
) {
    // A list that adds up to the total leaves out only the empty channels.
    let listed: Amount = inbound.channels.iter().map(|&(_, balance)| balance).sum();
    if listed == inbound.total {
        for &(edge, _) in graph.edges(node) {
            read(edge.reverse(), Amount::ZERO);
        }
    }
    for &(channel, balance) in &inbound.channels {
        if let Some(edge) = graph.edge(channel, node) {
            read(edge.reverse(), balance);
        }
    }
}
