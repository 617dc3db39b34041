//! Bad input gets a clear error and exit status 2, before anything moves.

use flash_tests::Lab;

use crate::{LINE, balances};

#[test]
fn a_bad_payment_is_refused_by_file_and_line_before_any_is_sent() {
    let lab = Lab::up(LINE, "");
    for (row, cause) in [
        ("a,nobody,1", "nobody"),
        ("a,a,1", "itself"),
        ("a,c,0", "0"),
        ("a,c,-1", "negative"),
        ("a,c,lots", "lots"),
        ("a,c,1e40", "limit"),
    ] {
        lab.write("pay.csv", &format!("sender,receiver,amount\na,c,1\n{row}\n"));
        for network in ["--topology net.csv", "--dir flash-net"] {
            let run = lab.launcher("run --payments pay.csv").words(network);
            run.fails(2, &["pay.csv", "3", cause]);
        }
    }
    assert_eq!(balances(&lab, "a"), ["100"]);
    assert!(!lab.path("results").exists());
}

#[test]
fn a_bad_command_starts_nothing_and_leaves_nothing() {
    let lab = Lab::default();
    lab.write("loop.csv", "a,b,balance_ab,balance_ba\nx,x,1,1\n");
    let for_any_new_network: &[(&str, &[&str])] = &[
        ("--topology missing.csv", &["missing.csv"]),
        ("--topology loop.csv", &["loop.csv"]),
        ("--nodes 1", &["--nodes"]),
        ("--nodes 1001", &["1000", "`sim`", "--sample"]),
        ("--scheme oracle", &["`sim`"]),
        ("--scheme fastest", &["fastest", "spider"]),
        ("--latency -1", &["--latency"]),
        ("--latency 3600001", &["latency"]),
    ];
    for (flags, words) in for_any_new_network {
        lab.launcher("run --out out").words(flags).fails(2, words);
        lab.launcher("up").words(flags).fails(2, words);
    }
    lab.launcher("run --concurrency 0").fails(2, &["--concurrency"]);
    lab.launcher("up --metrics 65530").fails(2, &["--metrics"]);
    for command in ["status", "audit", "down", "join x", "run --dir flash-net"] {
        lab.launcher(command).fails(2, &["no network in flash-net"]);
    }
    assert!(!lab.path("flash-net").exists() && !lab.path("out").exists());
    assert!(lab.run_dirs().is_empty());
}

#[test]
fn a_payment_that_is_refused_or_fails_moves_nothing() {
    let lab = Lab::up(&format!("{LINE}x,y,5,5,\n"), "");
    for words in ["nobody 1", "a 1", "c 0", "c -1", "c lots"] {
        lab.cli("a", "pay").words(words).fails(2, &["error"]);
    }
    lab.cli("nobody", "pay c 1").fails(2, &["nobody"]);
    assert_eq!(lab.cli("a", "pay x 1").json_with(1)["reason"], "no_route");
    assert_eq!(lab.cli("a", "pay c 100").json_with(1)["reason"], "insufficient_liquidity");
    assert_eq!(lab.cli("a", "pay c 50 --max-fee 0.4").json_with(1)["reason"], "fee_limit");
    assert_eq!(balances(&lab, "b"), ["100", "100"]);
    lab.launcher("audit").ok();
}

#[test]
fn a_new_network_overwrites_no_file_of_the_users() {
    let lab = Lab::default();
    lab.write("topology.csv", LINE);
    lab.launcher("up --dir . --topology topology.csv --scale 2").fails(2, &["overwrite"]);
    assert_eq!(lab.read("topology.csv"), LINE);
}

#[test]
fn a_damaged_or_newer_directory_is_refused_by_name() {
    let lab = Lab::up(LINE, "--in-memory");
    lab.launcher("down").ok();
    for (file, text, cause) in [
        ("network.json", r#"{"format": 2, "hosts": 7}"#, "newer"),
        ("network.json", "{", "EOF"),
        ("peers.csv", "name,address,key\n", "peers.csv"),
        ("peers.csv", "name,address,key\na,127.0.0.1:1,nokey\n", "key"),
        ("topology.csv", "", "topology.csv"),
        ("nodes/b/config.toml", "durable = 3", "durable"),
    ] {
        let path = format!("flash-net/{file}");
        let original = lab.read(&path);
        lab.write(&path, text);
        lab.launcher("up").fails(2, &[file, cause]);
        lab.write(&path, &original);
    }
    assert!(lab.nodes().is_empty());
}

#[test]
fn a_mistake_that_is_easy_to_make_is_answered_with_the_way_out() {
    let lab = Lab::up("a,b,balance_ab,balance_ba\nalice,bob,5,5\n", "");
    lab.launcher("compare --scheme flash,spider").fails(2, &["--schemes flash,spider"]);
    lab.cli("bob", "pay ALICE 1").fails(2, &["unknown node", "\"alice\""]);
    lab.cli("ALICE", "info").fails(2, &["unknown node", "\"alice\""]);
    lab.crash("bob");
    lab.cli("bob", "info").fails(1, &["the node is not running", "`flash-launcher up`"]);
    lab.launcher("down").ok();
    lab.cli("alice", "info").fails(1, &["the network is down", "`flash-launcher up`"]);
}
