//! The path searches and the path arithmetic, against brute force.

use flash_proto::{Amount, HOPS_MAX};
use flash_routing::{Edge, path, search};
use proptest::prelude::*;

use crate::inputs::*;

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn yen_lists_every_path_once_in_order_of_hops(network in networks(7, free())) {
        let graph = network.graph();
        let mut found: Vec<_> = search::shortest_paths(&graph, SENDER, RECEIVER, |_| true).collect();
        prop_assert!(found.is_sorted_by_key(Vec::len));
        let mut expected = all_paths(&graph);
        found.sort();
        expected.sort();
        prop_assert_eq!(found, expected);
    }

    #[test]
    fn no_path_is_cheaper_than_the_cheapest(network in networks(8, proportional())) {
        let graph = network.graph();
        // Quarters add up exactly, and make ties.
        let surcharge = |edge| (graph.policy(edge).fee_ppm % 23).checked_sub(2).map(|n| n as f64 / 4.0);
        let cost = |path: &Vec<_>| path.iter().map(|&e| Some(1.0 + surcharge(e)?)).sum::<Option<f64>>();
        let paths = all_paths(&graph);
        let found = search::cheapest(&graph, SENDER, RECEIVER, surcharge);
        prop_assert!(found.as_ref().is_none_or(|path| paths.contains(path)));
        prop_assert_eq!(found.as_ref().and_then(cost), paths.iter().filter_map(cost).reduce(f64::min));
    }

    #[test]
    fn no_path_is_lighter_than_the_lightest(network in networks(8, proportional()), scale in -40..40) {
        let graph = network.graph();
        // Many weights are zero, and powers of two keep the sums exact.
        let weight = |edge| (graph.policy(edge).fee_ppm % 5).checked_sub(1).map(|n| (n / 2) as f64 * 2f64.powi(scale));
        let cost = |path: &Vec<_>| path.iter().map(|&e| weight(e)).sum::<Option<f64>>();
        let paths = all_paths(&graph);
        let found = search::lightest(&graph, SENDER, RECEIVER, weight);
        prop_assert!(found.as_ref().is_none_or(|path| paths.contains(path)));
        prop_assert_eq!(found.as_ref().and_then(cost), paths.iter().filter_map(cost).reduce(f64::min));
    }

    #[test]
    fn each_disjoint_path_is_the_shortest_that_is_left(network in networks(8, free())) {
        let graph = network.graph();
        let mut left = all_paths(&graph);
        for path in search::disjoint(&graph, SENDER, RECEIVER, usize::MAX, |_| true) {
            prop_assert!(left.contains(&path) && left.iter().all(|other| other.len() >= path.len()));
            left.retain(|other| !other.iter().any(|a| path.iter().any(|b| a.channel() == b.channel())));
        }
        prop_assert!(left.is_empty());
    }

    #[test]
    fn the_least_and_the_most_are_exact_to_the_millionth(network in networks(6, any_terms())) {
        let graph = network.graph();
        for path in all_paths(&graph).iter().take(8) {
            let hops = |micros| {
                let amounts = graph.hop_amounts(path, Amount::from_micros(micros)).unwrap();
                path.iter().map(|&e| (graph.policy(e), balance(&network, e))).zip(amounts)
            };
            let is_enough = |x| hops(x).all(|((policy, _), amount)| amount >= policy.min);
            let fits = |x| hops(x).all(|((p, room), amount)| amount <= room.min(p.max.unwrap_or(room)));
            let least = path::least(&graph, path).micros();
            prop_assert!(is_enough(least) && (least == 1 || !is_enough(least - 1)));
            let most = path::most(&graph, path, |edge| balance(&network, edge)).micros();
            prop_assert!((most == 0 || fits(most)) && !fits(most + 1));
        }
    }
}

#[test]
fn no_search_returns_a_path_too_long_to_send() {
    for (hops, count) in [(HOPS_MAX, 1), (HOPS_MAX + 1, 0)] {
        let names: Vec<_> = (1..hops).map(|n| n.to_string()).collect();
        let names = [&["s".into()], &names[..], &["t".into()]].concat();
        let rows: Vec<_> = names.windows(2).map(|ends| format!("{} 1 1", ends.join(" "))).collect();
        let graph = topology(&rows.iter().map(String::as_str).collect::<Vec<_>>()).graph();
        assert_eq!(search::shortest(&graph, SENDER, RECEIVER, |_| true).iter().count(), count);
        assert_eq!(search::shortest_paths(&graph, SENDER, RECEIVER, |_| true).count(), count);
        assert_eq!(search::cheapest(&graph, SENDER, RECEIVER, |_| Some(0.0)).iter().count(), count);
        assert_eq!(search::lightest(&graph, SENDER, RECEIVER, |_| Some(0.0)).iter().count(), count);
    }
}

#[test]
fn a_filter_may_run_a_search_of_its_own() {
    let graph = topology(&["s a 1 1", "a t 1 1"]).graph();
    let leads_back =
        |e: Edge| search::shortest(&graph, graph.target(e), SENDER, |_| true).is_some();
    assert_eq!(search::shortest(&graph, SENDER, RECEIVER, leads_back).map(|p| p.len()), Some(2));
}
