//! One payment's state, from its request until its last part is settled or reversed.
//!
//! The [module above](super) lists the states and what moves a payment between them.

use std::time::Duration;

use flash_proto::{Amount, Body, ChannelId, Message, NodeId, PartId, PaymentId, PeerMessage, Step};
use flash_routing::{Edge, Order, Reply, Route, Router};
use tracing::debug;

use super::{
    explain::Explanation,
    holding::Holding,
    stopwatch::{Activity, Stopwatch},
};
use crate::{
    ActionRecord, Effort, PayAnswer, PaymentRecord, Reason, Status,
    node::state::{Asker, NodeState},
    store::{OpenPart, OpenPayment},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum PartState {
    /// Its `COMMIT` has no answer yet.
    Committing,
    /// It has reached the receiver, and every channel holds it.
    Held,
    /// Its `CONFIRM` has no answer yet.
    Confirming,
    /// Its `REVERSE` has no answer yet, and the payment waits for that.
    Reversing,
    /// Under `bolt`: as `Reversing`, after the MPP timeout. The scheme still has it in flight.
    Returning,
    /// Its `REVERSE` has no answer yet, but the payment no longer waits for that.
    Abandoned,
}

#[derive(Debug)]
pub(super) struct SentPart {
    pub(super) index: u32,
    pub(super) path: Vec<ChannelId>,
    /// What each channel carries. A confirmed part hands this to the record, and it is not stored.
    pub(super) amounts: Vec<Amount>,
    pub(super) state: PartState,
    /// It will never be confirmed: the scheme released it or returned without it, or the payment has
    /// failed. The scheme does not run until such a part is gone or abandoned.
    pub(super) is_released: bool,
    /// The payment succeeded without it. Its last answer is counted in advance.
    pub(super) is_spare: bool,
    /// What it delivers, until it has been counted as held up. Not kept over a restart.
    pub(super) unreported: Option<Amount>,
}

impl SentPart {
    pub(super) fn new(
        index: u32,
        path: Vec<ChannelId>,
        amounts: Vec<Amount>,
        state: PartState,
    ) -> Self {
        let unreported = amounts.last().copied();
        Self { index, path, amounts, state, is_released: false, is_spare: false, unreported }
    }

    /// What the receiver gets.
    pub(super) fn delivered(&self) -> Amount {
        self.amounts.last().copied().unwrap_or_default()
    }

    /// What leaves the sender: that and the fees.
    pub(super) fn spent(&self) -> Amount {
        self.amounts.first().copied().unwrap_or_default()
    }

    /// Whether it would settle if the payment were confirmed now.
    pub(super) fn is_kept(&self) -> bool {
        self.state == PartState::Held && !self.is_released
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RequestKind {
    Probe,
    Walk,
    Commit,
}

/// A probe or a commit that has been sent, and has no answer yet.
#[derive(Debug)]
pub(super) struct Unanswered {
    pub(super) index: u32,
    pub(super) kind: RequestKind,
    /// Of a walk, only the first channel.
    pub(super) path: Vec<Edge>,
    /// When it counts as lost.
    pub(super) deadline: Duration,
}

/// A request that waits for the outcome.
#[derive(Debug, Clone, Copy)]
pub(super) struct Waiter {
    pub(super) asker: Asker,
    /// When it is answered with `pending`.
    pub(super) deadline: Duration,
}

/// The state of a payment that is not decided yet.
#[derive(Debug)]
pub(super) struct Routing {
    pub(super) order: Order,
    /// What routes this payment in place of the node's scheme, if its way was given.
    pub(super) router: Option<Router>,
    /// `None` until the scheme starts, and again when it must start afresh.
    pub(super) route: Option<Route>,
    /// The index of the next probe or commit. None is used twice, even by a restarted scheme.
    pub(super) next_index: u32,
    /// How long the scheme slept before its last restart.
    pub(super) slept: Duration,
    /// Counts the scheme's requests, and the waits in which it sent none.
    pub(super) work: usize,
    pub(super) restarts: u32,
    /// The scheme must start afresh before it runs again.
    pub(super) met_stale_fee: bool,
    /// These three give a failure a better reason than a lack of liquidity.
    pub(super) met_dead_node: bool,
    pub(super) met_congestion: bool,
    pub(super) met_decline: bool,
}

#[derive(Debug)]
pub(super) struct OutgoingPayment {
    pub(super) id: PaymentId,
    pub(super) record: PaymentRecord,
    /// `None` once the payment is decided.
    pub(super) routing: Option<Routing>,
    /// In the order sent, which is also that of their deadlines.
    pub(super) unanswered: Vec<Unanswered>,
    pub(super) parts: Vec<SentPart>,
    pub(super) waiters: Vec<Waiter>,
    pub(super) explanation: Explanation,
    /// `None` unless the request asked.
    pub(super) effort: Option<Effort>,
    /// What to report when it ends, if it is an agent's.
    pub(super) action: Option<Box<ActionRecord>>,
    /// Set if it is an agent's part, which is only to be held.
    pub(super) holding: Option<Holding>,
    /// When each `CONFIRM` and `REVERSE` that is out counts as unanswered, and is sent again.
    pub(super) repeat_at: Duration,
    /// Under `bolt`, when the parts that have arrived go back. `None` while there are none.
    pub(super) mpp_deadline: Option<Duration>,
    /// Its entry in the sender's timers.
    pub(super) timer: Option<Duration>,
    /// Whether [`OutgoingPayment::to_stored`] has changed in a way that must reach the disk.
    pub(super) changed: bool,
    /// Whether a `CONFIRM` has gone unanswered for a reply timeout.
    pub(super) is_overdue: bool,
    /// Whether the sender has counted it as [stalled](super::stalled).
    pub(super) counts_as_stalled: bool,
    /// Whether a commit was sent since the last moment with no request unanswered.
    pub(super) round_has_commit: bool,
    stopwatch: Stopwatch,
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
            unanswered: Vec::new(),
            parts: Vec::new(),
            waiters: Vec::new(),
            explanation: Explanation::new(explain, now),
            effort: None,
            action: None,
            holding: None,
            repeat_at: now + node.reply_timeout,
            mpp_deadline: None,
            timer: None,
            changed: true,
            is_overdue: false,
            counts_as_stalled: false,
            round_has_commit: false,
            stopwatch: Stopwatch::start(now),
        }
    }

    /// No recorded decision means failure, and a recorded one stands.
    pub(super) fn restore(stored: OpenPayment<'_>, node: &NodeState, now: Duration) -> Self {
        let mut outgoing = Self::new(stored.record.into_record(), node, now, false);
        if outgoing.record.parts.is_empty() {
            outgoing.record.reason.get_or_insert(Reason::Interrupted);
        }
        for OpenPart { index, path, confirm } in stored.parts {
            let state = if confirm { PartState::Confirming } else { PartState::Abandoned };
            outgoing.parts.push(SentPart::new(index, path, Vec::new(), state));
        }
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

    /// Where the part with this index is in `parts`.
    pub(super) fn position_of(&self, index: u32) -> Option<usize> {
        self.parts.iter().position(|part| part.index == index)
    }

    /// The scheme's run for this payment, while that lasts.
    pub(super) fn scheme(&self) -> Option<&Route> {
        self.routing.as_ref()?.route.as_ref()
    }

    /// Gives the scheme a reply, unless it has finished.
    pub(super) fn tell_scheme(&self, index: u32, reply: Reply) {
        if let Some(scheme) = self.scheme() {
            scheme.deliver(index, reply);
        }
    }

    /// Sends a message on its way, or returns the refusal of its first channel.
    pub(super) fn launch(
        &mut self,
        node: &mut NodeState,
        index: u32,
        path: Vec<ChannelId>,
        body: Body,
    ) -> Option<Message> {
        debug!(target: crate::LOG_TARGET, payment = %self.id, part = index, path = ?node.names_along(&path), "sending {}", body.name());
        let message = Message::new(PartId { payment: self.id, index }, path, body);
        // The ledger rejects only a malformed message. None is made here, and one would time out.
        match node.ledger.start(message).ok()? {
            Step::Send(to, message) => {
                node.send(to, PeerMessage::Payment(message));
                None
            }
            Step::Answer(message) => Some(message),
        }
    }

    /// Brings the delay up to date, and settles the status once the payment is decided and waits
    /// for no part. True only that once.
    pub(super) fn try_end(&mut self, now: Duration) -> bool {
        if self.record.status != Status::Pending {
            return false;
        }
        self.record.delay_us += self.stopwatch.lap(now, self.effort.as_mut());
        self.stopwatch.activity = self.activity();

        let waits_for_part = self.parts.iter().any(|part| part.state != PartState::Abandoned);
        if self.routing.is_some() || waits_for_part {
            return false;
        }
        self.record.status =
            if self.record.reason.is_some() { Status::Failed } else { Status::Succeeded };
        self.changed = true;
        true
    }

    fn activity(&self) -> Activity {
        if self.mpp_deadline.is_some() {
            Activity::Committing
        } else if self.unanswered.is_empty() {
            Activity::Other
        } else if self.round_has_commit {
            Activity::Committing
        } else {
            Activity::Probing
        }
    }

    /// Answers every request if the payment has ended, and otherwise those whose time is up.
    pub(super) fn answer_waiters(&mut self, node: &mut NodeState, now: Duration) {
        let has_ended = self.record.status != Status::Pending;
        if let Some(holding) = self.holding {
            if has_ended && self.waiters.pop().is_some() {
                self.tell_holder(node, holding);
            }
            return;
        }
        for waiter in self.waiters.extract_if(.., |waiter| has_ended || waiter.deadline <= now) {
            let answer = PayAnswer {
                payment: self.record.clone(),
                steps: self.explanation.steps(),
                effort: self.effort.clone(),
            };
            node.answer(waiter.asker, answer);
        }
    }

    /// Whether the node acts for a Lightning receiver, as under `bolt`. An agent's held part is
    /// exempt: it stands for a receiver who sends it back whenever the agent likes.
    pub(super) fn hides_arrivals(&self, node: &NodeState) -> bool {
        !node.graph.rules().acknowledges_parts() && self.holding.is_none()
    }

    /// Whether the scheme must not run yet, because a part that it released is still out.
    pub(super) fn awaits_release(&self) -> bool {
        self.parts.iter().any(|part| part.is_released && part.state != PartState::Abandoned)
    }

    /// When its next timeout is due. `None` once nothing is left to do.
    pub(super) fn next_due(&self) -> Option<Duration> {
        if self.record.status != Status::Pending && self.parts.is_empty() {
            return None;
        }
        let first_loss = self.unanswered.first().map(|request| request.deadline);
        let wake_time = match self.scheme() {
            Some(scheme) if !self.awaits_release() => scheme.wake_time(),
            _ => None,
        };
        let own = [Some(self.repeat_at), self.mpp_deadline, first_loss, wake_time];
        let of_clients = self.waiters.iter().map(|waiter| waiter.deadline);
        own.into_iter().flatten().chain(of_clients).min()
    }

    /// Whether it is decided, and kept open only by parts that it no longer works on. A spare part
    /// on a healthy path makes that true for a moment.
    pub(super) fn is_stalled(&self) -> bool {
        !self.parts.is_empty() && (self.record.status != Status::Pending || self.is_overdue)
    }

    /// Adds to the message count, unless the payment has ended.
    pub(super) fn count_messages(&mut self, count: usize) {
        if self.record.status == Status::Pending {
            self.record.messages += count as u64;
        }
    }
}

/// Whether a path's first channel leads to `via`. Every path matches `None`.
pub(super) fn leaves_by(node: &NodeState, path: &[ChannelId], via: Option<NodeId>) -> bool {
    let Some(peer) = via else { return true };
    let first = path.first().and_then(|&channel| node.ledger.account(channel));
    first.is_some_and(|account| account.channel.peer == peer)
}
