//! A node as the coordinator of its own payments.

mod explain;
mod first_phase;
mod flight;
mod second_phase;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use flash_proto::{Amount, Message, NodeId};
use flash_routing::{NodeIx, Order, Settings};
use tracing::debug;

pub(crate) use flight::OpenPayment;

use super::{Output, Setup, Ticket, history::History, local::Local};
use crate::{
    ID_BYTES_MAX, PayAnswer, PayRequest, PaymentRecord, Status,
    control::RpcError,
    record::automatic_number,
    store::{Batch, Key},
};
use flight::Flight;

/// The most payments that a sender has unfinished, or with a part still to reverse.
pub const PAYMENTS_OPEN_MAX: usize = 8192;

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

/// The most requests that wait for one payment.
const WAITERS_MAX: usize = 64;

/// How long a request waits: 30 seconds unless it says, and a day at most.
pub(crate) fn timeout_or_default(timeout_ms: Option<u64>) -> Duration {
    Duration::from_millis(timeout_ms.unwrap_or(30_000).min(86_400_000))
}

#[derive(Debug)]
pub(super) struct Sender {
    pub(super) settings: Arc<Settings>,
    seed: u64,
    /// How many payments have ever been accepted: the last one's number.
    pub(super) count: u64,
    flights: BTreeMap<u64, Box<Flight>>,
    /// One entry a flight, at or before the time when it is next due.
    timers: BTreeSet<(Duration, u64)>,
    history: History,
    /// With storage on, the flights that have changed since the last batch.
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
            flights: BTreeMap::new(),
            timers: BTreeSet::new(),
            history: History::new(durable),
            unstored: durable.then(BTreeSet::new),
            delay_counts: Default::default(),
            delay_sum_us: 0,
        }
    }

    pub(super) fn restore(
        &mut self,
        local: &mut Local,
        now: Duration,
        count: u64,
        open: Vec<OpenPayment>,
    ) {
        self.count = count;
        for payment in open {
            let flight = Flight::restore(payment, local, now);
            if flight.record.status == Status::Pending {
                self.history.name(&flight.record);
            }
            let number = flight.record.number;
            self.flights.insert(number, Box::new(flight));
            self.drive(local, now, number, |flight, local| flight.repeat(local, now, None));
        }
    }

    pub(super) fn pay(
        &mut self,
        local: &mut Local,
        now: Duration,
        ticket: Ticket,
        receiver: NodeIx,
        request: PayRequest,
        stored: Option<PaymentRecord>,
    ) -> Result<(), RpcError> {
        check(local, receiver, &request)?;
        let waiter = (ticket, now + timeout_or_default(request.timeout_ms));
        let name = local.graph.name(receiver);
        if let Some(id) = &request.id {
            if let Some(earlier) = self.payment(id).or(stored) {
                if (earlier.receiver.as_str(), earlier.amount) != (name, request.amount) {
                    let PaymentRecord { amount, receiver, .. } = earlier;
                    let cause =
                        format!("the id {id:?} belongs to a payment of {amount} to {receiver:?}");
                    return Err(RpcError::new(RpcError::ID_CONFLICT, cause));
                }
                return self.wait_for(local, now, earlier, waiter);
            }
            if automatic_number(id).is_some() {
                let cause =
                    format!("no payment has the id {id:?}, and only the node makes such ids");
                return Err(RpcError::new(RpcError::INVALID_PARAMS, cause));
            }
        }
        if self.flights.len() >= PAYMENTS_OPEN_MAX {
            let cause = format!("{PAYMENTS_OPEN_MAX} payments are open already");
            return Err(RpcError::new(RpcError::BUSY, cause));
        }

        self.count += 1;
        let (number, amount) = (self.count, request.amount);
        let id = request.id.unwrap_or_else(|| format!("auto-{number}"));
        let mut record =
            PaymentRecord::pending(id, name.into(), amount, self.settings.class(amount));
        record.number = number;
        self.history.name(&record);
        let mut order = Order::new(receiver, amount);
        (order.max_fee, order.number, order.seed) = (request.max_fee, number, self.seed);
        let mut flight = Flight::new(record, local, now, request.explain);
        flight.waiters.push(waiter);
        debug!(payment = %flight.id, id = ?flight.record.id, receiver = ?name, %amount, "accepted");
        self.flights.insert(number, Box::new(flight));
        self.drive(local, now, number, |flight, local| flight.route(local, now, order));
        Ok(())
    }

    /// Answers a repeated request, at once or when the payment finishes.
    fn wait_for(
        &mut self,
        local: &mut Local,
        now: Duration,
        payment: PaymentRecord,
        waiter: (Ticket, Duration),
    ) -> Result<(), RpcError> {
        match self.flights.get(&payment.number).filter(|_| payment.status == Status::Pending) {
            Some(flight) if flight.waiters.len() >= WAITERS_MAX => {
                let cause = format!("{WAITERS_MAX} requests wait for this payment already");
                return Err(RpcError::new(RpcError::BUSY, cause));
            }
            Some(_) => {
                self.drive(local, now, payment.number, |flight, _| flight.waiters.push(waiter))
            }
            None => {
                let answer = PayAnswer { payment, steps: Vec::new() };
                local.outputs.push(Output::Answer(waiter.0, Box::new(answer)));
            }
        }
        Ok(())
    }

    pub(super) fn answered(&mut self, local: &mut Local, now: Duration, message: Message) {
        let number = message.part.payment.number;
        self.drive(local, now, number, |flight, local| flight.answered(local, now, message));
    }

    pub(super) fn link_up(&mut self, local: &mut Local, now: Duration, peer: NodeId) {
        for number in self.numbers() {
            self.drive(local, now, number, |flight, local| flight.repeat(local, now, Some(peer)));
        }
    }

    pub(super) fn link_down(&mut self, local: &mut Local, now: Duration, peer: NodeId) {
        for number in self.numbers() {
            self.drive(local, now, number, |flight, local| flight.give_up(local, now, Some(peer)));
        }
    }

    fn numbers(&self) -> Vec<u64> {
        self.flights.keys().copied().collect()
    }

    pub(super) fn next_timeout(&self) -> Option<Duration> {
        self.timers.first().map(|&(due, _)| due)
    }

    pub(super) fn handle_timeout(&mut self, local: &mut Local, now: Duration) {
        let due: Vec<_> = self.timers.range(..=(now, u64::MAX)).copied().collect();
        for timer @ (_, number) in due {
            self.timers.remove(&timer);
            self.drive(local, now, number, |flight, local| {
                flight.timer = None;
                flight.handle_timeout(local, now);
            });
        }
    }

    /// Applies an event to a flight, then books all that follows from it.
    fn drive(
        &mut self,
        local: &mut Local,
        now: Duration,
        number: u64,
        event: impl FnOnce(&mut Flight, &mut Local),
    ) {
        let Some(flight) = self.flights.get_mut(&number) else { return };
        event(flight, local);
        if flight.try_finish(now) {
            let PaymentRecord { status, delay_us, fee, reason, .. } = flight.record;
            debug!(payment = %flight.id, %fee, delay_us, reason = reason.map(|r| r.code()), "{status}");
            local.counters.payments_succeeded += u64::from(status == Status::Succeeded);
            local.counters.payments_failed += u64::from(status == Status::Failed);
            self.delay_counts[DELAY_BUCKETS_US.partition_point(|&bound| bound < delay_us)] += 1;
            self.delay_sum_us = self.delay_sum_us.saturating_add(delay_us);
            self.history.add(&flight.record);
        }
        flight.answer_waiters(local, now);
        if std::mem::take(&mut flight.changed)
            && let Some(unstored) = &mut self.unstored
        {
            unstored.insert(number);
        }
        // A timer that is early costs one idle wake-up, which is cheaper than moving it each round.
        let due = flight.next_due();
        if due.is_none() || flight.timer.is_none_or(|timer| Some(timer) > due) {
            if let Some(timer) = std::mem::replace(&mut flight.timer, due) {
                self.timers.remove(&(timer, number));
            }
            match due {
                Some(due) => drop(self.timers.insert((due, number))),
                None => drop(self.flights.remove(&number)),
            }
        }
    }

    pub(super) fn open_count(&self) -> usize {
        self.flights.len()
    }

    pub(super) fn payment(&self, id: &str) -> Option<PaymentRecord> {
        let number = self.history.number_of(id)?;
        self.history.get(number).or_else(|| Some(self.flights.get(&number)?.record.clone()))
    }

    /// The first `limit` pending payments and the first `limit` recent ones after `number`.
    pub(super) fn payments_after(
        &self,
        number: u64,
        limit: usize,
    ) -> impl Iterator<Item = PaymentRecord> {
        let open = self.flights.range(number.saturating_add(1)..).map(|(_, flight)| &flight.record);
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
            match self.flights.get(&number) {
                Some(flight) => batch.put(Key::OpenPayment(number), &flight.to_stored()),
                None => batch.delete(Key::OpenPayment(number)),
            }
        }
        self.history.take_changes(batch);
    }

    pub(super) fn flushed(&mut self) {
        self.history.trim();
    }
}

fn check(local: &Local, receiver: NodeIx, request: &PayRequest) -> Result<(), RpcError> {
    let cause = if receiver == local.me {
        "a node cannot pay itself".into()
    } else if receiver.index() >= local.graph.node_count() {
        format!("unknown node {:?}", request.receiver)
    } else if request.amount.is_zero() {
        "the amount must be at least 0.000001".into()
    } else if request.amount > Amount::LIMIT {
        "the amount is above the limit of 1e26".into()
    } else if request.id.as_ref().is_some_and(|id| id.is_empty() || id.len() > ID_BYTES_MAX) {
        format!("an id has 1 to {ID_BYTES_MAX} bytes")
    } else {
        return Ok(());
    };
    Err(RpcError::new(RpcError::INVALID_PARAMS, cause))
}
