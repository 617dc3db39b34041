//! What an answer, a timeout or a lost link means for a payment, whichever phase it is in.

use std::time::Duration;

use flash_proto::{Message, NodeId};

use super::outgoing::{OutgoingPayment, PartState, leaves_by};
use crate::node::state::NodeState;

impl OutgoingPayment {
    pub(super) fn answered(&mut self, node: &mut NodeState, now: Duration, message: Message) {
        let index = message.part.index;
        if self.unanswered.iter().any(|request| request.index == index) {
            self.take_reply(node, now, message);
        } else {
            self.acknowledged(node, now, &message);
        }
        self.continue_routing(node, now);
    }

    pub(super) fn handle_timeout(&mut self, node: &mut NodeState, now: Duration) {
        if now >= self.repeat_at {
            self.repeat_at = now + node.reply_timeout;
            self.is_overdue = self.parts.iter().any(|part| part.state == PartState::Confirming);
            self.repeat(node, now, None);
            self.stop_awaiting_second_phase(node, None);
        }
        self.lose_overdue(node, now);
        self.expire_arrivals(node, now);
        self.continue_routing(node, now);
    }

    pub(super) fn link_down(&mut self, node: &mut NodeState, now: Duration, peer: NodeId) {
        if self.hides_arrivals(node) {
            self.lose_alike(node, now, peer);
        }
        self.stop_awaiting_second_phase(node, Some(peer));
        self.lose_through(node, now, peer);
        self.continue_routing(node, now);
    }

    /// Abandons the parts that are being reversed: all, or those through one peer. The scheme hears
    /// that a returning part is lost. A payment must go on waiting for a `CONFIRM_ACK`, since it
    /// cannot say before then that the receiver is paid.
    fn stop_awaiting_second_phase(&mut self, node: &mut NodeState, via: Option<NodeId>) {
        for position in 0..self.parts.len() {
            let part = &self.parts[position];
            let is_in_first_phase = matches!(part.state, PartState::Committing | PartState::Held);
            if is_in_first_phase || !leaves_by(node, &part.path, via) {
                continue;
            }
            let state = part.state;
            if state == PartState::Returning {
                self.report_lost(part.index);
            }
            if state != PartState::Confirming {
                self.parts[position].state = PartState::Abandoned;
            }
            self.count_held_up(node, position);
        }
    }

    /// Counts a part whose funds a fault has tied up, unless it has been counted before.
    pub(super) fn count_held_up(&mut self, node: &mut NodeState, position: usize) {
        if let Some(amount) = self.parts[position].unreported.take() {
            node.counters.parts_held_up += 1;
            node.counters.amount_held_up = node.counters.amount_held_up.saturating_add(amount);
        }
    }
}
