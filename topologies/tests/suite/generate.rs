//! Generated networks have the shape that their models promise.

use std::collections::BTreeSet;

use flash_topologies::{Generator, Model, Topology};
use petgraph::{algo::connected_components, graph::UnGraph};
use proptest::prelude::*;

use crate::{amount, assert_fails, csv, seeded};

pub(crate) fn is_connected(topology: &Topology) -> bool {
    let edges = topology.channels.iter().map(|c| c.ends.map(|end| end.index() as u32).into());
    let graph = UnGraph::<(), ()>::from_edges(edges.collect::<Vec<(u32, u32)>>());
    graph.node_count() == topology.names.len() && connected_components(&graph) == 1
}

/// Each pair that has a channel, by the numbers that name its nodes.
fn pairs(topology: &Topology) -> BTreeSet<(usize, usize)> {
    let ends = topology.channels.iter().map(|channel| {
        channel.ends.map(|end| topology.names[end.index()].parse::<usize>().unwrap())
    });
    ends.map(|[a, b]| (a.min(b), a.max(b))).collect()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_network_is_connected_and_simple_with_the_degree_asked_for(
        nodes in 2..40usize,
        degree in 2..40usize,
        scale_free in any::<bool>(),
        rewire in 0.0..=1.0,
        seed in any::<u64>(),
    ) {
        let mut generator = Generator::new(nodes);
        generator.model = if scale_free { Model::ScaleFree } else { Model::SmallWorld };
        generator.degree = (if scale_free { degree } else { degree & !1 }).min(nodes - 1);
        generator.rewire = rewire;
        let topology = generator.generate(seed).unwrap();
        prop_assert!(is_connected(&topology));
        prop_assert_eq!(topology.names.len(), nodes);
        prop_assert_eq!(topology.channels.len(), nodes * generator.degree / 2);
        prop_assert_eq!(pairs(&topology).iter().filter(|(a, b)| a != b).count(), topology.channels.len());
        prop_assert_eq!(csv(&topology).lines().count(), 1 + topology.channels.len());
        let mut balances = topology.channels.iter().flat_map(|channel| channel.balances);
        prop_assert!(balances.all(|balance| (amount("1000")..amount("1500")).contains(&balance)));
    }
}

#[test]
fn rewiring_moves_its_share_of_the_ring() {
    for (rewire, expected) in [(0.0, 0..1), (0.25, 900..1100), (0.8, 3050..3300)] {
        let mut generator = Generator::new(1000);
        generator.rewire = rewire;
        let pairs = pairs(&generator.generate(1).unwrap());
        let moved = pairs.iter().filter(|(a, b)| (5..=995).contains(&(b - a))).count();
        assert!(expected.contains(&moved), "{moved} of 4000 at {rewire}");
    }
}

#[test]
fn scale_free_degrees_follow_the_power_law() {
    let mut generator = Generator::new(5000);
    generator.model = Model::ScaleFree;
    let mut degrees = [0; 5000];
    for channel in generator.generate(1).unwrap().channels {
        channel.ends.iter().for_each(|end| degrees[end.index()] += 1);
    }
    for k in [5, 10, 20, 40] {
        // With m channels a newcomer, the share of degree k or more tends to m(m+1) / k(k+1).
        let expected = 5000.0 * 20.0 / f64::from(k * (k + 1));
        let found = degrees.iter().filter(|&&degree| degree >= k).count() as f64;
        assert!((0.75..1.25).contains(&(found / expected)), "{found} against {expected} at {k}");
    }
}

#[test]
fn the_sample_networks_are_what_the_default_seed_generates() {
    let samples = [(50, include_str!("../../ws50.csv")), (100, include_str!("../../ws100.csv"))];
    for (nodes, sample) in samples {
        assert_eq!(csv(&Generator::new(nodes).generate(1).unwrap()), sample);
        assert_ne!(csv(&Generator::new(nodes).generate(2).unwrap()), sample);
    }
}

#[test]
fn an_impossible_network_is_refused() {
    let changed = |change: fn(&mut Generator)| {
        let mut generator = Generator::new(10);
        change(&mut generator);
        generator.generate(1)
    };
    assert_fails(changed(|g| g.nodes = 1), "at least 2 nodes");
    assert_fails(changed(|g| g.nodes = usize::MAX), "limit");
    assert_fails(changed(|g| (g.nodes, g.degree) = (1_000_000, 100)), "limit");
    assert_fails(changed(|g| g.degree = 10), "at most 9");
    assert_fails(changed(|g| g.degree = 0), "cannot be connected");
    assert_fails(changed(|g| g.degree = 3), "even degree");
    assert_fails(changed(|g| g.rewire = f64::NAN), "from 0 to 1");
    assert_fails(changed(|g| g.balance.0 = amount("2000")), "ends before it starts");
    assert_fails(changed(|g| g.balance.1 = amount("1e26")), "limit");
}
