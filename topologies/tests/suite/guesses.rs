//! Where a file can be read in more than one way, the choice is noted or the file is refused.

use flash_topologies::{ErrorKind, Format, Unit};

use crate::{
    assert_fails, assert_noted, capacities, csv, fixture, load, load_as, load_with_balance, network,
};

#[test]
fn an_edge_list_with_more_attributes_keeps_its_capacities_and_says_what_it_ignored() {
    for (text, note) in [
        (fixture("cases/four-columns.edgelist"), "--format native"),
        (fixture("cases/five-columns.edgelist"), "--format ripple"),
        (fixture("cases/five-columns.edgelist").replace('\n', " 7 red\n"), "ignored the rest"),
        (fixture("cases/commas.edgelist"), "\"fee\""),
        (fixture("cases/commas.edgelist").replace("'fee'", "'source': 0, 'to'"), "\"to\""),
    ] {
        let (detected, named) = (load(&text).unwrap(), load_as(Format::EdgeList, &text).unwrap());
        assert_eq!(capacities(&detected.topology), ["500", "900", "800"], "{text}");
        assert_eq!(named.topology, detected.topology);
        assert_noted(&detected.notes, note);
        assert_noted(&named.notes, "ignored");
    }
}

#[test]
fn five_columns_are_credit_links_if_the_third_is_negative_or_mostly_zero() {
    let ripple = load_as(Format::Ripple, &fixture("cases/five-columns.edgelist")).unwrap();
    assert_eq!(capacities(&ripple.topology), ["1500", "1100", "1200"]);
    let unsigned = load("0 1 0 5 20\n1 2 0.0 0 30").unwrap();
    assert_eq!(capacities(&unsigned.topology), ["20", "30"]);
    assert_noted(&unsigned.notes, "--format edge-list");
    let signed = load("0 1 5 6 7\n1 2 5 6 8\n2 3 -5 1 1").unwrap();
    assert_eq!(capacities(&signed.topology), ["2", "3", "6"]);
    assert_noted(&signed.notes, "--format edge-list");
}

#[test]
fn credit_links_above_the_limit_are_capped() {
    let loaded = load("1 2 -1.1E41 -2.0E30 0.0\n2 3 -9e25 0 9e25\n3 4 -1e26 0 0").unwrap();
    assert_eq!(capacities(&loaded.topology), [&format!("1{:026}", 0); 3].map(String::as_str));
    assert_noted(&loaded.notes, "capped 2 links");
    assert_fails(load("1 2 -1e40 0 -1e40"), "above the limit");
    assert_fails(load("1 2 -1 0 -1e40"), "below low");
}

#[test]
fn an_edge_list_with_pairs_both_ways_is_directed() {
    let plain = load("0 1 500\n1 0 500\n1 2 800\n2 1 800").unwrap().topology;
    for text in [
        fixture("cases/directed.edgelist"),
        fixture("cases/directed.edgelist").replace("capacity", "weight"),
        "source,target,capacity\n0,1,500\n1,0,500\n1,2,800\n2,1,800".into(),
        "0 1 500 9\n1 0 500 9\n1 2 800 9\n2 1 800 9".into(),
    ] {
        let loaded = load(&text).unwrap();
        assert_eq!(loaded.topology.channels, plain.channels, "{text}");
        assert_noted(&loaded.notes, "--format edge-list");
        assert_eq!(load_as(loaded.format, &text).unwrap().topology, loaded.topology);
        assert_eq!(load_as(Format::EdgeList, &text).unwrap().topology.channels.len(), 4);
    }
    let parallel = load("source,target,capacity\n0,1,5\n1,0,6\n1,2,7").unwrap();
    assert_eq!(capacities(&parallel.topology), ["5", "6", "7"]);
    assert_noted(&parallel.notes, "--format directed-edge-list");
}

#[test]
fn an_unknown_header_is_taken_by_position_only_over_exactly_the_columns_needed() {
    for (text, format, rows) in [
        ("left right size\nx y 10", None, "x,y,5,5"),
        ("a,b,size\nx,y,10\ny,x,4", None, "x,y,10,4"),
        ("p,q,r,s\nx,y,10,4", Some(Format::Native), "x,y,10,4"),
    ] {
        let loaded = format.map_or_else(|| load(text), |format| load_as(format, text)).unwrap();
        assert_eq!(loaded.topology, network(rows));
        assert_noted(&loaded.notes, "is not known: read its columns as");
    }
    for text in [
        "id left right size\n0 1 2 10",
        "id left right size fee\n1 2 3 10 20",
        "id,left,right,size\n0,1,2,10",
        "left,right,fee_ppm\n1,2,10",
        "target,left,size\n1,2,10",
    ] {
        let error = load(text).unwrap_err();
        assert_eq!((error.kind(), error.line()), (ErrorKind::Ambiguous, Some(1)), "{text}");
        assert_fails(load_as(Format::EdgeList, text), "cannot tell the columns");
    }
    assert_eq!(
        load_with_balance("a,b,1,1\nc,d,1,1", "1", "2", 1).unwrap_err().kind(),
        ErrorKind::Ambiguous
    );
}

#[test]
fn a_unit_in_a_heading_is_honoured_to_the_last_digit() {
    for text in [
        "a,b,balance_ab_msat,Balance BA (sat)\nx,y,500,0.5",
        "source,target,capacity_btc\nx,y,0.00000001",
        "source,target,balance_msat\nx,y,5e2\ny,x,500",
        "left right sizeMsat\nx y 1000",
        "left right sum_sat\nx y 1",
        "x y {'capacity_msat': 1000}",
    ] {
        let topology = load(text).unwrap().topology;
        assert_eq!(csv(&topology), "a,b,balance_ab,balance_ba,unit\nx,y,0.5,0.5,sat\n", "{text}");
    }
    assert_eq!(load("source,target,capacity\nx,y,1").unwrap().topology.unit, Unit::Plain);
}

#[test]
fn a_header_that_fits_two_formats_names_the_other() {
    let loaded = load("source,target,capacity,balance\nx,y,10,4").unwrap();
    assert_noted(&loaded.notes, "read as testbed, but the header also fits --format edge-list");
    let loaded = load("source,target,capacity,balance_sat\nx,y,10,4").unwrap();
    assert_noted(&loaded.notes, "read as edge-list, but the header also fits --format testbed");
}

#[test]
fn every_parse_error_names_the_format_assumed() {
    for (text, format) in [
        ("a,b,balance_ab,balance_ba\nx,y,1,?", "native"),
        ("a,b,balance_ab,balance_ba,a\n", "native"),
        ("0,1,5\n1,0,?", "testbed"),
        ("0 1 5\n1 2 ?", "edge-list"),
        ("0 1 -5 0 0\n1 2 ? 0 0", "ripple"),
        (&fixture("cloth.csv").replace("144", "?"), "cloth"),
        (&fixture("lnd.json").replace("100001", "?"), "lnd"),
        (&fixture("cln.json").replace("5000", "-1"), "cln"),
        (&fixture("simln.json").replace("499", "-1"), "simln"),
        ("{\"edges\": [", "JSON"),
    ] {
        assert_fails(load(text), &format!("(read as {format})"));
    }
}

#[test]
fn a_light_clients_unknown_capacity_is_its_larger_maximum() {
    let text = fixture("cases/lnd-light-client.json");
    for text in [text.replace("\"capacity\": \"0\",", ""), text.clone()] {
        let loaded = load(text).unwrap();
        assert_eq!(capacities(&loaded.topology), ["1000000", "990000"]);
        assert_noted(&loaded.notes, "maximum HTLC as the capacity of 1 channel");
    }
    let unlimited = text.replace("990000000", "0");
    assert_noted(&load(&unlimited).unwrap().notes, "left 1 channel of unknown capacity empty");
    let drawn = load_with_balance(&unlimited, "4", "4", 1).unwrap();
    assert_eq!(capacities(&drawn.topology), ["1000000", "8"]);
    assert_fails(load(unlimited.replace("1000000", "0")), "--balance");
}

#[test]
fn a_minimum_that_overflowed_disables_its_direction() {
    let loaded = load(fixture("cases/lnd-negative-minimum.json")).unwrap();
    let enabled = loaded.topology.channels.iter().map(|c| c.policies.map(|policy| policy.enabled));
    assert_eq!(enabled.collect::<Vec<_>>(), [[false, true], [true, true]]);
    assert_noted(&loaded.notes, "1 direction whose minimum overflowed");
}

#[test]
fn a_simln_activity_list_is_reported_as_ignored() {
    let with =
        |list: &str| fixture("simln.json").replacen('{', &format!("{{\"activity\": {list},"), 1);
    assert_noted(&load(with("[{\"source\": \"5\"}]")).unwrap().notes, "ignored the activity");
    assert_eq!(load(with("[]")), load(fixture("simln.json")));
}
