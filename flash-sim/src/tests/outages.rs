//! Nodes that go down and come back.

use flash_node::{PaymentRecord, Reason, Status};
use flash_routing::{Class, NodeIx};
use flash_topologies::{Outage, Transfer, poisson_times};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{diamond, every_scheme, line, ms, random, routed_by, timed, units};
use crate::{
    Experiment, run,
    scheduler::{Action, Scheduler},
};

fn outage(node: usize, from_ms: u64, until_ms: Option<u64>) -> Outage {
    Outage::new(NodeIx::new(node), ms(from_ms), until_ms.map(ms))
}

#[test]
fn a_node_is_down_from_the_start_of_its_first_outage_to_the_end_of_its_last() {
    let payments = [0, 1000, 1999, 2000, 3500, 5000].map(|due| (due, 1, 0, 1));
    let outages =
        vec![outage(1, 1000, Some(2000)), outage(1, 2000, Some(4000)), outage(1, 2500, Some(3000))];
    let outcome = run(&Experiment { outages, ..timed(line(1), &payments) }).unwrap();
    let is_offline = outcome.payments.iter().map(|p| p.reason == Some(Reason::SenderOffline));
    assert!(is_offline.eq([false, true, true, true, true, false]));
    assert!(outcome.audit.ok && outcome.payments[5].status == Status::Succeeded);
}

#[test]
fn a_sender_is_not_told_of_a_distant_outage_and_learns_from_the_refusal() {
    let experiment = timed(routed_by("shortest-path", line(3)), &[(0, 0, 3, 1)]);
    let outcome = run(&Experiment { outages: vec![outage(2, 0, None)], ..experiment }).unwrap();
    assert_eq!(
        (outcome.payments[0].reason, outcome.payments[0].messages),
        (Some(Reason::Unreachable), 2)
    );
    assert_eq!(outcome.details[0].effort.refusals[0].node, "n1");
    assert_eq!(outcome.outages.unwrap().parts_held_up, 0);
}

#[test]
fn every_scheme_that_can_goes_round_a_node_that_is_down() {
    for scheme in every_scheme().into_iter().filter(|&scheme| scheme != "speedy-murmurs") {
        for node in [1, 2] {
            let experiment = timed(routed_by(scheme, diamond()), &[(0, 0, 3, 10)]);
            let outcome = run(&Experiment { outages: vec![outage(node, 0, None)], ..experiment });
            assert_eq!(outcome.unwrap().payments[0].status, Status::Succeeded, "{scheme}");
        }
    }
}

#[test]
fn a_payment_that_is_stuck_times_out_and_settles_when_every_node_is_back() {
    // The decision is made at 60 ms, and its CONFIRM would reach node 2 at 80 ms.
    let mut experiment = timed(routed_by("shortest-path", line(3)), &[(0, 0, 3, 7), (0, 0, 1, 1)]);
    (experiment.start_times, experiment.outages) = (None, vec![outage(2, 75, None)]);
    let outcome = run(&experiment).unwrap();
    let effects = outcome.outages.unwrap();
    assert_eq!(
        (effects.amount_held_up, effects.parts_held_up, effects.payments_timed_out),
        (units(7), 1, 1)
    );
    assert!(outcome.audit.ok && outcome.payments.iter().all(|p| p.status == Status::Succeeded));
    // Four reply timeouts of 5 s and a round trip free its place for the next.
    assert_eq!(outcome.details[1].start_us, 4 * 5_080_000);
    assert_eq!(outcome.details[0].timeout_us, Some(4 * 5_080_000));
    assert_eq!(outcome.details[1].timeout_us, None);
}

/// The timeout of one payment that a testbed's node answers after 5 s, with no look at the clock.
fn timeout_after_answer(outages: Vec<Outage>, status: Status) -> Option<u64> {
    let experiment = Experiment { outages, ..timed(line(1), &[(0, 0, 1, 1)]) };
    let mut scheduler = Scheduler::new(&experiment, ms(1000));
    assert_eq!(scheduler.next_action(ms(0)), Some(Action::Send(0)));
    let mut payment = PaymentRecord::pending("0".into(), "n1".into(), units(1), Class::Mouse);
    (payment.status, payment.delay_us) = (status, 5_000_000);
    let answer = serde_json::from_value(serde_json::to_value(payment).unwrap()).unwrap();
    scheduler.finish(0, answer, ms(0));
    scheduler.collect().details[0].timeout_us
}

#[test]
fn an_answer_that_is_late_or_still_pending_is_a_timeout() {
    let outages = vec![outage(1, 10, None)];
    assert_eq!(timeout_after_answer(outages, Status::Succeeded), Some(4_000_000));
    assert_eq!(timeout_after_answer(Vec::new(), Status::Pending), Some(5_000_000));
    assert_eq!(timeout_after_answer(Vec::new(), Status::Succeeded), None);
}

#[test]
fn money_adds_up_whenever_nodes_go_down() {
    let (mut held_up, mut succeeded) = (0, 0);
    for seed in super::chosen_seeds().unwrap_or(0..150) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut experiment = random::experiment(&mut rng);
        let nodes = experiment.topology.names.len();
        for _ in 0..30 {
            let [sender, receiver] = <[_; 2]>::from(random::pair(&mut rng, nodes)).map(NodeIx::new);
            experiment.workload.push(Transfer {
                sender,
                receiver,
                amount: random::payment_amount(&mut rng, experiment.routing.rules),
            });
        }
        for _ in 0..rng.random_range(1..6) {
            let from = rng.random_range(0..600);
            let until = rng.random_bool(0.7).then(|| from + rng.random_range(1..400));
            experiment.outages.push(outage(rng.random_range(0..nodes), from, until));
        }
        experiment.start_times = rng.random_bool(0.7).then(|| poisson_times(50.0, 30, seed));
        experiment.chaos = rng.random_bool(0.3);
        let outcome = run(&experiment).unwrap();
        assert_eq!((outcome.payments.len(), outcome.audit.problems), (30, vec![]), "seed {seed}");
        held_up += outcome.outages.unwrap().parts_held_up;
        succeeded += outcome.payments.iter().filter(|p| p.status == Status::Succeeded).count();
    }
    assert!(
        super::chosen_seeds().is_some() || (held_up > 50 && succeeded > 500),
        "{held_up}, {succeeded}"
    );
}
