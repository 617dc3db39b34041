//! One payment, from its request until its last part is settled or reversed.

use std::time::Duration;

use flash_proto::{Amount, Body, ChannelId, Message, NodeId, PartId, PaymentId, PeerMessage, Step};
use tracing::debug;

use super::{
    explain::Explanation,
    routing::{Kind, Routing},
};
use crate::{
    Effort, PayAnswer, PaymentRecord, Reason, Status,
    node::{
        outputs::{Output, Ticket},
        state::NodeState,
    },
    store::{OpenPart, OpenPayment},
};

/// Where a part stands. One that is refused or acknowledged in the second phase is dropped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum PartState {
    Committing,
    Held,
    Confirming,
    Reversing,
    /// Still being reversed, but its path has gone quiet and the payment no longer waits for it.
    Abandoned,
}

#[derive(Debug)]
pub(super) struct SentPart {
    pub(super) index: u32,
    pub(super) path: Vec<ChannelId>,
    /// What each channel carries. Not kept past the decision.
    pub(super) amounts: Vec<Amount>,
    pub(super) state: PartState,
    /// What it delivers, until it has been counted as held up. Not kept over a restart.
    pub(super) unreported: Option<Amount>,
}

/// What a payment is waiting for.
#[derive(Debug, Clone, Copy)]
enum Phase {
    Probing,
    Committing,
    Settling,
}

#[derive(Debug)]
pub(super) struct OutgoingPayment {
    pub(super) id: PaymentId,
    pub(super) record: PaymentRecord,
    /// `None` once the payment is decided.
    pub(super) routing: Option<Routing>,
    pub(super) parts: Vec<SentPart>,
    /// The requests that wait for the outcome, each with its deadline.
    pub(super) waiters: Vec<(Ticket, Duration)>,
    pub(super) explanation: Explanation,
    /// `None` unless the request asked.
    pub(super) effort: Option<Effort>,
    /// When the messages that are out now count as unanswered.
    pub(super) reply_deadline: Duration,
    /// Its entry in the sender's timers.
    pub(super) timer: Option<Duration>,
    /// Whether [`OutgoingPayment::to_stored`] has changed in a way that must reach the disk.
    pub(super) changed: bool,
    /// Whether a `CONFIRM` has gone unanswered for a reply timeout.
    pub(super) is_overdue: bool,
    /// Whether the sender has counted it as [stalled](super::stalled).
    pub(super) counts_as_stalled: bool,
    /// When `record.delay_us` was last brought up to date, and the phase since then.
    delay_counted_until: Duration,
    phase: Phase,
}

impl OutgoingPayment {
    pub(super) fn new(
        record: PaymentRecord,
        node: &NodeState,
        now: Duration,
        explain: bool,
    ) -> Self {
        Self {
            id: PaymentId { sender: node.id, number: record.number },
            record,
            routing: None,
            parts: Vec::new(),
            waiters: Vec::new(),
            explanation: Explanation::new(explain, now),
            reply_deadline: now + node.reply_timeout,
            timer: None,
            changed: true,
            is_overdue: false,
            counts_as_stalled: false,
            delay_counted_until: now,
            effort: None,
            phase: Phase::Settling,
        }
    }

    /// No recorded decision means failure, and a recorded one stands.
    pub(super) fn restore(stored: OpenPayment<'_>, node: &NodeState, now: Duration) -> Self {
        let mut outgoing = Self::new(stored.record.into_record(), node, now, false);
        if outgoing.record.parts.is_empty() {
            outgoing.record.reason.get_or_insert(Reason::Interrupted);
        }
        outgoing.parts.extend(stored.parts.into_iter().map(|OpenPart { index, path, confirm }| {
            let state = if confirm { PartState::Confirming } else { PartState::Abandoned };
            SentPart { index, path, amounts: Vec::new(), state, unreported: None }
        }));
        outgoing
    }

    pub(super) fn to_stored(&self) -> OpenPayment<'_> {
        let parts = self.parts.iter().map(|part| OpenPart {
            index: part.index,
            path: part.path.clone(),
            confirm: part.state == PartState::Confirming,
        });
        OpenPayment { record: (&self.record).into(), parts: parts.collect() }
    }

    /// Sends a message on its way, or returns the refusal of its first channel.
    pub(super) fn start(
        &mut self,
        node: &mut NodeState,
        index: u32,
        path: Vec<ChannelId>,
        body: Body,
    ) -> Option<Message> {
        debug!(target: crate::LOG_TARGET, payment = %self.id, part = index, path = ?node.names_along(&path), "sending {}", body.name());
        let message = Message::new(PartId { payment: self.id, index }, path, body);
        match node.ledger.start(message).ok()? {
            Step::Send(to, message) => {
                node.send(to, PeerMessage::Payment(message));
                None
            }
            Step::Answer(message) => Some(message),
        }
    }

    /// Settles the status once the payment is decided and waits for no part. True only that once.
    pub(super) fn try_finish(&mut self, now: Duration) -> bool {
        if self.record.status != Status::Pending {
            return false;
        }
        self.count_delay(now);
        if self.routing.is_some()
            || self.parts.iter().any(|part| part.state != PartState::Abandoned)
        {
            return false;
        }
        self.record.status =
            if self.record.reason.is_some() { Status::Failed } else { Status::Succeeded };
        self.changed = true;
        true
    }

    fn count_delay(&mut self, now: Duration) {
        let elapsed_us = now.saturating_sub(self.delay_counted_until).as_micros() as u64;
        self.record.delay_us += elapsed_us;
        self.delay_counted_until += Duration::from_micros(elapsed_us);
        let Some(effort) = &mut self.effort else { return };
        match self.phase {
            Phase::Probing => effort.probing_us += elapsed_us,
            Phase::Committing => effort.committing_us += elapsed_us,
            Phase::Settling => {}
        }
        let round = self.routing.as_ref().map_or(&[][..], |routing| &routing.round);
        self.phase = match round.iter().find(|slot| slot.kind == Kind::Commit) {
            _ if round.iter().all(|slot| slot.reply.is_some()) => Phase::Settling,
            Some(_) => Phase::Committing,
            None => Phase::Probing,
        };
    }

    /// Answers every request if the payment is finished, and otherwise those whose time is up.
    pub(super) fn answer_waiters(&mut self, node: &mut NodeState, now: Duration) {
        let is_finished = self.record.status != Status::Pending;
        for (ticket, _) in
            self.waiters.extract_if(.., |(_, deadline)| is_finished || *deadline <= now)
        {
            let (payment, steps) = (self.record.clone(), self.explanation.steps());
            let answer = PayAnswer { payment, steps, effort: self.effort.clone() };
            node.outputs.push(Output::Answer(ticket, Box::new(answer)));
        }
    }

    /// When its next timeout is due. `None` once nothing is left to do.
    pub(super) fn next_due(&self) -> Option<Duration> {
        let is_open = self.record.status == Status::Pending || !self.parts.is_empty();
        let deadlines = self.waiters.iter().map(|&(_, deadline)| deadline);
        is_open.then(|| deadlines.fold(self.reply_deadline, Duration::min))
    }

    /// Whether it is decided, and kept open only by parts that have gone unanswered.
    pub(super) fn is_stalled(&self) -> bool {
        !self.parts.is_empty() && (self.record.status != Status::Pending || self.is_overdue)
    }

    /// Adds to the message count, unless the payment is finished.
    pub(super) fn count_messages(&mut self, count: usize) {
        if self.record.status == Status::Pending {
            self.record.messages += count as u64;
        }
    }
}

/// Whether a path's first channel leads to `via`. Every path matches `None`.
pub(super) fn leaves_by(node: &NodeState, path: &[ChannelId], via: Option<NodeId>) -> bool {
    let first = path.first().and_then(|&channel| node.ledger.account(channel));
    via.is_none_or(|peer| first.is_some_and(|account| account.channel.peer == peer))
}
