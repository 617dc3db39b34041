//! Turns a scheme's requests into `PROBE` and `COMMIT` messages.

use std::time::Duration;

use flash_proto::{Amount, Ask, Body, Cause, ChannelId, HOPS_MAX};
use flash_routing::{Edge, NodeIx, Order, Part, Reply, Request, path};

use super::outgoing::{OutgoingPayment, PartState, RequestKind, SentPart, Unanswered};
use crate::node::state::NodeState;

impl OutgoingPayment {
    /// Sends a request that [is valid](is_valid).
    pub(super) fn send(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        index: u32,
        request: Request,
    ) {
        if let Some(routing) = &mut self.routing {
            routing.next_index = index + 1;
        }
        let deadline = now + node.reply_timeout;
        let (kind, path, body) = match request {
            Request::Probe { path, ask } => {
                (RequestKind::Probe, path, Body::Probe { ask, walk: None, readings: Vec::new() })
            }
            Request::Walk { first, walk } => {
                let walk = Some(Box::new(walk));
                let body = Body::Probe { ask: Ask::Balances, walk, readings: Vec::new() };
                (RequestKind::Walk, vec![first], body)
            }
            Request::Commit { part, ask } => {
                self.round_has_commit = true;
                let amounts = match hop_amounts(node, &part) {
                    Ok(amounts) => amounts,
                    Err((hop, cause)) => {
                        self.tell_scheme(index, Reply::refused(hop, cause, Vec::new()));
                        return;
                    }
                };
                self.add_part(index, channel_ids(node, &part.path), amounts.clone());
                (
                    RequestKind::Commit,
                    part.path,
                    Body::Commit { ask, amounts, readings: Vec::new() },
                )
            }
            _ => return,
        };
        let channels = channel_ids(node, &path);
        self.unanswered.push(Unanswered { index, kind, path, deadline });

        let delivered = match &body {
            Body::Commit { amounts, .. } => amounts.last().copied(),
            _ => None,
        };
        self.explanation.sent(node, now, index, &body, &channels, delivered);
        if let Some(refusal) = self.launch(node, index, channels, body) {
            self.take_reply(node, now, refusal);
        }
    }

    /// The part's path must reach the disk before its `COMMIT` leaves, or a sender that crashed
    /// could not reverse it.
    fn add_part(&mut self, index: u32, path: Vec<ChannelId>, amounts: Vec<Amount>) {
        self.parts.push(SentPart::new(index, path, amounts, PartState::Committing));
        self.changed = true;
        if let Some(effort) = &mut self.effort {
            effort.attempts += 1;
        }
    }
}

/// What each channel must carry, or the hop for which the part cannot be sent at all, and why.
fn hop_amounts(node: &NodeState, part: &Part) -> Result<Vec<Amount>, (usize, Cause)> {
    // Messages carry no time locks, so no hop could check these.
    if let Some(hop) = path::timelock_overrun(&node.graph, &part.path) {
        return Err((hop, Cause::Timelock));
    }
    // A fee that overflows is more than any channel holds.
    node.graph.hop_amounts(&part.path, part.amount).ok_or((0, Cause::Liquidity))
}

pub(super) fn channel_ids(node: &NodeState, path: &[Edge]) -> Vec<ChannelId> {
    path.iter().map(|&edge| node.graph.channel_id(edge)).collect()
}

/// Whether a request's path starts here and is connected, and a commit's pays the receiver.
pub(super) fn is_valid(node: &NodeState, order: &Order, request: &Request) -> bool {
    match request {
        Request::Probe { path, .. } => end_of(node, path).is_some(),
        Request::Walk { first, .. } => end_of(node, &[*first]).is_some(),
        Request::Commit { part, .. } => {
            let rules = node.graph.rules();
            !part.amount.is_zero()
                && rules.is_whole(part.amount)
                && part.path.len() <= rules.hops_max()
                && end_of(node, &part.path) == Some(order.receiver)
        }
        _ => false,
    }
}

/// Where a path from this node ends. `None` if it is empty, too long or not connected.
fn end_of(node: &NodeState, path: &[Edge]) -> Option<NodeIx> {
    if !(1..=HOPS_MAX).contains(&path.len()) {
        return None;
    }
    let mut reached = node.me;
    for &edge in path {
        if node.source(edge)? != reached {
            return None;
        }
        reached = node.graph.target(edge);
    }
    Some(reached)
}
