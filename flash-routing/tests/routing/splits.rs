//! Splits are feasible, and the cheapest one is as cheap as other methods can find.

use std::collections::BTreeMap;

use flash_proto::Amount;
use flash_routing::{Graph, Part, path, split};
use flash_topologies::Topology;
use proptest::prelude::*;

use crate::inputs::*;

fn offers(graph: &Graph) -> Vec<Part> {
    let mut paths = all_paths(graph);
    paths.sort_by_key(Vec::len);
    paths.into_iter().take(20).map(|path| Part { path, amount: Amount::ZERO }).collect()
}

fn is_feasible(network: &Topology, parts: &[Part], amount: Amount) -> bool {
    let graph = network.graph();
    let mut used = BTreeMap::new();
    for part in parts {
        for (&edge, carried) in
            part.path.iter().zip(graph.hop_amounts(&part.path, part.amount).unwrap())
        {
            let sum = used.entry(edge).or_insert(0);
            *sum += carried.micros();
            if !graph.policy(edge).admits(carried) || *sum > balance(network, edge).micros() {
                return false;
            }
        }
    }
    parts.iter().map(|part| part.amount).sum::<Amount>() == amount
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_cheapest_split_is_feasible_and_beats_filling_in_order_and_each_single_path(
        network in networks(6, any_terms()),
        amount in (1..50_000_000u128).prop_map(Amount::from_micros),
    ) {
        let graph = network.graph();
        let offers = offers(&graph);
        let room = |edge| balance(&network, edge);
        let cheapest = split::cheapest(&graph, &offers, amount, room);
        prop_assert!(cheapest.as_ref().is_none_or(|parts| is_feasible(&network, parts, amount)));
        for rival in offers.chunks(1).chain([&offers[..]]) {
            let Some(rival) = split::in_order(&graph, rival, amount, room) else { continue };
            prop_assert!(is_feasible(&network, &rival, amount));
            let limit = split::fee(&graph, &rival);
            prop_assert!(cheapest.as_ref().is_some_and(|parts| split::fee(&graph, parts) <= limit));
        }
    }

    #[test]
    fn with_proportional_fees_no_order_of_filling_is_cheaper(
        network in networks(6, proportional()),
        amount in (1..50u64).prop_map(units),
    ) {
        let graph = network.graph();
        let mut offers = offers(&graph);
        let room = |edge| balance(&network, edge);
        let fee = split::cheapest(&graph, &offers, amount, room).map(|p| split::fee(&graph, &p));
        offers.sort_by_key(|offer| path::fee(&graph, &offer.path, amount));
        for _ in 0..offers.len() {
            if let Some(rival) = split::in_order(&graph, &offers, amount, room) {
                let limit = split::fee(&graph, &rival).to_f64() * 1.000_001 + 0.001;
                prop_assert!(fee.is_some_and(|fee| fee.to_f64() <= limit), "{fee:?} > {limit}");
            }
            offers.rotate_left(1);
        }
    }
}

#[test]
fn the_program_gives_up_the_cheapest_path_where_it_blocks_two_others() {
    // s-a-b-t is free, but takes all of both s-a and b-t, and leaves only the dear s-c-t.
    let network = topology(&[
        "s a 10 0",
        "a b 10 0",
        "b t 10 0",
        "a t 10 0 ppm=1000",
        "s d 99 0",
        "d b 99 0 ppm=1000",
        "s c 99 0",
        "c t 99 0 ppm=500000",
    ]);
    let graph = network.graph();
    let parts = split::cheapest(&graph, &offers(&graph), units(19), |e| balance(&network, e));
    let fee = split::fee(&graph, &parts.unwrap()).to_f64();
    assert!((0.018..0.0181).contains(&fee), "{fee}");
}
