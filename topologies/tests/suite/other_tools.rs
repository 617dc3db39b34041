//! Files from other tools are read as what they are, or refused by name.

use flash_topologies::{Format, Unit};
use rand::{RngCore, SeedableRng};

use crate::{
    amount, assert_fails, assert_noted, capacities, csv, fixture, load, load_as, load_with_balance,
};

#[test]
fn a_gossip_table_with_a_row_per_direction_gives_one_channel_with_its_terms() {
    let text = fixture("cases/directions.csv");
    let in_german = text.replace(',', ";").replace(".0", ",0").replace("400000", "400.000");
    let without_ids = text.replace("channel_id", "other");
    for text in [text.replace("trg", "target"), in_german, without_ids, text] {
        let loaded = load(&text).unwrap();
        assert_eq!(
            csv(&loaded.topology),
            "a,b,balance_ab,balance_ba,base_fee_ab,fee_ppm_ab,base_fee_ba,fee_ppm_ba,enabled_ba,unit\n\
             ann,bob,200000,200000,1,10,1,10,false,sat\n",
            "{text}"
        );
        assert_noted(&loaded.notes, "\"last_update\"");
        assert_eq!(load_as(loaded.format, &text).unwrap().topology, loaded.topology);
    }
}

#[test]
fn the_ids_in_a_gossip_table_tell_directions_from_parallel_channels() {
    let table = |rows| load(format!("source,target,capacity,scid\n{rows}"));
    let parallel = table("x,y,10,1\ny,x,20,2").unwrap();
    assert_eq!(capacities(&parallel.topology), ["10", "20"]);
    assert!(parallel.topology.channels.iter().flat_map(|c| c.policies).all(|p| p.enabled));
    assert_noted(&parallel.notes, "--format directed-edge-list");

    let directed = table("x,y,10,1/0\nx,y,20,2/0\ny,x,20,2/1\ny,z,5,3/0").unwrap();
    assert_eq!(capacities(&directed.topology), ["10", "20", "5"]);
    assert_noted(&directed.notes, "disabled the way back of 2 channels");

    assert_fails(table("x,y,10,1\ny,x,10,1\nx,y,10,1"), "line 4: channel \"1\" has this direction");
    assert_fails(table("x,y,ten,1"), "line 2: capacity \"ten\"");
}

#[test]
fn a_channel_id_does_not_change_the_balances_of_a_table() {
    for text in ["a,b,balance_ab,balance_ba,scid\nx,y,7,0,1", "source,target,balance,scid\nx,y,7,1"]
    {
        assert_eq!(load(text).unwrap().topology.channels[0].balances, ["7", "0"].map(amount));
    }
}

#[test]
fn cloths_channels_are_in_millisatoshis() {
    let output = fixture("cases/cloth-channels.csv");
    let input = "id,edge1_id,edge2_id,node1_id,node2_id,capacity(millisat)\n0,0,1,0,1,50000000";
    for text in [&output, input] {
        let topology = load(text).unwrap().topology;
        assert_eq!((capacities(&topology), topology.unit), (vec!["50000".into()], Unit::Satoshi));
        assert!(topology.channels[0].is_usable());
        assert_eq!(load_as(Format::Cloth, text).unwrap().topology, topology);
    }
    assert_fails(load(format!("{output}Total,0,1,0,1,50000000,0")), "line 3: id");
    let closed = load(output.replace("50000000,0", "50000000,1")).unwrap().topology;
    assert!(!closed.channels[0].is_usable());
}

#[test]
fn spiders_topology_is_refused_with_the_header_that_makes_it_readable() {
    let text = fixture("cases/spider.txt");
    for text in [text.replace(' ', ","), text.replace(['e', 'r'], "1").replacen('1', "2", 1), text]
    {
        let message = load(&text).unwrap_err().to_string();
        assert!(message.contains("Spider"), "{message}");
        let header = message.split('"').nth(1).unwrap();
        let channel = load(format!("{header}\n{text}")).unwrap().topology.channels.remove(0);
        assert_eq!(channel.balances, [amount("50"); 2]);
        assert_eq!(channel.latency.unwrap().as_millis(), 30);
        assert_eq!(capacities(&load_as(Format::EdgeList, &text).unwrap().topology), ["30"]);
    }
}

#[test]
fn a_gtna_adjacency_list_is_refused_whatever_its_degrees() {
    let ring = fixture("cases/gtna.graph");
    for text in [&ring, "0:1;2;3\r\n1:0;2;3\r\n2:0;1;3\r\n3:", "0:1\n1:0"] {
        assert_fails(load(text), "GTNA");
        assert_fails(load_with_balance(text, "1", "2", 1), "GTNA");
    }
}

#[test]
fn a_nodes_other_output_is_refused_with_what_to_export() {
    let peer_channels = fixture("cases/listpeerchannels.json");
    let gossip_store = [&[12, 0x40, 0, 1, 0xB0][..], &[0xA7; 8], &[1, 0], &[0xE9; 400]].concat();
    for (bytes, name) in [
        (fixture("cases/eclair-allchannels.json").into_bytes(), "Eclair's `allchannels`"),
        (format!("{{\"result\": {peer_channels}}}").into_bytes(), "`listpeerchannels`"),
        (peer_channels.into_bytes(), "`listpeerchannels`"),
        (br#"{"outputs": [], "channels": []}"#.into(), "`listfunds`"),
        (br#"{"channels": [{"peer_id": "x", "our_amount_msat": 1}]}"#.into(), "`listfunds`"),
        (br#"{"channels": [{"remote_pubkey": "x"}]}"#.into(), "`lncli listchannels`"),
        (gossip_store, "gossip_store"),
        (b"LDK\x01\x6F\xE2\x8C\x0A\xB6\xF1\xB3\x72".into(), "rapid gossip sync"),
        (b"LDK\x02\x6F\xE2\x8C\x0A\0\0\0\0".into(), "rapid gossip sync"),
    ] {
        assert_fails(load(&bytes), name);
        assert_fails(load(&bytes), "export the network with");
    }
    assert_eq!(load("LDK,lnd,5\nlnd,LDK,5").unwrap().topology.names, ["LDK", "lnd"]);
}

#[test]
fn no_error_quotes_the_bytes_of_a_binary_file() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for _ in 0..50 {
        let mut bytes = [0; 1000];
        rng.fill_bytes(&mut bytes);
        assert_eq!(load(bytes).unwrap_err().to_string(), "this is not a text file");
    }
}

#[test]
fn a_network_inside_a_wrapper_object_is_read() {
    let loaded = load(fixture("cases/wrapped.json")).unwrap();
    assert_eq!((loaded.format, capacities(&loaded.topology)), (Format::Lnd, vec!["9".into()]));
    assert_noted(&loaded.notes, "under the key \"graph\"");
    for name in ["lnd.json", "cln.json", "simln.json", "networkx/undirected.node-link.json"] {
        let inner = fixture(name);
        let wrapped = format!(r#"{{"counts": {{"edges": 2}}, "data": {{"ln": {inner}}}}}"#);
        assert_eq!(load(wrapped).unwrap().topology, load(&inner).unwrap().topology);
        let twice = format!(r#"{{"old": {inner}, "new": {inner}}}"#);
        assert_fails(load(twice), "under each of \"old\", \"new\"");
    }
}
