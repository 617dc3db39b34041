//! GraphML, GML and every JSON format. Seed it with `topologies/tests/fixtures`.
#![no_main]

use flash_topologies::Format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let formats = [Format::GraphMl, Format::Gml, Format::NodeLink, Format::Adjacency, Format::Lnd];
    flash_fuzz::read_network(bytes, &formats);
});
