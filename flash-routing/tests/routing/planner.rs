//! Small networks on which a planner can go wrong. Each has a folder in `cases/planner`.

use std::path::Path;

use flash_proto::{Amount, Rules};
use flash_routing::Order;
use flash_topologies::{Payments, ReadOptions, TextOptions, Topology};

use crate::{
    inputs::{scheme, units},
    network::{LedgerNetwork, Outcome},
};

/// Pays a case's payments, all of which must succeed. `limit` may change each order.
fn pay(case: &str, name: &str, rules: Rules, limit: impl Fn(&mut Order)) -> Vec<Outcome> {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/routing/cases/planner");
    let file = |name| cases.join(case).join(name);
    let topology = Topology::read(&file("topology.csv"), &ReadOptions::default()).unwrap().topology;
    let payments = Payments::read(&file("payments.csv"), &TextOptions::default()).unwrap();
    let mut orders = Vec::new();
    for payment in payments.resolve(&topology).unwrap() {
        let mut order = Order::new(payment.receiver, payment.amount);
        order.max_parts = Some(16);
        limit(&mut order);
        orders.push((payment.sender, order));
    }
    let mut settings = scheme(name);
    settings.rules = rules;
    let outcomes = LedgerNetwork::new(&topology, &settings).run(&orders, 1);
    assert!(outcomes.iter().all(Outcome::is_paid), "{name} under {rules}: {outcomes:?}");
    outcomes
}

/// The outcomes of `flash-plus` with probes and without.
fn pay_both_ways(case: &str, limit: impl Fn(&mut Order)) -> Vec<Outcome> {
    [Rules::Flash, Rules::Lightning].map(|rules| pay(case, "flash-plus", rules, &limit)).concat()
}

fn sizes(outcome: &Outcome) -> Vec<Amount> {
    let mut sizes: Vec<_> = outcome.parts.iter().map(|part| part.amount).collect();
    sizes.sort();
    sizes
}

#[test]
fn a_part_limit_leads_to_a_split_that_fits_in_a_few_tries() {
    let two_parts = |order: &mut Order| order.max_parts = Some(2);
    let persistent = pay("part-limit", "flash-plus:tries=10000", Rules::Lightning, two_parts);
    for outcome in [pay_both_ways("part-limit", two_parts), persistent].concat() {
        // One path has room for 60,000 and the other for 80,000, so many splits are as good.
        assert_eq!(outcome.parts.len(), 2);
        assert!(outcome.fee.is_zero() && outcome.messages < 60, "{outcome:?}");
    }
}

#[test]
fn no_part_leaves_a_rest_that_is_below_the_other_paths_minimum() {
    for outcome in pay_both_ways("minimum", |_| {}) {
        assert_eq!((outcome.parts.len(), outcome.fee), (2, Amount::ZERO));
    }
}

#[test]
fn parallel_channels_are_used_almost_to_the_last_satoshi() {
    assert_eq!(pay_both_ways("parallel", |_| {}).len(), 4);
}

#[test]
fn a_path_that_is_just_too_dear_does_not_hide_one_within_the_limit() {
    for (case, limit, hops) in [("no-fee", units(0), 4), ("near-miss", units(1), 3)] {
        for outcome in pay_both_ways(case, |order| order.max_fee = Some(limit)) {
            assert_eq!((outcome.fee, outcome.parts[0].path.len()), (limit, hops), "{case}");
        }
    }
}

#[test]
fn a_dear_shortcut_does_not_use_up_the_room_that_the_amount_needs() {
    for outcome in pay_both_ways("shortcut", |_| {}) {
        assert_eq!(sizes(&outcome), [20_000, 80_000].map(units));
        assert_eq!(outcome.fee, Amount::ZERO);
    }
}

#[test]
fn a_payment_with_only_one_path_is_not_split() {
    for outcome in pay_both_ways("line", |_| {}) {
        assert_eq!(outcome.parts.len(), 1);
        // Four messages per hop settle a part, and two probe its path.
        assert_eq!(outcome.messages, 16 + 8 * outcome.probes);
        assert_eq!(Rules::Lightning.round_down(outcome.fee).to_string(), "30.003");
    }
}

#[test]
fn the_oracle_finds_a_cheaper_channel_behind_a_maximum() {
    let outcomes = pay("oracle", "oracle", Rules::Flash, |order| order.max_fee = Some(units(60)));
    assert_eq!((outcomes[0].parts.len(), outcomes[0].fee), (2, units(40)));
}
