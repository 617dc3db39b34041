//! A gossip map and its node map. Seed it with `topologies/tests/fixtures/gossip`.
//!
//! An input that starts like a gossip map is read with a sound node map. Any other input is the
//! node map, compressed or not, of a sound gossip map.
#![no_main]

use std::{fs, sync::LazyLock};

use flash_topologies::{ReadOptions, Topology};
use tempfile::TempDir;

const MAP: &[u8] = include_bytes!("../../topologies/tests/fixtures/gossip/plain.compressed");
const NODES: &[u8] = include_bytes!("../../topologies/tests/fixtures/gossip/plain-node-map");

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (map, nodes) = if bytes.starts_with(b"GOSSMAP") { (bytes, NODES) } else { (MAP, bytes) };
    let path = FOLDER.path().join("fuzz.compressed");
    fs::write(&path, map).unwrap();
    fs::write(FOLDER.path().join("fuzz-node-map"), nodes).unwrap();
    if let Ok(loaded) = Topology::read(&path, &ReadOptions::default()) {
        flash_fuzz::check_network(&loaded.topology);
    }
});
