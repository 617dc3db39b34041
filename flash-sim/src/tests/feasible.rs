//! Whether a flow existed when a payment started.

use flash_node::Status;
use flash_proto::Amount;
use flash_routing::NodeIx;
use flash_topologies::{Outage, Topology, Transfer};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::{diamond, line, ms, network, random, routed_by, timed};
use crate::{Experiment, run};

fn verdicts(experiment: Experiment) -> Vec<bool> {
    let outcome = run(&Experiment { feasible: true, ..experiment }).unwrap();
    outcome.details.iter().map(|details| details.feasible.unwrap()).collect()
}

/// Tries every set of nodes that has the sender and lacks the receiver.
fn minimum_cut(topology: &Topology, sender: usize, receiver: usize) -> Amount {
    let has = |set: usize, node: usize| set >> node & 1 == 1;
    let cut = |set: usize| {
        let mut leaving = Amount::ZERO;
        for channel in &topology.channels {
            for side in [0, 1] {
                let [from, to] = [side, 1 - side].map(|end| channel.ends[end].index());
                if has(set, from) && !has(set, to) && channel.policies[side].enabled {
                    leaving = leaving.saturating_add(channel.balances[side]);
                }
            }
        }
        leaving
    };
    let sets =
        (0..1 << topology.names.len()).filter(|&set| has(set, sender) && !has(set, receiver));
    sets.map(cut).min().unwrap()
}

#[test]
fn a_payment_is_feasible_up_to_the_minimum_cut_whatever_the_fees_and_limits() {
    for seed in 0..100 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let experiment = routed_by("shortest-path", random::experiment(&mut rng));
        let (sender, receiver) = random::pair(&mut rng, experiment.topology.names.len());
        let most = minimum_cut(&experiment.topology, sender, receiver);
        let too_much = most.saturating_add(experiment.routing.rules.unit());
        let [sender, receiver] = [sender, receiver].map(NodeIx::new);
        for amount in [most, too_much].into_iter().filter(|amount| !amount.is_zero()) {
            let workload = vec![Transfer { sender, receiver, amount }];
            let found = verdicts(Experiment { workload, ..experiment.clone() });
            assert_eq!(found, [amount == most], "seed {seed}");
        }
    }
}

#[test]
fn a_flow_is_found_that_the_shortest_path_would_block() {
    // 0-1-2-3 uses up a channel of both 0-1-4-5-3 and 0-6-7-2-3.
    let pairs = [(0, 1), (1, 2), (2, 3), (1, 4), (4, 5), (5, 3), (0, 6), (6, 7), (7, 2)];
    let mut experiment = network(&pairs);
    for channel in &mut experiment.topology.channels {
        channel.balances[1] = Amount::ZERO;
    }
    assert_eq!(verdicts(timed(experiment, &[(0, 0, 3, 200)])), [true]);
}

#[test]
fn feasibility_follows_the_funds_that_are_held_and_that_have_moved() {
    let payments = [(0, 0, 1, 60), (1, 0, 1, 60), (1, 1, 0, 160), (1000, 1, 0, 160)];
    assert_eq!(verdicts(timed(line(1), &payments)), [true, false, false, true]);
}

#[test]
fn no_flow_passes_a_node_that_is_down() {
    let payments = [(0, 0, 3, 101), (1000, 1, 3, 1), (2000, 0, 1, 1), (3000, 0, 3, 100)];
    let outages = vec![Outage::new(NodeIx::new(1), ms(0), None)];
    let experiment = Experiment { outages, ..timed(diamond(), &payments) };
    assert_eq!(verdicts(experiment), [false, false, false, true]);
}

#[test]
fn the_test_changes_no_result_and_blames_the_scheme_for_a_flow_that_it_misses() {
    let experiment = timed(routed_by("shortest-path", diamond()), &[(0, 0, 3, 150), (0, 0, 3, 5)]);
    let plain = run(&experiment).unwrap();
    let tested = run(&Experiment { feasible: true, ..experiment }).unwrap();
    assert_eq!(plain.payments, tested.payments);
    assert_eq!(plain.details[0].feasible, None);
    assert_eq!(
        (tested.payments[0].status, tested.details[0].feasible),
        (Status::Failed, Some(true))
    );
}
