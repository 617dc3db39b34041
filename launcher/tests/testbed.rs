//! The testbed as a library.

use std::time::Duration;

use flash_launcher::{
    Experiment,
    testbed::{self, Options, Testbed},
};
use flash_node::Reason;
use flash_proto::Amount;
use flash_routing::NodeIx;
use flash_topologies::{Generator, Transfer};
use flashd::Status;
use rustix::process::{Pid, test_kill_process};

fn options(command: &[&str]) -> Options {
    let mut options = Options::default();
    options.command = command.iter().map(Into::into).collect();
    (options.progress, options.catch_interrupts) = (false, false);
    options
}

fn transfer(sender: usize, receiver: usize, units: u64) -> Transfer {
    let [sender, receiver] = [sender, receiver].map(NodeIx::new);
    Transfer { sender, receiver, amount: Amount::from_units(units) }
}

fn triangle(workload: Vec<Transfer>) -> Experiment {
    let mut generator = Generator::new(3);
    generator.degree = 2;
    Experiment::new(generator.generate(1).unwrap(), workload, 1)
}

#[test]
fn a_testbed_takes_several_workloads_and_audits_them_together() {
    for chaos in [false, true] {
        let mut experiment = triangle(Vec::new());
        experiment.chaos = chaos;
        let options = options(&[env!("CARGO_BIN_EXE_flash-launcher"), "node"]);
        let mut testbed = Testbed::start(&experiment, &options).unwrap();
        let mut payments = Vec::new();
        for units in [1, 2] {
            let batch = testbed.drive(&[transfer(0, 1, units); 3], 2).unwrap();
            assert_eq!(batch.chaos.map(|faults| faults.crashes), chaos.then_some(3));
            payments.extend(batch.payments);
        }
        assert_eq!(payments.len(), 6);
        assert!(chaos || payments.iter().all(|payment| payment.status == Status::Succeeded));
        assert!(testbed.audit(Some(&payments)).unwrap().0.ok);
        assert!(chaos || !testbed.audit(Some(&payments[1..])).unwrap().0.ok);

        let pids = testbed.pids();
        let exists = |&pid: &u32| test_kill_process(Pid::from_raw(pid as i32).unwrap()).is_ok();
        assert!(pids.len() == 3 && pids.iter().all(exists));
        testbed.stop();
        assert!(!pids.iter().any(exists));
    }
}

#[test]
fn a_program_that_is_no_node_is_reported() {
    for (command, cause) in [
        (&["/no/such/flashd"][..], "/no/such/flashd"),
        (&["sh", "-c", "exit 7"], "7"),
        (&["sh", "-c", "echo 'error: out of cheese' >&2; exit 1"], "stopped: out of cheese"),
        (&["sh", "-c", "echo 'no memory' >&2; kill -KILL $$"], "its log ends: no memory"),
    ] {
        let error = testbed::run_with(&triangle(Vec::new()), &options(command)).unwrap_err();
        assert!(!error.is_input() && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_workload_that_nodes_would_refuse_is_refused_before_they_start() {
    for wrong in [transfer(0, 0, 1), transfer(0, 3, 1), transfer(3, 0, 1), transfer(0, 1, 0)] {
        let experiment = triangle(vec![transfer(0, 1, 1), wrong]);
        let error = testbed::run_with(&experiment, &options(&["/no/such/flashd"])).unwrap_err();
        assert!(error.is_input() && error.to_string().contains("payment 1"), "{error}");
    }
}

#[test]
fn a_payment_that_takes_too_long_is_cancelled_and_the_audit_passes() {
    let mut experiment = triangle(vec![transfer(0, 1, 1)]);
    experiment.latency = Some(Duration::from_millis(500));
    let mut options = options(&[env!("CARGO_BIN_EXE_flash-launcher"), "node"]);
    options.payment_timeout = Some(Duration::from_millis(10));
    let outcome = testbed::run_with(&experiment, &options).unwrap();
    assert_eq!(outcome.payments[0].reason, Some(Reason::Interrupted));
    assert!(outcome.details[0].timeout_us.is_some());
    assert!(outcome.audit.ok, "{:?}", outcome.audit);
}

#[test]
fn the_payments_of_agents_are_collected_and_replayed_with_and_without_crashes() {
    for chaos in [false, true] {
        let mut experiment = triangle((0..20).map(|n| transfer(n % 3, (n + 1) % 3, 7)).collect());
        for channel in &mut experiment.topology.channels {
            channel.balances = [Amount::from_units(500); 2];
        }
        experiment.workload[0] = transfer(0, 1, 300);
        experiment.start_times = Some((0..20).map(|n| n * Duration::from_millis(50)).collect());
        experiment.chaos = chaos;
        experiment.add_agent("rebalance:below=0.5:every=0.002:max_fee=50%").unwrap();
        let options = options(&[env!("CARGO_BIN_EXE_flash-launcher"), "node"]);
        let mut testbed = Testbed::start(&experiment, &options).unwrap();
        assert!(testbed.audit(Some(&[])).unwrap().0.ok, "no agent acts before the workload");
        testbed.stop();

        let outcome = testbed::run_with(&experiment, &options).unwrap();
        assert!(outcome.audit.ok, "{:?}", outcome.audit);
        assert_eq!((outcome.payments.len(), outcome.actions_dropped), (20, 0));
        assert!(chaos || outcome.actions.iter().any(|action| action.result == "succeeded"));
        assert!(outcome.actions.is_sorted_by_key(|action| action.time_us));
    }
}
