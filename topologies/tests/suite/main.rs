//! The crate's tests, in one binary.

mod as_saved;
mod bad_input;
mod formats;
mod generate;
mod gossip_map;
mod graphs;
mod guesses;
mod measured;
mod names;
mod other_tools;
mod payment_files;
mod published;
mod recurring;
mod timing;
mod transform;
mod uncorrected;
mod workload;
mod writing;

use std::path::PathBuf;

use flash_proto::Amount;
use flash_topologies::{Error, Format, Loaded, ReadOptions, Topology};
use proptest::test_runner::{Config, RngSeed};

fn load(bytes: impl AsRef<[u8]>) -> Result<Loaded, Error> {
    Topology::read_from(bytes.as_ref(), &ReadOptions::default())
}

fn load_as(format: Format, text: &str) -> Result<Loaded, Error> {
    let mut options = ReadOptions::default();
    options.format = Some(format);
    Topology::read_from(text.as_bytes(), &options)
}

/// Reads with every missing balance drawn from `low..high`.
fn load_with_balance(text: &str, low: &str, high: &str, seed: u64) -> Result<Loaded, Error> {
    let mut options = ReadOptions::default();
    options.balance = Some(((amount(low), amount(high)), seed));
    Topology::read_from(text.as_bytes(), &options)
}

fn capacities(topology: &Topology) -> Vec<String> {
    topology.channels.iter().map(|channel| channel.capacity().to_string()).collect()
}

/// A network from native rows without their header.
fn network(rows: &str) -> Topology {
    load(format!("a,b,balance_ab,balance_ba\n{rows}")).unwrap().topology
}

fn csv(topology: &Topology) -> String {
    let mut bytes = Vec::new();
    topology.write_csv(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn amount(text: &str) -> Amount {
    text.parse().unwrap()
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(fixture_path(name)).unwrap()
}

fn fixture_path(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/fixtures", name].iter().collect()
}

/// One file of each text format.
const FIXTURES: [&str; 13] = [
    "native.csv",
    "testbed.txt",
    "lnd.json",
    "cln.json",
    "simln.json",
    "cloth.csv",
    "networkx.edgelist",
    "ripple.txt",
    "networkx/directed.edgelist",
    "networkx/columns.graphml",
    "networkx/lnresearch.gml",
    "networkx/undirected.node-link.json",
    "networkx/lnresearch.adjacency.json",
];

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

#[track_caller]
fn assert_noted(notes: &[String], wanted: &str) {
    assert!(notes.iter().any(|note| note.contains(wanted)), "no {wanted:?} in {notes:#?}");
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: Result<T, Error>, wanted: &str) {
    let message = result.expect_err(wanted).to_string();
    assert!(message.contains(wanted), "no {wanted:?} in {message:?}");
}
