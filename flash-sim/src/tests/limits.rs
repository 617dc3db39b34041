//! The bounds that a node states.

use flash_node::{
    CHANNELS_MAX, Error, ID_BYTES_MAX, NewPayment, PAYMENTS_OPEN_MAX, RECENT_PAYMENTS_MAX, Reason,
    Status,
};
use flash_proto::{Amount, ChannelState, HOLDS_MAX, HOPS_MAX};

use super::{
    line, named, network, payment_of, request, routed_by, trial::Trial, units, without_storage,
};

fn speck() -> NewPayment {
    payment_of(Amount::from_micros(1))
}

fn refusal(trial: &mut Trial, receiver: usize, request: NewPayment) -> Error {
    trial.ask(0, receiver, request).unwrap().unwrap_err()
}

#[test]
fn a_sender_takes_so_many_payments_and_no_more() {
    let experiment = without_storage(routed_by("spider", line(2)));
    let mut trial = Trial::new(&experiment);
    (0..PAYMENTS_OPEN_MAX).for_each(|_| _ = trial.start(0, 2, speck()));
    assert!(matches!(refusal(&mut trial, 2, speck()), Error::TooManyPayments));
}

#[test]
fn a_channel_takes_so_many_holds_and_no_more() {
    let experiment = routed_by("shortest-path", line(1));
    let mut trial = Trial::new(&experiment);
    (0..HOLDS_MAX).for_each(|_| _ = trial.start(0, 1, speck()));
    assert_eq!(trial.pay_as(0, 1, speck()).reason, Some(Reason::Congested));
    trial.settle();
    assert_eq!(trial.node(1).ledger().totals().received.micros(), HOLDS_MAX.into());
}

#[test]
fn only_so_many_requests_wait_for_one_payment_and_all_are_answered() {
    let experiment = line(1);
    let mut trial = Trial::new(&experiment);
    (0..64).for_each(|_| _ = trial.start(0, 1, named("p", 1)));
    assert!(matches!(refusal(&mut trial, 1, named("p", 1)), Error::TooManyWaiters));
    trial.finish();
    assert_eq!(trial.node(1).ledger().totals().received, units(1));
}

#[test]
fn memory_keeps_the_recent_payments_and_storage_keeps_every_id() {
    for (experiment, times_paid) in [(line(1), 1), (without_storage(line(1)), 2)] {
        let experiment = routed_by("shortest-path", experiment);
        let mut trial = Trial::new(&experiment);
        trial.pay_as(0, 1, named("old", 1));
        // These are too large to send, so they cost no message.
        (0..RECENT_PAYMENTS_MAX).for_each(|_| _ = trial.start(0, 1, request(1000)));
        trial.settle();
        let remembered = RECENT_PAYMENTS_MAX + usize::from(experiment.durable);
        assert_eq!(trial.records(0).len(), remembered);
        trial.pay_as(0, 1, named("old", 1));
        assert_eq!(trial.node(1).ledger().totals().received, units(times_paid));
    }
}

#[test]
fn the_longest_path_is_paid_and_a_longer_one_is_no_route() {
    let experiment = without_storage(line(HOPS_MAX + 1));
    let mut trial = Trial::new(&experiment);
    assert_eq!(trial.pay(0, HOPS_MAX, 1).status, Status::Succeeded);
    assert_eq!(trial.pay(0, HOPS_MAX + 1, 1).reason, Some(Reason::NoRoute));
}

#[test]
fn a_node_that_is_full_of_channels_opens_none_and_declines_more() {
    let mut pairs = vec![(0, 1); CHANNELS_MAX];
    pairs.push((1, 2));
    let experiment = without_storage(network(&pairs));
    let mut trial = Trial::new(&experiment);
    assert_eq!(trial.open(0, 2, units(1)), None);
    let id = trial.open(2, 0, units(1)).unwrap();
    trial.settle();
    assert_eq!(trial.node(2).channel(id).unwrap().state, ChannelState::Declined);
    assert!(trial.node(0).channel(id).is_err());
}

#[test]
fn a_request_out_of_bounds_is_refused_and_leaves_no_record() {
    let experiment = line(1);
    let mut trial = Trial::new(&experiment);
    let beyond = payment_of(Amount::LIMIT.saturating_add(Amount::from_micros(1)));
    let long = "x".repeat(ID_BYTES_MAX + 1);
    let requests = [request(0), beyond, named("", 1), named(&long, 1), named("auto-7", 1)];
    assert!(matches!(
        requests.map(|request| refusal(&mut trial, 1, request)),
        [
            Error::ZeroAmount,
            Error::AmountTooLarge,
            Error::IdLength,
            Error::IdLength,
            Error::ReservedId(_)
        ]
    ));
    assert!(matches!(refusal(&mut trial, 0, request(1)), Error::OwnNode));
    assert_eq!(trial.node(0).status().payments, 0);
    assert_eq!(trial.pay_as(0, 1, named(&long[1..], 1)).status, Status::Succeeded);
    assert_eq!(trial.pay_as(0, 1, payment_of(Amount::LIMIT)).status, Status::Failed);
    trial.finish();
}
