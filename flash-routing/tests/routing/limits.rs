//! Limits on a payment's parts and fee. The network checks that no payment breaks them.

use flash_proto::Amount;
use flash_routing::{Failure, FeeLimit, Order, Settings, path};
use flash_topologies::Topology;
use proptest::{option, prelude::*};

use crate::{
    inputs::*,
    network::{LedgerNetwork, Outcome},
};

fn pay_within(
    network: &Topology,
    settings: &Settings,
    amount: Amount,
    parts: usize,
    fee: Option<u64>,
) -> Outcome {
    let mut order = Order::new(RECEIVER, amount);
    order.max_parts = Some(parts);
    order.max_fee = fee.map(units);
    LedgerNetwork::new(network, settings).pay(SENDER, order)
}

#[test]
fn a_fee_limit_is_exact_and_reads_back() {
    for (text, limit) in [
        ("50", "50"),
        ("1%", "20.00001"),
        ("1%+50", "70.00001"),
        ("50 + 0.5%", "60.000005"),
        ("0", "0"),
    ] {
        let parsed: FeeLimit = text.parse().unwrap();
        assert_eq!(parsed.of("2000.001099".parse().unwrap()).to_string(), limit);
        assert_eq!(parsed.to_string().parse(), Ok(parsed));
    }
    assert_eq!("1e26%+1e26".parse::<FeeLimit>().unwrap().of(Amount::LIMIT), Amount::LIMIT);
    for text in ["", "%", "-1", "1%%", "1%50", "1%+", "1%+2%", "5+5", "one"] {
        assert!(text.parse::<FeeLimit>().is_err(), "{text}");
    }
}

#[test]
fn a_payment_that_needs_more_parts_fails_for_that_reason() {
    let network =
        topology(&["s a 40 0", "a t 40 0", "s b 40 0", "b t 40 0", "s c 40 0", "c t 40 0"]);
    for settings in thorough_schemes().into_iter().chain(["flash", "spider"].map(scheme)) {
        let failure = |parts| pay_within(&network, &settings, units(100), parts, None).failure;
        assert_eq!([2, 3].map(failure), [Some(Failure::PartLimit), None], "{}", settings.scheme);
    }
}

#[test]
fn every_scheme_uses_one_part_where_one_is_all_that_it_may() {
    let network = topology(&["s a 100 0", "a t 100 0", "s b 100 0", "b t 100 0"]);
    for settings in every_scheme() {
        assert!(
            pay_within(&network, &settings, units(90), 1, None).is_paid(),
            "{}",
            settings.scheme
        );
    }
}

#[test]
fn a_part_limit_leads_to_the_cheapest_paths_that_are_wide_enough() {
    // Four free paths of 25, and three of 50 that charge 10%, 2% and 1%.
    let mut rows = vec!["s t 25 0"; 4];
    rows.extend(["s a 60 0", "a t 50 0 ppm=100000", "s b 60 0", "b t 50 0 ppm=20000"]);
    rows.extend(["s c 60 0", "c t 50 0 ppm=10000"]);
    let outcome = pay_within(&topology(&rows), &scheme("oracle"), units(100), 2, Some(2));
    assert_eq!(outcome.fee.to_string(), "1.5");
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn one_part_is_paid_exactly_when_the_widest_path_carries_it(network in networks(7, free())) {
        let graph = network.graph();
        let width = |path: &Vec<_>| path::most(&graph, path, |edge| balance(&network, edge));
        let widest = all_paths(&graph).iter().map(width).max().unwrap_or_default();
        for settings in thorough_schemes() {
            let is_paid = |amount| pay_within(&network, &settings, amount, 1, None).is_paid();
            prop_assert!(widest.is_zero() || is_paid(widest), "{}", settings.scheme);
            prop_assert!(!is_paid(widest.saturating_add(units(1))));
        }
    }

    #[test]
    fn a_limit_that_a_payment_keeps_anyway_does_not_stop_it(
        network in networks(7, any_terms()),
        amount in (1..60u64).prop_map(units),
        parts in 1..4usize,
        fee in option::of(0..6u64),
    ) {
        for settings in every_scheme() {
            pay_within(&network, &settings, amount, parts, fee);
            let unlimited = pay(&network, &settings, amount);
            prop_assert_eq!(pay_within(&network, &settings, amount, 2000, None), unlimited);
        }
    }
}
