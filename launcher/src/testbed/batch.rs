//! The results of one workload, before the audit.

use std::{borrow::Cow, time::Duration};

use flash_node::{ActionRecord, AgentFailure, PaymentRecord};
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
    /// As [`Outcome::actions`]. An audit needs the payments among them too.
    pub actions: Vec<ActionRecord>,
    /// As [`Outcome::actions_dropped`].
    pub actions_dropped: u64,
    /// As [`Outcome::agent_failures`].
    pub agent_failures: Vec<AgentFailure>,
    pub(super) outages: Option<OutageEffects>,
    /// Whether a sender may have forgotten how some payment ended before the launcher learned it.
    pub(super) lacks_payments: bool,
}

impl Batch {
    /// The workload's payments and the agents', if the outcome of every one is known.
    pub(super) fn payments_to_replay(&self) -> Option<Cow<'_, [PaymentRecord]>> {
        if self.lacks_payments {
            return None;
        }
        let mut payments = Cow::from(&self.payments);
        for payment in self.actions.iter().filter_map(|action| action.payment.as_deref()) {
            payments.to_mut().push(payment.clone());
        }
        Some(payments)
    }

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
        outcome.actions = self.actions;
        outcome.actions_dropped = self.actions_dropped;
        outcome.agent_failures = self.agent_failures;
        outcome
    }
}
