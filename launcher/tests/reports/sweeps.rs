use std::fs;

use serde_json::Value;

use crate::{Desk, assert_close, number};

const INPUTS: &str = "--nodes 12 --degree 4 --count 100 --fees paper";
const SWEEP: &str = "--schemes flash,spider --runs 3 --sweep scale=0.5,4";

#[test]
fn each_point_has_the_intervals_and_paired_differences_of_its_own_runs() {
    // Student's t for two degrees of freedom, in closed form.
    let t = 0.95 * (2.0 / (1.0 - 0.95f64.powi(2))).sqrt();
    let interval = |values: [f64; 3]| {
        let mean = values.iter().sum::<f64>() / 3.0;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 2.0;
        [-1.0, 1.0].map(|side| mean + side * t * (variance / 3.0).sqrt())
    };
    let desk = Desk::new();
    let swept = desk.json(&format!("compare {INPUTS} {SWEEP} --out o"));
    for (point, scale) in swept["points"].as_array().unwrap().iter().zip(["0.5", "4"]) {
        let [flash, spider] = ["flash", "spider"].map(|scheme| {
            let run = |seed| {
                desk.json(&format!("sim {INPUTS} --scheme {scheme} --scale {scale} --seed {seed}"))
            };
            [1, 2, 3].map(|seed| number(&run(seed)["success_volume"]))
        });
        let volume = &point["schemes"][1]["success_volume"];
        let differences = interval([0, 1, 2].map(|run| spider[run] - flash[run]));
        let keys = ["ci_low", "ci_high", "difference_ci_low", "difference_ci_high"];
        for (key, expected) in keys.into_iter().zip([interval(spider), differences].concat()) {
            assert_close(&volume[key], expected);
        }
        assert_eq!(point["value"], scale);
    }
    let runs = desk.read("o/runs.csv");
    // The columns of the release keep their places.
    assert!(runs.contains(",payments_per_s,scale,attempts_per_delivered,"), "{runs}");
    assert_eq!(runs.lines().filter(|row| row.split(',').nth(20) == Some("0.5")).count(), 6);
    assert!(
        desk.read("o/charts/success-ratio.csv").lines().next().unwrap().ends_with("ci_low,ci_high")
    );
}

#[test]
fn shards_share_out_the_runs_and_the_last_command_does_the_rest() {
    let desk = Desk::new();
    let line = format!("compare {INPUTS} {SWEEP}");
    desk.text(&format!("{line} --out whole"));
    for (shard, made) in [("0/5", 3), ("3/5", 2), ("3/5", 0)] {
        assert_eq!(desk.json(&format!("{line} --shard {shard} --out parts"))["made"], made);
    }
    let parts = desk.0.path().join("parts");
    assert!(!parts.join("report.html").exists());
    let damaged = fs::read_dir(parts.join("runs")).unwrap().next().unwrap().unwrap();
    fs::write(damaged.path(), "{\"version\":1,").unwrap();

    let notes =
        |line: &str| String::from_utf8(desk.launch(&format!("{line} --out parts")).stderr).unwrap();
    assert!(notes(&line).contains("reused 4 finished runs"));
    for file in ["runs.csv", "compare.csv", "report.html"] {
        assert_eq!(desk.read(&format!("parts/{file}")), desk.read(&format!("whole/{file}")));
    }
    assert!(notes(&line.replace("--runs 3", "--runs 4")).contains("reused 12 finished runs"));
    assert!(notes(&format!("{line} --max-parts 2")).contains("of other inputs"));
}

#[test]
fn a_mixed_network_is_compared_by_the_senders_scheme() {
    let desk = Desk::new();
    let flags = format!("{INPUTS} --mix spider,flash --warmup 10");
    let (compared, run) =
        (desk.json(&format!("compare {flags} --runs 1")), desk.json(&format!("sim {flags}")));
    let figures = [&run["by_scheme"]["spider"], &run["by_scheme"]["flash"], &run];
    for (position, figures) in figures.into_iter().enumerate() {
        assert_eq!(
            compared["schemes"][position]["success_volume"]["mean"],
            figures["success_volume"]
        );
    }
    let total = |key: &str| figures[..2].iter().map(|own| number(&own[key])).sum::<f64>();
    assert_eq!(
        [total("payments"), total("nodes"), number(&figures[0]["nodes"])],
        [90.0, 12.0, 6.0]
    );
}

#[test]
fn with_attempts_each_run_keeps_its_files() {
    let desk = Desk::new();
    let compared =
        desk.json(&format!("compare {INPUTS} --schemes flash --runs 1 --attempts --out o"));
    let run: &Value = &compared["schemes"][0]["runs"][0];
    let attempts =
        desk.read(&format!("o/{}/attempts.csv", run["settings"]["files"].as_str().unwrap()));
    assert_eq!(run["attempts"], attempts.matches(",commit,").count());
}

#[test]
fn a_bad_sweep_is_refused_before_any_run() {
    let desk = Desk::new();
    for (flags, cause) in [
        ("--sweep scale", "FLAG=V1"),
        ("--sweep model=1,2", "--sweep model=1: invalid value"),
        ("--sweep split=even,uneven", "--sweep split=uneven: invalid value"),
        ("--sweep scale=1,x", "--sweep scale=x: invalid value"),
        ("--sweep scale=1,", "a value is empty"),
        ("--sweep scale=\"1,2", "not closed"),
        ("--sweep <b>=1", "starts with a letter"),
        ("--sweep out=1", "cannot be swept"),
        ("--sweep engine=sim,testbed", "cannot be swept"),
        ("--sweep chaos=1", "has no value"),
        ("--sweep k=1,2", "no flag's value holds {k}"),
        ("--sweep k=1,2 --runs {k}", "cannot hold {k}"),
        ("--schemes flash:k={k}", "holds {k}, which no --sweep fills"),
        ("--schemes flash:k={k} --sweep k=1,0", "--sweep k=0: cannot run"),
        ("--schemes {s} --sweep s=flash,\"flash,spider\"", "must stay one scheme"),
        ("--schemes flash --sweep rules=flash,bolt", "--sweep rules=bolt: cannot run"),
        ("--schemes flash-plus --sweep without=none,salt", "--sweep without=salt"),
        ("--sweep agent=none,fees", "--sweep agent=fees"),
        ("--sweep topology=missing.csv", "missing.csv"),
        ("--sweep gossip-delay=0,1 --engine testbed", "only in the simulator"),
        ("--sweep split=even,even", "twice"),
        ("--sweep max-fee=1 --sweep max_fee=2", "swept twice"),
        ("--sweep scale=1 --sweep rate=1 --sweep count=1", "at most two sweeps"),
        ("--sweep scale=1,1.0", "twice"),
        ("--sweep rate=5,0", "--sweep rate=0"),
        ("--sweep warmup=1,10000", "leaves none"),
        ("--sweep offline=0,1", "no two connected nodes"),
        ("--sweep scale=1,2 --scale 3", "leave that flag out"),
        ("--sweep rate=1,2 --concurrency 3", "cannot be used with"),
        ("--shard 4/4", "from 0 to N-1"),
        ("--mix flash,flush", "unknown scheme"),
    ] {
        desk.refuses(&format!("compare {flags}"), cause);
    }
    let up_to = |most: u32| (1..=most).map(|n| n.to_string()).collect::<Vec<_>>().join(",");
    desk.refuses(&format!("compare --sweep scale={}", up_to(101)), "at most 100 values");
    let grid = format!("compare --sweep scale={} --sweep rate={}", up_to(16), up_to(17));
    desk.refuses(&grid, "at most 256 points, and this has 272");
    assert_eq!(desk.launch("compare --shard 0/2").status.code(), Some(2));
}
