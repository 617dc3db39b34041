//! Rates and delays over the last few minutes, in bounded memory.

use std::{
    collections::{BTreeMap, VecDeque},
    time::Duration,
};

use serde::Serialize;

use super::count::Outcomes;

/// The time that one point of the charts covers.
const STEP_S: u64 = 2;
const STEPS_MAX: usize = 150;
/// Delays are counted in bins that are 1% apart.
const BIN_RATIO: f64 = 1.01;

/// The payments that were seen to end in some time.
#[derive(Debug, Default, Clone)]
pub(super) struct TrafficTally {
    outcomes: Outcomes,
    /// For each bin, how many payments its samples stand for.
    delays: BTreeMap<u16, f64>,
}

impl TrafficTally {
    /// These many payments, of whose delays `sample_us` has some or all.
    pub(super) fn new(outcomes: Outcomes, sample_us: &[u64]) -> Self {
        let weight = outcomes.total().max(1) as f64 / sample_us.len() as f64;
        let mut delays = BTreeMap::new();
        for &delay in sample_us {
            let bin = (delay.max(1) as f64).log(BIN_RATIO).round() as u16;
            *delays.entry(bin).or_default() += weight;
        }
        Self { outcomes, delays }
    }

    fn add(&mut self, other: &Self) {
        self.outcomes += other.outcomes;
        for (&bin, weight) in &other.delays {
            *self.delays.entry(bin).or_default() += weight;
        }
    }

    fn percentile_us(&self, share: f64) -> Option<f64> {
        let mut left = share * self.delays.values().sum::<f64>();
        let (&bin, _) = self.delays.iter().find(|&(_, weight)| {
            left -= weight;
            left <= 0.0
        })?;
        Some(BIN_RATIO.powi(bin.into()).round())
    }

    fn figures(&self, seconds: u64) -> Figures {
        let payments = self.outcomes.total();
        Figures {
            payments,
            per_second: payments as f64 / seconds as f64,
            success_ratio: (payments > 0).then(|| self.outcomes.succeeded as f64 / payments as f64),
            delay_us: [0.5, 0.9, 0.99].map(|share| self.percentile_us(share)),
        }
    }
}

#[derive(Debug, Serialize)]
struct Figures {
    payments: u64,
    per_second: f64,
    success_ratio: Option<f64>,
    /// The median, and the 90th and 99th percentiles.
    delay_us: [Option<f64>; 3],
}

#[derive(Debug, Serialize)]
pub(super) struct Report {
    step_s: u64,
    steps_max: usize,
    /// Oldest first, without the step that is under way.
    steps: Vec<Figures>,
    total: Figures,
}

#[derive(Debug, Default)]
pub(super) struct Traffic {
    /// The last one is under way.
    steps: VecDeque<TrafficTally>,
    /// How many steps have begun since the start.
    begun: u64,
}

impl Traffic {
    pub(super) fn record(&mut self, now: Duration, tally: &TrafficTally) {
        let due = now.as_secs() / STEP_S + 1;
        for _ in (self.begun..due).take(STEPS_MAX + 1) {
            if self.steps.len() > STEPS_MAX {
                self.steps.pop_front();
            }
            self.steps.push_back(TrafficTally::default());
        }
        self.begun = self.begun.max(due);
        if let Some(current) = self.steps.back_mut() {
            current.add(tally);
        }
    }

    pub(super) fn report(&mut self, now: Duration) -> Report {
        self.record(now, &TrafficTally::default());
        let mut total = TrafficTally::default();
        self.steps.iter().for_each(|step| total.add(step));
        let ended = self.steps.iter().take(self.steps.len() - 1);
        Report {
            step_s: STEP_S,
            steps_max: STEPS_MAX,
            steps: ended.map(|step| step.figures(STEP_S)).collect(),
            total: total.figures(STEP_S * self.steps.len() as u64),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_within_a_percent_and_a_sample_stands_for_its_whole() {
        let (mut traffic, at) = (Traffic::default(), Duration::from_secs);
        traffic.record(
            at(0),
            &TrafficTally::new(
                Outcomes { succeeded: 750, failed: 250 },
                &Vec::from_iter(1001..=2000),
            ),
        );
        traffic
            .record(at(3), &TrafficTally::new(Outcomes { succeeded: 9000, failed: 0 }, &[50_000]));
        let Report { steps, total, .. } = traffic.report(at(4));
        assert_eq!((steps[0].per_second, steps[0].success_ratio), (500.0, Some(0.75)));
        let found = steps[0].delay_us.into_iter().chain([total.delay_us[0]]);
        for (found, exact) in found.zip([1500.0, 1900.0, 1990.0, 50_000.0]) {
            assert!((found.unwrap() / exact - 1.0).abs() < 0.01, "{found:?} for {exact}");
        }
    }

    #[test]
    fn payments_are_forgotten_after_five_minutes() {
        let (mut traffic, at) = (Traffic::default(), Duration::from_secs);
        traffic.record(at(1), &TrafficTally::new(Outcomes { succeeded: 1, failed: 0 }, &[10]));
        assert_eq!(traffic.report(at(300)).total.payments, 1);
        for later in [302, 1 << 40] {
            let report = traffic.report(at(later));
            assert_eq!((report.total.payments, report.steps.len()), (0, STEPS_MAX));
        }
    }
}
