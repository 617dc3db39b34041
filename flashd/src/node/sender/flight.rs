//! One payment, from its request until its last part is settled or reversed.

use std::time::Duration;

use flash_proto::{Amount, Body, ChannelId, Message, NodeId, PartId, PaymentId, PeerMessage, Step};
use serde::{Deserialize, Serialize};
use tracing::debug;

use super::{explain::Explanation, first_phase::Routing};
use crate::{
    PayAnswer, PaymentRecord, Reason, Status,
    node::{Output, Ticket, local::Local},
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
}

/// What a sender must have on disk: each part's path before its `COMMIT` leaves, and the decision
/// before the first `CONFIRM` does.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct OpenPayment {
    record: PaymentRecord,
    parts: Vec<OpenPart>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct OpenPart {
    index: u32,
    path: Vec<ChannelId>,
    /// The decision. Without it the part is reversed.
    confirm: bool,
}

#[derive(Debug)]
pub(super) struct Flight {
    pub(super) id: PaymentId,
    pub(super) record: PaymentRecord,
    /// `None` once the payment is decided.
    pub(super) routing: Option<Routing>,
    pub(super) parts: Vec<SentPart>,
    /// The requests that wait for the outcome, each with its deadline.
    pub(super) waiters: Vec<(Ticket, Duration)>,
    pub(super) explanation: Explanation,
    /// When the messages that are out now count as unanswered.
    pub(super) patience_ends: Duration,
    /// Its entry in the sender's timers.
    pub(super) timer: Option<Duration>,
    /// Whether [`Flight::to_stored`] has changed in a way that must reach the disk.
    pub(super) changed: bool,
    /// When `record.delay_us` was last brought up to date.
    clocked: Duration,
}

impl Flight {
    pub(super) fn new(record: PaymentRecord, local: &Local, now: Duration, explain: bool) -> Self {
        Self {
            id: PaymentId { sender: local.id, number: record.number },
            record,
            routing: None,
            parts: Vec::new(),
            waiters: Vec::new(),
            explanation: Explanation::new(explain, now),
            patience_ends: now + local.reply_timeout,
            timer: None,
            changed: true,
            clocked: now,
        }
    }

    /// No recorded decision means failure, and a recorded one stands.
    pub(super) fn restore(stored: OpenPayment, local: &Local, now: Duration) -> Self {
        let mut flight = Self::new(stored.record, local, now, false);
        if flight.record.parts.is_empty() {
            flight.record.reason.get_or_insert(Reason::Interrupted);
        }
        flight.parts.extend(stored.parts.into_iter().map(|OpenPart { index, path, confirm }| {
            let state = if confirm { PartState::Confirming } else { PartState::Abandoned };
            SentPart { index, path, amounts: Vec::new(), state }
        }));
        flight
    }

    pub(super) fn to_stored(&self) -> OpenPayment {
        let parts = self.parts.iter().map(|part| OpenPart {
            index: part.index,
            path: part.path.clone(),
            confirm: part.state == PartState::Confirming,
        });
        OpenPayment { record: self.record.clone(), parts: parts.collect() }
    }

    /// Sends a message on its way, or returns the refusal of its first channel.
    pub(super) fn start(
        &mut self,
        local: &mut Local,
        index: u32,
        path: Vec<ChannelId>,
        body: Body,
    ) -> Option<Message> {
        debug!(payment = %self.id, part = index, path = ?local.names_along(&path), "sending {}", body.name());
        let message = Message::new(PartId { payment: self.id, index }, path, body);
        match local.ledger.start(message).ok()? {
            Step::Send(to, message) => {
                local.send(to, PeerMessage::Payment(message));
                None
            }
            Step::Answer(message) => Some(message),
        }
    }

    pub(super) fn answered(&mut self, local: &mut Local, now: Duration, message: Message) {
        match message.body {
            Body::ConfirmAck | Body::ReverseAck => self.acknowledged(local, now, &message),
            _ => self.file_reply(local, now, message),
        }
        self.continue_routing(local, now);
    }

    pub(super) fn handle_timeout(&mut self, local: &mut Local, now: Duration) {
        if now >= self.patience_ends {
            self.patience_ends = now + local.reply_timeout;
            self.repeat(local, now, None);
            self.give_up(local, now, None);
        }
    }

    /// Stops waiting for answers: for all, or for those that must come through one peer.
    pub(super) fn give_up(&mut self, local: &mut Local, now: Duration, via: Option<NodeId>) {
        for part in &mut self.parts {
            if part.state == PartState::Reversing && leaves_by(local, &part.path, via) {
                part.state = PartState::Abandoned;
            }
        }
        self.lose_requests(local, now, via);
        self.continue_routing(local, now);
    }

    /// Settles the status once the payment is decided and waits for no part. True only that once.
    pub(super) fn try_finish(&mut self, now: Duration) -> bool {
        if self.record.status != Status::Pending {
            return false;
        }
        let elapsed_us = now.saturating_sub(self.clocked).as_micros() as u64;
        self.record.delay_us += elapsed_us;
        self.clocked += Duration::from_micros(elapsed_us);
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

    /// Answers every request if the payment is finished, and otherwise those whose time is up.
    pub(super) fn answer_waiters(&mut self, local: &mut Local, now: Duration) {
        let is_finished = self.record.status != Status::Pending;
        for (ticket, _) in
            self.waiters.extract_if(.., |(_, deadline)| is_finished || *deadline <= now)
        {
            let answer =
                PayAnswer { payment: self.record.clone(), steps: self.explanation.steps() };
            local.outputs.push(Output::Answer(ticket, Box::new(answer)));
        }
    }

    /// When it next needs the clock. `None` once nothing is left to do.
    pub(super) fn next_due(&self) -> Option<Duration> {
        let is_open = self.record.status == Status::Pending || !self.parts.is_empty();
        let deadlines = self.waiters.iter().map(|&(_, deadline)| deadline);
        is_open.then(|| deadlines.fold(self.patience_ends, Duration::min))
    }

    /// Adds to the message count, which stands still once the payment is finished.
    pub(super) fn count_messages(&mut self, count: usize) {
        if self.record.status == Status::Pending {
            self.record.messages += count as u64;
        }
    }
}

/// Whether a path's first channel leads to `via`. Every path matches `None`.
pub(super) fn leaves_by(local: &Local, path: &[ChannelId], via: Option<NodeId>) -> bool {
    let first = path.first().and_then(|&channel| local.ledger.account(channel));
    via.is_none_or(|peer| first.is_some_and(|account| account.channel.peer == peer))
}
