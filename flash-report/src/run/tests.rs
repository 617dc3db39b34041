//! Results of outcomes that are made by hand, as no engine would make them on demand.

use std::{fs, path::Path, time::Duration};

use flash_node::{PaymentRecord, Reason, Status};
use flash_proto::Amount;
use flash_routing::NodeIx;
use flash_sim::Audit;
use flash_topologies::{Generator, Payments, ReadOptions, TextOptions, Topology, Transfer};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::*;

/// Payment `n`, from 1, is of `n` units and takes `n` milliseconds and `2n` messages. Those above
/// 90 are elephants, and every fourth fails.
fn made_up(count: u64) -> (Experiment, Outcome) {
    let topology = Generator::new(6).generate(1).unwrap();
    let node = |n: u64| NodeIx::new(n as usize % 6);
    let transfer =
        |n| Transfer { sender: node(n), receiver: node(n + 1), amount: Amount::from_units(n) };
    let mut experiment = Experiment::new(topology.clone(), (1..=count).map(transfer).collect(), 7);
    experiment.routing.threshold = Amount::from_units(90);
    let record = |n: u64| {
        let amount = Amount::from_units(n);
        let class = experiment.routing.class(amount);
        let mut record = PaymentRecord::pending(n.to_string(), String::new(), amount, class);
        (record.delay_us, record.messages) = (n * 1000, n * 2);
        (record.status, record.reason, record.fee) = match n % 4 {
            0 => (Status::Failed, Some(Reason::NoRoute), Amount::ZERO),
            _ => (Status::Succeeded, None, Amount::from_micros(1)),
        };
        record
    };
    let mut audit = Audit::default();
    audit.ok = true;
    let payments = (1..=count).map(record).collect();
    let outcome = Outcome::new(payments, topology, audit, Duration::from_secs(1));
    (experiment, outcome)
}

pub(super) fn written(experiment: &Experiment, outcome: &Outcome) -> (TempDir, Value, String) {
    let dir = tempfile::tempdir().unwrap();
    let folder = Folder::for_run(Some(dir.path()), Engine::Sim).unwrap();
    let settings = json!({ "topology": experiment.topology.names[0] });
    let summary = Summary::new(experiment, outcome, Engine::Sim, settings);
    write(&folder, experiment, outcome, &summary).unwrap();
    let json = serde_json::from_str(&read(dir.path(), "summary.json")).unwrap();
    (dir, json, summary.to_string())
}

pub(super) fn read(dir: &Path, name: &str) -> String {
    fs::read_to_string(dir.join(name)).unwrap()
}

/// The lines of a chart's CSV file below its header.
pub(super) fn chart(dir: &TempDir, name: &str) -> Vec<String> {
    read(dir.path(), &format!("charts/{name}.csv")).lines().skip(1).map(String::from).collect()
}

#[test]
fn figures_match_their_closed_forms() {
    let (experiment, outcome) = made_up(100);
    let (_, summary, _) = written(&experiment, &outcome);
    // 1 + … + 100 = 5050, less 4 × (1 + … + 25) = 1300.
    assert_eq!(summary["success_volume"], "3750");
    assert_eq!(summary["success_ratio"], 0.75);
    assert_eq!(summary["fees"], "0.000075");
    assert_eq!(summary["messages"], 10_100);
    assert_eq!(summary["failures"], json!({ "no_route": 25 }));
    let delays =
        json!({ "mean": 50_500.0, "p50": 50_000, "p90": 90_000, "p99": 99_000, "max": 100_000 });
    assert_eq!(summary["delay_us"], delays);
    assert_eq!(summary["mice"]["payments"], 90);
    // 91 + … + 100 = 955, less 92, 96 and 100.
    assert_eq!(summary["elephants"]["success_volume"], "667");
    assert_eq!(summary["elephants"]["delay_us"]["p50"], 95_000);
}

#[test]
fn delivered_and_undelivered_payments_are_counted_apart_and_against_the_feasible() {
    let (experiment, mut outcome) = made_up(100);
    for n in 1..=100 {
        let mut details = flash_sim::Details::default();
        details.effort.attempts = if n % 4 == 0 { 10 } else { 2 };
        details.feasible = Some(n <= 10);
        outcome.details.push(details);
    }
    let (dir, summary, table) = written(&experiment, &outcome);
    let figures = |kind: &str| {
        ["payments", "attempts", "delay_us/mean"]
            .map(|key| summary.pointer(&format!("/{kind}/{key}")).unwrap().as_f64().unwrap())
    };
    assert_eq!(figures("delivered"), [75.0, 150.0, 50_000.0]);
    assert_eq!(figures("undelivered"), [25.0, 250.0, 52_000.0]);
    assert_eq!(summary["elephants"]["undelivered"]["delay_us"]["p50"], 96_000);
    // Of the first ten, 4 and 8 fail.
    assert_eq!(
        [&summary["feasible"], &summary["feasible_success_ratio"]],
        [&json!(10), &json!(0.8)]
    );
    assert!(table.contains("undelivered: delay p50") && table.contains("if feasible"), "{table}");
    assert_eq!(read(dir.path(), "payments.csv").matches(",false,true\n").count(), 10);
}

#[test]
fn a_payment_that_timed_out_is_a_failure_that_ends_at_its_timeout() {
    let (experiment, mut outcome) = made_up(2);
    outcome.details = vec![flash_sim::Details::default(); 2];
    outcome.payments[1].delay_us = 9_000_000;
    let late = &mut outcome.details[1];
    (late.wait_us, late.timeout_us, late.effort.committing_us) = (1000, Some(5000), 8_000_000);
    let (dir, summary, _) = written(&experiment, &outcome);
    assert_eq!(["succeeded", "failed", "timed_out"].map(|key| &summary[key]), [1, 1, 1]);
    assert_eq!([&summary["success_volume"], &summary["fees"]], ["1", "0.000001"]);
    assert_eq!(summary["failures"], json!({ "timed_out": 1 }));
    assert_eq!([&summary["delay_us"]["max"], &summary["response_us"]["max"]], [4000, 5000]);
    assert_eq!(summary["phases_us"]["committing"], 2000.0);
    assert_eq!(chart(&dir, "failures"), ["mice: timed out,1"]);
    let rows = read(dir.path(), "payments.csv");
    assert!(rows.ends_with(",succeeded,,0.000001,0,0,4,4000,flash,0,0,1000,true,\n"), "{rows}");
}

#[test]
fn charts_hold_the_runs_numbers() {
    let (experiment, mut outcome) = made_up(100);
    outcome.balances.channels[..3].iter_mut().for_each(|c| c.balances[0] = Amount::ZERO);
    let (dir, ..) = written(&experiment, &outcome);
    let sizes = [
        format!("all,< 10,{},9", 7.0 / 9.0),
        format!("all,< 100,{},90", 68.0 / 90.0),
        "all,≥ 100,0,1".into(),
    ];
    assert_eq!(chart(&dir, "success-by-size"), sizes);
    let over_time = chart(&dir, "success-over-time");
    assert_eq!(over_time[..2], ["all,10,0.8", "all,20,0.7"]);
    assert!(over_time.contains(&"mice,40,0.75".into()), "{over_time:?}");
    assert_eq!(over_time.last().unwrap(), "elephants,100,0.7");
    assert_eq!(chart(&dir, "failures"), ["mice: no route,22", "elephants: no route,3"]);
    let (delay, imbalance) = (chart(&dir, "delay"), chart(&dir, "imbalance"));
    assert!(
        delay.contains(&"mice,45000,0.5".into()) && delay.contains(&"elephants,99000,1".into())
    );
    assert!(chart(&dir, "delay-failed").contains(&"mice,44000,0.5".into()));
    assert!(
        imbalance.contains(&"before,90–100%,0".into())
            && imbalance.contains(&"after,90–100%,0.2".into())
    );
}

#[test]
fn the_warm_up_is_listed_and_not_counted_and_a_late_start_is_reported() {
    let (mut experiment, mut outcome) = made_up(100);
    (experiment.warmup, experiment.start_times) = (90, Some(vec![Duration::ZERO; 100]));
    for n in 1..=100 {
        let mut details = flash_sim::Details::default();
        (details.start_us, details.wait_us) = (n * 10_000, n * 110);
        outcome.details.push(details);
    }
    let (dir, summary, table) = written(&experiment, &outcome);
    assert_eq!((&summary["payments"], &summary["success_volume"]), (&json!(10), &json!("667")));
    assert_eq!(summary["load"], json!({ "offered_per_s": 100.0, "late": 10 }));
    assert_eq!([&summary["wait_us"]["p50"], &summary["response_us"]["max"]], [95 * 110, 111_000]);
    assert!(table.contains("Fell behind schedule: 10 payments"), "{table}");
    assert_eq!(read(dir.path(), "payments.csv").lines().count(), 101);
}

#[test]
fn an_interrupted_run_counts_what_was_sent_and_keeps_pending_payments_out_of_the_delays() {
    let (experiment, mut outcome) = made_up(100);
    outcome.payments.truncate(3);
    outcome.payments[2].status = Status::Pending;
    outcome.interrupted = true;
    let (dir, summary, table) = written(&experiment, &outcome);
    let counts = ["payments", "succeeded", "failed", "pending", "unsent"].map(|key| &summary[key]);
    assert_eq!(counts, [3, 2, 0, 1, 97]);
    assert_eq!(
        (&summary["success_volume"], &summary["delay_us"]["max"]),
        (&json!("3"), &json!(2000))
    );
    assert_eq!(read(dir.path(), "payments.csv").lines().count(), 4);
    assert!(table.contains("97 payments not sent"), "{table}");
}

#[test]
fn runs_with_nothing_to_measure_give_zeros_and_never_nan() {
    for count in 0..=2 {
        let (experiment, mut outcome) = made_up(count);
        outcome
            .payments
            .iter_mut()
            .for_each(|p| (p.delay_us, p.messages, p.status) = (0, 0, Status::Failed));
        outcome
            .balances
            .channels
            .iter_mut()
            .for_each(|channel| channel.balances = [Amount::ZERO; 2]);
        let (dir, summary, table) = written(&experiment, &outcome);
        assert_eq!([&summary["success_ratio"], &summary["delay_us"]["mean"]], [0.0, 0.0]);
        assert!(!(read(dir.path(), "report.html") + &table).contains("NaN"));
    }
}

#[test]
fn a_chart_with_nothing_to_show_is_left_out_and_so_is_its_picture_from_an_earlier_run() {
    let (dir, ..) = written(&made_up(4).0, &made_up(4).1);
    let has_failures = || {
        let is_in_page = read(dir.path(), "report.html").contains("Why payments failed");
        [is_in_page, dir.path().join("charts/failures.svg").exists()]
    };
    assert_eq!(has_failures(), [true, true]);

    let (experiment, outcome) = made_up(3);
    let folder = Folder::for_run(Some(dir.path()), Engine::Sim).unwrap();
    let summary = Summary::new(&experiment, &outcome, Engine::Sim, Value::Null);
    write(&folder, &experiment, &outcome, &summary).unwrap();
    assert_eq!(has_failures(), [false, false]);
    assert!(chart(&dir, "failures").is_empty());
}

#[test]
fn a_report_does_not_grow_with_the_payments() {
    let [small, large] = [5_000, 50_000].map(|count| {
        let (experiment, outcome) = made_up(count);
        read(written(&experiment, &outcome).0.path(), "report.html").len()
    });
    assert!(large < small * 3 / 2, "{small} and {large} bytes");
}

#[test]
fn hostile_names_stay_text_and_read_back() {
    let (mut experiment, mut outcome) = made_up(12);
    let names = ["<script>", "=1+1", "../x", "a,\"b\"", "\u{1b}[2J\u{ffff}", "</svg>🐘"];
    experiment.topology.names = names.map(String::from).into();
    experiment.routing.scheme = names[0].into();
    outcome.balances = experiment.topology.clone();
    (outcome.audit.ok, outcome.audit.problems) = (false, names.map(String::from).into());
    let (dir, _, table) = written(&experiment, &outcome);

    assert!(table.contains("Audit FAILED") && !table.contains('\u{1b}'));
    for markup in ["report.html", "charts/network.svg"].map(|name| read(dir.path(), name)) {
        assert!(markup.contains("&lt;script&gt;") && !markup.contains("<script"));
        assert!(!markup.contains("</svg>🐘") && !markup.contains('\u{1b}'));
    }
    assert!(!read(dir.path(), "charts/network.svg").contains('\u{ffff}'));
    for name in ["payments.csv", "balances.csv", "nodes.csv", "channels.csv", "charts/network.csv"]
    {
        for row in csv::Reader::from_path(dir.path().join(name)).unwrap().records() {
            assert!(row.unwrap().iter().all(|cell| !cell.starts_with('=')), "{name}");
        }
    }
    let network =
        Topology::read(&dir.path().join("balances.csv"), &ReadOptions::default()).unwrap().topology;
    let payments =
        Payments::read(&dir.path().join("payments.csv"), &TextOptions::default()).unwrap();
    assert_eq!(network, outcome.balances);
    assert_eq!(payments.resolve(&network).unwrap(), experiment.workload);
}

#[test]
fn a_report_loads_nothing() {
    let (experiment, outcome) = made_up(100);
    let page = read(written(&experiment, &outcome).0.path(), "report.html");
    for reference in ["://", "src=", "href=", "url(", "@import", "<script"] {
        assert!(!page.contains(reference), "{reference}");
    }
}

#[test]
fn a_folder_replaces_earlier_results_but_not_an_input() {
    let (experiment, outcome) = made_up(1);
    let (dir, ..) = written(&experiment, &outcome);
    let folder = |path: &Path| Folder::for_run(Some(path), Engine::Sim);
    assert!(folder(dir.path()).is_ok());
    for layout in files::LAYOUTS {
        fs::write(dir.path().join(layout.name), "sender,receiver,amount\n").unwrap();
        assert!(matches!(folder(dir.path()), Err(Error::Occupied(_))), "{}", layout.name);
        fs::remove_file(dir.path().join(layout.name)).unwrap();
    }
    assert!(matches!(folder(&dir.path().join("summary.json")), Err(Error::Folder(..))));
}

#[test]
fn a_run_that_never_starts_leaves_no_folder() {
    let dir = tempfile::tempdir().unwrap();
    drop(Folder::for_run(Some(&dir.path().join("new")), Engine::Sim).unwrap());
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 0);
}
