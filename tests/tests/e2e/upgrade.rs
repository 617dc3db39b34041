//! Networks stored by released versions, which every later version must open. Never remake one.

use flash_tests::Lab;
use serde_json::json;

use crate::{balances, column};

/// The fixture is `a` - `b` - `c` with 1,000 on each side, a closed channel `a` - `c`, a fee that
/// `b` changed to 2 + 1%, and a newcomer `d` that opened 50 to `c` and paid `b` 7. `a` paid `c` 100,
/// and every node was killed with two more of its payments under way: 10, decided, and 20, not.
#[test]
fn a_network_of_format_1_opens_whole_and_finishes_its_open_payments() {
    let lab = Lab::default();
    lab.unpack("format-1.tar.gz");

    // These stores have no digest yet, so each checks the file against its own channels.
    let topology = lab.read("flash-net/topology.csv");
    let first_channel = topology.lines().find(|line| line.starts_with("a,b,1000")).unwrap();
    lab.write("flash-net/topology.csv", &format!("{topology}{first_channel}\n"));
    lab.flashd("--config flash-net/nodes/a/config.toml").fails(1, &["did not begin with"]);
    lab.write("flash-net/topology.csv", &topology);

    assert_eq!(lab.launcher("up").json()["started"], 4);
    assert_eq!(lab.launcher("audit").json()["ok"], true);
    let history = lab.cli("a", "payments").json()["payments"].take();
    assert_eq!(column(&history, "id"), ["paid", "refused", "decided", "undecided"]);
    assert_eq!(column(&history, "status"), ["succeeded", "failed", "succeeded", "failed"]);
    assert_eq!(
        column(&history, "reason"),
        ["null", "insufficient_liquidity", "null", "interrupted"]
    );
    assert_eq!(lab.cli("a", "pay c 100 --id paid").json()["number"], 1);
    assert_balances_and_gossip_are_whole(&lab);
}

/// The same story as above, with `flash-plus` under Lightning's rules. The first payment had limits
/// on its fee and its parts, and another failed by its fee limit.
#[test]
fn a_network_of_release_d3e75b7_opens_whole_and_finishes_its_open_payments() {
    let lab = Lab::default();
    lab.unpack("d3e75b7/network.tar.gz");

    assert_eq!(lab.launcher("up").json()["started"], 4);
    assert_eq!(lab.launcher("audit").json()["ok"], true);
    assert_eq!(lab.cli("a", "info").json()["scheme"], "flash-plus");
    let history = lab.cli("a", "payments").json()["payments"].take();
    assert_eq!(column(&history, "id"), ["paid", "costly", "refused", "decided", "undecided"]);
    assert_eq!(
        column(&history, "status"),
        ["succeeded", "failed", "failed", "succeeded", "failed"]
    );
    assert_eq!(
        column(&history, "reason"),
        ["null", "fee_limit", "insufficient_liquidity", "null", "interrupted"]
    );
    assert_eq!(column(&history, "fee"), ["3", "0", "0", "2.1", "0"]);
    assert_eq!(history[0]["delay_us"], 3_219_410);
    assert_eq!(history[0]["parts"][0]["path"], json!(["a", "b", "c"]));
    assert_eq!(history[0]["parts"][0]["hop_amounts"], json!(["103", "100"]));
    let repeated = lab.cli("a", "pay c 100 --id paid --max-parts 2 --max-fee 10").json();
    assert_eq!(repeated["number"], 1);
    assert_balances_and_gossip_are_whole(&lab);
}

fn assert_balances_and_gossip_are_whole(lab: &Lab) {
    assert_eq!(balances(lab, "a"), ["884.9", "5"]);
    assert_eq!(balances(lab, "b"), ["1115.1", "897"]);
    assert_eq!(balances(lab, "c"), ["1103", "5", "7"]);
    assert_eq!(balances(lab, "d"), ["43"]);

    // Only the stored gossip tells `a` of the newcomer, of the fee and of the closed channel.
    let paid = lab.cli("a", "pay d 1").json();
    assert_eq!((&paid["fee"], &paid["messages"]), (&"2.01".into(), &12.into()));
}
