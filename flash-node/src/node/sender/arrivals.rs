//! Under `bolt`: the parts that have arrived, of which the scheme must learn nothing yet.
//!
//! A Lightning receiver holds the parts of an incomplete payment in silence. It takes them all when
//! the last one comes, or fails them all back after a timeout. Here the receiver acknowledges each
//! part as under any rules, and the sender's node does both of those things in its place.

use std::time::Duration;

use flash_proto::{Cause, NodeId, Report};
use flash_routing::{Reply, Route, View, Yield};

use super::{
    outgoing::{OutgoingPayment, PartState, SentPart, leaves_by},
    routing::WORK_MAX,
};
use crate::node::state::NodeState;

impl OutgoingPayment {
    /// A part has become [`PartState::Held`]. Confirms the payment if that completes it.
    pub(super) fn arrived(&mut self, node: &mut NodeState, now: Duration) {
        self.mpp_deadline.get_or_insert(now + node.mpp_timeout);
        // A payment whose scheme has given up is never confirmed.
        let Some(routing) = &self.routing else { return };
        if self.kept_amount() < self.record.amount {
            return;
        }
        if let Err(reason) = self.check_kept_parts(&routing.order) {
            self.fail(node, now, reason);
            return;
        }
        for part in self.kept_parts() {
            let path = node.follow(node.me, &part.path).collect();
            self.tell_scheme(part.index, Reply::ack(path, Report::default()));
        }
        let scheme = self.routing.take().and_then(|routing| routing.route);
        self.confirm(node, now);
        if let Some(scheme) = scheme {
            run_to_end(scheme, node.view(now));
        }
    }

    /// Sends back the parts that have arrived, if the rest has not followed in time.
    pub(super) fn expire_arrivals(&mut self, node: &mut NodeState, now: Duration) {
        if self.mpp_deadline.is_none_or(|deadline| now < deadline) {
            return;
        }
        self.mpp_deadline = None;
        self.repeat_at = now + node.reply_timeout;
        for position in 0..self.parts.len() {
            if self.parts[position].state == PartState::Held {
                self.begin_second_phase(node, now, position, PartState::Returning);
            }
        }
    }

    /// A part that timed out is back. The refusal is the receiver's, so it blames no channel.
    pub(super) fn returned(&self, part: &SentPart) {
        let refusal = Reply::refused(part.path.len(), Cause::MppTimeout, Vec::new());
        self.tell_scheme(part.index, refusal);
    }

    /// Loses every part in flight through `peer`, arrived or not, and in the order sent. Otherwise the
    /// scheme could tell from its replies which had arrived.
    pub(super) fn lose_alike(&mut self, node: &mut NodeState, now: Duration, peer: NodeId) {
        for position in 0..self.parts.len() {
            let SentPart { index, state, ref path, .. } = self.parts[position];
            if !leaves_by(node, path, Some(peer)) {
                continue;
            }
            if let Some(request) = self.take_unanswered(index) {
                self.lose(node, now, request);
            } else if matches!(state, PartState::Held | PartState::Returning) {
                self.report_lost(index);
                self.count_held_up(node, position);
                self.begin_second_phase(node, now, position, PartState::Abandoned);
            }
        }
        if self.parts.iter().all(|part| part.state != PartState::Held) {
            self.mpp_deadline = None;
        }
    }

    /// What the scheme sees of this node. The ledger frees a returning part's funds as its
    /// `REVERSE` leaves, but the scheme gets them back only with the refusal.
    pub(super) fn view(&self, node: &NodeState, now: Duration) -> View {
        let mut view = node.view(now);
        for part in self.parts.iter().filter(|part| part.state == PartState::Returning) {
            if let Some(first) = node.follow(node.me, &part.path).next() {
                view.set_aside(first, part.spent());
            }
        }
        view
    }
}

/// Runs the scheme of a confirmed payment to its end, so that it can learn from its replies. Its
/// waits end at once, and nothing that it does or returns changes the payment.
fn run_to_end(mut scheme: Route, view: View) {
    scheme.show(view);
    for _ in 0..WORK_MAX {
        match scheme.step() {
            Yield::Commands(commands) if commands.is_empty() => {}
            _ => return,
        }
    }
}
