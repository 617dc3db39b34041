//! Earlier releases' readings, which the stores that they created depend on.

use std::path::Path;

use flash_proto::Rules;
use flash_topologies::Topology;

use crate::{FIXTURES, capacities, fixture, fixture_path, load, network};

/// Files that are now read differently or refused, with the first four columns that release 0.1.0
/// printed for each in `flash-launcher topology convert`.
const READINGS: &[(&str, &str)] = &[
    (
        "0 1 {'capacity': 500}\n1 0 {'capacity': 500}\n1 2 {'capacity': 800}\n2 1 {'capacity': 800}",
        "0,1,250,250\n1,0,250,250\n1,2,400,400\n2,1,400,400",
    ),
    (
        "0 1 500 1000 2000\n0 2 900 1000 2000\n1 2 800 1000 2000",
        "0,1,750,750\n0,2,550,550\n1,2,600,600",
    ),
    (
        "0 1 {'capacity': 5}\n1 0 {'weight': 3, 'timelock': 'x'}\n1 2 {'Capacity': 7L, 'balance_ab': 1}",
        "0,1,2.5,2.5\n1,0,1.5,1.5\n1,2,3.5,3.5",
    ),
    ("source,target,capacity\n0,1,5\n1,0,3", "0,1,2.5,2.5\n1,0,1.5,1.5"),
    ("source,target,capacity,balance_msat\n0,1,5,1000", "0,1,2.5,2.5"),
    ("source,target,weight,capacity_msat\n0,1,5,1000", "0,1,2.5,2.5"),
    ("left right size_msat\n0 1 5000", "0,1,2500,2500"),
    ("id left right size fee\n1 2 3 10 20", "1,2,8.5,8.5"),
    (
        "a,b,balance_ab,balance_ba,timelock_ab,timelock_ab,min_ab_msat\nx,y,1,2,soon,later,?",
        "x,y,1,2",
    ),
    ("channel_id,from_node_id,to_node_id,balance,timelock\n0,7,8,1000,-1", "7,8,1,0"),
    (
        "{\"edges\": [{\"node1_pub\": \"x\", \"node2_pub\": \"y\", \"capacity\": \"0\", \"node1_policy\": {\"max_htlc_msat\": 9000, \"time_lock_delta\": -1}}]}",
        "x,y,0,0",
    ),
    ("{\"directed\": false, \"nodes\": [{\"id\": 0, \"label\": \"x\"}], \"edges\": []}", "0,,0,0"),
    ("graph [\n0 1 5", "0,1,2.5,2.5"),
    ("<!-- title -->\n0 1 5", "0,1,2.5,2.5"),
    ("GOSSMAP_COMPRESS y 5", "GOSSMAP_COMPRESS,y,2.5,2.5"),
];

fn first_reading(path: &Path) -> Topology {
    Topology::earlier_readings(path, Rules::Flash).remove(0)
}

#[track_caller]
fn assert_same_funds(found: &Topology, expected: &Topology) {
    let funds = |t: &Topology| t.channels.iter().map(|c| (c.ends, c.balances)).collect::<Vec<_>>();
    assert_eq!((&found.names, funds(found)), (&expected.names, funds(expected)));
}

#[test]
fn a_corrected_file_can_still_be_read_as_the_release_read_it() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (text, rows) in READINGS {
        std::fs::write(&file, text).unwrap();
        assert_same_funds(&first_reading(file.path()), &network(rows));
    }
    let light = first_reading(&fixture_path("cases/lnd-light-client.json"));
    assert_eq!(capacities(&light), ["1000000", "0"]);
}

#[test]
fn a_file_that_was_read_correctly_gives_the_same_either_way() {
    for name in FIXTURES.iter().filter(|name| !name.starts_with("networkx/")) {
        let readings = Topology::earlier_readings(&fixture_path(name), Rules::Flash);
        assert_eq!(readings.len(), 2, "{name}");
        for reading in readings {
            assert_same_funds(&reading, &load(fixture(name)).unwrap().topology);
        }
    }
}

#[test]
fn a_table_that_the_second_release_took_for_an_edge_list_can_still_be_read_so() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (text, rows) in [
        (fixture("cases/directions.csv").replace("trg", "target"), "ann,bob,400000,400000"),
        (fixture("cases/spider.txt"), "0e,0r,15,15"),
        (fixture("cases/cloth-channels.csv"), "0,1,25000000,25000000"),
    ] {
        std::fs::write(&file, text).unwrap();
        for rules in [Rules::Flash, Rules::Lightning] {
            let second = Topology::earlier_readings(file.path(), rules).pop().unwrap();
            assert_same_funds(&second, &network(rows));
        }
    }
}
