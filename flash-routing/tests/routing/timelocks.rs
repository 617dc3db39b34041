//! The searches under `bolt`'s limit on time locks, against brute force.

use flash_proto::Rules;
use flash_routing::{Edge, Graph, search};
use flash_topologies::Topology;
use proptest::prelude::*;

use crate::inputs::*;

/// Deltas of 0 to 2,520 blocks in steps of 504, so that some paths are exactly at the limit.
fn locked(network: &Topology, steps: &[u32], rules: Rules) -> Graph {
    let mut graph = network.graph();
    graph.set_rules(rules);
    for channel in 0..graph.channel_count() {
        for edge in [0, 1].map(|side| Edge::new(channel, side)) {
            graph.set_timelock(edge, 504 * steps[edge.index() % steps.len()]);
        }
    }
    graph
}

fn allowed_paths(graph: &Graph) -> Vec<Vec<Edge>> {
    let mut paths = all_paths(graph);
    if graph.rules() == Rules::Bolt {
        paths
            .retain(|path| path[1..].iter().map(|&edge| graph.timelock(edge)).sum::<u32>() <= 2016);
    }
    paths.sort();
    paths
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn each_search_is_exact_among_the_paths_that_the_rules_allow(
        network in networks(7, proportional()),
        steps in prop::collection::vec(0..6_u32, 31),
    ) {
        for rules in [Rules::Lightning, Rules::Bolt] {
            let graph = locked(&network, &steps, rules);
            let allowed = allowed_paths(&graph);

            let mut listed: Vec<_> = search::shortest_paths(&graph, SENDER, RECEIVER, |_| true).collect();
            prop_assert!(listed.is_sorted_by_key(Vec::len));
            listed.sort();
            prop_assert_eq!(&listed, &allowed);

            // Each search, with what it charges per hop and per unit of weight.
            let weight = |edge| (graph.policy(edge).fee_ppm % 7) as f64;
            let searches = [
                (search::shortest(&graph, SENDER, RECEIVER, |_| true), 1.0, 0.0),
                (search::cheapest(&graph, SENDER, RECEIVER, |edge| Some(weight(edge))), 1.0, 1.0),
                (search::lightest(&graph, SENDER, RECEIVER, |edge| Some(weight(edge))), 0.0, 1.0),
            ];
            for (found, per_hop, per_weight) in searches {
                let cost = |path: &Vec<Edge>| path.iter().map(|&edge| per_hop + per_weight * weight(edge)).sum::<f64>();
                prop_assert!(found.as_ref().is_none_or(|path| allowed.contains(path)));
                prop_assert_eq!(found.as_ref().map(cost), allowed.iter().map(cost).reduce(f64::min));
            }
        }
    }
}
