//! `flash-plus` and `lnd` weigh fees against attempts, with probes and without.

use flash_proto::{Amount, Rules};
use flash_routing::{Order, Settings};

use crate::{
    inputs::*,
    network::{LedgerNetwork, Outcome},
};

const RULES: [Rules; 2] = [Rules::Flash, Rules::Lightning];

fn under(rules: Rules, name: &str) -> Settings {
    let mut settings = scheme(name);
    settings.rules = rules;
    settings
}

fn pay_on(rows: &[impl AsRef<str>], settings: &Settings, amount: u64) -> Outcome {
    pay(&topology(&Vec::from_iter(rows.iter().map(AsRef::as_ref))), settings, units(amount))
}

/// Checks that the payment takes one part and this fee under both sets of rules.
fn costs(rows: &[impl AsRef<str>], amount: u64, fee: &str) {
    for rules in RULES {
        let outcome = pay_on(rows, &under(rules, "flash-plus"), amount);
        assert_eq!((outcome.parts.len(), outcome.fee), (1, fee.parse().unwrap()), "{rules}");
    }
}

/// The way through `a` takes only small parts, and the way through `b` charges 200 ppm.
const CRUMBS: &[&str] =
    &["s a 9e5 9e5", "a t 9e5 9e5 max=50", "s b 9e5 9e5", "b t 9e5 9e5 ppm=200"];

#[test]
fn many_parts_are_not_worth_a_small_saving() {
    costs(CRUMBS, 500, "0.1");
}

#[test]
fn a_base_fee_counts_once_for_each_part() {
    costs(
        &["s a 9e5 9e5", "a t 9e5 9e5 base=2 max=500", "s b 9e5 9e5", "b t 9e5 9e5 base=3"],
        4000,
        "3",
    );
}

#[test]
fn the_senders_own_channel_carries_no_risk() {
    costs(&["s t 5000 5000", "s a 9e8 9e8", "a t 9e8 9e8 ppm=100"], 5000, "0");
}

#[test]
fn one_more_hop_is_worth_a_large_fee() {
    costs(
        &["s a 9e6 9e6", "a t 9e6 9e6 ppm=3000", "s b 9e6 9e6", "b c 9e6 9e6", "c t 9e6 9e6 ppm=5"],
        400_000,
        "2",
    );
}

#[test]
fn a_free_route_that_is_too_long_does_not_hide_a_dear_one() {
    for rules in RULES {
        let last = rules.hops_max();
        let mut rows: Vec<_> = (0..last).map(|n| format!("{n} {} 9e9 9e9", n + 1)).collect();
        rows.extend(["s 0 9e9 9e9".into(), format!("{last} t 9e9 9e9")]);
        rows.extend(["s a 9e9 9e9", "a t 9e9 9e9 base=9000"].map(String::from));
        assert_eq!(pay_on(&rows, &under(rules, "flash-plus"), 10).fee, units(9000), "{rules}");
    }
}

#[test]
fn lnd_pays_for_a_likelier_path_only_if_an_attempt_costs_enough() {
    // The free way has one more hop, and so a chance of 0.95 × 0.6² against 0.95 × 0.6. That is
    // 1.17 attempts more, which outweighs the fee of 50 once an attempt costs 42.75.
    let rows = ["s a 9e6 0", "a t 9e6 0 base=50", "s b 9e6 0", "b c 9e6 0", "c t 9e6 0"];
    for (text, fee) in [
        ("lnd", 50),
        ("lnd:attempt_cost=0.1%+100", 50),
        ("lnd:attempt_cost=43", 50),
        ("lnd:attempt_cost=42", 0),
        ("lnd:attempt_cost=4.3%", 50),
        ("lnd:attempt_cost=4.2%", 0),
        ("lnd:attempt_cost=2%+23", 50),
        ("lnd:attempt_cost=0", 0),
        ("lnd:attempt_cost=430:sats_per_unit=10", 50),
        ("lnd:attempt_cost=420:sats_per_unit=10", 0),
    ] {
        let outcome = pay_on(&rows, &scheme(text), 1000);
        assert!(outcome.is_paid(), "{text}");
        assert_eq!(outcome.fee, units(fee), "{text}");
    }
}

#[test]
fn the_cost_of_an_attempt_sets_the_trade() {
    for rules in RULES {
        let parts = |cost| {
            let settings = under(rules, &format!("flash-plus:attempt_cost={cost}"));
            pay_on(CRUMBS, &settings, 500).parts.len()
        };
        assert_eq!(["0", "0.0001%", "0.1", "1%+5"].map(parts), [10, 10, 1, 1], "{rules}");
    }
}

#[test]
fn tries_sets_how_many_empty_routes_a_payment_gets_past() {
    let decoys = (0..70).flat_map(|n| [format!("s {n} 900 900"), format!("{n} hub 0 900")]);
    let good = ["s a 900 0", "a b 900 0", "b c 900 0", "c hub 900 0", "hub t 900 0"];
    let rows: Vec<_> = decoys.chain(good.map(String::from)).collect();
    for rules in RULES {
        let is_paid =
            |given| pay_on(&rows, &under(rules, &format!("flash-plus{given}")), 1).is_paid();
        assert_eq!(["", ":tries=5", ":tries=80"].map(is_paid), [false, false, true], "{rules}");
    }
}

#[test]
fn a_minimum_that_only_later_fees_meet_is_met_under_every_scheme() {
    let lifted = ["s a 9e5 0", "a b 9e5 0 min=500", "b c 9e5 0 base=1", "c t 9e5 0 base=1"];
    let own = ["s a 9e5 0 min=500", "a t 9e5 0 base=2"];
    for (settings, rows) in every_scheme().iter().flat_map(|s| [(s, &lifted[..]), (s, &own)]) {
        let paid = [497, 498].map(|amount| pay_on(rows, settings, amount).is_paid());
        assert_eq!(paid, [false, true], "{}", settings.scheme);
    }
}

fn in_turn(rows: &[&str], name: &str, amounts: &[u64]) -> Vec<Outcome> {
    let payments =
        Vec::from_iter(amounts.iter().map(|&a| (SENDER, Order::new(RECEIVER, units(a)))));
    LedgerNetwork::new(&topology(rows), &under(Rules::Lightning, name)).run(&payments, 1)
}

#[test]
fn without_probes_it_splits_by_refusals_alone_and_remembers_them() {
    let rows = ["s a 9e6 0", "a t 6e5 14e5", "s b 9e6 0", "b t 6e5 14e5", "s c 9e6 0", "c t 0 9e6"];
    let outcomes = in_turn(&rows, "flash-plus", &[100, 100, 1_000_000]);
    assert!(outcomes.iter().all(|outcome| outcome.is_paid() && outcome.probes == 0));
    // Two hops take 8 messages, and a refusal 2 more.
    assert_eq!([outcomes[0].messages, outcomes[1].messages], [10, 8]);
    assert!(outcomes[2].parts.len() > 1 && outcomes[2].fee == Amount::ZERO);
}

#[test]
fn without_probes_it_gives_up_soon_on_a_receiver_with_no_room() {
    let rows = ["s a 9e6 0", "a t 0 1e6", "s b 9e6 0", "b t 0 1e6", "s c 9e6 0", "c t 0 1e6"];
    let messages = |name| in_turn(&rows, name, &[500_000])[0].messages;
    // A refusal takes two messages, and every payment gets eight tries.
    assert!(messages("flash-plus") <= 16 && messages("flash-plus:without=budget") > 16);
}
