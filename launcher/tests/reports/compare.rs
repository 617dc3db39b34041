use serde_json::{Value, json};

use crate::{Desk, assert_close, number};

const INPUTS: &str = "--nodes 12 --degree 4 --count 120 --fees paper";

#[test]
fn spreads_are_those_of_the_same_runs_made_one_by_one() {
    let desk = Desk::new();
    let compared =
        desk.json(&format!("compare {INPUTS} --schemes spider,flash:k=2:lp=off --runs 3 --seed 5"));
    assert_eq!(compared["seeds"], json!([5, 6, 7]));
    let flags = ["--scheme spider", "--scheme flash --elephant-paths 2 --no-fee-lp"];
    for (scheme, flags) in compared["schemes"].as_array().unwrap().iter().zip(flags) {
        let runs = [5, 6, 7].map(|seed| desk.json(&format!("sim {INPUTS} {flags} --seed {seed}")));
        let figures = [
            ("success_ratio", "/success_ratio", 1.0),
            ("success_volume", "/success_volume", 1.0),
            ("probe_hops", "/probe_hops", 1.0),
            ("messages_per_payment", "/messages", 120.0),
            ("mean_delay_us", "/delay_us/mean", 1.0),
            ("mice_mean_delay_us", "/mice/delay_us/mean", 1.0),
            ("fees", "/fees", 1.0),
        ];
        for (key, pointer, payments) in figures {
            let mut values =
                runs.each_ref().map(|run| number(run.pointer(pointer).unwrap()) / payments);
            values.sort_by(f64::total_cmp);
            assert_close(&scheme[key]["min"], values[0]);
            assert_close(&scheme[key]["mean"], values.iter().sum::<f64>() / 3.0);
            assert_close(&scheme[key]["max"], values[2]);
        }
        assert!(scheme["success_volume"]["mean"].is_string());
    }
}

#[test]
fn fees_are_compared_only_on_the_payments_that_both_deliver() {
    // From s to t, the short way costs 10% and carries 100; the long way costs 1% and carries 50.
    let desk = Desk::new();
    desk.write(
        "network.csv",
        "a,b,balance_ab,balance_ba,fee_ppm_ab\n\
         s,x,1000,0,0\nx,t,100,0,100000\ns,y,1000,0,0\ny,z,1000,0,0\nz,t,50,0,10000\n",
    );
    // Shortest path has 90 left for the second payment; Flash adds the long way's last 40.
    desk.write("in.csv", "s,t,10\ns,t,120\n");
    let line = "compare --topology network.csv --payments in.csv --threshold 1 --runs 1 \
                --schemes flash,shortest-path";
    let flash = &desk.json(line)["schemes"][0];
    assert_close(&flash["fee_rate"]["mean"], (0.5 + 8.0) / 130.0);
    let both = &flash["both_delivered"][0];
    assert_eq!((&both["other"], &both["payments"]), (&json!("shortest-path"), &json!(1.0)));
    assert_close(&both["fee_rate"]["mean"], 0.01);
    assert_close(&both["other_fee_rate"]["mean"], 0.1);
    assert!(desk.text(line).contains("10.0×"));
}

#[test]
fn both_engines_deliver_the_same() {
    let desk = Desk::new();
    let [sim, testbed] = ["sim", "testbed"].map(|engine| {
        desk.json(&format!(
            "compare --nodes 5 --count 40 --schemes flash,spider --runs 2 --engine {engine}"
        ))
    });
    assert_eq!((&testbed["engine"], &testbed["audit"]["ok"]), (&json!("testbed"), &json!(true)));
    for scheme in 0..2 {
        let volume = |compared: &Value| compared["schemes"][scheme]["success_volume"].clone();
        assert_eq!(volume(&sim), volume(&testbed));
    }
}

#[test]
fn each_payments_file_makes_one_run_and_the_files_say_what_the_json_does() {
    let desk = Desk::new();
    desk.write("one.csv", "0,1,1\n");
    desk.write("two.csv", "0,1,2\n1,2,2.5\n");
    let printed =
        desk.json("compare --nodes 3 --payments one.csv two.csv --schemes oracle --out o");
    assert_eq!(printed, serde_json::from_str::<Value>(&desk.read("o/compare.json")).unwrap());
    assert_eq!(printed["settings"]["payments"], json!(["one.csv", "two.csv"]));
    assert!(desk.read("o/compare.csv").contains("oracle,success_volume,1,2.75,4.5,"));
    assert!(desk.read("o/runs.csv").contains("\noracle,2,1,4.5,"));
    assert!(desk.read("o/charts/success-volume.csv").contains("oracle,2.75,1,4.5,"));
    assert!(desk.read("o/report.html").contains("<svg"));
}

#[test]
fn a_bad_list_of_schemes_is_refused_before_any_run() {
    let desk = Desk::new();
    for (flags, cause) in [
        ("--schemes flash,flush", "unknown scheme"),
        ("--schemes flash,flash", "named twice"),
        ("--schemes flash:k=many", "\"k=many\" is not valid"),
        ("--schemes flash:paths=3", "it takes k, m, lp"),
        ("--schemes flash:k=0", "at least 1 path"),
        ("--schemes oracle:without=<b>", "no settings"),
        ("--schemes flash,oracle --engine testbed", "only in the simulator"),
        ("--runs 0", "--runs"),
    ] {
        desk.refuses(&format!("compare {flags}"), cause);
    }
}
