//! Results folders that release d3e75b7 wrote, which every later version must open. Never remake
//! them.
//!
//! `run` is a simulation with every result file, and `comparison` is a sweep of two schemes over two
//! values and two seeds. Each has its flags in its `experiment.toml`.

use std::fs;

use flash_proto::Amount;
use flash_report::Summary;
use flash_tests::Lab;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

fn lab_with_results() -> Lab {
    let lab = Lab::default();
    lab.unpack("d3e75b7/results.tar.gz");
    lab
}

/// Checks that `new` has all that `old` has. Its objects may have more fields.
fn assert_keeps(old: &Value, new: &Value, place: &str) {
    let Some(fields) = old.as_object() else {
        assert_eq!(old, new, "{place}");
        return;
    };
    for (name, old_field) in fields {
        let place = format!("{place}/{name}");
        let new_field = new.get(name).unwrap_or_else(|| panic!("{place} is gone"));
        assert_keeps(old_field, new_field, &place);
    }
}

/// Checks that today's type reads the value, and loses none of it.
fn assert_reads_whole<T: Serialize + DeserializeOwned>(stored: &Value, place: &str) {
    let read: T = serde_json::from_value(stored.clone()).expect(place);
    assert_keeps(stored, &serde_json::to_value(read).unwrap(), place);
}

/// Checks that a table still has its rows and its cells. It may have more columns.
fn assert_table_keeps(lab: &Lab, old: &str, new: &str) {
    let old_rows = lab.table(old);
    let new_rows = lab.table(new);
    assert_eq!(old_rows.len(), new_rows.len(), "the rows of {old}");
    for (old_row, new_row) in old_rows.iter().zip(&new_rows) {
        for (column, cell) in old_row {
            assert_eq!(Some(cell), new_row.get(column), "{column} in {old}: {old_row:?}");
        }
    }
}

#[test]
fn a_stored_summary_and_each_stored_run_are_read_whole() {
    let lab = lab_with_results();
    assert_reads_whole::<Summary>(&lab.json("run/summary.json"), "summary.json");

    let files: Vec<_> = fs::read_dir(lab.path("comparison/runs")).unwrap().collect();
    assert_eq!(files.len(), 8);
    for file in files {
        let name = format!("comparison/runs/{}", file.unwrap().file_name().display());
        let run = lab.json(&name);
        assert_reads_whole::<Summary>(&run["summary"], &name);
        assert_reads_whole::<Vec<Option<Amount>>>(&run["fees"], &name);
    }
}

#[test]
fn a_stored_run_is_repeated_in_its_own_folder_with_the_same_results() {
    let lab = lab_with_results();
    lab.call("cp").words("-R run old").ok();
    lab.launcher("sim --config run/experiment.toml --out run").ok();

    for table in ["payments", "parts", "nodes", "channels", "balances", "attempts"] {
        assert_table_keeps(&lab, &format!("old/{table}.csv"), &format!("run/{table}.csv"));
    }
    let mut old_summary = lab.json("old/summary.json");
    for may_differ in ["elapsed_s", "program_version"] {
        old_summary.as_object_mut().unwrap().remove(may_differ);
    }
    assert_keeps(&old_summary, &lab.json("run/summary.json"), "summary.json");
}

#[test]
fn a_stored_runs_network_and_payments_are_inputs_to_another() {
    let lab = lab_with_results();
    let summary =
        lab.launcher("sim --topology run/balances.csv --payments run/payments.csv").json();
    assert_eq!(summary["channels"], 24);
    assert_eq!(summary["payments"], 60);
    assert_eq!(summary["audit"]["ok"], true);
}

/// Another executable's runs are never reused, so they are measured again beside the old ones.
#[test]
fn a_stored_comparison_is_repeated_in_its_own_folder_and_keeps_its_runs() {
    let lab = lab_with_results();
    lab.call("cp").words("-R comparison old").ok();
    lab.launcher("compare --config comparison/experiment.toml --out comparison").ok();

    assert_table_keeps(&lab, "old/runs.csv", "comparison/runs.csv");
    for file in fs::read_dir(lab.path("old/runs")).unwrap() {
        let name = format!("runs/{}", file.unwrap().file_name().display());
        assert_eq!(lab.read(&format!("old/{name}")), lab.read(&format!("comparison/{name}")));
    }
}

#[test]
fn a_stored_sweep_keeps_its_columns_in_place_and_resumes_with_more_runs() {
    let lab = lab_with_results();
    lab.call("cp").words("-R comparison old").ok();
    let repeat = "compare --config comparison/experiment.toml --out comparison";
    assert_eq!(lab.launcher(repeat).words("--shard 0/2").json()["made"], 4);
    let rest = lab.launcher(repeat).words("--runs 3 --shard 0/1").json();
    assert_eq!([&rest["reused"], &rest["made"]], [4, 8]);

    let repeated = lab.launcher(repeat).words("--runs 2").json();
    let stored = lab.json("old/compare.json");
    for field in ["/sweep", "/settings", "/seeds", "/points/1/value"] {
        assert_keeps(stored.pointer(field).unwrap(), repeated.pointer(field).unwrap(), field);
    }
    for table in ["runs.csv", "compare.csv"] {
        let old = lab.read(&format!("old/{table}"));
        let header = old.lines().next().unwrap();
        assert!(lab.read(&format!("comparison/{table}")).starts_with(header), "{table}");
    }
}
