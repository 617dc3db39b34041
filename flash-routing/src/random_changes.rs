//! For tests: checks that a table which is updated equals one that is built afresh.

use std::fmt::Debug;

use flash_proto::{Amount, ChannelId, NodeId, Policy};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{Change, Edge, Graph, NodeIx};

const NODES: usize = 6;

fn random_policy(rng: &mut ChaCha8Rng) -> Policy {
    let base_fee = Amount::from_units(rng.random_range(0..3));
    let mut policy = Policy::default().with_fee(base_fee, rng.random_range(0..8));
    policy.max = Some(Amount::from_units(rng.random_range(1..200)));
    policy.enabled = rng.random_ratio(2, 3);
    policy
}

/// Adds a channel, or gives a direction new terms.
fn change(graph: &mut Graph, rng: &mut ChaCha8Rng) {
    let channels = graph.channel_count();
    if channels > 0 && rng.random_ratio(9, 10) {
        let edge = Edge::at(rng.random_range(0..2 * channels));
        graph.set_policy(edge, random_policy(rng));
        return;
    }
    let first = rng.random_range(0..NODES);
    let second = (first + rng.random_range(1..NODES)) % NODES;
    let ends = [first, second].map(NodeIx::new);
    let policies = [random_policy(rng), random_policy(rng)];
    graph.add_channel(ChannelId(channels as u64), ends, Amount::from_units(100), policies);
}

pub(crate) fn check_updates<T: PartialEq + Debug>(
    build: impl Fn(&Graph) -> T,
    update: impl Fn(&mut T, &Graph, &[Change]),
) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut graph = Graph::default();
    for id in 0..NODES {
        graph.add_node(NodeId(id as u64), "");
    }
    let mut table = build(&graph);
    for _ in 0..100 {
        let before = graph.clone();
        for _ in 0..rng.random_range(0..10) {
            change(&mut graph, &mut rng);
        }
        update(&mut table, &graph, &graph.changes_since(&before).unwrap());
        assert_eq!(table, build(&graph));
    }
}
