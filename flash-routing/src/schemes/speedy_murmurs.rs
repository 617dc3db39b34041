//! `speedy-murmurs`: greedy forwarding in tree embeddings (Roos et al., NDSS 2018).

use flash_proto::{Amount, Ask, Walk};
use rand::Rng;

use super::ATTEMPTS_MAX;
use crate::{
    Failure, Part, Payment, Reply, Scheme,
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
            let (graph, me) = (payment.graph(), payment.sender());
            let balance = |edge| payment.balance(edge);
            let start =
                |share: &Share| Some((closer(&graph, me, balance, &share.walk)?, share.walk));
            let walks: Option<Vec<_>> = shares.iter().map(start).collect();
            let replies = payment.walk_all(walks.ok_or_else(|| payment.shortfall())?).await;

            // A walk may cross a channel that the sender has heard of only since it set out.
            let graph = payment.graph();
            let is_too_small = |(share, reply): (&Share, &Reply)| matches!(reply, Reply::Ack { path, .. } if share.amount < path::least(&graph, path));
            if shares.len() > 1 && shares.iter().zip(&replies).any(is_too_small) {
                // One share for all that is left may meet the minimum.
                shares.truncate(1);
                (shares[0].amount, shares[0].walk.amount) =
                    (payment.remaining(), payment.remaining());
                continue;
            }

            let (mut load, mut owners) = (Load::default(), Vec::new());
            for (owner, (share, reply)) in shares.iter_mut().zip(&replies).enumerate() {
                let Reply::Ack { path, report } = reply else { return Err(payment.shortfall()) };
                let room = |edge| {
                    let reading = path.iter().zip(&report.readings).find(|&(&e, _)| e == edge);
                    reading.map_or(Amount::ZERO, |(_, reading)| reading.forward)
                };
                let offer = Part { path: path.clone(), amount: share.amount };
                let left = |edge| load.left(edge, room(edge));
                for part in
                    split::in_order(&graph, &[offer], share.amount, left).unwrap_or_default()
                {
                    load.add(&graph, path, part.amount, &room);
                }
                owners.resize(load.parts().len(), owner);
                let fee = path::fee(&graph, path, share.amount).unwrap_or_default();
                share.walk.amount = share.amount.saturating_add(fee);
            }

            let parts = split::afford(payment, Some(load.into_parts()))?;
            let replies = payment.commit_all(parts.iter().cloned(), Ask::Nothing).await;
            for ((part, owner), _) in
                parts.iter().zip(owners).zip(replies).filter(|(_, r)| r.is_ack())
            {
                shares[owner].amount = shares[owner].amount.saturating_sub(part.amount);
            }
            shares.retain(|share| !share.amount.is_zero());
            if shares.is_empty() {
                return Ok(());
            }
        }
        Err(payment.shortfall())
    }
}

/// Cuts the amount at random into a share for each tree, or for as many as the part limit allows.
/// A share too small for any of the receiver's channels joins its neighbour.
fn divide(payment: &mut Payment) -> Vec<Share> {
    let (graph, total) = (payment.graph(), payment.amount().micros());
    let inbound =
        graph.edges(payment.receiver()).iter().map(|(edge, _)| graph.policy(edge.reverse()));
    let least = inbound.map(|policy| policy.min.micros()).min().unwrap_or(0).max(1);
    let trees = TREES.min(payment.parts_left());
    let mut cuts: Vec<_> = (1..trees).map(|_| payment.rng().random_range(0..=total)).collect();
    cuts.sort_unstable();
    cuts.push(total);
    let (mut shares, mut start) = (Vec::new(), 0);
    for (tag, cut) in (0..).zip(cuts) {
        if cut > start && (cut == total || (cut - start).min(total - cut) >= least) {
            let amount = Amount::from_micros(cut - start);
            let target = graph.id(payment.receiver());
            shares.push(Share { amount, walk: Walk { target, amount, tag } });
            start = cut;
        }
    }
    shares
}
