//! The bounds that a node states.

use flash_node::{
    CHANNELS_MAX, Error, ID_BYTES_MAX, NewPayment, PAYMENTS_OPEN_MAX, RECENT_PAYMENTS_MAX, Reason,
    STALLED_PER_RECEIVER_MAX, Status,
};
use flash_proto::{Amount, ChannelState, HOLDS_MAX, HOPS_MAX};

use super::{
    HOUR, line, ms, named, network, payment_of, request, routed_by, trial::Trial, units,
    without_storage,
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
fn a_slow_payment_is_remembered_from_when_it_ends() {
    let experiment = without_storage(routed_by("shortest-path", network(&[(0, 1), (0, 2)])));
    let mut trial = Trial::new(&experiment);
    trial.start(0, 1, named("slow", 1));
    trial.run_up_to("COMMIT_ACK", 0);
    trial.world.stall(0, 1, ms(60_000));
    for _ in 0..RECENT_PAYMENTS_MAX + 100 {
        trial.start(0, 2, speck());
    }
    trial.settle();

    assert_eq!(trial.pay_as(0, 1, named("slow", 1)).number, 1);
    assert_eq!(trial.node(1).ledger().totals().received, units(1));
    assert_eq!(trial.records(0).len(), RECENT_PAYMENTS_MAX);
}

#[test]
fn a_silent_node_stops_only_the_payments_to_itself() {
    let experiment = without_storage(routed_by("shortest-path", network(&[(0, 1), (0, 2)])));
    let mut trial = Trial::new(&experiment);
    trial.world.stall(0, 1, ms(40_000));
    for _ in 0..PAYMENTS_OPEN_MAX / 1024 + 1 {
        for _ in 0..1024 {
            trial.start(0, 1, speck());
        }
        let all_failed = |trial: &Trial| trial.node(0).counters().payments_failed;
        trial.run_until(|trial| all_failed(trial) == trial.asked.len() as u64);
    }
    assert_eq!(trial.node(0).status().payments_open, STALLED_PER_RECEIVER_MAX);
    assert_eq!(trial.pay(0, 2, 1).status, Status::Succeeded);
    let refused = trial.pay(0, 1, 1);
    assert_eq!((refused.reason, refused.messages), (Some(Reason::Unreachable), 0));

    trial.settle();
    assert_eq!(trial.pay(0, 1, 1).status, Status::Succeeded);
    assert!(trial.node(0).is_idle());
}

#[test]
fn payments_that_silent_nodes_never_acknowledge_leave_room_for_others() {
    let experiment = network(&[(0, 1), (0, 2), (0, 3)]);
    let experiment = without_storage(routed_by("shortest-path", experiment));
    let mut trial = Trial::new(&experiment);
    for payment in 0..PAYMENTS_OPEN_MAX {
        trial.start(0, 1 + payment % 2, speck());
    }
    // Every part is held, and no `CONFIRM` will get through.
    trial.run_for(ms(15));
    trial.world.stall(0, 1, HOUR);
    trial.world.stall(0, 2, HOUR);
    assert!(matches!(refusal(&mut trial, 3, speck()), Error::TooManyPayments));
    trial.run_for(ms(6000));
    assert_eq!(trial.pay(0, 3, 1).status, Status::Succeeded);
    assert_eq!(trial.node(0).status().payments_open, PAYMENTS_OPEN_MAX);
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
