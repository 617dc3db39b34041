//! Turns the answers to `PROBE` and `COMMIT`, or their absence, into replies for the scheme.

use std::time::Duration;

use flash_proto::{Body, Cause, Message, NodeId, Reading, Refusal};
use flash_routing::{Edge, Reply};

use super::{
    outgoing::{OutgoingPayment, PartState, RequestKind, Unanswered, leaves_by},
    requests::channel_ids,
};
use crate::{RefusalRecord, node::state::NodeState};

impl OutgoingPayment {
    /// Takes the answer to a probe or a commit. One that nothing waits for any more is dropped.
    pub(super) fn take_reply(&mut self, node: &mut NodeState, now: Duration, message: Message) {
        let Some((readings, crossed)) = summary_of(&message) else { return };
        let is_answered = |request: &Unanswered| answers(node, &message, request);
        let Some(position) = self.unanswered.iter().position(is_answered) else { return };
        let Unanswered { index, kind, mut path, .. } = self.unanswered.remove(position);
        if kind == RequestKind::Walk {
            path = node.follow(node.me, &message.path).collect();
        }

        self.explanation.answered(node, now, &message);
        self.count_messages(2 * crossed);
        if kind == RequestKind::Probe {
            self.record.probe_hops += crossed as u64;
        }
        // The first channel is this node's own, so its terms are known.
        for (&edge, reading) in path.iter().zip(readings).skip(1) {
            node.graph.learn(edge, &reading.policy);
        }

        let reply = match message.body {
            // A hop has steered a walk over a channel whose news has not come this far.
            _ if path.len() < message.path.len() => {
                Reply::refused(path.len(), Cause::UnknownChannel, Vec::new())
            }
            Body::ProbeAck(report) | Body::CommitAck(report) => Reply::ack(path, report),
            Body::ProbeNack(refusal) | Body::CommitNack(refusal) => {
                self.note_refusal(node, &path, &refusal);
                Reply::refused(refusal.hop.into(), refusal.cause.as_heard(), refusal.readings)
            }
            _ => return,
        };
        if let Some(position) = self.position_of(index) {
            if !reply.is_ack() {
                // The refusal has released every hold on its way back.
                self.parts.remove(position);
                self.changed = true;
            } else {
                self.parts[position].state = PartState::Held;
                if let Some(holding) = self.holding {
                    self.keep_held(node, holding.agent);
                    return;
                }
                if self.hides_arrivals(node) {
                    self.arrived(node, now);
                    return;
                }
            }
        }
        self.tell_scheme(index, reply);
    }

    fn note_refusal(&mut self, node: &mut NodeState, path: &[Edge], refusal: &Refusal) {
        // A walk's dead end is at no channel.
        if let Some(&edge) = path.get(usize::from(refusal.hop)) {
            if let Cause::StaleFee(policy) = &refusal.cause {
                node.graph.learn(edge, policy);
            }
            if let Some(effort) = &mut self.effort {
                let channel = node.graph.channel_id(edge);
                let owner = node.graph.name(node.graph.source(edge));
                let kind = refusal.cause.into();
                effort.refusals.push(RefusalRecord { channel, node: owner.into(), kind });
            }
        }
        let cause = refusal.cause.as_heard();
        if let Some(holding) = &mut self.holding {
            holding.refusal = Some((refusal.hop.into(), cause));
        }
        let Some(routing) = &mut self.routing else { return };
        match cause {
            // Under `bolt` the other parts cannot be taken back, so the scheme just goes on.
            Cause::StaleFee(_) if node.graph.rules().acknowledges_parts() => {
                routing.met_stale_fee = true;
            }
            Cause::PeerDown => routing.met_dead_node = true,
            Cause::Busy => routing.met_congestion = true,
            Cause::Declined => routing.met_decline = true,
            _ => {}
        }
    }

    /// Gives up on the requests whose reply timeout has passed.
    pub(super) fn lose_overdue(&mut self, node: &mut NodeState, now: Duration) {
        let overdue = self.unanswered.partition_point(|request| request.deadline <= now);
        let lost: Vec<_> = self.unanswered.drain(..overdue).collect();
        for request in lost {
            self.lose(node, now, request);
        }
    }

    /// Gives up on the requests whose answers would have to come through `peer`.
    pub(super) fn lose_through(&mut self, node: &mut NodeState, now: Duration, peer: NodeId) {
        let is_cut_off = |request: &mut Unanswered| {
            leaves_by(node, &channel_ids(node, &request.path), Some(peer))
        };
        let lost: Vec<_> = self.unanswered.extract_if(.., is_cut_off).collect();
        for request in lost {
            self.lose(node, now, request);
        }
    }

    pub(super) fn take_unanswered(&mut self, index: u32) -> Option<Unanswered> {
        let position = self.unanswered.iter().position(|request| request.index == index)?;
        Some(self.unanswered.remove(position))
    }

    pub(super) fn lose(&mut self, node: &mut NodeState, now: Duration, request: Unanswered) {
        // Nobody knows how far it got, so the whole way out is counted, and no way back.
        self.count_messages(request.path.len());
        if request.kind == RequestKind::Probe {
            self.record.probe_hops += request.path.len() as u64;
        }
        self.report_lost(request.index);
        if let Some(position) = self.position_of(request.index) {
            self.count_held_up(node, position);
            self.begin_second_phase(node, now, position, PartState::Abandoned);
        }
    }

    pub(super) fn report_lost(&mut self, index: u32) {
        self.tell_scheme(index, Reply::Lost);
        if let Some(routing) = &mut self.routing {
            routing.met_dead_node = true;
        }
    }
}

/// The readings in an answer, and how many channels its request crossed. `None` if it is no answer
/// to a probe or a commit.
fn summary_of(message: &Message) -> Option<(&[Reading], usize)> {
    match &message.body {
        Body::ProbeAck(report) | Body::CommitAck(report) => {
            Some((&report.readings, message.path.len()))
        }
        Body::ProbeNack(refusal) | Body::CommitNack(refusal) => {
            Some((&refusal.readings, usize::from(refusal.crossed)))
        }
        _ => None,
    }
}

/// Whether a message has a request's index, type and path. A peer could send any.
fn answers(node: &NodeState, message: &Message, request: &Unanswered) -> bool {
    let answers_commit = matches!(message.body, Body::CommitAck(_) | Body::CommitNack(_));
    if message.part.index != request.index
        || answers_commit != (request.kind == RequestKind::Commit)
    {
        return false;
    }
    let channels = request.path.iter().map(|&edge| node.graph.channel_id(edge));
    request.kind == RequestKind::Walk || channels.eq(message.path.iter().copied())
}
