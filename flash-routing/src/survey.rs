//! What the replies to one payment's messages have shown.

use flash_proto::{Amount, Ask, Cause};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Edge, Graph, NodeIx, Part, Payment, Reply};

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

    /// Probes these paths together.
    pub async fn probe(
        &mut self,
        payment: &mut Payment,
        paths: &[Vec<Edge>],
        ask: Ask,
    ) -> Vec<Reply> {
        let replies = payment.probe_all(paths.iter().cloned(), ask).await;
        for (path, reply) in paths.iter().zip(&replies) {
            self.learn(payment, path, reply);
        }
        self.losses += usize::from(replies.contains(&Reply::Lost));
        replies
    }

    /// Commits these parts together. What is held comes off the balances that are known.
    pub async fn commit(&mut self, payment: &mut Payment, parts: &[Part], ask: Ask) -> Vec<Reply> {
        let replies = payment.commit_all(parts.iter().cloned(), ask).await;
        let graph = payment.graph();
        for (part, reply) in parts.iter().zip(&replies) {
            if let Reply::Refused(refused) = reply
                && refused.cause == Cause::Liquidity
                && let Some(edge) = part.path.get(refused.hop)
            {
                self.balances.remove(edge);
            }
            self.learn(payment, &part.path, reply);
            if reply.is_ack() {
                let held = graph.hop_amounts(&part.path, part.amount).unwrap_or_default();
                for (&edge, held) in part.path.iter().zip(held) {
                    self.balances.entry(edge).and_modify(|b| *b = b.saturating_sub(held));
                }
            }
        }
        self.losses += usize::from(replies.contains(&Reply::Lost));
        replies
    }

    fn learn(&mut self, payment: &Payment, path: &[Edge], reply: &Reply) {
        for (&edge, reading) in path.iter().zip(reply.readings()) {
            self.balances.insert(edge, reading.forward);
            self.balances.insert(edge.reverse(), reading.backward);
        }
        match reply {
            Reply::Ack { .. } => {}
            Reply::Refused(refused) => match (refused.cause, path.get(refused.hop)) {
                (Cause::Liquidity, _) | (_, None) => {}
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
