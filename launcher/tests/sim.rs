//! The simulator as its users meet it: the library's entry points, and the command.

use std::{
    fs,
    path::Path,
    process::{Command, Output},
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use flash_node::{PAYMENTS_OPEN_MAX, Status};
use flash_proto::Amount;
use flash_routing::{Failure, NodeIx, Payment, Router, Scheme, schemes::NAMES};
use flash_sim::{Error, Experiment, Outcome, Simulation};
use flash_topologies::{Amounts, ChannelSpec, Generator, Topology, Transfer};
use serde_json::Value;

fn experiment(count: usize) -> Experiment {
    let topology = Generator::new(20).generate(1).unwrap();
    let workload = Amounts::Ripple.draw(&topology, count, 1).unwrap();
    Experiment::new(topology, workload, 1)
}

/// Payments of a millionth over one channel, all from the same end.
fn specks(count: usize) -> Experiment {
    let ends @ [sender, receiver] = [0, 1].map(NodeIx::new);
    let mut topology = Topology::default();
    topology.names = vec!["a".into(), "b".into()];
    topology.channels.push(ChannelSpec::new(ends, [Amount::from_units(1); 2]));
    let transfer = Transfer { sender, receiver, amount: Amount::from_micros(1) };
    let mut experiment = Experiment::new(topology, vec![transfer; count], 1);
    experiment.routing.scheme = "shortest-path".into();
    experiment
}

fn audited(experiment: &Experiment) -> Outcome {
    let outcome = flash_sim::run(experiment).unwrap();
    assert_eq!(outcome.audit.problems, [""; 0]);
    assert_eq!(outcome.payments.len(), experiment.workload.len());
    outcome
}

fn command(out: &Path, flags: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_flash-launcher"));
    command.args(["sim", "--json", "--out"]).arg(out).args(flags).output().unwrap()
}

fn summary(out: &Path, flags: &[&str]) -> Value {
    let output = command(out, flags);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn a_shared_parameter_that_a_scheme_has_no_use_for_is_noted_and_any_other_is_refused() {
    let out = tempfile::tempdir().unwrap();
    for (scheme, is_run) in [("lnd:k=4", true), ("lnd:paths=4", false), ("lnd:k=x", false)] {
        let output = command(out.path(), &["--count", "5", "--scheme", scheme]);
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.success(), is_run, "{scheme}: {said}");
        assert!(said.contains("lnd has no parameter"), "{scheme}: {said}");
        assert_eq!(said.contains("has no effect"), is_run, "{scheme}: {said}");
    }
}

#[test]
fn one_seed_gives_the_same_bytes_and_another_does_not() {
    let files = |seed| {
        let out = tempfile::tempdir().unwrap();
        let flags = ["--count", "200", "--concurrency", "20", "--fees", "paper", "--chaos"];
        let summary = summary(out.path(), &[&flags[..], &["--seed", seed]].concat());
        assert_eq!(summary["audit"]["ok"], true);
        ["payments.csv", "balances.csv"].map(|name| fs::read(out.path().join(name)).unwrap())
    };
    let first = files("5");
    assert!(first == files("5") && first != files("6"));
}

#[test]
fn an_unknown_scheme_is_bad_usage() {
    let out = tempfile::tempdir().unwrap();
    let output = command(out.path(), &["--scheme", "flesh"]);
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("\"flesh\""));
}

#[test]
fn every_scheme_passes_its_audit_under_chaos() {
    for scheme in NAMES.iter().chain(&["oracle"]) {
        let mut experiment = experiment(150);
        (experiment.chaos, experiment.concurrency) = (true, 10);
        experiment.routing.scheme = scheme.to_string();
        let faults = audited(&experiment).chaos.unwrap();
        assert!(faults.crashes > 0 && faults.disconnects + faults.delays > 0, "{scheme}");
    }
}

#[test]
fn one_at_a_time_neither_storage_nor_latency_changes_where_the_money_goes() {
    let mut experiment = experiment(200);
    let plain = audited(&experiment);
    (experiment.durable, experiment.latency) = (true, Some(Duration::from_secs(60)));
    assert_eq!(audited(&experiment).balances, plain.balances);
    (experiment.durable, experiment.latency) = (false, Some(Duration::ZERO));
    assert_eq!(audited(&experiment).balances, plain.balances);
}

#[test]
fn concurrency_is_the_number_of_payments_in_flight() {
    // A payment back can use only the funds that have settled before it starts.
    for (concurrency, status) in [(1, Status::Succeeded), (2, Status::Failed)] {
        let mut experiment = specks(2);
        experiment.topology.channels[0].balances[1] = Amount::ZERO;
        let back = &mut experiment.workload[1];
        (back.sender, back.receiver) = (back.receiver, back.sender);
        experiment.concurrency = concurrency;
        assert_eq!(audited(&experiment).payments[1].status, status);
    }
}

#[test]
fn payments_beyond_a_senders_limit_wait_their_turn() {
    let mut experiment = specks(PAYMENTS_OPEN_MAX + 50);
    let channel = experiment.topology.channels[0].clone();
    // A third node makes the path long enough to need a probe, which takes no hold.
    experiment.topology.names.push("c".into());
    experiment.topology.channels.push(ChannelSpec::new([1, 2].map(NodeIx::new), channel.balances));
    experiment.workload.iter_mut().for_each(|transfer| transfer.receiver = NodeIx::new(2));
    experiment.routing.scheme = "spider".into();
    experiment.concurrency = experiment.workload.len();
    assert!(audited(&experiment).payments.iter().zip(1..).all(|(paid, turn)| paid.number == turn));
}

#[test]
fn a_stopped_run_keeps_what_it_has_and_passes_its_audit() {
    static STOP: AtomicBool = AtomicBool::new(false);

    struct StopsAtTheFifth;

    impl Scheme for StopsAtTheFifth {
        async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
            STOP.fetch_or(payment.number() == 5, Ordering::Relaxed);
            let (edge, _) = payment.graph().edges(payment.sender())[0];
            payment.commit(&[edge], payment.amount()).await;
            Ok(())
        }
    }

    let experiment = specks(100);
    let simulation = Simulation::new(&experiment).scheme(|| Router::new(StopsAtTheFifth));
    let outcome = simulation.stop_on(&STOP).run().unwrap();
    assert!(outcome.interrupted && outcome.audit.ok);
    assert_eq!(outcome.payments.iter().filter(|p| p.status == Status::Succeeded).count(), 5);
}

#[test]
fn an_unsound_experiment_is_an_error() {
    let error = |spoil: fn(&mut Experiment)| {
        let mut experiment = specks(2);
        spoil(&mut experiment);
        flash_sim::run(&experiment).unwrap_err()
    };
    assert!(matches!(error(|e| e.workload[1].sender = NodeIx::new(2)), Error::Stranger(1)));
    assert!(matches!(
        error(|e| e.topology.channels[0].ends[1] = NodeIx::new(2)),
        Error::Channel(0)
    ));
    assert!(matches!(error(|e| e.workload[1].sender = NodeIx::new(1)), Error::Refused(1, _)));
    assert!(audited(&specks(0)).payments.is_empty());
}

#[test]
#[ignore = "needs ../shared/data"]
fn ripple_agrees_with_the_authors_simulator() {
    let data = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/data/ripple");
    let (topology, payments) = (format!("{data}/core.csv"), format!("{data}/payments-0.csv"));
    let theirs = [
        ("flash", 0.6645, 547_656.0),
        ("spider", 0.62, 343_215.0),
        ("shortest-path", 0.5575, 271e3),
    ];
    for (scheme, ratio, volume) in theirs {
        let out = tempfile::tempdir().unwrap();
        let inputs = ["--topology", &topology, "--payments", &payments, "--scale", "10"];
        let ours = summary(out.path(), &[&inputs[..], &["--scheme", scheme]].concat());
        let our_volume: f64 = ours["success_volume"].as_str().unwrap().parse().unwrap();
        assert!((ours["success_ratio"].as_f64().unwrap() - ratio).abs() <= 0.03, "{ours}");
        assert!((our_volume / volume - 1.0).abs() <= 0.1, "{ours}");
    }
}

/// A regression test: it shows that `lnd` has not drifted, not that it agrees with the original.
#[test]
#[ignore = "needs ../shared/data"]
fn lnd_on_the_mainnet_keeps_its_success_ratio_and_attempts() {
    let data = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/data/lightning/mainnet-2026");
    let (topology, payments) = (format!("{data}/bimodal.csv.gz"), format!("{data}/payments.csv"));
    let out = tempfile::tempdir().unwrap();
    let inputs = ["--topology", &topology, "--payments", &payments];
    let ours = summary(out.path(), &[&inputs[..], &["--rules=lightning", "--scheme=lnd"]].concat());
    let figure = |name: &str| ours[name].as_f64().unwrap();
    assert!((figure("success_ratio") - 0.93).abs() <= 0.01, "{ours}");
    assert!((figure("attempts") / figure("payments") / 11.4 - 1.0).abs() <= 0.1, "{ours}");
}
