//! What attempts and hops cost a payment, in the network's own money.

use flash_proto::{Amount, Rules};

use crate::{Edge, FeeLimit, Graph};

/// By default an attempt costs the median channel's fee rate so many times over, within these
/// shares of the amount. An elephant's attempts are no more work than a mouse's, while its fees are
/// larger. Under Lightning's rules some satoshis come on top.
const MEDIAN_FEES_MOUSE: f64 = 1.5;
const MEDIAN_FEES_ELEPHANT: f64 = 0.5;
const SHARES: [f64; 2] = [0.0002, 0.03];
const SATS: f64 = 150.0;

/// What a hop adds to the cost of an attempt. Where probes are allowed, a refusal is quickly made
/// good, and messages are most of the cost.
const HOP_WITH_PROBES: f64 = 0.33;
const HOP_WITHOUT_PROBES: f64 = 0.02;

/// The median proportional fee of the enabled directions.
pub(super) struct MedianRate(f64);

impl MedianRate {
    pub(super) fn of(graph: &Graph) -> Self {
        let policies = (0..2 * graph.channel_count()).map(|n| graph.policy(Edge::at(n)));
        let mut rates: Vec<_> = policies.filter(|p| p.enabled).map(|p| p.fee_ppm).collect();
        let middle = rates.len() / 2;
        Self(if rates.is_empty() { 0.0 } else { *rates.select_nth_unstable(middle).1 as f64 / 1e6 })
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Prices {
    /// What one unit of fees is worth, in attempts.
    pub(super) per_fee: f64,
    /// What one hop is worth, in attempts.
    pub(super) per_hop: f64,
}

impl Prices {
    pub(super) fn new(
        given: Option<FeeLimit>,
        amount: Amount,
        is_elephant: bool,
        rules: Rules,
        median: &MedianRate,
    ) -> Self {
        let usual = || {
            let times = if is_elephant { MEDIAN_FEES_ELEPHANT } else { MEDIAN_FEES_MOUSE };
            let share = (times * median.0).clamp(SHARES[0], SHARES[1]);
            share * amount.to_f64() + if rules == Rules::Lightning { SATS } else { 0.0 }
        };
        let attempt = given.map_or_else(usual, |cost| cost.of(amount).to_f64());
        let per_hop = if rules.allows_probes() { HOP_WITH_PROBES } else { HOP_WITHOUT_PROBES };
        Self { per_fee: 1.0 / attempt.max(amount.to_f64() * 1e-8), per_hop }
    }
}
