//! Nodes that are down or silent, and payments that get in each other's way.

use std::sync::Arc;

use flash_proto::{Cause, Reading, Report};
use flash_routing::{Edge, Failure, Order, Progress, Reply, Request, View, schemes};

use crate::{
    inputs::{
        RECEIVER, SENDER, every_scheme, is_bound_to_trees, scheme, thorough_schemes, topology,
        units,
    },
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
    every_scheme().into_iter().filter(|settings| !is_bound_to_trees(settings))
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

#[test]
fn flare_and_silent_whispers_ask_a_hop_once_that_shows_funds_and_refuses() {
    let graph = Arc::new(topology(&["s a 99 0", "a t 99 0", "s b 99 0", "b t 99 0"]).graph());
    let view = || View::new(Arc::clone(&graph), SENDER, |_| units(99));
    let full = Reading { forward: units(99), backward: units(0), policy: Default::default() };
    let [from_a, from_b] = [1, 3].map(|channel| Edge::new(channel, 0));
    // Whether a payment succeeds, and the directions that refused its parts.
    let pay = |name, refusing: &[Edge], refusal: &Reply| {
        let router = schemes::build(&scheme(name)).unwrap();
        let (mut route, mut progress) = router.start(view(), Order::new(RECEIVER, units(10)));
        let mut refusals = Vec::new();
        while let Progress::Send(requests) = progress {
            let answer = |request| match request {
                Request::Commit { part, .. } if refusing.contains(&part.path[1]) => {
                    refusals.push(part.path[1]);
                    refusal.clone()
                }
                Request::Commit { part, .. } => Reply::ack(part.path, Report::default()),
                Request::Probe { path, .. } => {
                    Reply::ack(path, Report { readings: vec![full; 2], inbound: None })
                }
                other => panic!("{other:?}"),
            };
            progress = route.resume(view(), requests.into_iter().map(answer).collect());
        }
        refusals.sort();
        (progress == Progress::Done(Ok(())), refusals)
    };
    for name in ["flare", "silent-whispers:landmarks=4"] {
        for cause in [Cause::Liquidity, Cause::Busy, Cause::PartSize, Cause::PeerDown] {
            for readings in [Vec::new(), vec![full; 2]] {
                let refusal = Reply::refused(1, cause, readings);
                let both = [from_a, from_b];
                assert_eq!(pay(name, &[from_a], &refusal), (true, vec![from_a]), "{name}");
                assert_eq!(pay(name, &both, &refusal), (false, both.to_vec()), "{name}");
            }
        }
    }
}
