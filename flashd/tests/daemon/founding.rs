//! Nodes agree on the founding network, across restarts and with each other.

use std::fs;

use flash_node::store::{Batch, Key, Store};
use flashd::DiskStore;
use serde_json::json;

use crate::net::{LINE, Net, wait_until};

const NODES: [&str; 3] = ["a", "b", "c"];

/// Leaves a stopped node's store as the first release would have.
fn forget_digest(net: &Net, name: &str) {
    let (dir, mut batch) = (net.data_dir(name), Batch::default());
    let mut store =
        DiskStore::open(&dir.database_path(), name, &dir.init().unwrap().public_key()).unwrap();
    batch.entries.push((Key::Network.to_bytes(), None));
    store.write(&batch).and(store.close()).unwrap();
}

fn stopped_after_a_payment(topology: &str) -> Net {
    let mut net = Net::empty();
    net.set_topology(topology);
    net.start_all(&[]);
    assert_eq!(net.client("a").pay("c", "5")["status"], "succeeded");
    NODES.into_iter().for_each(|name| net.stop(name));
    net
}

fn assert_refused(net: &mut Net, flags: &[&str], topology: &str) {
    net.set_topology(topology);
    let (_, log) = net.try_start("a", "", flags).unwrap_err();
    assert!(log.contains("Put back the topology.csv"), "{topology}: {log}");
}

#[test]
fn a_store_refuses_every_change_of_the_network_and_still_opens_on_the_original() {
    let own = [
        format!("{LINE}a,b,1000000,0,\n"),
        format!("{LINE}a,c,1,1,\n"),
        LINE.replace("a,b,1000,1000", "a,b,1000,999"),
    ];
    let distant = [format!("{LINE}b,c,1,1,\n"), LINE.replace("b,c,1000,1000", "b,c,1000,999")];
    let mut net = stopped_after_a_payment(LINE);
    own.iter().chain(&distant).for_each(|changed| assert_refused(&mut net, &[], changed));
    own.iter().for_each(|changed| assert_refused(&mut net, &["--adopt-topology"], changed));
    forget_digest(&net, "a");
    own.iter().for_each(|changed| assert_refused(&mut net, &[], changed));

    // Balances are no part of the network, and the stored ones stand.
    net.set_topology(&LINE.replace("1000,1000", "2000,0"));
    net.start_all(&[]);
    assert_eq!(net.balances(), ["994", "1006", "995", "1005"]);
    net.stop("a");
    assert_refused(&mut net, &[], &distant[0]);
    net.start("a", &["--adopt-topology"]);
    net.stop("a");
    assert_refused(&mut net, &[], LINE);
}

#[test]
fn new_nodes_with_different_networks_do_not_link_and_both_say_why() {
    for changed in [LINE.replace("a,b,1000,1000", "a,b,9000,1000"), format!("{LINE}b,c,1,1,\n")] {
        let mut net = Net::line();
        net.start("a", &["--no-storage"]);
        net.set_topology(&changed);
        net.start("b", &["--no-storage"]);
        for (name, peer) in [("a", "b"), ("b", "a")] {
            let ready =
                || net.client(name).call("ready", json!({"timeout_ms": 0}))["result"].take();
            wait_until(|| ready()["mismatched"] == json!([peer]));
            assert_eq!(ready()["ready"], false);
            assert!(net.log(name).contains("the same topology file"));
        }
        assert!(net.cli("--node a health").1.contains("b began with another topology"));
        assert_eq!(net.client("a").pay("b", "1")["status"], "failed");

        net.stop("b");
        net.set_topology(LINE);
        net.start("b", &["--no-storage"]);
        assert_eq!(net.client("a").call("ready", json!({}))["result"]["mismatched"], json!([]));
    }
}

#[test]
fn a_store_opens_on_the_reading_of_its_file_that_it_began_with() {
    // The first release read a pair that is listed both ways as two channels.
    let directed = "a b {'capacity': 200}\nb c {'capacity': 200}\nc b {'capacity': 200}\n\
                    b a {'capacity': 200}\n";
    let as_misread =
        "a,b,balance_ab,balance_ba\na,b,100,100\nb,c,100,100\nc,b,100,100\nb,a,100,100\n";
    let old = stopped_after_a_payment(as_misread);
    NODES.into_iter().for_each(|name| forget_digest(&old, name));
    old.set_topology(directed);
    for (mut net, sides) in [(old, 8), (stopped_after_a_payment(directed), 4)] {
        for _without_then_with_a_digest in 0..2 {
            net.start_all(&[]);
            assert_eq!(net.balances().len(), sides);
            assert_eq!(net.client("a").pay("c", "5")["status"], "succeeded");
            NODES.into_iter().for_each(|name| net.stop(name));
        }
    }
}

#[test]
fn a_store_from_the_second_release_opens_on_a_table_that_is_now_read_otherwise_or_refused() {
    let gossip = "source,target,capacity,channel_id\na,b,100,1\nb,a,100,1\nb,c,100,2\nc,b,100,2\n";
    let spider = "a b 200 200 7 7\nb c 200 200 7 7\n";
    let mut net = stopped_after_a_payment("a,b,balance_ab,balance_ba\na,b,100,100\nb,c,100,100\n");
    for table in [gossip, spider] {
        net.set_topology(table);
        net.start_all(&[]);
        assert_eq!(net.balances(), ["95", "105", "95", "105"]);
        assert!(net.log("a").contains("as an earlier flashd read it"));
        NODES.into_iter().for_each(|name| net.stop(name));
    }
}

#[test]
fn every_start_syncs_the_nodes_files_and_the_directories_above_them() {
    if std::process::Command::new("strace").arg("true").output().is_ok_and(|o| o.status.success()) {
        let mut net = Net::line();
        for _first_start_then_restart in 0..2 {
            net.try_start("a", r#"set -- strace -y -e fsync -o calls "$@""#, &[]).unwrap();
            net.stop("a");
            let calls = fs::read_to_string(net.path().join("calls")).unwrap();
            for path in ["a/key", "a/token", "nodes/a", "/nodes", "topology.csv", "peers.csv"] {
                assert!(calls.contains(&format!("{path}>)")), "{path} is not in\n{calls}");
            }
        }
    } else {
        crate::skip::skip("strace is not installed, or may not trace");
    }
}

#[test]
fn nodes_under_different_rules_do_not_link_and_both_say_why() {
    let mut net = Net::line();
    net.start("a", &["--no-storage"]);
    net.start("b", &["--no-storage", "--rules", "lightning"]);
    for (name, peer) in [("a", "b"), ("b", "a")] {
        let ready = || net.client(name).call("ready", json!({"timeout_ms": 0}))["result"].take();
        wait_until(|| ready()["mismatched"] == json!([peer]));
        assert!(net.log(name).contains("the same --rules"));
    }
    assert_eq!(net.client("a").pay("b", "1")["status"], "failed");
}
