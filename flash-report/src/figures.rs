//! The totals and percentiles of a set of payments.

use flash_node::{PaymentRecord, Status};
use flash_proto::Amount;
use serde::{Deserialize, Serialize};

use crate::sent::Measured;

/// The totals of a set of payments. With no payments, every figure is zero.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// How many were sent.
    pub payments: usize,
    /// How many reached their receiver, without timing out.
    pub succeeded: usize,
    /// How many never will, or timed out.
    pub failed: usize,
    /// How many were still open at the end.
    pub pending: usize,
    /// The share that succeeded, from 0 to 1.
    pub success_ratio: f64,
    /// The sum of every amount.
    pub attempted_volume: Amount,
    /// The sum of the amounts that arrived.
    pub success_volume: Amount,
    /// What the payments that succeeded paid to the nodes on their way.
    pub fees: Amount,
    /// Hops that probes travelled outward.
    pub probe_hops: u64,
    /// Peer messages over every hop, in both directions.
    pub messages: u64,
    /// Over those that have a delay: a pending payment has none, nor has one that was never sent
    /// because its sender was offline.
    pub delay_us: Delays,
    /// Commits of parts, held or refused.
    pub attempts: u64,
    /// How long after they were due their senders accepted them.
    pub wait_us: Delays,
    /// Their waits and delays together: from when they were due until they ended.
    pub response_us: Delays,
    /// How the mean delay divides.
    pub phases_us: Phases,
    /// How many ended per second, from the first start to the last end, on the run's own clock.
    pub payments_per_s: f64,
    /// The payments that succeeded. Empty in a summary from before this field.
    #[serde(default)]
    pub delivered: Subtotal,
    /// The rest. A scheme that gives up early is quick and cheap on these.
    #[serde(default)]
    pub undelivered: Subtotal,
    /// For how many a flow existed when they started, if the run tested that.
    pub feasible: Option<usize>,
    /// The share of those that succeeded, if there were any.
    pub feasible_success_ratio: Option<f64>,
    /// How many of those that failed were still open at their time limit.
    #[serde(default)]
    pub timed_out: usize,
}

/// What the payments that were delivered took, or those that were not.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subtotal {
    /// How many there are.
    pub payments: usize,
    /// Their commits of parts, held or refused.
    pub attempts: u64,
    /// Over those that have a delay.
    pub delay_us: Delays,
    /// How many have one: see [`Figures::delay_us`].
    pub with_delay: usize,
}

impl Subtotal {
    fn of<'a>(payments: impl Iterator<Item = &'a Measured<'a>>) -> Self {
        let mut sum = Self::default();
        let mut delays_us = Vec::new();
        for payment in payments {
            sum.payments += 1;
            sum.attempts += payment.attempts();
            if payment.has_delay() {
                delays_us.push(payment.delay_us());
            }
        }
        sum.with_delay = delays_us.len();
        sum.delay_us = Delays::of(delays_us);
        sum
    }

    /// `None` without payments.
    pub fn attempts_per_payment(&self) -> Option<f64> {
        (self.payments > 0).then(|| self.attempts as f64 / self.payments as f64)
    }

    /// `None` if no payment has a delay.
    pub fn delays(&self) -> Option<Delays> {
        (self.with_delay > 0).then_some(self.delay_us)
    }
}

/// The mean time that payments spent in each phase, in microseconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Phases {
    /// Waiting for probes.
    pub probing: f64,
    /// Waiting for commits.
    pub committing: f64,
    /// Waiting for confirmations and reversals.
    pub settling: f64,
}

impl Figures {
    /// Adds up any set of payments. Attempts, waits, phases, timeouts and feasibility need
    /// [`flash_sim::Details`], which only [`crate::Summary::new`] has, and stay zero.
    pub fn of<'a>(payments: impl IntoIterator<Item = &'a PaymentRecord>) -> Self {
        Self::of_measured(payments.into_iter().map(|record| Measured { record, details: None }))
    }

    pub(crate) fn of_measured<'a>(payments: impl Iterator<Item = Measured<'a>>) -> Self {
        let payments: Vec<_> = payments.collect();
        let mut sum = Self::default();
        for payment in &payments {
            sum.add(payment);
        }
        sum.success_ratio = sum.each(sum.succeeded as u64);
        sum.delivered = Subtotal::of(payments.iter().filter(|p| p.is_delivered()));
        sum.undelivered = Subtotal::of(payments.iter().filter(|p| !p.is_delivered()));
        sum.add_feasibility(&payments);
        sum.add_times(payments);
        sum
    }

    fn add(&mut self, payment: &Measured<'_>) {
        let record = payment.record;
        self.payments += 1;
        self.attempts += payment.attempts();
        self.timed_out += usize::from(payment.timed_out());
        self.attempted_volume = self.attempted_volume.saturating_add(record.amount);
        self.probe_hops = self.probe_hops.saturating_add(record.probe_hops);
        self.messages = self.messages.saturating_add(record.messages);
        match payment.status() {
            Status::Succeeded => {
                self.succeeded += 1;
                self.success_volume = self.success_volume.saturating_add(record.amount);
                self.fees = self.fees.saturating_add(record.fee);
            }
            Status::Failed => self.failed += 1,
            Status::Pending => self.pending += 1,
        }
    }

    fn add_feasibility(&mut self, payments: &[Measured<'_>]) {
        if payments.iter().all(|payment| payment.feasible().is_none()) {
            return;
        }
        let feasible = payments.iter().filter(|payment| payment.feasible() == Some(true));
        let count = feasible.clone().count();
        // Not `succeeded`: a payment can also succeed on funds that came free after its start.
        let delivered = feasible.filter(|payment| payment.is_delivered()).count();
        self.feasible = Some(count);
        self.feasible_success_ratio = (count > 0).then(|| delivered as f64 / count as f64);
    }

    fn add_times(&mut self, mut payments: Vec<Measured<'_>>) {
        payments.retain(Measured::has_delay);
        self.delay_us = Delays::of(payments.iter().map(Measured::delay_us).collect());

        payments.retain(|payment| payment.details.is_some());
        self.wait_us = Delays::of(payments.iter().map(Measured::wait_us).collect());
        self.response_us = Delays::of(payments.iter().map(Measured::response_us).collect());
        let share = |us: u64| us as f64 / payments.len() as f64;
        let mut first_start_us = u64::MAX;
        let mut last_end_us = 0;
        for payment in &payments {
            let Some(details) = payment.details else { continue };
            // The sender of a payment that timed out went on counting its phases.
            let delay_us = payment.delay_us();
            let probing_us = details.effort.probing_us.min(delay_us);
            let committing_us = details.effort.committing_us.min(delay_us - probing_us);
            self.phases_us.probing += share(probing_us);
            self.phases_us.committing += share(committing_us);
            self.phases_us.settling += share(delay_us - probing_us - committing_us);
            first_start_us = first_start_us.min(details.start_us);
            last_end_us = last_end_us.max(details.start_us.saturating_add(payment.response_us()));
        }
        if last_end_us > first_start_us {
            let span_us = last_end_us - first_start_us;
            self.payments_per_s = payments.len() as f64 * 1e6 / span_us as f64;
        }
    }

    /// The fees for each unit delivered, if any was.
    pub fn fee_rate(&self) -> Option<f64> {
        (!self.success_volume.is_zero()).then(|| self.fees.to_f64() / self.success_volume.to_f64())
    }

    /// The mean of a total, such as [`Figures::messages`], over the payments.
    pub fn each(&self, total: u64) -> f64 {
        total as f64 / self.payments.max(1) as f64
    }
}

/// Delays in microseconds. A percentile is the least delay that so many payments stay within.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Delays {
    /// The mean.
    pub mean: f64,
    /// The median.
    pub p50: u64,
    /// The 90th percentile.
    pub p90: u64,
    /// The 99th percentile.
    pub p99: u64,
    /// The longest.
    pub max: u64,
}

impl Delays {
    fn of(mut delays: Vec<u64>) -> Self {
        if delays.is_empty() {
            return Self::default();
        }
        let count = delays.len();
        let mean =
            delays.iter().map(|&delay| u128::from(delay)).sum::<u128>() as f64 / count as f64;
        let [p50, p90, p99, max] = [50, 90, 99, 100]
            .map(|percent| *delays.select_nth_unstable((count * percent).div_ceil(100) - 1).1);
        Self { mean, p50, p90, p99, max }
    }
}
