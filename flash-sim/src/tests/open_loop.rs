//! Payments that start at their own times, and what is measured of each.

use flash_node::{PAYMENTS_OPEN_MAX, Reason};
use flash_routing::{Failure, Payment, Router, Scheme, search};

use super::{diamond, line, ms, routed_by, timed, units};
use crate::{Error, Simulation, run};

#[test]
fn payments_start_on_time_whatever_is_in_flight() {
    // Each takes 120 ms, so the first three overlap.
    let payments = [(0, 0, 3, 1), (5, 0, 3, 1), (5, 3, 0, 1), (90_000, 0, 3, 1)];
    let outcome = run(&timed(routed_by("shortest-path", line(3)), &payments)).unwrap();
    for ((due_ms, ..), (record, details)) in
        payments.iter().zip(outcome.payments.iter().zip(&outcome.details))
    {
        assert_eq!(details.effort.accepted_us, due_ms * 1000);
        assert_eq!(
            (details.start_us, details.wait_us, record.delay_us),
            (due_ms * 1000, 0, 120_000)
        );
    }
}

#[test]
fn a_payment_that_a_full_sender_takes_late_shows_its_wait() {
    // Two peers, since one channel takes only half as many holds.
    let payments: Vec<_> = (0..=PAYMENTS_OPEN_MAX).map(|n| (0, 1, n % 2 * 2, 1)).collect();
    let mut experiment = timed(routed_by("shortest-path", line(2)), &payments);
    experiment.topology.channels.iter_mut().for_each(|c| c.balances = [units(1 << 20); 2]);
    let details = run(&experiment).unwrap().details;
    assert_eq!([details[0].wait_us, details[PAYMENTS_OPEN_MAX].wait_us], [0, 40_000]);
}

#[test]
fn a_delay_divides_into_its_round_trips() {
    for (scheme, probing_us) in [("flash", 80_000), ("spider", 40_000), ("oracle", 0)] {
        let mut experiment = timed(routed_by(scheme, diamond()), &[(0, 0, 3, 150)]);
        experiment.routing.threshold = units(1);
        let outcome = run(&experiment).unwrap();
        let effort = &outcome.details[0].effort;
        assert_eq!(
            (effort.probing_us, effort.committing_us, effort.attempts),
            (probing_us, 40_000, 2)
        );
        assert_eq!(outcome.payments[0].delay_us, probing_us + 80_000, "{scheme}");
    }
}

#[test]
fn times_that_do_not_fit_the_payments_are_refused() {
    let mut experiment = timed(line(1), &[(2, 0, 1, 1), (1, 0, 1, 1)]);
    assert!(matches!(run(&experiment), Err(Error::Inconsistent(_))));
    experiment.start_times = Some(vec![ms(1)]);
    assert!(matches!(run(&experiment), Err(Error::Inconsistent(_))));
}

/// Sends one unit at a time, whatever the limits.
struct Careless;

impl Scheme for Careless {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let path =
            search::shortest(&payment.graph(), payment.sender(), payment.receiver(), |_| true);
        while !payment.remaining().is_zero() {
            payment.commit(path.as_ref().unwrap(), units(1)).await;
        }
        Ok(())
    }
}

#[test]
fn the_node_enforces_the_limits_that_a_scheme_ignores() {
    let cases = [
        (3, "3", None),
        (2, "3", Some(Reason::PartLimit)),
        (3, "50%+1.499999", Some(Reason::FeeLimit)),
    ];
    for (max_parts, max_fee, reason) in cases {
        let mut experiment = timed(line(2), &[(0, 0, 2, 3)]);
        experiment.topology.channels[1].policies[0].base_fee = units(1);
        (experiment.max_parts, experiment.max_fee) = (Some(max_parts), max_fee.parse().ok());
        let outcome = Simulation::new(&experiment).scheme(|| Router::new(Careless)).run().unwrap();
        assert_eq!((outcome.payments[0].reason, outcome.audit.ok), (reason, true));
    }
}
