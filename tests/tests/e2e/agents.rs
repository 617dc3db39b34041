//! Agents on real nodes.

use flash_tests::{Lab, wait_until};
use serde_json::json;

use crate::{LINE, RING, balances, column};

/// A ring in which b can pass nothing on to c, so that every circle from a is refused there.
const BLOCKED: &str = "a,b,balance_ab,balance_ba\na,b,900,100\nb,c,0,10000\nc,a,990,10\n";

fn payments(lab: &Lab, node: &str) -> u64 {
    lab.cli(node, "info").json()["payments"].as_u64().unwrap()
}

fn fee_rates(lab: &Lab, node: &str) -> Vec<String> {
    column(&lab.cli(node, "channels").json()["channels"], "fee_ppm")
}

#[test]
fn agents_run_on_the_chosen_nodes_and_neither_an_audit_nor_a_restart_repeats_their_work() {
    let agents = "--agent fees:times=2:on=b --agent rebalance:every=0.05:max_fee=5%:on=a";
    let lab = Lab::up(RING, agents);
    assert_eq!(lab.cli("b", "info").json()["agents"], json!(["fees:times=2"]));
    assert!(!lab.read("flash-net/nodes/c/config.toml").contains("agents"));
    wait_until("the new fee", || fee_rates(&lab, "b") == ["0", "20000"]);
    wait_until("a to be refilled", || balances(&lab, "a")[1] == "100");
    lab.launcher("audit").ok();

    lab.crash("a");
    lab.crash("b");
    lab.launcher("up --agent fees:times=2").fails(2, &["--agent contradicts"]);
    lab.launcher("up").words(agents).ok();
    // Emptied again, it is refilled by the agent of the new process.
    lab.cli("a", "rebalance 70 --out c --in b").ok();
    let balance = || balances(&lab, "a")[1].parse::<f64>().unwrap();
    wait_until("a to be refilled again", || balance() > 90.0);
    assert_eq!(fee_rates(&lab, "b"), ["0", "20000"]);
    lab.launcher("join e --via b").ok();
    assert_eq!(lab.cli("e", "info").json()["agents"], json!([]));
    lab.launcher("audit").ok();
}

#[test]
fn a_network_whose_agents_keep_paying_can_be_audited_and_driven() {
    // Over these links the agent has a part on its way nearly all the time.
    let lab = Lab::up(BLOCKED, "--latency 10 --agent rebalance:every=0.001:on=a");
    let sent = || payments(&lab, "a");
    wait_until("agents to pay", || sent() > 10);
    assert!(lab.launcher("audit").json()["payments"].as_u64().unwrap() > 10);
    let summary = lab.launcher("run --dir flash-net --count 20 --amounts 1..2 --out o").json();
    assert_eq!(summary["payments"], 20);
    assert!(lab.table("o/actions.csv").iter().any(|row| row["agent"] == "rebalance"));
    let after_run = sent();
    wait_until("agents to go on", || sent() > after_run);
}

#[test]
fn a_run_and_a_comparison_take_agents() {
    let lab = Lab::default();
    lab.write("net.csv", LINE);
    lab.write("pay.csv", "sender,receiver,amount,time\nb,a,1,0\na,c,10,1\n");
    let flags = "--topology net.csv --payments pay.csv --timed --agent fees:times=3:on=b";
    assert_eq!(lab.launcher("run").words(flags).json()["fees"], "0.3");
    lab.launcher("compare --engine testbed --schemes flash --runs 1").words(flags).ok();
}

#[test]
fn hosts_get_their_own_agents_and_bad_ones_are_refused_before_anything_is_made() {
    let lab = Lab::default();
    lab.write("net.csv", LINE);
    lab.write("hosts.csv", "name,address\na,127.0.0.1:9701\nb,127.0.0.1:9703\nc,127.0.0.1:9705\n");
    for command in ["run", "up", "hosts hosts.csv", "deploy compose"] {
        let call = || lab.launcher(command).words("--topology net.csv --agent");
        call().arg("greedy").fails(2, &["greedy", "balance-fees"]);
        call().arg("rebalance:on=nobody").fails(2, &["nobody"]);
        call().arg("rebalance:evry=1").fails(2, &["evry"]);
    }
    assert!(!lab.path("flash-net").exists());

    lab.launcher("hosts hosts.csv --topology net.csv --agent rebalance:on=top1:every=9").ok();
    assert!(
        lab.read("flash-net/nodes/b/config.toml").contains(r#"agents = ["rebalance:every=9"]"#)
    );
    assert!(!lab.read("flash-net/nodes/a/config.toml").contains("agents"));
    lab.flashd("--config flash-net/nodes/a/config.toml --agent greedy").fails(2, &["greedy"]);
}

#[test]
fn both_engines_refuse_the_same_parts() {
    let lab = Lab::default();
    let flags = "--nodes 30 --count 200 --scheme shortest-path --agent faulty:refuse=0.3";
    lab.launcher("run --out real").words(flags).ok();
    lab.launcher("sim --out simulated").words(flags).ok();
    let refusals = |out: &str| {
        let rows = lab.table(format!("{out}/channels.csv"));
        rows.iter().map(|row| row["agent_refusals_ab"].parse().unwrap()).collect::<Vec<u32>>()
    };
    assert_eq!(refusals("real"), refusals("simulated"));
    assert!(refusals("real").iter().sum::<u32>() > 5);
    assert_eq!(lab.read("real/balances.csv"), lab.read("simulated/balances.csv"));
}

#[test]
fn a_real_node_keeps_a_part_until_funds_come_from_the_other_side() {
    let empty = "a,b,balance_ab,balance_ba\na,b,100,100\nb,c,0,100\n";
    let lab = Lab::up(empty, "--scheme shortest-path --agent queue:wait=60:on=b");
    let waiting = lab.cli("a", "pay c 10").spawn();
    wait_until("the part to wait", || lab.cli("b", "info").json()["parts_waiting"] == 1);
    lab.cli("c", "pay b 10").ok();
    waiting.exits(Some(0));
    assert_eq!(balances(&lab, "b"), ["110", "0"]);

    // A later run reports only its own waits.
    assert_eq!(lab.cli("b", "info").json()["waits"][0]["parts"], 1);
    lab.write("pay.csv", "sender,receiver,amount\na,b,1\n");
    lab.launcher("run --dir flash-net --payments pay.csv --out o").ok();
    assert_eq!(lab.table("o/channels.csv")[1]["parts_waited_ab"], "0");
}
