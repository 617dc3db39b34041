//! A scheme that works part by part, under the rules that acknowledge each part.

use std::time::Duration;

use flash_node::{Reason, Status};
use flash_proto::{Amount, Rules};
use flash_routing::{Failure, Payment, Reply, SchemeFault};

use super::{
    HOUR, diamond, line, ms, network, request,
    scripted::{finish, scripted, under, via},
    units,
};
use crate::Experiment;

const ALL_RULES: [Rules; 3] = [Rules::Flash, Rules::Lightning, Rules::Bolt];

/// Two paths from node 0 to node 3. The one through node 2 is ten times as slow.
fn fast_and_slow(rules: Rules) -> Experiment {
    let mut experiment = under(rules, diamond());
    for channel in &mut experiment.topology.channels[2..] {
        channel.latency = Some(ms(100));
    }
    experiment
}

#[test]
fn replies_come_in_the_order_of_arrival_and_move_the_amounts() {
    let experiment = fast_and_slow(Rules::Lightning);
    let mut trial = scripted(&experiment, async |payment| {
        let slow_path = via(payment, &[2, 3]);
        let slow = payment.dispatch(&slow_path, units(30));
        let fast = payment.dispatch(&via(payment, &[1, 3]), units(20));
        assert_eq!(payment.balance(slow_path[0]), Some(units(70)));
        assert_eq!((payment.in_flight(), payment.unsent()), (units(50), Amount::ZERO));
        assert_eq!(payment.parts_left(), 14);

        assert_eq!(payment.next_reply_within(ms(39)).await, None);
        assert_eq!(payment.next_reply().await.unwrap().part, fast);
        assert_eq!((payment.elapsed(), payment.remaining()), (ms(40), units(30)));
        assert_eq!(payment.next_reply().await.unwrap().part, slow);
        assert_eq!((payment.elapsed(), payment.in_flight()), (ms(400), Amount::ZERO));
        Ok(())
    });
    assert_eq!(trial.pay(0, 3, 50).delay_us, 800_000);
    trial.finish();
}

#[test]
fn the_first_part_to_arrive_is_kept_and_a_spare_one_costs_no_time() {
    for rules in [Rules::Flash, Rules::Lightning] {
        let experiment = fast_and_slow(rules);
        let mut trial = scripted(&experiment, async |payment| {
            payment.dispatch(&via(payment, &[2, 3]), payment.amount());
            payment.dispatch(&via(payment, &[1, 3]), payment.amount());
            payment.next_reply().await;
            Ok(())
        });
        let paid = trial.pay(0, 3, 50);
        assert_eq!((paid.status, paid.delay_us), (Status::Succeeded, 80_000));
        assert_eq!(paid.parts[0].path, ["n0", "n1", "n3"]);
        trial.finish();
        assert_eq!(trial.node(3).ledger().totals().received, units(50));
        assert_eq!(paid.messages, 16);
    }
}

#[test]
fn an_acknowledgement_that_the_scheme_has_not_read_is_of_a_spare_part() {
    let experiment = fast_and_slow(Rules::Flash);
    let mut trial = scripted(&experiment, async |payment| {
        payment.dispatch(&via(payment, &[1, 3]), payment.amount());
        payment.dispatch(&via(payment, &[2, 3]), payment.amount());
        payment.sleep(ms(1000)).await;
        payment.next_reply().await;
        Ok(())
    });
    assert_eq!(trial.pay(0, 3, 50).parts.len(), 1);
    trial.finish();
    assert_eq!(trial.node(3).ledger().totals().received, units(50));
}

#[test]
fn a_release_frees_the_part_whenever_it_meets_the_acknowledgement_or_the_refusal() {
    // The answer reaches the sender after 60 ms, or a refusal at the last hop after 40.
    for (wait_ms, last_balance) in (0..70).step_by(5).flat_map(|wait| [(wait, 100), (wait, 0)]) {
        let mut experiment = under(Rules::Flash, network(&[(0, 1), (1, 2), (2, 3), (0, 3)]));
        experiment.topology.channels[2].balances[0] = units(last_balance);
        let mut trial = scripted(&experiment, async move |payment| {
            let long_path = via(payment, &[1, 2, 3]);
            let part = payment.dispatch(&long_path, units(100));
            payment.sleep(ms(wait_ms)).await;
            payment.release(part).await?;
            assert_eq!(payment.balance(long_path[0]), Some(units(100)));
            assert_eq!(payment.next_reply().await, None);

            let direct = payment.dispatch(&via(payment, &[3]), units(100));
            assert_eq!(payment.next_reply().await.unwrap().part, direct);
            Ok(())
        });
        assert_eq!(trial.pay(0, 3, 100).status, Status::Succeeded, "after {wait_ms} ms");
        trial.finish();
    }
}

#[test]
fn a_part_that_is_taken_back_on_its_way_to_a_dead_node_ends_with_its_refusal() {
    for is_spare in [false, true] {
        let experiment = under(Rules::Flash, network(&[(0, 1), (1, 2), (2, 3), (0, 3)]));
        let mut trial = scripted(&experiment, async move |payment| {
            payment.dispatch(&via(payment, &[3]), payment.amount());
            payment.sleep(ms(15)).await;
            let doomed = payment.dispatch(&via(payment, &[1, 2, 3]), payment.amount());
            if !is_spare {
                payment.release(doomed).await?;
            }
            payment.next_reply().await;
            Ok(())
        });
        trial.world.set_online(2, false);
        let paid = trial.pay(0, 3, 5);
        assert!(paid.status == Status::Succeeded && paid.delay_us < 100_000, "{paid:?}");
        assert!(trial.node(0).is_idle());
        assert_eq!(trial.node(0).counters().parts_held_up, 0);
    }
}

#[test]
fn a_payment_can_be_cancelled_until_it_is_decided() {
    // Its part is held after 40 ms, and the scheme returns 20 ms later.
    for (after_ms, status) in [(10, Status::Failed), (50, Status::Failed), (70, Status::Succeeded)]
    {
        let experiment = under(Rules::Flash, line(2));
        let mut trial = scripted(&experiment, async |payment| {
            payment.commit(&via(payment, &[1, 2]), payment.amount()).await;
            payment.sleep(ms(20)).await;
            Ok(())
        });
        let ticket = trial.start(0, 2, super::named("slow", 2));
        trial.run_for(ms(after_ms));
        trial.world.feed(0, |node, now| node.cancel_payment(now, "slow"));
        assert_eq!(trial.wait_for(ticket).status, status);
        trial.finish();
    }
}

#[test]
fn a_restart_does_not_renew_the_hour_of_sleep() {
    let experiment = under(Rules::Lightning, line(2));
    let mut trial = scripted(&experiment, async |payment| {
        payment.dispatch(&via(payment, &[1, 2]), payment.amount());
        payment.sleep(HOUR * 2 / 3).await;
        finish(payment).await
    });
    trial.start(0, 2, request(2));
    assert!(trial.set_fee(1, flash_proto::ChannelId(1), units(1), 0));
    trial.settle();
    assert_eq!(trial.records(0)[0].reason, Some(Reason::SchemeError));
}

#[test]
fn each_part_has_its_own_reply_timeout() {
    let experiment = under(Rules::Flash, diamond());
    let mut trial = scripted(&experiment, async |payment| {
        payment.dispatch(&via(payment, &[1, 3]), units(1));
        payment.sleep(ms(1000)).await;
        payment.dispatch(&via(payment, &[2, 3]), units(1));
        assert_eq!(payment.next_reply().await.unwrap().reply, Reply::Lost);
        let first_loss = payment.elapsed();
        assert_eq!(payment.next_reply().await.unwrap().reply, Reply::Lost);
        assert_eq!(payment.elapsed(), first_loss + ms(1000));
        Err(Failure::Liquidity)
    });
    trial.world.stall(1, 3, ms(60_000));
    trial.world.stall(2, 3, ms(60_000));
    let failed = trial.pay(0, 3, 2);
    assert_eq!(failed.reason, Some(Reason::Unreachable));
    assert_eq!(ms(failed.delay_us / 1000), trial.world.reply_timeout() + ms(1000));
    trial.finish();
}

#[test]
fn a_part_cannot_be_released_twice_or_by_another_payment() {
    for rules in ALL_RULES {
        let experiment = under(rules, line(2));
        let earlier = std::cell::Cell::new(None);
        let mut trial = scripted(&experiment, async move |payment| {
            let path = via(payment, &[1, 2]);
            let part = payment.dispatch(&path, units(1));
            if let Some(foreign) = earlier.replace(Some(part)) {
                assert_eq!(payment.release(foreign).await, Err(SchemeFault::ForeignPart));
            }
            assert_eq!(payment.release(part).await, Ok(()));
            assert_eq!(payment.release(part).await, Err(SchemeFault::ReleasedTwice));
            payment.dispatch(&path, payment.amount());
            finish(payment).await
        });
        for _ in 0..2 {
            let mut patient = request(5);
            patient.timeout_ms = Some(100_000);
            assert_eq!(trial.pay_as(0, 2, patient).status, Status::Succeeded);
        }
        trial.finish();
    }
}

/// How long a payment takes to fail, if its scheme holds a part and then does `idle` for ever.
fn time_to_stop(rules: Rules, idle: impl AsyncFn(&mut Payment) + 'static) -> Duration {
    let mut experiment = under(rules, line(2));
    experiment.routing.mpp_timeout_ms = 100;
    let mut trial = scripted(&experiment, async move |payment| {
        payment.dispatch(&via(payment, &[1, 2]), units(1));
        payment.next_reply().await;
        loop {
            idle(payment).await;
        }
    });
    let mut patient = request(5);
    patient.timeout_ms = Some(2 * HOUR.as_millis() as u64);
    let failed = trial.pay_as(0, 2, patient);
    assert_eq!(failed.reason, Some(Reason::SchemeError));
    trial.finish();
    Duration::from_micros(failed.delay_us)
}

#[test]
fn a_scheme_that_waits_for_ever_is_stopped() {
    let second = ms(1000);
    for rules in ALL_RULES {
        assert!(time_to_stop(rules, async |p| p.sleep(Duration::MAX).await) < second);
        assert!(time_to_stop(rules, async |p| p.sleep(Duration::ZERO).await) < second);
        assert!(time_to_stop(rules, async |p| assert_eq!(p.next_reply().await, None)) < second);
        let of_naps = time_to_stop(rules, async |p| p.sleep(ms(60_000)).await);
        assert!((HOUR..HOUR + second).contains(&of_naps), "{of_naps:?}");
    }
}

#[test]
fn a_new_fee_restarts_the_scheme_but_not_its_clock() {
    let experiment = fast_and_slow(Rules::Lightning);
    let mut trial = scripted(&experiment, async |payment| {
        let path = via(payment, &[1, 3]);
        if !payment.graph().policy(path[1]).is_free() {
            // The slow part had to come back first.
            assert_eq!(payment.elapsed(), ms(420));
        }
        payment.dispatch(&via(payment, &[2, 3]), units(1));
        payment.dispatch(&path, units(1));
        finish(payment).await
    });
    let ticket = trial.start(0, 3, request(2));
    assert!(trial.set_fee(1, flash_proto::ChannelId(1), units(1), 0));
    let paid = trial.wait_for(ticket);
    assert_eq!((paid.status, paid.fee), (Status::Succeeded, units(1)));
}
