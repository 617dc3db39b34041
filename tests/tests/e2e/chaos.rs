//! `run --chaos`: SIGKILL at any moment loses no money.

use flash_tests::Lab;

/// Returns how many payments succeeded.
fn survives(flags: &str, payments: u64) -> u64 {
    let lab = Lab::default();
    let run = lab.launcher("run --chaos --fees paper --out out").words(flags);
    let summary = run.arg(format!("--count={payments}")).json();
    assert_eq!((&summary["payments"], &summary["pending"]), (&payments.into(), &0.into()));
    assert_eq!((&summary["audit"]["ok"], &summary["audit"]["holds"]), (&true.into(), &0.into()));

    // The nodes' own logs show that they were started as often as the summary says.
    let kills = summary["chaos"]["crashes"].as_u64().unwrap();
    let nodes = summary["nodes"].as_u64().unwrap();
    let starts = |node| lab.read(&format!("out/logs/{node}.log")).matches("listening").count();
    assert!(kills >= 10);
    assert_eq!((0..nodes).map(starts).sum::<usize>() as u64, nodes + kills);
    assert!(lab.run_dirs().is_empty());
    summary["succeeded"].as_u64().unwrap()
}

#[test]
fn concurrent_payments_survive_kills() {
    assert!(survives("--nodes 10 --degree 4 --concurrency 30", 1000) > 0);
}

#[test]
fn payments_sent_one_at_a_time_survive_kills() {
    assert!(survives("--nodes 5 --degree 2 --mice-share 0.3", 60) > 0);
}

#[test]
fn every_kill_happens_even_if_all_payments_are_in_flight_at_once() {
    survives("--nodes 2 --degree 1 --concurrency 100", 100);
}
