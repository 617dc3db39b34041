//! lnd's two ways to turn its memory into the probability that a pair of nodes forwards an amount.

use std::{str::FromStr, time::Duration};

use flash_proto::Amount;

use super::mission_control::{PairResult, Trial};
use crate::NodeIx;

const UNTRIED: f64 = 0.6;
const SUCCEEDED_BEFORE: f64 = 0.95;
const FAILURE_HALF_LIFE_MINUTES: f64 = 60.0;

const BIMODAL_SCALE_SATS: f64 = 300_000.0;
const BIMODAL_DECAY_MINUTES: f64 = 7.0 * 24.0 * 60.0;
const BIMODAL_NODE_WEIGHT: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Estimator {
    Apriori,
    Bimodal,
}

/// Can a node send `amount` to its neighbour `to`?
pub(super) struct Question<'a> {
    /// The results of the pairs that start at that node.
    pub(super) results: &'a [PairResult],
    pub(super) to: NodeIx,
    pub(super) amount: Amount,
    pub(super) capacity: Amount,
    pub(super) now: Duration,
    pub(super) sats_per_unit: f64,
}

impl Estimator {
    /// The highest probability that it gives, which is also that of the sender's own channels.
    pub(super) fn best(self) -> f64 {
        match self {
            Self::Apriori => SUCCEEDED_BEFORE,
            Self::Bimodal => 1.0,
        }
    }

    pub(super) fn probability(self, question: &Question<'_>) -> f64 {
        match self {
            _ if question.amount > question.capacity => 0.0,
            Self::Apriori => question.apriori(),
            Self::Bimodal => question.bimodal(),
        }
    }
}

impl Question<'_> {
    /// In whole minutes, so that a short run takes the same paths on either engine's clock.
    fn age(&self, trial: Trial) -> f64 {
        (self.now.saturating_sub(trial.time).as_secs() / 60) as f64
    }

    fn own(&self) -> Option<&PairResult> {
        self.results.iter().find(|result| result.to == self.to)
    }

    /// The success, if it was for this amount or more.
    fn success(&self, result: &PairResult) -> Option<Trial> {
        result.success.filter(|success| self.amount <= success.amount)
    }

    /// The failure, if it was for this amount or less.
    fn failure(&self, result: &PairResult) -> Option<Trial> {
        result.failure.filter(|failure| self.amount >= failure.amount)
    }

    fn apriori(&self) -> f64 {
        if self.own().and_then(|own| self.success(own)).is_some() {
            return SUCCEEDED_BEFORE;
        }
        let weight = |result| {
            self.failure(result).map_or(0.0, |f| (-self.age(f) / FAILURE_HALF_LIFE_MINUTES).exp2())
        };
        let share = self.amount.to_f64() / self.capacity.to_f64();
        let untried = UNTRIED * (1.0 - 0.5 / (1.0 + (-(share - 0.9999) / 0.025).exp()));
        let (mut sum, mut weights) = (untried, 1.0);
        for result in self.results {
            match self.success(result) {
                Some(_) => (sum, weights) = (sum + SUCCEEDED_BEFORE, weights + 1.0),
                None => weights += weight(result),
            }
        }
        sum / weights * (1.0 - self.own().map_or(0.0, weight))
    }

    fn bimodal(&self) -> f64 {
        let decay = |trial| (-self.age(trial) / BIMODAL_DECAY_MINUTES).exp();
        let (amount, capacity) = (self.amount.to_f64(), self.capacity.to_f64());
        let (success, failure) = self.own().map_or((None, None), |own| (own.success, own.failure));
        let low = success.map_or(0.0, |s| s.amount.to_f64().min(capacity) * decay(s));
        let high = failure
            .map_or(capacity, |f| capacity - (capacity - f.amount.to_f64()).max(0.0) * decay(f));
        let scale = BIMODAL_SCALE_SATS / self.sats_per_unit;
        let mass = |y: f64| {
            ((y - capacity) / scale).exp() - (-y / scale).exp()
                + y / capacity / (BIMODAL_SCALE_SATS * 1000.0)
        };
        // The exact comparisons keep rounding from leaving a chance for what has just failed.
        let is_fresh_failure =
            self.own().and_then(|own| self.failure(own)).is_some_and(|f| self.age(f) == 0.0);
        let (low, high) = if high <= low { (0.0, capacity) } else { (low, high) };
        let direct = match amount {
            _ if is_fresh_failure || amount >= high => 0.0,
            _ if amount <= low => 1.0,
            _ => ((mass(high) - mass(amount)) / (mass(high) - mass(low))).clamp(0.0, 1.0),
        };
        if [success, failure]
            .into_iter()
            .flatten()
            .any(|trial| self.age(trial) < BIMODAL_DECAY_MINUTES)
        {
            return direct;
        }
        let (mut sum, mut weights) = (direct, 1.0);
        for result in self.results.iter().filter(|result| result.to != self.to) {
            let weight =
                |trial: Option<Trial>| trial.map_or(0.0, |t| BIMODAL_NODE_WEIGHT * decay(t));
            sum += weight(self.success(result));
            weights += weight(self.success(result)) + weight(self.failure(result));
        }
        sum / weights
    }
}

impl FromStr for Estimator {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "apriori" => Ok(Self::Apriori),
            "bimodal" => Ok(Self::Bimodal),
            _ => Err("write apriori or bimodal"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CAPACITY: u64 = 10_000_000;

    /// The results are `(to, success, failure)` at time zero, and the question is about node 0.
    fn check(
        estimator: Estimator,
        results: &[(usize, u64, u64)],
        amount: u64,
        hours: u64,
        expected: f64,
    ) {
        let trial = |sats| {
            (sats > 0).then(|| Trial { amount: Amount::from_units(sats), time: Duration::ZERO })
        };
        let result = |&(to, success, failure): &(usize, u64, u64)| PairResult {
            to: NodeIx::new(to),
            success: trial(success),
            failure: trial(failure),
            channel: None,
        };
        let probability = estimator.probability(&Question {
            results: &results.iter().map(result).collect::<Vec<_>>(),
            to: NodeIx::new(0),
            amount: Amount::from_units(amount),
            capacity: Amount::from_units(CAPACITY),
            now: Duration::from_secs(hours * 3600),
            sats_per_unit: 1.0,
        });
        assert!((probability - expected).abs() < 1e-4, "{results:?}, {amount}: {probability}");
    }

    #[test]
    fn the_apriori_estimator_matches_its_closed_forms() {
        let check = |results, amount, hours, expected| {
            check(Estimator::Apriori, results, amount, hours, expected)
        };
        check(&[], 100, 0, 0.6);
        check(&[], 9_999_000, 0, 0.45);
        check(&[], CAPACITY + 1, 0, 0.0);
        check(&[(0, 100, 200)], 100, 0, 0.95);
        check(&[(0, 100, 200)], 150, 0, 0.6);
        check(&[(0, 100, 200)], 200, 0, 0.0);
        check(&[(0, 100, 200)], 200, 1, 0.6 / 1.5 * 0.5);
        check(&[(1, 500, 0), (2, 0, 50)], 100, 2, (0.6 + 0.95) / 2.25);
    }

    #[test]
    fn the_bimodal_estimator_matches_its_closed_forms() {
        let check = |results, amount, hours, expected| {
            check(Estimator::Bimodal, results, amount, hours, expected)
        };
        let e = std::f64::consts::E;
        check(&[], CAPACITY / 2, 0, 0.5);
        check(&[], 300_000, 0, (1.0 + 1.0 / e) / 2.0);
        check(&[(0, 100, 200)], 100, 0, 1.0);
        check(&[(0, 100, 200)], 200, 0, 0.0);
        check(&[(0, 0, 5_000_000)], 300_000, 0, 1.0 / e);
        check(&[(1, CAPACITY, 0), (2, 0, 1), (3, 0, 1)], CAPACITY / 2, 0, 0.7 / 1.6);
    }
}
