//! Payments along a given route, and circles.

use std::time::Duration;

use flash_node::{Error, NewPayment, Reason, Status};
use flash_proto::{Amount, ChannelId, Rules};
use flash_routing::{Itinerary, NodeIx};

use super::{diamond, ms, named, network, request, routed_by, trial::Trial, units};
use crate::Experiment;

fn via(mut payment: NewPayment, nodes: &[usize]) -> NewPayment {
    payment.itinerary = Some(Itinerary::Via(nodes.iter().copied().map(NodeIx::new).collect()));
    payment
}

fn circle(amount: u64, out: u64, back: u64) -> NewPayment {
    let mut payment = request(amount);
    payment.itinerary = Some(Itinerary::Circle { out: ChannelId(out), back: ChannelId(back) });
    payment
}

/// Every hop charges 1.
fn triangle(rules: Rules) -> Experiment {
    let mut experiment = routed_by("shortest-path", network(&[(0, 1), (1, 2), (2, 0)]));
    experiment.routing.rules = rules;
    for policy in experiment.topology.channels.iter_mut().flat_map(|c| &mut c.policies) {
        policy.base_fee = units(1);
    }
    experiment
}

fn balances(trial: &Trial, node: usize) -> Vec<Amount> {
    trial.node(node).channels().iter().map(|channel| channel.balance).collect()
}

#[test]
fn a_payment_takes_exactly_the_nodes_that_it_is_given() {
    let experiment = triangle(Rules::Flash);
    let mut trial = Trial::new(&experiment);
    let paid = trial.pay_as(0, 2, via(request(10), &[1]));
    assert_eq!((paid.fee, paid.parts.len()), (units(1), 1));
    assert_eq!(paid.parts[0].path, ["n0", "n1", "n2"]);
    // The direct channel could carry this, and is not tried.
    let failed = trial.pay_as(0, 2, via(request(95), &[1]));
    assert_eq!(failed.reason, Some(Reason::InsufficientLiquidity));
    trial.finish();
}

#[test]
fn a_given_route_tries_each_parallel_channel() {
    let mut experiment = network(&[(0, 1), (1, 2), (1, 2)]);
    experiment.topology.channels[1].balances = [Amount::ZERO, units(1000)];
    let mut trial = Trial::new(&experiment);
    let paid = trial.pay_as(0, 2, via(request(10), &[1]));
    assert_eq!(paid.parts[0].channels, [ChannelId(0), ChannelId(2)]);
    trial.finish();
}

#[test]
fn a_circle_moves_funds_between_two_own_channels_for_the_fees() {
    for rules in [Rules::Flash, Rules::Lightning, Rules::Bolt] {
        for payment in [via(request(30), &[1, 2]), circle(30, 0, 2)] {
            let experiment = triangle(rules);
            let mut trial = Trial::new(&experiment);
            assert_eq!(trial.pay_as(0, 0, payment).fee, units(2));
            assert_eq!(balances(&trial, 0), [units(68), units(130)]);
            let totals = trial.node(0).ledger().totals();
            assert_eq!([totals.paid, totals.received], [units(32), units(30)]);
            trial.finish();
        }
    }
}

#[test]
fn a_circle_goes_round_a_refusal_and_keeps_to_its_fee_limit() {
    let mut experiment = network(&[(0, 1), (2, 0), (1, 2), (1, 3), (3, 2)]);
    experiment.topology.channels[2].balances = [Amount::ZERO, units(200)];
    experiment.topology.channels[3].policies[0].base_fee = units(2);
    let mut trial = Trial::new(&experiment);
    let mut cheap = circle(10, 0, 1);
    cheap.max_fee = Some(units(1));
    assert_eq!(trial.pay_as(0, 0, cheap).reason, Some(Reason::FeeLimit));
    assert_eq!(trial.pay_as(0, 0, circle(10, 0, 1)).parts[0].path, ["n0", "n1", "n3", "n2", "n0"]);
    trial.finish();
}

#[test]
fn a_circle_settles_whole_or_not_at_all_whenever_any_node_crashes() {
    let mut outcomes = Vec::new();
    for (victim, after_ms) in (0..3).flat_map(|node| (0..150).step_by(3).map(move |ms| (node, ms)))
    {
        let experiment = triangle(Rules::Flash);
        let mut trial = Trial::new(&experiment);
        let payment = via(named("once", 30), &[1, 2]);
        trial.start(0, 0, payment.clone());
        trial.run_for(ms(after_ms));
        trial.kill(victim, Duration::from_secs(1));
        trial.settle();

        let status = trial.pay_as(0, 0, payment).status;
        let expected = if status == Status::Succeeded { [68, 130] } else { [100, 100] };
        assert_eq!(balances(&trial, 0), expected.map(units), "n{victim} after {after_ms} ms");
        trial.finish();
        outcomes.push(status);
    }
    assert!(outcomes.contains(&Status::Succeeded) && outcomes.contains(&Status::Failed));
}

#[test]
fn a_route_that_cannot_be_followed_is_refused_before_anything_moves() {
    let experiment = diamond();
    let mut trial = Trial::new(&experiment);
    let cases = [
        (3, via(request(1), &[1, 2]), "\"n1\" has no channel with \"n2\""),
        (3, via(request(1), &[]), "\"n0\" has no channel with \"n3\""),
        (3, via(request(1), &[1, 0, 2]), "passes \"n0\" twice"),
        (3, via(request(1), &[1, 3, 2]), "passes \"n3\" twice"),
        (3, via(request(1), &[9]), "not in the network"),
        (3, via(request(1), &[1; 200]), "at most 128 channels"),
        (0, via(request(1), &[]), "cannot pay itself without a route"),
        (0, request(1), "cannot pay itself without a route"),
        (0, via(request(0), &[1, 3, 2]), "at least 0.000001"),
        (0, circle(1, 0, 0), "another channel than 0"),
        (0, circle(1, 0, 1), "no channel 1"),
        (3, circle(1, 0, 2), "ends at its sender"),
    ];
    for (receiver, payment, cause) in cases {
        let error: Error = trial.ask(0, receiver, payment).unwrap().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert_eq!(trial.node(0).status().payments, 0);
}
