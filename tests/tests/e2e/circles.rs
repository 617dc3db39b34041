//! Payments along a given route, and circles.

use flash_tests::Lab;
use serde_json::json;

use crate::{RING, balances};

#[test]
fn a_payment_takes_the_given_route_and_a_circle_pays_once_through_a_crash() {
    let lab = Lab::up(RING, "");
    let paid = lab.cli("a", "pay c 5 --via b").json();
    assert_eq!(paid["parts"][0]["path"], json!(["a", "b", "c"]));
    assert_eq!(paid["fee"], "0.05");
    let direct = lab.cli("a", "pay c 5 --via=").json();
    assert_eq!(direct["parts"][0]["path"], json!(["a", "c"]));
    assert!(lab.cli("a", "pay a 10 --via b,c --explain").ok().contains("a -> b -> c -> a"));
    assert_eq!(balances(&lab, "a"), ["174.85", "15"]);

    let rebalance = "rebalance 50 --out b --in c";
    assert_eq!(lab.cli("a", rebalance).words("--max-fee 0.5%").json_with(1)["reason"], "fee_limit");
    let first = lab.cli("a", rebalance).words("--id once --max-fee 1%").json();
    assert_eq!([&first["receiver"], &first["fee"]], ["a", "0.5"]);
    lab.crash("a");
    lab.launcher("up").ok();
    assert_eq!(lab.cli("a", rebalance).words("--id once").json(), first);
    assert_eq!(balances(&lab, "a"), ["124.35", "65"]);
    assert_eq!(lab.launcher("audit").json()["payments"], 5);
}

#[test]
fn a_bad_route_is_refused_before_anything_moves() {
    let lab = Lab::up(RING, "");
    for (command, cause) in [
        ("pay d 1 --via b", r#""b" has no channel with "d""#),
        ("pay d 1 --via nobody", "nobody"),
        ("pay d 1 --via c,b,c", "twice"),
        ("pay a 1", "without a route"),
        ("rebalance 1 --out b --in b", "another channel"),
        ("rebalance 1 --out b --in d", r#"no channel with "d""#),
        ("rebalance 1 --out b --in channel:3", "no channel 3"),
        ("rebalance 0 --out b --in c", "at least"),
    ] {
        lab.cli("a", command).fails(2, &[cause]);
    }
    lab.cli("a", "close c").ok();
    lab.cli("a", "rebalance 1 --out b --in c").fails(2, &["closed"]);
    assert_eq!(lab.cli("a", "info").json()["payments"], 0);
}

#[test]
fn a_number_is_a_nodes_name_before_it_is_a_channels_id() {
    // Node 0 has the channels 0, 1 and 2, the first two with node 7. Node 1 is not its peer.
    let lab = Lab::up(
        "a,b,balance_ab,balance_ba\n0,7,50,50\n0,7,50,50\n0,8,50,50\n7,8,50,50\n8,1,5,5\n",
        "",
    );
    lab.cli("0", "rebalance 1 --out 7 --in 8").fails(2, &["channel:0, channel:1"]);
    lab.cli("0", "rebalance 1 --out 1 --in 8").fails(2, &["channel:ID"]);
    lab.cli("0", "rebalance 1 --out channel:1 --in 2").ok();
    lab.cli("0", "rebalance 10 --out channel:0 --in channel:1").ok();
    assert_eq!(balances(&lab, "0"), ["40", "59", "51"]);
    lab.launcher("audit").ok();
}
