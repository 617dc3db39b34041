//! `--rules bolt`, `--mpp-timeout` and drawn latencies, on real processes.

use flash_tests::{Lab, Port, Row, binary, wait_until};
use serde_json::{Value, json};

use crate::{LINE, balances, engines::on_both};

/// From s to t by way of x or y. Each way can carry 60 by its capacity, but y has nothing to send.
/// So of a payment of 100, one part arrives and the other is refused.
const HALF_BLOCKED: &str = "a,b,balance_ab,balance_ba\ns,x,60,0\nx,t,60,0\ns,y,60,0\ny,t,0,60\n";

fn delay_ms(row: &Row) -> f64 {
    row["delay_us"].parse::<f64>().unwrap() / 1000.0
}

#[test]
fn a_node_under_bolt_does_not_link_with_one_under_lightning() {
    let lab = Lab::default();
    let rules = [("a", "bolt"), ("b", "bolt"), ("c", "lightning")];
    let ports = rules.map(|_| Port::free());
    let mut peers = String::from("name,address,key\n");
    for ((name, _), port) in rules.iter().zip(&ports) {
        let key = lab.call(binary("flashd")).words("key --name").arg(name).ok();
        peers += &format!("{name},{},{key}", port.address);
    }
    lab.write("net.csv", LINE);
    lab.write("peers.csv", &peers);
    let [mut a, _b, mut c] = rules.map(|(name, rules)| {
        let flags = format!("--name {name} --rules {rules} --mpp-timeout 2 --latency 20..30");
        let node = lab.flashd("--topology net.csv --peers peers.csv").words(&flags).spawn();
        node.runs_until("its answer", || lab.cli(name, "health").succeeds());
        node
    });

    for (name, peer) in [("b", "c"), ("c", "b")] {
        let mismatched = || lab.cli(name, "health").json()["mismatched"].take();
        wait_until("a refused link", || mismatched() == json!([peer]));
    }
    lab.cli("a", "health --ready --timeout 100").ok();
    assert!(lab.cli("a", "pay b 1").json()["delay_us"].as_u64().unwrap() >= 4 * 20_000);
    assert_eq!(lab.cli("a", "pay c 1").json_with(1)["status"], "failed");
    assert!(c.written().contains("--mpp-timeout has no effect"));
    assert!(!a.written().contains("--mpp-timeout"));
}

/// Only the testbed's lower bound is tested, since a busy machine can add any delay.
#[test]
fn a_payment_takes_four_link_delays_per_hop_and_a_refusal_six() {
    let lab = Lab::default();
    lab.write("net.csv", "a,b,balance_ab,balance_ba\na,b,99,99\nb,c,99,99\nc,d,9,99\n");
    lab.write("pay.csv", "a,b,1\na,c,1\na,d,1\nb,d,50\na,d,50\n");
    let flags = "--topology net.csv --payments pay.csv --scheme shortest-path --rules bolt";
    let [real, simulated] = on_both(&lab, &format!("{flags} --latency 15"));
    let expected =
        [("succeeded", 4), ("succeeded", 8), ("succeeded", 12), ("failed", 6), ("failed", 12)];
    for (index, (status, link_delays)) in expected.into_iter().enumerate() {
        let expected_ms = f64::from(link_delays * 15);
        assert_eq!([&real[index]["status"], &simulated[index]["status"]], [status; 2]);
        assert_eq!(delay_ms(&simulated[index]), expected_ms, "payment {index}");
        assert!(delay_ms(&real[index]) >= expected_ms, "{:?}", real[index]);
    }
}

#[test]
fn the_engines_agree_on_measured_balances_and_drawn_latencies() {
    let lab = Lab::default();
    let flags = "--nodes 12 --degree 4 --count 60 --amounts 10..2000 --scheme shortest-path \
                 --rules bolt --split measured --latency 0.5..2";
    let [real, simulated] = on_both(&lab, flags);
    for status in ["succeeded", "failed"] {
        assert!(real.iter().any(|row| row["status"] == status), "no payment {status}");
    }
    assert_eq!(real.len(), simulated.len());
    for (real, simulated) in real.iter().zip(&simulated) {
        assert_eq!(real["status"], simulated["status"]);
        assert!(delay_ms(real) >= delay_ms(simulated), "{real:?} against {simulated:?}");
    }
    assert_eq!(lab.read("run/balances.csv"), lab.read("sim/balances.csv"));
}

#[test]
fn the_reserve_can_be_neither_spent_nor_counted_as_feasible() {
    let lab = Lab::default();
    lab.write("net.csv", "a,b,balance_ab,balance_ba\na,b,100,100\n");
    lab.write("pay.csv", "a,b,98.001\na,b,98\n");
    for (rules, expected) in [("bolt", [false, true]), ("lightning", [true, false])] {
        let flags =
            format!("--topology net.csv --payments pay.csv --scheme shortest-path --rules {rules}");
        for payments in on_both(&lab, &flags) {
            let succeeded: Vec<_> = payments.iter().map(|p| p["status"] == "succeeded").collect();
            assert_eq!(succeeded, expected, "{rules}");
        }
        lab.launcher("sim --feasible --out o").words(&flags).ok();
        let payments = lab.table("o/payments.csv");
        let feasible: Vec<_> = payments.iter().map(|row| row["feasible"] == "true").collect();
        assert_eq!(feasible, expected, "{rules}");
    }
}

#[test]
fn a_run_lasts_through_a_payment_that_waits_out_the_mpp_timeout() {
    let lab = Lab::default();
    lab.write("net.csv", HALF_BLOCKED);
    lab.write("pay.csv", "s,t,100\ns,t,50\n");
    let flags = "--topology net.csv --payments pay.csv --scheme flash-plus --rules bolt";
    for payments in on_both(&lab, &format!("{flags} --mpp-timeout 1.5")) {
        assert_eq!([&payments[0]["status"], &payments[1]["status"]], ["failed", "succeeded"]);
        assert!(delay_ms(&payments[0]) >= 1500.0, "{:?}", payments[0]);
    }
    for out in ["run", "sim"] {
        let settings = lab.json(&format!("{out}/summary.json"))["settings"].take();
        assert_eq!([&settings["rules"], &settings["mpp_timeout"]], [&json!("bolt"), &json!(1.5)]);
        assert!(lab.read(&format!("{out}/experiment.toml")).contains("\nmpp_timeout = 1.5\n"));
    }
}

#[test]
fn a_persistent_network_keeps_its_rules_its_mpp_timeout_and_its_drawn_latencies() {
    let flags = "--rules bolt --mpp-timeout 3 --latency 1..5";
    let lab = Lab::up(HALF_BLOCKED, flags);
    lab.launcher("down").ok();
    for same in ["", "--topology net.csv", "--mpp-timeout 3", flags] {
        let (_, notes) = lab.launcher("up").words(same).exits(0);
        assert!(!notes.contains("no effect"), "{notes}");
    }
    lab.launcher("up --rules lightning").fails(2, &["--rules", "bolt"]);
    lab.launcher("up --mpp-timeout 4").fails(2, &["--mpp-timeout", "3 s"]);
    lab.launcher("up --latency measured").fails(2, &["--latency", "measured"]);

    let (answer, _) = lab.cli("s", "pay t 100 --id slow --timeout 1").exits(1);
    assert!(answer.contains("pending") && answer.contains("--timeout"), "{answer}");
    lab.launcher("audit").ok();
    let outcome = lab.cli("s", "pay t 100 --id slow").json_with(1);
    assert_eq!(outcome["status"], "failed");
    assert!(outcome["delay_us"].as_u64().unwrap() >= 3_000_000, "{outcome}");
    assert_eq!(balances(&lab, "s"), ["60", "60"]);

    lab.write("pay.csv", "s,x,1\n");
    let summary: Value = lab.launcher("run --dir flash-net --payments pay.csv --out o").json();
    assert_eq!(summary["settings"]["mpp_timeout"], 3.0);
    let link_ms: f64 = lab.table("flash-net/topology.csv")[0]["latency_ms"].parse().unwrap();
    assert!((1.0..=5.0).contains(&link_ms));
    assert!(delay_ms(&lab.table("o/payments.csv")[0]) >= 4.0 * link_ms);
}
