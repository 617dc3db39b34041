//! Decides which payment is sent when, and which nodes are down, for both engines. It does no I/O.
//!
//! # How an engine calls it
//!
//! 1. Call [`Scheduler::next_action`] until it gives `None`, and carry out each [`Action`].
//! 2. Stop if [`Scheduler::is_done`], and take the results with [`Scheduler::collect`].
//! 3. Wait for a node to answer, or for [`Scheduler::next_time`]. Report an answer with
//!    [`Scheduler::finish`], a full sender with [`Scheduler::defer`], and a node that is back from a
//!    crash with [`Scheduler::restarted`]. Then go to 1.
//!
//! Times count from the start of the run.
//!
//! # A payment's states
//!
//! Payments *start* in the workload's order. In an open loop each has a time of its own. In a closed
//! loop the next starts whenever fewer than `concurrency` are awaited.
//!
//! - A payment whose sender is in an outage *finishes* at once, as failed. Any other is *open* until
//!   its sender answers.
//! - An open payment is *deferred* while its sender does not have it, because that was full or has
//!   restarted. Its sender's later payments queue behind it, so that their order is kept.
//! - An open payment is *awaited* until its time limit, which exists only in a run with outages.
//!   After that it has *timed out*: it stays open, but makes room for the next.
//!
//! Once all have started and none is awaited, the outages end. The payments that timed out can then
//! finish, and the network comes to rest for the audit.

mod outages;

use std::{
    collections::{BTreeSet, VecDeque},
    time::Duration,
};

use flash_node::{PayAnswer, PaymentRecord, Reason, Status};
use flash_topologies::Transfer;
use indicatif::ProgressBar;

use self::outages::Timeline;
use crate::{Details, Experiment, OutageEffects, progress};

/// In a run with outages, a payment times out after this many reply timeouts: one more than a
/// built-in scheme waits for before it gives up. Under `bolt` it then has the MPP timeout too.
const REPLY_TIMEOUTS_MAX: u32 = 4;

/// A payment, ordered so that a sender's payments stand together, as in the workload.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    sender: usize,
    /// Its position in the workload.
    index: usize,
}

fn of_sender(entries: &BTreeSet<Entry>, sender: usize) -> impl Iterator<Item = Entry> {
    entries.range(Entry { sender, index: 0 }..=Entry { sender, index: usize::MAX }).copied()
}

/// What an engine must do now.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    /// Hand the payment with this index to its sender. If that has crashed, drop it, since it
    /// comes again after [`Scheduler::restarted`].
    Send(usize),
    /// Take all of this node's links down, or let them come up again.
    SetOnline(usize, bool),
}

/// What the scheduler has collected.
#[derive(Debug)]
pub struct Collected {
    /// The finished payments, in the workload's order.
    pub payments: Vec<PaymentRecord>,
    /// One for each of `payments`.
    pub details: Vec<Details>,
    /// Without what only the nodes have counted.
    pub outages: Option<OutageEffects>,
}

/// Starts payments in order: at their own times, or else with a fixed number in flight.
#[derive(Debug)]
pub struct Scheduler<'a> {
    experiment: &'a Experiment,
    /// How many payments will start. [`Scheduler::stop`] lowers it.
    total: usize,
    /// One for each payment started, filled in when it has finished.
    records: Vec<Option<PaymentRecord>>,
    details: Vec<Details>,
    succeeded: usize,
    /// The payments that have started and not finished.
    open: BTreeSet<Entry>,
    /// The open payments that their sender does not have.
    deferred: BTreeSet<Entry>,
    /// The senders that may have room for their deferred payments.
    resumed: VecDeque<usize>,
    outages: Timeline,
    /// With outages, how long the run waits for a payment, which may be stuck until they end.
    time_limit: Option<Duration>,
    /// The payments before this index have finished or timed out.
    first_awaited: usize,
    /// How many payments are open and have not timed out.
    awaited: usize,
}

impl<'a> Scheduler<'a> {
    /// Nothing has started yet. The experiment must have passed [`Experiment::check`].
    pub fn new(experiment: &'a Experiment, reply_timeout: Duration) -> Self {
        let Experiment { workload, outages, routing, .. } = experiment;
        let limit = reply_timeout * REPLY_TIMEOUTS_MAX + routing.mpp_timeout();
        Self {
            experiment,
            total: workload.len(),
            records: Vec::with_capacity(workload.len()),
            details: Vec::with_capacity(workload.len()),
            succeeded: 0,
            open: BTreeSet::new(),
            deferred: BTreeSet::new(),
            resumed: VecDeque::new(),
            outages: Timeline::new(outages),
            time_limit: if outages.is_empty() { None } else { Some(limit) },
            first_awaited: 0,
            awaited: 0,
        }
    }

    fn entry(&self, index: usize) -> Entry {
        Entry { sender: self.experiment.workload[index].sender.index(), index }
    }

    /// The next thing to do by `now`.
    pub fn next_action(&mut self, now: Duration) -> Option<Action> {
        self.time_out(now);
        loop {
            // After a delay, payments and outages still take their turns in the order of time.
            let due = self.next_start(now).filter(|&due| due <= now);
            if let Some((node, is_online)) = self.outages.next_change(due.unwrap_or(now)) {
                return Some(Action::SetOnline(node, is_online));
            }
            if let Some(index) = self.next_deferred() {
                return Some(Action::Send(index));
            }
            let Some(due) = due else { break };
            if let Some(index) = self.start(due) {
                return Some(Action::Send(index));
            }
        }
        let has_ended = self.started() == self.total && self.awaited == 0;
        if !has_ended {
            return None;
        }
        let node = self.outages.end()?;
        Some(Action::SetOnline(node, true))
    }

    /// Takes the outages that start with the run, for an engine that applies them beforehand.
    pub fn take_initial_outages(&mut self) -> Vec<usize> {
        let changes = std::iter::from_fn(|| self.outages.next_change(Duration::ZERO));
        changes.map(|(node, _)| node).collect()
    }

    /// When there is next something to do, unless an answer comes first.
    pub fn next_time(&self) -> Option<Duration> {
        let start = match &self.experiment.start_times {
            Some(times) if self.started() < self.total => Some(times[self.started()]),
            _ => None,
        };
        [start, self.outages.next_time(), self.deadline()].into_iter().flatten().min()
    }

    /// When the next payment is due. `None` if none is left, or if a closed loop has no room.
    fn next_start(&self, now: Duration) -> Option<Duration> {
        if self.started() == self.total {
            return None;
        }
        if let Some(times) = &self.experiment.start_times {
            return Some(times[self.started()]);
        }
        let has_room = self.awaited < self.experiment.concurrency.max(1);
        if has_room { Some(now) } else { None }
    }

    fn first_deferred(&self, sender: usize) -> Option<Entry> {
        of_sender(&self.deferred, sender).next()
    }

    /// Takes a deferred payment whose sender may have room for it now.
    fn next_deferred(&mut self) -> Option<usize> {
        while let Some(&sender) = self.resumed.front() {
            if let Some(entry) = self.first_deferred(sender) {
                self.deferred.remove(&entry);
                return Some(entry.index);
            }
            self.resumed.pop_front();
        }
        None
    }

    /// Starts the next payment, and returns its index if its sender should get it now.
    fn start(&mut self, due: Duration) -> Option<usize> {
        let entry = self.entry(self.started());
        self.details.push(Details { start_us: due.as_micros() as u64, ..Details::default() });
        if self.outages.is_down(entry.sender) {
            self.records.push(Some(self.offline_record(entry.index)));
            return None;
        }
        self.records.push(None);
        self.open.insert(entry);
        self.awaited += 1;
        if self.first_deferred(entry.sender).is_some() {
            // It waits behind its sender's earlier payments.
            self.deferred.insert(entry);
            return None;
        }
        Some(entry.index)
    }

    fn offline_record(&self, index: usize) -> PaymentRecord {
        let Experiment { workload, topology, routing, .. } = self.experiment;
        let Transfer { receiver, amount, .. } = workload[index];
        let receiver = topology.names[receiver.index()].clone();
        let mut record =
            PaymentRecord::pending(String::new(), receiver, amount, routing.class(amount));
        record.status = Status::Failed;
        record.reason = Some(Reason::SenderOffline);
        record
    }

    /// When the first awaited payment times out. All have the same limit, so no other does sooner.
    fn deadline(&self) -> Option<Duration> {
        let start = Duration::from_micros(self.details.get(self.first_awaited)?.start_us);
        Some(start + self.time_limit?)
    }

    /// Stops waiting for the payments that are past their time limit. They stay open.
    fn time_out(&mut self, now: Duration) {
        while let Some(deadline) = self.deadline() {
            if self.is_open(self.first_awaited) {
                if deadline > now {
                    return;
                }
                self.awaited -= 1;
                let details = &mut self.details[self.first_awaited];
                details.timeout_us = Some(deadline.as_micros() as u64 - details.start_us);
            }
            self.first_awaited += 1;
        }
    }

    /// The sender has no room for this open payment. It is sent again when another of that
    /// sender's finishes, or after [`Scheduler::retry_deferred`].
    pub fn defer(&mut self, index: usize) {
        let entry = self.entry(index);
        self.deferred.insert(entry);
        self.resumed.retain(|&sender| sender != entry.sender);
    }

    /// Offers the deferred payments again. Call it now and then while there are some: a sender also
    /// gets room when payments stall, or when those of another client end.
    pub fn retry_deferred(&mut self) {
        let mut senders: Vec<_> = self.deferred.iter().map(|entry| entry.sender).collect();
        senders.dedup();
        self.resumed = senders.into();
    }

    /// Whether any payment waits for room at its sender.
    pub fn has_deferred(&self) -> bool {
        !self.deferred.is_empty()
    }

    /// A node is running again, and has forgotten its requests. All of its open payments are sent
    /// again, so they need ids.
    pub fn restarted(&mut self, sender: usize) {
        self.deferred.extend(of_sender(&self.open, sender));
        self.resumed.push_back(sender);
    }

    /// Records the answer to an open payment, which its sender took at the time `accepted`.
    pub fn finish(&mut self, index: usize, answer: PayAnswer, accepted: Duration) {
        let PayAnswer { payment, steps, effort, .. } = answer;
        let details = &mut self.details[index];
        details.wait_us = (accepted.as_micros() as u64).saturating_sub(details.start_us);
        details.steps = steps;
        details.effort = effort.unwrap_or_default();
        // A sender that has restarted knows only the parts that it confirmed.
        details.effort.attempts = details.effort.attempts.max(payment.parts.len() as u64);

        let response_us = details.wait_us.saturating_add(payment.delay_us);
        let limit_us = self.time_limit.map(|limit| limit.as_micros() as u64);
        if limit_us.is_some_and(|limit_us| response_us > limit_us) {
            // A busy testbed can read a late answer before it looks at the clock.
            details.timeout_us = limit_us;
        } else if payment.status == Status::Pending {
            // The engine's own limit on a request has passed, and it will look up the rest later.
            details.timeout_us.get_or_insert(response_us);
        }
        if payment.status == Status::Succeeded && details.timeout_us.is_none() {
            self.succeeded += 1;
        }
        self.records[index] = Some(payment);
        self.close(index);
    }

    /// Makes room for the next payment, in the run and at this one's sender.
    fn close(&mut self, index: usize) {
        // One that has timed out gave up its place then.
        if index >= self.first_awaited {
            self.awaited -= 1;
        }
        let entry = self.entry(index);
        self.open.remove(&entry);
        self.deferred.remove(&entry);
        if self.first_deferred(entry.sender).is_some() && !self.resumed.contains(&entry.sender) {
            self.resumed.push_back(entry.sender);
        }
    }

    /// Records whether a payment that has started was feasible then.
    pub(crate) fn set_feasible(&mut self, index: usize, is_feasible: bool) {
        self.details[index].feasible = Some(is_feasible);
    }

    /// Starts no more payments.
    pub fn stop(&mut self) {
        self.total = self.started();
    }

    /// Whether this payment has started and not finished.
    pub fn is_open(&self, index: usize) -> bool {
        matches!(self.records.get(index), Some(None))
    }

    /// Whether this node is in an outage.
    pub fn is_offline(&self, node: usize) -> bool {
        self.outages.is_down(node)
    }

    /// The open payment that started first, unless a node is down, which may hold up any payment.
    pub fn oldest_unhindered(&self) -> Option<usize> {
        if self.outages.any_down() {
            return None;
        }
        self.open.iter().map(|entry| entry.index).min()
    }

    /// How many payments have started.
    pub fn started(&self) -> usize {
        self.records.len()
    }

    /// How many payments have finished.
    pub fn finished(&self) -> usize {
        self.records.len() - self.open.len()
    }

    /// Whether every payment that will start has finished, and every node is back.
    pub fn is_done(&self) -> bool {
        self.finished() == self.total && !self.outages.any_down()
    }

    /// Brings a progress bar up to date.
    pub fn show(&self, bar: &ProgressBar) {
        progress::show_success(bar, self.succeeded, self.finished());
        bar.set_position(self.finished() as u64);
    }

    /// What is known of the finished payments.
    pub fn collect(mut self) -> Collected {
        let payments: Vec<_> = self.records.into_iter().map_while(|record| record).collect();
        self.details.truncate(payments.len());
        let nodes = self.outages.struck.len();
        let payments_timed_out = self.details.iter().filter(|d| d.timeout_us.is_some()).count();
        let effects = OutageEffects { nodes, payments_timed_out, ..OutageEffects::default() };
        let outages = if self.experiment.outages.is_empty() { None } else { Some(effects) };
        Collected { payments, details: self.details, outages }
    }
}
