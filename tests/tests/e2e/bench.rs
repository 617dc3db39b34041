//! `bench` runs to its end. What it measures is no test's business.

use flash_tests::Lab;
use serde_json::Value;

use crate::column;

#[test]
fn each_row_has_a_measurement_a_baseline_and_a_verdict_that_follows_from_them() {
    let lab = Lab::default();
    let report = lab.launcher("bench --quick --repeats 1 --only flood,durable,searches").json();
    let works = column(&report["rows"], "work");
    assert!(works[0].starts_with("50 nodes") && works[1].starts_with("2 durable nodes"));
    for row in report["rows"].as_array().unwrap() {
        let [ours, theirs, ratio] =
            ["measured", "baseline", "ratio"].map(|f| row[f].as_f64().unwrap());
        assert!(ours > 0.0 && (ours / theirs / ratio - 1.0).abs() < 1e-9, "{row}");
        let limit = |kind: &str| row["target"][kind].as_f64();
        let met = limit("at_most")
            .map(|most| ratio <= most)
            .or(limit("at_least").map(|least| ratio >= least));
        assert_eq!(row["met"].as_bool(), met, "{row}");
    }
}

#[test]
fn long_run_times_the_simulations_that_sim_runs() {
    let lab = Lab::default();
    lab.launcher("topology generate --nodes 20 --fees paper --out network.csv").ok();
    let flags = "--rules bolt --senders 3 --seed 4";
    let bench = "bench --only long-run --repeats 1 --topology network.csv --schemes lnd --count 10";
    let report = lab.launcher(&format!("{bench} --json -- {flags}")).ok();
    let report: Value = serde_json::from_str(&report).unwrap();
    let rows = &report["rows"];
    let units = ["s", "µs per attempt", "ms for the longest plan", "MB at peak"];
    assert_eq!(column(rows, "unit"), units);

    for (count, side) in [(10, "baseline"), (100, "measured")] {
        let sim = format!("sim --topology network.csv --scheme lnd --count {count} --out {count}");
        lab.launcher(&format!("{sim} {flags}")).ok();
        let payments = lab.table(format!("{count}/payments.csv"));
        let attempts: f64 =
            payments.iter().map(|row| row["attempts"].parse::<f64>().unwrap()).sum();
        let [seconds, attempt_us, plan_ms] = [0, 1, 2].map(|row| rows[row][side].as_f64().unwrap());
        assert_eq!((seconds * 1e6 / attempt_us).round(), attempts);
        assert!(0.0 < plan_ms && plan_ms < seconds * 1000.0);
    }
}

#[test]
fn long_run_refuses_bad_inputs_before_it_measures() {
    let lab = Lab::default();
    lab.launcher("bench --schemes lnd,nonesuch -- --nodes 10").fails(2, &["nonesuch"]);
    lab.launcher("bench -- --nonesuch").fails(2, &["--nonesuch"]);
    lab.launcher("bench --only long-run --topology missing.csv").fails(2, &["missing.csv"]);
}
