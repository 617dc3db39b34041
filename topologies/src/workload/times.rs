//! Collects the times in a file of payments.

use std::time::Duration;

use super::columns::{Dialect, TIME};
use crate::{Error, Row, text::layout::Layout};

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
        let micros = row.number(TIME).and_then(|seconds| {
            let micros = seconds.parse().map(flash_proto::Amount::micros).ok();
            (micros.and_then(|micros| u64::try_from(micros).ok()))
                .ok_or_else(|| row.bad_cell(TIME, "negative or too large"))
        });
        match micros {
            Ok(micros) => times.push(Duration::from_micros(micros)),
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
