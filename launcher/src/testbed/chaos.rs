//! Decides, from the seed, when to kill a node and which.
//!
//! Half of the kills aim at the latest sender or receiver, and at most a quarter of the nodes are
//! down together.

use std::time::Duration;

use flash_topologies::Transfer;
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

/// One kill falls in each stretch of this many payments.
const STRETCH_MAX: usize = 90;
/// A short workload is cut into at least this many stretches.
const STRETCHES_MIN: usize = 10;
/// About the time that a durable payment takes, so that a kill can fall on any of its steps.
const AIM_US_MAX: u64 = 2_000;
const DOWNTIME_MS_MAX: u64 = 40;
/// Keeps these draws apart from others that are made from the same seed.
const STREAM: u64 = u64::from_be_bytes(*b"sigkills");

/// The kills of one workload. They follow its progress and not the clock, so that a fast machine
/// sees as many as a slow one.
pub(super) struct Schedule {
    rng: ChaCha8Rng,
    /// For each kill to come, last first, how many payments must have ended before it.
    marks: Vec<usize>,
}

pub(super) struct Kill {
    pub(super) node: usize,
    /// How long to let the payments in flight run first.
    pub(super) after: Duration,
    pub(super) downtime: Duration,
}

impl Schedule {
    pub(super) fn new(seed: u64, payments: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(STREAM);
        let stretch = (payments / STRETCHES_MIN).clamp(1, STRETCH_MAX);
        let mark = |count| count * stretch + rng.random_range(0..stretch);
        let marks = (0..payments / stretch).rev().map(mark).collect();
        Self { rng, marks }
    }

    pub(super) fn is_done(&self) -> bool {
        self.marks.is_empty()
    }

    pub(super) fn is_due(&self, payments_ended: usize) -> bool {
        self.marks.last().is_some_and(|&mark| mark <= payments_ended)
    }

    /// Takes the next kill, of one of the nodes that are `up`. Half of the kills aim at an end of
    /// the `latest` payment, since in a large network few nodes are busy.
    pub(super) fn take(&mut self, up: &[usize], latest: &Transfer) -> Option<Kill> {
        let any = *up.choose(&mut self.rng)?;
        self.marks.pop()?;
        let aimed = [latest.sender.index(), latest.receiver.index(), any, any];
        let node = aimed.choose(&mut self.rng).copied().filter(|node| up.contains(node));
        Some(Kill {
            node: node.unwrap_or(any),
            after: Duration::from_micros(self.rng.random_range(0..=AIM_US_MAX)),
            downtime: Duration::from_millis(self.rng.random_range(0..=DOWNTIME_MS_MAX)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_workload_gets_its_share_of_kills_before_it_ends() {
        for (payments, kills_min) in [(0, 0), (3, 3), (250, 10), (10_000, 100)] {
            for seed in 0..20 {
                let marks = Schedule::new(seed, payments).marks;
                assert!(marks.len() >= kills_min);
                assert!(marks.is_sorted_by(|later, earlier| later > earlier));
                assert!(marks.iter().all(|&mark| mark < payments));
            }
        }
    }
}
