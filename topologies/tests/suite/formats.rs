//! Each format's fixture against the network worked out from its documentation.

use flash_routing::Edge;
use flash_topologies::{ErrorKind, Format, Loaded, ReadOptions, Split, Topology, Unit};

use crate::{FIXTURES, amount, assert_fails, assert_noted, csv, fixture, load, load_as, network};

/// Checks a fixture's format and content. In `expected`, `A` to `D` stand for the public keys.
#[track_caller]
fn check(name: &str, format: Format, expected: &[&str]) -> Loaded {
    let loaded = load(fixture(name)).unwrap();
    let keys = [("A", "02", "a1"), ("B", "03", "b2"), ("C", "02", "c3"), ("D", "03", "d4")];
    let written = keys.into_iter().fold(csv(&loaded.topology), |text, (short, start, byte)| {
        text.replace(&format!("{start}{}", byte.repeat(32)), short)
    });
    assert_eq!(loaded.format, format);
    assert_eq!(written.lines().collect::<Vec<_>>(), expected);
    loaded
}

#[test]
fn native_columns_land_on_their_own_direction() {
    let topology = load(fixture("native.csv")).unwrap().topology;
    let [first, second, _] = &topology.channels[..] else { panic!("three channels") };
    assert_eq!(topology.names, ["alice", "bob", "carol"]);
    assert_eq!(first.balances, [amount("1234.5"), amount("1000")]);
    assert_eq!(first.policies.map(|p| p.fee(amount("1000")).unwrap()), ["1.75", "0"].map(amount));
    assert_eq!(first.latency, Some(std::time::Duration::from_micros(12_500)));
    assert_eq!(second.policies.map(|p| p.max), [Some(amount("2000")), None]);
    assert_eq!(second.policies.map(|p| p.min), ["1", "0"].map(amount));
    assert_eq!(second.policies.map(|p| p.enabled), [true, false]);
}

#[test]
fn testbed_rows_pair_up_in_order_wherever_they_stand() {
    let expected = ["a,b,balance_ab,balance_ba", "0,1,1068.5,1291", "1,2,1433,12410.25"];
    assert_eq!(check("testbed.txt", Format::Testbed, &expected).notes, [""; 0]);
    let parallel = load("x,y,1\nx,y,2\ny,x,3\ny,x,4\ny,x,5").unwrap();
    assert_eq!(parallel.topology, network("x,y,1,3\nx,y,2,4\ny,x,5,0"));
    assert_noted(&parallel.notes, "way back of 1 channel");
}

#[test]
fn lnd_gives_satoshis_policies_aliases_and_lone_nodes() {
    let expected = [
        "a,b,balance_ab,balance_ba,base_fee_ab,fee_ppm_ab,min_ab,max_ab,enabled_ab,\
         base_fee_ba,fee_ppm_ba,min_ba,enabled_ba,alias_a,alias_b,unit,timelock_ab,timelock_ba",
        "A,B,50000.5,50000.5,1.5,10,1,99000,,,2500,0.001,false,alice,Bob ⚡,sat,40,40",
        "C,B,140000,140000,,,,,false,1,1,,,,Bob ⚡,sat,,40",
        "D,,0,0,,,,,,,,,,hermit,,sat,,",
    ];
    let notes = check("lnd.json", Format::Lnd, &expected).notes;
    assert_noted(&notes, "disabled 1 direction with no policy");
    assert_noted(&notes, "evenly");
}

#[test]
fn core_lightning_joins_directions_in_every_spelling_of_an_amount() {
    let expected = [
        "a,b,balance_ab,balance_ba,base_fee_ab,fee_ppm_ab,min_ab,max_ab,fee_ppm_ba,min_ba,\
         enabled_ba,unit",
        "A,B,50000.5,50000.5,1.5,10,1,99000,2500,0.001,false,sat",
        "B,C,140000,140000,1,1,2,270000,,,false,sat",
        "B,A,2500,2500,,,,,7,,,sat",
    ];
    assert_noted(&check("cln.json", Format::CoreLightning, &expected).notes, "listed one way");
    let unpriced = fixture("cln.json").replacen("1500", "null", 1);
    assert_noted(&load(unpriced).unwrap().notes, "missing fee for zero in 1 direction");
}

#[test]
fn simln_is_in_millisatoshis() {
    let expected = [
        "a,b,balance_ab,balance_ba,base_fee_ab,fee_ppm_ab,min_ab,max_ab,base_fee_ba,fee_ppm_ba,\
         max_ba,alias_a,alias_b,unit",
        "A,B,200000.25,200000.25,0.5,1,0.001,396000,1,499,1000,5,50,sat",
    ];
    check("simln.json", Format::SimLn, &expected);
}

#[test]
fn cloth_keeps_real_balances_and_parallel_channels() {
    let expected = [
        "a,b,balance_ab,balance_ba,base_fee_ab,fee_ppm_ab,min_ab,base_fee_ba,fee_ppm_ba,unit,\
         timelock_ab,timelock_ba",
        "7,8,4300.909,45699.091,1,1,1,0.5,20,sat,144,144",
        "7,8,0,2000,,100000000,0.001,,,sat,40,40",
    ];
    assert_eq!(check("cloth.csv", Format::Cloth, &expected).notes, [""; 0]);
    let closed = load("channel_id,from_node_id,to_node_id,balance,is_closed\n0,7,8,1,1\n0,8,7,1,0");
    assert_eq!(closed.unwrap().topology.channels[0].policies.map(|p| p.enabled), [false, true]);
}

#[test]
fn an_edge_list_takes_any_python_spelling_of_a_capacity() {
    let expected = [
        "a,b,balance_ab,balance_ba,unit",
        "0,1,8388607.5,8388607.5,sat",
        "0,2,25000,25000,sat",
        "1,2,150,150,sat",
        "2,3,600.25,600.25,sat",
    ];
    let notes = check("networkx.edgelist", Format::EdgeList, &expected).notes;
    assert_noted(&notes, "skipped 1 channel from a node to itself");
}

#[test]
fn a_ripple_link_holds_the_distance_between_its_bounds() {
    let expected = [
        "a,b,balance_ab,balance_ba",
        "1,2,0,0",
        "1,3,100,100",
        "3,4,36161500000000000768607.2,36161500000000000768607.2",
        "4,1,0.000001,0",
        "2,4,10,10",
    ];
    assert_noted(&check("ripple.txt", Format::Ripple, &expected).notes, "rounded up 1 link");
}

#[test]
fn naming_the_format_agrees_with_detecting_it() {
    let formats: Vec<Format> = (FIXTURES.iter().map(|name| fixture(name)))
        .map(|text| {
            let detected = load(&text).unwrap();
            let mut named = load_as(detected.format, &text).unwrap();
            // Only detection says how to choose another format.
            let advice = detected.notes.iter().filter(|note| note.contains("--format"));
            named.notes.extend(advice.cloned());
            assert_eq!(
                (named.topology, named.notes.len()),
                (detected.topology, detected.notes.len())
            );
            detected.format
        })
        .collect();
    assert_eq!([&formats[..], &[Format::GossipMap]].concat(), Format::ALL);
    assert_fails(load_as(Format::SimLn, &fixture("lnd.json")), "sim_network");
    assert_fails(load_as(Format::Lnd, &fixture("native.csv")), "JSON");
}

#[test]
fn three_bare_columns_are_told_apart_or_called_ambiguous() {
    let format = |text| load(text).map(|loaded| loaded.format).map_err(|error| error.kind());
    assert_eq!(format("0 1 10\n1 2 10"), Ok(Format::EdgeList));
    assert_eq!(format("0\t1\t10\n1\t2\t10"), Ok(Format::EdgeList));
    assert_eq!(format("0\t1\t10\n1\t0\t10"), Ok(Format::Testbed));
    assert_eq!(format("0,1,10\n1,2,10"), Ok(Format::Testbed));
    assert_eq!(format("source,target,capacity\n0,1,10"), Ok(Format::EdgeList));
    assert_eq!(format("0\t1\t10\n1\t0\t10\n1\t2\t10"), Err(ErrorKind::Ambiguous));
    assert_eq!(format("0,1,10,5\n1,0,10,5"), Err(ErrorKind::Ambiguous));
    assert_eq!(load_as(Format::EdgeList, "0,1,10").unwrap().topology, network("0,1,5,5"));
    assert_eq!(load_as(Format::Native, "0,1,10,5").unwrap().topology, network("0,1,10,5"));
    assert_eq!(load("0 1 10").unwrap().topology.unit, Unit::Plain);
}

#[test]
fn a_snapshot_may_be_wrapped_unwrapped_or_in_camel_case() {
    let (cln, lnd) = (fixture("cln.json"), fixture("lnd.json"));
    let list = &cln[cln.find('[').unwrap()..=cln.rfind(']').unwrap()];
    let reply = format!(r#"{{"jsonrpc": "2.0", "id": 1, "result": {cln}}}"#);
    for variant in [list, &reply, &format!("$ lightning-cli listchannels\n{cln}")] {
        assert_eq!(load(variant).unwrap().topology, load(&cln).unwrap().topology);
    }
    let camel = lnd.replace("_pub", "Pub").replace("fee_base_msat", "feeBaseMsat");
    assert_eq!(load(camel).unwrap(), load(lnd).unwrap());
}

#[test]
fn a_random_split_keeps_capacities_and_is_noted() {
    let mut options = ReadOptions::default();
    options.split = Some((Split::Random, 3));
    let even = load(fixture("cln.json")).unwrap().topology;
    let random = Topology::read_from(fixture("cln.json").as_bytes(), &options).unwrap();
    assert_noted(&random.notes, "at random");
    for (before, after) in even.channels.iter().zip(&random.topology.channels) {
        assert_eq!(before.capacity(), after.capacity());
        assert_ne!(before.balances, after.balances);
        assert_eq!(after.balances[0].micros() % 1000, 0, "whole millisatoshis");
    }
}

#[test]
fn time_locks_land_on_their_own_direction_in_every_format_that_has_them() {
    let after = |name: &str, first: &str, second: &str, key: &str| {
        let text = fixture(name).replacen(first, &format!("{first} \"{key}\": 18,"), 1);
        text.replacen(second, &format!("{second} \"{key}\": 144,"), 1)
    };
    for text in [
        "a,b,balance_ab,balance_ba,timelock_ba,timelock_ab\nx,y,1,1,144,18".into(),
        fixture("lnd.json").replacen(": 40", ": 18", 1).replacen(": 40", ": 144", 1),
        after("cln.json", "1500,", "2500,", "delay"),
        after("simln.json", "\"5\",", "\"50\",", "cltv_expiry_delta"),
        fixture("cloth.csv").replacen("144", "18", 1),
        "0 1 {'weight': 5, 'timelock_ab': 18, 'timelock_ba': 144}".into(),
    ] {
        let topology = load(&text).unwrap().topology;
        let on_graph = [0, 1].map(|side| topology.graph().timelock(Edge::new(0, side)));
        assert_eq!([topology.channels[0].timelocks, on_graph], [[18, 144]; 2], "{text}");
    }
    assert_eq!(network("x,y,1,1").graph().timelock(Edge::new(0, 1)), 0);
}
