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
        if question.amount > question.capacity {
            return 0.0;
        }
        match self {
            Self::Apriori => question.apriori(),
            Self::Bimodal => question.bimodal(),
        }
    }

    /// Upper bound on the probability of a pair that has no result of its own. It holds for every
    /// such pair of the node, for any capacity, and for larger amounts too.
    pub(super) fn untried_max(self, question: &Question<'_>) -> f64 {
        match self {
            Self::Apriori => question.apriori_of_node(UNTRIED),
            Self::Bimodal => question.bimodal_with_other_pairs(question.bimodal_untried_max()),
        }
    }
}

impl Question<'_> {
    /// In whole minutes, so that a short run takes the same paths on either engine's clock.
    fn age(&self, trial: Trial) -> f64 {
        (self.now.saturating_sub(trial.time).as_secs() / 60) as f64
    }

    /// The results of the pair that the question is about.
    pub(super) fn own(&self) -> Option<&PairResult> {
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

    /// The node's probability, lowered by this pair's own failure.
    fn apriori(&self) -> f64 {
        let own = self.own();
        if own.and_then(|own| self.success(own)).is_some() {
            return SUCCEEDED_BEFORE;
        }
        // An untried pair is up to half as likely to work when the amount nears its capacity.
        let share = self.amount.to_f64() / self.capacity.to_f64();
        let untried = UNTRIED * (1.0 - 0.5 / (1.0 + (-(share - 0.9999) / 0.025).exp()));
        let own_failure_weight = own.map_or(0.0, |own| self.failure_weight(own));
        self.apriori_of_node(untried) * (1.0 - own_failure_weight)
    }

    /// A weighted mean over the node's pairs, and one more that has the probability `untried`.
    fn apriori_of_node(&self, untried: f64) -> f64 {
        let mut sum = untried;
        let mut weights = 1.0;
        for result in self.results {
            if self.success(result).is_some() {
                sum += SUCCEEDED_BEFORE;
                weights += 1.0;
            } else {
                weights += self.failure_weight(result);
            }
        }
        sum / weights
    }

    /// How much a pair's failure counts in the a-priori estimate: 1 when fresh, and then less.
    fn failure_weight(&self, result: &PairResult) -> f64 {
        match self.failure(result) {
            Some(failure) => (-self.age(failure) / FAILURE_HALF_LIFE_MINUTES).exp2(),
            None => 0.0,
        }
    }

    /// The pair's own probability, mixed with the node's other pairs if it has no recent result.
    fn bimodal(&self) -> f64 {
        let direct = self.bimodal_direct();
        let is_recent = |trial: Trial| self.age(trial) < BIMODAL_DECAY_MINUTES;
        let has_recent_result = self.own().is_some_and(|own| {
            own.success.is_some_and(is_recent) || own.failure.is_some_and(is_recent)
        });
        if has_recent_result { direct } else { self.bimodal_with_other_pairs(direct) }
    }

    fn bimodal_with_other_pairs(&self, direct: f64) -> f64 {
        // Unlike the a-priori estimator, this counts a result whether its amount is above or below
        // the one asked about. lnd skips only a result at zero, which is how it records a peer
        // that is down.
        let weight = |trial: Option<Trial>| match trial {
            Some(trial) if !trial.amount.is_zero() => BIMODAL_NODE_WEIGHT * self.decay(trial),
            _ => 0.0,
        };
        let mut sum = direct;
        let mut weights = 1.0;
        for other in self.results.iter().filter(|result| result.to != self.to) {
            let success_weight = weight(other.success);
            sum += success_weight;
            weights += success_weight + weight(other.failure);
        }
        sum / weights
    }

    /// The chance that the balance is at least the amount, given that it lies between the pair's
    /// bounds and that most channels have their funds on one side.
    fn bimodal_direct(&self) -> f64 {
        // This exact comparison keeps rounding from leaving a chance for what has just failed.
        let own_failure = self.own().and_then(|own| self.failure(own));
        if own_failure.is_some_and(|failure| self.age(failure) == 0.0) {
            return 0.0;
        }
        let amount = self.amount.to_f64();
        let (low, high) = self.aged_bounds();
        if amount >= high {
            return 0.0;
        }
        if amount <= low {
            return 1.0;
        }
        let capacity = self.capacity.to_f64();
        let scale = BIMODAL_SCALE_SATS / self.sats_per_unit;
        // The integral of the density. lnd states its uniform term in millisatoshis.
        let mass = |balance: f64| {
            let uniform = balance / capacity / (BIMODAL_SCALE_SATS * 1000.0);
            ((balance - capacity) / scale).exp() - (-balance / scale).exp() + uniform
        };
        ((mass(high) - mass(amount)) / (mass(high) - mass(low))).clamp(0.0, 1.0)
    }

    /// What [`Self::bimodal_direct`] approaches as an untried pair's capacity grows: the funds are
    /// on this side half of the time, and otherwise a small balance may still suffice.
    fn bimodal_untried_max(&self) -> f64 {
        /// Covers the density's uniform term, and rounding.
        const MARGIN: f64 = 1e-6;
        let scale = BIMODAL_SCALE_SATS / self.sats_per_unit;
        let small_balance_suffices = (-self.amount.to_f64() / scale).exp();
        (0.5 + 0.5 * small_balance_suffices + MARGIN).min(1.0)
    }

    /// The pair's success and failure amounts, which drift toward zero and the capacity with age.
    fn aged_bounds(&self) -> (f64, f64) {
        let capacity = self.capacity.to_f64();
        let low = match self.own().and_then(|own| own.success) {
            Some(success) => success.amount.to_f64().min(capacity) * self.decay(success),
            None => 0.0,
        };
        let high = match self.own().and_then(|own| own.failure) {
            Some(failure) => {
                let ruled_out = (capacity - failure.amount.to_f64()).max(0.0);
                capacity - ruled_out * self.decay(failure)
            }
            None => capacity,
        };
        // Bounds that contradict each other say nothing.
        if high <= low { (0.0, capacity) } else { (low, high) }
    }

    /// How much a result counts in the bimodal estimate: 1 when fresh, and then less.
    fn decay(&self, trial: Trial) -> f64 {
        (-self.age(trial) / BIMODAL_DECAY_MINUTES).exp()
    }
}

/// The name that was given for an estimator, which is neither of lnd's.
#[derive(Debug, thiserror::Error)]
#[error("there is no estimator {0:?}: write apriori or bimodal")]
pub(super) struct UnknownEstimator(String);

impl FromStr for Estimator {
    type Err = UnknownEstimator;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "apriori" => Ok(Self::Apriori),
            "bimodal" => Ok(Self::Bimodal),
            _ => Err(UnknownEstimator(text.into())),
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

    #[test]
    fn the_bimodal_estimator_counts_other_pairs_whatever_their_amounts() {
        let check = |results, hours, expected| {
            check(Estimator::Bimodal, results, CAPACITY / 2, hours, expected)
        };
        // Alone the pair has 0.5. A fresh success of 100 sat makes that (0.5 + 0.2) / 1.2.
        check(&[(1, 100, 0)], 0, 0.5833);
        check(&[(1, 0, CAPACITY)], 0, 0.5 / 1.2);
        check(&[(1, 100, CAPACITY)], 0, 0.7 / 1.4);
        let week_old = 0.2 / std::f64::consts::E;
        check(&[(1, 100, 0)], 7 * 24, (0.5 + week_old) / (1.0 + week_old));
    }

    #[test]
    fn the_bimodal_estimator_ignores_another_pair_whose_peer_is_down() {
        let failure = Some(Trial { amount: Amount::ZERO, time: Duration::ZERO });
        let down = PairResult { to: NodeIx::new(1), success: None, failure, channel: None };
        let probability = Estimator::Bimodal.probability(&Question {
            results: &[down],
            to: NodeIx::new(0),
            amount: Amount::from_units(CAPACITY / 2),
            capacity: Amount::from_units(CAPACITY),
            now: Duration::ZERO,
            sats_per_unit: 1.0,
        });
        assert!((probability - 0.5).abs() < 1e-4, "{probability}");
    }
}
