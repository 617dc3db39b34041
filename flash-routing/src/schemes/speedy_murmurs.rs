//! `speedy-murmurs`: greedy forwarding in tree embeddings (Roos et al., NDSS 2018).

use flash_proto::{Amount, Ask, Walk};
use rand::Rng;

use super::ATTEMPTS_MAX;
use crate::{
    Edge, Failure, Graph, Part, Payment, Reply, Scheme,
    embedding::{TREES, closer},
    path, split,
    split::Load,
};

pub(super) struct SpeedyMurmurs;

/// What is sent through one tree.
struct Share {
    amount: Amount,
    /// Its `amount` is what each hop must have: the share, and any fees found on an earlier walk.
    walk: Walk,
}

impl Scheme for SpeedyMurmurs {
    /// The paper has each share reserve funds as it travels. A walk reserves nothing, so a share
    /// that collides with another walks again once the other is held.
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let mut shares = divide(payment);
        for _ in 0..ATTEMPTS_MAX {
            let walks = first_hops(payment, &shares).ok_or_else(|| payment.shortfall())?;
            let replies = payment.walk_all(walks).await;

            // A walk may cross a channel that the sender has heard of only since it set out.
            let graph = payment.graph();
            if shares.len() > 1 && is_any_below_minimum(&graph, &shares, &replies) {
                // One share for all that is left may meet the minimum.
                shares.truncate(1);
                shares[0].amount = payment.remaining();
                shares[0].walk.amount = payment.remaining();
                continue;
            }

            let Some(Layout { parts, owners }) = lay_out(&graph, &mut shares, &replies) else {
                return Err(payment.shortfall());
            };
            let parts = split::afford(payment, Some(parts))?;
            let replies = payment.commit_all(parts.iter().cloned(), Ask::Nothing).await;
            for ((part, owner), reply) in parts.iter().zip(owners).zip(replies) {
                if reply.is_ack() {
                    shares[owner].amount = shares[owner].amount.saturating_sub(part.amount);
                }
            }
            shares.retain(|share| !share.amount.is_zero());
            if shares.is_empty() {
                return Ok(());
            }
        }
        Err(payment.shortfall())
    }
}

/// Each share's walk, with the sender's channel that it starts on. `None` if one cannot start.
fn first_hops(payment: &Payment, shares: &[Share]) -> Option<Vec<(Edge, Walk)>> {
    let graph = payment.graph();
    let mut walks = Vec::new();
    for share in shares {
        let first = closer(&graph, payment.sender(), |edge| payment.balance(edge), &share.walk)?;
        walks.push((first, share.walk));
    }
    Some(walks)
}

/// Whether some share is too small for the path that its walk found.
fn is_any_below_minimum(graph: &Graph, shares: &[Share], replies: &[Reply]) -> bool {
    shares.iter().zip(replies).any(|(share, reply)| match reply {
        Reply::Ack { path, .. } => share.amount < path::least(graph, path),
        Reply::Refused(_) | Reply::Lost => false,
    })
}

/// The parts of one round.
struct Layout {
    parts: Vec<Part>,
    /// For each part, the position of its share.
    owners: Vec<usize>,
}

/// Lays each share on the path that its walk found, if it fits beside the shares before it, and
/// adds that path's fee to the share's next walk. `None` if a walk did not arrive.
fn lay_out(graph: &Graph, shares: &mut [Share], replies: &[Reply]) -> Option<Layout> {
    let mut load = Load::default();
    let mut owners = Vec::new();
    for (owner, (share, reply)) in shares.iter_mut().zip(replies).enumerate() {
        let Reply::Ack { path, report } = reply else { return None };
        let room = |edge| {
            let reading = path.iter().zip(&report.readings).find(|&(&read, _)| read == edge);
            reading.map_or(Amount::ZERO, |(_, reading)| reading.forward)
        };
        let offer = Part { path: path.clone(), amount: share.amount };
        let left = |edge| load.left(edge, room(edge));
        let parts = split::in_order(graph, &[offer], share.amount, left).unwrap_or_default();
        for part in parts {
            load.add(graph, path, part.amount, &room);
        }
        owners.resize(load.parts().len(), owner);
        let fee = path::fee(graph, path, share.amount).unwrap_or_default();
        share.walk.amount = share.amount.saturating_add(fee);
    }
    Some(Layout { parts: load.into_parts(), owners })
}

/// Cuts the amount at random into a share for each tree, or for as many as the part limit allows.
/// A share too small for any of the receiver's channels joins its neighbour.
fn divide(payment: &mut Payment) -> Vec<Share> {
    let graph = payment.graph();
    let total = payment.amount().micros();
    let inbound =
        graph.edges(payment.receiver()).iter().map(|(edge, _)| graph.policy(edge.reverse()));
    let least = inbound.map(|policy| policy.min.micros()).min().unwrap_or(0).max(1);
    let trees = TREES.min(payment.parts_left());
    let mut cuts: Vec<_> = (1..trees).map(|_| payment.rng().random_range(0..=total)).collect();
    cuts.sort_unstable();
    cuts.push(total);

    let target = graph.id(payment.receiver());
    let mut shares = Vec::new();
    let mut start = 0;
    for (tag, cut) in (0..).zip(cuts) {
        let size = cut - start;
        let leaves_enough = size >= least && total - cut >= least;
        if size > 0 && (cut == total || leaves_enough) {
            let amount = Amount::from_micros(size);
            shares.push(Share { amount, walk: Walk { target, amount, tag } });
            start = cut;
        }
    }
    shares
}
