//! Concurrency, and what a payment's record says it cost.

use flash_node::Status;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{diamond, line, ms, random, routed_by, trial::Trial, units, without_storage};

#[test]
fn any_interleaving_of_concurrent_payments_conserves_money() {
    let mut succeeded = 0;
    for seed in 0..60 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let experiment = without_storage(random::experiment(&mut rng));
        let (mut trial, nodes) = (Trial::new(&experiment), experiment.topology.names.len());
        for _ in 0..25 {
            let (sender, receiver) = random::pair(&mut rng, nodes);
            trial.start(
                sender,
                receiver,
                super::payment_of(random::payment_amount(&mut rng, experiment.routing.rules)),
            );
        }
        // Stalls keep each link in order and shuffle everything else.
        while trial.asked.iter().any(|asked| asked.answer.is_none()) {
            let (from, to) = random::pair(&mut rng, nodes);
            trial.world.stall(from, to, ms(rng.random_range(0..100)));
            trial.step();
        }
        assert_eq!(trial.verdict(), [""; 0], "seed {seed}");
        let records: Vec<_> = (0..nodes).flat_map(|node| trial.records(node)).collect();
        assert_eq!(records.iter().map(|r| r.messages).sum::<u64>(), trial.messages, "seed {seed}");
        succeeded += records.iter().filter(|record| record.status == Status::Succeeded).count();
    }
    assert!(succeeded > 300, "only {succeeded} payments moved money");
}

#[test]
fn a_record_counts_the_messages_and_probe_hops_that_crossed_the_links() {
    for seed in 0..60 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let experiment = without_storage(random::experiment(&mut rng));
        let mut trial = Trial::new(&experiment);
        for _ in 0..15 {
            let (sender, receiver) = random::pair(&mut rng, experiment.topology.names.len());
            let request =
                super::payment_of(random::payment_amount(&mut rng, experiment.routing.rules));
            let record = trial.pay_as(sender, receiver, request);
            trial.settle();
            let crossed = [&mut trial.messages, &mut trial.probe_hops].map(std::mem::take);
            assert_eq!([record.messages, record.probe_hops], crossed, "seed {seed}: {record:?}");
        }
    }
}

#[test]
fn one_path_takes_two_round_trips() {
    for hops in 1..6 {
        let mut experiment = without_storage(routed_by("shortest-path", line(hops)));
        for (channel, latency) in experiment.topology.channels.iter_mut().zip(1..) {
            channel.latency = Some(ms(latency));
        }
        let record = Trial::new(&experiment).pay(0, hops, 1);
        let one_way_us = (1..=hops as u64).sum::<u64>() * 1000;
        assert_eq!((record.delay_us, record.messages), (4 * one_way_us, 4 * hops as u64));

        experiment.latency = Some(ms(50));
        assert_eq!(Trial::new(&experiment).pay(0, hops, 1).delay_us, 4 * 50_000 * hops as u64);
    }
}

#[test]
fn an_elephant_probes_in_turn_and_commits_at_once_and_spider_does_both_at_once() {
    const ROUND_TRIP_US: u64 = 40_000;
    for (scheme, round_trips) in [("flash", 4), ("spider", 3), ("oracle", 2)] {
        let mut experiment = without_storage(routed_by(scheme, diamond()));
        experiment.routing.threshold = units(1);
        let record = Trial::new(&experiment).pay(0, 3, 150);
        assert_eq!(record.delay_us, round_trips * ROUND_TRIP_US, "{scheme}");
    }
}

#[test]
fn storage_delays_a_payment_by_one_flush_for_each_change_that_a_message_waits_for() {
    let experiment = routed_by("shortest-path", line(3));
    // Each of the four nodes stores its hold, the sender its decision, and the other three the
    // settlement. The sender's last write comes after the last acknowledgement.
    assert_eq!(Trial::new(&experiment).pay(0, 3, 1).delay_us, 120_000 + (4 + 1 + 3) * 1000);
}
