//! Nodes that are down or silent, and payments that get in each other's way.

use flash_routing::{Failure, Order};

use crate::{
    inputs::{RECEIVER, SENDER, every_scheme, thorough_schemes, topology, units},
    network::LedgerNetwork,
};

/// Every short path runs through `hub`, and one long path does not.
const HUB: &[&str] = &[
    "s a 99 99",
    "s b 99 99",
    "s hub 99 99",
    "a hub 99 99",
    "b hub 99 99",
    "hub t 99 99",
    "hub c 99 99",
    "hub d 99 99",
    "c t 99 99",
    "d t 99 99",
    "s w 99 99",
    "w x 99 99",
    "x y 99 99",
    "y z 99 99",
    "z t 99 99",
];

fn source_routed() -> impl Iterator<Item = flash_routing::Settings> {
    every_scheme().into_iter().filter(|settings| settings.scheme != "speedy-murmurs")
}

#[test]
fn a_payment_goes_round_a_node_that_is_down() {
    for settings in source_routed() {
        let mut network = LedgerNetwork::new(&topology(HUB), &settings);
        network.disconnect(network.node("hub"));
        let outcome = network.pay(SENDER, Order::new(RECEIVER, units(10)));
        assert!(outcome.is_paid(), "{}: {outcome:?}", settings.scheme);
    }
}

#[test]
fn a_payment_goes_round_a_node_that_is_silent() {
    for settings in source_routed() {
        let mut network = LedgerNetwork::new(&topology(HUB), &settings);
        network.silent = Some(network.node("hub"));
        let outcome = network.pay(SENDER, Order::new(RECEIVER, units(10)));
        assert!(outcome.is_paid(), "{}: {outcome:?}", settings.scheme);
    }
}

#[test]
fn a_payment_to_a_node_that_is_gone_fails_after_a_few_tries() {
    for settings in every_scheme() {
        for is_silent in [false, true] {
            let mut network = LedgerNetwork::new(&topology(HUB), &settings);
            if is_silent {
                network.silent = Some(RECEIVER)
            } else {
                network.disconnect(RECEIVER)
            }
            let outcome = network.pay(SENDER, Order::new(RECEIVER, units(10)));
            assert_eq!(outcome.failure, Some(Failure::Liquidity), "{}", settings.scheme);
            assert!(outcome.messages < 100, "{}: {outcome:?}", settings.scheme);
        }
    }
}

#[test]
fn a_commit_that_loses_a_race_is_planned_again() {
    let network = topology(&["s a 99 0", "u a 99 0", "a t 10 0", "a b 99 0", "b t 99 0"]);
    for settings in thorough_schemes() {
        let mut network = LedgerNetwork::new(&network, &settings);
        let order = Order::new(RECEIVER, units(10));
        let outcomes = network.run(&[(SENDER, order), (network.node("u"), order)], 2);
        assert!(outcomes.iter().all(|outcome| outcome.is_paid()), "{}", settings.scheme);
    }
}
