//! All that an experiment and its outcome say about each payment, in one place.

use flash_node::{ActionRecord, PaymentRecord, Reason, Status};
use flash_sim::{Details, Experiment, Outcome};
use flash_topologies::Transfer;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Sent<'a> {
    pub(crate) index: usize,
    pub(crate) transfer: &'a Transfer,
    /// Its sender's scheme.
    pub(crate) scheme: &'a str,
    pub(crate) result: Measured<'a>,
}

/// A payment as the figures count it.
///
/// The record says what became of the money. A payment that timed out may have settled after all,
/// when the nodes came back for the audit, but here it is a failure that ended at its timeout.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Measured<'a> {
    pub(crate) record: &'a PaymentRecord,
    /// An outcome that a program has put together may lack them.
    pub(crate) details: Option<&'a Details>,
}

impl Measured<'_> {
    fn timeout_us(&self) -> Option<u64> {
        self.details?.timeout_us
    }

    pub(crate) fn timed_out(&self) -> bool {
        self.timeout_us().is_some()
    }

    pub(crate) fn status(&self) -> Status {
        if self.timed_out() { Status::Failed } else { self.record.status }
    }

    pub(crate) fn is_delivered(&self) -> bool {
        self.status() == Status::Succeeded
    }

    /// Why it failed, if it did.
    pub(crate) fn failure(&self) -> Option<Reason> {
        if self.timed_out() {
            return Some(Reason::TimedOut);
        }
        self.record.reason.filter(|_| self.record.status == Status::Failed)
    }

    pub(crate) fn feasible(&self) -> Option<bool> {
        self.details?.feasible
    }

    pub(crate) fn attempts(&self) -> u64 {
        self.details.map_or(0, |details| details.effort.attempts)
    }

    /// Whether it reached its sender and has ended.
    pub(crate) fn has_delay(&self) -> bool {
        self.status() != Status::Pending && self.failure() != Some(Reason::SenderOffline)
    }

    pub(crate) fn wait_us(&self) -> u64 {
        let wait_us = self.details.map_or(0, |details| details.wait_us);
        wait_us.min(self.timeout_us().unwrap_or(u64::MAX))
    }

    pub(crate) fn delay_us(&self) -> u64 {
        match self.timeout_us() {
            Some(timeout_us) => timeout_us - self.wait_us(),
            None => self.record.delay_us,
        }
    }

    /// From when it was due until it ended.
    pub(crate) fn response_us(&self) -> u64 {
        self.wait_us().saturating_add(self.delay_us())
    }
}

/// Every payment that was sent, in order.
pub(crate) fn all<'a>(
    experiment: &'a Experiment,
    outcome: &'a Outcome,
) -> impl Iterator<Item = Sent<'a>> + Clone {
    let payments = experiment.workload.iter().zip(&outcome.payments).enumerate();
    payments.map(|(index, (transfer, record))| Sent {
        index,
        transfer,
        scheme: experiment.scheme_of(transfer.sender.index()),
        result: Measured { record, details: outcome.details.get(index) },
    })
}

/// Those after the warm-up.
pub(crate) fn counted<'a>(
    experiment: &'a Experiment,
    outcome: &'a Outcome,
) -> impl Iterator<Item = Sent<'a>> + Clone {
    all(experiment, outcome).skip(experiment.warmup)
}

/// The results of those after the warm-up.
pub(crate) fn measured<'a>(
    experiment: &'a Experiment,
    outcome: &'a Outcome,
) -> impl Iterator<Item = Measured<'a>> + Clone {
    counted(experiment, outcome).map(|sent| sent.result)
}

/// When the sender accepted the payment at `index`, from the start of the run.
pub(crate) fn accepted_us(outcome: &Outcome, index: usize) -> u64 {
    outcome.details.get(index).map_or(0, |details| details.start_us.saturating_add(details.wait_us))
}

/// What agents did after the warm-up, which ends when the first payment that counts is accepted.
pub(crate) fn counted_actions<'a>(
    experiment: &Experiment,
    outcome: &'a Outcome,
) -> impl Iterator<Item = &'a ActionRecord> {
    let warmup_end_us = match experiment.warmup {
        0 => 0,
        warmup if warmup < outcome.payments.len() => accepted_us(outcome, warmup),
        _ => u64::MAX,
    };
    outcome.actions.iter().filter(move |action| action.time_us >= warmup_end_us)
}
