//! Public data sets against the figures that are known for them.

use std::path::PathBuf;

use flash_topologies::{ReadOptions, Split, TextOptions, Topology, Trace, Unit};

use crate::{amount, assert_noted};

fn path(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../../shared/data", name].iter().collect()
}

fn read(name: &str) -> Topology {
    Topology::read(&path(name), &ReadOptions::default()).unwrap().topology
}

fn size(topology: &Topology) -> (usize, usize) {
    (topology.names.len(), topology.channels.len())
}

#[test]
#[ignore = "needs ../shared/data"]
fn lightning_snapshots_have_their_known_sizes() {
    for (name, nodes, channels, capacity, disabled) in [
        ("lnd_dec28_2018.edgelist", 2273, 15_396, "49131154236", 0),
        ("clightning_oct5_2020.edgelist", 5885, 29_067, "81106718737", 0),
        ("describegraph-50.json", 50, 78, "1046955248", 19),
        ("simln-10.json", 10, 13, "281893925", 0),
        ("adjacency-4.json", 4, 3, "5410", 0),
        ("mainnet-2026/gossip-store-2026-02-03.compressed", 17_324, 50_808, "536168010515", 35_806),
        ("cloth-edges.csv", 6006, 30_457, "104055781879", 0),
    ] {
        let topology = read(&format!("lightning/{name}"));
        let policies = topology.channels.iter().flat_map(|channel| channel.policies);
        assert_eq!(size(&topology), (nodes, channels), "{name}");
        assert_eq!((topology.capacity(), topology.unit), (amount(capacity), Unit::Satoshi));
        assert_eq!(policies.filter(|policy| !policy.enabled).count(), disabled);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn pruning_gives_the_papers_networks() {
    let mut lightning = read("lightning/lnd_dec28_2018.edgelist");
    lightning.prune();
    let core = read("lightning/core.csv");
    assert_eq!((size(&lightning), lightning.capacity()), (size(&core), core.capacity()));
    let mut ripple = read("ripple/jan2013-lcc-t0.graph_CREDIT_LINKS");
    assert_eq!(ripple.channels.iter().filter(|channel| channel.is_usable()).count(), 9083);
    ripple.prune();
    assert_eq!(size(&ripple), (1870, 4354));
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_whole_ripple_trace_is_accounted_for() {
    let trace = Trace::read(&path("ripple/trace.csv"), &TextOptions::default()).unwrap();
    assert_noted(trace.notes(), "skipped 755 rows with a zero or negative amount");
    let count = |note: &String| note.split(' ').nth(1).unwrap().parse::<usize>().unwrap();
    assert_eq!(trace.rows().len() + trace.notes().iter().map(count).sum::<usize>(), 1_000_000);
    assert_eq!(trace.rows().iter().filter(|row| row.amount > amount("1e9")).count(), 46);
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_gossip_map_agrees_with_an_independent_reading() {
    let ours = read("lightning/mainnet-2026/gossip-store-2026-02-03.compressed");
    let mut theirs = read("lightning/mainnet-2026/bimodal.csv.gz");
    theirs.split(Split::Even, 0);
    assert_eq!((&ours.names, size(&ours)), (&theirs.names, size(&theirs)));
    for (ours, theirs) in ours.channels.iter().zip(&theirs.channels) {
        assert_eq!(ours, theirs);
    }
    assert_eq!(ours.resolver().resolve("ACINQ").unwrap(), ours.resolver().resolve("0").unwrap());
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_largest_ripple_network_loads_with_its_huge_links_capped() {
    let file = path("ripple/ripple-lcc.graph_CREDIT_LINKS");
    let loaded = Topology::read(&file, &ReadOptions::default()).unwrap();
    assert_eq!(size(&loaded.topology), (67_149, 99_787));
    assert_noted(&loaded.notes, "capped 13 links");
}
