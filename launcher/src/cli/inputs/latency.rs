//! The value of `--latency`.

use std::{str::FromStr, time::Duration};

use flash_topologies::{Latencies, ParseLatencyError, Topology, latency};
use serde::{Serialize, Serializer};

/// The one-way delay of the links.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::cli) enum Latency {
    /// The same for every link. It is a setting of the nodes.
    Fixed(Duration),
    /// One for each link. These become part of the topology, as if its file had stated them.
    Drawn(Latencies),
}

impl Latency {
    /// The setting of the nodes, if this is one.
    pub(in crate::cli) fn fixed(self) -> Option<Duration> {
        match self {
            Self::Fixed(delay) => Some(delay),
            Self::Drawn(_) => None,
        }
    }

    /// Gives each link its delay, if they are drawn.
    pub(in crate::cli) fn draw(self, topology: &mut Topology, seed: u64) {
        if let Self::Drawn(latencies) = self {
            topology.draw_latencies(latencies, seed);
        }
    }
}

impl FromStr for Latency {
    type Err = ParseLatencyError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match latency::parse_ms(text) {
            Ok(delay) => Ok(Self::Fixed(delay)),
            Err(_) => text.parse().map(Self::Drawn),
        }
    }
}

impl Serialize for Latency {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Fixed(delay) => serializer.serialize_f64(latency::in_ms(delay).to_f64()),
            Self::Drawn(latencies) => serializer.collect_str(&latencies),
        }
    }
}
