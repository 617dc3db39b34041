//! How success and depletion change as a run goes on.
//!
//! No engine samples balances. They are replayed from the records instead: the workload's payments
//! in their order, and each action of an agent before the first payment that was accepted after it.
//! So a payment moves its money when it starts, and holds play no part.

pub(crate) mod charts;
mod replay;

use flash_routing::Class;
use flash_sim::{Experiment, Outcome};
use serde::{Deserialize, Serialize};

use self::replay::Replay;
use crate::sent;

/// The checkpoints of a run of up to this many payments are evenly spaced.
const EVEN_PAYMENTS_MAX: usize = 2000;

/// The state of a run after some of its payments. Counts start at the end of the warm-up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Checkpoint {
    /// How many payments have been sent so far.
    pub payments: usize,
    /// How many of those were delivered.
    pub succeeded: usize,
    /// How many of `payments` are elephants.
    pub elephants: usize,
    /// How many of those were delivered.
    pub elephants_succeeded: usize,
    /// How many channels are open, hold money and have an enabled direction.
    pub channels: usize,
    /// How many of those have 95% or more of their funds on one side.
    pub depleted: usize,
}

impl Checkpoint {
    /// `None` without channels.
    pub fn depleted_share(&self) -> Option<f64> {
        (self.channels > 0).then(|| self.depleted as f64 / self.channels as f64)
    }
}

/// A checkpoint at the end of the warm-up, one at the end of the run, and some between them.
pub(crate) fn of(experiment: &Experiment, outcome: &Outcome) -> Vec<Checkpoint> {
    let mut positions = positions(outcome.payments.len().saturating_sub(experiment.warmup));
    // The last is taken apart from the others, once every action has been replayed.
    positions.pop();

    let mut replay = Replay::new(experiment, outcome);
    let mut actions = outcome.actions.iter().peekable();
    let mut so_far = Checkpoint::default();
    let mut timeline = Vec::new();
    for sent in sent::all(experiment, outcome) {
        let accepted_us = sent::accepted_us(outcome, sent.index);
        while let Some(action) = actions.next_if(|action| action.time_us < accepted_us) {
            replay.act(action);
        }
        if sent.index >= experiment.warmup {
            if positions.get(timeline.len()) == Some(&so_far.payments) {
                timeline.push(replay.checkpoint(so_far));
            }
            let is_delivered = sent.result.is_delivered();
            let is_elephant = sent.result.record.class == Class::Elephant;
            so_far.payments += 1;
            so_far.succeeded += usize::from(is_delivered);
            so_far.elephants += usize::from(is_elephant);
            so_far.elephants_succeeded += usize::from(is_elephant && is_delivered);
        }
        replay.settle(sent.result.record);
    }
    actions.for_each(|action| replay.act(action));
    timeline.push(replay.checkpoint(so_far));
    timeline
}

/// After how many payments a run of `count` has its checkpoints, from 0 to `count`.
///
/// They are round numbers, so runs of different lengths have many in common. Balances change most
/// at the start, so a long run has ten for each power of ten.
fn positions(count: usize) -> Vec<usize> {
    const TENTHS: [usize; 10] = [10, 15, 20, 25, 30, 40, 50, 60, 70, 80];
    const EVEN_STEPS: [usize; 4] = [10, 20, 50, 100];
    const EVEN_STEPS_MAX: usize = EVEN_PAYMENTS_MAX / 100;

    let mut positions = vec![0];
    if let Some(step) = EVEN_STEPS.into_iter().find(|step| count <= step * EVEN_STEPS_MAX) {
        positions.extend((step..count).step_by(step));
    } else {
        for exponent in 1..count.ilog10() {
            positions.extend(TENTHS.map(|tenths| tenths * 10usize.pow(exponent)));
        }
        positions.retain(|&position| position < count);
    }
    // A last stretch of a few payments would end the chart in noise.
    if let [.., before, last] = positions[..]
        && count - last < (last - before) / 2
    {
        positions.pop();
    }
    if count > 0 {
        positions.push(count);
    }
    positions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn checkpoints_are_few_and_show_the_first_thousand_payments_of_any_longer_run() {
        for count in (0..3000).chain([99_999, 100_000, 100_001, 1_000_000_000]) {
            let positions = positions(count);
            assert_eq!([positions[0], positions[positions.len() - 1]], [0, count]);
            assert!(positions.is_sorted_by(|a, b| a < b) && positions.len() < 80, "{positions:?}");
            let early = positions.iter().filter(|position| (1..=1000).contains(*position)).count();
            assert!(count < 1000 || early >= 9, "{positions:?}");
        }
    }
}
