//! Versions of one graph: what they share, how they differ, and the tables that follow them.

use std::{cell::Cell, rc::Rc, sync::Arc};

use flash_proto::{Amount, ChannelId, NodeId, Policy, Rules};
use flash_routing::{Change, Derived, Edge, Graph, NodeIx};
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

fn add_channel(graph: &mut Graph) {
    let id = graph.channel_count();
    let ends = [id % 10, (id + 1) % 10].map(NodeIx::new);
    graph.add_channel(ChannelId(id as u64), ends, Amount::from_units(1), [Policy::default(); 2]);
}

fn ring(channels: usize) -> Graph {
    let mut graph = Graph::default();
    for id in 0..10 {
        graph.add_node(NodeId(id), id.to_string());
    }
    for _ in 0..channels {
        add_channel(&mut graph);
    }
    graph
}

fn edges(graph: &Graph) -> impl Iterator<Item = Edge> {
    (0..2 * graph.channel_count()).map(|index| Edge::new(index / 2, index % 2))
}

fn charging(ppm: u64) -> Policy {
    Policy::default().with_fee(Amount::ZERO, ppm)
}

fn rates(graph: &Graph) -> Vec<u64> {
    edges(graph).map(|edge| graph.policy(edge).fee_ppm).collect()
}

#[test]
fn a_new_fee_leaves_the_original_alone_and_copies_little() {
    let original = ring(5000);
    let mut changed = original.clone();
    let edge = Edge::new(2500, 1);
    changed.set_policy(edge, charging(7));

    assert_eq!([&original, &changed].map(|graph| graph.policy(edge).fee_ppm), [0, 7]);
    assert!(changed.revision() > original.revision());
    let is_copied = |&edge: &Edge| !std::ptr::eq(original.policy(edge), changed.policy(edge));
    assert!(edges(&original).filter(is_copied).count() <= 100);
    assert!(std::ptr::eq(original.edges(NodeIx::new(0)), changed.edges(NodeIx::new(0))));
}

#[test]
fn the_changes_between_any_two_versions_are_those_that_a_full_comparison_finds() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut versions = vec![ring(90)];
    for _ in 0..60 {
        let mut graph = versions.choose(&mut rng).unwrap().clone();
        for _ in 0..rng.random_range(0..8) {
            let edge =
                Edge::new(rng.random_range(0..graph.channel_count()), rng.random_range(0..2));
            graph.set_policy(edge, charging(rng.random_range(0..3)));
        }
        for _ in 0..rng.random_range(0..4) {
            add_channel(&mut graph);
        }
        versions.push(graph);
    }
    for graph in &versions {
        for other in &versions {
            let Some(changes) = graph.changes_since(other) else {
                assert!(graph.channel_count() < other.channel_count());
                continue;
            };
            let before =
                |edge: Edge| (edge.channel() < other.channel_count()).then(|| *other.policy(edge));
            let differing = edges(graph).filter(|&edge| before(edge) != Some(*graph.policy(edge)));
            let expected: Vec<_> = differing.map(|edge| (edge, before(edge))).collect();
            let found: Vec<_> = changes.iter().map(|change| (change.edge, change.before)).collect();
            assert_eq!(found, expected);
        }
    }
}

#[test]
fn graphs_that_differ_in_more_than_terms_and_new_channels_cannot_be_compared() {
    let edits: [fn(&mut Graph); 3] = [
        |graph| graph.set_rules(Rules::Bolt),
        |graph| graph.set_timelock(Edge::new(0, 0), 40),
        |graph| _ = graph.add_node(NodeId(10), "late"),
    ];
    let original = ring(5);
    for edit in edits {
        let mut changed = original.clone();
        edit(&mut changed);
        assert_eq!(changed.changes_since(&original), None);
    }
}

#[test]
fn the_founding_digest_follows_the_founding_channels() {
    let mut graph = ring(5);
    let digest = graph.founding_digest();
    add_channel(&mut graph);
    assert_ne!(graph.founding_digest(), digest);
    assert_eq!(graph.founding_digest(), ring(6).founding_digest());
}

/// A scheme's table of every rate, which counts how often it is built from nothing.
fn table_of(handle: &Derived<Vec<u64>>, graph: &Arc<Graph>, builds: &Cell<u32>) -> Rc<Vec<u64>> {
    let build = |graph: &Graph| {
        builds.set(builds.get() + 1);
        rates(graph)
    };
    let update = |table: &mut Vec<u64>, graph: &Graph, changes: &[Change]| {
        table.resize(2 * graph.channel_count(), 0);
        for change in changes {
            table[change.edge.index()] = graph.policy(change.edge).fee_ppm;
        }
    };
    handle.get_updated(graph, build, update)
}

#[test]
fn schemes_on_different_versions_share_a_table_that_is_built_once() {
    let builds = Cell::new(0);
    let handles = [Derived::default(), Derived::default()];
    let mut shared = Arc::new(ring(100));
    for step in 0..20 {
        Arc::make_mut(&mut shared).set_policy(Edge::new(step, 0), charging(5));
        add_channel(Arc::make_mut(&mut shared));
        let mut ahead = Arc::clone(&shared);
        Arc::make_mut(&mut ahead).set_policy(Edge::new(99 - step, 1), charging(9));
        for (handle, graph) in handles.iter().zip([&ahead, &shared]) {
            assert_eq!(*table_of(handle, graph, &builds), rates(graph));
        }
    }
    assert_eq!(builds.get(), 1);
}

#[test]
fn a_table_in_use_does_not_change_and_another_network_has_its_own() {
    let builds = Cell::new(0);
    let handles = [Derived::default(), Derived::default()];
    let mut graph = Arc::new(ring(2));
    let in_use = table_of(&handles[0], &graph, &builds);
    Arc::make_mut(&mut graph).set_policy(Edge::new(0, 0), charging(5));
    let current = table_of(&handles[0], &graph, &builds);
    assert_eq!([in_use[0], current[0]], [0, 5]);

    table_of(&handles[1], &Arc::new(ring(2)), &builds);
    assert!(Rc::ptr_eq(&table_of(&handles[0], &graph, &builds), &current));
}
