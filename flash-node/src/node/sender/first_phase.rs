//! The first phase: the scheme probes and commits, one round of messages at a time.

use std::{mem::take, time::Duration};

use flash_proto::{Account, Amount, Ask, Body, Cause, ChannelId, HOPS_MAX, Message, NodeId};
use flash_routing::{Edge, Failure, Order, Progress, Reply, Request};

use super::{
    outgoing::{OutgoingPayment, PartState, SentPart, leaves_by},
    routing::{Kind, Routing, Slot},
};
use crate::{Reason, RefusalRecord, node::state::NodeState};

/// The most requests, of any kind, that a scheme makes for one payment.
const REQUESTS_MAX: usize = 100_000;
/// The most requests in a round and parts from earlier rounds, together.
const PARTS_MAX: usize = 2048;
/// How often a payment starts again after learning a new fee.
const RESTARTS_MAX: u32 = 16;

impl OutgoingPayment {
    pub(super) fn route(&mut self, node: &mut NodeState, now: Duration, order: Order) {
        self.routing = Some(Routing {
            order,
            route: None,
            round: Vec::new(),
            first_index: 0,
            requests: 0,
            restarts: 0,
            met_stale_fee: false,
            met_dead_node: false,
            met_congestion: false,
        });
        self.continue_routing(node, now);
    }

    /// Steps the scheme for as long as it has all of its replies.
    pub(super) fn continue_routing(&mut self, node: &mut NodeState, now: Duration) {
        while let Some(routing) = &mut self.routing
            && routing.round.iter().all(|slot| slot.reply.is_some())
            && self.parts.iter().all(|part| part.state != PartState::Reversing)
        {
            routing.first_index += routing.round.len() as u32;
            let replies = routing.round.drain(..).filter_map(|slot| slot.reply).collect();
            if take(&mut routing.met_stale_fee) {
                // Every split so far was priced wrongly, whatever the scheme.
                routing.route = None;
                routing.restarts += 1;
                if routing.restarts > RESTARTS_MAX {
                    return self.fail(node, now, Reason::StaleFees);
                }
                self.reverse_held(node, now);
                continue;
            }
            let progress = match &mut routing.route {
                Some(route) => route.resume(node.view(now), replies),
                None => {
                    let (route, progress) = node.router.start(node.view(now), routing.order);
                    routing.route = Some(route);
                    progress
                }
            };
            let Routing { order, met_dead_node, met_congestion, .. } = *routing;
            self.reply_deadline = now + node.reply_timeout;
            match progress {
                Progress::Send(requests) => {
                    routing.requests += requests.len();
                    let count = requests.len() + self.parts.len();
                    let is_sound = !requests.is_empty()
                        && count <= PARTS_MAX
                        && routing.requests <= REQUESTS_MAX
                        && requests.iter().all(|request| is_sound(node, &order, request));
                    if !is_sound {
                        return self.fail(node, now, Reason::SchemeError);
                    }
                    for request in requests {
                        self.send(node, now, request);
                    }
                }
                Progress::Done(Ok(())) => self.confirm(node, now, &order),
                Progress::Done(Err(Failure::Liquidity))
                    if met_dead_node || lacks_link(node, &order) =>
                {
                    self.fail(node, now, Reason::Unreachable);
                }
                Progress::Done(Err(Failure::Liquidity)) if met_congestion => {
                    self.fail(node, now, Reason::Congested);
                }
                Progress::Done(Err(failure)) => self.fail(node, now, failure.into()),
            }
        }
    }

    fn send(&mut self, node: &mut NodeState, now: Duration, request: Request) {
        let probe = |ask, walk| Body::Probe { ask, walk, readings: Vec::new() };
        let (kind, path, body) = match request {
            Request::Probe { path, ask } => (Kind::Probe, path, Some(probe(ask, None))),
            Request::Walk { first, walk } => {
                (Kind::Walk, vec![first], Some(probe(Ask::Balances, Some(Box::new(walk)))))
            }
            Request::Commit { part, ask } => {
                let amounts = node.graph.hop_amounts(&part.path, part.amount);
                let body =
                    amounts.map(|amounts| Body::Commit { ask, amounts, readings: Vec::new() });
                (Kind::Commit, part.path, body)
            }
            _ => return self.reverse_held(node, now),
        };
        let Some(routing) = &mut self.routing else { return };
        let index = routing.first_index + routing.round.len() as u32;
        let channels = channel_ids(node, &path);
        // A fee that overflows is more than any channel holds.
        let reply = body.is_none().then(|| Reply::refused(0, Cause::Liquidity, Vec::new()));
        routing.round.push(Slot { kind, path, reply });
        let Some(body) = body else { return };
        let mut delivered = None;
        if let Body::Commit { amounts, .. } = &body {
            delivered = amounts.last().copied();
            let (path, amounts) = (channels.clone(), amounts.clone());
            let state = PartState::Committing;
            self.parts.push(SentPart { index, path, amounts, state, unreported: delivered });
            self.effort.iter_mut().for_each(|effort| effort.attempts += 1);
            self.changed = true;
        }
        self.explanation.sent(node, now, index, &body, &channels, delivered);
        if let Some(refusal) = self.start(node, index, channels, body) {
            self.take_reply(node, now, refusal);
        }
    }

    /// Takes the answer to a probe or a commit. One that nothing waits for any more is dropped.
    pub(super) fn take_reply(&mut self, node: &mut NodeState, now: Duration, message: Message) {
        let index = message.part.index;
        let Some(routing) = &mut self.routing else { return };
        let position = index.checked_sub(routing.first_index);
        let Some(slot) = position.and_then(|i| routing.round.get_mut(i as usize)) else { return };
        let answers_commit = matches!(message.body, Body::CommitAck(_) | Body::CommitNack(_));
        if slot.reply.is_some() || answers_commit != (slot.kind == Kind::Commit) {
            return;
        }
        if slot.kind == Kind::Walk {
            slot.path = node.follow(node.me, &message.path).collect();
        } else if !slot
            .path
            .iter()
            .map(|&edge| node.graph.channel_id(edge))
            .eq(message.path.iter().copied())
        {
            return;
        }
        self.explanation.answered(node, now, &message);
        let (readings, crossed) = match &message.body {
            Body::ProbeAck(report) | Body::CommitAck(report) => {
                (&report.readings, message.path.len())
            }
            Body::ProbeNack(refusal) | Body::CommitNack(refusal) => {
                (&refusal.readings, usize::from(refusal.crossed))
            }
            _ => return,
        };
        for (&edge, reading) in slot.path.iter().zip(readings).skip(1) {
            node.learn(edge, &reading.policy);
        }
        let reply = match message.body {
            // A hop has steered a walk over a channel whose news has not come this far.
            _ if slot.path.len() < message.path.len() => {
                Reply::refused(slot.path.len(), Cause::UnknownChannel, Vec::new())
            }
            Body::ProbeAck(report) | Body::CommitAck(report) => {
                Reply::ack(take(&mut slot.path), report)
            }
            Body::ProbeNack(refusal) | Body::CommitNack(refusal) => {
                let hop = usize::from(refusal.hop);
                if let (Cause::StaleFee(policy), Some(&edge)) = (&refusal.cause, slot.path.get(hop))
                {
                    node.learn(edge, policy);
                    routing.met_stale_fee = true;
                }
                if let (Some(effort), Some(&edge)) = (&mut self.effort, slot.path.get(hop)) {
                    let (graph, channel) = (&node.graph, node.graph.channel_id(edge));
                    let node = graph.name(graph.source(edge)).into();
                    effort.refusals.push(RefusalRecord { channel, node });
                }
                routing.met_dead_node |= refusal.cause == Cause::PeerDown;
                routing.met_congestion |= refusal.cause == Cause::Busy;
                Reply::refused(hop, refusal.cause, refusal.readings)
            }
            _ => return,
        };
        if slot.kind == Kind::Probe {
            self.record.probe_hops += crossed as u64;
        }
        if let Some(position) = self.parts.iter().position(|part| part.index == index) {
            if reply.is_ack() {
                self.parts[position].state = PartState::Held;
            } else {
                self.parts.remove(position);
                self.changed = true;
            }
        }
        slot.reply = Some(reply);
        self.count_messages(2 * crossed);
    }

    /// Counts the round's unanswered requests as lost, and reverses those that were commits.
    pub(super) fn lose_requests(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        via: Option<NodeId>,
    ) {
        let Some(routing) = &mut self.routing else { return };
        for slot in routing.round.iter_mut().filter(|slot| slot.reply.is_none()) {
            if leaves_by(node, &channel_ids(node, &slot.path), via) {
                slot.reply = Some(Reply::Lost);
                routing.met_dead_node = true;
                self.record.messages += slot.path.len() as u64;
                self.record.probe_hops +=
                    if slot.kind == Kind::Probe { slot.path.len() as u64 } else { 0 };
            }
        }
        for position in 0..self.parts.len() {
            let part = &self.parts[position];
            if part.state == PartState::Committing && leaves_by(node, &part.path, via) {
                self.enter(node, now, position, PartState::Abandoned);
            }
        }
    }
}

fn channel_ids(node: &NodeState, path: &[Edge]) -> Vec<ChannelId> {
    path.iter().map(|&edge| node.graph.channel_id(edge)).collect()
}

/// Whether a request's path starts here and is connected, and a commit's pays the receiver.
fn is_sound(node: &NodeState, order: &Order, request: &Request) -> bool {
    let end_of = |path: &[Edge]| {
        let follow = |at, &edge: &Edge| (node.source(edge)? == at).then(|| node.graph.target(edge));
        path.iter().try_fold(node.me, follow).filter(|_| (1..=HOPS_MAX).contains(&path.len()))
    };
    match request {
        Request::Probe { path, .. } => end_of(path).is_some(),
        Request::Walk { first, .. } => end_of(&[*first]).is_some(),
        Request::Commit { part, .. } => {
            let rules = node.graph.rules();
            !part.amount.is_zero()
                && rules.is_whole(part.amount)
                && part.path.len() <= rules.hops_max()
                && end_of(&part.path) == Some(order.receiver)
        }
        other => *other == Request::ReleaseAll,
    }
}

/// Whether a link that is down, not a lack of funds, explains a failure: the scheme sees the
/// channels under such a link as empty.
fn lacks_link(node: &NodeState, order: &Order) -> bool {
    let accounts = node.ledger.accounts();
    let receiver = node.graph.id(order.receiver);
    let is_cut =
        |a: &&Account| !a.online && a.channel.policy.enabled && !a.channel.balance.is_zero();
    let spendable: Amount = accounts.iter().map(Account::spendable).sum();
    let cut_off: Amount =
        accounts.iter().filter(is_cut).map(|account| account.channel.balance).sum();
    spendable.saturating_add(cut_off) >= order.amount
        && (spendable < order.amount
            || accounts.iter().filter(is_cut).any(|a| a.channel.peer == receiver))
}
