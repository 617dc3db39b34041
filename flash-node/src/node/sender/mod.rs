//! A node as the coordinator of its own payments.
//!
//! [`Sender`] keeps the open payments and their timers. Each is an [`OutgoingPayment`], and all that
//! happens to one goes through [`Sender::drive`].
//!
//! # A payment
//!
//! ```text
//!   pay ──> routing ──> decided ──> ended ──> forgotten
//! ```
//!
//! - **Routing** (`routing.rs`). The scheme runs up to an `await`. The node sends what it asked for
//!   (`requests.rs`), gives it the replies (`replies.rs`), and runs it again when its wait is over.
//! - **Decided** (`second_phase.rs`). The scheme has returned. If the parts that it holds are exactly
//!   the amount and within the limits, the node confirms them. Otherwise it reverses them. The
//!   decision is final, and reaches the disk before any `CONFIRM` leaves.
//! - **Ended.** Every part is acknowledged or abandoned. The status is no longer `pending`, clients
//!   get their answer, and the record moves to the history.
//! - **Forgotten.** The abandoned parts are acknowledged too. Until then the payment is *stalled*
//!   (`stalled.rs`).
//!
//! # A part
//!
//! Each `COMMIT` makes a part. A part is dropped once no node holds anything for it.
//!
//! | State | On | Becomes |
//! | --- | --- | --- |
//! | `Committing` | `COMMIT_ACK` | `Held` |
//! | | `COMMIT_NACK` | dropped |
//! | | a timeout, or the loss of its first link | `Abandoned` |
//! | `Held` | the decision to confirm | `Confirming` |
//! | `Committing`, `Held` | a release, a restart of the scheme, or the payment's failure | `Reversing` |
//! | | the same while its first link is down, or the payment's success without it | `Abandoned` |
//! | `Confirming` | `CONFIRM_ACK` | dropped |
//! | `Held`, under `bolt` | the MPP timeout | `Returning` |
//! | `Reversing`, `Returning` | a timeout, or the loss of its first link | `Abandoned` |
//! | Those two, `Abandoned` | `REVERSE_ACK`, or a late `COMMIT_NACK` | dropped |
//!
//! `CONFIRM` and `REVERSE` are sent again after each reply timeout, and when their link comes up
//! (`events.rs`). A node that restarts has only `Confirming` and `Abandoned` parts, since no stored
//! decision means failure.
//!
//! # Under `bolt`
//!
//! The messages are the same, but the node acts for the receiver too (`arrivals.rs`). It keeps each
//! `COMMIT_ACK` from the scheme, and decides by itself as soon as the held parts are the amount. It
//! takes no part back early: a held part waits for the MPP timeout, is `Returning` until its
//! `REVERSE_ACK`, and only then reaches the scheme, as a refusal.

mod accept;
mod arrivals;
mod events;
mod explain;
mod holding;
mod outgoing;
mod replies;
mod requests;
mod routing;
mod second_phase;
mod stalled;
mod stopwatch;

use std::{
    collections::{BTreeMap, BTreeSet},
    mem::take,
    sync::Arc,
    time::Duration,
};

use flash_proto::{Message, NodeId};
use flash_routing::Settings;
use tracing::debug;

use super::{
    history::History,
    outputs::{Output, Ticket},
    setup::Setup,
    state::{Asker, NodeState},
};
use crate::{
    Error, PaymentRecord, Reason, Status,
    store::{Batch, Key, OpenPayment},
};
use outgoing::OutgoingPayment;
use stalled::Stalled;

/// The upper bounds of the buckets in [`super::Node::delays`].
pub const DELAY_BUCKETS_US: [u64; 12] = [
    100,
    250,
    1_000,
    2_500,
    10_000,
    25_000,
    100_000,
    250_000,
    1_000_000,
    2_500_000,
    10_000_000,
    u64::MAX,
];

/// The delays of the payments that have ended since the node started.
#[derive(Debug, Default)]
pub(super) struct DelayHistogram {
    pub(super) counts: [u64; DELAY_BUCKETS_US.len()],
    pub(super) sum_us: u64,
}

impl DelayHistogram {
    fn add(&mut self, delay_us: u64) {
        let bucket = DELAY_BUCKETS_US.partition_point(|&bound| bound < delay_us);
        self.counts[bucket] += 1;
        self.sum_us = self.sum_us.saturating_add(delay_us);
    }
}

#[derive(Debug)]
pub(super) struct Sender {
    pub(super) settings: Arc<Settings>,
    pub(super) seed: u64,
    /// How many payments have ever been accepted: the last one's number.
    pub(super) count: u64,
    open_payments: BTreeMap<u64, Box<OutgoingPayment>>,
    /// One entry per open payment, at or before the time when it is next due.
    timers: BTreeSet<(Duration, u64)>,
    stalled: Stalled,
    history: History,
    /// With storage on, the open payments that have changed since the last batch.
    unstored: Option<BTreeSet<u64>>,
    pub(super) delays: DelayHistogram,
}

impl Sender {
    pub(super) fn new(setup: &Setup, durable: bool) -> Self {
        Self {
            settings: Arc::clone(&setup.routing),
            // Multiplying by 2^64 over the golden ratio spreads neighbouring ids far apart.
            seed: setup.seed ^ setup.id.0.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15),
            count: 0,
            open_payments: BTreeMap::new(),
            timers: BTreeSet::new(),
            stalled: Stalled::default(),
            history: History::new(durable),
            unstored: durable.then(BTreeSet::new),
            delays: DelayHistogram::default(),
        }
    }

    pub(super) fn restore(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        count: u64,
        open: Vec<OpenPayment<'_>>,
    ) {
        self.count = count;
        for payment in open {
            let outgoing = OutgoingPayment::restore(payment, node, now);
            if outgoing.record.status == Status::Pending {
                self.history.reserve_id(&outgoing.record);
            }
            let number = outgoing.record.number;
            self.open_payments.insert(number, Box::new(outgoing));
            self.drive(node, now, number, |outgoing, node| outgoing.repeat(node, now, None));
        }
    }

    pub(super) fn forget_requests(&mut self, has_gone: impl Fn(Ticket) -> bool) {
        for outgoing in self.open_payments.values_mut() {
            outgoing.waiters.retain(|waiter| match waiter.asker {
                Asker::Client(ticket) => !has_gone(ticket),
                Asker::Agent(_) | Asker::Holder(_) => true,
            });
        }
    }

    pub(super) fn cancel(&mut self, node: &mut NodeState, now: Duration, id: &str) {
        let Some(number) = self.history.number_of(id) else { return };
        self.drive(node, now, number, |outgoing, node| {
            if outgoing.routing.is_some() {
                outgoing.fail(node, now, Reason::Interrupted);
            }
        });
    }

    pub(super) fn answered(&mut self, node: &mut NodeState, now: Duration, message: Message) {
        let number = message.part.payment.number;
        self.drive(node, now, number, |outgoing, node| outgoing.answered(node, now, message));
    }

    pub(super) fn link_up(&mut self, node: &mut NodeState, now: Duration, peer: NodeId) {
        for number in self.numbers() {
            self.drive(node, now, number, |outgoing, node| outgoing.repeat(node, now, Some(peer)));
        }
    }

    pub(super) fn link_down(&mut self, node: &mut NodeState, now: Duration, peer: NodeId) {
        for number in self.numbers() {
            self.drive(node, now, number, |outgoing, node| outgoing.link_down(node, now, peer));
        }
    }

    fn numbers(&self) -> Vec<u64> {
        self.open_payments.keys().copied().collect()
    }

    pub(super) fn next_timeout(&self) -> Option<Duration> {
        self.timers.first().map(|&(due, _)| due)
    }

    pub(super) fn handle_timeout(&mut self, node: &mut NodeState, now: Duration) {
        let due: Vec<_> = self.timers.range(..=(now, u64::MAX)).copied().collect();
        for timer @ (_, number) in due {
            self.timers.remove(&timer);
            self.drive(node, now, number, |outgoing, node| {
                outgoing.timer = None;
                outgoing.handle_timeout(node, now);
            });
        }
    }

    /// Applies an event to an open payment, and then does all that may follow from any event.
    fn drive(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        number: u64,
        event: impl FnOnce(&mut OutgoingPayment, &mut NodeState),
    ) {
        let Some(outgoing) = self.open_payments.get_mut(&number) else { return };
        event(outgoing, node);

        if outgoing.try_end(now) {
            self.delays.add(outgoing.record.delay_us);
            report_ended(node, outgoing);
            self.history.add(&outgoing.record);
        }
        outgoing.answer_waiters(node, now);
        if take(&mut outgoing.changed)
            && let Some(unstored) = &mut self.unstored
        {
            unstored.insert(number);
        }
        if outgoing.is_stalled() && !outgoing.counts_as_stalled {
            outgoing.counts_as_stalled = true;
            self.stalled.add(&outgoing.record.receiver);
        }

        let Some(due) = outgoing.next_due() else { return self.forget(number) };
        // A timer that is early costs one idle wake-up, which is cheaper than moving it each round.
        if outgoing.timer.is_none_or(|timer| due < timer) {
            if let Some(later) = outgoing.timer.replace(due) {
                self.timers.remove(&(later, number));
            }
            self.timers.insert((due, number));
        }
    }

    /// Drops a payment that has ended, and has no part left.
    fn forget(&mut self, number: u64) {
        let Some(outgoing) = self.open_payments.remove(&number) else { return };
        if let Some(timer) = outgoing.timer {
            self.timers.remove(&(timer, number));
        }
        if outgoing.counts_as_stalled {
            self.stalled.remove(&outgoing.record.receiver);
        }
    }

    pub(super) fn open_count(&self) -> usize {
        self.open_payments.len()
    }

    /// Looks in memory, and then in the store.
    pub(super) fn payment(
        &self,
        node: &NodeState,
        id: &str,
    ) -> Result<Option<PaymentRecord>, Error> {
        if let Some(number) = self.history.number_of(id) {
            if let Some(ended) = self.history.get(number) {
                return Ok(Some(ended));
            }
            if let Some(open) = self.open_payments.get(&number) {
                return Ok(Some(open.record.clone()));
            }
        }
        node.read_store(|store| store.payment(id))
    }

    /// The first `limit` pending payments and the first `limit` recent ones after `number`.
    pub(super) fn payments_after(
        &self,
        number: u64,
        limit: usize,
    ) -> impl Iterator<Item = PaymentRecord> {
        let open = self
            .open_payments
            .range(number.saturating_add(1)..)
            .map(|(_, outgoing)| &outgoing.record);
        let pending = open.filter(|record| record.status == Status::Pending).take(limit).cloned();
        pending.chain(self.history.after(number).take(limit))
    }

    pub(super) fn has_changes(&self) -> bool {
        self.unstored.as_ref().is_some_and(|numbers| !numbers.is_empty())
    }

    pub(super) fn take_changes(&mut self, batch: &mut Batch) {
        let Some(unstored) = &mut self.unstored else { return };
        if !unstored.is_empty() {
            batch.put(Key::PaymentCount, &self.count);
        }
        for number in take(unstored) {
            match self.open_payments.get(&number) {
                Some(outgoing) => batch.put(Key::OpenPayment(number), &outgoing.to_stored()),
                None => batch.delete(Key::OpenPayment(number)),
            }
        }
        self.history.take_changes(batch);
    }

    pub(super) fn flushed(&mut self) {
        self.history.trim();
    }
}

fn report_ended(node: &mut NodeState, outgoing: &mut OutgoingPayment) {
    if let Some(action) = outgoing.action.take() {
        let action = action.with_payment(outgoing.record.clone());
        node.outputs.push(Output::Action(Box::new(action)));
    }
    let PaymentRecord { status, delay_us, fee, reason, .. } = outgoing.record;
    debug!(target: crate::LOG_TARGET, payment = %outgoing.id, %fee, delay_us, reason = reason.map(|r| r.code()), "{status}");
    if status == Status::Succeeded {
        node.counters.payments_succeeded += 1;
    } else {
        node.counters.payments_failed += 1;
    }
}
