//! Payments with known answers. `cases/payments.csv` says what each stands for.

use flash_proto::Amount;
use flash_routing::{Failure, Order};

use crate::{
    inputs::{
        elephants, every_scheme, is_bound_to_trees, pay, scheme, thorough_schemes, topology, units,
    },
    network::LedgerNetwork,
};

fn rows(csv: &str) -> impl Iterator<Item = Vec<&str>> {
    csv.lines().skip(1).map(|line| line.split(',').collect())
}

#[test]
fn every_case_has_its_status_and_fee() {
    let channels = rows(include_str!("cases/topology.csv")).map(|cells| {
        let terms = ["base", "ppm", "min", "max"].iter().zip(&cells[4..]);
        let terms = terms.filter(|(_, cell)| !cell.is_empty()).map(|(k, v)| format!(" {k}={v}"));
        cells[..4].join(" ") + &terms.collect::<String>()
    });
    let channels: Vec<_> = channels.collect();
    let topology = topology(&channels.iter().map(String::as_str).collect::<Vec<_>>());
    for mut settings in thorough_schemes() {
        settings.threshold = Amount::ZERO;
        let mut network = LedgerNetwork::new(&topology, &settings);
        for row in rows(include_str!("cases/payments.csv")) {
            let order = Order::new(network.node(row[1]), row[2].parse().unwrap());
            let outcome = network.pay(network.node(row[0]), order);
            assert_eq!(outcome.is_paid(), row[3] == "succeeded", "{}: {row:?}", settings.scheme);
            let error = outcome.fee.micros().abs_diff(row[4].parse::<Amount>().unwrap().micros());
            assert!(error <= 100 || settings.scheme == "oracle", "{row:?}: {outcome:?}");
        }
    }
}

#[test]
fn a_missing_path_is_told_from_an_empty_one() {
    for settings in every_scheme() {
        let failure = |rows| pay(&topology(rows), &settings, units(1)).failure;
        assert_eq!(failure(&["s a 5 5", "b t 5 5"]), Some(Failure::NoRoute));
        assert_eq!(failure(&["s a 5 5", "a t 5 5 enabled=false"]), Some(Failure::NoRoute));
        assert_eq!(failure(&["s a 5 5", "a t 0 5"]), Some(Failure::Liquidity));
        assert_eq!(failure(&["s a 0 0", "a t 5 5"]), Some(Failure::Liquidity));
    }
}

#[test]
fn a_sender_sends_nothing_to_learn_its_own_balances() {
    for settings in every_scheme() {
        let drained = pay(&topology(&["s a 0 9", "a t 9 9"]), &settings, units(1));
        assert_eq!(drained.messages, 0, "{}", settings.scheme);
        let direct = pay(&topology(&["s t 9 9"]), &settings, units(1));
        assert!(direct.is_paid() && (direct.probes == 0 || settings.scheme == "speedy-murmurs"));
    }
}

#[test]
fn every_scheme_takes_the_parallel_channel_that_has_the_funds() {
    let network = topology(&["s a 0 50", "s a 50 0", "a t 0 1", "a t 50 0"]);
    for settings in every_scheme().iter().filter(|settings| settings.scheme != "spider") {
        assert!(pay(&network, settings, units(20)).is_paid(), "{}", settings.scheme);
    }
}

#[test]
fn a_maximum_calls_for_more_parts_and_not_for_failure() {
    let network = topology(&["s a 500 0", "a t 500 0 min=1 max=30 base=1"]);
    // lnd makes no part below 10,000 satoshis, and askrene takes a maximum as a limit on the flow.
    // Flare, like the shortest path, pays in one part.
    let splitting = every_scheme()
        .into_iter()
        .filter(|s| !["shortest-path", "flare", "lnd", "min-cost-flow"].contains(&&*s.scheme));
    for settings in &Vec::from_iter(splitting.chain([scheme("lnd:sats_per_unit=1000")])) {
        assert!(pay(&network, settings, "90.5".parse().unwrap()).is_paid(), "{}", settings.scheme);
    }
}

#[test]
fn paths_that_all_share_a_high_minimum_do_not_hide_a_longer_one() {
    let mut rows = vec!["s a 99 0"; 5];
    rows.extend(["a t 99 0 min=50", "s b 99 0", "b c 99 0", "c t 99 0"]);
    for settings in every_scheme().iter().filter(|settings| !is_bound_to_trees(settings)) {
        assert!(pay(&topology(&rows), settings, units(10)).is_paid(), "{}", settings.scheme);
    }
}

#[test]
fn one_part_shrinks_so_that_another_can_meet_its_minimum() {
    let network = topology(&["s a 100 0", "a t 40 0", "a b 100 0", "b t 100 0 min=70"]);
    for settings in thorough_schemes() {
        assert!(pay(&network, &settings, units(100)).is_paid(), "{}", settings.scheme);
    }
}

#[test]
fn a_narrow_channel_is_still_used_when_a_minimum_behind_it_is_too_high() {
    let network = topology(&["s t 60 0", "s a 40 0", "a t 99 0 min=50", "a b 99 0", "b t 99 0"]);
    for settings in thorough_schemes() {
        assert!(pay(&network, &settings, units(100)).is_paid(), "{}", settings.scheme);
    }
}

#[test]
fn a_fee_limit_is_met_by_another_path_or_named_as_the_reason() {
    let network =
        topology(&["s a 999 0", "a t 999 0 base=5", "s b 999 0", "b c 999 0", "c t 999 0 base=2"]);
    for settings in every_scheme() {
        let pay = |limit| {
            let mut order = Order::new(crate::inputs::RECEIVER, units(100));
            order.max_fee = Some(units(limit));
            LedgerNetwork::new(&network, &settings).pay(crate::inputs::SENDER, order)
        };
        assert_eq!(pay(1).failure, Some(Failure::FeeLimit), "{}", settings.scheme);
        assert!(pay(2).is_paid() || is_bound_to_trees(&settings), "{}", settings.scheme);
    }
}

#[test]
fn without_the_program_paths_fill_in_the_order_found() {
    let network =
        topology(&["s a 99 0", "a t 60 0 ppm=100000", "s b 99 0", "b c 99 0", "c t 99 0"]);
    let mut settings = elephants();
    assert_eq!(pay(&network, &settings, units(80)).fee, units(0));
    settings.fee_lp = false;
    assert_eq!(pay(&network, &settings, units(80)).fee, units(6));
}
