//! The testbed as a library.

use flash_launcher::{
    Experiment,
    testbed::{self, Options, Testbed},
};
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
