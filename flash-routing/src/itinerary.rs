//! Payments whose route is given, and not left to the node's scheme.

use std::cmp::Reverse;

use flash_proto::{Amount, Cause, ChannelId};

use crate::{Edge, Failure, Graph, NodeIx, Payment, Reply, Scheme, path, search};

/// How many paths a payment tries: over parallel channels, or round different circles.
const ATTEMPTS_MAX: usize = 16;

/// The way that a payment must take, in one part.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Itinerary {
    /// Through exactly these nodes, which leave out the sender and the receiver. Those two may be
    /// the same node.
    Via(Vec<NodeIx>),
    /// From the sender back to itself, over any nodes.
    Circle {
        /// The sender's channel that it leaves by.
        out: ChannelId,
        /// The sender's channel that it returns by.
        back: ChannelId,
    },
}

/// Why no payment can follow an [`Itinerary`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ItineraryError {
    /// A node is not in the graph.
    #[error("the route has a node that is not in the network")]
    UnknownNode,
    /// The nodes with these names follow each other, and share no channel.
    #[error("the route is not connected: {0:?} has no channel with {1:?}")]
    NoChannel(String, String),
    /// The node with this name comes twice.
    #[error("the route passes {0:?} twice")]
    Repeated(String),
    /// It has more channels than this, which is the most that the rules allow.
    #[error("a route has at most {0} channels")]
    TooLong(usize),
    /// The channel is not one of the sender's.
    #[error("this node has no channel {0}")]
    ForeignChannel(ChannelId),
    /// A circle leaves and returns by this same channel.
    #[error("a circle must return by another channel than {0}, which it leaves by")]
    SameChannel(ChannelId),
    /// A circle's receiver is not its sender.
    #[error("a circle ends at its sender")]
    OtherReceiver,
}

impl Itinerary {
    /// Checks that channels join its nodes, whatever their balances and terms.
    pub fn check(
        &self,
        graph: &Graph,
        sender: NodeIx,
        receiver: NodeIx,
    ) -> Result<(), ItineraryError> {
        match *self {
            Self::Via(ref nodes) => check_via(graph, &stops(sender, nodes, receiver)),
            Self::Circle { .. } if sender != receiver => Err(ItineraryError::OtherReceiver),
            Self::Circle { out, back } if out == back => Err(ItineraryError::SameChannel(out)),
            Self::Circle { out, back } => {
                for channel in [out, back] {
                    graph.edge(channel, sender).ok_or(ItineraryError::ForeignChannel(channel))?;
                }
                Ok(())
            }
        }
    }

    /// The best path that has none of the `refused` directions.
    fn find(&self, payment: &Payment, refused: &[Edge]) -> Option<Vec<Edge>> {
        let graph = payment.graph();
        let is_usable = |edge| graph.policy(edge).enabled && !refused.contains(&edge);
        match *self {
            Self::Via(ref nodes) => path_through(
                payment,
                &stops(payment.sender(), nodes, payment.receiver()),
                is_usable,
            ),
            Self::Circle { out, back } => {
                let first = graph.edge(out, payment.sender())?;
                let last = graph.edge(back, payment.sender())?.reverse();
                if !is_usable(first) || !is_usable(last) {
                    return None;
                }
                circle(payment, first, last, is_usable)
            }
        }
    }
}

impl Scheme for Itinerary {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let mut refused = Vec::new();
        for attempt in 0..ATTEMPTS_MAX {
            let Some(path) = self.find(payment, &refused) else {
                return Err(if attempt == 0 { Failure::NoRoute } else { Failure::Liquidity });
            };
            if !is_affordable(payment, &path) {
                return Err(Failure::FeeLimit);
            }
            match payment.commit(&path, payment.amount()).await {
                Reply::Ack { .. } => return Ok(()),
                // The refusal has brought the new terms, so the same path may work now.
                Reply::Refused(refusal) if matches!(refusal.cause, Cause::StaleFee(_)) => {}
                Reply::Refused(refusal) => refused.extend(path.get(refusal.hop)),
                Reply::Lost => break,
            }
        }
        Err(Failure::Liquidity)
    }
}

fn is_affordable(payment: &Payment, path: &[Edge]) -> bool {
    path::fee(&payment.graph(), path, payment.amount()).is_some_and(|fee| payment.affords(fee))
}

/// Every node of a route, with its two ends.
fn stops(sender: NodeIx, between: &[NodeIx], receiver: NodeIx) -> Vec<NodeIx> {
    [&[sender], between, &[receiver]].concat()
}

fn edges_between(graph: &Graph, from: NodeIx, to: NodeIx) -> impl Iterator<Item = Edge> {
    graph.edges(from).iter().filter(move |&&(_, next)| next == to).map(|&(edge, _)| edge)
}

fn check_via(graph: &Graph, stops: &[NodeIx]) -> Result<(), ItineraryError> {
    let hops_max = graph.rules().hops_max();
    if stops.len() - 1 > hops_max {
        return Err(ItineraryError::TooLong(hops_max));
    }
    if stops.iter().any(|node| node.index() >= graph.node_count()) {
        return Err(ItineraryError::UnknownNode);
    }
    let name = |node| graph.name(node).to_owned();
    for (position, &node) in stops.iter().enumerate().skip(1) {
        // Only the last node may be the first one again.
        let is_last = position + 1 == stops.len();
        let earlier = if is_last { &stops[1..position] } else { &stops[..position] };
        if earlier.contains(&node) {
            return Err(ItineraryError::Repeated(name(node)));
        }
        let previous = stops[position - 1];
        if edges_between(graph, previous, node).next().is_none() {
            return Err(ItineraryError::NoChannel(name(previous), name(node)));
        }
    }
    Ok(())
}

/// A channel for each hop. Among parallel ones it takes the cheapest that could carry the part.
fn path_through(
    payment: &Payment,
    stops: &[NodeIx],
    is_usable: impl Fn(Edge) -> bool,
) -> Option<Vec<Edge>> {
    let graph = payment.graph();
    let mut path: Vec<Edge> = Vec::new();
    // From the receiver back, since each hop also carries the fees of those after it.
    let mut carried = payment.amount();
    for hop in stops.windows(2).rev() {
        let rank = |&edge: &Edge| {
            let own_balance = payment.balance(edge);
            let room = own_balance.unwrap_or_else(|| graph.capacity(edge));
            let fits = graph.policy(edge).admits(carried) && carried <= room;
            let is_way_back = path.contains(&edge.reverse());
            let fee = match own_balance {
                Some(_) => Amount::ZERO,
                None => graph.policy(edge).fee(carried).unwrap_or(Amount::LIMIT),
            };
            (!fits, is_way_back, fee, Reverse(room))
        };
        let usable = edges_between(&graph, hop[0], hop[1]).filter(|&edge| is_usable(edge));
        let edge = usable.min_by_key(rank)?;
        carried = graph.gross(edge, carried)?;
        path.push(edge);
    }
    path.reverse();
    Some(path)
}

/// A path that begins with `first` and ends with `last`: the likeliest one if the fee limit allows
/// that, and otherwise the cheapest.
fn circle(
    payment: &Payment,
    first: Edge,
    last: Edge,
    is_usable: impl Fn(Edge) -> bool,
) -> Option<Vec<Edge>> {
    let graph = payment.graph();
    let amount = payment.amount();
    let from = graph.target(first);
    let to = graph.source(last);
    if from == to {
        return Some(vec![first, last]);
    }
    let may_carry = |edge| {
        let ends = [graph.source(edge), graph.target(edge)];
        !ends.contains(&payment.sender())
            && is_usable(edge)
            && graph.policy(edge).admits(amount)
            && amount <= graph.capacity(edge)
    };
    let closed = |middle: Vec<Edge>| {
        let path = [&[first], middle.as_slice(), &[last]].concat();
        (path.len() <= graph.rules().hops_max()).then_some(path)
    };

    // A part that takes a larger share of a channel is likelier to be refused there.
    let risk =
        |edge| may_carry(edge).then(|| 10.0 * amount.to_f64() / graph.capacity(edge).to_f64());
    let likeliest = closed(search::cheapest(&graph, from, to, risk)?)?;
    if is_affordable(payment, &likeliest) {
        return Some(likeliest);
    }
    let fee = |edge| {
        let fee = graph.policy(edge).fee(amount).filter(|_| may_carry(edge))?;
        // The smallest amount on top makes the shorter of two free paths the lighter.
        Some(fee.saturating_add(graph.rules().unit()).to_f64())
    };
    let cheapest = search::lightest(&graph, from, to, fee).and_then(closed);
    cheapest.or(Some(likeliest))
}
