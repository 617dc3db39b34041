//! What a sender does about dead and silent nodes, and what its client hears.

use std::time::Duration;

use flash_node::{Error, Reason, Status};
use flash_proto::ChannelId;

use super::{
    HOUR, diamond, every_scheme, line, ms, named, network, routed_by, trial::Trial, units,
};

/// Those that choose among paths for every payment. Others are bound to their trees.
const FLEXIBLE_SCHEMES: [&str; 6] =
    ["flash", "flash-plus", "spider", "shortest-path", "flare", "oracle"];

#[test]
fn a_sender_routes_around_a_dead_node_with_no_timeout() {
    // The short way is through node 1 and then node 2, and the long way through neither.
    let pairs = [(0, 1), (1, 2), (2, 3), (0, 4), (4, 5), (5, 6), (6, 3)];
    for scheme in FLEXIBLE_SCHEMES {
        for (dead, threshold) in [(1, 1), (1, 100), (2, 1), (2, 100)] {
            let mut experiment = routed_by(scheme, network(&pairs));
            experiment.routing.threshold = units(threshold);
            let mut trial = Trial::new(&experiment);
            trial.kill(dead, HOUR);
            trial.run_for(ms(1));
            let record = trial.pay(0, 3, 10);
            assert_eq!(record.status, Status::Succeeded, "{scheme} with n{dead} dead");
            assert!(record.delay_us < 1_000_000, "{scheme} waited for n{dead}");
            trial.finish();
        }
    }
}

#[test]
fn a_silent_node_costs_one_timeout() {
    for scheme in FLEXIBLE_SCHEMES {
        let experiment = routed_by(scheme, diamond());
        let timeouts = [1, 2].map(|silent| {
            let mut trial = Trial::new(&experiment);
            trial.world.stall(0, silent, ms(60_000));
            let record = trial.pay(0, 3, 10);
            assert_eq!(record.status, Status::Succeeded, "{scheme} with n{silent} silent");
            trial.finish();
            u128::from(record.delay_us) / trial.world.reply_timeout().as_micros()
        });
        assert_eq!(timeouts.into_iter().max(), Some(1), "{scheme}");
    }
}

#[test]
fn a_congested_link_takes_no_new_part_but_finishes_those_that_it_has() {
    let experiment = routed_by("shortest-path", diamond());
    let mut trial = Trial::new(&experiment);
    let ticket = trial.start(0, 3, named("p", 10));
    trial.run_up_to("COMMIT_ACK", 0);
    trial.world.congest(1, 3, HOUR);
    assert_eq!(trial.wait_for(ticket).parts[0].path, ["n0", "n1", "n3"]);
    assert_eq!(trial.pay(0, 3, 10).parts[0].path, ["n0", "n2", "n3"]);
    trial.run_for(HOUR);
    assert_eq!(trial.pay(0, 3, 10).parts[0].path, ["n0", "n1", "n3"]);
    trial.finish();
}

#[test]
fn congestion_is_reported_as_that_by_every_scheme_and_spares_the_other_direction() {
    for scheme in every_scheme() {
        for (hop, threshold) in (0..3).flat_map(|hop| [(hop, 1), (hop, 100)]) {
            let mut experiment = routed_by(scheme, line(3));
            experiment.routing.threshold = units(threshold);
            let mut trial = Trial::new(&experiment);
            trial.world.congest(hop, hop + 1, HOUR);
            assert_eq!(trial.pay(0, 3, 10).reason, Some(Reason::Congested), "{scheme} at {hop}");
            assert_eq!(trial.pay(3, 0, 10).reason, None, "{scheme} at {hop}");
            trial.finish();
        }
    }
}

/// The table "While a node is down" in `docs/guarantees.md`, on a line from node 0 to node 4.
#[test]
fn a_node_that_is_down_keeps_exactly_these_holds_in_place() {
    // Which node goes down, as which message is about to reach which node; then who holds funds.
    for (down, message, at, holders) in [
        (0, "COMMIT_ACK", 0, &[0, 1, 2, 3][..]),
        (2, "COMMIT_ACK", 2, &[2, 3]),
        (4, "COMMIT", 4, &[]),
        (2, "CONFIRM", 2, &[0, 1, 2, 3]),
        (2, "CONFIRM_ACK", 2, &[0, 1, 2]),
    ] {
        let experiment = routed_by("shortest-path", line(4));
        let mut trial = Trial::new(&experiment);
        trial.start(0, 4, named("p", 10));
        trial.run_up_to(message, at);
        let holds =
            |trial: &Trial, node| !trial.node(node).channels().iter().all(|c| c.held.is_zero());
        let held_by_victim = holds(&trial, down);
        trial.kill(down, HOUR);
        trial.run_for(HOUR / 2);
        let holding = (0..5).filter(|&n| if n == down { held_by_victim } else { holds(&trial, n) });
        assert_eq!(holding.collect::<Vec<_>>(), holders, "n{down} down at {message}");
        trial.finish();
    }
}

#[test]
fn a_payment_to_a_dead_node_fails_as_unreachable() {
    for scheme in ["flash", "flash-plus", "spider", "shortest-path"] {
        for hops in [1, 3] {
            let experiment = routed_by(scheme, line(hops));
            let mut trial = Trial::new(&experiment);
            trial.kill(hops, HOUR);
            trial.run_for(ms(1));
            assert_eq!(trial.pay(0, hops, 10).reason, Some(Reason::Unreachable), "{scheme}");
            trial.finish();
        }
    }
}

#[test]
fn a_decided_payment_is_pending_at_its_deadline_and_settles_when_the_hop_is_back() {
    let experiment = line(3);
    let mut trial = Trial::new(&experiment);
    let mut request = named("p", 10);
    request.timeout_ms = Some(12_345);
    let ticket = trial.start(0, 3, request);
    trial.run_up_to("CONFIRM", 2);
    trial.kill(2, ms(600_000));

    assert_eq!(trial.wait_for(ticket).status, Status::Pending);
    assert_eq!(trial.world.now(), ms(12_345));
    assert_eq!(trial.node(0).channel(ChannelId(0)).unwrap().held, units(10));
    trial.settle();
    assert_eq!(trial.pay_as(0, 3, named("p", 10)).status, Status::Succeeded);
    assert_eq!(trial.node(3).ledger().totals().received, units(10));
    trial.finish();
}

#[test]
fn a_payment_that_its_sender_had_not_decided_fails_as_interrupted() {
    let experiment = line(3);
    let mut trial = Trial::new(&experiment);
    trial.start(0, 3, named("p", 10));
    trial.run_up_to("COMMIT_ACK", 0);
    trial.kill(0, ms(100));
    trial.settle();
    assert_eq!(trial.pay_as(0, 3, named("p", 10)).reason, Some(Reason::Interrupted));
    trial.finish();
}

#[test]
fn an_id_pays_once_and_fits_no_other_payment_across_a_restart() {
    let experiment = line(2);
    let mut trial = Trial::new(&experiment);
    let first = trial.pay_as(0, 2, named("p", 10));
    trial.kill(0, Duration::ZERO);
    trial.settle();
    assert_eq!(trial.pay_as(0, 2, named("p", 10)), first);
    for (receiver, amount) in [(1, 10), (2, 11)] {
        let refusal = trial.ask(0, receiver, named("p", amount)).unwrap().unwrap_err();
        assert!(matches!(refusal, Error::IdConflict { .. }));
    }
    assert_eq!(trial.pay_as(1, 2, named("p", 5)).status, Status::Succeeded);
    assert_eq!(trial.node(2).ledger().totals().received, units(15));
    trial.finish();
}
