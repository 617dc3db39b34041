//! Channels that open, close and change their fees while payments run.

use flash_node::{Reason, Status};
use flash_proto::{Amount, ChannelId, ChannelState};
use flash_routing::schemes::NAMES;

use super::{every_scheme, line, ms, network, request, routed_by, trial::Trial, units};

fn state(trial: &Trial, node: usize, id: ChannelId) -> ChannelState {
    trial.node(node).channel(id).unwrap().state
}

#[test]
fn a_distant_sender_follows_an_open_a_new_fee_and_a_close() {
    for scheme in NAMES {
        let experiment = routed_by(scheme, line(3));
        let mut trial = Trial::with_newcomers(&experiment, 1);
        assert!(trial.admit(3, 4));
        trial.settle();
        assert_eq!(trial.pay(0, 4, 10).reason, Some(Reason::NoRoute), "{scheme}");

        let id = trial.open(3, 4, units(50)).unwrap();
        trial.settle();
        let free = trial.pay(0, 4, 10);
        assert_eq!((free.status, free.fee), (Status::Succeeded, Amount::ZERO), "{scheme}");

        assert!(trial.set_fee(3, id, Amount::ZERO, 100_000));
        trial.settle();
        let priced = trial.pay(0, 4, 10);
        // Each of up to three parts rounds its fee down to a millionth.
        assert!((999_997..=1_000_000).contains(&priced.fee.micros()), "{scheme}: {priced:?}");
        assert_eq!(trial.pay(4, 0, 5).status, Status::Succeeded, "{scheme}");

        assert!(trial.close(4, id));
        trial.settle();
        assert_eq!(trial.pay(0, 4, 10).reason, Some(Reason::NoRoute), "{scheme}");
        assert_eq!(trial.node(3).channel(id).unwrap().peer_final_balance, Some(units(15)));
        trial.finish();
    }
}

#[test]
fn a_stale_fee_is_refused_learned_and_paid() {
    for scheme in every_scheme() {
        for (old, new) in [(0, 2), (2, 1)] {
            let mut experiment = routed_by(scheme, line(3));
            experiment.topology.channels[2].policies[0].base_fee = units(old);
            let mut trial = Trial::new(&experiment);
            let ticket = trial.start(0, 3, request(10));
            // Too late for the gossip or a probe to tell the sender.
            trial.run_up_to("COMMIT", 2);
            assert!(trial.set_fee(2, ChannelId(2), units(new), 0));
            trial.run_up_to("COMMIT_NACK", 0);
            let record = trial.wait_for(ticket);
            assert_eq!(record.status, Status::Succeeded, "{scheme}");
            assert_eq!(record.fee, units(new * record.parts.len() as u64), "{scheme}");
            trial.finish();
        }
    }
}

#[test]
fn a_refusal_teaches_the_fee_where_no_gossip_does() {
    let mut experiment = routed_by("shortest-path", line(3));
    experiment.gossip_delay = super::HOUR;
    let mut trial = Trial::modelled(&experiment);
    assert!(trial.set_fee(2, ChannelId(2), units(2), 0));
    trial.run_for(ms(1000));
    let [first, second] = [(); 2].map(|()| trial.pay(0, 3, 10));
    assert_eq!([first.fee, second.fee], [units(2); 2]);
    assert_eq!([first.messages, second.messages], [4 + 12, 12]);
}

#[test]
fn a_fee_that_rises_past_the_limit_in_flight_is_not_paid() {
    let experiment = line(3);
    let mut trial = Trial::new(&experiment);
    let mut limited = request(10);
    limited.max_fee = Some(units(1));
    let ticket = trial.start(0, 3, limited);
    trial.run_up_to("COMMIT", 2);
    assert!(trial.set_fee(2, ChannelId(2), units(2), 0));
    assert_eq!(trial.wait_for(ticket).reason, Some(Reason::FeeLimit));
    trial.finish();
}

#[test]
fn a_payment_gives_up_on_a_fee_that_never_stops_changing() {
    let experiment = routed_by("shortest-path", line(3));
    let mut trial = Trial::new(&experiment);
    let ticket = trial.start(0, 3, request(10));
    for ppm in 1..=17 {
        trial.run_up_to("COMMIT", 2);
        assert!(trial.set_fee(2, ChannelId(2), Amount::ZERO, ppm));
        trial.run_up_to("COMMIT_NACK", 0);
    }
    assert_eq!(trial.wait_for(ticket).reason, Some(Reason::StaleFees));
    trial.finish();
}

#[test]
fn a_walk_over_a_channel_that_its_sender_has_not_heard_of_costs_no_timeout() {
    let mut experiment = routed_by("speedy-murmurs", line(4));
    experiment.gossip_delay = super::HOUR;
    let mut trial = Trial::modelled(&experiment);
    trial.open(1, 4, units(50)).unwrap();
    trial.run_for(ms(1000));
    let record = trial.pay(0, 4, 10);
    assert!(record.delay_us < 1_000_000, "{record:?}");
}

#[test]
fn a_mice_table_takes_in_a_new_channel_and_drops_a_closed_one() {
    let mut experiment = network(&[(0, 1), (1, 2), (2, 3), (3, 4)]);
    experiment.routing.mice_paths = 1;
    let mut trial = Trial::new(&experiment);
    assert_eq!(trial.pay(0, 4, 1).messages, 4 * 4);
    let shortcut = trial.open(1, 4, units(50)).unwrap();
    trial.settle();
    assert_eq!(trial.pay(0, 4, 1).messages, 4 * 2);
    assert!(trial.close(4, shortcut));
    trial.settle();
    assert_eq!(trial.pay(0, 4, 1).messages, 4 * 4);
    trial.finish();
}

#[test]
fn closing_waits_for_the_holds_and_takes_no_new_one() {
    for closer in [1, 2] {
        let (experiment, id) = (line(3), ChannelId(1));
        let mut trial = Trial::new(&experiment);
        let ticket = trial.start(0, 3, request(10));
        trial.run_up_to("COMMIT_ACK", 0);
        trial.world.stall(0, 1, ms(3000));
        assert!(trial.close(closer, id));
        assert_eq!(trial.pay(closer, 3 - closer, 1).status, Status::Failed);
        trial.run_for(ms(2000));
        assert_eq!([1, 2].map(|end| state(&trial, end, id)), [ChannelState::Closing; 2]);

        assert_eq!(trial.wait_for(ticket).status, Status::Succeeded);
        trial.settle();
        assert_eq!([1, 2].map(|end| state(&trial, end, id)), [ChannelState::Closed; 2]);
        let side = trial.node(1).channel(id).unwrap();
        assert_eq!((side.balance, side.peer_final_balance), (units(90), Some(units(110))));
        trial.finish();
    }
}

#[test]
fn an_open_and_a_close_survive_a_crash_of_either_end_after_any_step() {
    let experiment = line(2);
    for (victim, steps) in [0, 2].into_iter().flat_map(|end| (1..16).map(move |n| (end, n))) {
        let mut trial = Trial::new(&experiment);
        let interrupt = |trial: &mut Trial| {
            trial.run_until(|trial| !trial.world.is_writing(0));
            (1..steps).for_each(|_| _ = trial.step());
            trial.kill(victim, ms(100));
            trial.settle();
        };
        let id = trial.open(0, 2, units(7)).unwrap();
        interrupt(&mut trial);
        assert_eq!([0, 2].map(|end| state(&trial, end, id)), [ChannelState::Open; 2]);
        assert!(trial.close(0, id));
        interrupt(&mut trial);
        assert_eq!([0, 2].map(|end| state(&trial, end, id)), [ChannelState::Closed; 2]);
        trial.finish();
    }
}
