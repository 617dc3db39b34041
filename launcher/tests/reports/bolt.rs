//! The flags for Lightning as it is: `--rules bolt`, `--mpp-timeout` and drawn latencies.

use serde_json::json;

use crate::Desk;

#[test]
fn drawn_latencies_change_only_the_delays_and_are_repeated_by_the_experiments_file() {
    let desk = Desk::new();
    let sim = "sim --nodes 12 --degree 4 --count 60 --split measured --scheme shortest-path";
    let column = |folder: &str, name: &str| -> Vec<String> {
        let text = desk.read(&format!("{folder}/payments.csv"));
        let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let position = rows.next().unwrap().iter().position(|&own| own == name).unwrap();
        rows.map(|row| row[position].into()).collect()
    };
    desk.text(&format!("{sim} --out equal"));
    for latency in ["measured", "0.5..80"] {
        let summary = desk.json(&format!("{sim} --latency {latency} --out drawn"));
        assert_eq!(summary["settings"]["latency"], latency);
        for name in ["sender", "receiver", "amount", "status"] {
            assert_eq!(column("drawn", name), column("equal", name), "{name}");
        }
        assert_ne!(column("drawn", "delay_us"), column("equal", "delay_us"));
        desk.text("sim --config drawn/experiment.toml --out again");
        assert_eq!(desk.read("again/payments.csv"), desk.read("drawn/payments.csv"));
    }
}

#[test]
fn an_mpp_timeout_is_recorded_under_bolt_and_gets_a_note_under_other_rules() {
    let desk = Desk::new();
    for command in ["sim", "compare --runs 1 --schemes shortest-path"] {
        let line = format!("{command} --nodes 10 --count 5");
        let recorded =
            |flags| desk.json(&format!("{line} {flags}"))["settings"]["mpp_timeout"].take();
        assert_eq!(recorded("--rules bolt"), json!(60.0));
        assert_eq!(recorded("--rules bolt --mpp-timeout 0.25"), json!(0.25));
        assert_eq!(recorded("--rules lightning"), json!(null));
        for (rules, is_noted) in [("flash", true), ("lightning", true), ("bolt", false)] {
            let output = desk.launch(&format!("{line} --mpp-timeout 5 --rules {rules}"));
            let notes = String::from_utf8(output.stderr).unwrap();
            assert!(output.status.success(), "{notes}");
            assert_eq!(notes.contains("no effect without --rules bolt"), is_noted, "{notes}");
        }
    }
}

#[test]
fn a_timeout_or_a_latency_out_of_range_is_refused() {
    let desk = Desk::new();
    for seconds in ["0", "-1", "0.0015", "3600.001", "soon"] {
        desk.refuses(&format!("sim --rules bolt --mpp-timeout {seconds}"), "from 0.001 to 3600");
    }
    for latency in ["-1", "3600001", "5..", "typical"] {
        desk.refuses(&format!("sim --latency {latency}"), "from 0 to 3600000");
    }
    desk.refuses("sim --latency 50..10", "shorter delay first");
}
