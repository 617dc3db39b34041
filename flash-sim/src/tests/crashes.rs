//! A crash of each role after each step of one payment.

use std::{collections::BTreeSet, time::Duration};

use flash_node::Status;
use flash_proto::Amount;
use rayon::prelude::*;

use super::{diamond, ms, named, trial::Trial, units};
use crate::Experiment;

const SENDER: usize = 0;
const HOP: usize = 1;
const RECEIVER: usize = 3;

/// Every event of a payment is a step: each message that arrives, and each write that ends.
fn count_steps(experiment: &Experiment, amount: u64) -> usize {
    let mut trial = Trial::new(experiment);
    let ticket = trial.start(SENDER, RECEIVER, named("p", amount));
    std::iter::from_fn(|| (trial.answer(ticket).is_none() && trial.step()).then_some(())).count()
}

/// Crashes `victim` after every step in every way, and returns the outcomes that this led to.
fn outcomes(experiment: &Experiment, amount: u64, victim: usize) -> BTreeSet<String> {
    // Back before its peers have noticed, or gone for longer than the sender waits.
    let timings = [(ms(1), ms(500)), (ms(20_000), Duration::ZERO), (ms(20_000), ms(30_000))];
    let crash_after = |steps| {
        let ways = timings.into_iter().flat_map(|timing| [(timing, false), (timing, true)]);
        ways.map(move |((outage, delay), keeps_write)| {
            let mut trial = Trial::new(experiment);
            trial.start(SENDER, RECEIVER, named("p", amount));
            (0..steps).for_each(|_| assert!(trial.step()));
            assert!(trial.world.crash(victim, keeps_write, outage, || delay));
            trial.settle();
            let status = trial.pay_as(SENDER, RECEIVER, named("p", amount)).status;

            let case = format!("step {steps}, outage {outage:?}, keeps the write: {keeps_write}");
            let due = if status == Status::Succeeded { units(amount) } else { Amount::ZERO };
            assert_eq!(trial.node(RECEIVER).ledger().totals().received, due, "{case}");
            assert_eq!(trial.verdict(), [""; 0], "{case}");
            status.to_string()
        })
    };
    (0..=count_steps(experiment, amount)).into_par_iter().flat_map_iter(crash_after).collect()
}

fn diamond_with_fees(threshold: u64) -> Experiment {
    let mut experiment = diamond();
    experiment.routing.threshold = units(threshold);
    for policy in experiment.topology.channels.iter_mut().flat_map(|c| &mut c.policies) {
        *policy = policy.with_fee(units(1), 10_000);
    }
    experiment
}

#[test]
fn an_elephant_in_two_parts_is_all_or_nothing_whoever_crashes_whenever() {
    let experiment = diamond_with_fees(10);
    assert_eq!(Trial::new(&experiment).pay(SENDER, RECEIVER, 150).parts.len(), 2);
    for victim in [SENDER, HOP, RECEIVER] {
        assert!(outcomes(&experiment, 150, victim).iter().eq(["failed", "succeeded"]));
    }
}

#[test]
fn a_mouse_that_is_refused_and_reversed_leaves_nothing_whoever_crashes_whenever() {
    let mut experiment = diamond_with_fees(1000);
    for last_hop in [1, 3] {
        experiment.topology.channels[last_hop].balances = [units(30), units(170)];
    }
    for victim in [SENDER, HOP, RECEIVER] {
        assert!(outcomes(&experiment, 90, victim).iter().eq(["failed"]));
    }
}
