//! `flare` against a plain model of its tables.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use flash_routing::{Edge, Graph, NodeIx, Order, Progress, Request, View, schemes};
use flash_topologies::{ChannelSpec, Topology};
use proptest::{collection::vec, prelude::*, sample::Index};
use sha2::{Digest, Sha256};

use crate::{inputs::*, network::LedgerNetwork};

/// Single channels and rings of 3 or 5, each hung on an earlier node. Any two nodes of such a
/// network have one shortest path, so the model has no tie to break.
fn cacti() -> impl Strategy<Value = Topology> {
    let block = (any::<Index>(), prop_oneof![3 => Just(1), 1 => Just(2), 1 => Just(4)]);
    let grown = vec(block, 10..18).prop_map(|blocks| {
        let mut pairs = Vec::new();
        let mut nodes = 1;
        for (anchor, added) in blocks {
            let mut ring = vec![anchor.index(nodes)];
            ring.extend(nodes..nodes + added);
            ring.extend((added > 1).then_some(ring[0]));
            pairs.extend(ring.windows(2).map(|pair| [pair[0], pair[1]]));
            nodes += added;
        }
        (pairs, Vec::from_iter(0..nodes))
    });
    // The shuffle puts the sender and the receiver anywhere.
    let shuffled = grown.prop_flat_map(|(pairs, nodes)| (Just(pairs), Just(nodes).prop_shuffle()));
    shuffled.prop_map(|(pairs, positions)| {
        let mut topology = Topology::default();
        topology.names = (0..positions.len()).map(|node| format!("n{node}")).collect();
        for pair in pairs {
            let ends = pair.map(|node| NodeIx::new(positions[node]));
            topology.channels.push(ChannelSpec::new(ends, [units(9); 2]));
        }
        topology
    })
}

fn distance(graph: &Graph, a: NodeIx, b: NodeIx) -> Vec<u8> {
    let [a, b] = [a, b].map(|node| Sha256::digest(graph.name(node)));
    a.iter().zip(b).map(|(a, b)| a ^ b).collect()
}

/// The channels of a node's table.
fn table(graph: &Graph, owner: NodeIx, radius: usize, beacons: usize) -> BTreeSet<usize> {
    let mut ways = BTreeMap::from([(owner, Vec::new())]);
    while ways.len() < graph.node_count() {
        for (node, way) in ways.clone() {
            for &(edge, next) in graph.edges(node) {
                ways.entry(next).or_insert([&way[..], &[edge.channel()]].concat());
            }
        }
    }
    let near = graph.nodes().filter(|node| ways[node].len() < radius);
    let mut channels: BTreeSet<_> =
        near.flat_map(|node| graph.edges(node)).map(|(edge, _)| edge.channel()).collect();
    let mut others: Vec<_> = graph.nodes().filter(|&node| node != owner).collect();
    others.sort_by_cached_key(|&node| distance(graph, owner, node));
    channels.extend(others.iter().take(beacons).flat_map(|beacon| &ways[beacon]));
    channels
}

/// The paths of the first round of messages.
fn first_paths(graph: &Graph, text: &str) -> BTreeSet<Vec<Edge>> {
    let view = View::new(Arc::new(graph.clone()), SENDER, |_| units(9));
    let router = schemes::build(&scheme(text)).unwrap();
    let (_, progress) = router.start(view, Order::new(RECEIVER, units(1)));
    let Progress::Send(requests) = progress else { return BTreeSet::new() };
    let path = |request| match request {
        Request::Probe { path, .. } => path,
        Request::Commit { part, .. } => part.path,
        other => panic!("{other:?}"),
    };
    requests.into_iter().map(path).collect()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn it_tries_the_shortest_paths_in_the_tables_that_it_has_gathered_and_no_other(
        network in cacti(),
        radius in 1..3usize,
        beacons in 0..3usize,
        tables in 0..4usize,
        wanted in 1..4usize,
    ) {
        let graph = network.graph();
        let mut asked = vec![SENDER, RECEIVER];
        let mut known = loop {
            let channels: BTreeSet<_> =
                asked.iter().flat_map(|&node| table(&graph, node, radius, beacons)).collect();
            let mut paths = all_paths(&graph);
            paths.retain(|path| path.iter().all(|edge| channels.contains(&edge.channel())));
            let ends = channels.iter().flat_map(|&channel| network.channels[channel].ends);
            let unasked = ends.filter(|node| !asked.contains(node));
            match unasked.min_by_key(|&node| distance(&graph, node, RECEIVER)) {
                Some(next) if paths.len() < wanted && asked.len() < 2 + tables => asked.push(next),
                _ => break paths,
            }
        };
        known.sort_by_key(Vec::len);

        let text = format!("flare:radius={radius}:beacons={beacons}:tables={tables}:paths={wanted}");
        let tried = first_paths(&graph, &text);
        prop_assert!(tried.iter().all(|path| known.contains(path)));
        // The sender's own channel to the receiver needs no probe, and nothing beats it.
        let is_direct = known.first().is_some_and(|path| path.len() == 1);
        let expected = known.iter().map(Vec::len).take(if is_direct { 1 } else { wanted });
        let mut lengths: Vec<_> = tried.iter().map(Vec::len).collect();
        lengths.sort_unstable();
        prop_assert_eq!(lengths, Vec::from_iter(expected));
        prop_assert_eq!(pay(&network, &scheme(&text), units(1)).is_paid(), !known.is_empty());
    }
}

#[test]
fn it_pays_in_one_part_on_the_cheapest_path_that_has_the_funds() {
    let mut rows = vec!["s a 99 0", "a t 5 99", "s b 99 0", "b t 30 99 base=2"];
    rows.extend(["s c 99 0", "c d 99 0", "d t 20 99 base=1"]);
    let pay = |amount| pay(&topology(&rows), &scheme("flare"), units(amount));
    for (amount, fee) in [(5, 0), (20, 1), (30, 2)] {
        let outcome = pay(amount);
        assert_eq!((outcome.parts.len(), outcome.fee, outcome.probes), (1, units(fee), 3));
    }
    assert!(!pay(31).is_paid());
}

#[test]
fn beacons_are_found_again_when_a_channel_is_enabled() {
    // Only a beacon's path can have the channel in the middle.
    let rows = ["s a 9 9", "a b 9 9", "b t 9 9"];
    let mut network = LedgerNetwork::new(&topology(&rows), &scheme("flare:radius=1:tables=0"));
    for is_enabled in [false, true] {
        network.announce(Edge::new(1, 0), is_enabled);
        assert_eq!(network.pay(SENDER, Order::new(RECEIVER, units(1))).is_paid(), is_enabled);
    }
}
