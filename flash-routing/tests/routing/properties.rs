//! What holds for whole payments on random networks.

use flash_proto::Amount;
use flash_routing::{Failure, NodeIx, Order, path};
use proptest::{collection::vec, option, prelude::*};

use crate::{inputs::*, network::LedgerNetwork};

const MICRO: Amount = Amount::from_micros(1);

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_payment_succeeds_exactly_when_the_maximum_flow_covers_it(network in networks(12, free())) {
        let most = max_flow(&network);
        for settings in thorough_schemes() {
            prop_assert!(most.is_zero() || pay(&network, &settings, most).is_paid(), "{}", settings.scheme);
            prop_assert!(!pay(&network, &settings, most.saturating_add(MICRO)).is_paid());
        }
    }

    #[test]
    fn amounts_stay_exact_across_many_orders_of_magnitude(
        mut network in networks(7, free()),
        exponents in vec(0..25u32, 21),
    ) {
        for (channel, exponent) in network.channels.iter_mut().zip(exponents) {
            let scale = |b: Amount| Amount::from_micros(b.micros() / 1000 * 10u128.pow(exponent) + 1);
            channel.balances = channel.balances.map(scale);
        }
        let most = max_flow(&network);
        for settings in thorough_schemes() {
            prop_assert!(most.is_zero() || pay(&network, &settings, most).is_paid(), "{}", settings.scheme);
        }
    }

    #[test]
    fn what_one_path_can_carry_is_paid_whatever_the_fees_and_limits(
        network in networks(6, any_terms()),
        amount in (1..25u64).prop_map(units),
    ) {
        let graph = network.graph();
        let carries = |path: &Vec<_>| {
            path::most(&graph, path, |edge| balance(&network, edge)) >= amount
                && path::least(&graph, path) <= amount
        };
        if all_paths(&graph).iter().any(carries) {
            for settings in thorough_schemes() {
                prop_assert!(pay(&network, &settings, amount).is_paid(), "{}", settings.scheme);
            }
        }
    }

    #[test]
    fn no_route_means_that_no_enabled_path_exists(network in networks(8, free())) {
        let is_cut = all_paths(&network.graph()).is_empty();
        for settings in every_scheme() {
            let failure = pay(&network, &settings, units(15)).failure;
            prop_assert_eq!(failure == Some(Failure::NoRoute), is_cut, "{}", settings.scheme);
        }
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// The network checks each payment's sum and fee limit, and that no hold is left.
    #[test]
    fn concurrent_payments_keep_their_contract_and_repeat_exactly(
        network in networks(8, any_terms()),
        payments in vec((0..8usize, 1..8usize, 1..40u64, option::of(0..6u64)), 12),
        concurrency in 1..6usize,
    ) {
        let order = |&(sender, step, amount, limit): &(usize, usize, u64, Option<u64>)| {
            let mut order = Order::new(NodeIx::new((sender + step) % 8), units(amount));
            order.max_fee = limit.map(units);
            (NodeIx::new(sender), order)
        };
        let payments: Vec<_> = payments.iter().map(order).collect();
        for settings in every_scheme() {
            let run = || LedgerNetwork::new(&network, &settings).run(&payments, concurrency);
            prop_assert_eq!(run(), run());
        }
    }
}
