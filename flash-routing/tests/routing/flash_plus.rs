//! Each ingredient of `flash-plus` has its effect, and the whole beats the other schemes.

use flash_routing::{Failure, Order, Settings, schemes::INGREDIENTS};
use flash_topologies::{Amounts, Generator};
use proptest::{prelude::*, sample::subsequence};

use crate::{
    inputs::*,
    network::{LedgerNetwork, Outcome},
};

fn without(ingredients: &[&str]) -> Settings {
    let mut settings = scheme("flash-plus");
    settings.without = ingredients.iter().map(|&name| name.into()).collect();
    settings
}

/// The last of `amounts`, paid with every ingredient and without one.
fn with_and_without(ingredient: &str, rows: &[&str], amounts: &[u64]) -> [Outcome; 2] {
    let payments: Vec<_> =
        amounts.iter().map(|&a| (SENDER, Order::new(RECEIVER, units(a)))).collect();
    [without(&[]), without(&[ingredient])].map(|settings| {
        LedgerNetwork::new(&topology(rows), &settings).run(&payments, 1).pop().unwrap()
    })
}

/// Four ways to a receiver that has room for 4 in all.
const DRAINED: &[&str] = &[
    "s a 99 0", "s b 99 0", "s c 99 0", "s d 99 0", "a t 1 98", "b t 1 98", "c t 1 98", "d t 1 98",
];

/// Four ways of three hops, each with room for 50.
const WIDE: &[&str] = &[
    "s a 99 0",
    "a b 50 50",
    "b t 99 0",
    "s c 99 0",
    "c d 50 50",
    "d t 99 0",
    "s e 99 0",
    "e f 50 50",
    "f t 99 0",
    "s g 99 0",
    "g h 50 50",
    "h t 99 0",
];

/// The short way is empty.
const DETOUR: &[&str] = &["s a 99 0", "a t 0 99", "s b 99 0", "b c 99 0", "c t 99 0"];

#[test]
fn what_the_public_sizes_cannot_carry_is_refused_with_no_message() {
    let [with, without] = with_and_without("refusal", &["s a 99 0", "a b 5 5", "b t 99 0"], &[20]);
    assert_eq!((with.failure, with.messages), (Some(Failure::Liquidity), 0));
    assert!(without.messages > 0);
}

#[test]
fn a_refused_commit_does_the_work_of_a_probe() {
    let [with, without] = with_and_without("readings", DETOUR, &[1]);
    assert!(with.is_paid() && with.messages < without.messages);
}

#[test]
fn the_inbound_list_ends_a_hopeless_payment_after_one_round_trip() {
    let [with, without] = with_and_without("inbound", DRAINED, &[150]);
    assert_eq!((with.is_paid(), with.messages), (false, 4));
    assert!(without.messages > 4);
}

#[test]
fn a_receiver_that_hides_its_inbound_list_is_still_paid() {
    let mut network = LedgerNetwork::new(&topology(DRAINED), &without(&[]));
    network.hide_inbound();
    assert!(network.pay(SENDER, Order::new(RECEIVER, units(4))).is_paid());
}

#[test]
fn an_empty_channel_is_remembered() {
    let [with, without] = with_and_without("memory", DETOUR, &[1, 1]);
    assert_eq!(with.messages, 12);
    assert!(without.messages > 12);
}

#[test]
fn memory_alone_never_fails_a_payment() {
    let mut network = LedgerNetwork::new(&topology(&["s a 99 0", "a t 0 99"]), &without(&[]));
    assert!(!network.pay(SENDER, Order::new(RECEIVER, units(50))).is_paid());
    assert!(network.pay(RECEIVER, Order::new(network.node("a"), units(50))).is_paid());
    assert!(network.pay(SENDER, Order::new(RECEIVER, units(50))).is_paid());
}

#[test]
fn a_wide_path_is_preferred_to_a_short_narrow_one() {
    let rows = ["s a 999 0", "a t 30 30", "s b 999 0", "b c 999 999", "c t 999 999"];
    let [with, without] = with_and_without("cost", &rows, &[50]);
    assert!(with.messages == 12 && without.messages > 12);
}

#[test]
fn a_sender_whose_own_channels_are_even_expects_the_same_of_others() {
    let own = (0..30).map(|n| format!("s {n} 500 500"));
    let rows: Vec<_> = own.chain(["0 a 500 500".into(), "a t 500 500".into()]).collect();
    let rows: Vec<_> = rows.iter().map(String::as_str).collect();
    assert_eq!(with_and_without("shape", &rows, &[300]).map(|outcome| outcome.probes), [0, 1]);
}

#[test]
fn a_cheap_path_is_preferred_to_a_short_dear_one() {
    let rows = ["s a 99 0", "a t 99 0 ppm=100000", "s b 99 0", "b c 99 0", "c t 99 0"];
    assert_eq!(
        with_and_without("fees", &rows, &[10]).map(|outcome| outcome.fee),
        [0, 1].map(units)
    );
}

#[test]
fn a_small_payment_is_sent_with_no_probe() {
    assert_eq!(with_and_without("blind", WIDE, &[1]).map(|outcome| outcome.probes), [0, 1]);
}

#[test]
fn paths_in_doubt_are_probed_together_and_only_as_far_as_the_doubt() {
    let [with, without] = with_and_without("parallel", WIDE, &[190]);
    assert!(with.is_paid() && with.delay < without.delay);
    let [with, without] = with_and_without("trim", WIDE, &[190]);
    assert!(with.messages < without.messages);
}

#[test]
fn a_small_payment_does_not_explore_the_whole_network() {
    let ways = (0..100).flat_map(|n| [format!("s {n} 9 9"), format!("{n} hub 0 9")]);
    let rows: Vec<_> = ways.chain(["hub t 9 9".into()]).collect();
    let rows: Vec<_> = rows.iter().map(String::as_str).collect();
    let [with, without] = with_and_without("budget", &rows, &[1]);
    assert!(!with.is_paid() && with.messages < without.messages);
}

#[test]
fn a_payment_between_two_hubs_may_take_hundreds_of_paths() {
    let rows: Vec<_> =
        (0..200).flat_map(|n| [format!("s {n} 9 9"), format!("{n} t 9 9")]).collect();
    let network = topology(&rows.iter().map(String::as_str).collect::<Vec<_>>());
    assert_eq!(pay(&network, &without(&[]), units(1800)).parts.len(), 200);
}

#[test]
fn it_delivers_more_than_flash_and_spider_for_fewer_messages() {
    let network = Generator::new(30).generate(7).unwrap();
    let payments = Amounts::Ripple.draw(&network, 1500, 7).unwrap();
    let orders: Vec<_> =
        payments.iter().map(|p| (p.sender, Order::new(p.receiver, p.amount))).collect();
    for concurrency in [1, 30] {
        let [plus, flash, spider] = ["flash-plus", "flash", "spider"].map(|name| {
            let outcomes = LedgerNetwork::new(&network, &scheme(name)).run(&orders, concurrency);
            let paid = || payments.iter().zip(&outcomes).filter(|(_, outcome)| outcome.is_paid());
            let volume: f64 = paid().map(|(payment, _)| payment.amount.to_f64()).sum();
            (paid().count(), volume, outcomes.iter().map(|outcome| outcome.messages).sum::<usize>())
        });
        for other in [flash, spider] {
            assert!(plus.0 > other.0 && plus.1 > other.1 && plus.2 < other.2, "{plus:?} {other:?}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_set_of_ingredients_pays_what_a_small_network_can_carry(
        network in networks(6, free()),
        missing in subsequence(INGREDIENTS, 0..=INGREDIENTS.len()),
    ) {
        let most = max_flow(&network);
        prop_assert!(most.is_zero() || pay(&network, &without(&missing), most).is_paid());
    }
}
