//! The built-in distributions of payment sizes.

use std::f64::consts::TAU;

use flash_proto::Amount;
use rand::Rng;

use crate::{Error, Participants, Topology, Transfer, seed::Stream};

/// Percentiles of the positive amounts, in dollars, in the Ripple trace of Roos, Moreno-Sanchez,
/// Kate and Goldberg (NDSS 2018). The few absurd amounts above the last are left out.
const RIPPLE_PERCENTILES: [(f64, f64); 20] = [
    (0.0, 1e-6),
    (1.0, 0.001_726),
    (5.0, 0.0288),
    (10.0, 0.15),
    (20.0, 0.3616),
    (30.0, 0.7232),
    (40.0, 1.229),
    (50.0, 3.0),
    (60.0, 11.57),
    (70.0, 96.0),
    (80.0, 578.6),
    (85.0, 933.8),
    (90.0, 1_794.0),
    (92.5, 2_893.0),
    (95.0, 4_514.0),
    (97.5, 8_197.0),
    (99.0, 19_200.0),
    (99.5, 39_199.0),
    (99.9, 182_720.0),
    (99.99, 3.1e7),
];

/// The median and the 90th percentile that the paper gives for Bitcoin payments, in satoshis.
const BITCOIN_MEDIAN: f64 = 1.293e6;
const BITCOIN_P90: f64 = 8.9e7;
/// The 90th percentile of the standard normal distribution.
const NORMAL_P90: f64 = 1.281_551_565_544_6;

/// A built-in distribution of payment sizes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Amounts {
    /// The Ripple trace's, in dollars: the median is 3 and the 90th percentile 1,794.
    Ripple,
    /// Log-normal in whole satoshis, with the paper's figures for payments on the Bitcoin chain:
    /// the median is 1,293,000 and the 90th percentile 89,000,000.
    Bitcoin,
    /// A hundredth of [`Amounts::Bitcoin`], whose median payment is larger than the median
    /// Lightning channel. Then mice fit a channel and elephants need several, as on the testbed.
    Lightning,
    /// Log-uniform from the first amount, which is above zero, to the second. The amounts are
    /// whole if both of those are.
    LogUniform(Amount, Amount),
}

impl Amounts {
    /// Draws `count` payments between connected pairs, chosen uniformly.
    pub fn draw(
        self,
        topology: &Topology,
        count: usize,
        seed: u64,
    ) -> Result<Vec<Transfer>, Error> {
        self.draw_among(topology, &Participants::default(), count, seed)
    }

    /// The same as [`Amounts::draw`], between some of the nodes.
    pub fn draw_among(
        self,
        topology: &Topology,
        participants: &Participants,
        count: usize,
        seed: u64,
    ) -> Result<Vec<Transfer>, Error> {
        let mut rng = Stream::Amounts.rng(seed);
        participants.draw(topology, count, seed, || match self {
            Self::Ripple => ripple(rng.random::<f64>() * 100.0),
            Self::Bitcoin => satoshis(BITCOIN_MEDIAN, &mut rng),
            Self::Lightning => satoshis(BITCOIN_MEDIAN / 100.0, &mut rng),
            Self::LogUniform(low, high) => log_uniform(low, high, rng.random()),
        })
    }
}

/// Amounts span thirteen orders of magnitude, so their logarithm is what is interpolated.
fn ripple(percentile: f64) -> Amount {
    let above = RIPPLE_PERCENTILES.partition_point(|&(known, _)| known <= percentile);
    let (from, low) = RIPPLE_PERCENTILES[above - 1];
    let dollars = RIPPLE_PERCENTILES
        .get(above)
        .map_or(low, |&(to, high)| low * (high / low).powf((percentile - from) / (to - from)));
    Amount::from_micros(((dollars * 1e6).round() as u128).max(1))
}

fn log_uniform(low: Amount, high: Amount, position: f64) -> Amount {
    const UNIT: u128 = 1_000_000;
    let [low, high] = [low.min(high), low.max(high)].map(|end| end.micros().max(1));
    let step = if low.is_multiple_of(UNIT) && high.is_multiple_of(UNIT) { UNIT } else { 1 };
    let micros = low as f64 * (high as f64 / low as f64).powf(position);
    Amount::from_micros(((micros / step as f64).round() as u128 * step).clamp(low, high))
}

fn satoshis(median: f64, rng: &mut impl Rng) -> Amount {
    // The Box–Muller transform.
    let radius = (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt();
    let normal = radius * (TAU * rng.random::<f64>()).cos();
    let amount = median * (BITCOIN_P90 / BITCOIN_MEDIAN).powf(normal / NORMAL_P90);
    const ALL_BITCOIN: f64 = 21e14;
    Amount::from_units(amount.round().clamp(1.0, ALL_BITCOIN) as u64)
}
