//! What the order of arrival can change, which is where the two engines can differ.

use flash_node::PaymentRecord;
use flash_routing::NodeIx;
use flash_topologies::{Amounts, Fees, Generator, Transfer, latency::LATENCY_MAX};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{every_scheme, line, ms, network, routed_by, units};
use crate::{Error, Experiment};

/// The payments, but for their delays, with each link's latency drawn from `seed`.
fn under_random_latencies(mut experiment: Experiment, seed: u64) -> Vec<PaymentRecord> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    for channel in &mut experiment.topology.channels {
        channel.latency = Some(ms(rng.random_range(0..50)));
    }
    let mut payments = crate::run(&experiment).unwrap().payments;
    payments.iter_mut().for_each(|payment| payment.delay_us = 0);
    payments
}

fn depends_on_timing(experiment: &Experiment) -> bool {
    let first = under_random_latencies(experiment.clone(), 0);
    (1..6).any(|seed| under_random_latencies(experiment.clone(), seed) != first)
}

fn transfer(sender: usize, receiver: usize, amount: u64) -> Transfer {
    Transfer { sender: NodeIx::new(sender), receiver: NodeIx::new(receiver), amount: units(amount) }
}

#[test]
fn only_unprobed_parts_that_compete_for_a_channel_make_results_depend_on_timing() {
    let mut topology = Generator::new(16).generate(1).unwrap();
    topology.set_fees(Fees::Paper, 1);
    let workload = Amounts::Ripple.draw(&topology, 200, 1).unwrap();
    let ordinary = Experiment::new(topology, workload, 1);

    // Two parts, of 60 and 40, meet at node 3, whose channel to node 4 has 70.
    let mut race = network(&[(0, 1), (0, 2), (1, 3), (2, 3), (3, 4), (3, 5), (5, 4)]);
    let funds = [[60, 0], [50, 0], [5000; 2], [5000; 2], [70, 9930], [45, 9955], [5000; 2]];
    for (channel, funds) in race.topology.channels.iter_mut().zip(funds) {
        channel.balances = funds.map(units);
    }
    race.workload = vec![transfer(0, 4, 100), transfer(3, 5, 10)];

    assert!(depends_on_timing(&routed_by("flash-plus", race.clone())));
    // The other three forget by the clock.
    for scheme in
        every_scheme().into_iter().filter(|s| !["lnd", "ldk", "min-cost-flow"].contains(s))
    {
        let scheme = if scheme == "flash-plus" { "flash-plus:without=blind" } else { scheme };
        for experiment in [&ordinary, &race] {
            assert!(!depends_on_timing(&routed_by(scheme, experiment.clone())), "{scheme}");
        }
    }
}

#[test]
fn a_latency_is_honoured_up_to_the_readers_bound_and_refused_above_it() {
    let mut experiment = routed_by("shortest-path", line(1));
    (experiment.workload, experiment.durable) = (vec![transfer(0, 1, 1)], false);
    for latency in [ms(60_001), LATENCY_MAX] {
        experiment.topology.channels[0].latency = Some(latency);
        let delay_us = crate::run(&experiment).unwrap().payments[0].delay_us;
        assert_eq!(u128::from(delay_us), 4 * latency.as_micros());
    }
    experiment.latency = Some(LATENCY_MAX + ms(1));
    assert!(matches!(crate::run(&experiment), Err(Error::Latency)));
}
