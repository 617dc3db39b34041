//! `silent-whispers`: its landmarks, its paths and its shares.

use std::collections::BTreeMap;

use flash_proto::Amount;
use flash_routing::{Edge, Order};

use crate::{inputs::*, network::LedgerNetwork};

/// `x`, `y` and `z` each join `s` and `t`, and have 7, 6 and 5 channels. No other node has over 4.
fn three_hubs(extra: &[&str]) -> flash_topologies::Topology {
    let mut rows = Vec::new();
    for (hub, onward, leaves) in [("x", 10, 5), ("y", 30, 4), ("z", 60, 3)] {
        rows.extend([format!("s {hub} 99 99"), format!("{hub} t {onward} 99")]);
        rows.extend((0..leaves).map(|leaf| format!("{hub} {hub}{leaf} 9 9")));
    }
    topology(&Vec::from_iter(rows.iter().map(String::as_str).chain(extra.iter().copied())))
}

/// What a payment from `s` to `t` sends by each list of nodes. It is empty if the payment fails.
fn shares(network: &mut LedgerNetwork, amount: u64) -> BTreeMap<String, Amount> {
    let outcome = network.pay(SENDER, Order::new(RECEIVER, units(amount)));
    let name = |&edge: &Edge| network.graph.name(network.graph.target(edge));
    let nodes = |path: &[Edge]| Vec::from_iter(path.iter().map(name)).join(" ");
    outcome.parts.iter().map(|part| (nodes(&part.path), part.amount)).collect()
}

#[test]
fn it_has_one_path_per_landmark_and_takes_no_shortcut() {
    for (landmarks, most, paths) in [(1, 10, "x t"), (2, 40, "x t,y t"), (3, 100, "x t,y t,z t")] {
        let settings = scheme(&format!("silent-whispers:landmarks={landmarks}"));
        let mut network = LedgerNetwork::new(&three_hubs(&["s t 999 0"]), &settings);
        assert!(shares(&mut network, most + 1).is_empty());
        assert_eq!(Vec::from_iter(shares(&mut network, most).into_keys()).join(","), paths);
    }
}

#[test]
fn shares_are_random_and_even_on_average() {
    let mut totals = BTreeMap::<String, Vec<f64>>::new();
    for seed in 0..200 {
        let mut network = LedgerNetwork::new(&three_hubs(&[]), &scheme("silent-whispers"));
        network.seed = seed;
        for (path, amount) in shares(&mut network, 9) {
            totals.entry(path).or_default().push(amount.to_f64());
        }
    }
    assert_eq!(totals.len(), 3);
    for amounts in totals.values() {
        assert!((2.5..3.5).contains(&(amounts.iter().sum::<f64>() / 200.0)));
        assert!(amounts.iter().any(|&a| a < 1.0) && amounts.iter().any(|&a| a > 6.0));
    }
}

#[test]
fn each_piece_of_the_network_has_landmarks_and_a_path_turns_where_its_ways_meet() {
    let mut rows = vec!["s a 9 9", "t a 9 9", "a hub 0 9", "hub b 9 9", "hub c 9 9", "hub d 9 9"];
    rows.extend(["u v 9 9"; 5]);
    let mut network = LedgerNetwork::new(&topology(&rows), &scheme("silent-whispers:landmarks=1"));
    assert_eq!(shares(&mut network, 5), [("a t".into(), units(5))].into());
}

#[test]
fn the_trees_go_round_a_direction_once_it_is_disabled() {
    let mut network = LedgerNetwork::new(&three_hubs(&[]), &scheme("silent-whispers:landmarks=1"));
    assert!(shares(&mut network, 1).contains_key("x t"));
    network.announce(Edge::new(1, 0), false);
    assert!(shares(&mut network, 1).contains_key("y t"));
}
