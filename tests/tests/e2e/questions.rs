//! Load, outages, limits and the files that say where the money went.

use std::collections::BTreeMap;

use flash_proto::Amount;
use flash_tests::{Lab, Row, Signal, amount, wait_until};

use crate::LINE;

fn number(row: &Row, column: &str) -> u64 {
    row[column].parse().unwrap()
}

fn money(row: &Row, column: &str) -> i128 {
    row[column].parse::<Amount>().unwrap().micros() as i128
}

#[test]
fn the_files_of_a_run_agree_with_each_other_and_with_the_balances() {
    let lab = Lab::default();
    let network = "--nodes 14 --degree 4 --fees paper";
    lab.launcher("topology generate --out net.csv").words(network).ok();
    let summary = lab.launcher("sim --topology net.csv --count 500 --attempts --out o").json();
    let [nodes, channels, parts, attempts] =
        ["nodes", "channels", "parts", "attempts"].map(|name| lab.table(format!("o/{name}.csv")));
    let mut gains = BTreeMap::<String, i128>::new();
    for ((before, after), channel) in
        lab.table("net.csv").iter().zip(lab.table("o/balances.csv")).zip(&channels)
    {
        let gain = money(&after, "balance_ab") - money(before, "balance_ab");
        assert_eq!(gain, money(channel, "carried_ba") - money(channel, "carried_ab"));
        *gains.entry(channel["a"].clone()).or_default() += gain;
        *gains.entry(channel["b"].clone()).or_default() -= gain;
    }
    for node in &nodes {
        assert_eq!(
            gains[&node["node"]],
            money(node, "received") + money(node, "fees_earned") - money(node, "paid")
        );
    }
    let sum = |rows: &[Row], column| rows.iter().map(|row| money(row, column)).sum::<i128>();
    let carried = sum(&channels, "carried_ab") + sum(&channels, "carried_ba");
    assert_eq!(carried, sum(&nodes, "paid") + sum(&nodes, "forwarded"));
    assert_eq!(
        [sum(&parts, "fee"), sum(&nodes, "fees_earned")],
        [amount(&summary["fees"]).micros() as i128; 2]
    );
    assert_eq!(sum(&parts, "amount"), amount(&summary["success_volume"]).micros() as i128);

    assert_eq!(summary["attempts"], attempts.iter().filter(|row| row["kind"] == "commit").count());
    let mut refusals = BTreeMap::new();
    for attempt in attempts.iter().filter(|row| !row["refused_at"].is_empty()) {
        let path: Vec<String> = serde_json::from_str(&attempt["path"]).unwrap();
        let hop = path.windows(2).find(|hop| hop[0] == attempt["refused_at"]).unwrap();
        *refusals.entry([hop[0].clone(), hop[1].clone()]).or_insert(0) += 1;
    }
    assert!(refusals.len() > 10);
    for (channel, [from, to]) in
        channels.iter().flat_map(|row| [(row, ["a", "b"]), (row, ["b", "a"])])
    {
        let counted = refusals.get(&[from, to].map(|end| channel[end].clone())).copied();
        assert_eq!(number(channel, &format!("refusals_{from}{to}")), counted.unwrap_or(0));
    }
    lab.launcher("sim --count 5 --out o").ok();
    assert!(!lab.path("o/attempts.csv").exists());
}

#[test]
fn both_engines_keep_one_schedule_and_a_result_replays_it() {
    let lab = Lab::default();
    let network = "--nodes 6 --degree 2";
    let summary = lab.launcher("run --count 60 --rate 100 --out run").words(network).json();
    lab.launcher("sim --count 60 --rate 100 --out sim").words(network).ok();
    lab.launcher("sim --payments run/payments.csv --timed --out replay").words(network).ok();
    let starts = |out| {
        Vec::from_iter(
            lab.table(format!("{out}/payments.csv")).iter().map(|row| number(row, "start_us")),
        )
    };
    assert!(starts("run") == starts("sim") && starts("run") == starts("replay"));
    assert!(summary["elapsed_s"].as_f64().unwrap() * 1e6 > starts("run")[59] as f64);
}

#[test]
fn a_launcher_that_is_held_up_reports_the_wait() {
    let lab = Lab::default();
    let run = lab.launcher("run --nodes 3 --count 100000 --rate 200 --out o").spawn();
    lab.await_payments();
    run.signal(Signal::STOP);
    let stopped = std::time::Instant::now();
    wait_until("payments to fall due", || stopped.elapsed().as_millis() > 500);
    run.signal(Signal::CONT);
    let sent =
        || lab.cli("0", "info --dir").arg(&lab.run_dirs()[0]).json()["payments"].as_u64().unwrap();
    let before = sent();
    wait_until("the launcher to catch up", || sent() > before + 10);
    run.signal(Signal::INT);
    run.exits(Some(130));
    assert!(lab.json("o/summary.json")["wait_us"]["max"].as_u64().unwrap() > 400_000);
    assert!(lab.read("o/report.html").contains("Fell behind schedule"));
}

/// The links are so slow that the outage falls between the decision at 2 s and its arrival.
#[test]
fn on_both_engines_a_payment_waits_out_an_outage_and_a_sender_that_is_down_sends_nothing() {
    let lab = Lab::default();
    lab.write("net.csv", "a,b,balance_ab,balance_ba,latency_ms\na,b,9,9,1000\nb,c,9,9,0\n");
    lab.write("pay.csv", "sender,receiver,amount,time\na,b,5,0\nb,c,1,3\n");
    lab.write("down.csv", "node,from,until\nb,2.8,3.2\n");
    for engine in ["run", "sim"] {
        let flags = "--topology net.csv --payments pay.csv --timed --outages down.csv --out o";
        let summary = lab.launcher(engine).words(flags).json();
        let [held_up, offline] = &lab.table("o/payments.csv")[..] else { panic!("{summary}") };
        assert_eq!((&*held_up["status"], &*offline["reason"]), ("succeeded", "sender_offline"));
        assert_eq!(summary["outages"]["amount_held_up"], "5", "{engine}");
        assert!(number(held_up, "delay_us") >= 5_000_000);
        assert_eq!(lab.table("o/nodes.csv")[1]["offline"], "true");
    }
}

#[test]
fn a_payment_that_settles_after_its_timeout_is_a_failure_on_both_engines() {
    let lab = Lab::default();
    // The receiver goes down between the commit's answer and the confirmation. Four reply timeouts
    // then pass in real time on the testbed.
    lab.write("net.csv", "a,b,balance_ab,balance_ba,latency_ms\na,b,100,100,1000\n");
    lab.write("pay.csv", "a,b,5\n");
    lab.write("down.csv", "node,from,until\nb,2.8,\n");
    let delays = ["run", "sim"].map(|engine| {
        let flags = "--topology net.csv --payments pay.csv --outages down.csv --out o";
        let summary = lab.launcher(engine).words(flags).json();
        let row = &lab.table("o/payments.csv")[0];
        assert_eq!((&*row["status"], &*row["timed_out"]), ("succeeded", "true"), "{engine}");
        assert!(summary["failed"] == 1 && summary["failures"]["timed_out"] == 1, "{summary}");
        assert!(summary["success_volume"] == "0" && summary["audit"]["ok"] == true, "{summary}");
        assert_eq!(summary["undelivered"]["delay_us"]["max"], number(row, "delay_us"));
        number(row, "wait_us") + number(row, "delay_us")
    });
    assert_eq!(delays[0], delays[1]);
}

#[test]
fn outages_and_crashes_together_pass_the_audit() {
    let lab = Lab::default();
    lab.write("down.csv", "node,from,until\n1,0.1,0.3\n2,0.2,0.5\n3,0.25,\n1,0.6,0.7\n");
    let flags = "run --nodes 8 --degree 4 --count 200 --rate 200 --chaos --outages down.csv";
    let summary = lab.launcher(flags).json();
    assert!(summary["audit"]["ok"] == true && summary["pending"] == 0, "{summary}");
}

#[test]
fn limits_apply_by_hand_and_to_a_running_network_whose_nodes_stay_as_they_are() {
    let lab = Lab::up(&format!("{LINE}a,c,30,0,\n"), "");
    assert_eq!(lab.cli("a", "pay c 110 --max-parts 1").json_with(1)["reason"], "part_limit");
    assert_eq!(lab.cli("a", "pay c 110 --max-fee 0.5%").json_with(1)["reason"], "fee_limit");
    lab.cli("a", "pay c 1 --max-parts 0").exits(2);
    let opened = lab.cli("c", "open a 500").json();
    lab.write("pay.csv", "a,c,110\nc,a,400\n");
    lab.launcher("run --dir flash-net --payments pay.csv --rate 50 --max-parts 1 --out o").ok();
    assert_eq!(lab.table("o/payments.csv")[0]["reason"], "part_limit");
    let channel = &lab.table("o/channels.csv")[3];
    assert_eq!(
        (&*channel["channel"], &*channel["carried_ab"]),
        (opened["id"].to_string().trim_matches('"'), "400")
    );
    for flag in ["--mix flash,spider", "--offline 0.5", "--outages pay.csv"] {
        lab.launcher("run --dir flash-net").words(flag).fails(2, &["leave out --dir"]);
    }
}

#[test]
fn an_interrupted_comparison_says_how_to_go_on_and_keeps_its_runs() {
    let lab = Lab::default();
    let compare =
        lab.launcher("compare --nodes 10 --count 300 --schemes flash --runs 1000 --out o").spawn();
    let kept = || std::fs::read_dir(lab.path("o/runs")).map_or(0, Iterator::count);
    compare.runs_until("some runs to finish", || kept() > 4);
    compare.signal(Signal::INT);
    assert!(compare.exits(Some(130)).contains("--config \"o/experiment.toml\" --out \"o\""));
    let resumed =
        lab.launcher(&format!("compare --config o/experiment.toml --out o --runs {}", kept() + 20));
    let reused = format!("reused {} finished runs", kept());
    assert!(resumed.exits(0).1.contains(&reused));
}

#[test]
fn bad_values_are_refused_before_anything_starts() {
    let lab = Lab::default();
    lab.write("back.csv", "sender,receiver,amount,time\n0,1,1,5\n0,1,1,4\n");
    lab.write("down.csv", "node,from,until\nnobody,0,\n");
    let cases: [(&str, &[&str]); 10] = [
        ("--rate 0", &["--rate"]),
        ("--rate nan", &["--rate"]),
        ("--timed", &["--payments"]),
        ("--timed --payments back.csv", &["back.csv", "line 3", "backward"]),
        ("--outages down.csv", &["down.csv", "line 2", "nobody"]),
        ("--offline 1.5", &["from 0 to 1"]),
        ("--count 5 --warmup 5", &["--warmup"]),
        ("--max-fee -1%", &["1%+50"]),
        ("--max-parts 0", &["--max-parts"]),
        ("--mix flash,flush", &["unknown scheme"]),
    ];
    for (engine, (flags, words)) in
        ["run", "sim"].into_iter().flat_map(|e| cases.map(|case| (e, case)))
    {
        lab.launcher(engine).words(flags).words("--out o").fails(2, words);
        assert!(!lab.path("o").exists(), "{flags}");
    }
}
