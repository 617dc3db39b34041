//! The values of flags that `flashd` and the launcher both take.

use std::{str::FromStr, time::Duration};

use flash_proto::Amount;
use serde::{Serialize, Serializer};

/// The most agents on one node, and so how often `--agent` may repeat.
pub const AGENTS_MAX: usize = 64;

/// The value of `--mpp-timeout`, which is written in seconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MppTimeout {
    /// As [`flash_routing::Settings::mpp_timeout_ms`] holds it.
    pub milliseconds: u64,
}

/// Why some text is no [`MppTimeout`].
#[derive(Debug, Clone, Copy, thiserror::Error)]
#[error("expected seconds from 0.001 to 3600, with at most 3 decimals")]
pub struct ParseMppTimeoutError;

impl MppTimeout {
    /// What to tell a user who gives one under other rules.
    pub const UNUSED: &str = "--mpp-timeout has no effect without --rules bolt: under other rules \
                              a sender takes an incomplete payment back at once";

    /// Its length in seconds.
    pub fn seconds(self) -> f64 {
        self.milliseconds as f64 / 1000.0
    }
}

impl FromStr for MppTimeout {
    type Err = ParseMppTimeoutError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let seconds: Amount = text.parse().map_err(|_| ParseMppTimeoutError)?;
        let microseconds = seconds.micros();
        let range = Duration::from_millis(1).as_micros()..=Duration::from_secs(3600).as_micros();
        if !range.contains(&microseconds) || !microseconds.is_multiple_of(1000) {
            return Err(ParseMppTimeoutError);
        }
        Ok(Self { milliseconds: (microseconds / 1000) as u64 })
    }
}

impl Serialize for MppTimeout {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(self.seconds())
    }
}
