//! Published networks and real amounts, which are not part of the repository.

use std::path::{Path, PathBuf};

use flash_tests::{Lab, amount};
use serde_json::Value;

fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data").join(name)
}

fn replay(network: &str, flags: &str) -> Value {
    let (lab, dir) = (Lab::default(), data("testbed").join(network));
    let run = lab.launcher("run --topology").arg(dir.join("graph.txt"));
    let summary = run.arg("--payments").arg(dir.join("payments.txt")).words(flags).json();
    assert_eq!((&summary["payments"], &summary["audit"]["ok"]), (&10_000.into(), &true.into()));
    summary
}

/// The reference is a separate model of the same design. Tie-breaking alone moves a result by a
/// few percent, which is what the tolerances allow for.
fn matches_reference(network: &str, scheme: &str, ratio: f64, volume: f64) {
    let summary = replay(network, &format!("--scheme {scheme}"));
    assert!((summary["success_ratio"].as_f64().unwrap() - ratio).abs() <= 0.03, "{summary}");
    assert!((amount(&summary["success_volume"]).to_f64() / volume - 1.0).abs() <= 0.1, "{summary}");
}

#[test]
#[ignore = "needs ../shared/data"]
fn flash_on_ws50_matches_the_reference() {
    matches_reference("ws50", "flash", 0.841, 2_413_652.0);
}

#[test]
#[ignore = "needs ../shared/data"]
fn shortest_path_on_ws100_matches_the_reference() {
    matches_reference("ws100", "shortest-path", 0.814, 607_146.0);
}

#[test]
#[ignore = "needs ../shared/data"]
fn spider_on_ws100_passes_the_audit_with_fifty_payments_in_flight() {
    replay("ws100", "--scheme spider --concurrency 50");
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_lightning_graph_runs_with_its_own_fees() {
    let (lab, graph) = (Lab::default(), data("lightning/describegraph-50.json"));
    let summary = lab.launcher("run --count 500 --concurrency 10 --topology").arg(graph).json();
    assert_eq!((&summary["nodes"], &summary["channels"]), (&50.into(), &78.into()));
    assert_eq!(summary["audit"]["ok"], true);
    assert!(!amount(&summary["fees"]).is_zero());
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_2026_gossip_map_is_simulated_whole_and_run_in_part() {
    let (lab, map) =
        (Lab::default(), data("lightning/mainnet-2026/gossip-store-2026-02-03.compressed"));
    for (command, nodes) in [("sim", 17_324), ("run --sample 100", 100)] {
        let call = lab.launcher(command).words("--split bimodal --count 50 --topology");
        let summary = call.arg(&map).json();
        assert_eq!((&summary["nodes"], &summary["audit"]["ok"]), (&nodes.into(), &true.into()));
        assert!(!amount(&summary["success_volume"]).is_zero());
    }
}
