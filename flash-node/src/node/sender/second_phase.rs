//! The decision and the second phase: `CONFIRM` or `REVERSE`, repeated until acknowledged.

use std::{mem::take, time::Duration};

use flash_proto::{Amount, Body, Message, NodeId};
use flash_routing::Order;

use super::outgoing::{OutgoingPayment, PartState, SentPart, leaves_by};
use crate::{PartRecord, Reason, node::state::NodeState};

impl OutgoingPayment {
    /// The scheme has returned `Ok`. Confirms the parts that it knows to be held, if they are
    /// exactly the payment, and reverses all others.
    pub(super) fn decide(&mut self, node: &mut NodeState, now: Duration) {
        let Some(routing) = &self.routing else { return };
        let order = routing.order;
        if let Some(scheme) = &routing.route {
            // A part whose acknowledgement it has not read is still in flight, as far as it knows.
            for part in &mut self.parts {
                part.is_released |= part.state == PartState::Held && scheme.is_unread(part.index);
            }
        }
        // Under `bolt` this always fails, since a whole amount is confirmed as it arrives.
        match self.check_kept_parts(&order) {
            Ok(()) => self.confirm(node, now),
            Err(reason) => self.fail(node, now, reason),
        }
    }

    /// What the receiver would get if the payment were confirmed now.
    pub(super) fn kept_amount(&self) -> Amount {
        self.kept_parts().map(SentPart::delivered).sum()
    }

    pub(super) fn kept_parts(&self) -> impl Iterator<Item = &SentPart> {
        self.parts.iter().filter(|part| part.is_kept())
    }

    fn kept_fee(&self) -> Amount {
        let spent: Amount = self.kept_parts().map(SentPart::spent).sum();
        spent.saturating_sub(self.kept_amount())
    }

    /// The check that keeps a wrong scheme from losing money.
    pub(super) fn check_kept_parts(&self, order: &Order) -> Result<(), Reason> {
        if self.kept_amount() != self.record.amount {
            Err(Reason::SchemeError)
        } else if order.max_fee.is_some_and(|max_fee| self.kept_fee() > max_fee) {
            Err(Reason::FeeLimit)
        } else if order.max_parts.is_some_and(|max_parts| self.kept_parts().count() > max_parts) {
            Err(Reason::PartLimit)
        } else {
            Ok(())
        }
    }

    /// Decides for the kept parts, which have passed [`Self::check_kept_parts`]. That is final.
    pub(super) fn confirm(&mut self, node: &mut NodeState, now: Duration) {
        self.routing = None;
        self.mpp_deadline = None;
        self.repeat_at = now + node.reply_timeout;
        self.record.fee = self.kept_fee();
        for position in 0..self.parts.len() {
            let part = &self.parts[position];
            if part.is_kept() {
                self.confirm_part(node, now, position);
            } else if matches!(part.state, PartState::Committing | PartState::Held) {
                self.discard_spare(node, now, position);
            }
        }
    }

    fn confirm_part(&mut self, node: &mut NodeState, now: Duration, position: usize) {
        self.begin_second_phase(node, now, position, PartState::Confirming);
        let part = &mut self.parts[position];
        self.record.parts.push(PartRecord {
            path: node.names_along(&part.path),
            amount: part.delivered(),
            channels: part.path.clone(),
            hop_amounts: take(&mut part.amounts),
        });
    }

    /// Reverses a part that the payment did not need. Spare parts are sent to get round slow paths,
    /// so the payment does not wait for this one.
    fn discard_spare(&mut self, node: &mut NodeState, now: Duration, position: usize) {
        self.cancel_commit(position);
        self.begin_second_phase(node, now, position, PartState::Abandoned);
        // Its `REVERSE_ACK` may come after the record is closed.
        self.parts[position].is_spare = true;
        self.count_messages(self.parts[position].path.len());
    }

    /// Decides against the payment. That is final too.
    pub(super) fn fail(&mut self, node: &mut NodeState, now: Duration, reason: Reason) {
        self.routing = None;
        self.record.reason = Some(reason);
        self.changed = true;
        self.release_all(node, now);
    }

    pub(super) fn release_all(&mut self, node: &mut NodeState, now: Duration) {
        self.repeat_at = now + node.reply_timeout;
        for position in 0..self.parts.len() {
            self.release_at(node, now, position);
        }
    }

    /// Takes back the part with this index, unless it has been refused meanwhile.
    pub(super) fn release(&mut self, node: &mut NodeState, now: Duration, index: u32) {
        if let Some(position) = self.position_of(index) {
            self.release_at(node, now, position);
        }
    }

    fn release_at(&mut self, node: &mut NodeState, now: Duration, position: usize) {
        let part = &mut self.parts[position];
        part.is_released = true;
        let is_out = matches!(part.state, PartState::Committing | PartState::Held);
        // Under `bolt` it stays out until a hop refuses it, or until the MPP timeout.
        if !is_out || self.hides_arrivals(node) {
            return;
        }
        let first =
            self.parts[position].path.first().and_then(|&channel| node.ledger.account(channel));
        let can_be_answered = first.is_some_and(|account| account.online);
        let state = if can_be_answered { PartState::Reversing } else { PartState::Abandoned };
        // Links deliver in order, so at every hop the `REVERSE` comes after the `COMMIT`.
        self.cancel_commit(position);
        self.begin_second_phase(node, now, position, state);
    }

    /// Stops waiting for the answer to a part's `COMMIT`, if it has none yet. The answer may come
    /// after the record is closed, so both ways along the whole path are counted now.
    fn cancel_commit(&mut self, position: usize) {
        let index = self.parts[position].index;
        let Some(request) = self.take_unanswered(index) else { return };
        self.count_messages(2 * request.path.len());
        self.explanation.cancelled(index);
    }

    /// Moves a part into the second phase, and sends its message.
    pub(super) fn begin_second_phase(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        position: usize,
        state: PartState,
    ) {
        self.parts[position].state = state;
        self.changed = true;
        self.send_decision(node, now, position);
    }

    /// Sends each unacknowledged `CONFIRM` and `REVERSE` again: all, or those through one peer.
    pub(super) fn repeat(&mut self, node: &mut NodeState, now: Duration, via: Option<NodeId>) {
        for position in 0..self.parts.len() {
            if leaves_by(node, &self.parts[position].path, via) {
                self.send_decision(node, now, position);
            }
        }
    }

    /// Sends a part's `CONFIRM` or `REVERSE`, if it is in the second phase.
    fn send_decision(&mut self, node: &mut NodeState, now: Duration, position: usize) {
        let part = &self.parts[position];
        let body = match part.state {
            PartState::Committing | PartState::Held => return,
            PartState::Confirming => Body::Confirm,
            PartState::Reversing | PartState::Returning | PartState::Abandoned => Body::Reverse,
        };
        let index = part.index;
        let path = part.path.clone();
        let hops = path.len();
        self.explanation.sent(node, now, index, &body, &path, part.amounts.last().copied());
        let sent_before = node.counters.messages_sent;
        self.launch(node, index, path, body);
        // Nothing leaves while the first link is down.
        if node.counters.messages_sent > sent_before {
            self.count_messages(hops);
        }
    }

    /// Takes a message that says that no node holds its part any more, if it is one.
    pub(super) fn acknowledged(&mut self, node: &NodeState, now: Duration, message: &Message) {
        let Some(position) = self.position_of(message.part.index) else { return };
        let part = &self.parts[position];
        let is_expected = match (part.state, &message.body) {
            (PartState::Committing | PartState::Held, _) => false,
            (PartState::Confirming, body) => *body == Body::ConfirmAck,
            // The refusal has freed every hold. If it was for a node that is down, the `REVERSE`
            // behind the `COMMIT` is lost there, and would never be acknowledged.
            (_, Body::CommitNack(_)) => true,
            (_, body) => *body == Body::ReverseAck,
        };
        if !is_expected || message.path != part.path {
            return;
        }
        self.explanation.answered(node, now, message);
        let part = self.parts.remove(position);
        self.changed = true;
        let is_counted = part.is_spare || matches!(message.body, Body::CommitNack(_));
        if !is_counted {
            self.count_messages(part.path.len());
        }
        if part.state == PartState::Returning {
            self.returned(&part);
        }
    }
}
