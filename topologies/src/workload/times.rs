//! When payments are due: as a file says, or at random.

use std::time::Duration;

use jiff::{Timestamp, fmt::temporal::Pieces, tz::Offset};
use rand::Rng;

use super::columns::{Dialect, TIME};
use crate::{
    Error, Row,
    seed::Stream,
    text::{layout::Layout, number::is_number},
};

/// No run lasts 31 years, so a file that starts this late counts from 1970.
const DATE_MIN: Duration = Duration::from_secs(1_000_000_000);

/// How a time is written. Two times can be compared only if they are written in the same way.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Notation {
    Number,
    DateWithOffset,
    /// A date and time on some clock, with no offset from UTC.
    LocalDate,
}

impl Notation {
    fn name(self) -> &'static str {
        match self {
            Self::Number => "a number",
            Self::DateWithOffset => "a date with a UTC offset",
            Self::LocalDate => "a date without a UTC offset",
        }
    }
}

/// The column of times, as it is being read.
pub(super) struct Times {
    /// The times so far, or why they cannot be used. The payments can be replayed without them.
    read: Result<Vec<Duration>, Error>,
    /// That of the first row.
    notation: Option<Notation>,
}

impl Times {
    /// `None` if the table has no column of times.
    pub(super) fn of(layout: &Layout) -> Option<Self> {
        layout.columns.get(TIME)?.position?;
        Some(Self { read: Ok(Vec::new()), notation: None })
    }

    pub(super) fn add(&mut self, row: &Row<'_>) {
        let Ok(times) = &mut self.read else { return };
        let time = read_time(row).and_then(|(time, notation)| {
            let first = *self.notation.get_or_insert(notation);
            if notation != first {
                let cause = format!("{}, but the first row has {}", notation.name(), first.name());
                return Err(row.bad_cell(TIME, cause));
            }
            Ok(time)
        });
        match time {
            Ok(time) => times.push(time),
            Err(error) => self.read = Err(error),
        }
    }

    /// Each payment's time from the start of the run.
    pub(super) fn finish(self, dialect: Dialect, notes: &mut Vec<String>) -> Option<Vec<Duration>> {
        let mut times = match self.read {
            Ok(times) => times,
            Err(error) => {
                notes.push(format!("ignored the times: {error}"));
                return None;
            }
        };
        let earliest = times.iter().min().copied()?;
        if self.notation == Some(Notation::Number) && dialect != Dialect::SimLn {
            if earliest < DATE_MIN {
                return Some(times);
            }
            notes.push("the times look like dates: counted them from the earliest".into());
        }
        for time in &mut times {
            *time -= earliest;
        }
        Some(times)
    }
}

fn read_time(row: &Row<'_>) -> Result<(Duration, Notation), Error> {
    let text = row.text(TIME);
    if is_number(text) {
        return Ok((row.seconds(TIME)?, Notation::Number));
    }
    let cause = "neither a number nor an ISO 8601 date, such as 2026-03-04T10:00:00Z";
    parse_date(text).ok_or_else(|| row.bad_cell(TIME, cause))
}

/// An ISO 8601 date, as the time since the earliest one that can be written, to the microsecond.
fn parse_date(text: &str) -> Option<(Duration, Notation)> {
    // Databases write the zone as a word.
    let (text, named_offset) = match text.strip_suffix(" UTC") {
        Some(rest) => (rest, Some(Offset::UTC)),
        None => (text, None),
    };
    let pieces = Pieces::parse(text).ok()?;
    let offset = pieces.to_numeric_offset().or(named_offset);
    let notation = if offset.is_some() { Notation::DateWithOffset } else { Notation::LocalDate };
    let on_clock = pieces.date().to_datetime(pieces.time().unwrap_or_default());
    let instant = offset.unwrap_or(Offset::UTC).to_timestamp(on_clock).ok()?;
    let micros = instant.as_microsecond().abs_diff(Timestamp::MIN.as_microsecond());
    Some((Duration::from_micros(micros), notation))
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
