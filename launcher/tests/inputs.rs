//! The input flags and the `topology` command, through the binary.

use std::{fs, path::Path, process::Command};

use serde_json::Value;

const LND: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../topologies/tests/fixtures/lnd.json");

/// The exit status, standard output and standard error of a command run in `folder`.
fn launch(folder: &Path, command: &str) -> (i32, String, String) {
    let words = command.split(' ').map(|word| if word == "LND" { LND } else { word });
    let mut launcher = Command::new(env!("CARGO_BIN_EXE_flash-launcher"));
    let output = launcher.args(words).current_dir(folder).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[track_caller]
fn json(folder: &Path, command: &str) -> Value {
    let (status, output, errors) = launch(folder, &format!("{command} --json"));
    assert_eq!(status, 0, "{errors}");
    serde_json::from_str(&output).unwrap()
}

#[test]
fn converting_changes_nothing_that_info_reports_but_the_format() {
    let folder = tempfile::tempdir().unwrap();
    let mut before = json(folder.path(), "topology info LND");
    assert_eq!((&before["nodes"], &before["channels"]), (&4.into(), &2.into()));
    assert_eq!((&before["capacity"], &before["unit"]), (&"380001".into(), &"sat".into()));
    json(folder.path(), "topology convert LND --out new/net.csv.gz");
    before["format"] = "native".into();
    assert_eq!(json(folder.path(), "topology info new/net.csv.gz"), before);
}

#[test]
fn generate_writes_the_sample_network_by_default() {
    let (_, output, _) = launch(".".as_ref(), "topology generate");
    assert_eq!(output, include_str!("../../topologies/ws50.csv"));
}

#[test]
fn a_network_in_satoshis_gets_amounts_to_suit_and_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let (_, _, notes) = launch(folder.path(), "sim --topology LND --count 20 --out sat");
    assert!(notes.contains("in satoshis"), "{notes}");
    for (flags, amounts) in [("", "lightning"), (" --unit plain", "ripple")] {
        let summary = json(folder.path(), &format!("sim --topology LND --count 20{flags}"));
        assert_eq!(summary["settings"]["amounts"], amounts);
    }
}

#[test]
fn the_recorded_settings_repeat_a_run() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("trace.csv"), "1,2,900\n3,40,2500.5\n77,5,0.1\n8,9,30\n").unwrap();
    let flags = "--nodes 30 --model scale-free --degree 5 --balance 10..900.5 --prune --sample 12 \
                 --split random --scale 1.5 --fees paper --trace trace.csv --pairs trace --count 30 \
                 --mice-share 0.5 --mice-paths 2 --no-fee-lp --concurrency 3 --latency 0.25 --seed 9";
    let summary = json(folder.path(), &format!("sim {flags} --out first"));
    let flag = |(name, value): (&String, &Value)| match (name.replace('_', "-"), value) {
        (name, Value::Bool(true)) => format!("--{name}"),
        (name, Value::String(text)) => format!("--{name} {text}"),
        (name, number) => format!("--{name} {number}"),
    };
    let flags: Vec<_> = summary["settings"].as_object().unwrap().iter().map(flag).collect();
    json(folder.path(), &format!("sim {} --out second", flags.join(" ")));
    for name in ["payments.csv", "balances.csv"] {
        let read = |run| fs::read_to_string(folder.path().join(run).join(name)).unwrap();
        assert_eq!(read("first"), read("second"));
    }
}

#[test]
fn bad_flags_and_files_exit_with_2_and_name_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("pay.csv"), "0,1,5\n0,50,5\n").unwrap();
    for (flags, cause) in [
        ("--nodes 1", "from 2 to"),
        ("--nodes 6 --degree 8", "at most 5"),
        ("--nodes 9 --topology LND", "cannot be used with"),
        ("--balance 1..2 --topology LND", "cannot be used with"),
        ("--topology absent.csv", "absent.csv: cannot read it"),
        ("--topology LND --prune", "leaves nothing"),
        ("--topology LND --sample 4", "largest connected part of this network has 3"),
        ("--format lnd", "--topology"),
        ("--model scale-free --rewire 0.5", "only to --model small-world"),
        ("--rewire NaN", "from 0 to 1"),
        ("--balance 9..1", "ends before it starts"),
        ("--balance 0", "every channel is empty"),
        ("--scale -1", "from 0.000001"),
        ("--scale 1e25", "above the limit"),
        ("--count 99999999999", "from 1 to"),
        ("--payments pay.csv", "pay.csv, line 2: unknown node \"50\""),
        ("--payments pay.csv pay.csv", "compare"),
        ("--payments pay.csv --count 5", "cannot be used with"),
        ("--pairs trace", "--trace"),
        ("--threshold -5", "negative"),
        ("--threshold 5 --mice-share 0.5", "cannot be used with"),
        ("--elephant-paths 0", "from 1 to"),
        ("--concurrency 0", "from 1 to"),
        ("--latency 1e30", "milliseconds"),
        ("--encoding klingon", "not a known encoding"),
    ] {
        let (status, output, errors) = launch(folder.path(), &format!("sim {flags}"));
        assert_eq!((status, output.as_str()), (2, ""), "{flags}: {errors}");
        assert!(errors.contains(cause), "{flags}: {errors}");
    }
    assert!(!folder.path().join("results").exists());
}

#[test]
fn a_file_without_capacities_gets_balances_for_each_seed() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("net"), "0 1\n1 2\n2 0\n2 3\n").unwrap();
    let (status, _, errors) = launch(folder.path(), "topology info net");
    assert!(status == 2 && errors.contains("--balance"), "{errors}");
    assert_eq!(json(folder.path(), "topology info net --balance 5")["capacity"], "40");

    let flags = "--topology net --balance 10..2000 --prune --split bimodal --count 50";
    let second = json(folder.path(), &format!("sim {flags} --seed 2 --scheme flash --out one"));
    assert_eq!((&second["nodes"], &second["settings"]["balance"]), (&3.into(), &"10..2000".into()));
    json(folder.path(), &format!("compare {flags} --runs 2 --schemes flash --out both"));
    let runs = fs::read_to_string(folder.path().join("both/runs.csv")).unwrap();
    let volume = second["success_volume"].as_str().unwrap();
    assert!(runs.lines().last().unwrap().split(',').any(|cell| cell == volume), "{runs}");
}

#[test]
fn unused_payment_times_are_noted() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("pay.csv"), "sender,receiver,amount,time\n0,1,5,0.5\n").unwrap();
    let (status, _, notes) = launch(folder.path(), "sim --payments pay.csv");
    assert!(
        status == 0 && notes.contains("pay.csv: the times are used only with --timed"),
        "{notes}"
    );
}
