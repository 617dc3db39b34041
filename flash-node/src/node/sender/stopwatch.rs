//! Measures a payment's delay, and what it was spent on.

use std::time::Duration;

use crate::Effort;

/// What a payment is waiting for.
#[derive(Debug, Clone, Copy)]
pub(super) enum Activity {
    Probing,
    Committing,
    /// Confirming, reversing or sleeping.
    Other,
}

#[derive(Debug)]
pub(super) struct Stopwatch {
    counted_until: Duration,
    /// What the payment has been doing since then.
    pub(super) activity: Activity,
}

impl Stopwatch {
    pub(super) fn start(now: Duration) -> Self {
        Self { counted_until: now, activity: Activity::Other }
    }

    /// Returns the microseconds since the last lap, and adds them to the activity's share.
    pub(super) fn lap(&mut self, now: Duration, effort: Option<&mut Effort>) -> u64 {
        let elapsed_us = now.saturating_sub(self.counted_until).as_micros() as u64;
        // Not `now`: the fraction of a microsecond is kept for the next lap.
        self.counted_until += Duration::from_micros(elapsed_us);
        if let Some(effort) = effort {
            match self.activity {
                Activity::Probing => effort.probing_us += elapsed_us,
                Activity::Committing => effort.committing_us += elapsed_us,
                Activity::Other => {}
            }
        }
        elapsed_us
    }
}
