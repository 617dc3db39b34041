//! What the replies to one payment's messages have shown.

use flash_proto::{Amount, Ask, Cause, Inbound};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Edge, Graph, NodeIx, Part, Payment, Reply, Request};

/// Each lost message costs a timeout, so a payment gives up after this many rounds with one.
const LOSSES_MAX: usize = 3;

/// A node is avoided once this many of its links have failed: one may be the link's own fault.
const STRIKES_MAX: usize = 2;

/// The balances that one payment has read, and the channels and nodes that it should avoid.
///
/// Probe and commit through it, and give [`Survey::allows`] to a search, to route around faults.
#[derive(Debug, Default)]
pub struct Survey {
    balances: FxHashMap<Edge, Amount>,
    /// What the payment's own parts hold. It is not in `balances`.
    held: FxHashMap<Edge, Amount>,
    avoided: FxHashSet<Edge>,
    strikes: FxHashMap<NodeIx, usize>,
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
        balances().any(|known| known.is_none()) && !balances().flatten().any(Amount::is_zero)
    }

    /// Whether a direction has shown no fault. A low balance is not a fault.
    pub fn allows(&self, graph: &Graph, edge: Edge) -> bool {
        self.avoided.is_empty()
            || (self.losses < LOSSES_MAX
                && !self.avoided.contains(&edge)
                && self.strikes.get(&graph.target(edge)).is_none_or(|&n| n < STRIKES_MAX))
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
        self.learn(payment, parts.iter().map(|part| &part.path).zip(&replies));
        let graph = payment.graph();
        for (part, _) in parts.iter().zip(&replies).filter(|(_, reply)| reply.is_ack()) {
            let amounts = graph.hop_amounts(&part.path, part.amount).unwrap_or_default();
            for (&edge, amount) in part.path.iter().zip(amounts) {
                self.balances.entry(edge).and_modify(|left| *left = left.saturating_sub(amount));
                let held = self.held.entry(edge).or_default();
                *held = held.saturating_add(amount);
            }
        }
        replies
    }

    /// Reverses every part held, and counts its funds as available again.
    pub async fn release_all(&mut self, payment: &mut Payment) {
        payment.release_all().await;
        self.balances = self.before_holds().collect();
        self.held.clear();
    }

    /// The balances read, in no order, as they would be without the payment's own holds.
    pub(crate) fn before_holds(&self) -> impl Iterator<Item = (Edge, Amount)> {
        self.balances.iter().map(|(&edge, &left)| (edge, left.saturating_add(self.held(edge))))
    }

    /// What the payment's own parts hold on a direction.
    pub(crate) fn held(&self, edge: Edge) -> Amount {
        self.held.get(&edge).copied().unwrap_or_default()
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
            if let (Reply::Ack { report, .. }, Some(&last)) = (reply, path.last())
                && let Some(inbound) = &report.inbound
            {
                let graph = payment.graph();
                read_inbound(&graph, graph.target(last), inbound, &mut read);
            }
            self.note_fault(payment, path, reply);
            has_loss |= *reply == Reply::Lost;
        }
        self.balances.extend(highest);
        self.losses += usize::from(has_loss);
    }

    fn note_fault(&mut self, payment: &Payment, path: &[Edge], reply: &Reply) {
        match reply {
            Reply::Ack { .. } => {}
            Reply::Refused(refused) => match (refused.cause, path.get(refused.hop)) {
                (_, None) => {}
                (Cause::Liquidity, Some(edge)) => drop(self.balances.remove(edge)),
                (Cause::PeerDown, Some(&edge)) => self.avoid_link(payment, edge),
                (_, Some(&edge)) => self.avoided.extend([edge]),
            },
            Reply::Lost => {
                // Any link may be the silent one. Those with no way round get another chance.
                let graph = payment.graph();
                let has_choice = |node| graph.edges(node).len() > 1;
                let optional =
                    |&edge: &Edge| has_choice(graph.source(edge)) && has_choice(graph.target(edge));
                let spares_some = path.iter().any(optional);
                for &edge in path.iter().filter(|edge| !spares_some || optional(edge)) {
                    self.avoid_link(payment, edge);
                }
            }
        }
    }

    /// Avoids every channel that runs over the same connection as `edge`.
    fn avoid_link(&mut self, payment: &Payment, edge: Edge) {
        let graph = payment.graph();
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

fn read_inbound(
    graph: &Graph,
    node: NodeIx,
    inbound: &Inbound,
    read: &mut impl FnMut(Edge, Amount),
) {
    // A list that adds up to the total leaves out only the empty channels.
    if inbound.channels.iter().map(|&(_, balance)| balance).sum::<Amount>() == inbound.total {
        graph.edges(node).iter().for_each(|&(edge, _)| read(edge.reverse(), Amount::ZERO));
    }
    for &(channel, balance) in &inbound.channels {
        if let Some(edge) = graph.edge(channel, node) {
            read(edge.reverse(), balance);
        }
    }
}
