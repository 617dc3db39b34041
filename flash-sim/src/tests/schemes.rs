//! A scheme that breaks the rules fails its payment, and loses no money.

use std::cell::Cell;

use flash_node::{PaymentRecord, Reason};
use flash_proto::{Amount, Ask, Walk};
use flash_routing::{
    Edge, Failure, Part, Payment, Request, Router, Scheme, Settings, View, schemes::NAMES,
};
use flash_topologies::{Amounts, Generator};
use rand::Rng;

use super::{diamond, trial::Trial, units, without_storage};
use crate::{Experiment, Simulation};

/// In the diamond, from node 0 to node 3.
const UPPER: [Edge; 2] = [Edge::new(0, 0), Edge::new(1, 0)];
const LOWER: [Edge; 2] = [Edge::new(2, 0), Edge::new(3, 0)];
const NO_EDGE: Edge = Edge::new(999, 0);

/// Routes by a function, and steers every walk off the graph.
struct Rogue<F>(F);

impl<F: AsyncFn(&mut Payment) + 'static> Scheme for Rogue<F> {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        self.0(payment).await;
        Ok(())
    }

    fn steer(&self, _: &View, _: &Walk, _: &[Edge]) -> Option<Edge> {
        Some(NO_EDGE)
    }
}

/// Pays 10 across the diamond with a scheme that always claims success, and checks the books.
fn pay_by(route: impl AsyncFn(&mut Payment) + Copy + 'static) -> PaymentRecord {
    let experiment = without_storage(diamond());
    let mut trial = Trial::with_scheme(&experiment, || Router::new(Rogue(route)));
    let record = trial.pay(0, 3, 10);
    trial.finish();
    record
}

fn is_rejected(route: impl AsyncFn(&mut Payment) + Copy + 'static) -> bool {
    pay_by(route).reason == Some(Reason::SchemeError)
}

#[test]
fn parts_are_confirmed_only_if_they_are_exactly_the_amount() {
    for amounts in [[5, 5], [5, 4], [5, 6], [10, 10], [10, 0], [5, 500]] {
        let is_rejected = is_rejected(async move |payment| {
            payment.commit(&UPPER, units(amounts[0])).await;
            payment.commit(&LOWER, units(amounts[1])).await;
        });
        assert_eq!(is_rejected, amounts != [5, 5], "{amounts:?}");
    }
    assert!(is_rejected(async |_| {}));
}

#[test]
fn a_path_must_lead_from_the_sender_to_the_receiver() {
    let paths: [&[Edge]; 5] = [
        &[],
        &[UPPER[0]],
        &[UPPER[1]],
        &[UPPER[0], LOWER[1]],
        &const { [UPPER[0], UPPER[0].reverse(), LOWER[0], LOWER[1]] },
    ];
    for path in paths {
        assert!(is_rejected(async move |p| _ = p.commit(path, units(10)).await), "{path:?}");
    }
    assert!(is_rejected(async |payment| _ = payment.probe(&[UPPER[0], NO_EDGE]).await));
}

#[test]
fn a_scheme_that_never_ends_is_stopped() {
    assert!(is_rejected(async |_| std::future::pending().await));
    assert!(is_rejected(async |payment| loop {
        payment.release_all().await;
    }));
    assert!(is_rejected(async |payment| loop {
        payment.commit(&UPPER, units(500)).await;
    }));
    assert!(is_rejected(async |payment| {
        let speck = Part { path: UPPER.into(), amount: Amount::from_micros(1) };
        payment.commit_all(vec![speck; 5000], Ask::Nothing).await;
    }));
}

#[test]
fn a_walk_that_is_steered_off_the_graph_is_a_dead_end() {
    assert!(is_rejected(async |payment| {
        let walk =
            Walk { target: payment.graph().id(payment.receiver()), amount: units(1), tag: 0 };
        assert!(!payment.walk_all([(UPPER[0], walk)]).await[0].is_ack());
    }));
}

#[test]
fn no_mix_of_requests_loses_money() {
    let confirmed = (0..200).filter(|&seed| {
        let record = pay_by(async move |payment| {
            let mut rng = <rand_chacha::ChaCha8Rng as rand::SeedableRng>::seed_from_u64(seed);
            for _ in 0..rng.random_range(1..4) {
                let graph = payment.graph();
                let request = |_| {
                    // A random walk, loops and all, that ends if it finds the receiver.
                    let (mut path, mut node) = (Vec::new(), payment.sender());
                    while node != payment.receiver() {
                        let (edge, next) = graph.edges(node)[rng.random_range(0..2)];
                        path.push(edge);
                        node = next;
                    }
                    let amount = units([5, 10, 95][rng.random_range(0..3)]);
                    match rng.random_range(0..6) {
                        0 => Request::ReleaseAll,
                        1 => Request::Probe { path, ask: Ask::BalancesAndInbound },
                        _ => Request::Commit { part: Part { path, amount }, ask: Ask::Balances },
                    }
                };
                let requests: Vec<_> = (0..3).map(request).collect();
                payment.exchange(requests).await;
            }
        });
        record.reason.is_none()
    });
    assert!(confirmed.count() > 5);
}

#[test]
fn a_panic_at_any_step_fails_that_payment_and_no_other() {
    for commits in 0..=2 {
        let route = async move |payment: &mut Payment| {
            for (step, path) in [UPPER, LOWER].iter().enumerate() {
                assert!(payment.number() > 1 || step < commits, "a bug in the scheme");
                payment.commit(path, units(5)).await;
            }
            assert!(payment.number() > 1, "a bug in the scheme");
        };
        let experiment = diamond();
        let mut trial = Trial::with_scheme(&experiment, || Router::new(Rogue(route)));
        assert_eq!([(); 2].map(|()| trial.pay(0, 3, 10).reason), [Some(Reason::SchemeError), None]);
        trial.finish();
    }
}

#[test]
fn a_panic_in_steering_is_a_dead_end() {
    struct Lost;

    impl Scheme for Lost {
        async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
            let target = payment.graph().id(payment.receiver());
            let replies =
                payment.walk_all([(UPPER[0], Walk { target, amount: units(1), tag: 0 })]).await;
            Err(if replies[0].is_ack() { Failure::FeeLimit } else { Failure::NoRoute })
        }

        fn steer(&self, _: &View, _: &Walk, _: &[Edge]) -> Option<Edge> {
            panic!("a bug in the scheme")
        }
    }

    let experiment = diamond();
    let mut trial = Trial::with_scheme(&experiment, || Router::new(Lost));
    assert_eq!(trial.pay(0, 3, 10).reason, Some(Reason::NoRoute));
    trial.finish();
}

#[test]
fn speedy_murmurs_pays_alike_whatever_scheme_the_other_nodes_run() {
    let topology = Generator::new(30).generate(1).unwrap();
    let mut workload = Amounts::Ripple.draw(&topology, 300, 1).unwrap();
    workload.retain(|payment| payment.sender.index() % 2 == 0);
    let experiment = Experiment::new(topology, workload, 1);
    let payments_among = |others| {
        let position = Cell::new(0);
        let build = || {
            let mut settings = Settings::default();
            let is_sender = position.replace(position.get() + 1) % 2 == 0;
            settings.scheme = String::from(if is_sender { "speedy-murmurs" } else { others });
            experiment.schemes.build(&settings).unwrap()
        };
        Simulation::new(&experiment).scheme(build).run().unwrap().payments
    };
    let alone = payments_among("speedy-murmurs");
    assert!(alone.iter().filter(|payment| payment.reason.is_none()).count() > 100);
    for &others in NAMES {
        assert!(payments_among(others) == alone, "among {others}");
    }
}
