//! The flags for Lightning as it is: `--rules bolt`, `--mpp-timeout` and drawn latencies.

use std::ffi::OsString;

use flash_launcher::embed::{self, Program, Remote};
use flash_node::INCOMPLETE_ROUND_WARNING;
use flash_proto::Amount;
use flash_routing::{Failure, Payment, Registry, Scheme};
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

/// Pays a neighbour in two parts, and waits for the first before it sends the second.
struct InTurn;

impl Scheme for InTurn {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let (edge, _) = payment.graph().edges(payment.sender())[0];
        for _ in 0..2 {
            payment.commit(&[edge], Amount::from_units(1)).await;
        }
        Ok(())
    }
}

#[test]
fn a_scheme_that_awaits_an_incomplete_round_gets_one_note() {
    let desk = Desk::new();
    desk.write("net.csv", "a,b,balance_ab,balance_ba\nx,y,50,50\n");
    desk.write("pay.csv", "x,y,2\ny,x,2\nx,y,2\n");
    let schemes = Registry::default().with("in-turn", |_| Ok(InTurn));
    let program = Program::embedded(schemes, Vec::new(), String::new(), Remote::default());
    let program = program.in_background();
    let count_warnings = |line: &str, out: &str| {
        let mut words: Vec<OsString> = vec!["flash-launcher".into()];
        words.extend(line.split(' ').map(OsString::from));
        for (flag, name) in [("--topology", "net.csv"), ("--payments", "pay.csv"), ("--out", out)] {
            words.extend([flag.into(), desk.0.path().join(name).into()]);
        }
        embed::execute(&program, words).unwrap();
        embed::take_notes().iter().filter(|note| note.contains(INCOMPLETE_ROUND_WARNING)).count()
    };
    assert_eq!(count_warnings("sim --rules bolt --scheme in-turn", "run"), 1);
    assert_eq!(count_warnings("sim --rules lightning --scheme in-turn", "run"), 0);
    assert_eq!(count_warnings("sim --rules bolt --scheme shortest-path", "run"), 0);
    // The second comparison finds the runs of the first.
    for _ in 0..2 {
        let line = "compare --rules bolt --schemes shortest-path,in-turn --runs 2";
        assert_eq!(count_warnings(line, "comparison"), 1);
    }
}
