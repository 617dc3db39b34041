//! The decision and the second phase: `CONFIRM` or `REVERSE`, repeated until acknowledged.

use std::{mem::take, time::Duration};

use flash_proto::{Amount, Body, Message, NodeId};
use flash_routing::Order;

use super::outgoing::{OutgoingPayment, PartState, leaves_by};
use crate::{PartRecord, Reason, node::state::NodeState};

impl OutgoingPayment {
    /// Decides for the held parts, if they are exactly the payment. That decision is final.
    pub(super) fn confirm(&mut self, node: &mut NodeState, now: Duration, order: &Order) {
        let held = || self.parts.iter().filter(|part| part.state == PartState::Held);
        let delivered: Amount = held().filter_map(|part| part.amounts.last().copied()).sum();
        let spent: Amount = held().filter_map(|part| part.amounts.first().copied()).sum();
        let fee = spent.saturating_sub(delivered);
        if delivered != self.record.amount {
            return self.fail(node, now, Reason::SchemeError);
        }
        if order.max_fee.is_some_and(|max_fee| fee > max_fee) {
            return self.fail(node, now, Reason::FeeLimit);
        }
        if order.max_parts.is_some_and(|max_parts| held().count() > max_parts) {
            return self.fail(node, now, Reason::PartLimit);
        }
        self.routing = None;
        self.record.fee = fee;
        for position in 0..self.parts.len() {
            if self.parts[position].state == PartState::Held {
                self.enter(node, now, position, PartState::Confirming);
                let part = &mut self.parts[position];
                self.record.parts.push(PartRecord {
                    path: node.names_along(&part.path),
                    amount: part.amounts.last().copied().unwrap_or_default(),
                    channels: part.path.clone(),
                    hop_amounts: take(&mut part.amounts),
                });
            }
        }
    }

    pub(super) fn fail(&mut self, node: &mut NodeState, now: Duration, reason: Reason) {
        self.routing = None;
        self.record.reason = Some(reason);
        self.changed = true;
        self.reverse_held(node, now);
    }

    pub(super) fn reverse_held(&mut self, node: &mut NodeState, now: Duration) {
        self.reply_deadline = now + node.reply_timeout;
        for position in 0..self.parts.len() {
            let part = &self.parts[position];
            if part.state == PartState::Held {
                let first = part.path.first().and_then(|&channel| node.ledger.account(channel));
                let can_answer = first.is_some_and(|account| account.online);
                let state = if can_answer { PartState::Reversing } else { PartState::Abandoned };
                self.enter(node, now, position, state);
            }
        }
    }

    /// Moves a part into the second phase, and sends its message.
    pub(super) fn enter(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        position: usize,
        state: PartState,
    ) {
        self.parts[position].state = state;
        self.changed = true;
        self.announce(node, now, position);
    }

    /// Sends each unacknowledged `CONFIRM` and `REVERSE` again: all, or those through one peer.
    pub(super) fn repeat(&mut self, node: &mut NodeState, now: Duration, via: Option<NodeId>) {
        for position in 0..self.parts.len() {
            if leaves_by(node, &self.parts[position].path, via) {
                self.announce(node, now, position);
            }
        }
    }

    fn announce(&mut self, node: &mut NodeState, now: Duration, position: usize) {
        let part = &self.parts[position];
        let body = match part.state {
            PartState::Committing | PartState::Held => return,
            PartState::Confirming => Body::Confirm,
            PartState::Reversing | PartState::Abandoned => Body::Reverse,
        };
        let (index, path) = (part.index, part.path.clone());
        self.explanation.sent(node, now, index, &body, &path, part.amounts.last().copied());
        let (hops, sent_before) = (path.len(), node.counters.messages_sent);
        self.start(node, index, path, body);
        if node.counters.messages_sent > sent_before {
            self.count_messages(hops);
        }
    }

    pub(super) fn acknowledged(&mut self, node: &NodeState, now: Duration, message: &Message) {
        let position = self.parts.iter().position(|part| {
            let is_expected = match part.state {
                PartState::Committing | PartState::Held => false,
                PartState::Confirming => message.body == Body::ConfirmAck,
                PartState::Reversing | PartState::Abandoned => message.body == Body::ReverseAck,
            };
            part.index == message.part.index && is_expected && part.path == message.path
        });
        if let Some(position) = position {
            self.explanation.answered(node, now, message);
            self.parts.remove(position);
            self.count_messages(message.path.len());
            self.changed = true;
        }
    }
}
