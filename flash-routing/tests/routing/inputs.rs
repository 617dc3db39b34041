//! Small networks, random or written out, and the textbook answers about them.

use flash_proto::{Amount, Policy};
use flash_routing::{Edge, Graph, NodeIx, Order, Settings, schemes};
use flash_topologies::{ChannelSpec, Topology};
use proptest::{
    collection::vec,
    option,
    prelude::*,
    test_runner::{Config, RngSeed},
};

use crate::network::{LedgerNetwork, Outcome};

/// Every payment in a test goes between these two unless it says otherwise.
pub(crate) const SENDER: NodeIx = NodeIx::new(0);
pub(crate) const RECEIVER: NodeIx = NodeIx::new(1);

pub(crate) fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |text| text.parse().unwrap());
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub(crate) fn units(units: u64) -> Amount {
    Amount::from_units(units)
}

pub(crate) fn scheme(name: &str) -> Settings {
    let mut settings = Settings::default();
    settings.scheme = name.into();
    settings
}

/// Flash with every payment an elephant, and no bound on its paths.
pub(crate) fn elephants() -> Settings {
    let mut settings = Settings::default();
    settings.threshold = Amount::ZERO;
    settings.elephant_paths = usize::MAX;
    settings
}

/// Every scheme, and Flash for each class.
pub(crate) fn every_scheme() -> Vec<Settings> {
    let names = schemes::NAMES.iter().chain([&schemes::Oracle::NAME]);
    names.map(|name| scheme(name)).chain([elephants()]).collect()
}

/// Whether a scheme has only the paths that its trees give.
pub(crate) fn is_bound_to_trees(settings: &Settings) -> bool {
    ["speedy-murmurs", "silent-whispers"].contains(&settings.scheme_name())
}

/// The schemes that pay whenever a flow exists.
pub(crate) fn thorough_schemes() -> Vec<Settings> {
    vec![elephants(), scheme("flash-plus"), scheme("oracle")]
}

/// A network from rows such as `s a 10 0`, with balances in units. `s` and `t` come first.
pub(crate) fn topology(rows: &[&str]) -> Topology {
    let mut topology = Topology::default();
    topology.names = vec!["s".into(), "t".into()];
    for row in rows {
        let cells: Vec<_> = row.split(' ').collect();
        let ends = [cells[0], cells[1]].map(|name| {
            if !topology.names.iter().any(|known| known == name) {
                topology.names.push(name.into());
            }
            NodeIx::new(topology.names.iter().position(|known| known == name).unwrap())
        });
        let balances = [cells[2], cells[3]].map(|cell| cell.parse().unwrap());
        let mut channel = ChannelSpec::new(ends, balances);
        let policy = &mut channel.policies[0];
        for (key, value) in cells[4..].iter().map(|cell| cell.split_once('=').unwrap()) {
            match key {
                "base" => policy.base_fee = value.parse().unwrap(),
                "ppm" => policy.fee_ppm = value.parse().unwrap(),
                "min" => policy.min = value.parse().unwrap(),
                "max" => policy.max = Some(value.parse().unwrap()),
                "enabled" => policy.enabled = value.parse().unwrap(),
                _ => panic!("unknown key {key}"),
            }
        }
        topology.channels.push(channel);
    }
    topology
}

/// The first payment on a network.
pub(crate) fn pay(topology: &Topology, settings: &Settings, amount: Amount) -> Outcome {
    LedgerNetwork::new(topology, settings).pay(SENDER, Order::new(RECEIVER, amount))
}

/// No fees and no part limits, but now and then disabled.
pub(crate) fn free() -> impl Strategy<Value = Policy> + Clone {
    prop::bool::weighted(0.9).prop_map(|enabled| {
        let mut policy = Policy::default();
        policy.enabled = enabled;
        policy
    })
}

pub(crate) fn proportional() -> impl Strategy<Value = Policy> + Clone {
    let ppm = prop_oneof![2 => Just(0), 8 => 1..200_000u64, 1 => 1..100_000_000u64];
    (free(), ppm).prop_map(|(policy, ppm)| policy.with_fee(Amount::ZERO, ppm))
}

pub(crate) fn any_terms() -> impl Strategy<Value = Policy> + Clone {
    let rarely =
        |range: std::ops::Range<u64>| option::weighted(0.25, range).prop_map(|n| n.map(units));
    (proportional(), rarely(0..4), rarely(0..15), rarely(1..30)).prop_map(
        |(policy, base, min, max)| {
            let mut policy = policy.with_fee(base.unwrap_or_default(), policy.fee_ppm);
            policy.min = min.unwrap_or_default();
            policy.max = max;
            policy
        },
    )
}

/// Up to `nodes` nodes, with parallel channels and empty sides among them.
pub(crate) fn networks(
    nodes: usize,
    terms: impl Strategy<Value = Policy> + Clone,
) -> impl Strategy<Value = Topology> {
    let balance = || prop_oneof![1 => Just(0), 3 => 1..40u64].prop_map(units);
    let channel = (0..nodes, 1..nodes, [balance(), balance()], [terms.clone(), terms]).prop_map(
        move |(a, step, balances, policies)| {
            let mut channel = ChannelSpec::new([a, (a + step) % nodes].map(NodeIx::new), balances);
            channel.policies = policies;
            channel
        },
    );
    vec(channel, nodes..3 * nodes).prop_map(move |channels| {
        let mut topology = Topology::default();
        topology.names = (0..nodes).map(|n| n.to_string()).collect();
        topology.channels = channels;
        topology
    })
}

pub(crate) fn balance(topology: &Topology, edge: Edge) -> Amount {
    topology.channels[edge.channel()].balances[edge.side()]
}

/// The maximum flow from sender to receiver, by petgraph's Dinic.
pub(crate) fn max_flow(topology: &Topology) -> Amount {
    let mut network = petgraph::graph::DiGraph::<(), u128>::new();
    let nodes: Vec<_> = topology.names.iter().map(|_| network.add_node(())).collect();
    for channel in &topology.channels {
        for side in (0..2).filter(|&side| channel.policies[side].enabled) {
            let [a, b] = [side, 1 - side].map(|end| nodes[channel.ends[end].index()]);
            network.add_edge(a, b, channel.balances[side].micros());
        }
    }
    Amount::from_micros(petgraph::algo::dinics(&network, nodes[0], nodes[1]).0)
}

/// Every enabled loop-free path from `from` to the receiver that avoids `passed`.
fn paths_from(graph: &Graph, from: NodeIx, passed: &[NodeIx]) -> Vec<Vec<Edge>> {
    if from == RECEIVER {
        return vec![Vec::new()];
    }
    let passed = [passed, &[from]].concat();
    let steps = graph.edges(from).iter();
    let steps = steps.filter(|(edge, next)| graph.policy(*edge).enabled && !passed.contains(next));
    let onward = |&(edge, next)| {
        paths_from(graph, next, &passed).into_iter().map(move |rest| [vec![edge], rest].concat())
    };
    steps.flat_map(onward).collect()
}

/// Every path from sender to receiver, by brute force.
pub(crate) fn all_paths(graph: &Graph) -> Vec<Vec<Edge>> {
    paths_from(graph, SENDER, &[])
}
