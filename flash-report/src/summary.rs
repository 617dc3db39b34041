//! The figures of one run.

use std::collections::BTreeMap;

use flash_node::{PaymentRecord, Reason, Status};
use flash_proto::Amount;
use flash_routing::Class;
use flash_sim::{Audit, Chaos, Experiment, Outcome};
use serde::Serialize;

use crate::Engine;

/// The version of `summary.json` and of the CSV files beside it.
const VERSION: u32 = 1;

/// What `summary.json` holds. It prints as the closing table.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The format's version. New fields do not change it.
    pub version: u32,
    /// What ran the experiment.
    pub engine: Engine,
    /// The routing scheme's name.
    pub scheme: String,
    /// How many nodes the network has.
    pub nodes: usize,
    /// How many channels it has.
    pub channels: usize,
    /// Every payment sent. In JSON these fields stand at the top level.
    #[serde(flatten)]
    pub all: Figures,
    /// From the first payment sent to the last settled, by the wall clock.
    pub elapsed_s: f64,
    /// The payments at or below the threshold.
    pub mice: Figures,
    /// The payments above it.
    pub elephants: Figures,
    /// How many payments failed for each reason.
    pub failures: BTreeMap<Reason, usize>,
    /// Whether the money adds up.
    pub audit: Audit,
    /// Whether Ctrl-C cut the workload short.
    pub interrupted: bool,
    /// The payments of the workload that were never sent.
    pub unsent: usize,
    /// The faults injected, if any were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chaos: Option<Chaos>,
    /// The largest amount that counted as a mouse.
    pub threshold: Amount,
    /// What fixed every random choice.
    pub seed: u64,
    /// The flags that repeat the run.
    pub settings: serde_json::Value,
}

impl Summary {
    /// Sums up `outcome`. `settings` are stored as they are.
    pub fn new(
        experiment: &Experiment,
        outcome: &Outcome,
        engine: Engine,
        settings: serde_json::Value,
    ) -> Self {
        let payments = &outcome.payments;
        let of_class = |class| Figures::of(payments.iter().filter(move |p| p.class == class));
        let mut failures = BTreeMap::new();
        for reason in payments.iter().filter(|p| p.status == Status::Failed).flat_map(|p| p.reason)
        {
            *failures.entry(reason).or_default() += 1;
        }
        Self {
            version: VERSION,
            engine,
            scheme: experiment.routing.scheme.clone(),
            nodes: experiment.topology.names.len(),
            channels: experiment.topology.channels.len(),
            all: Figures::of(payments),
            elapsed_s: outcome.elapsed.as_secs_f64(),
            mice: of_class(Class::Mouse),
            elephants: of_class(Class::Elephant),
            failures,
            audit: outcome.audit.clone(),
            interrupted: outcome.interrupted,
            unsent: experiment.workload.len().saturating_sub(payments.len()),
            chaos: outcome.chaos,
            threshold: experiment.routing.threshold,
            seed: experiment.seed,
            settings,
        }
    }
}

/// The totals of a set of payments. With no payments, every figure is zero.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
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
    /// Over those that succeeded or failed: a pending payment has no delay yet.
    pub delay_us: Delays,
}

impl Figures {
    /// Adds up any set of payments.
    pub fn of<'a>(payments: impl IntoIterator<Item = &'a PaymentRecord>) -> Self {
        let (mut sum, mut delays_us) = (Self::default(), Vec::new());
        for payment in payments {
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
            if payment.status != Status::Pending {
                delays_us.push(payment.delay_us);
            }
        }
        sum.success_ratio = sum.each(sum.succeeded as u64);
        sum.delay_us = Delays::of(delays_us);
        sum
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
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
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
