//! `--recurring`, `--receivers` and `--remove`.

use std::collections::BTreeSet;

use serde_json::json;

use crate::{Desk, assert_close};

/// From s to t, the short way is through the hub, which has the most channels.
const HUB: &str = "a,b,balance_ab,balance_ba\n\
                   s,hub,90,90\nhub,t,90,90\nhub,x,90,90\nhub,leaf,90,90\n\
                   s,x,90,90\nx,y,90,90\ny,t,90,90\n";

/// The cells in these columns of each row of a CSV file.
fn cells<const N: usize>(desk: &Desk, file: &str, columns: [&str; N]) -> Vec<[String; N]> {
    let text = desk.read(file);
    let mut rows = text.lines().map(|row| Vec::from_iter(row.split(',')));
    let header = rows.next().unwrap();
    let positions = columns.map(|name| header.iter().position(|&cell| cell == name).unwrap());
    rows.map(|row| positions.map(|position| row[position].to_owned())).collect()
}

#[test]
fn the_share_that_recurred_is_reported_and_a_saved_experiment_repeats_it() {
    let desk = Desk::new();
    let flags = "--nodes 30 --count 100 --senders 4 --receivers 20 --recurring 0.7";
    let table = desk.text(&format!("sim {flags} --remove 10% --remove top1 --out first"));
    let pairs = BTreeSet::from_iter(cells(&desk, "first/payments.csv", ["sender", "receiver"]));
    assert_eq!(pairs.len(), 30);
    for text in [table, desk.read("first/report.html")] {
        assert!(text.contains("had paid before: 70.0%"), "{text}");
    }
    let again = desk.json("sim --config first/experiment.toml --out second");
    assert_eq!(again["recurring_share"], 0.7);
    assert_eq!(again["settings"]["remove"], json!(["10%", "top1"]));
    assert_eq!(desk.read("first/payments.csv"), desk.read("second/payments.csv"));

    let compare = format!("compare {flags} --schemes flash --runs 2 --out both");
    assert_close(&desk.json(&compare)["schemes"][0]["recurring_share"]["mean"], 0.7);
    assert_eq!(cells(&desk, "both/runs.csv", ["recurring_share"]), [["0.7"], ["0.7"]]);
    assert!(desk.text(&compare).contains("share recurring"));
}

#[test]
fn a_share_that_is_out_of_reach_gets_a_note() {
    let desk = Desk::new();
    let notes = |flags: &str| {
        let output = desk.launch(&format!("sim --nodes 10 --degree 4 {flags}"));
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(notes("--count 20 --recurring 0.9").contains("fewer payments recur"));
    assert!(notes("--count 200 --recurring 0.1").contains("more payments recur"));
    assert!(!notes("--count 33 --recurring 0.5").contains("recur"));
}

#[test]
fn payments_go_round_a_removed_node_and_those_that_need_it_fail_on_both_engines() {
    let desk = Desk::new();
    desk.write("hub.csv", HUB);
    desk.write("in.csv", "s,t,5\nhub,t,5\ns,hub,5\ns,leaf,5\n");
    for command in ["sim", "run"] {
        let inputs = "--topology hub.csv --payments in.csv --scheme shortest-path";
        let summary = desk.json(&format!("{command} {inputs} --remove top1 --out {command}"));
        assert_eq!(summary["removed"], json!({ "nodes": 1, "channels": 4, "payments": 2 }));
        assert_eq!(summary["failures"], json!({ "no_route": 3 }), "{command}");
        assert_eq!(summary["success_ratio"], 0.25, "{command}");
        let nodes = cells(&desk, &format!("{command}/nodes.csv"), ["offline", "forwarded"]);
        assert_eq!(nodes[1], ["true", "0"], "{command}");
    }
}

#[test]
fn no_scheme_uses_a_removed_node_and_the_workload_stays_that_of_the_whole_network() {
    let desk = Desk::new();
    let inputs = "--nodes 20 --degree 4 --split random --count 60 --feasible";
    let workload =
        |run| cells(&desk, &format!("{run}/payments.csv"), ["sender", "receiver", "amount"]);
    desk.text(&format!("sim {inputs} --out whole"));
    desk.text(&format!("sim {inputs} --remove top0 --remove 0% --out none"));
    assert_eq!(desk.read("none/payments.csv"), desk.read("whole/payments.csv"));
    assert_eq!(desk.json(&format!("sim {inputs} --remove 100%"))["feasible"], 0);

    for scheme in flash_routing::schemes::NAMES.iter().chain(&["oracle"]) {
        let line = format!("sim {inputs} --remove 20% --agent rebalance --scheme {scheme}");
        desk.text(&format!("{line} --out part"));
        assert_eq!(workload("part"), workload("whole"), "{scheme}");
        let nodes = cells(&desk, "part/nodes.csv", ["offline", "paid", "received", "forwarded"]);
        let removed = Vec::from_iter(nodes.into_iter().filter(|node| node[0] == "true"));
        assert_eq!(removed, [["true", "0", "0", "0"]; 4], "{scheme}");
    }
}

#[test]
fn a_share_that_is_removed_is_an_input_of_its_own() {
    let desk = Desk::new();
    desk.write("hub.csv", HUB);
    desk.write("in.csv", "s,t,5\n");
    let compare = "compare --topology hub.csv --payments in.csv --schemes flash --remove";
    assert_eq!(desk.json(&format!("{compare} 50%"))["varied"], json!(["removed"]));
    assert_eq!(desk.json(&format!("{compare} hub"))["varied"], json!([]));

    desk.text("sim --count 1 --remove 20% --agent fees:times=2:on=20% --out both");
    let nodes = cells(&desk, "both/nodes.csv", ["offline", "agents"]);
    assert!(nodes.iter().any(|[offline, agents]| offline == "false" && !agents.is_empty()));
}

#[test]
fn values_that_make_no_sense_are_refused_before_anything_runs() {
    let desk = Desk::new();
    desk.write("in.csv", "0,1,5\n");
    for (flags, cause) in [
        ("--recurring 86", "from 0 to 1"),
        ("--recurring -0.1", "from 0 to 1"),
        ("--recurring 0.5 --payments in.csv", "cannot be used with"),
        ("--recurring 0.5 --trace in.csv --pairs trace", "leave out --recurring"),
        ("--receivers 0", "from 1 to"),
        ("--receivers 51", "to 51 receivers: 50 nodes qualify"),
        ("--receivers 2 --payments in.csv", "cannot be used with"),
        ("--remove top51", "more than the network's 50 nodes"),
        ("--remove 101%", "not a share from 0% to 100%"),
        ("--remove 0.1", "--remove 0.1: unknown node"),
    ] {
        for command in ["sim", "compare"] {
            desk.refuses(&format!("{command} {flags}"), cause);
        }
    }
    desk.refuses("run --dir net --remove top1", "leave out --dir");
}
