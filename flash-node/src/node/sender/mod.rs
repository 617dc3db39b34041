//! A node as the coordinator of its own payments.

mod events;
mod explain;
mod first_phase;
mod outgoing;
mod routing;
mod second_phase;
mod stalled;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use flash_proto::{Message, NodeId, Rules};
use flash_routing::{FeeLimit, Order, Settings};
use tracing::debug;

use super::{
    history::History,
    outputs::{Output, Ticket},
    setup::Setup,
    state::NodeState,
};
use crate::{
    Effort, Error, NewPayment, PaymentRecord, Reason, Status,
    limits::{
        ID_BYTES_MAX, LIGHTNING_PARTS_DEFAULT, PAYMENTS_OPEN_MAX, WAITERS_MAX, wait_or_default,
    },
    record::automatic_number,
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

#[derive(Debug)]
pub(super) struct Sender {
    pub(super) settings: Arc<Settings>,
    seed: u64,
    /// How many payments have ever been accepted: the last one's number.
    pub(super) count: u64,
    open_payments: BTreeMap<u64, Box<OutgoingPayment>>,
    /// One entry per open payment, at or before the time when it is next due.
    timers: BTreeSet<(Duration, u64)>,
    stalled: Stalled,
    history: History,
    /// With storage on, the open payments that have changed since the last batch.
    unstored: Option<BTreeSet<u64>>,
    pub(super) delay_counts: [u64; DELAY_BUCKETS_US.len()],
    pub(super) delay_sum_us: u64,
}

impl Sender {
    pub(super) fn new(setup: &Setup, durable: bool) -> Self {
        Self {
            settings: Arc::clone(&setup.routing),
            seed: setup.seed ^ setup.id.0.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15),
            count: 0,
            open_payments: BTreeMap::new(),
            timers: BTreeSet::new(),
            stalled: Stalled::default(),
            history: History::new(durable),
            unstored: durable.then(BTreeSet::new),
            delay_counts: Default::default(),
            delay_sum_us: 0,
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

    pub(super) fn pay(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        ticket: Ticket,
        request: NewPayment,
    ) -> Result<(), Error> {
        check(node, &request)?;
        let (receiver, name) = (request.receiver, node.graph.name(request.receiver));
        let waiter = (ticket, now + wait_or_default(request.timeout_ms));
        if let Some(id) = &request.id {
            if let Some(earlier) = self.payment(node, id)? {
                if (earlier.receiver.as_str(), earlier.amount) != (name, request.amount) {
                    let PaymentRecord { amount, receiver, .. } = earlier;
                    return Err(Error::IdConflict { id: id.clone(), amount, receiver });
                }
                return self.wait_for(node, now, earlier, waiter);
            }
            if automatic_number(id).is_some() {
                return Err(Error::ReservedId(id.clone()));
            }
        }
        if self.open_payments.len() - self.stalled.total() >= PAYMENTS_OPEN_MAX {
            return Err(Error::TooManyPayments);
        }

        self.count += 1;
        let (number, amount) = (self.count, request.amount);
        let id = request.id.unwrap_or_else(|| format!("auto-{number}"));
        let mut record =
            PaymentRecord::pending(id, name.into(), amount, self.settings.class(amount));
        record.number = number;
        self.history.reserve_id(&record);
        let mut order = Order::new(receiver, amount);
        (order.max_fee, order.number, order.seed) = (request.max_fee, number, self.seed);
        order.max_parts = request.max_parts;
        if self.settings.rules == Rules::Lightning {
            order.max_fee.get_or_insert(FeeLimit::LIGHTNING.of(amount));
            order.max_parts.get_or_insert(LIGHTNING_PARTS_DEFAULT);
        }
        let mut outgoing = OutgoingPayment::new(record, node, now, request.explain);
        let accepted_us = now.as_micros() as u64;
        outgoing.effort = request.measure.then(|| Effort { accepted_us, ..Effort::default() });
        outgoing.waiters.push(waiter);
        debug!(target: crate::LOG_TARGET, payment = %outgoing.id, id = ?outgoing.record.id, receiver = ?name, %amount, "accepted");
        let is_unreachable = self.stalled.is_full(name);
        self.open_payments.insert(number, Box::new(outgoing));
        self.drive(node, now, number, |outgoing, node| {
            if is_unreachable {
                outgoing.fail(node, now, Reason::Unreachable);
            } else {
                outgoing.route(node, now, order);
            }
        });
        Ok(())
    }

    /// Answers a repeated request, at once or when the payment finishes.
    fn wait_for(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        payment: PaymentRecord,
        waiter: (Ticket, Duration),
    ) -> Result<(), Error> {
        match self.open_payments.get(&payment.number).filter(|_| payment.status == Status::Pending)
        {
            Some(outgoing) if outgoing.waiters.len() >= WAITERS_MAX => {
                return Err(Error::TooManyWaiters);
            }
            Some(_) => {
                self.drive(node, now, payment.number, |outgoing, _| outgoing.waiters.push(waiter))
            }
            None => node.outputs.push(Output::Answer(waiter.0, Box::new(payment.into()))),
        }
        Ok(())
    }

    pub(super) fn forget_requests(&mut self, has_gone: impl Fn(Ticket) -> bool) {
        for outgoing in self.open_payments.values_mut() {
            outgoing.waiters.retain(|&(ticket, _)| !has_gone(ticket));
        }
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
            self.drive(node, now, number, |outgoing, node| outgoing.give_up(node, now, Some(peer)));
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

    /// Applies an event to an open payment, then updates its timer, its waiters and the history.
    fn drive(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        number: u64,
        event: impl FnOnce(&mut OutgoingPayment, &mut NodeState),
    ) {
        let Some(outgoing) = self.open_payments.get_mut(&number) else { return };
        event(outgoing, node);
        if outgoing.try_finish(now) {
            let PaymentRecord { status, delay_us, fee, reason, .. } = outgoing.record;
            debug!(target: crate::LOG_TARGET, payment = %outgoing.id, %fee, delay_us, reason = reason.map(|r| r.code()), "{status}");
            node.counters.payments_succeeded += u64::from(status == Status::Succeeded);
            node.counters.payments_failed += u64::from(status == Status::Failed);
            self.delay_counts[DELAY_BUCKETS_US.partition_point(|&bound| bound < delay_us)] += 1;
            self.delay_sum_us = self.delay_sum_us.saturating_add(delay_us);
            self.history.add(&outgoing.record);
        }
        outgoing.answer_waiters(node, now);
        if std::mem::take(&mut outgoing.changed)
            && let Some(unstored) = &mut self.unstored
        {
            unstored.insert(number);
        }
        if outgoing.is_stalled() && !outgoing.counts_as_stalled {
            outgoing.counts_as_stalled = true;
            self.stalled.add(&outgoing.record.receiver);
        }
        if outgoing.counts_as_stalled && outgoing.next_due().is_none() {
            self.stalled.remove(&outgoing.record.receiver);
        }
        // A timer that is early costs one idle wake-up, which is cheaper than moving it each round.
        let due = outgoing.next_due();
        if due.is_none() || outgoing.timer.is_none_or(|timer| Some(timer) > due) {
            if let Some(timer) = std::mem::replace(&mut outgoing.timer, due) {
                self.timers.remove(&(timer, number));
            }
            match due {
                Some(due) => drop(self.timers.insert((due, number))),
                None => drop(self.open_payments.remove(&number)),
            }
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
        let open = |number| Some(self.open_payments.get(&number)?.record.clone());
        match self.history.number_of(id).and_then(|n| self.history.get(n).or_else(|| open(n))) {
            Some(record) => Ok(Some(record)),
            None => node.read_store(|store| store.payment(id)),
        }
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
        if self.has_changes() {
            batch.put(Key::PaymentCount, &self.count);
        }
        for number in self.unstored.as_mut().map(std::mem::take).unwrap_or_default() {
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

fn check(node: &NodeState, request: &NewPayment) -> Result<(), Error> {
    node.check_transfer(request.receiver, request.amount)?;
    match &request.id {
        Some(id) if id.is_empty() || id.len() > ID_BYTES_MAX => Err(Error::IdLength),
        _ if request.max_parts == Some(0) => Err(Error::NoParts),
        _ => Ok(()),
    }
}
