//! All that an experiment and its outcome say about each payment, in one place.

use flash_node::{PaymentRecord, Reason, Status};
use flash_sim::{Details, Experiment, Outcome};
use flash_topologies::Transfer;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Sent<'a> {
    pub(crate) index: usize,
    pub(crate) transfer: &'a Transfer,
    /// Its sender's scheme.
    pub(crate) scheme: &'a str,
    pub(crate) record: &'a PaymentRecord,
    /// An outcome that a program has put together may lack them.
    pub(crate) details: Option<&'a Details>,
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
        record,
        details: outcome.details.get(index),
    })
}

/// Those after the warm-up.
pub(crate) fn counted<'a>(
    experiment: &'a Experiment,
    outcome: &'a Outcome,
) -> impl Iterator<Item = Sent<'a>> + Clone {
    all(experiment, outcome).skip(experiment.warmup)
}

/// Whether a payment reached its sender and has ended.
pub(crate) fn has_delay(payment: &PaymentRecord) -> bool {
    payment.status != Status::Pending && payment.reason != Some(Reason::SenderOffline)
}
