//! `flash-plus` and the oracle under `bolt`, where only a whole node shows what a sender hears when.

use std::time::Duration;

use flash_node::Status;
use flash_proto::{Amount, Rules};

use super::{diamond, ms, network, routed_by, scripted::under, trial::Trial, units};
use crate::Experiment;

fn bolt(scheme: &str, experiment: Experiment) -> Experiment {
    under(Rules::Bolt, routed_by(scheme, experiment))
}

/// Three paths from node 0 to node 4: through nodes 1, 2 and 3.
fn three_ways() -> Experiment {
    network(&[(0, 1), (1, 4), (0, 2), (2, 4), (0, 3), (3, 4)])
}

#[test]
fn a_refused_part_is_sent_again_while_the_others_wait_at_the_receiver() {
    for scheme in ["flash-plus", "oracle"] {
        for empty in [1, 3, 5] {
            let mut experiment = bolt(scheme, three_ways());
            experiment.topology.channels[empty].balances = [Amount::ZERO, units(200)];
            let mut trial = Trial::new(&experiment);
            let paid = trial.pay(0, 4, 150);
            trial.finish();
            assert_eq!(paid.status, Status::Succeeded, "{scheme}");
            assert!(Duration::from_micros(paid.delay_us) < ms(1000), "{scheme}: {paid:?}");
        }
    }
}

#[test]
fn all_but_the_reserves_can_be_paid() {
    for scheme in ["flash-plus", "oracle"] {
        let experiment = bolt(scheme, diamond());
        let status = |amount| Trial::new(&experiment).pay(0, 3, amount).status;
        assert_eq!([196, 197].map(status), [Status::Succeeded, Status::Failed], "{scheme}");
    }
}

#[test]
fn a_path_whose_time_locks_are_too_long_is_passed_over() {
    for scheme in ["flash-plus", "oracle"] {
        let mut experiment = bolt(scheme, network(&[(0, 1), (1, 3), (1, 2), (2, 3)]));
        experiment.topology.channels[1].timelocks = [2017; 2];
        let paid = Trial::new(&experiment).pay(0, 3, 10);
        assert_eq!((paid.status, paid.parts[0].path.len()), (Status::Succeeded, 4), "{scheme}");
    }
}

#[test]
fn a_link_that_has_proved_slow_is_avoided() {
    let last_delay = |scheme| {
        let mut experiment = bolt(scheme, diamond());
        // The slow way is a little wider, and so comes first while nothing is known of delays.
        for slow in &mut experiment.topology.channels[..2] {
            slow.balances = [units(110); 2];
            slow.latency = Some(ms(300));
        }
        let mut trial = Trial::new(&experiment);
        // This shows how quick a link can be.
        trial.pay(0, 2, 1);
        trial.pay(0, 3, 1);
        Duration::from_micros(trial.pay(0, 3, 1).delay_us)
    };
    assert_eq!(last_delay("flash-plus"), ms(4 * 20));
    assert_eq!(last_delay("flash-plus:without=timing"), ms(4 * 600));
}
