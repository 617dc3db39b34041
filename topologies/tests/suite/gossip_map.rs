//! Core Lightning's compressed gossip map, and the xz data that its node map comes in.

use std::fs;

use flash_topologies::{Error, ErrorKind, Format, Loaded, ReadOptions, Topology};

use crate::{assert_fails, assert_noted, csv, fixture, fixture_path, load};

fn bytes(name: &str) -> Vec<u8> {
    fs::read(fixture_path(name)).unwrap()
}

fn read(map: &[u8], nodes: Option<&[u8]>) -> Result<Loaded, Error> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("day.1.compressed"), map).unwrap();
    nodes.inspect(|nodes| fs::write(folder.path().join("day.1-node-map.xz"), nodes).unwrap());
    Topology::read(&folder.path().join("day.1.compressed"), &ReadOptions::default())
}

/// The file lists the channels 0–1 and 0–2, and node 1 has the lowest key. Its maximums are the
/// codes 0 and 1, five million satoshis, and 0 again.
#[test]
fn direction_zero_leaves_the_end_with_the_lower_key() {
    for name in ["gossip/plain.compressed", "gossip/packed.compressed"] {
        let loaded = Topology::read(&fixture_path(name), &ReadOptions::default()).unwrap();
        let expected = [
            "a,b,balance_ab,balance_ba,base_fee_ab,fee_ppm_ab,min_ab,max_ab,fee_ppm_ba,min_ba,\
             max_ba,enabled_ba,alias_a,alias_b,unit,timelock_ab,timelock_ba",
            "1,0,500,500,1.5,10,0.001,1000,300,1,990,,Kraken 🐙,hub: the first,sat,40,144",
            "0,2,5000000,5000000,1,70000,,5000000,,,10000000,false,hub: the first,,sat,18,",
        ];
        assert_eq!(loaded.format, Format::GossipMap);
        assert_eq!(csv(&loaded.topology).lines().collect::<Vec<_>>(), expected);
    }
}

#[test]
fn the_node_map_must_be_there_and_must_fit() {
    let (map, nodes) = (bytes("gossip/plain.compressed"), fixture("gossip/plain-node-map"));
    assert_fails(read(&map, None), "day.1-node-map.xz, is missing");
    assert_fails(load(&map), "node map beside it");
    for (nodes, cause) in [
        (nodes.replace("\n2:", "\n3:"), "node 2 is not in"),
        (nodes.replace("\n2:", "\n1:"), "day.1-node-map.xz, line 3: node 1 is listed twice"),
        (nodes.replace("\n2:03", "\n2:zz"), "day.1-node-map.xz, line 3: expected index:key:alias"),
    ] {
        assert_fails(read(&map, Some(nodes.as_bytes())), cause);
    }
    let larger = format!("{nodes}3:02{:064}:alone", 0);
    assert_noted(&read(&map, Some(larger.as_bytes())).unwrap().notes, "1 node without a channel");
}

#[test]
fn an_alias_may_hold_a_line_break_or_half_a_character() {
    let nodes = fixture("gossip/plain-node-map");
    let nodes = [nodes.trim_end().as_bytes(), b"two\nlines \xF0\x9F\n"].concat();
    let topology = read(&bytes("gossip/plain.compressed"), Some(&nodes)).unwrap().topology;
    assert_eq!(topology.aliases.values().last().unwrap(), "two\nlines \u{FFFD}");
}

#[test]
fn a_damaged_gossip_map_is_refused() {
    let (map, nodes) = (bytes("gossip/plain.compressed"), bytes("gossip/plain-node-map"));
    let (header, read) = (&map[..19], |map: &[u8]| read(map, Some(&nodes)));
    for length in header.len()..map.len() {
        assert_fails(read(&map[..length]), "cut short (read as gossip-map)");
    }
    assert_fails(read(&[&map[..], &[0]].concat()), "more data follows");
    assert_fails(read(b"GOSSMAP_COMPRESSv2\0"), "does not start with GOSSMAP_COMPRESSv1");
    assert_fails(read(&[header, &[1, 0, 1, 3]].concat()), "no disabled direction 3");
    assert_fails(read(&[header, &[1, 0, 1, 2, 1, 9, 1]].concat()), "no table entry 1");
    for before_count in [&[][..], &[1, 0, 1, 2]] {
        let error = read(&[header, before_count, &[0xFF; 9]].concat()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit);
    }
}

#[test]
fn xz_data_is_read_to_its_end_or_refused() {
    let (packed, once) = (bytes("native.csv.xz"), fixture("native.csv"));
    assert_eq!(load(&packed).unwrap(), load(&once).unwrap());
    let joined = [&packed[..], &[0; 4], &packed].concat();
    assert_eq!(load(joined).unwrap(), load(once.repeat(2)).unwrap());
    for at in 5..packed.len() {
        assert_fails(load(&packed[..at]), "xz");
        let mut damaged = packed.clone();
        damaged[at] ^= 0x10;
        // The last bytes of a block have bits that do not affect the data.
        if load(&damaged) != load(&once) {
            assert_fails(load(damaged), "xz");
        }
    }
    assert_fails(load(bytes("large-dictionary.xz")), "dictionary is above the limit");
}
