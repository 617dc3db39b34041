//! Checks that the fuzz targets share.

use flash_proto::Amount;
use flash_topologies::{Export, Format, ReadOptions, Topology};

/// Reads `bytes` with the format detected, and as one of `formats`, with and without a range for
/// missing balances. Whatever is accepted must pass [`check_network`].
pub fn read_network(bytes: &[u8], formats: &[Format]) {
    let mut options = ReadOptions::default();
    let detected = Topology::read_from(bytes, &options);
    options.format = Some(formats[bytes.len() % formats.len()]);
    let named = Topology::read_from(bytes, &options);
    options.format = None;
    options.balance = Some(((Amount::ZERO, Amount::from_units(9)), 1));
    let drawn = detected.is_err().then(|| Topology::read_from(bytes, &options));
    for loaded in [detected, named].into_iter().chain(drawn).flatten() {
        check_network(&loaded.topology);
    }
}

/// A network is within the limits, and reads back unchanged from CSV and from GraphML.
pub fn check_network(topology: &Topology) {
    for channel in &topology.channels {
        assert_ne!(channel.ends[0], channel.ends[1]);
        assert!(channel.ends.iter().all(|end| end.index() < topology.names.len()));
        assert!(channel.capacity() <= Amount::LIMIT);
    }
    for format in [Export::Native, Export::GraphMl] {
        let mut bytes = Vec::new();
        topology.export(&mut bytes, format).unwrap();
        let again = Topology::read_from(&bytes[..], &ReadOptions::default()).unwrap();
        assert_eq!(again.topology, *topology);
    }
}
