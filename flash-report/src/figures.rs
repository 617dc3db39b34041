//! The totals and percentiles of a set of payments.

use flash_node::{PaymentRecord, Status};
use flash_proto::Amount;
use flash_sim::Details;
use serde::{Deserialize, Serialize};

use crate::sent::{Sent, has_delay};

/// The totals of a set of payments. With no payments, every figure is zero.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// How many were sent.
    pub payments: usize,
    /// How many reached their receiver.
    pub succeeded: usize,
    /// How many never will.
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
    /// Adds up any set of payments. The figures from `attempts` on need [`Details`], and stay zero.
    pub fn of<'a>(payments: impl IntoIterator<Item = &'a PaymentRecord>) -> Self {
        Self::with_details(payments.into_iter().map(|payment| (payment, None)))
    }

    pub(crate) fn of_sent<'a>(payments: impl Iterator<Item = Sent<'a>>) -> Self {
        Self::with_details(payments.map(|payment| (payment.record, payment.details)))
    }

    fn with_details<'a>(
        payments: impl Iterator<Item = (&'a PaymentRecord, Option<&'a Details>)>,
    ) -> Self {
        let (mut sum, mut delays_us, mut timed) = (Self::default(), Vec::new(), Vec::new());
        for (payment, details) in payments {
            sum.attempts += details.map_or(0, |details| details.effort.attempts);
            sum.payments += 1;
            sum.attempted_volume = sum.attempted_volume.saturating_add(payment.amount);
            sum.probe_hops = sum.probe_hops.saturating_add(payment.probe_hops);
            sum.messages = sum.messages.saturating_add(payment.messages);
            match payment.status {
                Status::Succeeded => {
                    sum.succeeded += 1;
                    sum.success_volume = sum.success_volume.saturating_add(payment.amount);
                    sum.fees = sum.fees.saturating_add(payment.fee);
                }
                Status::Failed => sum.failed += 1,
                Status::Pending => sum.pending += 1,
            }
            if has_delay(payment) {
                delays_us.push(payment.delay_us);
                timed.extend(details.map(|details| (payment.delay_us, details)));
            }
        }
        sum.success_ratio = sum.each(sum.succeeded as u64);
        sum.delay_us = Delays::of(delays_us);
        sum.add_times(&timed);
        sum
    }

    /// Takes each payment's delay and details.
    fn add_times(&mut self, payments: &[(u64, &Details)]) {
        let response = |&(delay_us, details): &(u64, &Details)| details.wait_us + delay_us;
        self.wait_us = Delays::of(payments.iter().map(|(_, details)| details.wait_us).collect());
        self.response_us = Delays::of(payments.iter().map(response).collect());
        for (delay_us, Details { effort, .. }) in payments {
            let settling_us = delay_us.saturating_sub(effort.probing_us + effort.committing_us);
            let share = |us: u64| us as f64 / payments.len() as f64;
            self.phases_us.probing += share(effort.probing_us);
            self.phases_us.committing += share(effort.committing_us);
            self.phases_us.settling += share(settling_us);
        }
        let first = payments.iter().map(|(_, details)| details.start_us).min().unwrap_or(0);
        let last = payments.iter().map(|p| p.1.start_us.saturating_add(response(p))).max();
        if let Some(last) = last.filter(|&last| last > first) {
            self.payments_per_s = payments.len() as f64 * 1e6 / (last - first) as f64;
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
