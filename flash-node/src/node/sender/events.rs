//! What an answer, a timeout or a lost link means for a payment, whichever phase it is in.

use std::time::Duration;

use flash_proto::{Body, Message, NodeId};

use super::outgoing::{OutgoingPayment, PartState, leaves_by};
use crate::node::state::NodeState;

impl OutgoingPayment {
    pub(super) fn answered(&mut self, node: &mut NodeState, now: Duration, message: Message) {
        match message.body {
            Body::ConfirmAck | Body::ReverseAck => self.acknowledged(node, now, &message),
            _ => self.take_reply(node, now, message),
        }
        self.continue_routing(node, now);
    }

    pub(super) fn handle_timeout(&mut self, node: &mut NodeState, now: Duration) {
        if now >= self.reply_deadline {
            self.reply_deadline = now + node.reply_timeout;
            self.is_overdue = self.parts.iter().any(|part| part.state == PartState::Confirming);
            self.repeat(node, now, None);
            self.give_up(node, now, None);
        }
    }

    /// Stops waiting for answers: for all, or for those that must come through one peer.
    pub(super) fn give_up(&mut self, node: &mut NodeState, now: Duration, via: Option<NodeId>) {
        for part in &mut self.parts {
            if part.state == PartState::Held || !leaves_by(node, &part.path, via) {
                continue;
            }
            if let Some(amount) = part.unreported.take() {
                node.counters.parts_held_up += 1;
                node.counters.amount_held_up = node.counters.amount_held_up.saturating_add(amount);
            }
            if part.state == PartState::Reversing {
                part.state = PartState::Abandoned;
            }
        }
        self.lose_requests(node, now, via);
        self.continue_routing(node, now);
    }
}
