//! Pruning, sampling, scaling and fees.

use std::collections::BTreeSet;

use flash_proto::Amount;
use flash_topologies::{Fees, Generator, Split, Topology, Unit};
use proptest::prelude::*;

use crate::{amount, assert_fails, csv, fixture, generate::is_connected, load, network, seeded};

/// Channels as two ends and a balance.
fn rows() -> impl Strategy<Value = Vec<(u8, u8, u8)>> {
    let row = (0..12u8, 1..12u8, 0..4u8).prop_map(|(a, step, funds)| (a, (a + step) % 12, funds));
    prop::collection::vec(row, 1..25)
}

fn text(rows: &[(u8, u8, u8)]) -> String {
    rows.iter().map(|(a, b, funds)| format!("{a},{b},{funds},0\n")).collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn pruning_matches_its_definition(mut rows in rows()) {
        let mut pruned = network(&text(&rows));
        pruned.prune();
        rows.retain(|row| row.2 > 0);
        for _ in 0..12 {
            let links: BTreeSet<_> = rows.iter().flat_map(|&(a, b, _)| [(a, b), (b, a)]).collect();
            let stays = |node| links.iter().filter(|link| link.0 == node).count() >= 2;
            rows.retain(|&(a, b, _)| stays(a) && stays(b));
        }
        prop_assert_eq!(pruned, if rows.is_empty() { Topology::default() } else { network(&text(&rows)) });
    }

    #[test]
    fn a_sample_is_connected_and_keeps_all_its_channels(
        mut rows in rows(),
        nodes in 0..12usize,
        seed in any::<u64>(),
    ) {
        let whole = network(&text(&rows));
        let largest = whole.components().first().map_or(0, Vec::len);
        let sampled = whole.sample(nodes, seed);
        prop_assert_eq!(sampled.is_ok(), (2..=largest).contains(&nodes));
        if let Ok(mut piece) = sampled {
            prop_assert_eq!(piece.names.len(), nodes);
            rows.retain(|(a, b, _)| [a, b].iter().all(|end| piece.names.contains(&end.to_string())));
            prop_assert_eq!(&piece, &network(&text(&rows)));
            piece.channels.retain(|channel| channel.is_usable());
            prop_assert!(is_connected(&piece));
        }
    }
}

#[test]
fn aliases_follow_their_nodes_when_others_go() {
    let header = "a,b,balance_ab,balance_ba,alias_a\n";
    let ring = "x,y,1,1,X\ny,z,1,1,\nz,x,1,1,Z\n";
    let mut topology = load(format!("{header}leaf,z,1,1,L\n{ring}")).unwrap().topology;
    topology.prune();
    assert_eq!(topology, load(format!("{header}{ring}")).unwrap().topology);
}

#[test]
fn scaling_is_exact_and_stops_at_the_limit_unchanged() {
    let mut topology = network("x,y,0.1,36161500000000000000000.000003");
    topology.scale(amount("60")).unwrap();
    let scaled = network("x,y,6,2169690000000000000000000.00018");
    assert_eq!(topology, scaled);
    for factor in ["47", "1e26"] {
        assert_fails(topology.scale(amount(factor)), "limit");
        assert_eq!(topology, scaled);
    }
    assert_fails(network("x,y,3e25,3e25").scale(amount("2")), "limit");
}

#[test]
fn the_papers_fees_are_cheap_on_nine_channels_in_ten() {
    let mut topology = Generator::new(1000).generate(1).unwrap();
    topology.set_fees(Fees::Paper, 1);
    let rates: Vec<_> = topology.channels.iter().map(|c| c.policies.map(|p| p.fee_ppm)).collect();
    assert!(rates.iter().all(|[ab, ba]| ab == ba && (1_000..=100_000).contains(ab)));
    assert!((3540..3660).contains(&rates.iter().filter(|[ppm, _]| *ppm < 10_000).count()));
}

#[test]
fn removing_fees_keeps_limits() {
    let mut topology = load(fixture("native.csv")).unwrap().topology;
    topology.set_fees(Fees::None, 1);
    let header = "a,b,balance_ab,balance_ba,min_ab,max_ab,enabled_ba,latency_ms";
    assert_eq!(csv(&topology).lines().next(), Some(header));
}

#[test]
fn a_bimodal_split_leaves_an_exponential_share_on_a_random_side() {
    let mut topology = network(&"x,y,1000.0005,0\n".repeat(10_000));
    topology.unit = Unit::Satoshi;
    let whole = topology.clone();
    topology.split(Split::Bimodal, 1);
    let count = |test: &dyn Fn([Amount; 2]) -> bool| {
        topology.channels.iter().filter(|channel| test(channel.balances)).count()
    };
    assert_eq!(count(&|[ab, ba]| ab.saturating_add(ba) == amount("1000.0005")), 10_000);
    assert_eq!(count(&|sides| sides.iter().any(|side| side.micros() % 1000 == 0)), 10_000);
    assert!((4850..5150).contains(&count(&|[ab, ba]| ab < ba)));
    // An exponential is below its mean with chance 1 − 1/e, and below three means with 1 − 1/e³.
    assert!((6170..6470).contains(&count(&|[ab, ba]| ab.min(ba) < amount("50"))));
    assert!((9430..9570).contains(&count(&|[ab, ba]| ab.min(ba) < amount("150"))));
    for (seed, is_same) in [(1, true), (2, false)] {
        let mut again = whole.clone();
        again.split(Split::Bimodal, seed);
        assert_eq!(again == topology, is_same);
    }
}
