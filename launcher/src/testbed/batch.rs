//! The results of one workload, before the audit.

use std::time::Duration;

use flash_node::PaymentRecord;
use flash_sim::{Audit, Chaos, Details, OutageEffects, Outcome};
use flash_topologies::Topology;

/// What came of one workload.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Batch {
    /// One for each payment sent, in the workload's order.
    pub payments: Vec<PaymentRecord>,
    /// More about each of `payments`, in the same order.
    pub details: Vec<Details>,
    /// From the first payment sent to the last answered.
    pub elapsed: Duration,
    /// Whether Ctrl-C has come, which stops further payments.
    pub interrupted: bool,
    /// The faults injected, if any were asked for.
    pub chaos: Option<Chaos>,
    pub(super) outages: Option<OutageEffects>,
    /// How many of `payments` stand as pending because their sender forgot how they ended.
    pub(super) forgotten: usize,
}

impl Batch {
    /// Ctrl-C may have come during the audit, after the batch was made, so the caller says.
    pub(super) fn into_outcome(
        self,
        audit: Audit,
        balances: Topology,
        interrupted: bool,
    ) -> Outcome {
        let mut outcome = Outcome::new(self.payments, balances, audit, self.elapsed);
        outcome.interrupted = interrupted;
        outcome.chaos = self.chaos;
        outcome.details = self.details;
        outcome.outages = self.outages;
        outcome
    }
}
