//! Channels and nodes that come and go while the network runs.

use flash_tests::{Lab, wait_until};
use serde_json::Value;

use crate::{LINE, balances, column};

/// The sender s is three hops from c, and c has no channel to t.
const SPLIT: &str = "a,b,balance_ab,balance_ba\ns,a,900,0\na,b,900,0\nb,c,900,0\nt,u,5,5\n";

/// Waits until `far` has heard all that `source` has.
fn await_gossip(lab: &Lab, source: &str, far: &str) {
    let digest = |node| lab.cli(node, "info").json()["gossip_digest"].clone();
    wait_until("gossip to spread", || digest(source) == digest(far));
}

fn audit(lab: &Lab) -> Value {
    lab.launcher("audit").json()
}

#[test]
fn a_distant_sender_follows_open_set_fee_and_close() {
    let lab = Lab::up(SPLIT, "");
    assert_eq!(lab.cli("s", "pay t 10").json_with(1)["reason"], "no_route");
    assert_eq!(audit(&lab)["capacity"], "2710");

    let channel = lab.cli("c", "open t 100").json()["id"].as_str().unwrap().to_owned();
    assert_eq!(audit(&lab)["capacity"], "2810");
    await_gossip(&lab, "t", "s");
    assert_eq!(lab.cli("s", "pay t 10").json()["fee"], "0");
    assert_eq!(audit(&lab)["channels"], 5);

    // No wait here: a sender that has not heard of the fee yet learns it from the refusal.
    lab.cli("c", "set-fee --base 1 --ppm 100000").arg(&channel).ok();
    assert_eq!(lab.cli("s", "pay t 10").json()["fee"], "2");
    audit(&lab);

    lab.crash("c");
    lab.launcher("up").ok();
    assert_eq!(lab.cli("t", "close").arg(&channel).json()["balance"], "20");
    audit(&lab);
    await_gossip(&lab, "c", "s");
    assert_eq!(lab.cli("s", "pay t 10").json_with(1)["reason"], "no_route");
    lab.launcher("audit --balances now.csv").ok();
    let closed = &lab.table("now.csv")[4];
    let cells = ["a", "b", "balance_ab", "balance_ba", "enabled_ab"].map(|column| &closed[column]);
    assert_eq!(cells, ["c", "t", "80", "20", "false"]);
}

#[test]
fn a_node_that_was_away_catches_up() {
    let lab = Lab::up(SPLIT, "");
    lab.crash("s");
    lab.cli("c", "open t 100").ok();
    lab.launcher("up").ok();
    await_gossip(&lab, "t", "s");
    lab.cli("s", "pay u 5").ok();
    audit(&lab);
}

#[test]
fn a_newcomer_joins_opens_a_channel_pays_and_comes_back() {
    let lab = Lab::up(LINE, "");
    lab.launcher("join b").fails(2, &["already"]);
    lab.launcher("join d --via nobody").fails(2, &["nobody"]);
    lab.launcher("join d --address localhost:9").fails(2, &["--address"]);
    assert_eq!(lab.launcher("join d --via c").json()["via"], "c");
    assert_eq!(audit(&lab)["nodes"], 4);

    lab.cli("d", "open a 50").ok();
    await_gossip(&lab, "a", "d");
    assert_eq!(lab.cli("d", "pay c 10").json()["fee"], "0.1");
    lab.launcher("down").ok();
    let up = lab.launcher("up").json();
    assert_eq!(column(&up["nodes"], "name"), ["a", "b", "c", "d"]);
    await_gossip(&lab, "a", "c");
    lab.write("pay.csv", "c,d,4\nd,b,1\n");
    assert_eq!(lab.launcher("run --dir flash-net --payments pay.csv").json()["succeeded"], 2);
    assert_eq!(balances(&lab, "d"), ["42.9"]);
    assert_eq!(audit(&lab)["payments"], 3);
}
