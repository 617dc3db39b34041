//! When payments are due: as a file says, or at random.

use std::time::Duration;

use rand::Rng;

use super::columns::{Dialect, TIME};
use crate::{Error, Row, seed::Stream, text::layout::Layout};

/// No run lasts 31 years, so a file that starts this late counts from 1970.
const DATE_MIN: Duration = Duration::from_secs(1_000_000_000);

/// The times so far, or why they cannot be used. The payments can still be replayed without them.
pub(super) struct Times(Result<Vec<Duration>, Error>);

impl Times {
    /// `None` if the table has no column of times.
    pub(super) fn of(layout: &Layout) -> Option<Self> {
        layout.columns.get(TIME)?.position.map(|_| Self(Ok(Vec::new())))
    }

    pub(super) fn add(&mut self, row: &Row<'_>) {
        let Ok(times) = &mut self.0 else { return };
        match row.seconds(TIME) {
            Ok(time) => times.push(time),
            Err(error) => self.0 = Err(error),
        }
    }

    /// Each payment's time from the start of the run.
    pub(super) fn finish(self, dialect: Dialect, notes: &mut Vec<String>) -> Option<Vec<Duration>> {
        let mut times = self.0.map_err(|e| notes.push(format!("ignored the times: {e}"))).ok()?;
        let earliest = times.iter().min().copied()?;
        let are_dates = dialect != Dialect::SimLn && earliest >= DATE_MIN;
        if are_dates {
            notes.push("the times look like dates: counted them from the earliest".into());
        }
        if are_dates || dialect == Dialect::SimLn {
            times.iter_mut().for_each(|time| *time -= earliest);
        }
        Some(times)
    }
}

/// The times of `count` Poisson arrivals at `rate` per second, to the microsecond. With one seed,
/// another rate gives the same arrivals, stretched in time.
pub fn poisson_times(rate: f64, count: usize, seed: u64) -> Vec<Duration> {
    let (mut rng, mut mean_gaps) = (Stream::Arrivals.rng(seed), 0.0);
    let next = |_| {
        mean_gaps -= (1.0 - rng.random::<f64>()).ln();
        Duration::from_micros((mean_gaps / rate * 1e6) as u64)
    };
    (0..count).map(next).collect()
}
