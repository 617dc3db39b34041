//! What attempts and hops cost a payment, in the network's own money.

use std::collections::BTreeMap;

use flash_proto::{Amount, Rules};

use crate::{Change, Edge, FeeLimit, Graph};

/// With probes, by default an attempt costs this multiple of the median channel's fee on the amount. It is lower
/// for an elephant, whose attempts are no more work than a mouse's while its fees are larger.
const MEDIAN_FEES_MOUSE: f64 = 1.5;
const MEDIAN_FEES_ELEPHANT: f64 = 0.5;
/// That cost is kept between these shares of the amount.
const SHARE_MIN: f64 = 0.0002;
const SHARE_MAX: f64 = 0.03;
/// Without probes, it costs this multiple of the square root of the amount, in satoshis: 2.4 sat for
/// a payment of 100 sat, and 240 sat for one of a million. A fixed cost would be out of proportion
/// for the first, and a fixed share for the second.
const SATS_PER_ROOT: f64 = 0.24;

/// What a hop adds to the cost of an attempt: its messages, and its delay.
const HOP_WITH_PROBES: f64 = 0.33;
const HOP_WITHOUT_PROBES: f64 = 0.2;

/// Without probes, a refused attempt costs this many that arrive. Parts travel side by side, but a
/// refusal must come back before the next try can start.
const REFUSAL_WITHOUT_PROBES: f64 = 1.3;

/// The median proportional fee of the enabled directions.
#[derive(Debug, Default, PartialEq)]
pub(super) struct MedianRate {
    rate: f64,
    /// How many enabled directions have each rate, in millionths.
    counts: BTreeMap<u64, usize>,
}

impl MedianRate {
    pub(super) fn of(graph: &Graph) -> Self {
        let edges = (0..2 * graph.channel_count()).map(Edge::at);
        let all: Vec<_> = edges.map(|edge| Change { edge, before: None }).collect();
        let mut median = Self::default();
        median.update(graph, &all);
        median
    }

    pub(super) fn update(&mut self, graph: &Graph, changes: &[Change]) {
        for &Change { edge, before } in changes {
            if let Some(before) = before.filter(|policy| policy.enabled) {
                self.counts.entry(before.fee_ppm).and_modify(|count| *count -= 1);
            }
            let policy = graph.policy(edge);
            if policy.enabled {
                *self.counts.entry(policy.fee_ppm).or_default() += 1;
            }
        }
        self.counts.retain(|_, count| *count > 0);
        self.rate = self.middle_ppm() as f64 / 1e6;
    }

    /// Of two rates in the middle, the higher. Zero if no direction is enabled.
    fn middle_ppm(&self) -> u64 {
        let total: usize = self.counts.values().sum();
        let mut passed = 0;
        for (&ppm, &count) in &self.counts {
            passed += count;
            if passed > total / 2 {
                return ppm;
            }
        }
        0
    }
}

fn default_attempt_cost(
    amount: Amount,
    is_elephant: bool,
    rules: Rules,
    median: &MedianRate,
) -> f64 {
    if !rules.allows_probes() {
        // Where fees are far above Lightning's, an attempt would otherwise count for nothing.
        let share = (MEDIAN_FEES_ELEPHANT * median.rate).min(SHARE_MAX);
        return (SATS_PER_ROOT * amount.to_f64().sqrt()).max(share * amount.to_f64());
    }
    let multiple = if is_elephant { MEDIAN_FEES_ELEPHANT } else { MEDIAN_FEES_MOUSE };
    let share = (multiple * median.rate).clamp(SHARE_MIN, SHARE_MAX);
    share * amount.to_f64()
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Prices {
    /// What one unit of fees is worth, in attempts.
    pub(super) per_fee: f64,
    /// What one hop is worth, in attempts.
    pub(super) per_hop: f64,
    /// What one refusal is worth, in attempts.
    pub(super) per_refusal: f64,
}

impl Prices {
    pub(super) fn new(
        given: Option<FeeLimit>,
        amount: Amount,
        is_elephant: bool,
        rules: Rules,
        median: &MedianRate,
    ) -> Self {
        let attempt_cost = match given {
            Some(cost) => cost.of(amount).to_f64(),
            None => default_attempt_cost(amount, is_elephant, rules, median),
        };
        // Free attempts would make any fee infinitely expensive.
        let attempt_cost = attempt_cost.max(amount.to_f64() * 1e-8);
        let per_fee = 1.0 / attempt_cost;
        if rules.allows_probes() {
            Self { per_fee, per_hop: HOP_WITH_PROBES, per_refusal: 1.0 }
        } else {
            Self { per_fee, per_hop: HOP_WITHOUT_PROBES, per_refusal: REFUSAL_WITHOUT_PROBES }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn updated_rates_equal_those_built_afresh() {
        let build = |graph: &Graph| {
            let policies =
                (0..2 * graph.channel_count()).map(|index| graph.policy(Edge::at(index)));
            let enabled = policies.filter(|policy| policy.enabled);
            let mut sorted: Vec<_> = enabled.map(|policy| policy.fee_ppm).collect();
            sorted.sort_unstable();
            let median = MedianRate::of(graph);
            assert_eq!(median.middle_ppm(), sorted.get(sorted.len() / 2).copied().unwrap_or(0));
            median
        };
        crate::random_changes::check_updates(build, MedianRate::update);
    }
}
