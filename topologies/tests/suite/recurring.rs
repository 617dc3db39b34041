//! Workloads with a chosen share of recurring payments, or a chosen number of receivers.

use std::collections::BTreeSet;

use flash_topologies::{
    Amounts, Error, Generator, Pairs, Participants, TextOptions, Topology, Trace, Transfer,
    recurring_share,
};

use crate::{assert_fails, network};

fn among(change: impl FnOnce(&mut Participants)) -> Participants {
    let mut participants = Participants::default();
    change(&mut participants);
    participants
}

fn draw(
    topology: &Topology,
    count: usize,
    change: impl FnOnce(&mut Participants),
) -> Result<Vec<Transfer>, Error> {
    Amounts::Ripple.draw_among(topology, &among(change), count, 1)
}

/// The positions of the payments that recur, by the definition.
fn recurring(workload: &[Transfer]) -> BTreeSet<usize> {
    let pair = |index: usize| (workload[index].sender, workload[index].receiver);
    (0..workload.len())
        .filter(|&index| (0..index).any(|other| pair(other) == pair(index)))
        .collect()
}

#[test]
fn exactly_the_share_recurs_and_only_receivers_change() {
    let topology = Generator::new(50).generate(1).unwrap();
    let plain = draw(&topology, 600, |_| ()).unwrap();
    let mut earlier = BTreeSet::new();
    for (share, count) in [(0.0, 0), (0.25, 150), (0.86, 516), (1.0, 600 - 50)] {
        let drawn = draw(&topology, 600, |p| p.recurring = Some(share)).unwrap();
        let positions = recurring(&drawn);
        assert_eq!(positions.len(), count, "{share}");
        assert!(positions.is_superset(&earlier), "{share}");
        for (payment, plain) in drawn.iter().zip(&plain) {
            assert_eq!((payment.sender, payment.amount), (plain.sender, plain.amount));
            assert_ne!(payment.sender, payment.receiver);
        }
        assert_eq!(recurring_share(&drawn, 0), Some(count as f64 / 600.0));
        let after_warmup = positions.range(200..).count();
        assert_eq!(recurring_share(&drawn, 200), Some(after_warmup as f64 / 400.0));
        earlier = positions;
    }
    assert_eq!([600, 601].map(|warmup| recurring_share(&plain, warmup)), [None, None]);
}

#[test]
fn a_sender_pays_each_node_that_it_can_reach_before_any_must_recur() {
    let topology = network("a,b,1,1\nb,c,1,1\nx,y,1,1");
    let drawn = draw(&topology, 100, |p| p.recurring = Some(0.0)).unwrap();
    let is_in_first_piece = |node: flash_routing::NodeIx| node.index() < 3;
    assert!(drawn.iter().all(|p| is_in_first_piece(p.sender) == is_in_first_piece(p.receiver)));
    for index in recurring(&drawn) {
        let sender = drawn[index].sender;
        let earlier = drawn[..index].iter().filter(|payment| payment.sender == sender);
        let paid: BTreeSet<_> = earlier.map(|payment| payment.receiver).collect();
        assert_eq!(paid.len(), if is_in_first_piece(sender) { 2 } else { 1 });
    }
}

#[test]
fn all_payments_go_to_so_many_receivers_and_come_from_the_same_senders() {
    let topology = Generator::new(30).generate(1).unwrap();
    let ends = |receivers, recurring| {
        let drawn = draw(&topology, 400, |p| {
            (p.senders, p.receivers, p.recurring) = (Some(5), Some(receivers), recurring);
        });
        drawn
            .unwrap()
            .iter()
            .map(|p| (p.sender, p.receiver))
            .unzip::<_, _, BTreeSet<_>, BTreeSet<_>>()
    };
    let (senders, few) = ends(3, None);
    let (same_senders, more) = ends(8, Some(0.5));
    assert_eq!([senders.len(), few.len(), more.len()], [5, 3, 8]);
    assert!(senders == same_senders && few.is_subset(&more));

    for seed in 0..20 {
        let one_pair = among(|p| (p.senders, p.receivers) = (Some(1), Some(1)));
        let pieces = network("a,b,1,1\nx,y,1,1");
        assert!(Amounts::Ripple.draw_among(&pieces, &one_pair, 1, seed).is_ok(), "{seed}");
    }
}

#[test]
fn a_traces_own_pairs_take_a_number_of_receivers_but_no_share() {
    let topology = network("a,b,1,1\nb,c,1,1");
    let trace =
        Trace::read_from("a,b,1\na,c,2\nb,c,3".as_bytes(), &TextOptions::default()).unwrap();
    let draw = |participants| trace.draw_among(&topology, &participants, 50, Pairs::Trace, 1);
    let drawn = draw(among(|p| p.receivers = Some(1))).unwrap();
    assert!(drawn.iter().all(|payment| payment.receiver == drawn[0].receiver));
    assert_fails(draw(among(|p| p.receivers = Some(3))), "to 3 receivers: 2 nodes qualify");
    assert_fails(draw(among(|p| p.recurring = Some(0.5))), "own pairs decide");
}

#[test]
fn a_share_or_a_number_that_makes_no_sense_is_refused() {
    let topology = network("a,b,1,1");
    for share in [-0.1, 1.1, f64::NAN] {
        assert_fails(draw(&topology, 1, |p| p.recurring = Some(share)), "from 0 to 1");
    }
    for count in [0, 3] {
        assert_fails(draw(&topology, 1, |p| p.receivers = Some(count)), "2 nodes qualify");
    }
}
