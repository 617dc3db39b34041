//! A simulation that is advanced, inspected and changed.

use std::time::Duration;

use flash_node::{NewPayment, Status};
use flash_proto::{Amount, ChannelId, ChannelState};
use flash_routing::NodeIx;
use flash_topologies::{Amounts, Generator, poisson_times};

use super::{line, ms, routed_by, timed, units};
use crate::{Error, Experiment, Simulation};

const NODES: [NodeIx; 3] = [NodeIx::new(0), NodeIx::new(1), NodeIx::new(2)];

#[test]
fn a_run_that_is_stepped_and_not_changed_gives_the_same_results() {
    let topology = Generator::new(20).generate(1).unwrap();
    let workload = Amounts::Ripple.draw(&topology, 200, 1).unwrap();
    let closed_loop = Experiment { concurrency: 8, ..Experiment::new(topology, workload, 1) };
    let start_times = Some(poisson_times(30.0, 200, 1));
    let open_loop = Experiment { start_times, ..closed_loop.clone() };
    let mut troubled = Experiment { chaos: true, ..closed_loop.clone() };
    troubled.add_agent("balance-fees:every=1").unwrap();

    for experiment in [closed_loop, open_loop, troubled] {
        let mut simulation = Simulation::new(&experiment).start().unwrap();
        let mut time = Duration::ZERO;
        while simulation.run_until(time).unwrap() {
            assert_eq!(simulation.now(), time);
            let _ = simulation.node(NODES[1]).unwrap().channels();
            time += ms(7);
        }
        let stepped = simulation.finish().unwrap();
        let whole = crate::run(&experiment).unwrap();
        assert!(time > ms(1000));
        assert_eq!((stepped.payments, stepped.details), (whole.payments, whole.details));
        assert_eq!((stepped.actions, stepped.chaos), (whole.actions, whole.chaos));
    }
}

#[test]
fn changes_advance_the_workload_and_are_audited_but_not_in_its_figures() {
    let payments = [(0, 0, 2, 10), (1030, 0, 2, 10), (9000, 0, 2, 150)];
    let experiment = timed(routed_by("shortest-path", line(2)), &payments);
    let mut simulation = Simulation::new(&experiment).start().unwrap();
    let changed = simulation.node(NODES[1]).unwrap().set_fee(ChannelId(1), Some(units(1)), None);
    assert_eq!(changed.unwrap().base_fee, units(1));
    assert!(simulation.run_until(ms(1000)).unwrap());

    let mut last = simulation.node(NODES[2]).unwrap();
    let mut request = NewPayment::new(NODES[0], units(5));
    request.id = Some("once".into());
    for _ in 0..2 {
        assert_eq!(last.pay(request.clone()).unwrap().payment.status, Status::Succeeded);
    }
    assert_eq!(simulation.now(), ms(1080));

    let mut first = simulation.node(NODES[0]).unwrap();
    assert_eq!(first.channels().unwrap()[0].held, units(11));
    assert_eq!(first.open(NODES[2], units(200), None).unwrap().state, ChannelState::Open);
    assert_eq!(first.close(ChannelId(0), None).unwrap().state, ChannelState::Closed);

    assert!(!simulation.run_until(ms(60_000)).unwrap());
    let outcome = simulation.finish().unwrap();
    assert!(outcome.audit.ok, "{:?}", outcome.audit.problems);
    let fees: Vec<_> = outcome.payments.iter().map(|p| (p.status, p.fee)).collect();
    assert_eq!(fees, [units(1), units(1), Amount::ZERO].map(|fee| (Status::Succeeded, fee)));
    assert!(outcome.actions.iter().all(|action| action.agent == "script"));
    assert_eq!(outcome.actions.len(), 4);
}

#[test]
fn a_payment_that_outlasts_its_request_or_the_workload_is_still_audited() {
    let experiment = timed(routed_by("shortest-path", line(2)), &[(0, 0, 1, 1)]);
    let mut simulation = Simulation::new(&experiment).start().unwrap();
    assert!(!simulation.run_until(ms(1000)).unwrap());
    let mut hasty = NewPayment::new(NODES[2], units(5));
    hasty.timeout_ms = Some(10);
    let answer = simulation.node(NODES[0]).unwrap().pay(hasty).unwrap();
    assert_eq!(answer.payment.status, Status::Pending);
    let outcome = simulation.finish().unwrap();
    assert!(outcome.audit.ok && outcome.actions[0].result == "succeeded");
}

#[test]
fn a_wrong_call_is_an_error_and_changes_nothing() {
    let experiment = timed(line(2), &[(0, 0, 1, 1)]);
    let mut simulation = Simulation::new(&experiment).start().unwrap();
    assert!(matches!(simulation.node(NodeIx::new(3)), Err(Error::NoSuchNode(3))));
    let mut node = simulation.node(NODES[0]).unwrap();
    assert!(matches!(node.pay(NewPayment::new(NODES[0], units(1))), Err(Error::Node(_))));
    assert!(matches!(node.close(ChannelId(1), None), Err(Error::Node(_))));
    assert_eq!(simulation.now(), Duration::ZERO);
    assert!(simulation.finish().unwrap().audit.ok);
}
