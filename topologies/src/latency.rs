//! How long links take, so that the daemon and the simulator agree on it.

use std::{
    collections::{HashMap, HashSet},
    fmt,
    str::FromStr,
    time::Duration,
};

use flash_proto::Amount;
use flash_routing::{Graph, NodeIx};
use rand::Rng;

use crate::{ChannelSpec, Topology, limits, seed::Stream, text::value};

/// The longest one-way delay that a link can be given.
pub const LATENCY_MAX: Duration = Duration::from_millis(limits::LATENCY_MS);

/// Percentiles of the round trip in milliseconds, from one host to 1,448 Lightning nodes. The Spider
/// project measured them in July 2019.
const ROUND_TRIPS_MS: [(f64, f64); 10] = [
    (0.0, 0.4),
    (5.0, 9.0),
    (10.0, 13.0),
    (25.0, 36.0),
    (50.0, 90.0),
    (75.0, 107.0),
    (90.0, 138.0),
    (95.0, 222.0),
    (99.0, 276.0),
    (100.0, 846.0),
];

/// A distribution of links' one-way delays. As text it is `measured`, or `LOW..HIGH` in
/// milliseconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Latencies {
    /// Uniform from the first delay to the second.
    Uniform(Duration, Duration),
    /// Half of a round trip as measured to Lightning nodes. The median is 45 ms.
    Measured,
}

/// Why some text is no delay, or no [`Latencies`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseLatencyError {
    /// It is not a number of milliseconds within the limit.
    #[error(
        "expected milliseconds from 0 to {}, a range of them such as 10..100, or measured",
        limits::LATENCY_MS
    )]
    Malformed,
    /// The range ends before it starts.
    #[error("a range gives the shorter delay first, as in 10..100")]
    Backward,
}

impl Latencies {
    /// A delay, to the microsecond.
    fn draw(self, rng: &mut impl Rng) -> Duration {
        match self {
            Self::Uniform(low, high) => {
                let span_us = high.saturating_sub(low).as_micros() as u64;
                low + Duration::from_micros(rng.random_range(0..=span_us))
            }
            Self::Measured => {
                let one_way_ms = round_trip_ms(rng.random_range(0.0..100.0)) / 2.0;
                Duration::from_micros((one_way_ms * 1000.0).round() as u64)
            }
        }
    }
}

/// Interpolates linearly between the measured percentiles.
fn round_trip_ms(percentile: f64) -> f64 {
    let above = ROUND_TRIPS_MS.partition_point(|&(measured, _)| measured <= percentile);
    let above = above.clamp(1, ROUND_TRIPS_MS.len() - 1);
    let (low_percentile, low_ms) = ROUND_TRIPS_MS[above - 1];
    let (high_percentile, high_ms) = ROUND_TRIPS_MS[above];
    let progress = (percentile - low_percentile) / (high_percentile - low_percentile);
    low_ms + progress * (high_ms - low_ms)
}

/// Reads one delay in milliseconds.
pub fn parse_ms(text: &str) -> Result<Duration, ParseLatencyError> {
    let milliseconds = text.parse().map_err(|_| ParseLatencyError::Malformed)?;
    value::latency(milliseconds).map_err(|_| ParseLatencyError::Malformed)
}

/// A delay as an exact number of milliseconds.
pub fn in_ms(delay: Duration) -> Amount {
    // A nanosecond is a millionth of a millisecond.
    Amount::from_micros(delay.as_nanos())
}

impl FromStr for Latencies {
    type Err = ParseLatencyError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == "measured" {
            return Ok(Self::Measured);
        }
        let (low, high) = text.split_once("..").ok_or(ParseLatencyError::Malformed)?;
        let low = parse_ms(low)?;
        let high = parse_ms(high)?;
        if low > high {
            return Err(ParseLatencyError::Backward);
        }
        Ok(Self::Uniform(low, high))
    }
}

impl fmt::Display for Latencies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Uniform(low, high) => write!(f, "{}..{}", in_ms(low), in_ms(high)),
            Self::Measured => f.write_str("measured"),
        }
    }
}

impl Topology {
    /// Replaces every delay with a drawn one. Parallel channels share a link, and so a delay.
    pub fn draw_latencies(&mut self, latencies: Latencies, seed: u64) {
        let mut rng = Stream::Latencies.rng(seed);
        let mut drawn = HashMap::new();
        for channel in &mut self.channels {
            let delay = drawn.entry(link_of(channel)).or_insert_with(|| latencies.draw(&mut rng));
            channel.latency = Some(*delay);
        }
    }
}

/// The two nodes that a channel joins, whichever of them it names first.
fn link_of(channel: &ChannelSpec) -> [NodeIx; 2] {
    let [a, b] = channel.ends;
    [a.min(b), a.max(b)]
}

/// How many links have parallel channels that state different delays.
pub(crate) fn count_disputed_links(topology: &Topology) -> usize {
    let mut first_stated = HashMap::new();
    let mut disputed = HashSet::new();
    for channel in &topology.channels {
        let Some(delay) = channel.latency else { continue };
        let link = link_of(channel);
        if *first_stated.entry(link).or_insert(delay) != delay {
            disputed.insert(link);
        }
    }
    disputed.len()
}

/// The one-way delay that a topology gives the link between two nodes. Parallel channels share one
/// link, which takes the first delay that any of them states.
pub fn of_link(topology: &Topology, graph: &Graph, from: NodeIx, to: NodeIx) -> Option<Duration> {
    let parallel = graph.edges(from).iter().filter(|&&(_, peer)| peer == to);
    parallel.filter_map(|(edge, _)| topology.channels.get(edge.channel())?.latency).next()
}
