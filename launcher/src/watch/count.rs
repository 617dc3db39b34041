//! Counts the payments that end at one node, across its restarts. It does no I/O.
//!
//! A node's counters are cheap to read, but they start from zero with each process, so a crash
//! takes along whatever ended since the last poll. The gap shows when the node next has no open
//! payment: fewer have been counted than it has numbered. If the node has storage, its records of
//! that range are then read, and the difference is added.
//!
//! Two things can be missed: the payments in that gap, if the node has no storage, and as many as it
//! had open when the watch began, if it has not been idle since.

use std::ops::AddAssign;

use flash_node::{PaymentRecord, Status};
use flashd::control::Info;

/// How many payments ended each way.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub(super) struct Outcomes {
    pub(super) succeeded: u64,
    pub(super) failed: u64,
}

impl Outcomes {
    pub(super) fn total(self) -> u64 {
        self.succeeded.saturating_add(self.failed)
    }

    fn saturating_sub(self, other: Self) -> Self {
        Self {
            succeeded: self.succeeded.saturating_sub(other.succeeded),
            failed: self.failed.saturating_sub(other.failed),
        }
    }
}

impl AddAssign for Outcomes {
    fn add_assign(&mut self, other: Self) {
        self.succeeded = self.succeeded.saturating_add(other.succeeded);
        self.failed = self.failed.saturating_add(other.failed);
    }
}

/// What the count needs from one poll.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    pid: u32,
    is_durable: bool,
    /// Since the process started.
    ended: Outcomes,
    /// The number of the latest payment.
    latest: u64,
    is_at_rest: bool,
}

impl Reading {
    pub(super) fn new(Info { node, pid, durable, .. }: &Info) -> Self {
        let ended = Outcomes {
            succeeded: node.counters.payments_succeeded,
            failed: node.counters.payments_failed,
        };
        let is_at_rest = node.payments_open == 0;
        Self { pid: *pid, is_durable: *durable, ended, latest: node.payments, is_at_rest }
    }

    /// In a container the process id is always the same, so a count that has fallen tells too.
    fn is_of_later_process_than(&self, earlier: &Self) -> bool {
        self.pid != earlier.pid
            || self.latest < earlier.latest
            || self.ended.succeeded < earlier.ended.succeeded
            || self.ended.failed < earlier.ended.failed
    }
}

/// A range of ended payments whose records are being read.
#[derive(Debug)]
struct Recount {
    read_up_to: u64,
    last: u64,
    /// What the counters showed of the range.
    counted: Outcomes,
    found: Outcomes,
}

#[derive(Debug)]
pub(super) struct PaymentCount {
    /// Whether the node's process is younger than the page, so that all of its payments count.
    counts_from_zero: bool,
    previous: Option<Reading>,
    /// The payments up to this number are accounted for, or are being recounted.
    checkpoint: u64,
    since_checkpoint: Outcomes,
    recount: Option<Recount>,
}

impl PaymentCount {
    pub(super) fn new(counts_from_zero: bool) -> Self {
        Self {
            counts_from_zero,
            previous: None,
            checkpoint: 0,
            since_checkpoint: Outcomes::default(),
            recount: None,
        }
    }

    /// Whether the node has started again without storage, and so numbers its payments from 1.
    pub(super) fn has_lost_history(&self, now: &Reading) -> bool {
        !now.is_durable && self.previous.is_some_and(|old| now.is_of_later_process_than(&old))
    }

    /// Returns what the counters have gained since the previous reading. `None` for a first reading
    /// that only sets the baseline: the time of a payment is not stored.
    pub(super) fn observe(&mut self, now: Reading) -> Option<Outcomes> {
        let Some(previous) = self.previous.replace(now) else {
            self.checkpoint = now.latest;
            return self.counts_from_zero.then_some(now.ended);
        };
        let gained = if now.is_of_later_process_than(&previous) {
            now.ended
        } else {
            now.ended.saturating_sub(previous.ended)
        };
        self.since_checkpoint += gained;
        if now.is_at_rest && self.recount.is_none() {
            self.move_checkpoint(&now);
        }
        Some(gained)
    }

    /// At rest every payment up to the latest has ended, so each should have been counted.
    fn move_checkpoint(&mut self, now: &Reading) {
        let counted = std::mem::take(&mut self.since_checkpoint);
        let numbered = now.latest.saturating_sub(self.checkpoint);
        if now.is_durable && counted.total() < numbered {
            let found = Outcomes::default();
            self.recount =
                Some(Recount { read_up_to: self.checkpoint, last: now.latest, counted, found });
        }
        self.checkpoint = now.latest;
    }

    /// The number after which [`Self::take_records`] wants the next page, during a recount.
    pub(super) fn wants_records_after(&self) -> Option<u64> {
        self.recount.as_ref().map(|recount| recount.read_up_to)
    }

    /// Takes a page of records. After the last one, returns what the counters had missed.
    pub(super) fn take_records(&mut self, page: &[PaymentRecord]) -> Option<Outcomes> {
        let mut recount = self.recount.take()?;
        let page_start = recount.read_up_to;
        for record in page.iter().filter(|record| record.number <= recount.last) {
            recount.found.succeeded += u64::from(record.status == Status::Succeeded);
            recount.found.failed += u64::from(record.status == Status::Failed);
            recount.read_up_to = record.number;
        }
        let has_advanced = recount.read_up_to > page_start;
        if has_advanced && recount.read_up_to < recount.last {
            self.recount = Some(recount);
            return None;
        }
        Some(recount.found.saturating_sub(recount.counted))
    }
}

#[cfg(test)]
mod tests {
    use flash_proto::Amount;
    use flash_routing::Class;

    use super::*;

    fn outcomes(succeeded: u64, failed: u64) -> Outcomes {
        Outcomes { succeeded, failed }
    }

    fn at_rest(pid: u32, ended: Outcomes, latest: u64) -> Reading {
        Reading { pid, is_durable: true, ended, latest, is_at_rest: true }
    }

    /// Every tenth has failed.
    fn records(numbers: std::ops::RangeInclusive<u64>) -> Vec<PaymentRecord> {
        let record = |number| {
            let mut record =
                PaymentRecord::pending(String::new(), String::new(), Amount::ZERO, Class::Mouse);
            record.number = number;
            record.status = if number % 10 == 0 { Status::Failed } else { Status::Succeeded };
            record
        };
        numbers.map(record).collect()
    }

    #[test]
    fn a_restart_that_no_counter_shows_is_made_up_from_the_records() {
        let mut count = PaymentCount::new(false);
        assert_eq!(count.observe(at_rest(1, outcomes(9, 1), 10)), None);
        assert_eq!(count.observe(at_rest(1, outcomes(18, 2), 20)), Some(outcomes(9, 1)));
        assert_eq!(count.wants_records_after(), None);

        // Ten more end before a crash, and thirty after it, under the same process id.
        assert_eq!(count.observe(at_rest(1, outcomes(27, 3), 60)), Some(outcomes(9, 1)));
        assert_eq!(count.wants_records_after(), Some(20));
        assert_eq!(count.take_records(&records(21..=45)), None);
        assert_eq!(count.wants_records_after(), Some(45));
        assert_eq!(count.take_records(&records(46..=70)), Some(outcomes(27, 3)));
        assert_eq!(count.wants_records_after(), None);
    }

    #[test]
    fn a_new_process_without_storage_is_counted_from_zero() {
        let in_memory =
            |pid, paid| Reading { is_durable: false, ..at_rest(pid, outcomes(paid, 0), paid) };
        let mut count = PaymentCount::new(true);
        assert_eq!(count.observe(in_memory(7, 5)), Some(outcomes(5, 0)));
        assert!(count.has_lost_history(&in_memory(8, 6)));
        assert_eq!(count.observe(in_memory(8, 6)), Some(outcomes(6, 0)));
        assert_eq!(count.wants_records_after(), None);
    }
}
