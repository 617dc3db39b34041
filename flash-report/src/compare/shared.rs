//! Attempts, delay and fees on the payments that two schemes both deliver.
//!
//! A scheme that delivers more takes on the hard payments, which take longer and cost more. Only on
//! the same payments do two schemes' figures say which routes better.

use flash_proto::Amount;
use flash_sim::{Experiment, Outcome};
use flash_topologies::Transfer;
use serde::{Deserialize, Serialize};

use super::Comparison;
use crate::{
    chart::{Axis, Spread, Unit},
    sent,
};

/// What each payment of a run after the warm-up took. Each list has one entry per payment.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Deliveries {
    /// `None` for a payment that was not delivered.
    fees: Vec<Option<Amount>>,
    attempts: Vec<u64>,
    delays_us: Vec<u64>,
}

impl Deliveries {
    pub fn of(experiment: &Experiment, outcome: &Outcome) -> Self {
        let mut all = Self::default();
        for payment in sent::measured(experiment, outcome) {
            all.fees.push(payment.is_delivered().then_some(payment.record.fee));
            all.attempts.push(payment.attempts());
            all.delays_us.push(payment.delay_us());
        }
        all
    }

    /// The totals of one payment alone, if it was delivered.
    fn get(&self, index: usize, amount: Amount) -> Option<Shared> {
        Some(Shared {
            payments: 1,
            volume: amount,
            fees: (*self.fees.get(index)?)?,
            attempts: *self.attempts.get(index)?,
            delay_us: *self.delays_us.get(index)?,
        })
    }
}

/// One scheme's totals over the payments that another delivered too.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Shared {
    payments: usize,
    volume: Amount,
    fees: Amount,
    attempts: u64,
    delay_us: u64,
}

impl Shared {
    pub(super) fn of(workload: &[Transfer], own: &Deliveries, other: &Deliveries) -> Self {
        let mut sum = Self::default();
        for (index, transfer) in workload.iter().enumerate() {
            let payments = [own, other].map(|run| run.get(index, transfer.amount));
            if let [Some(payment), Some(_)] = payments {
                sum.payments += payment.payments;
                sum.volume = sum.volume.saturating_add(payment.volume);
                sum.fees = sum.fees.saturating_add(payment.fees);
                sum.attempts = sum.attempts.saturating_add(payment.attempts);
                sum.delay_us = sum.delay_us.saturating_add(payment.delay_us);
            }
        }
        sum
    }
}

/// A figure of the payments that both deliver.
#[derive(Debug, Clone, Copy)]
pub(super) struct SharedMetric {
    /// Its name in JSON.
    pub(super) key: &'static str,
    /// The name of its ratio in JSON.
    pub(super) ratio_key: &'static str,
    /// What it measures, in a word, for its chart.
    pub(super) name: &'static str,
    /// Its name in a table.
    pub(super) label: &'static str,
    pub(super) unit: Unit,
    /// Takes totals of at least one payment.
    read: fn(Shared) -> f64,
}

pub(super) const SHARED_METRICS: [SharedMetric; 3] = [
    SharedMetric {
        key: "attempts",
        ratio_key: "attempts_ratio",
        name: "attempts",
        label: "attempts per payment",
        unit: Unit::Number,
        read: |sum| sum.attempts as f64 / sum.payments as f64,
    },
    SharedMetric {
        key: "delay_us",
        ratio_key: "delay_ratio",
        name: "delay",
        label: "mean delay",
        unit: Unit::Micros,
        read: |sum| sum.delay_us as f64 / sum.payments as f64,
    },
    SharedMetric {
        key: "fee_rate",
        ratio_key: "fee_ratio",
        name: "fees",
        label: "fee per unit",
        unit: Unit::Share,
        read: |sum| sum.fees.to_f64() / sum.volume.to_f64(),
    },
];

impl SharedMetric {
    pub(super) fn ratio_axis(&self) -> Axis {
        Axis::of_ratios(format!("relative {}", self.name))
    }
}

impl Comparison {
    /// The figure of `contender`, in each round in which it and `other` both delivered something.
    fn shared_values(
        &self,
        contender: usize,
        other: usize,
        metric: &SharedMetric,
    ) -> impl Iterator<Item = f64> {
        let totals = self.rounds.iter().map(move |round| round.shared[contender][other]);
        totals.filter(|sum| sum.payments > 0).map(metric.read)
    }

    /// The figure of `contender` on the payments that `other` delivered too.
    pub(super) fn shared(
        &self,
        contender: usize,
        other: usize,
        metric: &SharedMetric,
    ) -> Option<Spread> {
        let spread = Spread::of(self.shared_values(contender, other, metric))?;
        Some(self.qualified(spread.within(0.0, f64::INFINITY)))
    }

    /// The same as a multiple of the figure of `other`. A scheme is not compared with itself.
    pub(super) fn shared_ratio(
        &self,
        contender: usize,
        other: usize,
        metric: &SharedMetric,
    ) -> Option<Spread> {
        if contender == other {
            return None;
        }
        let own = self.shared_values(contender, other, metric);
        let pairs: Vec<_> = own.zip(self.shared_values(other, contender, metric)).collect();
        Some(self.qualified(Spread::of_ratio(&pairs)?))
    }

    /// How many payments both deliver in a run, on average.
    pub(super) fn shared_payments(&self, contender: usize, other: usize) -> f64 {
        let counts = self.rounds.iter().map(|round| round.shared[contender][other].payments);
        counts.sum::<usize>() as f64 / self.rounds.len() as f64
    }
}
