//! `flash-launcher run`, and the ways in which it can end.

use flash_proto::Amount;
use flash_tests::{Lab, Signal, amount, is_alive, signal, wait_until};
use flashd::home::Home;

use crate::LINE;

/// Far more payments than are sent before a test ends the run.
const ENDLESS: &str = "run --nodes 4 --degree 2 --count 200000 --latency 1 --out out";

#[test]
fn a_run_charges_fees_and_writes_what_it_prints() {
    let lab = Lab::default();
    lab.write("net.csv", LINE);
    lab.write("pay.csv", "a,c,50\na,c,50\nc,a,20\n");
    let summary = lab.launcher("run --topology net.csv --payments pay.csv --out out").json();
    assert_eq!(summary, lab.json("out/summary.json"));
    assert_eq!((&summary["payments"], &summary["succeeded"]), (&3.into(), &2.into()));
    assert_eq!(amount(&summary["success_volume"]), Amount::from_units(70));
    assert_eq!(summary["fees"], "0.5");
    assert_eq!(summary["audit"]["ok"], true);

    let payments = lab.table("out/payments.csv");
    let statuses: Vec<_> = payments.iter().map(|row| &row["status"]).collect();
    assert_eq!(statuses, ["succeeded", "failed", "succeeded"]);
    let channels = lab.table("out/balances.csv");
    let balances: Vec<_> = channels.iter().map(|c| [&c["balance_ab"], &c["balance_ba"]]).collect();
    assert_eq!(balances, [["69.5", "130.5"], ["70", "130"]]);
    assert!(lab.read("out/logs/b.log").contains("listening"));
    assert!(lab.run_dirs().is_empty());
}

#[test]
fn two_testbeds_run_at_once() {
    let lab = Lab::default();
    let first = lab.launcher(ENDLESS).spawn();
    lab.await_payments();
    let second = lab.launcher("run --nodes 12 --count 500 --concurrency 20").json();
    assert_eq!((&second["payments"], &second["audit"]["ok"]), (&500.into(), &true.into()));
    first.signal(Signal::INT);
    first.exits(Some(130));
    assert_eq!(lab.json("out/summary.json")["audit"]["ok"], true);
}

#[test]
fn more_payments_in_flight_than_one_node_takes_wait_their_turn() {
    let lab = Lab::default();
    lab.write("net.csv", LINE);
    lab.write("pay.csv", &"a,b,0.01\n".repeat(9000));
    let summary =
        lab.launcher("run --topology net.csv --payments pay.csv --concurrency 9000").json();
    assert_eq!((&summary["payments"], &summary["pending"]), (&9000.into(), &0.into()));
    assert_eq!(summary["audit"]["ok"], true);
}

#[test]
fn ctrl_c_and_sigterm_keep_the_results_so_far_and_stop_every_node() {
    for interrupt in [Signal::INT, Signal::TERM] {
        let lab = Lab::default();
        let run = lab.launcher(ENDLESS).words("--concurrency 5").spawn();
        lab.await_payments();
        let nodes = lab.nodes();
        run.signal(interrupt);
        run.exits(Some(130));

        let (summary, rows) = (lab.json("out/summary.json"), lab.table("out/payments.csv"));
        assert_eq!(
            (&summary["interrupted"], &summary["audit"]["ok"]),
            (&true.into(), &true.into())
        );
        assert!((1..200_000).contains(&rows.len()) && summary["payments"] == rows.len());
        assert!(rows.iter().all(|row| row["status"] != "pending"));
        assert!(nodes.len() == 4 && !nodes.into_iter().any(is_alive));
        assert!(lab.run_dirs().is_empty());
    }
}

#[test]
fn a_second_ctrl_c_ends_a_run_that_waits_for_a_stuck_node() {
    let lab = Lab::default();
    let run = lab.launcher(ENDLESS).spawn();
    lab.await_payments();
    let nodes = lab.nodes();
    signal(nodes[0], Signal::STOP);
    wait_until("the run to give in", || {
        run.signal(Signal::INT);
        !is_alive(run.pid())
    });
    run.exits(None);
    signal(nodes[0], Signal::CONT);
    wait_until("the nodes to end", || lab.nodes().is_empty());
}

#[test]
fn no_node_outlives_a_run_that_is_killed() {
    let lab = Lab::default();
    let run = lab.launcher(ENDLESS).spawn();
    lab.await_payments();
    let nodes = lab.nodes();
    assert_eq!(nodes.len(), 4);
    signal(run.pid(), Signal::KILL);
    run.exits(None);
    wait_until("the nodes to end", || !nodes.iter().copied().any(is_alive));
}

#[test]
fn a_node_that_dies_ends_the_run_and_is_named() {
    let lab = Lab::default();
    let run = lab.launcher(ENDLESS).spawn();
    let dir = lab.await_payments();
    let nodes = lab.nodes();
    signal(Home::in_network(&dir, "2").running_pid().unwrap(), Signal::KILL);
    let output = run.exits(Some(1));
    assert!(output.contains("node \"2\" stopped") && output.contains("SIGKILL"), "{output}");
    assert!(!nodes.into_iter().any(is_alive));
}

#[test]
fn a_node_that_cannot_start_is_reported_in_its_own_words() {
    let lab = Lab::default();
    // Every file fits under this limit but a database.
    let run = lab.launcher("run --nodes 3 --degree 2 --durable").limited("-f 8");
    run.fails(1, &["node \"", "node.redb", "too large"]);
    assert!(lab.run_dirs().is_empty());
}

#[test]
fn a_low_limit_on_open_files_is_raised_or_else_explained() {
    let lab = Lab::default();
    let run = || lab.launcher("run --nodes 20 --count 10");
    run().limited("-Sn 32").ok();
    run().limited("-n 32").fails(1, &["ulimit"]);
}

#[test]
fn rust_log_reaches_the_nodes() {
    let lab = Lab::default();
    lab.write("net.csv", LINE);
    let lines = |level| {
        let run = lab.launcher("run --topology net.csv --count 30 --out").arg(level);
        run.env("RUST_LOG", level).ok();
        lab.read(&format!("{level}/logs/a.log")).lines().count()
    };
    assert_eq!(lines("error"), 0);
    assert!(lines("debug") > lines("info"));
}
