//! The testbed and the simulator run the same node, and must agree.

use flash_routing::schemes::NAMES;
use flash_tests::{Lab, Row};

/// The schemes that forget by the clock.
const CLOCKED: [&str; 3] = ["lnd", "ldk", "min-cost-flow"];

/// Runs both engines, and returns each one's payments.
pub(crate) fn on_both(lab: &Lab, flags: &str) -> [Vec<Row>; 2] {
    ["run", "sim"].map(|engine| {
        lab.launcher(engine).words(flags).arg("--out").arg(engine).ok();
        lab.table(format!("{engine}/payments.csv"))
    })
}

/// A table without the columns that hold times.
fn untimed(lab: &Lab, file: &str) -> Vec<Row> {
    let mut rows = lab.table(file);
    rows.iter_mut().for_each(|row| row.retain(|column, _| !column.ends_with("_us")));
    rows
}

fn agree(routing: &str) {
    let lab = Lab::default();
    let flags = "--nodes 16 --degree 4 --fees paper --count 400 --mice-share 0.7 --seed 11";
    let [real, _] = on_both(&lab, &format!("{flags} --attempts {routing}"));
    for status in ["succeeded", "failed"] {
        assert!(real.iter().any(|row| row["status"] == status), "no payment {status}");
    }
    for file in ["payments", "balances", "parts", "attempts", "nodes", "channels"] {
        let [real, simulated] =
            ["run", "sim"].map(|out| untimed(&lab, &format!("{out}/{file}.csv")));
        assert_eq!(real.len(), simulated.len(), "{file}, {routing}");
        real.iter()
            .zip(&simulated)
            .for_each(|(real, simulated)| assert_eq!(real, simulated, "{routing}"));
    }
}

/// No two parts of this workload compete for a channel, so `flash-plus` must agree too.
#[test]
fn run_equals_sim_under_every_scheme() {
    let unclocked = NAMES.iter().filter(|scheme| !CLOCKED.contains(scheme));
    unclocked.for_each(|scheme| agree(&format!("--scheme {scheme}")));
}

/// With no latency the simulated clock stands still, and with one part none competes.
#[test]
fn run_equals_sim_under_lightnings_rules() {
    for scheme in CLOCKED.iter().chain(&["flash-plus"]) {
        agree(&format!(
            "--rules lightning --scheme {scheme} --latency 0 --max-parts 1 --max-fee 20%"
        ));
    }
}

#[test]
fn run_equals_sim_in_a_mixed_network_with_limits_and_nodes_offline() {
    agree("--mix flash,spider,shortest-path --offline 0.2 --max-parts 2 --max-fee 3%+1");
}

/// Only the lower bound is tested, since a busy machine can add any delay.
#[test]
fn a_payment_takes_at_least_as_long_as_its_links() {
    let lab = Lab::default();
    lab.write("net.csv", "a,b,balance_ab,balance_ba,latency_ms\na,b,9,9,5\nb,c,9,9,20\n");
    lab.write("pay.csv", "a,b,1\na,c,1\nc,b,1\n");
    // A commit and a confirm each cross every link twice.
    for (flag, expected_ms) in [("", [20, 100, 80]), ("--latency 30", [120, 240, 120])] {
        let flags = format!("--topology net.csv --payments pay.csv --scheme shortest-path {flag}");
        let [real, simulated] = on_both(&lab, &flags);
        let delay_us = |row: &Row| row["delay_us"].parse::<u64>().unwrap();
        for (index, expected_ms) in expected_ms.into_iter().enumerate() {
            assert_eq!(delay_us(&simulated[index]), expected_ms * 1000);
            assert!(delay_us(&real[index]) >= expected_ms * 1000, "{:?}", real[index]);
        }
    }
}
