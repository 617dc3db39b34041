//! A comparison claims no more than its runs support.

use std::fs;

use serde_json::{Value, json};

use crate::{Desk, assert_close, number};

/// From s to t, the way through x is short and carries 10, and that through y and z carries 100.
const TWO_WAYS: &str = "a,b,balance_ab,balance_ba\n\
                        s,x,1000,0\nx,t,10,1000\ns,y,1000,0\ny,z,1000,0\nz,t,100,0\n";

fn two_ways(payments: &str) -> Desk {
    let desk = Desk::new();
    desk.write("network.csv", TWO_WAYS);
    desk.write("in.csv", payments);
    desk
}

/// Each row of a run's `payments.csv` as its attempts and delay, and whether it was delivered.
fn rows(desk: &Desk, line: &str) -> Vec<(bool, [f64; 2])> {
    desk.text(&format!("{line} --out single"));
    let row = |row: &str| {
        let cells: Vec<_> = row.split(',').collect();
        (cells[5] == "succeeded", [13, 11].map(|column| cells[column].parse().unwrap()))
    };
    desk.read("single/payments.csv").lines().skip(1).map(row).collect()
}

#[test]
fn attempts_and_delay_by_outcome_and_on_shared_payments_are_those_of_the_runs_rows() {
    let desk = Desk::new();
    let inputs = "--nodes 12 --degree 4 --count 150 --warmup 20";
    let compared = desk.json(&format!("compare {inputs} --schemes flash,spider --runs 1"));
    let [flash, spider] = ["flash", "spider"]
        .map(|scheme| rows(&desk, &format!("sim {inputs} --scheme {scheme}")).split_off(20));
    let mean = |rows: &[(bool, [f64; 2])], column: usize, counts: &dyn Fn(usize) -> bool| {
        let values: Vec<_> =
            (0..130).filter(|&row| counts(row)).map(|row| rows[row].1[column]).collect();
        values.iter().sum::<f64>() / values.len() as f64
    };
    let own = &compared["schemes"][1];
    let keys = [
        ["attempts_per_delivered", "attempts_per_undelivered", "attempts_ratio"],
        ["delivered_delay_us", "undelivered_delay_us", "delay_ratio"],
    ];
    for (column, [delivered, undelivered, ratio]) in keys.into_iter().enumerate() {
        assert_close(&own[delivered]["mean"], mean(&spider, column, &|row| spider[row].0));
        assert_close(&own[undelivered]["mean"], mean(&spider, column, &|row| !spider[row].0));
        let both = |row: usize| flash[row].0 && spider[row].0;
        let expected = mean(&spider, column, &both) / mean(&flash, column, &both);
        assert_close(&own["both_delivered"][0][ratio]["mean"], expected);
    }
}

#[test]
fn a_comparison_shows_timeouts_and_counts_them_as_failures() {
    // The decision is made at 40 ms, and its confirmation would reach x at 50 ms.
    let desk = two_ways("s,t,5\n");
    desk.write("down.csv", "node,from,until\nx,0.045,\n");
    let line = "compare --topology network.csv --payments in.csv --outages down.csv --runs 1 \
                --schemes shortest-path,shortest-path:k=2";
    let scheme = &desk.json(line)["schemes"][0];
    assert_close(&scheme["timed_out"]["mean"], 1.0);
    assert_close(&scheme["success_volume"]["mean"], 0.0);
    assert_eq!(scheme["both_delivered"][0]["payments"], 0.0);
    assert!(desk.text(line).contains("payments timed out"));
}

#[test]
fn success_is_also_a_share_of_the_feasible_payments() {
    let desk = two_ways("s,t,5\ns,t,50\ns,t,500\n");
    let inputs = "--topology network.csv --payments in.csv --scheme shortest-path";
    assert_eq!(desk.json(&format!("sim {inputs}"))["feasible"], Value::Null);
    assert_eq!(desk.json(&format!("sim {inputs} --feasible --out o"))["feasible"], 2);
    assert_eq!(desk.json("sim --config o/experiment.toml")["feasible_success_ratio"], 0.5);
    let scheme = &desk.json(&format!("compare {inputs} --feasible --runs 1"))["schemes"][0];
    assert_close(&scheme["feasible_ratio"]["mean"], 2.0 / 3.0);
    assert_close(&scheme["feasible_success_ratio"]["mean"], 0.5);
    desk.refuses("run --feasible", "only in the simulator");
    desk.refuses("compare --feasible --engine testbed", "only in the simulator");
}

#[test]
fn runs_get_an_interval_only_for_the_inputs_that_they_draw_anew() {
    let desk = two_ways("s,t,5\ns,t,50\n");
    desk.write("other.csv", "s,t,6\n");
    let compare = "compare --topology network.csv --schemes flash,shortest-path --runs 3 --out o";
    for (flags, varied, has_interval, words) in [
        ("--payments in.csv", json!([]), false, "Every run has the same inputs"),
        ("--payments in.csv other.csv", json!(["payments"]), false, "Some runs have the same"),
        ("--payments in.csv --split random", json!(["balances"]), true, "network and list"),
        ("--payments in.csv --split measured", json!(["balances"]), true, "varied the balances"),
        ("--payments in.csv --latency measured", json!(["latencies"]), true, "delays. The"),
        ("--payments in.csv --latency 1..9", json!(["latencies"]), true, "delays. The"),
        ("--count 20", json!(["payments"]), true, "only for this one network."),
    ] {
        let table = desk.text(&format!("{compare} {flags}")).replace('\n', " ");
        let page = desk.read("o/report.html");
        assert!(table.contains(words) && page.contains(words), "{flags}: {table}");
        assert_eq!([&table, &page].map(|text| text.contains('±')), [has_interval; 2], "{flags}");
        let results: Value = serde_json::from_str(&desk.read("o/compare.json")).unwrap();
        assert_eq!(results["varied"], varied, "{flags}");
        assert_eq!(desk.read("o/compare.json").contains("ci_low\": 0"), has_interval, "{flags}");
    }
}

#[test]
fn files_that_name_nodes_stay_the_same_input_on_every_drawn_network() {
    let desk = Desk::new();
    desk.write("in.csv", "0,7,5\n");
    desk.write("down.csv", "node,from,until\n3,1,\n");
    let results =
        desk.json("compare --nodes 20 --payments in.csv --outages down.csv --schemes flash");
    assert_eq!(results["varied"], json!(["network"]));
}

#[test]
fn an_interval_stays_within_what_its_figure_can_be() {
    let desk = two_ways("s,t,5\n");
    desk.write("other.csv", "s,t,5\ns,t,500\n");
    let line = "compare --topology network.csv --payments in.csv other.csv --schemes flash";
    let ratio = &desk.json(line)["schemes"][0]["success_ratio"];
    assert_eq!(["ci_low", "mean", "ci_high"].map(|key| number(&ratio[key])), [0.0, 0.75, 1.0]);
    assert!(desk.text(line).contains("75.0% (0% to 100%)"));
}

#[test]
fn a_tile_names_a_winner_only_if_its_lead_is_beyond_the_noise() {
    // Flash delivers 50, 51 and then 52 or 1 more than the shortest path does.
    let desk = two_ways("s,t,50\n");
    desk.write("second.csv", "s,t,51\n");
    for (third, verdict) in [(52, "flash</div>"), (1, "no clear lead among flash, shortest-path")] {
        desk.write("third.csv", &format!("s,t,{third}\n"));
        desk.text(
            "compare --topology network.csv --payments in.csv second.csv third.csv --out o \
             --schemes shortest-path,flash",
        );
        let page = desk.read("o/report.html");
        let tile = page.lines().find(|line| line.contains("Most volume")).unwrap();
        assert!(tile.contains(&format!("</b>{verdict}")), "{tile}");
    }
}

#[test]
fn differences_are_charted_and_neither_the_baseline_nor_a_blank_panel_is() {
    let desk = Desk::new();
    desk.text("compare --nodes 12 --count 60 --fees paper --schemes flash,spider --runs 2 --out o");
    for chart in ["success-volume-difference", "shared-fees", "shared-attempts", "shared-delay"] {
        let rows = desk.read(&format!("o/charts/{chart}.csv"));
        assert!(rows.contains("\nspider,") && !rows.contains("\nflash,"), "{rows}");
    }
    let page = desk.read("o/report.html");
    assert!(page.contains("Difference in success volume") && !page.contains("timed out"));
}

#[test]
fn a_stored_run_of_an_earlier_version_is_measured_again_even_under_this_builds_name() {
    let desk = Desk::new();
    let line = "compare --nodes 3 --count 4 --schemes flash --runs 1 --out o --json";
    let fresh = desk.text(line);
    let file = fs::read_dir(desk.0.path().join("o/runs")).unwrap().next().unwrap().unwrap().path();
    let mut run: Value = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
    run["version"] = json!(2);
    run["summary"]["success_ratio"] = json!(0.125);
    fs::write(&file, run.to_string()).unwrap();

    let again = desk.launch(line);
    assert!(!String::from_utf8_lossy(&again.stderr).contains("reused"));
    let ratio = |text: &[u8]| {
        let results: Value = serde_json::from_slice(text).unwrap();
        number(&results["schemes"][0]["success_ratio"]["mean"])
    };
    assert_eq!(ratio(&again.stdout), ratio(fresh.as_bytes()));
}
