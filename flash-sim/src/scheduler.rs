//! Decides which payment of a workload is sent when, for both engines. It does no I/O.
//!
//! An engine hands each payment that [`Scheduler::next_to_send`] gives to its sender, and reports
//! back with [`Scheduler::finish`], [`Scheduler::defer`] and [`Scheduler::restarted`].

use std::collections::{BTreeSet, VecDeque};

use flash_node::PaymentRecord;
use flash_topologies::Transfer;

/// A payment's sender and its index in the workload. A sender's payments sort together, in order.
type Entry = (usize, usize);

fn of_sender(entries: &BTreeSet<Entry>, sender: usize) -> impl Iterator<Item = Entry> {
    entries.range((sender, 0)..(sender + 1, 0)).copied()
}

/// Starts payments in order, with a fixed number in flight.
#[derive(Debug)]
pub struct Scheduler<'a> {
    /// Cut short by [`Scheduler::stop`].
    workload: &'a [Transfer],
    concurrency: usize,
    /// One for each payment started, filled in when it has finished.
    records: Vec<Option<PaymentRecord>>,
    /// The payments that have started and not finished.
    open: BTreeSet<Entry>,
    /// The open payments that their sender does not have.
    deferred: BTreeSet<Entry>,
    /// The senders that may have room for their deferred payments.
    resumed: VecDeque<usize>,
}

impl<'a> Scheduler<'a> {
    /// Nothing has started yet.
    pub fn new(workload: &'a [Transfer], concurrency: usize) -> Self {
        let (open, deferred, resumed) = Default::default();
        let records = Vec::with_capacity(workload.len());
        Self { workload, concurrency: concurrency.max(1), records, open, deferred, resumed }
    }

    fn entry(&self, index: usize) -> Entry {
        (self.workload[index].sender.index(), index)
    }

    /// The index of a payment to hand to its sender now: a deferred one, or else a new one. If the
    /// sender is down, drop it, since it comes again after [`Scheduler::restarted`].
    pub fn next_to_send(&mut self) -> Option<usize> {
        while let Some(&sender) = self.resumed.front() {
            let first = of_sender(&self.deferred, sender).next();
            match first {
                Some(entry) => return self.deferred.take(&entry).map(|(_, index)| index),
                None => self.resumed.pop_front(),
            };
        }
        while self.records.len() < self.workload.len() && self.open.len() < self.concurrency {
            let entry @ (sender, index) = self.entry(self.records.len());
            self.records.push(None);
            self.open.insert(entry);
            if of_sender(&self.deferred, sender).next().is_none() {
                return Some(index);
            }
            // It waits behind its sender's earlier payments.
            self.deferred.insert(entry);
        }
        None
    }

    /// The sender has no room for this open payment. It is sent again when another of that
    /// sender's finishes, or after [`Scheduler::retry_deferred`].
    pub fn defer(&mut self, index: usize) {
        let entry = self.entry(index);
        self.deferred.insert(entry);
        self.resumed.retain(|&sender| sender != entry.0);
    }

    /// Offers the deferred payments again. Call it now and then while there are some: a sender can
    /// be full of payments that have failed and are still being reversed.
    pub fn retry_deferred(&mut self) {
        let mut senders: Vec<_> = self.deferred.iter().map(|&(sender, _)| sender).collect();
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

    /// Records the answer to an open payment.
    pub fn finish(&mut self, index: usize, record: PaymentRecord) {
        let entry @ (sender, _) = self.entry(index);
        self.records[index] = Some(record);
        self.open.remove(&entry);
        self.deferred.remove(&entry);
        if of_sender(&self.deferred, sender).next().is_some() && !self.resumed.contains(&sender) {
            self.resumed.push_back(sender);
        }
    }

    /// Starts no more payments.
    pub fn stop(&mut self) {
        self.workload = &self.workload[..self.records.len()];
    }

    /// Whether this payment has started and not finished.
    pub fn is_open(&self, index: usize) -> bool {
        matches!(self.records.get(index), Some(None))
    }

    /// The open payment that started first.
    pub fn oldest_open(&self) -> Option<usize> {
        self.open.iter().map(|&(_, index)| index).min()
    }

    /// How many payments have started.
    pub fn started(&self) -> usize {
        self.records.len()
    }

    /// How many payments have finished.
    pub fn finished(&self) -> usize {
        self.records.len() - self.open.len()
    }

    /// Whether every payment that will start has finished.
    pub fn is_done(&self) -> bool {
        self.finished() == self.workload.len()
    }

    /// The finished payments, in the workload's order.
    pub fn into_records(self) -> Vec<PaymentRecord> {
        self.records.into_iter().map_while(|record| record).collect()
    }
}
